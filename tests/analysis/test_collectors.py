"""Published figures are from Rostami 2019, chapter 5, and MIT OpenCourseWare 2.997 (2009), lecture 9."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from labkit.analysis.collectors import (
    NO_COVER,
    Dish,
    FlatPlate,
    Site,
    Tube,
    annual_performance,
    compare_covers,
    concentration_limits,
    hot_water_area_m2,
    measured_cover,
    model_cover,
)
from labkit.analysis.collectors.annual import incidence_deg
from labkit.analysis.design import Conditions, heat_mirror
from labkit.analysis.materials import Constant
from labkit.errors import InputError

from support import curve, mentions, thesis

SIGMA = 5.670374419e-8


@pytest.mark.parametrize(
    ("receiver_k", "concentration", "centers_nm", "published_w"),
    [
        (500, 6, [5800], 380),
        (500, 6, [6600, 9200], 425),
        (500, 6, [5800, 7800, 10500], 450),
        (1000, 40, [3240], 1202),
        (1000, 40, [3500, 4800], 2010),
        (1000, 40, [2900, 4000, 5600], 2418),
        (1500, 200, [2160], 7530),
        (1500, 200, [2400, 3700], 11480),
        (1500, 200, [1930, 3000, 4800], 12650),
    ],
)
def test_the_nine_published_dish_powers(receiver_k, concentration, centers_nm, published_w):
    study = compare_covers(
        [model_cover(heat_mirror(centers_nm), thesis(50_000))],
        concentrations=[concentration],
        receivers_k=[receiver_k],
        dish=Dish(irradiance_w_m2=2012),
    )
    assert study.results[0]["power_w"] == pytest.approx(published_w, rel=0.02)
    assert mentions(study.warnings, "more than the sun gives")


def grey_cover():
    nm = np.geomspace(300, 100_000, 400)
    return measured_cover(
        [curve(nm, 0.8, "transmittance"), curve(nm, 0.15)], Conditions(thermal="normal")
    )


def test_a_cover_and_none_give_the_same_heat_at_the_break_even_concentration():
    cover, dish = grey_cover(), Dish()
    limit = dish.break_even_concentration(cover, 900)
    below, at, above = compare_covers(
        [cover], concentrations=[limit / 2, limit, limit * 2], receivers_k=[900]
    ).results
    assert below["gain_w"] > 0 > above["gain_w"]
    assert at["gain_w"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("cover", "passed", "emitted"), [(lambda: NO_COVER, 1, 1), (grey_cover, 0.8, 0.85)]
)
def test_stagnation_without_convection_has_a_closed_form(cover, passed, emitted):
    expected_k = (900 * 0.9 * passed * 50 / (emitted * SIGMA) + 300**4) ** 0.25
    assert Dish(convection_w_m2k=0).stagnation_k(cover(), 50) == pytest.approx(expected_k, abs=0.01)


def test_a_cover_measured_only_in_the_solar_band_is_refused():
    nm = np.arange(300, 2501, 10)
    cover = measured_cover([curve(nm, 0.8, "transmittance"), curve(nm, 0.15)])
    with pytest.raises(InputError, match="2 to 25 µm"):
        cover.thermal_reflectance(500)


def test_the_lectures_figures():
    assert FlatPlate().loss_coefficient_w_m2k == pytest.approx(5.04, abs=0.005)
    water = {"mass_kg": 320, "cold_c": 15, "hot_c": 60, "sun_hours": 5.5, "irradiance_w_m2": 1000}
    assert hot_water_area_m2(**water, efficiency=0.6) == pytest.approx(5.07, abs=0.005)
    limits = concentration_limits()
    assert (limits["ideal_3d"], limits["imaging_3d"]) == pytest.approx((46_164, 11_541), abs=1)
    assert (limits["ideal_2d"], limits["imaging_2d"]) == pytest.approx((214.9, 107.4), abs=0.05)
    year = annual_performance(Site(latitude_deg=34.9), np.ones_like, collector_efficiency=0.503)
    assert year.efficiencies[0] == pytest.approx(0.076, abs=0.0005)


def test_the_lectures_fresnel_figures():
    brewster, gold = (
        heat_mirror([], substrate=material).solve(1000, angle_deg=angle_deg)
        for material, angle_deg in ((Constant(4), 75.96), (Constant(10.8, 51.6), 0))
    )
    assert brewster.reflectance_p[0, 0] < 1e-7
    assert gold.reflectance[0, 0] == pytest.approx(0.9846, abs=5e-5)


def test_tube_and_plate_follow_the_lectures_equations_worked_by_hand():
    optics = {"absorptance": 0.9, "transmittance": 0.9, "emissivity": 0.1}
    tube = Tube(inner_diameter_mm=40, outer_diameter_mm=50, **optics)
    # σ(400⁴ − 300⁴) = 992.3 W/m².
    assert tube.efficiency(400) == pytest.approx(0.8 * (0.81 - np.pi * 0.09923), abs=1e-4)
    assert FlatPlate(**optics).efficiency(400) == pytest.approx(0.81 - 0.5043 - 0.09923, abs=1e-4)
    assert tube.stagnation_k == pytest.approx(
        (810 / (np.pi * 0.1 * SIGMA) + 300**4) ** 0.25, abs=0.01
    )


@pytest.mark.parametrize(("tilt_deg", "azimuth_deg"), [(0, 180), (0, 90), (25, 180), (40, 20)])
def test_incidence_angles_match_pvlibs_own(tilt_deg, azimuth_deg):
    sun = Site(latitude_deg=-23, longitude_deg=140).sun().iloc[::97]
    zenith, azimuth = sun["apparent_zenith"], sun["azimuth"]
    fixed = pvlib.irradiance.aoi(tilt_deg, azimuth_deg, zenith, azimuth).clip(upper=90)
    tracked = pvlib.tracking.singleaxis(
        zenith, azimuth, tilt_deg, azimuth_deg, max_angle=180, backtrack=False
    )["aoi"]
    assert incidence_deg(sun, "fixed", tilt_deg, azimuth_deg) == pytest.approx(
        fixed.to_numpy(), abs=1e-5
    )
    assert incidence_deg(sun, "one-axis", tilt_deg, azimuth_deg) == pytest.approx(
        tracked.to_numpy(), abs=1e-5
    )


def test_a_polar_axis_loses_only_the_cosine_of_the_declination():
    """On the equator days are equal, so steady sunshine gives the year's mean of cos δ, about J₀(23.44°) = 0.959."""
    steady = pd.Series(800.0, pd.date_range("2023-01-01 00:30", periods=8760, freq="h", tz="UTC"))
    year = annual_performance(Site(latitude_deg=0, dni_w_m2=steady), np.ones_like, mount="one-axis")
    assert year.cosine_factor == pytest.approx(0.959, abs=0.002)
    assert year.dni_kwh_m2 == pytest.approx(0.8 * 4380, rel=0.01)


def test_two_axes_keep_normal_incidence_and_dirt_costs_more_at_a_slant():
    site = Site(latitude_deg=35, longitude_deg=-117)
    dish, fixed = (
        annual_performance(
            site, lambda angles: np.full_like(angles, 0.94), mount=mount, cleanliness=0.9
        )
        for mount in ("two-axis", "fixed")
    )
    assert (dish.cosine_factor, dish.soiled_reflectance) == pytest.approx((1, 0.94 * 0.9))
    assert fixed.soiled_reflectance < dish.soiled_reflectance - 0.01
