"""Optimising the free parameters of any model."""

import itertools
import math

import numpy as np
import pytest
import tmm

from labkit.analysis.design import Conditions, evaluate, optimize
from labkit.analysis.dispersion import Cauchy, Drude
from labkit.analysis.layers import Graded, Layer, Repeat, Substrate
from labkit.analysis.mixtures import Porous
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, message_of

GREEN = Conditions(range_nm=(549, 551), thermal="normal")
NORMAL = Conditions(thermal="normal")
GLASS = Substrate(material=1.52)


def solar_t(transmittance, _):
    return transmittance


def film(index, thickness_nm):
    return Model(
        layers=[Layer(name="film", material=index, thickness_nm=thickness_nm)], substrate=GLASS
    )


def clearest(model, vary="free", **options):
    options = {"thickness_errors": []} | options
    return optimize(model, GREEN, vary=[vary], objective=solar_t, **options)


def notice(result, code):
    return next((each for each in result.notices if each.code == code), None)


def test_a_free_film_becomes_a_quarter_wave_of_the_root_of_the_glass_index():
    """The textbook's single-layer antireflection coating, which reflects nothing."""
    best = clearest(film(Free(2.2, 1.05, 2.5), Free(20, 10, 200)))
    found = best.model.free_parameters()
    assert found["film.material.n"] == pytest.approx(math.sqrt(1.52), abs=1e-3)
    assert found["film.thickness_nm"] == pytest.approx(550 / 4 / math.sqrt(1.52), abs=0.2)
    assert best.objective == pytest.approx(1, abs=1e-6)
    assert "film.material.n" in notice(best, "material-constants-varied")
    assert "thickness" not in notice(best, "material-constants-varied")


def test_thicknesses_leaves_the_materials_alone():
    """A quarter wave of n reflects ((n_s − n²)/(n_s + n²))²."""
    best = clearest(film(Free(1.38, 1.05, 2.5), Free(20, 10, 200)), "thicknesses")
    assert best.model.free_parameters()["film.material.n"] == 1.38
    assert best.objective == pytest.approx(1 - ((1.52 - 1.38**2) / (1.52 + 1.38**2)) ** 2, abs=1e-6)
    assert not notice(best, "material-constants-varied")


def test_oxide_silver_oxide_is_no_worse_than_the_best_of_a_grid():
    """The grid is of Byrnes's tmm at 550 nm, in steps of 2 nm."""
    silver = 0.06 + 3.6j
    layers = [
        Layer(name="top", material=2.3, thickness_nm=Free(80, 5, 90)),
        Layer(name="silver", material=silver, thickness_nm=14),
        Layer(name="bottom", material=2.0, thickness_nm=Free(80, 5, 90)),
    ]
    best = clearest(Model(layers=layers, substrate=GLASS))

    def by_tmm(pair_nm):
        thicknesses_nm = [np.inf, pair_nm[0], 14, pair_nm[1], np.inf]
        return tmm.coh_tmm("s", [1, 2.3, silver, 2.0, 1.52], thicknesses_nm, 0, 550)["T"]

    on_grid_nm = max(itertools.product(range(5, 90, 2), repeat=2), key=by_tmm)
    found_nm = list(best.model.free_parameters().values())
    assert by_tmm(found_nm) >= by_tmm(on_grid_nm)
    assert found_nm == pytest.approx(on_grid_nm, abs=4)  # The top is a long, oblique ridge.


def test_the_merit_of_a_silver_stack_is_no_worse_than_the_best_of_a_grid():
    silver = Drude(eps_inf=4, plasma_ev=9, damping_ev=0.08)
    layers = [
        Layer(name="top", material=2.0, thickness_nm=Free(90, 10, 90)),
        Layer(name="silver", material=silver, thickness_nm=Free(5, 5, 30)),
        Layer(name="bottom", material=2.0, thickness_nm=Tied("top.thickness_nm")),
    ]
    model = Model(layers=layers, substrate=GLASS)
    best = optimize(model, NORMAL, vary=["thicknesses"], thickness_errors=[])
    for top_nm, silver_nm in itertools.product(range(10, 91, 10), range(5, 31, 5)):
        point = model.with_values({"top.thickness_nm": top_nm, "silver.thickness_nm": silver_nm})
        assert best.objective >= evaluate(point, NORMAL).figure_of_merit


