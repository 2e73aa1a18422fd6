"""The commands as a user runs them, from a scan or a file to a report."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import FILM_MODEL, mentions, pane_csv, shared, write


def test_fits_a_commercial_heat_mirror_from_its_file_and_from_its_scans(labkit):
    coated = shared("glazing/LOW-E_5.LOF")
    flags = [
        "--template",
        "tin-oxide-low-e",
        "--substrate",
        shared("glazing/CLEAR5.LOF"),
        "--range-nm",
        380,
        2500,
    ]
    from_file = labkit("fit", coated, *flags, "--report", "fit.html")
    assert from_file["rms"] <= 0.010
    assert 300 <= from_file["layers"][0]["thickness_nm"] <= 400
    assert not Path("labkit.db").exists()
    page = Path("fit.html").read_text(encoding="utf-8")
    assert "doped tin oxide" in page and not re.search(r'(src|href)="(?!data:|#)', page)
    from_scans = labkit(
        "fit", *(f"scan:{each['id']}" for each in labkit("import", coated)["scans"]), *flags
    )
    assert (from_scans["rms"], from_scans["layers"]) == (from_file["rms"], from_file["layers"])


def test_import_scans_show_and_analyse(labkit):
    t, r = (
        f"scan:{each['id']}"
        for each in labkit("import", pane_csv(), "--sample", "p", "--thickness-mm", 3)["scans"]
    )
    listed = labkit("scans")["scans"][0]
    assert [listed[key] for key in ("sample", "quantity", "status", "points", "simulated")] == [
        "p",
        "transmittance",
        "complete",
        111,
        False,
    ]
    assert labkit("show", r)["values"] == labkit("inspect", "pane.csv")["spectra"][1]["values"]
    assert labkit("solar", t)["results"][0]["value"] == pytest.approx(12 / 13)
    assert labkit("glass", t, r, "--save")["n"] == pytest.approx([1.5] * 111)
    assert "0.9231" in labkit.text("solar", "pane.csv#t (%)")


def test_two_unlabelled_files_are_told_apart_by_quantity(labkit):
    r, t = (
        write("a.csv", f"400,{1 / 13}\n500,{1 / 13}\n"),
        write("b.csv", f"400,{12 / 13}\n500,{12 / 13}\n"),
    )
    assert "--quantity" in labkit.error("glass", r, t, "--thickness-mm", 3)
    assert labkit("glass", r, t, "--thickness-mm", 3, "--quantity", "R,T")["n"] == pytest.approx(
        [1.5, 1.5]
    )


def test_mirror_over_lists(labkit):
    results = labkit(
        "mirror",
        "--glass",
        1.5,
        "--metal",
        "0.1+4i",
        "--thickness-mm",
        "0,2",
        "--angles-deg",
        "0:60:30",
    )["results"]
    assert [(each["thickness_mm"], each["angle_deg"]) for each in results] == [
        (d, a) for d in (0, 2) for a in (0, 30, 60)
    ]
    assert results[0]["solar_reflectance"] == pytest.approx((0.9**2 + 16) / (1.1**2 + 16))


def test_a_simulated_file_stays_marked_and_fits_back(labkit):
    write("truth.toml", FILM_MODEL.replace("value = 700", "value = 321"))
    labkit(
        "simulate",
        "truth.toml",
        "--range-nm",
        400,
        1200,
        "--step-nm",
        10,
        "--out",
        "s.csv",
        "--plot",
        "s.svg",
    )
    assert "SIMULATED" in Path("s.svg").read_text(encoding="utf-8")
    result = labkit("fit", "s.csv", "--model", write("m.toml", FILM_MODEL))
    assert result["simulated"]
    assert result["layers"][0]["thickness_nm"] == pytest.approx(321, abs=1e-3)


def test_a_captured_pane_matches_the_library_glass(labkit):
    (scan,) = labkit(
        "capture",
        "--bench",
        "sim-spectrophotometer",
        "--sample",
        "p",
        "--quantity",
        "transmittance",
        "--range-nm",
        400,
        2400,
        "--step-nm",
        100,
        "--sim-seed",
        1,
    )["scans"]
    write("pane.toml", '[substrate]\nmaterial = "low-iron-glass"\nthickness_mm = 4\n')
    truth = labkit("simulate", "pane.toml", "--range-nm", 400, 2400, "--step-nm", 100)["spectra"][0]
    assert (
        np.abs(np.subtract(labkit("show", f"scan:{scan['id']}")["values"], truth["values"])).max()
        < 0.005
    )
    assert [each["simulated"] for each in labkit("scans")["scans"]] == [True]


@pytest.mark.parametrize(
    "words, fix",
    [
        (["import", "absent.csv"], "no such file"),
        (["import", "noise.bin"], "Export it as CSV"),
        (["solar", "empty.csv", "--save"], "is empty"),
        (["solar", "pane.csv#Q"], "no trace 'Q'"),
        (["solar", "scan:99"], "labkit scans"),
        (["solar", "pane.csv", "--spectrum", "g173-diret"], "g173-direct"),
        (["solar", "pane.csv", "--report", "pane.csv"], "not overwritten"),
        (["solar", "pane.csv", "--report", "labkit.db"], "not overwritten"),
        (["solar", "pane.csv", "--range-nm", "abc", "1"], "--help"),
        (["glass", "pane.csv", "--save"], "--thickness-mm"),
        (
            ["glass", "uv.csv#R (%)", "ir.csv#T (%)", "--thickness-mm", "3", "--save"],
            "do not overlap",
        ),
        (["fit", "pane.csv", "--model", "typo.toml", "--save"], "Did you mean 'material'"),
        (["mirror", "--glass", "1.5"], "--thickness-mm"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_store_alone(labkit, words, fix):
    labkit("import", pane_csv())
    pane_csv("uv.csv", 300, 400), pane_csv("ir.csv", 900, 2500), write("empty.csv", "")
    write("typo.toml", FILM_MODEL.replace("material", "materail", 1))
    Path("noise.bin").write_bytes(np.random.default_rng(0).bytes(4000))
    before = Path("labkit.db").read_bytes()
    assert fix in labkit.error(*words)
    assert Path("labkit.db").read_bytes() == before


def test_a_failure_is_still_one_json_document_and_makes_no_store(labkit):
    status, out, _ = labkit.raw("import", "absent.csv", "--json")
    assert status == 1 and json.loads(out)["failed"][0]["file"] == "absent.csv"
    assert "no such file" in json.loads(labkit.raw("solar", "absent.csv", "--json")[1])["error"]
    assert mentions(labkit("scans")["warnings"], "no store")
    assert not Path("labkit.db").exists()


def test_users_text_stays_text_in_a_report(labkit):
    labkit(
        "show", write("s.csv", "nm,<script>$x^$ 투과율 (%)\n400,80\n500,81\n"), "--report", "r.html"
    )
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;$x^$ 투과율" in page


@pytest.mark.parametrize(
    "words, unwanted",
    [
        (["--help"], {"numpy", "sqlalchemy"}),
        (["solar", "pane.csv"], {"pandas", "scipy", "pvlib", "matplotlib", "numba", "sqlalchemy"}),
    ],
)
def test_quick_commands_load_no_heavy_library(words, unwanted):
    pane_csv()
    code = f"import sys; from labkit.cli import run; assert run({words}) == 0; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=True,
    )
    assert not unwanted & set(loaded.stdout.split())


def test_the_demo_recovers_its_own_samples(labkit):
    result = labkit("demo", "--out", "out")
    findings = " ".join(result["findings"])
    predicted, scanned = map(
        float, re.search(r"predicted as ([\d.]+); its scan gives (\d\.\d+)", findings).groups()
    )
    assert predicted == pytest.approx(scanned, abs=0.002)
    assert float(re.search(r"finds ([\d.]+) nm", findings)[1]) == pytest.approx(340, abs=2)
    silvers_nm = re.search(r"finds double silver, of ([\d.]+) and ([\d.]+) nm", findings).groups()
    assert [float(each) for each in silvers_nm] == pytest.approx([14, 10], abs=1.5)
    assert Path(result["report"]).parent == Path(result["db"]).parent
    assert all(each["simulated"] for each in labkit("scans", "--db", result["db"])["scans"])
