"""Words and paths that must not be ignored. Right answers: Fresnel's formula, and the same model
with its tied numbers written out.
"""

import pickle

import numpy as np
import pytest

from labkit import load_material, load_model
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.mirror import mirror_reflectance
from labkit.analysis.model import Model, simulate
from labkit.errors import FileError, InputError

from support import FILM_MODEL, write

FILM = Model(
    layers=[Layer(name="film", material=2.0, thickness_nm=100)], substrate=Substrate(material=1.5)
)
TIED = """
[[layers]]
name = "first"
material = 1.4
thickness_nm = {{ value = 100, min = 50, max = 200 }}

[[layers]]
type = "quarter-wave"
name = "mirror"
high = 2.3
low = {low}
pairs = 1
steps = 2
center_nm = {center}
grading = {grading}

[substrate]
material = {{ model = "float-glass", clear = 1, index_offset = {offset} }}
thickness_mm = {thickness}
"""
SCALES = {"low": 0.0146, "center": 9, "grading": 0.002, "offset": 0.0001, "thickness": 0.03}


def tied_model(**scales):
    ties = {
        name: f'{{ same_as = "first.thickness_nm", scale = {scale} }}'
        for name, scale in (SCALES | scales).items()
    }
    return load_model(write("tied.toml", TIED.format(**ties)))


def reflectance(model):
    return simulate(model, [500, 900, 1300])[1].values


@pytest.mark.parametrize("word", ["p", "P", " p "])
def test_p_in_either_case_vanishes_at_brewster_s_angle(word):
    brewster_deg = np.degrees(np.arctan(1.5))
    found = mirror_reflectance(600, metal=1.5, angle_deg=brewster_deg, polarisation=word)
    assert found == pytest.approx(0, abs=1e-12)
    bare = Model(substrate=Substrate(material=1.5))
    scan = simulate(bare, [600], angles_deg=[brewster_deg], polarisation=word)[1]
    assert (scan.values[0], scan.geometry.polarisation) == (pytest.approx(0, abs=1e-12), "p")


@pytest.mark.parametrize("word", ["TM", "", "sp", 1])
def test_an_unknown_polarisation_or_side_is_refused(word):
    with pytest.raises(InputError, match="polarisation"):
        mirror_reflectance(600, metal=1.5, polarisation=word)
    with pytest.raises(InputError, match="polarisation"):
        simulate(FILM, [600], polarisation=word)
    with pytest.raises(InputError, match="side"):
        FILM.solve([600], side=word)


@pytest.mark.parametrize("path", ["flim.thickness_nm", "film.thickness", "film.thickness_nm.x"])
def test_a_mistyped_path_is_refused_with_a_suggestion(path):
    with pytest.raises(InputError, match=r"Did you mean 'film\.thickness_nm'"):
        FILM.with_values({path: 50})


def test_a_path_that_holds_no_number_yet_can_still_be_set():
    changed = FILM.with_values({"substrate.thickness_mm": 3, "film.material": 1.7})
    assert (changed.substrate.thickness_mm, changed.numbers()["film.material.n"]) == (3, 1.7)


@pytest.mark.parametrize("thickness_nm", [100, 120])
def test_every_kind_of_number_can_be_tied(thickness_nm):
    written_out = {name: scale * thickness_nm for name, scale in SCALES.items()}
    plain = load_model(write("plain.toml", TIED.format(**written_out)))
    moved = {"first.thickness_nm": thickness_nm}
    tied = pickle.loads(pickle.dumps(tied_model()))
    expected = reflectance(plain.with_values(moved))
    assert reflectance(tied.with_values(moved)) == pytest.approx(expected, abs=1e-12)


def test_a_tied_number_is_checked_once_it_has_its_value():
    with pytest.raises(FileError, match="center_nm is 1;"):
        tied_model(center=0.01)


def test_a_table_s_noise_floor_in_a_thick_substrate_is_a_caution(labkit):
    """Querry's sapphire lists k near 0.02, so 1 mm of a clear window would pass nothing."""
    sapphire = "main/Al2O3/Querry-o"
    assert labkit("mirror", "--glass", sapphire, "--thickness-mm", 1)["verdict"] == "caution"
    model = write("film.toml", FILM_MODEL)
    for command in (["simulate", "--range-nm", 400, 2000], ["design", "evaluate"]):
        found = labkit(*command, model, "--substrate", sapphire)
        assert "substrate-dark" in [each["code"] for each in found["notices"]]


@pytest.mark.parametrize(
    "name, band_nm",
    [
        ("silicon", (400, 1000)),
        ("aluminium", (400, 2500)),
        ("wideband-glass", (320, 50000)),
        ("glass/soda-lime/Rubin-grey", (320, 2500)),
    ],
)
def test_a_substrate_that_is_truly_dark_or_tinted_is_no_caution(name, band_nm):
    model = Model(substrate=Substrate(material=load_material(name), thickness_mm=6))
    assert [each for each in model.caveats(band_nm) if each.level != "info"] == []
