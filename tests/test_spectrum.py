import numpy as np
import pytest

from labkit.errors import InputError, RangeError
from labkit.spectrum import wavelength_grid

from support import curve


def test_rows_are_sorted_and_kept_whole():
    spectrum = curve([600, 500, 500, 400], [1.4, 0.2, 0.4, -0.1])
    assert spectrum.wavelength_nm.tolist() == [400, 500, 500, 600]
    assert spectrum.values.tolist() == [-0.1, 0.2, 0.4, 1.4]
    with pytest.raises(ValueError, match="read-only"):
        spectrum.values[0] = 0


def test_repeats_average_with_the_error_of_a_mean():
    merged = curve([500, 500, 600], [0.2, 0.4, 0.5], sigma=0.02).distinct()
    assert merged.values == pytest.approx([0.3, 0.5])
    assert merged.sigma == pytest.approx([0.02 / np.sqrt(2), 0.02])


def test_interpolation_never_extrapolates():
    spectrum = curve([400, 600], [0.2, 0.4])
    assert spectrum.at(450) == pytest.approx(0.25)
    with pytest.raises(RangeError, match="400-600 nm"):
        spectrum.at([399, 500])


def test_a_grid_includes_both_ends():
    assert wavelength_grid(range_nm=(400, 425), step_nm=10).tolist() == [400, 410, 420, 425]
    assert len(wavelength_grid(range_nm=(400, 400.3), step_nm=0.1)) == 4


@pytest.mark.parametrize(
    "band_nm, step_nm", [((500, 400), 5), ((400, 500), 0), ((0, 5), 1), ((1, 9e9), 1)]
)
def test_a_senseless_grid_is_refused(band_nm, step_nm):
    with pytest.raises(InputError):
        wavelength_grid(range_nm=band_nm, step_nm=step_nm)
