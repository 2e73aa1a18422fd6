"""Right answers: the emissivities in LBNL's files, and Fresnel's equations through `tmm`."""

from dataclasses import replace

import numpy as np
import pytest
import tmm
from scipy.integrate import quad

from labkit import read_spectra
from labkit.analysis.emissivity import emissivities, emissivity
from labkit.analysis.processing import with_scale_error
from labkit.errors import InputError, RangeError

from support import curve, mentions, shared

INFRARED_NM = np.arange(5000, 25001, 500)


@pytest.mark.parametrize(
    "name, trace, published",
    [
        ("LOW-E_5.LOF", "Rf", 0.15797),
        ("CSR42_3.afg", "Rb", 0.04658),
        ("nfrc_6046.json", "Rb", 0.03968),
    ],
)
def test_coatings_match_their_headers(name, trace, published):
    spectra = read_spectra(shared(f"glazing/{name}"))
    results = {each.name: each for each in emissivities(spectra)}
    assert results[trace].hemispherical == pytest.approx(published, abs=1e-3)
    opaque = emissivity(next(each for each in spectra if each.name == trace))
    assert opaque.hemispherical == pytest.approx(published, abs=1e-5)


def test_the_bare_side_is_glass_at_the_standard_value():
    back = emissivities(read_spectra(shared("glazing/LOW-E_5.LOF")))[1]
    assert back.surface == "glass"
    assert back.hemispherical == pytest.approx(0.84, abs=0.005)


def test_a_dielectric_follows_fresnel_over_the_hemisphere():
    def emitted(angle):
        return (1 - tmm.unpolarized_RT([1, 2], [np.inf, np.inf], angle, 1)["R"]) * np.sin(2 * angle)

    result = emissivity(curve(INFRARED_NM, 1 / 9), surface="dielectric")
    assert result.normal == pytest.approx(8 / 9)
    assert result.hemispherical == pytest.approx(quad(emitted, 0, np.pi / 2)[0], abs=1e-6)


def test_transmitted_light_is_not_emitted_and_a_missing_t_is_noted():
    assert emissivity(
        curve(INFRARED_NM, 0.7), curve(INFRARED_NM, 0.2, "transmittance")
    ).normal == pytest.approx(0.1)
    assert mentions(emissivity(curve(INFRARED_NM, 0.7)).warnings, "opaque")


def test_a_solar_scan_is_refused():
    with pytest.raises(RangeError, match="FTIR"):
        emissivity(curve([300, 2500], 0.9))


def codes(result):
    return {notice.code for notice in result.notices}


def test_a_plain_metal_is_sound():
    result = emissivity(curve(INFRARED_NM, 0.97))
    assert codes(result) == {"taken-as-opaque", "taken-as-conductor"}
    assert result.to_dict()["verdict"] == "sound"


def test_a_phonon_band_puts_a_conductor_in_doubt():
    dipped = 0.98 - 0.15 * np.exp(-(((INFRARED_NM - 9000) / 700) ** 2))
    assert "doubtful-conductor" in codes(emissivity(curve(INFRARED_NM, dipped)))


# By the tables of Planck's law, 5-15 µm holds 55 % at 300 K, and 5-10 µm holds 26 %.
@pytest.mark.parametrize(
    "end_nm, code, verdict",
    [(15000, "thermal-coverage-low", "caution"), (10000, "thermal-coverage-poor", "unreliable")],
)
def test_a_short_band_is_judged_by_the_power_that_it_holds(end_nm, code, verdict):
    result = emissivity(curve(INFRARED_NM, 0.9), range_nm=(5000, end_nm))
    assert code in codes(result)
    assert result.verdict == verdict


def holds(limits, value):
    return limits[0] <= value <= limits[1]


def test_a_film_is_weighted_over_the_band_that_r_and_t_share():
    film = emissivity(curve(INFRARED_NM, 0.06), curve(INFRARED_NM[1:-1], 0.75, "transmittance"))
    assert (film.normal, film.range_nm) == (pytest.approx(0.19), (5500, 24500))
    assert "thermal-band-shared" in codes(film)


