"""Right answers are the GUM's closed forms, and the coverage of simulated measurements."""

from dataclasses import replace

import numpy as np
import pytest

from labkit import Store, read_spectra
from labkit.analysis import processing
from labkit.analysis.soiling import soiling_loss
from labkit.analysis.weighting import WeightingTable, solar_weighted
from labkit.formats.export import write_spectra

from support import curve

GRID_NM = np.arange(300.0, 2501, 20)
BAND_NM = (300, 2500)
# A flat source gives each inner point the weight 1/110, and each end half of that.
FLAT = WeightingTable("flat", wavelength_nm=GRID_NM, irradiance=np.ones(len(GRID_NM)))
ROOT_SUM_OF_SQUARED_WEIGHTS = np.sqrt(109 + 2 / 4) / 110
CERTIFICATE = curve([250, 2600], 0.99, sigma=0.005)
OTHER_CERTIFICATE = curve([250, 2600], 0.98, sigma=0.005)


def flat_mean(spectrum):
    return solar_weighted(spectrum, weighting=FLAT, range_nm=BAND_NM)


def certified(value, certificate=CERTIFICATE, grid_nm=GRID_NM):
    return processing.correct(curve(grid_nm, value, sigma=0.002), certificate=certificate)


def test_noise_averages_over_the_points_and_the_certificate_does_not():
    result = flat_mean(certified(0.9))
    assert result.sigma_noise == pytest.approx(0.99 * 0.002 * ROOT_SUM_OF_SQUARED_WEIGHTS)
    assert result.sigma_scale == pytest.approx(0.9 * 0.005)
    assert result.sigma == pytest.approx(np.hypot(result.sigma_noise, result.sigma_scale))
    assert certified(0.9).sigma == pytest.approx(np.hypot(0.99 * 0.002, 0.9 * 0.005))


def test_repeats_shrink_the_noise_and_only_independent_certificates():
    one = flat_mean(certified(0.9))
    four = flat_mean(processing.average([certified(0.9) for _ in range(4)]))
    assert (four.sigma_noise, four.sigma_scale) == pytest.approx(
        (one.sigma_noise / 2, one.sigma_scale)
    )
    two_standards = processing.average(
        [certified(0.9 / 0.99), certified(0.9 / 0.98, OTHER_CERTIFICATE)]
    )
    assert flat_mean(two_standards).sigma_scale == pytest.approx(
        np.hypot(0.9 / 0.99, 0.9 / 0.98) * 0.005 / 2
    )


def test_the_noise_of_one_reference_is_not_averaged_away_by_repeats():
    reference = curve(GRID_NM, 1.0, sigma=0.01)
    repeats = [processing.correct(curve(GRID_NM, 0.5, sigma=0), reference=reference)] * 9
    assert flat_mean(processing.average(repeats)).sigma_noise == pytest.approx(
        0.5 * 0.01 * ROOT_SUM_OF_SQUARED_WEIGHTS
    )


def test_repeats_that_differ_in_level_have_the_standard_error_of_their_levels():
    mean = processing.average([curve(GRID_NM, level) for level in (0.89, 0.9, 0.91)])
    assert flat_mean(mean).sigma_noise == pytest.approx(0.01 / np.sqrt(3))
    assert flat_mean(mean).sigma_scale is None


@pytest.mark.parametrize("step_nm", [1, 2.5, 10])
def test_resampling_adds_no_information(step_nm):
    fine = processing.resample(certified(0.9), step_nm=step_nm)
    again = processing.resample(fine, step_nm=0.5)
    expected = flat_mean(certified(0.9))
    for found in (flat_mean(fine), flat_mean(again)):
        assert found.sigma_noise == pytest.approx(expected.sigma_noise)
        assert found.sigma_scale == pytest.approx(expected.sigma_scale)


def test_each_joined_band_keeps_its_own_error_of_scale():
    short_nm, long_nm = GRID_NM[GRID_NM <= 1400], GRID_NM[GRID_NM >= 1400]
    short = certified(0.9, grid_nm=short_nm)
    joined = processing.join([short, certified(0.9, OTHER_CERTIFICATE, long_nm)])
    assert flat_mean(joined).sigma_scale == pytest.approx(0.9 * 0.005 / np.sqrt(2), rel=1e-3)

    half_known = processing.join([short, curve(long_nm, 0.89, sigma=0.002)])
    assert flat_mean(half_known).sigma_scale is None
    known_half = solar_weighted(half_known, weighting=FLAT, range_nm=(300, 1300))
    assert known_half.sigma_scale == pytest.approx(0.9 * 0.005)


