import csv
import json
from pathlib import Path

import pytest

from support import FILM_MODEL, ROOT, pane_csv, write


def simulated_film(labkit, thickness_nm, out):
    write("truth.toml", FILM_MODEL.replace("value = 700", f"value = {thickness_nm}"))
    labkit(
        "simulate",
        "truth.toml",
        "--range-nm",
        400,
        1200,
        "--step-nm",
        20,
        "--angles-deg",
        "0,50",
        "--out",
        out,
    )


def test_a_folder_is_fitted_in_parallel_into_one_table(labkit):
    for thickness_nm in (150, 333):
        simulated_film(labkit, thickness_nm, f"in/{thickness_nm}.csv")
    write("in/bad.csv", "nothing")
    status, out, _ = labkit.raw(
        "fit",
        "in",
        "--model",
        write("m.toml", FILM_MODEL),
        "--jobs",
        2,
        "--out",
        "t.csv",
        "--report",
        "r.html",
        "--json",
    )
    assert status == 1 and len(json.loads(out)["failed"]) == 1
    rows = list(csv.DictReader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(each["film.thickness_nm"]) for each in rows[:2]] == pytest.approx(
        [150, 333], abs=1e-3
    )


def test_a_template_is_copied_out_and_the_fitted_model_runs_forwards(labkit):
    simulated_film(labkit, 617, "s.csv")
    assert len(labkit("templates")["templates"]) == 7
    labkit("templates", "single-film", "--out", "mine.toml")
    assert "not overwritten" in labkit.error("templates", "single-film", "--out", "mine.toml")
    write("nk.csv", "nm,n,k\n300,1.52,0\n2500,1.52,0\n")
    result = labkit(
        "fit",
        "s.csv#T 0deg",
        "--model",
        "mine.toml",
        "--substrate",
        "nk.csv",
        "--save-model",
        "fitted/m.toml",
        "--report",
        "r.html",
    )
    assert result["layers"][0]["thickness_nm"] == pytest.approx(617, abs=0.01)
    assert (
        result["solar"]["absorptance"] == pytest.approx(0, abs=1e-5) and result["thermal"] is None
    )
    again = labkit("simulate", "fitted/m.toml", "--range-nm", 400, 1200, "--step-nm", 20)[
        "spectra"
    ][1]["values"]
    assert again == pytest.approx(labkit("show", "s.csv#Rf 0deg")["values"], abs=1e-5)


def test_a_found_structure_goes_on_to_simulate_collector_and_design(labkit):
    """The example is simulated, with one silver."""
    scan = str(ROOT / "examples/simulated-low-e.csv")
    found = labkit("fit", scan, "--thickness-mm", 4, "--angle-deg", 8, "--save-model", "m.toml")
    assert (found["structure"], found["silver_layers"]) == ("single silver", 1)
    assert found["rms"] < 1.2 * found["noise"]
    again = labkit("fit", scan, "--model", "m.toml", "--angle-deg", 8, "--local")
    assert again["rms"] == pytest.approx(found["rms"], rel=1e-3)
    assert (
        labkit("simulate", "m.toml", "--range-nm", 380, 2500, "--out", "s.csv")["verdict"]
        == "sound"
    )
    design = labkit("design", "evaluate", "m.toml")
    assert design["thermal_reflectance"] > 0.8
    assert "--model" in labkit.error("fit", scan, "--local")


def test_a_folder_of_unlike_samples_gets_one_table(labkit):
    folder = Path("samples")
    folder.mkdir()
    for name in ("simulated-low-e.csv", "simulated-pane.csv"):
        (folder / name).write_bytes((ROOT / "examples" / name).read_bytes())
    labkit(
        "fit",
        folder,
        "--coated-side",
        "front",
        "--jobs",
        1,
        "--out",
        "all.csv",
        "--report",
        "all.html",
    )
    lines = [line for line in Path("all.csv").read_text("utf-8-sig").splitlines() if line[0] != "#"]
    assert [row["structure"] for row in csv.DictReader(lines)] == ["single silver", "bare glass"]


def test_a_bare_pane_with_no_stated_thickness_is_as_thick_as_the_sample(labkit):
    scan = ROOT / "examples/simulated-low-e.csv"
    pane_csv("bare.csv")
    labkit("glass", "bare.csv", "--thickness-mm", 4, "--out", "nk.csv")
    common = ("fit", scan, "--template", "silver-low-e", "--thickness-mm", 4, "--substrate")
    assert labkit(*common, "bare.csv")["rms"] == pytest.approx(
        labkit(*common, "nk.csv")["rms"], rel=1e-3
    )
