import csv
import json
from pathlib import Path

import pytest

from support import pane_csv, write


def flat_csv(name, heading, value, band=range(300, 2501, 20)):
    return write(name, f"nm,{heading}\n" + "".join(f"{nm},{value}\n" for nm in band))


@pytest.fixture
def folder():
    (
        pane_csv("in/s10.csv"),
        flat_csv("in/deeper/s2.csv", "%R", 50),
        write("in/notes.txt", "no numbers"),
        write("in/.hidden", "x"),
    )
    return "in"


def test_a_folder_goes_on_past_a_bad_file_into_one_table(labkit, folder):
    status, out, err = labkit.raw(
        "solar", folder, "--out", "summary.csv", "--report", "r.html", "--json"
    )
    result = json.loads(out)
    assert [each["value"] for each in result["results"]] == pytest.approx([0.5, 12 / 13, 1 / 13])
    assert (
        status == 1
        and [Path(each["file"]).name for each in result["failed"]] == ["notes.txt"]
        and "notes.txt" in err
    )
    rows = list(csv.DictReader(Path("summary.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (len(rows), float(rows[0]["value"]), rows[0]["to_nm"]) == (
        4,
        pytest.approx(0.5),
        "2500.0",
    )
    assert "no table" in rows[3]["error"]


def test_patterns_work_without_a_shell(labkit, folder):
    assert len(labkit("solar", "in/**/s*.csv")["results"]) == 3
    assert [each["name"] for each in labkit("solar", "in/*.csv#T (%)")["results"]] == ["T (%)"]
    assert "no files" in labkit.error("solar", "in/*.asc")
    assert len(labkit("solar", pane_csv("a [1].csv"))["results"]) == 2


def test_importing_a_folder_twice_adds_nothing_and_knows_a_campaign(labkit, folder):
    write("in/site.csv", "time,A,B\n2024-01-01,95,94\n2024-01-02,94,93\n")
    first, second = (json.loads(labkit.raw("import", folder, "--json")[1]) for _ in range(2))
    assert (
        [each["id"] for each in first["scans"]]
        == [each["id"] for each in second["scans"]]
        == [1, 2, 3]
    )
    assert first["campaigns"] == second["campaigns"] == [{"id": 1, "name": "site"}]
    assert "soiling report" in labkit.error("solar", "in/site.csv")


def test_emissivity_takes_each_file_alone_unless_a_lone_t_joins_them(labkit):
    infrared = range(5000, 25001, 500)
    r1, r2, t = (
        flat_csv(f"ir/{n}.csv", h, v, infrared)
        for n, h, v in (("a", "%R", 80), ("b", "%R", 70), ("t", "%T", 5))
    )
    assert [each["normal"] for each in labkit("emissivity", r1, r2)["results"]] == pytest.approx(
        [0.2, 0.3]
    )
    assert labkit("emissivity", r1, t)["results"][0]["normal"] == pytest.approx(0.15)


def test_processing_flags_chain_and_are_recorded(labkit):
    raw = [
        flat_csv(f"{name}.csv", "counts", value)
        for name, value in (("a", 5000), ("b", 5200), ("dark", 100), ("white", 10100))
    ]
    assert "--reference" in labkit.error("solar", raw[0])
    flags = [
        "--dark",
        raw[2],
        "--reference",
        raw[3],
        "--certificate",
        flat_csv("cert.csv", "%R", 90),
        "--average",
        "--resample-nm",
        10,
    ]
    (result,) = labkit("solar", *raw[:2], *flags)["results"]
    assert (result["value"], result["quantity"]) == (pytest.approx(0.45), "reflectance")
    assert [step.split()[0] for step in result["steps"]] == ["corrected", "average", "resampled"]
    labkit("export", *raw[:2], *flags, "--out", "out.xlsx")
    assert labkit("solar", "out.xlsx")["results"][0]["steps"] == result["steps"]


def test_absorbance_needs_its_flag_and_bands_join(labkit):
    assert "--to-transmittance" in labkit.error("solar", flat_csv("a.csv", "Abs", 1))
    assert labkit("solar", "a.csv", "--to-transmittance")["results"][0]["value"] == pytest.approx(
        0.1
    )
    joined = labkit(
        "show",
        flat_csv("uv.csv", "%R", 80),
        flat_csv("ir.csv", "%R", 80, range(2000, 20001, 100)),
        "--join",
        "--plot",
        "p.png",
    )
    assert (joined["wavelength_nm"][0], joined["wavelength_nm"][-1]) == (300, 20000)


def test_geometry_flags_label_imported_scans(labkit):
    labkit("import", pane_csv(), "--angle-deg", "0,8", "--collection", "hemispherical")
    assert [(each["angle_deg"], each["collection"]) for each in labkit("scans")["scans"]] == [
        (0, "hemispherical"),
        (8, "hemispherical"),
    ]
