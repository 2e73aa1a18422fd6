"""Right answers: stacks computed by the `tmm` package, and the real coatings in physics.md section 5."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from labkit import Sample, load_material, load_model, load_template
from labkit.analysis.dispersion import Cauchy, Drude
from labkit.analysis.fitting import fit
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model, simulate
from labkit.errors import InputError, RangeError

from support import FILM_MODEL, curve, mentions, write

GRID_NM = np.arange(400.0, 1201, 10)


def tmm_film(thickness_nm, *, film=2.0, angle_deg=0.0):
    """T, R on the coated side, and R on the bare side, of a film on 3 mm of glass."""
    stack = [1, film, 1.52, 1], [np.inf, thickness_nm, 3e6, np.inf], list("icii")

    def run(order, key):
        lists = [each[::order] for each in stack]
        return [np.mean([tmm.inc_tmm(p, *lists, np.radians(angle_deg), nm)[key] for p in "sp"]) for nm in GRID_NM]

    return np.array(run(1, "T")), np.array(run(1, "R")), np.array(run(-1, "R"))


@pytest.fixture
def film_model():
    return load_model(write("film.toml", FILM_MODEL))


def test_finds_the_right_fringe_order_far_from_its_start(film_model):
    t, r, _ = tmm_film(243.0, angle_deg=8)
    result = fit(film_model, [curve(GRID_NM, t, "transmittance", angle_deg=8), curve(GRID_NM, r, angle_deg=8)])
    assert result.layers[0]["thickness_nm"] == pytest.approx(243.0, abs=1e-3)
    assert result.rms < 1e-6


def test_a_coating_on_the_back_swaps_the_reflectances():
    model = load_model(write("m.toml", FILM_MODEL.replace("2.0", "{ n = 2.0, k = 0.1 }")))
    _, coated, bare = tmm_film(180.0, film=2 + 0.1j)
    scans = [curve(GRID_NM, bare, side="front"), curve(GRID_NM, coated, side="back")]
    assert fit(model, [replace(each, sample=Sample(coated_side="back")) for each in scans]).rms < 1e-6
    assert fit(model, scans, coated_side="back").rms < 1e-6
    unstated = fit(model, scans)
    assert unstated.rms > 0.01
    assert mentions(unstated.warnings, "--coated-side")


@pytest.mark.parametrize("thickness_nm, plasma_ev, under_nm", [(210, 1.25, 75), (560, 1.75, 30)])
def test_the_tin_oxide_template_suits_other_coatings(thickness_nm, plasma_ev, under_nm):
    glass = load_material("clear-glass")
    layers = [
        Layer(material=Drude(eps_inf=3.9, plasma_ev=plasma_ev, damping_ev=0.1), thickness_nm=thickness_nm),
        Layer(material=Constant(1.7), thickness_nm=under_nm),
        Layer(material=Cauchy(a=1.88, b_um2=0.03), thickness_nm=5),
    ]
    truth = Model(layers=layers, substrate=Substrate(material=glass, thickness_mm=4))
    result = fit(load_template("tin-oxide-low-e", substrate=glass), simulate(truth, np.arange(380, 2501, 20)))
    assert result.layers[0]["thickness_nm"] == pytest.approx(thickness_nm, abs=1)
    assert result.rms < 2e-4


def test_an_absorbing_substrate_needs_its_thickness():
    with pytest.raises(InputError, match="--thickness-mm"):
        fit(load_template("tin-oxide-low-e"), [curve(GRID_NM, 0.8, "transmittance")])


def test_refuses_scans_that_it_cannot_use(film_model):
    with pytest.raises(RangeError, match="do not overlap"):
        fit(film_model, [curve([300, 350], 0.1), curve(GRID_NM, 0.8, "transmittance")])
    with pytest.raises(RangeError, match="400-1200 nm"):
        fit(film_model, [curve(GRID_NM, 0.1)], range_nm=(300, 2500))
    with pytest.raises(InputError, match="--quantity"):
        fit(film_model, [curve(GRID_NM, 0.1, "unknown")])
