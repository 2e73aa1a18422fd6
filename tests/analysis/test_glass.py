"""Right answers: physics.md section 1, and panes computed by the `tmm` package."""

from dataclasses import replace

import numpy as np
import pytest
import tmm
from hypothesis import given
from hypothesis import strategies as st

from labkit import read_spectra
from labkit.analysis.glass import extract_constants
from labkit.analysis.layers import Substrate
from labkit.analysis.model import Model, simulate
from labkit.analysis.weighting import solar_weighted
from labkit.errors import InputError, RangeError
from labkit.notices import Notice, verdict_of

from support import curve, mentions, shared


def tmm_pane(index, thickness_mm, angle_deg, polarisations="sp"):
    depths = [np.inf, thickness_mm * 1e6, np.inf]
    runs = [
        tmm.inc_tmm(each, [1, index, 1], depths, list("iii"), np.radians(angle_deg), 800)
        for each in polarisations
    ]
    return np.mean([run["R"] for run in runs]), np.mean([run["T"] for run in runs])


def flat_pane(r, t, **details):
    return [curve([800, 801], r, **details), curve([800, 801], t, "transmittance", **details)]


def test_clear_glass_has_the_reference_constants():
    index = (
        extract_constants(read_spectra(shared("glazing/CLEAR_3.DAT"))).material().index([550, 1000])
    )
    assert index.real == pytest.approx([1.5302, 1.5038], abs=0.002)
    assert index.imag == pytest.approx([2.026e-7, 4.967e-6], rel=0.02)


def test_those_constants_predict_the_thicker_pane():
    glass = extract_constants(read_spectra(shared("glazing/CLEAR_3.DAT"))).material()
    predicted = simulate(
        Model(substrate=Substrate(material=glass, thickness_mm=5.715)), glass.wavelength_nm
    )[0]
    assert solar_weighted(predicted).value == pytest.approx(0.7750, abs=5e-4)
    assert solar_weighted(read_spectra(shared("glazing/CLEAR_6.DAT"))[0]).value == pytest.approx(
        0.7757, abs=5e-4
    )


@given(
    n=st.floats(1.3, 3.5),
    log_k=st.floats(-8, -4.3),
    thickness_mm=st.floats(0.5, 6),
    r_angle_deg=st.sampled_from([0, 8, 30, 60]),
    t_angle_deg=st.sampled_from([0, 8]),
)
def test_inverts_the_forward_model(n, log_k, thickness_mm, r_angle_deg, t_angle_deg):
    index = n + 1j * 10**log_k
    r, t = (
        tmm_pane(index, thickness_mm, r_angle_deg)[0],
        tmm_pane(index, thickness_mm, t_angle_deg)[1],
    )
    scans = [
        curve([800, 801], r, angle_deg=r_angle_deg),
        curve([800, 801], t, "transmittance", angle_deg=t_angle_deg),
    ]
    result = extract_constants(scans, thickness_mm=thickness_mm)
    assert result.n[0] == pytest.approx(n, abs=1e-6)
    assert result.k[0] == pytest.approx(index.imag, rel=1e-5)
    assert result.flags[0] == ""


@pytest.mark.parametrize("polarisation", "sp")
def test_inverts_polarised_scans(polarisation):
    scans = flat_pane(
        *tmm_pane(1.52 + 2e-6j, 3, 40, polarisation), angle_deg=40, polarisation=polarisation
    )
    result = extract_constants(scans, thickness_mm=3)
    assert (result.n[0], result.k[0]) == pytest.approx((1.52, 2e-6), rel=1e-6)


def test_uncertainties_match_a_monte_carlo_spread():
    r, t = tmm_pane(1.52 + 4e-6j, 3, 8)
    random, grid_nm = np.random.default_rng(1), 800 + 1e-6 * np.arange(4000)
    scans = [
        curve(grid_nm, random.normal(r, 0.001, 4000), sigma=0.001),
        curve(grid_nm, random.normal(t, 0.003, 4000), "transmittance", sigma=0.003),
    ]
    result = extract_constants(scans, thickness_mm=3, angle_deg=8, sigma_thickness_mm=0)
    assert np.mean(result.n_sigma) == pytest.approx(np.std(result.n), rel=0.04)
    assert np.mean(result.k_sigma) == pytest.approx(np.std(result.k), rel=0.04)