@pytest.mark.parametrize("range_nm", [None, (5000, 25000)])
def test_a_film_whose_t_stops_far_short_is_not_taken_as_opaque(range_nm):
    passed = curve(INFRARED_NM[:7], 0.75, "transmittance")
    film = emissivity(curve(INFRARED_NM, 0.06), passed, range_nm=range_nm)
    assert film.normal == pytest.approx(0.19)
    assert holds(film.normal_range, 0.8)  # It may be opaque from 8 µm on.
    assert film.verdict == "unreliable"


@pytest.mark.parametrize(
    "passed_nm, passed",
    [
        ([300, 2500], 0.9),
        ([300, 4000, 5000, 5100], [0.9, 0.5, 0.02, 0.02]),
        ([2500, 4500, 5000, 9000], [0.8, 0.2, 0, 0]),
    ],
)
def test_the_t_of_a_pane_that_is_opaque_in_the_infrared_does_not_cut_the_band(passed_nm, passed):
    """A T of 0.02 at the first point, which holds 0.5 % of the power, takes 1e-4 off."""
    pane = emissivity(curve(INFRARED_NM, 0.1), curve(passed_nm, passed, "transmittance"))
    assert (pane.normal, pane.range_nm) == (pytest.approx(0.9, abs=2e-4), (5000, 25000))
    assert "thermal-coverage-low" not in codes(pane)


def test_a_hot_pane_does_not_emit_the_short_waves_that_it_transmits():
    """By the tables, 27.3 % lies below 2.5 µm at 1200 K, 73.8 % below 5 µm, and 99.5 % below 25."""
    passed = curve(np.arange(300, 2501, 50), 0.9, "transmittance")
    pane = emissivity(curve(np.arange(300, 25001, 50), 0.1), passed, temperature_k=1200)
    opaque_from_2_5_um, clear_to_5_um = 0.9 * (0.995 - 0.273), 0.9 * (0.995 - 0.738)
    assert pane.normal_range == pytest.approx((clear_to_5_um, opaque_from_2_5_um), abs=0.01)
    assert pane.verdict == "caution"


# The tables give the shares of a blackbody's power below 2.5 µm and below 25 µm.
@pytest.mark.parametrize(
    "temperature_k, short, measured", [(300, 0, 0.834), (800, 0.0667, 0.986), (1200, 0.2732, 0.995)]
)
def test_a_hot_absorber_emits_in_the_short_waves(temperature_k, short, measured):
    grid_nm = np.arange(305, 25001, 10)
    absorber = curve(grid_nm, np.where(grid_nm < 2500, 0.05, 0.95))
    result = emissivity(absorber, temperature_k=temperature_k)
    assert result.normal == pytest.approx(0.05 + 0.9 * short / measured, abs=5e-4)
    assert result.verdict == "sound"


def test_the_band_is_the_standard_one_at_300_k_and_has_no_step_above():
    grid_nm = np.arange(305, 25001, 10)
    absorber = curve(grid_nm, np.where(grid_nm < 5000, 0.05, 0.95))
    at_300, just_above = (emissivity(absorber, temperature_k=each) for each in (300, 300.1))
    assert at_300.range_nm[0] == 5000
    assert just_above.normal == pytest.approx(at_300.normal, abs=2e-4)
    # By the tables, the 1.3 % below 5 µm adds 0.014 to it.
    assert "short-waves-matter" in codes(at_300)
    assert holds(at_300.normal_range, 0.05 + 0.9 * 0.0129)


def test_the_parts_of_the_reflected_light_are_added_and_the_diffuse_one_alone_is_no_total():
    specular = curve(INFRARED_NM, 0.72, collection="specular")
    diffuse = curve(INFRARED_NM, 0.18, collection="diffuse")
    (total,) = emissivities([specular, diffuse])
    assert (total.normal, total.verdict) == (pytest.approx(0.1), "sound")
    assert holds(total.hemispherical_range, 0.1)  # That of a matt surface.
    assert emissivities([specular])[0].verdict == "sound"
    assert "reflectance-is-partial" in codes(emissivity(diffuse))


