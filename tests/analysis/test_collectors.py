"""Published figures are from Rostami 2019, chapter 5, and MIT OpenCourseWare 2.997, lecture 9."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from labkit import Sample
from labkit.analysis.collectors import (
    NO_COVER,
    Cover,
    Dish,
    FlatPlate,
    Site,
    Tube,
    annual_performance,
    compare_covers,
    concentration_limits,
    hot_water_area_m2,
    low_e_cover,
    measured_cover,
    model_cover,
)
from labkit.analysis.collectors.annual import incidence_deg
from labkit.analysis.collectors.covers import coated_face
from labkit.analysis.collectors.measured import MeasuredEmissivity
from labkit.analysis.collectors.thermal import heating_efficiency, usual_temperatures_k
from labkit.analysis.design import Conditions, heat_mirror
from labkit.analysis.materials import Constant
from labkit.errors import InputError
from labkit.notices import verdict_of
from labkit.reports.collectors import dish_section
from labkit.spectrum import Origin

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
    cover = grey_cover()
    limit = Dish().break_even_concentration(cover, 900)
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
    """Steady sunshine on the equator gives the year's mean of cos δ, about J₀(23.44°) = 0.959."""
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


def test_water_is_heated_at_the_efficiency_of_its_mean_temperature():
    """With no radiation η = ατ − U (T − T₀)/I, and the lecture's plate has U = 5.043 W/m²K."""
    plate = FlatPlate(absorptance=0.9, transmittance=0.9, emissivity=0, ambient_k=293.15)
    found = heating_efficiency(plate, cold_c=20, hot_c=80)
    assert found == pytest.approx(0.81 - 5.043 * 30 / 1000, abs=1e-4)


def test_water_is_not_heated_past_stagnation():
    """This plate stagnates 400/5.043 = 79.3 K above 20 °C, far above the water's mean."""
    plate = FlatPlate(absorptance=0.5, transmittance=0.8, emissivity=0, ambient_k=293.15)
    assert heating_efficiency(plate, cold_c=20, hot_c=99) > 0
    with pytest.raises(InputError, match=r"stagnates below 100 °C\. Lower `hot_c`"):
        heating_efficiency(plate, cold_c=20, hot_c=100)


def test_the_usual_temperatures_rise_in_sixths_of_the_way_to_stagnation():
    """The tube stagnates where π ε σ (T⁴ − T₀⁴) = ατ I, which is made to be at 540 K."""
    emissivity = 1000 / (np.pi * SIGMA * (540**4 - 300**4))
    tube = Tube(absorptance=1, transmittance=1, emissivity=emissivity)
    assert usual_temperatures_k(tube) == [300, 340, 380, 420, 460, 500]
    never_stagnates = Tube(emissivity=0)
    assert usual_temperatures_k(never_stagnates) == [300, 350, 400, 450, 500, 550]


def codes(notices):
    return {notice.code for notice in notices}


def from_file(spectrum, source, *, sample="pane", coated_side=None, scan_id=None):
    return replace(
        spectrum,
        origin=Origin(source=source, scan_id=scan_id),
        sample=Sample(name=sample, coated_side=coated_side),
    )


def low_e_face(start_nm=5000, end_nm=25_000, source="ir.csv"):
    spectrum = curve(np.geomspace(start_nm, end_nm, 200), 0.9)
    return from_file(spectrum, source, coated_side="both")


def emissivity_notices(reflectance, temperature_k):
    return MeasuredEmissivity(reflectance, Conditions()).notices_at(temperature_k)


@pytest.mark.parametrize(
    ("band_nm", "temperature_k", "covered", "verdict"),
    [
        ((5000, 25_000), 300, "82%", "sound"),
        ((5000, 50_000), 400, "92%", "caution"),  # 6.7 % lies below 5 µm.
        ((2000, 10_000), 500, "63%", "caution"),
        ((2000, 10_000), 400, "48%", "unreliable"),
    ],
)
def test_a_measured_emissivity_is_judged_by_what_its_band_misses(
    band_nm, temperature_k, covered, verdict
):
    """The shares are differences of tabulated blackbody fractions."""
    (notice,) = emissivity_notices(low_e_face(*band_nm), temperature_k)
    assert f"covers {covered}" in notice
    assert verdict_of([notice]) == verdict


def test_the_name_of_a_file_hides_none_of_its_warnings():
    oblique = curve(np.geomspace(2000, 10_000, 200), 0.9, angle_deg=60)
    plain = emissivity_notices(from_file(oblique, "x.csv"), 500)
    awkward = emissivity_notices(from_file(oblique, "opaque-x.csv"), 500)
    assert mentions(awkward, "not near the normal")
    assert [notice.code for notice in awkward] == [notice.code for notice in plain]
    assert not mentions(awkward, "taken as opaque")
    assert not mentions(awkward, "--range-nm")