def test_an_unknown_scale_is_said_and_noise_is_not_passed_off_as_sigma():
    result = flat_mean(curve(GRID_NM, 0.9, sigma=0.002))
    assert (result.sigma_scale, result.verdict) == (None, "sound")
    assert [each.code for each in result.notices] == ["scale-error-unknown"]
    assert "±" not in repr(result)
    assert flat_mean(curve(GRID_NM, 0.9)).sigma is None


def test_a_scale_error_that_two_scans_share_cancels_in_their_ratio():
    def loss(soiled_certificate):
        soiled = certified(0.8 / soiled_certificate.values[0], soiled_certificate)
        return soiling_loss(certified(0.9 / 0.99), soiled).specular[0]

    assert loss(CERTIFICATE).budget.scale == pytest.approx(0, abs=1e-12)
    apart = loss(OTHER_CERTIFICATE)
    assert apart.budget.scale == pytest.approx(8 / 9 * np.hypot(0.005 / 0.99, 0.005 / 0.98))
    assert apart.sigma == pytest.approx(np.hypot(apart.budget.scale, apart.budget.noise))

    sample, reference = (processing.with_scale_error(curve(GRID_NM, y), 0.01) for y in (0.5, 0.9))
    assert processing.correct(sample, reference=reference).shared_errors == ()


def through_the_store(spectrum):
    store = Store("lab.db")
    return store.load(store.add([spectrum])[0].id)


def through(name, **layout):
    def exported(spectrum):
        write_spectra(name, [spectrum, curve(GRID_NM, 0.1, name="other")], **layout)
        return read_spectra(name)[0]

    return exported


@pytest.mark.parametrize(
    "kept",
    [
        through_the_store,
        through("a.csv"),
        through("a.csv", percent=True),
        through("a.xlsx"),
        through("a.json"),
    ],
)
def test_both_parts_survive_the_store_and_every_export(kept):
    fine_nm = np.arange(300.0, 2501)  # Its errors fill several cells of a spreadsheet.
    certificate = curve(fine_nm, 0.99 - 1e-5 * np.sqrt(fine_nm), sigma=0.005)
    reference = curve(GRID_NM, 0.98, sigma=0.001)
    sample = curve(GRID_NM, 0.9, sigma=0.002, name="R (%)")
    made = processing.correct(sample, reference=reference, certificate=certificate)
    made = processing.resample(made, step_nm=5)
    back = kept(made)
    assert flat_mean(back).budget.to_list() == [
        line | {"sigma": pytest.approx(line["sigma"])} for line in flat_mean(made).budget.to_list()
    ]
    # The certificate is still known as the same one.
    assert soiling_loss(made, back).specular[0].budget.scale == pytest.approx(0, abs=1e-12)


TRUTH = 0.93 - 0.6 * np.exp(-(GRID_NM - 300) / 40)


def simulated_measurement(rng, *, noise, certificate_sigma, repeats, states_noise):
    """A mirror against a standard that is truly off its certificate by one draw of its sigma."""
    standard = 0.99 + rng.normal(0, certificate_sigma)
    certificate = curve([250, 2600], 0.99, sigma=certificate_sigma)
    scans = []
    for _ in range(repeats):
        values = TRUTH / standard + rng.normal(0, noise, len(GRID_NM))
        scan = curve(GRID_NM, values, sigma=noise if states_noise else None)
        scans.append(processing.correct(scan, certificate=certificate))
    return processing.average(scans) if repeats > 1 else scans[0]


@pytest.mark.parametrize(
    "noise, certificate_sigma, repeats, states_noise",
    [(0.002, 0.005, 3, False), (0.02, 0.001, 1, False), (0.02, 0.0005, 3, True)],
)
def test_two_sigma_covers_the_truth_95_times_in_100(
    noise, certificate_sigma, repeats, states_noise
):
    rng = np.random.default_rng(13)
    truth = solar_weighted(curve(GRID_NM, TRUTH)).value
    covered = 0
    for _ in range(1000):
        measured = simulated_measurement(
            rng,
            noise=noise,
            certificate_sigma=certificate_sigma,
            repeats=repeats,
            states_noise=states_noise,
        )
        result = solar_weighted(measured)
        covered += abs(result.value - truth) <= 2 * result.sigma
    assert 920 <= covered <= 980


def test_a_spectrum_may_still_be_replaced_with_other_points():
    thinned = replace(
        certified(0.9), wavelength_nm=[300, 2500], values=[0.5, 0.5], sigma=[0.01, 0.01]
    )
    assert flat_mean(thinned).sigma_scale == pytest.approx(0.5 * 0.005 / 0.99)
