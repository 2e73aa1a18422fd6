"""Right answers are closed forms, or steps put in on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from labkit.analysis import processing
from labkit.errors import InputError
from labkit.spectrum import Origin

from support import curve, mentions

GRID_NM = np.arange(400.0, 1500, 5)
SMOOTH = 0.7 + 0.1 * np.sin(GRID_NM / 150)


def test_absorbance_to_transmittance():
    result = processing.to_transmittance(curve([400, 500], [1, 2], "absorbance", sigma=0.01))
    assert result.values == pytest.approx([0.1, 0.01])
    assert result.sigma == pytest.approx([0.0023026, 0.00023026], rel=1e-4)


def test_correction_and_its_uncertainty():
    sample, dark, reference = (curve(GRID_NM, each, sigma=0.01) for each in (0.5, 0.1, 0.9))
    result = processing.correct(
        sample, dark=dark, reference=reference, certificate=curve([500, 1000], 0.96)
    )
    assert result.range_nm == (500, 1000) and mentions(result.warnings, "cut to")
    assert result.values == pytest.approx(0.48)
    assert result.sigma == pytest.approx(0.96 * 0.01 / 0.8 * np.sqrt(1 + 0.25 + 0.25))
    assert sample.values[0] == 0.5 and "corrected" in result.origin.steps[0]
    with pytest.raises(InputError, match="swapped"):
        processing.correct(sample, dark=reference, reference=dark)


def test_the_average_has_the_standard_error_of_its_repeats():
    result = processing.average([curve(GRID_NM, each) for each in (0.49, 0.5, 0.51)])
    assert (result.values[0], result.sigma[0]) == pytest.approx((0.5, 0.01 / np.sqrt(3)))


def test_resampling_stays_inside_the_data():
    result = processing.resample(curve([403, 498], [0.403, 0.498]), step_nm=25)
    assert (result.wavelength_nm.tolist(), result.values) == (
        [425, 450, 475],
        pytest.approx([0.425, 0.45, 0.475]),
    )


def test_joining_cuts_mid_overlap_and_reports_a_mismatch_or_a_gap():
    near, far = curve(np.arange(300, 2501, 100), 0.8), curve(np.arange(2100, 9001, 100), 0.85)
    joined = processing.join([far, near])
    assert joined.at([2300, 2400]).tolist() == [0.8, 0.85] and len(joined) == 88
    assert mentions(joined.warnings, "+0.050")
    assert mentions(processing.join([near, far.between((5000, 9000))]).warnings, "2500-5000 nm")


@pytest.mark.parametrize("change_nm, scale", [(860.8, 1.02), (803, 0.985)])
def test_a_detector_step_is_found_and_removed(change_nm, scale):
    noise = np.random.default_rng(0).normal(0, 3e-4, len(GRID_NM))
    stepped = curve(GRID_NM, SMOOTH * np.where(change_nm < GRID_NM, scale, 1) + noise)
    assert processing.find_step(stepped).wavelength_nm == pytest.approx(change_nm, abs=2.5)
    assert processing.remove_step(stepped).values == pytest.approx(SMOOTH, abs=0.002)


@pytest.mark.parametrize(
    "values", [SMOOTH, 0.5 + 0.2 * np.sin(GRID_NM / 12), 0.9 / (1 + np.exp((850 - GRID_NM) / 10))]
)
def test_fringes_and_filter_edges_are_no_steps(values):
    assert processing.find_step(curve(GRID_NM, values)) is None


def test_the_file_says_where_to_look():
    stepped = curve(GRID_NM, SMOOTH + 0.01 * (GRID_NM > 1300), "absorbance")
    assert processing.find_step(stepped) is None
    assert processing.remove_step(
        replace(stepped, origin=Origin(metadata={"detector_change_nm": [1301]}))
    ).values == pytest.approx(SMOOTH, abs=1e-5)