def test_a_free_substrate_counts_in_the_infrared_too():
    """A bare face reflects ((n − 1)/(n + 1))², which is a quarter at n = 3."""
    model = Model(substrate=Substrate(material=Free(1.5, 1.2, 4)))

    def near_a_quarter(_, thermal_r):
        return -((thermal_r - 0.25) ** 2)

    best = optimize(model, NORMAL, vary=["free"], objective=near_a_quarter, thickness_errors=[])
    assert best.model.substrate.material.n == pytest.approx(3, abs=1e-3)


def test_every_kind_of_part_is_varied_and_a_seed_repeats():
    period = [Layer(name="H", material=1.4, thickness_nm=Tied("ramp.thickness_nm", scale=0.1))]
    model = Model(
        layers=[
            Graded(name="ramp", start=1.2, end=1.4, thickness_nm=Free(30, 0, 200), steps=3),
            Repeat(name="stack", layers=period, count=2, roughness_nm=2),
        ],
        substrate=Substrate(material=1.52, thickness_from_sample=True),
        back_layers=[Layer(name="back", material=1.38, thickness_nm=Free(10, 0, 150))],
    )
    steps = []
    best = clearest(model, thickness_errors=[0.05], progress=lambda *step: steps.append(step[1:]))
    numbers = best.model.numbers()
    assert numbers["back.thickness_nm"] == pytest.approx(550 / 4 / 1.38, abs=0.2)
    assert numbers["stack.layers.H.thickness_nm"] == 0.1 * numbers["ramp.thickness_nm"]
    assert best.tolerances[0].mean_loss > 0
    assert steps == sorted(steps)
    assert steps[-1][0] == steps[-1][1]
    assert clearest(model).model == best.model


def test_a_start_that_cannot_be_bettered_is_kept():
    """A film of the substrate's own index changes nothing, however thick it is."""
    best = clearest(film(1.52, Free(33.3, 0, 100)))
    assert best.model.layers[0].thickness_nm == 33.3
    assert best.objective == best.start_objective


@pytest.mark.parametrize(
    ("thickness_nm", "code"),
    [(Free(30, 0, 60), "optimum-at-bound"), (Free(30), "optimum-at-assumed-bound")],
)
def test_an_optimum_at_a_bound_has_a_notice(thickness_nm, code):
    """The quarter wave, at 100 nm, is out of reach."""
    best = clearest(film(1.38, thickness_nm))
    (entry,) = best.to_dict()["parameters"]
    assert (entry["min"], entry["optimum"], entry["at_bound"]) == (0, 60, "max")
    assert "film.thickness_nm" in notice(best, code)
    assert bool(notice(best, "search-range-assumed")) == math.isinf(thickness_nm.max)


def test_missing_bounds_stop_at_what_is_physical():
    best = clearest(film(Porous(material=Free(1.5), porosity=Free(0.7)), 110))
    assert [(each.min, each.max) for each in best.variables] == [(1, 3), (0, 1)]
    assert "porosity from 0 to 1" in notice(best, "search-range-assumed")


def test_designs_with_no_positive_index_are_stepped_around():
    oxide = Cauchy(a=2.0, ir_per_um2=Free(0.0, 0.0, 0.03))
    best = optimize(film(oxide, 300), NORMAL, vary=["free"], thickness_errors=[])
    assert best.objective >= best.start_objective


@pytest.mark.parametrize(
    ("model", "vary", "advice"),
    [
        (film(1.4, 100), ["free"], "no free parameter"),
        (film(Free(1.4), 100), ["thicknesses"], "no free thickness"),
        (film(1.4, Free(100)), ["centers"], "--vary thicknesses"),
        (film(1.4, Free(100)), ["free", "grading"], "alone"),
        (film(Cauchy(a=2, ir_per_um2=0.002), Free(100)), ["free"], "--thermal-range-nm"),
    ],
)
def test_what_cannot_be_optimised_is_refused_with_the_next_step(model, vary, advice):
    with pytest.raises(InputError) as raised:
        optimize(model, vary=vary)
    assert advice in message_of(raised.value)
