"""Right answers: Lee et al. 2010, the coupon in soiling.md, and the angle models' closed forms."""

import numpy as np
import pytest

from labkit import load_spectra
from labkit.analysis.soiling import soiling_loss
from labkit.errors import InputError

from support import curve, mentions, shared

GRID_NM = np.arange(320, 2501, 10)


def flat(value, **geometry):
    return curve(GRID_NM, value, **geometry)


@pytest.mark.parametrize(
    "specular, hemispherical, share", [(0.251, 0.041, 0.837), (0.289, 0.064, 0.779)]
)
def test_lee_s_loss_pairs(specular, hemispherical, share):
    result = soiling_loss(
        flat(0.9), flat(0.9 * (1 - specular)), flat(0.93), flat(0.93 * (1 - hemispherical))
    )
    assert result.share.value == pytest.approx(share, abs=5e-4)


def test_montecchi_s_coupon():
    sphere_clean, sphere_soiled, *near_specular = load_spectra(shared("mirrors/soiled_coupon.txt"))
    result = soiling_loss(near_specular[0::2], near_specular[1::2], sphere_clean, sphere_soiled)
    assert [pair.angle_deg for pair in result.pairs] == [15, 30, 60, 8]
    assert [pair.cleanliness for pair in result.pairs] == pytest.approx(
        [0.8701, 0.8649, 0.8199, 0.9932], abs=1e-3
    )
    assert result.share.value == pytest.approx(0.947, abs=1e-3)


def test_all_four_scans_share_one_band():
    short = np.arange(380, 951, 10)
    dark_infrared = np.where(GRID_NM > 1000, 0.1, 0.9)
    result = soiling_loss(curve(short, 0.9), curve(short, 0.72), flat(0.9), flat(dark_infrared))
    assert (result.range_nm, result.share.value) == ((380, 950), pytest.approx(1))


def test_a_loss_within_the_noise_has_no_share():
    result = soiling_loss(flat(0.9), flat(0.899), flat(0.9), flat(0.9))
    assert result.share.value is None and "noise" in result.share.reason


def test_uncertainty_matches_a_monte_carlo_spread():
    random = np.random.default_rng(0)
    runs = [
        soiling_loss(
            *(
                flat(random.normal(each, 0.01, len(GRID_NM)), sigma=0.01)
                for each in (0.9, 0.7, 0.9, 0.85)
            ),
            repeatability=0,
        )
        for _ in range(300)
    ]
    assert np.std([each.specular[0].loss for each in runs]) == pytest.approx(
        runs[0].specular[0].sigma, rel=0.1
    )
    assert np.std([each.share.value for each in runs]) == pytest.approx(
        runs[0].share.sigma, rel=0.1
    )


def test_differing_geometries_warn_and_differing_quantities_are_refused():
    assert mentions(
        soiling_loss(flat(0.9, angle_deg=8), flat(0.8, angle_deg=30)).warnings, "geometries differ"
    )
    with pytest.raises(InputError, match="one kind"):
        soiling_loss(flat(0.9), curve(GRID_NM, 0.8, "transmittance"))


@pytest.mark.parametrize(
    "name, law",
    [
        ("second-surface shadow", lambda t: 1 - 0.05 * 2 / np.cos(t)),
        ("first-surface shadow", lambda t: 1 - 0.05 * (1 + np.sin(t)) / np.cos(t)),
        ("Heimsath 2016", lambda t: (1 - 0.06 / np.cos(t)) ** 2),
        ("Heimsath and Nitz 2019", lambda t: 0.88 ** (1 / np.cos(t) ** 0.5)),
    ],
)
def test_each_angle_model_is_recognised_and_predicts(name, law):
    angles = [60, 8, 30, 45]
    soiled = [flat(0.9 * law(np.radians(each)), angle_deg=each) for each in angles]
    result = soiling_loss(
        [flat(0.9, angle_deg=each) for each in sorted(angles)], soiled, field_angles_deg=[70]
    )
    assert result.angle_models[0].name == name
    assert result.predictions[0]["cleanliness"] == pytest.approx(law(np.radians(70)), abs=1e-5)
    assert result.predictions[0]["extrapolated"]
