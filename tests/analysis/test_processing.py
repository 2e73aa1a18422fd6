"""Right answers are closed forms, or steps put in on purpose."""

import re
from dataclasses import replace

import numpy as np
import pytest

from labkit._codes import KINDS, glass, optics
from labkit.analysis import processing
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Tabulated, gap_warnings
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


@pytest.mark.parametrize("absorbance, verdict", [(-0.0005, "sound"), (-0.02, "caution")])
def test_a_negative_absorbance_is_judged_by_its_size(absorbance, verdict):
    scan = curve([400, 500], [absorbance, 1], "absorbance")
    assert processing.to_transmittance(scan).verdict == verdict


@pytest.mark.parametrize("angle_deg, verdict", [(12, "sound"), (70, "caution")])
def test_joining_scans_of_unlike_angles_is_a_caution(angle_deg, verdict):
    scans = [curve([400, 1000], 0.9, angle_deg=8), curve([1005, 2500], 0.9, angle_deg=angle_deg)]
    assert processing.join(scans).verdict == verdict


def storable_notices(monkeypatch):
    flat = curve(GRID_NM, 0.5)
    spectra = [
        processing.to_transmittance(curve(GRID_NM, -0.1, "absorbance")),
        processing.correct(flat, reference=curve([500, 600, 700], [0, 1, 1])),
        processing.correct(curve(GRID_NM, 0.5, "transmittance"), certificate=flat),
        processing.average([flat, curve(GRID_NM[1:], 0.7, angle_deg=8)]),
        processing.join([flat, curve([1400, 2000], 0.7), curve([3000, 4000], 0.7)]),
        processing.remove_step(flat),
        processing.remove_step(curve(GRID_NM, np.where(GRID_NM > 860, 0.51, 0.5))),
    ]
    noisy_page = LibraryMaterial("silver")
    monkeypatch.setattr(noisy_page, "_listed_k", lambda wavelength_nm: -wavelength_nm)
    opaque = Tabulated("pane", wavelength_nm=GRID_NM, n=1.5, k=1e-4, k_is_lower_bound=True)
    notices = [notice for each in spectra for notice in each.notices]
    # The release's `resample` stored this one.
    notices += gap_warnings("scan", np.array([400.0, 410, 900, 910]), (400, 910))
    for material in (LibraryMaterial("fused-silica"), noisy_page, opaque):
        notices += material.caveats((400, 800))
    return notices


def test_each_stored_text_is_recognised_as_its_own_code_and_no_other(monkeypatch):
    notices = storable_notices(monkeypatch)
    patterns = {code: kind.stored_as for code, kind in KINDS.items() if kind.stored_as}
    for notice in notices:
        assert [code for code in patterns if re.search(patterns[code], notice)] == [notice.code]
    assert {notice.code for notice in notices} == patterns.keys() & (
        optics.KINDS | glass.KINDS
    ).keys()
