import numpy as np
import pytest

from labkit import load_material, load_model
from labkit.errors import FileError

from support import FILM_MODEL, pane_csv, write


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
    text = FILM_MODEL.replace("film", "couche épaisse").replace("\n", "\r\n").replace("material", "Material")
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
    with pytest.raises(FileError, match="--thickness-mm"):
        load_material(pane_csv())