@pytest.mark.parametrize("quantity", ["emissivity", "absorptance"])
def test_an_emissivity_is_weighted_as_it_is_and_no_t_comes_off_it(quantity):
    traces = [curve(INFRARED_NM, 0.3, quantity), curve(INFRARED_NM, 0.5, "transmittance")]
    (listed,) = emissivities(traces)
    for result in (listed, emissivity(*traces)):
        assert result.normal == pytest.approx(0.3)
        assert "trace-left-out" in codes(result)


def test_a_face_with_both_r_and_absorptance_gets_one_right_result():
    reflected, absorbed = curve(INFRARED_NM, 0.2), curve(INFRARED_NM, 0.3, "absorptance")
    passed = curve(INFRARED_NM, 0.5, "transmittance")
    for traces in ([reflected, absorbed], [absorbed, passed, reflected]):
        assert [each.normal for each in emissivities(traces)] == pytest.approx([0.3])


def test_a_t_at_another_angle_is_not_subtracted_and_not_ignored():
    traces = [
        curve(INFRARED_NM, 0.2, angle_deg=8),
        curve(INFRARED_NM, 0.5, "transmittance", angle_deg=60),
    ]
    (result,) = emissivities(traces)
    assert "transmittance-unclaimed" in codes(result)


@pytest.mark.parametrize("quantity", ["absorbance", "reflectance", "emissivity"])
def test_only_a_transmittance_is_taken_as_t(quantity):
    with pytest.raises(InputError, match=quantity):
        emissivity(curve(INFRARED_NM, 0.1), curve(INFRARED_NM, 0.3, quantity))


def test_an_unlabelled_trace_is_offered_both_labels():
    with pytest.raises(InputError, match=r"quantity.*reflectance.*quantity.*emissivity"):
        emissivity(curve(INFRARED_NM, 0.9, "unknown"))


def test_a_gap_is_seen_through_resampling_and_widens_the_range():
    measured_nm = INFRARED_NM[(INFRARED_NM <= 8000) | (INFRARED_NM >= 13000)]
    values = np.where(measured_nm < 20000, 0.9, 0.5)
    filled = curve(INFRARED_NM, np.interp(INFRARED_NM, measured_nm, values))
    as_measured = emissivity(curve(measured_nm, values))
    resampled = emissivity(replace(filled, measured_nm=measured_nm))
    assert "data-gap" in codes(as_measured) & codes(resampled)
    assert resampled.normal_range[1] > emissivity(filled).normal_range[1] + 0.1


def test_sigma_agrees_with_repeated_simulated_measurements():
    rng = np.random.default_rng(3)
    stated = emissivity(
        with_scale_error(curve(INFRARED_NM, 0.6, sigma=0.02), 0.005),
        with_scale_error(curve(INFRARED_NM, 0.2, "transmittance", sigma=0.01), 0.02),
    )
    weights = INFRARED_NM**-5.0 / np.expm1(1.438777e7 / (300 * INFRARED_NM))
    weights[[0, -1]] /= 2
    shape = (10_000, len(INFRARED_NM))
    noise = np.average(rng.normal(0, 0.02, shape) + rng.normal(0, 0.01, shape), 1, weights)
    assert stated.sigma_noise == pytest.approx(noise.std(), rel=0.02)
    assert stated.sigma_scale == pytest.approx(np.hypot(0.6 * 0.005, 0.2 * 0.02))
    assert stated.sigma == pytest.approx(np.hypot(noise.std(), 0.005), rel=0.02)
    assert stated.to_dict()["budget"] == stated.budget.to_list()
    assert "budget" not in stated.to_frame()


def test_noise_alone_is_not_passed_off_as_the_uncertainty():
    result = emissivity(curve(INFRARED_NM, 0.9, sigma=0.002))
    assert result.sigma_scale is None
    assert "scale-error-unknown" in codes(result)
    assert emissivity(curve(INFRARED_NM, 0.9)).sigma is None
