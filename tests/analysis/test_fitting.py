"""Right answers: stacks computed by the `tmm` package, and the coatings in physics.md section 5."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from labkit import Sample, load_material, load_model, load_template, read_spectra
from labkit.analysis.dispersion import Cauchy, Drude
from labkit.analysis.fitting import Measurement, fit
from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.setup import make_traces
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Free
from labkit.errors import InputError, RangeError
from labkit.notices import Notice

from support import FILM_MODEL, RICH_MODEL, curve, mentions, shared, write

GRID_NM = np.arange(400.0, 1201, 10)


def tmm_film(thickness_nm, *, film=2.0, angle_deg=0.0):
    """T, R on the coated side, and R on the bare side, of a film on 3 mm of glass."""
    stack = [1, film, 1.52, 1], [np.inf, thickness_nm, 3e6, np.inf], list("icii")

    def run(order, key):
        lists = [each[::order] for each in stack]
        return [
            np.mean([tmm.inc_tmm(p, *lists, np.radians(angle_deg), nm)[key] for p in "sp"])
            for nm in GRID_NM
        ]

    return np.array(run(1, "T")), np.array(run(1, "R")), np.array(run(-1, "R"))


@pytest.fixture
def film_model():
    return load_model(write("film.toml", FILM_MODEL))


def test_finds_the_right_fringe_order_far_from_its_start(film_model):
    t, r, _ = tmm_film(243.0, angle_deg=8)
    result = fit(
        film_model,
        [curve(GRID_NM, t, "transmittance", angle_deg=8), curve(GRID_NM, r, angle_deg=8)],
    )
    assert result.layers[0]["thickness_nm"] == pytest.approx(243.0, abs=1e-3)
    assert result.rms < 1e-6


def test_a_coating_on_the_back_swaps_the_reflectances():
    model = load_model(write("m.toml", FILM_MODEL.replace("2.0", "{ n = 2.0, k = 0.1 }")))
    _, coated, bare = tmm_film(180.0, film=2 + 0.1j)
    scans = [curve(GRID_NM, bare, side="front"), curve(GRID_NM, coated, side="back")]
    assert (
        fit(model, [replace(each, sample=Sample(coated_side="back")) for each in scans]).rms < 1e-6
    )
    assert fit(model, scans, coated_side="back").rms < 1e-6
    unstated = fit(model, scans)
    assert unstated.rms < 1e-6
    assert mentions(unstated.warnings, "both were tried", "The back fits")
    assert fit(model, scans, coated_side="front").verdict == "unreliable"


@pytest.mark.parametrize("thickness_nm, plasma_ev, under_nm", [(210, 1.25, 75), (560, 1.75, 30)])
def test_the_tin_oxide_template_suits_other_coatings(thickness_nm, plasma_ev, under_nm):
    glass = load_material("clear-glass")
    layers = [
        Layer(
            material=Drude(eps_inf=3.9, plasma_ev=plasma_ev, damping_ev=0.1),
            thickness_nm=thickness_nm,
        ),
        Layer(material=Constant(1.7), thickness_nm=under_nm),
        Layer(material=Cauchy(a=1.88, b_um2=0.03), thickness_nm=5),
    ]
    truth = Model(layers=layers, substrate=Substrate(material=glass, thickness_mm=4))
    result = fit(
        load_template("tin-oxide-low-e", substrate=glass), simulate(truth, np.arange(380, 2501, 20))
    )
    assert result.layers[0]["thickness_nm"] == pytest.approx(thickness_nm, abs=1)
    assert result.rms < 2e-4


def test_an_absorbing_substrate_needs_its_thickness():
    with pytest.raises(InputError, match="`thickness_mm`"):
        fit(load_template("tin-oxide-low-e"), [curve(GRID_NM, 0.8, "transmittance")])


def test_refuses_scans_that_it_cannot_use(film_model):
    with pytest.raises(RangeError, match="do not overlap"):
        fit(film_model, [curve([300, 350], 0.1), curve(GRID_NM, 0.8, "transmittance")])
    with pytest.raises(RangeError, match="400-1200 nm"):
        fit(film_model, [curve(GRID_NM, 0.1)], range_nm=(300, 2500))
    with pytest.raises(InputError, match="`quantity`"):
        fit(film_model, [curve(GRID_NM, 0.1, "unknown")])


def codes(result):
    return {notice.code for notice in result.notices}


def noisy(values, sigma=0.002, seed=0):
    return values + np.random.default_rng(seed).normal(0, sigma, len(values))


@pytest.mark.parametrize(
    "template, name, options, layer, thickness_nm, rms",
    [
        (
            "single-film",
            "films/Nb2O5_on_sapphire.xlsx",
            {"range_nm": (450, 2500), "measurement": Measurement(relative_to_substrate=True)},
            0,
            (1706, 1726),
            0.002,
        ),
        ("silver-low-e", "glazing/nfrc_2191.json", {}, 1, (6, 14), 0.012),
        (
            "porous-antireflection",
            "ocean/ar_coating_reflection.txt",
            {"range_nm": (450, 1000)},
            0,
            (118, 126),
            0.001,
        ),
    ],
)
def test_real_films_with_no_starting_guess(template, name, options, layer, thickness_nm, rms):
    substrate = {"single-film": "sapphire", "silver-low-e": shared("glazing/CLEAR_3.DAT")}.get(
        template, "bk7"
    )
    result = fit(
        load_template(template, substrate=load_material(substrate)),
        read_spectra(shared(name)),
        **options,
    )
    assert thickness_nm[0] <= result.layers[layer]["thickness_nm"] <= thickness_nm[1]
    assert result.rms <= rms
    if template == "porous-antireflection":
        assert result.parameters["porous silica.material.porosity"].value == pytest.approx(
            0.33, abs=0.03
        )
    if template == "silver-low-e":  # Its maker measured 0.068.
        assert (
            result.thermal["hemispherical_emissivity"] == pytest.approx(0.068, abs=0.02)
            and result.thermal["extrapolated"]
        )


@pytest.mark.parametrize("seed", range(3))
def test_ten_layers_started_a_fifth_off(seed):
    def stack(thicknesses_nm):
        layers = [
            Layer(material=Constant(n), thickness_nm=d)
            for n, d in zip([2.3, 1.45] * 5, thicknesses_nm, strict=True)
        ]
        return Model(layers=layers, substrate=Substrate(material=Constant(1.52)))

    random = np.random.default_rng(seed)
    truth_nm = random.uniform(50, 200, 10)
    measured = [
        tmm.coh_tmm("s", [1, *[2.3, 1.45] * 5, 1.52], [np.inf, *truth_nm, np.inf], 0, nm)["R"]
        for nm in GRID_NM
    ]
    result = fit(
        stack([Free(each) for each in truth_nm * random.choice([0.8, 1.2], 10)]),
        [curve(GRID_NM, noisy(np.array(measured), 0.005))],
    )
    assert [each["thickness_nm"] for each in result.layers] == pytest.approx(truth_nm, rel=0.05)


@pytest.mark.parametrize(
    "measurement",
    [
        Measurement(),
        Measurement(
            bandwidth_nm=Free(8, 0, 20),
            thickness_spread=Free(0.02, 0, 0.1),
            scale_error=0.05,
            relative_to_substrate=True,
        ),
    ],
)
def test_the_jacobian_matches_finite_differences_of_the_residuals(measurement):
    model = load_model(write("m.toml", RICH_MODEL))
    scans = [
        curve(GRID_NM[::9], 0.5, "transmittance", sigma=0.01),
        curve(GRID_NM[::7], 0.1, sigma=0.02, angle_deg=50, side="back", polarisation="p"),
    ]
    scans.append(curve(GRID_NM[::9], 0.1, sigma=0.01, angle_deg=30))
    traces, *_ = make_traces(
        model,
        scans,
        range_nm=None,
        angle_deg=None,
        coated_side=None,
        measurement=measurement,
        warnings=[],
    )
    problem = Problem(model, traces, measurement)
    values = problem.start * 1.01
    for row, step in zip(problem.jacobian(values), np.diag(1e-5 * values), strict=True):
        differenced = (problem.residuals(values + step) - problem.residuals(values - step)) / (
            2 * step.max()
        )
        assert row == pytest.approx(differenced, abs=2e-5 * np.abs(differenced).max())


def test_uncertainties_weight_the_spectra_and_set_the_standard_error(film_model):
    t, r, _ = tmm_film(243.0)
    slope = (tmm_film(243.01)[0] - t) / 0.01
    result = fit(
        film_model,
        [curve(GRID_NM, t, "transmittance", sigma=0.002), curve(GRID_NM, r + 0.03, sigma=10)],
        profile=True,
    )
    (found,) = result.parameters.values()
    assert (found.value, found.stderr) == pytest.approx(
        (243, 0.002 / np.linalg.norm(slope)), rel=2e-3
    )
    assert np.subtract(found.profile_interval, found.value) == pytest.approx(
        np.subtract(found.interval, found.value), rel=0.03
    )


def test_bandwidth_unevenness_and_scale_are_recovered():
    model = Model(
        layers=[Layer(name="f", material=Constant(2), thickness_nm=Free(1990, 1900, 2100))],
        substrate=Substrate(material=Constant(1.5)),
    )

    def airy(wavelength_nm, thickness_nm):
        echo = (0.5 / 3.5) * np.exp(8j * np.pi * thickness_nm / wavelength_nm)
        return np.abs((echo - 1 / 3) / (1 - echo / 3)) ** 2

    grid_nm, z = np.arange(500.0, 1200, 4), np.linspace(-5, 5, 61)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    blurred = (
        airy(grid_nm[:, None, None] + z[:, None] * 8 / 2.35482, 2000 * (1 + 0.006 * z))
        @ weights
        @ weights
    )
    allowed = Measurement(
        bandwidth_nm=Free(5, 0, 20), thickness_spread=Free(0.01, 0, 0.05), scale_error=0.05
    )
    result = fit(model, [curve(grid_nm, 1.02 * blurred)], measurement=allowed, local=True)
    assert [each.value for each in result.parameters.values()] == pytest.approx(
        [2000, 8, 0.006, 1.02], rel=2e-3
    )


def test_equally_good_minima_are_all_reported(film_model):
    # At one wavelength, films that differ by λ/2n, or mirror each other about a quarter wave,
    # reflect alike.
    result = fit(
        film_model, [curve(np.full(8, 800.0), noisy(np.full(8, tmm_film(250.0)[1][40]), 1e-4))]
    )
    found = [
        result.layers[0]["thickness_nm"],
        *(each.parameters["film.thickness_nm"] for each in result.alternatives),
    ]
    assert sorted(found) == pytest.approx([150, 250, 350, 450, 550, 650, 750, 850], abs=0.2)
    assert mentions(result.warnings, "other minimum")
    assert "fit-thickness-ambiguous" in codes(result)


def test_doubts_are_warned_of(film_model):
    measured = [curve(GRID_NM, noisy(tmm_film(243.0)[1]), angle_deg=0)]
    assert fit(film_model, measured, coated_side="front").warnings == ()
    bounded = fit(
        load_model(
            write(
                "m.toml",
                FILM_MODEL.replace("700, min = 100, max = 900", "230, min = 220, max = 238"),
            )
        ),
        measured,
    )
    assert mentions(bounded.warnings, "at its bound of 238") and mentions(
        bounded.warnings, "structured"
    )
    halves = [Layer(material=Constant(2), thickness_nm=Free(120, 50, 200))] * 2
    split = fit(replace(film_model, layers=halves), measured)
    assert (
        mentions(split.warnings, "do not determine layer 1")
        and split.layers[0]["thickness_stderr_nm"] is None
    )
    assert split.rms < 0.0025 and not split.alternatives


@pytest.mark.parametrize("sigma", [0.002, 0.015])
def test_the_right_model_is_sound_though_the_scan_is_noisy(film_model, sigma):
    result = fit(film_model, [curve(GRID_NM, noisy(tmm_film(243.0)[1], sigma))])
    assert result.to_dict()["verdict"] == "sound"


@pytest.mark.parametrize(
    "offset, code, verdict", [(0.007, "rough-fit", "caution"), (0.015, "poor-fit", "unreliable")]
)
def test_a_misfit_is_judged_by_its_rms(film_model, offset, code, verdict):
    result = fit(film_model, [curve(GRID_NM, tmm_film(243.0)[1] + offset)])
    assert code in codes(result)
    assert result.verdict == verdict


@pytest.mark.parametrize("code", ["diffusing-product", "not-single-pane"])
def test_a_reader_s_remark_on_the_sample_matters_here(film_model, code):
    scan = replace(curve(GRID_NM, tmm_film(243.0)[1]), warnings=(Notice(code, "A remark."),))
    assert scan.verdict == "sound"
    assert fit(film_model, [scan]).verdict == "caution"


def test_a_silver_coating_is_no_tin_oxide():
    result = fit(load_template("tin-oxide-low-e"), read_spectra(shared("glazing/nfrc_6400.json")))
    assert "poor-fit" in codes(result)
    assert result.verdict == "unreliable"