def test_a_thickness_error_passes_straight_into_k():
    result = extract_constants(
        flat_pane(0.07, 0.7), thickness_mm=4, sigma_r=0, sigma_t=0, sigma_thickness_mm=0.04
    )
    assert result.k_sigma == pytest.approx(0.01 * result.k)


def test_flags_excess_opaque_and_impossible_points():
    grid_nm = [400, 500, 600, 700]
    scans = [
        curve(grid_nm, [0.04, 0.08, 0.08, -0.01]),
        curve(grid_nm, [0, 0.925, 0.9, 0.9], "transmittance"),
    ]
    result = extract_constants(scans, thickness_mm=3)
    assert result.flags == ("opaque", "r_plus_t_above_1", "", "no_solution")
    assert result.n[0] == pytest.approx(1.5, abs=1e-6)  # One face alone reflects 0.04.
    assert result.k[1] == 0
    assert np.isnan(result.n[3])
    assert mentions(result.material().caveats((400, 600)), "lower bound")


def test_averages_a_specular_and_a_hemispherical_t():
    r, t = tmm_pane(1.5 + 3e-6j, 4, 0)
    scans = [
        *flat_pane(r, t - 0.01),
        curve([800, 801], t + 0.01, "transmittance", collection="hemispherical"),
    ]
    assert extract_constants(scans, thickness_mm=4).k[0] == pytest.approx(3e-6, rel=1e-6)


def test_refuses_what_it_cannot_invert():
    with pytest.raises(InputError, match="`thickness_mm`"):
        extract_constants(flat_pane(0.08, 0.9))
    with pytest.raises(RangeError, match="do not overlap"):
        extract_constants(
            [curve([300, 400], 0.08), curve([500, 600], 0.9, "transmittance")], thickness_mm=3
        )
    with pytest.raises(InputError, match="different thicknesses"):
        extract_constants(
            [flat_pane(0.08, 0.9, thickness_mm=3)[0], flat_pane(0.08, 0.9, thickness_mm=6)[1]]
        )


def test_refuses_a_coated_pane():
    with pytest.raises(InputError, match="coated"):
        extract_constants(read_spectra(shared("glazing/LOW-E_5.LOF")))


def test_a_bare_pane_is_sound_and_swapped_scans_are_unreliable():
    r, t = tmm_pane(1.52 + 2e-6j, 3, 0)
    assert extract_constants(flat_pane(r, t), thickness_mm=3).verdict == "sound"
    assert extract_constants(flat_pane(t, r), thickness_mm=3).verdict == "unreliable"


@pytest.mark.parametrize("excess, verdict", [(0.001, "sound"), (0.02, "caution")])
def test_r_plus_t_above_1_is_judged_against_the_uncertainty(excess, verdict):
    assert extract_constants(flat_pane(1 / 13, 12 / 13 + excess), thickness_mm=3).verdict == verdict


def test_a_coating_shows_in_the_index_and_in_all_that_uses_it():
    grid_nm = np.arange(400, 2401, 100)
    r = np.where(grid_nm < 1700, 0.1, 0.6)
    scans = [curve(grid_nm, r), curve(grid_nm, 0.9 - r, "transmittance")]
    result = extract_constants(scans, thickness_mm=3)
    assert "index-varies-too-much" in [each.code for each in result.notices]
    assert verdict_of(result.material().caveats((400, 2400))) == "unreliable"


@pytest.mark.parametrize(
    "code, verdict", [("diffusing-product", "unreliable"), ("not-single-pane", "caution")]
)
def test_a_reader_s_remark_on_the_sample_matters_here(code, verdict):
    scans = [replace(each, warnings=(Notice(code, "A remark."),)) for each in flat_pane(0.08, 0.9)]
    assert scans[0].verdict == "sound"
    assert extract_constants(scans, thickness_mm=3).verdict == verdict