@pytest.mark.parametrize(
    ("front", "back", "verdict"), [(0.9, 0.1, "sound"), (0.1, 0.11, "sound"), (0.1, 0.9, "caution")]
)
def test_the_front_is_a_doubtful_guess_if_the_back_reflects_more(front, back, verdict):
    nm = np.geomspace(300, 25_000, 50)
    faces = [curve(nm, front, side="front"), curve(nm, back, side="back")]
    notices = []
    assert coated_face(faces, notices) is faces[0]
    assert mentions(notices, "is taken as the face")
    assert verdict_of(notices) == verdict


def test_the_bare_face_of_a_coated_pane_is_unreliable():
    front = from_file(curve([5000, 25_000], 0.1, side="front"), "ir.csv", coated_side="back")
    notices = []
    coated_face([front], notices)
    assert (codes(notices), verdict_of(notices)) == ({"bare-face-given"}, "unreliable")


@pytest.mark.parametrize(
    ("sample", "scan_id", "verdict"),
    [("ir", None, "sound"), ("another pane", None, "caution"), ("ir", 7, "caution")],
)
def test_two_files_make_a_cover_but_two_samples_are_doubted(sample, scan_id, verdict):
    solar = curve(np.arange(300, 2501, 20), 0.8, "transmittance")
    cover = measured_cover(
        [
            from_file(solar, "scans/uv.csv", sample="uv"),
            from_file(low_e_face(), "scans/ir.csv", sample=sample, scan_id=scan_id),
        ]
    )
    assert mentions(cover.warnings, "samples differ")
    assert cover.verdict == verdict


def test_each_row_of_a_dish_study_is_judged_at_its_own_temperature():
    """By the tabulated fractions, 5 to 25 µm holds 82, 79 and 45 % at these temperatures."""
    solar = curve(np.arange(300, 2501, 20), 0.8, "transmittance")
    cover = measured_cover([from_file(solar, "ir.csv", coated_side="both"), low_e_face()])
    study = compare_covers([cover], concentrations=[100], receivers_k=[300, 500, 850])
    assert [row["verdict"] for row in study.results] == ["sound", "caution", "unreliable"]
    assert [len(row["notices"]) for row in study.results] == [1, 1, 1]
    assert study.verdict == "unreliable"

    section = dish_section(study)
    heat = section.tables[0]
    assert [row[-1] for row in heat.rows] == ["sound", "caution", "unreliable"]
    assert set(heat.lesser) < set(heat.columns)
    assert mentions(section.findings, "500 K")
    assert not mentions(section.findings, "850 K")


def test_the_default_dish_is_sound_and_only_rows_past_stagnation_say_so():
    """At 500 K convection alone takes 3480 W/m², which two suns cannot give."""
    study = compare_covers([low_e_cover()], concentrations=[2, 50], receivers_k=[500])
    too_weak, strong = ({each["code"] for each in row["notices"]} for row in study.results)
    assert too_weak - strong == {"past-stagnation"}
    assert study.verdict == "sound"
    assert "Verdict" not in dish_section(study).tables[0].columns


def test_a_row_carries_the_doubts_of_its_reference_and_of_the_dish():
    own = Cover("own", 0.9, lambda _: 0.5, lambda _: 0.5, warnings=["Guessed."])
    case = {"concentrations": [50], "receivers_k": [500]}
    (against_own,) = compare_covers([NO_COVER], reference=own, **case).results
    (two_suns,) = compare_covers([NO_COVER], dish=Dish(irradiance_w_m2=2012), **case).results
    assert (against_own["verdict"], two_suns["verdict"]) == ("caution", "unreliable")


@pytest.mark.parametrize(
    ("settings", "verdict"),
    [
        ({"substrate_thickness_mm": 3}, "sound"),
        ({}, "caution"),
        ({"substrate_thickness_mm": 3, "low": Constant(0.8)}, "unreliable"),
    ],
)
def test_a_modelled_cover_needs_a_back_face_and_possible_materials(settings, verdict):
    assert model_cover(heat_mirror([5800], profile="step", **settings)).verdict == verdict


def equator(clock_error_h=0):
    """The sun is up from about 6 to 18 h there, and so is this sunshine if the clock is right."""
    times = pd.date_range("2023-01-01 00:15", periods=2 * 8760, freq="30min", tz="UTC")
    hours = times.hour + times.minute / 60 - clock_error_h
    dni_w_m2 = pd.Series(np.where((hours > 6) & (hours < 18), 800.0, 0.0), times)
    return Site(latitude_deg=0, dni_w_m2=dni_w_m2)


@pytest.mark.parametrize(
    ("clock_error_h", "verdict"), [(0, "sound"), (1, "caution"), (3, "unreliable")]
)
def test_a_year_is_judged_by_the_sunlight_that_falls_at_night(clock_error_h, verdict):
    """Each hour of error puts a twelfth of the sunshine in the dark."""
    assert annual_performance(equator(clock_error_h), np.ones_like).verdict == verdict


def test_a_clear_sky_is_a_caution_and_a_chain_with_no_engine_is_unreliable():
    site = Site(latitude_deg=35)
    assert annual_performance(site, np.ones_like).verdict == "caution"
    assert annual_performance(site, np.ones_like, stages={"piping": 0.9}).verdict == "unreliable"
