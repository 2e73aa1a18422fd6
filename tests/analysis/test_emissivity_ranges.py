"""The stated ranges must hold the true emissivity of simulated surfaces."""

import numpy as np
import pytest
import tmm
from surfaces import GRID_NM, KINDS, library, planck_mean, random_surface, stack

from labkit.analysis.emissivity import emissivity

from support import curve

SCANS = [(300, (5000, 25_000)), (450, (2500, 16_000)), (673, (700, 25_000))]


def measured(sample, temperature_k, band_nm, **options):
    kept = (band_nm[0] - 1 < GRID_NM) & (band_nm[1] + 1 > GRID_NM)
    reflectance = curve(GRID_NM[kept], sample.reflected[kept])
    transmittance = curve(GRID_NM[kept], sample.transmitted[kept], "transmittance")
    return emissivity(reflectance, transmittance, temperature_k=temperature_k, **options)


def outside(limits, value):
    return max(limits[0] - value, value - limits[1], 0)


def test_the_simulation_agrees_with_tmm_in_a_berreman_mode():
    silica, aluminium = library("main/SiO2/Franta"), library("main/Al/Rakic")
    at = np.searchsorted(GRID_NM, 8100)
    indices = [1, np.sqrt(silica[at]), np.sqrt(aluminium[at])]
    angles = np.linspace(0, np.pi / 2 - 1e-6, 300)
    reflected = np.array(
        [tmm.unpolarized_RT(indices, [np.inf, 300, np.inf], a, GRID_NM[at])["R"] for a in angles]
    )
    surface = stack([(silica, 300)], aluminium)
    assert surface.reflected[at] == pytest.approx(reflected[0])
    assert surface.hemispherical[at] == pytest.approx(
        np.trapezoid((1 - reflected) * np.sin(2 * angles), angles), abs=1e-4
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_ranges_hold_the_truth(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    misses, widths = [], []
    for _ in range(16):
        surface = random_surface(kind, rng)
        for temperature_k, band_nm in SCANS:
            found = measured(surface, temperature_k, band_nm)
            normal = planck_mean(1 - surface.reflected - surface.transmitted, temperature_k)
            misses.append(outside(found.normal_range, normal))
            for over_nm in ((0, np.inf), found.range_nm):
                truth = planck_mean(surface.hemispherical, temperature_k, over_nm)
                misses.append(outside(found.hemispherical_range, truth))
        widths.append(np.ptp(found.hemispherical_range))
    assert np.mean(np.array(misses) == 0) >= 0.97
    assert max(misses) < 0.01
    # A range that is always wide would hold the truth too.
    assert np.median(widths) < (0.16 if kind in ("polar crystal", "paint") else 0.08)


@pytest.mark.parametrize("kind", KINDS)
def test_the_usual_scan_is_wide_enough_at_300_k(kind):
    rng = np.random.default_rng(8)
    for _ in range(6):
        found = measured(random_surface(kind, rng), *SCANS[0])
        doubts = {notice.code for notice in found.notices if notice.level != "info"}
        assert doubts <= {"doubtful-conductor", "doubtful-dielectric"}
        if kind in ("bare metal", "glass", "free film"):
            assert not doubts


def test_a_surface_that_is_stated_to_be_a_bare_conductor_has_a_narrow_range():
    rng = np.random.default_rng(9)
    for _ in range(10):
        metal = random_surface("bare metal", rng)
        found = measured(metal, 673, (700, 50_000), surface="conductor")
        assert outside(found.hemispherical_range, planck_mean(metal.hemispherical, 673)) == 0
        assert np.ptp(found.hemispherical_range) < 0.035
