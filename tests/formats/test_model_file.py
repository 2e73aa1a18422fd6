import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from labkit import load_material, load_model, load_template, read_spectra, save_model
from labkit.analysis.glass import extract_constants
from labkit.errors import FileError, message_of
from labkit.formats.material_file import write_material
from labkit.formats.model_file import template_names
from labkit.notices import Notice, verdict_of, without_code

from support import FILM_MODEL, RICH_MODEL, pane_csv, write


def test_a_number_is_fixed_and_a_table_is_free():
    model = load_model(write("m.toml", FILM_MODEL))
    ((name, free),) = model.free_parameters().items()
    assert (name, free, free.min, free.max) == ("film.thickness_nm", 700, 100, 900)
    assert model.substrate.thickness_mm == 3


def test_a_material_file_is_found_beside_the_model():
    write("models/film.csv", "wl;n;k\n0,4;2,1;0,02\n0,8;1,9;0\n")
    model = load_model(write("models/m.toml", FILM_MODEL.replace("2.0", '"film.csv"')))
    assert model.layers[0].material.index(600) == pytest.approx(2 + 0.01j)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_reads_as_editors_save_it(encoding):
    text = (
        FILM_MODEL.replace("film", "couche épaisse")
        .replace("\n", "\r\n")
        .replace("material", "Material")
    )
    assert load_model(write("m.toml", text, encoding)).layers[0].name == "couche épaisse"


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("thickness_nm", "thicknes_nm", "unknown key 'thicknes_nm'. Did you mean 'thickness_nm'"),
        ("min =", "mni =", "unknown key 'mni'"),
        ("[[layers]]", "[[layer]]", "Did you mean 'layers'"),
        ("[[layers]]", "[layers]", "two brackets"),
        ("thickness_mm", "thickness_nm", "Did you mean 'thickness_mm'"),
        ("thickness_mm = 3", "thickness_mm = -3", "thickness_mm is -3"),
        ("value = 700", "value = 7000", "between min 100"),
        ("2.0", '"silvr"', "Did you mean 'silver'"),
        ("2.0", '{ model = "drood" }', "Did you mean 'drude'"),
        ("2.0", '{ model = "drude", plasma_ev = 2 }', "'damping_ev' is missing"),
        ("2.0", "2,0", "point, not a comma"),
        ("= 3", '= "__import__(1)"', "Write a number"),
        ("[[layers]]", "format = 2\n[[layers]]", "newer labkit"),
    ],
)
def test_mistakes_name_the_key_and_the_fix(old, new, cause):
    with pytest.raises(FileError, match=cause):
        load_model(write("m.toml", FILM_MODEL.replace(old, new)))


def test_the_file_that_glass_writes_is_a_material(labkit):
    labkit("glass", pane_csv(), "--thickness-mm", 3, "--out", "nk.csv")
    assert load_material("nk.csv").index(np.array([300, 2500])) == pytest.approx(1.5, abs=1e-7)


def test_a_bare_pane_is_a_material():
    rows = "".join(f"{um} {12 / 13} {1 / 13} {1 / 13}\n" for um in (0.3, 2.5))
    pane = write("pane.dat", "{ Units, Wavelength Units } SI Microns\n{ Thickness } 3\n" + rows)
    assert load_material(pane).index(800) == pytest.approx(1.5)


def test_a_pane_without_a_thickness_gets_advice_for_the_terminal_and_for_python():
    with pytest.raises(FileError) as raised:
        load_material(pane_csv())
    assert "`labkit glass pane.csv --thickness-mm D --out nk.csv`" in message_of(raised.value)
    assert "`labkit.glass('pane.csv', thickness_mm=...).material()`" in str(raised.value)


def write_nk(*notices):
    """Two rows of n = 1.5: so few that a notice's own numbers could pass for the table."""
    constants = extract_constants(read_spectra(pane_csv(high_nm=320)), thickness_mm=3)
    write_material("nk.csv", replace(constants, warnings=notices))


def nk_notices():
    material = load_material("nk.csv")
    assert material.index(310) == pytest.approx(1.5, abs=1e-7)
    # No point is flagged, and every table with an empty column says so.
    return without_code(material.caveats((300, 320)), "table-column-left-out")


def test_a_material_file_keeps_its_doubts_and_drops_the_rest():
    awkward = 'C:\\a "b",=1+1; -2\n3 4 5 µm,'
    doubts = [Notice("cut-short", f"{awkward} {number}") for number in range(150)]
    doubts.append(Notice("curves-stacked", "n is 8.3,"))
    write_nk(Notice("x-unit-inferred", "It is read as nm."), *doubts)
    found = nk_notices()
    assert found == [f"nk.csv: {doubt}" for doubt in doubts]
    assert [notice.code for notice in found] == [doubt.code for doubt in doubts]
    assert ",=" not in Path("nk.csv").read_text(encoding="utf-8")


def test_a_material_file_from_a_sound_result_is_sound():
    write_nk(Notice("x-unit-inferred", "It is read as nm."))
    assert nk_notices() == []


def test_a_material_file_stays_unreliable_when_a_spreadsheet_saves_it():
    write_nk(Notice("curves-stacked", "n is 8.3, far above any glass."))
    rows = list(csv.reader(Path("nk.csv").read_text(encoding="utf-8").splitlines()))
    with Path("nk.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(row + [""] * (6 - len(row)) for row in rows)
    assert verdict_of(nk_notices()) == "unreliable"


def test_repeats_ties_grading_and_roughness_expand_in_order():
    model = load_model(write("m.toml", RICH_MODEL)).with_values(
        {"cap.thickness_nm": 50, "cap.material.amplitude_ev": 90}
    )
    stack = model.stack(np.array([600.0]))
    assert stack.thickness_nm[1:-1].tolist() == [4, 50, *[70, 3, 101] * 2, 20, 20, 20, 2e6, 100, 10]
    assert stack.index[5] == stack.index[2]
    assert stack.index[9:12, 0].real == pytest.approx(2 - 0.4 * np.array([1, 3, 5]) / 6)
    assert model.layers[1].total_thickness_nm == 348


@pytest.mark.parametrize("name", [None, *template_names()])
def test_a_saved_model_loads_as_it_was(name):
    model = load_template(name) if name else load_model(write("m.toml", RICH_MODEL))
    save_model("out/saved.toml", model, note="two\nlines")
    for copy in (load_model("out/saved.toml"), pickle.loads(pickle.dumps(model))):
        assert (
            repr(copy.numbers()) == repr(model.numbers()) and copy.ties.keys() == model.ties.keys()
        )
        assert (copy.substrate.semi_infinite, copy.default_range_nm) == (
            model.substrate.semi_infinite,
            model.default_range_nm,
        )
        assert (
            copy.with_substrate(thickness_mm=3).solve(700).reflectance
            == model.with_substrate(thickness_mm=3).solve(700).reflectance
        )


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ('"cap.thickness_nm"', '"cap.thicknes_nm"', "Did you mean 'cap.thickness_nm'"),
        ('"cap.thickness_nm"', "\"__import__('os').getcwd()\"", "no untied number"),
        ('"cap.thickness_nm"', '"pairs.layers.high.thickness_nm"', "no untied number"),
        ("scale = 2", "scale = -2", "thickness_nm is -79"),
        ("count = 2", "count = 5000000", "the limit is 20,000"),
        ('"graded"', '"gradd"', "Did you mean 'graded'"),
    ],
)
def test_bad_ties_and_counts_are_refused(old, new, cause):
    with pytest.raises(FileError, match=cause):
        load_model(write("m.toml", RICH_MODEL.replace(old, new)))
