"""Published figures are from Rostami 2019 (MASc thesis, York University), chapters 3 and 4."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import tmm
from scipy import integrate

from labkit import LabkitError, load_material
from labkit.analysis.design import (
    Conditions,
    QuarterWaveMirror,
    averaging,
    evaluate,
    heat_mirror,
    layer_table,
    optimize,
    sweep,
    with_antireflection,
)
from labkit.analysis.materials import Constant
from labkit.analysis.mixtures import Porous
from labkit.errors import message_of
from labkit.reports.design import sweep_section

from support import mentions, thesis

PROFILES = ("step", "linear", "cubic", "quintic")


def mirror(profile, **settings):
    return heat_mirror([5800], profile=profile, **settings)


@pytest.mark.parametrize(
    ("profile", "solar_t", "thermal_r", "peak", "width_nm"),
    [
        ("step", 76.91, 42.26, 97.97, 2140),
        ("linear", 96.45, 30.11, 90.2, 1550),
        ("cubic", 97.36, 35.03, 94.4, 1770),
        ("quintic", 97.25, 37.22, 95.53, 1870),
    ],
)
def test_published_figures_of_each_profile(profile, solar_t, thermal_r, peak, width_nm):
    found = evaluate(mirror(profile), thesis(10_000))
    assert 100 * found.solar_transmittance == pytest.approx(solar_t, abs=0.05)
    assert 100 * found.thermal_reflectance == pytest.approx(thermal_r, abs=0.05)
    assert 100 * found.peak_reflectance == pytest.approx(peak, abs=0.15)
    assert found.fwhm_nm == pytest.approx(width_nm, rel=0.04)
    assert found.thermal_coverage == pytest.approx(0.63, abs=0.005)
    assert mentions(found.warnings, "holds only 63")


def test_published_peaks_at_50_degrees():
    found = sweep(
        mirror("step"),
        {"polarisation": ["p", "s"], "profile": PROFILES},
        replace(thesis(10_000), angle_deg=50),
    )
    published = [88.48, 69.85, 78.3, 81.22, 99.63, 96.88, 98.48, 98.9]
    assert list(100 * found.to_frame()["peak_reflectance"]) == pytest.approx(published, abs=0.15)


@pytest.mark.parametrize(
    ("settings", "widths_nm"),
    [
        ({"high": Constant(2.5), "low": Constant(1.1)}, [3650, 2760, 3120, 3260]),
        ({"pairs": 20}, [1680, 1180, 1370, 1460]),
    ],
)
def test_published_widths(settings, widths_nm):
    found = [evaluate(mirror(profile, **settings), thesis(10_000)).fwhm_nm for profile in PROFILES]
    assert found == pytest.approx(widths_nm, rel=0.04)


@pytest.mark.parametrize(
    ("centers_nm", "merit"), [([6600, 9200], 1.21), ([5800, 7800, 10500], 1.341)]
)
def test_published_figures_of_merit(centers_nm, merit):
    assert evaluate(heat_mirror(centers_nm), thesis(15_000)).figure_of_merit == pytest.approx(
        merit, abs=0.003
    )


@pytest.mark.parametrize(
    ("profile", "solar_t", "thermal_r"),
    [
        ("step", 76.32, 29.67),
        ("linear", 96.42, 21.45),
        ("cubic", 97.30, 24.63),
        ("quintic", 97.21, 26.06),
    ],
)
def test_a_converged_grid_and_a_whole_band_match_the_separate_calculation(
    profile, solar_t, thermal_r
):
    found = evaluate(
        mirror(profile), replace(thesis(10_000), step_nm=None, thermal_range_nm=(10, 50_000))
    )
    assert 100 * found.solar_transmittance == pytest.approx(solar_t, abs=0.02)
    assert 100 * found.thermal_reflectance == pytest.approx(thermal_r, abs=0.02)


def test_the_defaults_are_the_honest_ones():
    """The separate calculation gives 56.5 % over the hemisphere, and 60.3 % at the normal."""
    found = evaluate(heat_mirror([5800, 7800, 10500]))
    assert found.thermal_reflectance == pytest.approx(0.565, abs=0.001)
    assert (found.range_nm, "G173 direct" in found.spectrum) == ((320, 2500), True)
    assert found.thermal_coverage >= 0.99


def test_a_bare_surface_matches_fresnel_integrated_by_quadrature():
    def reflected(angle):
        return tmm.unpolarized_RT([1, 1.52], [np.inf, np.inf], angle, 1000)["R"] * np.sin(2 * angle)

    found = evaluate(heat_mirror([]))
    assert found.solar_transmittance == pytest.approx(1 - (0.52 / 2.52) ** 2, abs=1e-9)
    assert found.thermal_reflectance == pytest.approx(
        integrate.quad(reflected, 0, np.pi / 2)[0], abs=1e-5
    )


def test_a_step_mirror_peaks_as_the_closed_form_says():
    admittance = (2.0 / 1.3) ** 10 * 2.0**2 / 1.52
    found = evaluate(mirror("step"))
    assert found.peak_reflectance == pytest.approx(
        ((1 - admittance) / (1 + admittance)) ** 2, abs=1e-6
    )
    assert found.peak_nm == pytest.approx(5800, rel=0.001)


def test_real_materials_absorb_and_the_report_says_so():
    model = mirror(
        "quintic",
        high=load_material("TiO2"),
        low=Porous(material=load_material("silica"), porosity=0.3),
        substrate=load_material("low-iron-glass"),
        substrate_thickness_mm=3,
        steps=5,
    )
    found = evaluate(model)
    # Millimetres of glass are opaque past 5 µm, where most of the radiation is.
    assert found.thermal_transmittance < 0.05 < 0.5 < found.thermal_absorptance
    assert mentions(found.warnings, "absorbs")
    assert mentions(found.warnings, "Rubin's soda-lime")


def test_a_quarter_wave_of_root_n_reflects_nothing_and_a_ramp_is_broader():
    bare = heat_mirror([], substrate_thickness_mm=3)
    single, ramp = (
        with_antireflection(bare, profile=each, center_nm=600) for each in ("single", "quintic")
    )
    assert single.solve(600).reflectance[0, 0] == pytest.approx(0, abs=1e-12)
    assert evaluate(ramp).solar_transmittance > evaluate(single).solar_transmittance > 0.97


def test_the_layer_table_is_the_same_coating_to_the_tmm_package():
    model = heat_mirror([3000, 4500], grading=[0.3, 0.5], pairs=2, steps=4)
    rows = layer_table(model, wavelength_nm=550)[::-1]
    assert all(above["n"] != below["n"] for above, below in pairwise(rows))
    index = [1, *(row["n"] for row in rows), 1.52]
    thickness_nm = [np.inf, *(row["thickness_nm"] for row in rows), np.inf]
    for nm in (520, 3100, 4400):
        assert model.solve(nm).reflectance[0, 0] == pytest.approx(
            tmm.coh_tmm("s", index, thickness_nm, 0, nm)["R"]
        )


def test_five_pairs_of_twenty_steps_make_251_layers():
    assert len(mirror("quintic").stack(np.array([500.0])).thickness_nm) == 251 + 2


def test_the_optimum_is_seeded_and_beats_a_brute_force_sweep():
    start = heat_mirror([5800], steps=4)
    how = Conditions(thermal="normal")
    best = optimize(start, how, thickness_errors=[0, 0.02, 0.2], seed=3)
    swept = sweep(start, {"center": np.arange(3000, 16_000, 250)}, how).to_frame()
    assert best.objective >= swept["figure_of_merit"].max() - 1e-4
    # The mean need not fall, since errors also widen the stop band; the scatter must grow.
    exact, slight, gross = (each.mean - each.fifth_percentile for each in best.tolerances)
    assert 0 == exact == best.tolerances[0].mean_loss < slight < gross
    assert optimize(start, how, thickness_errors=[], seed=3).model == best.model


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: QuarterWaveMirror(center_nm=-1), "center_nm"),
        (lambda: QuarterWaveMirror(center_nm=5800, grading=0.6), "grading"),
        (lambda: QuarterWaveMirror(center_nm=5800, pairs=10**6), "pairs"),
        (lambda: QuarterWaveMirror(center_nm=5800, steps=10**9), "steps"),
        (lambda: heat_mirror([5800], substrate_thickness_mm=-3), "thickness_mm"),
        (lambda: Conditions(receiver_k=-5), "receiver_k"),
        (lambda: Conditions(receiver_k=float("nan")), "receiver_k"),
        (lambda: sweep(mirror("step"), {"pairs": [2, 2.5]}), "pairs"),
    ],
)
def test_unphysical_input_is_refused_by_name(build, name):
    with pytest.raises(LabkitError, match=name):
        build()


def codes(result):
    return {notice.code for notice in result.notices}


def test_the_default_design_states_its_conventions_and_is_sound():
    found = evaluate(heat_mirror([5800]))
    assert codes(found) == {"lossless-design", "semi-infinite-design"}
    assert found.verdict == "sound"


@pytest.mark.parametrize(
    ("end_nm", "coverage", "verdict"),
    [(40_000, 0.986, "sound"), (16_000, 0.856, "caution"), (10_000, 0.634, "unreliable")],
)
def test_the_verdict_follows_the_power_in_the_thermal_band(end_nm, coverage, verdict):
    """The shares are the tabulated blackbody fractions at λT = 20,000, 8000 and 5000 µm K."""
    found = evaluate(mirror("step"), Conditions(thermal_range_nm=(1000, end_nm)))
    assert found.thermal_coverage == pytest.approx(coverage, abs=0.001)
    assert mentions(found.warnings, "holds only")
    assert found.verdict == verdict


@pytest.mark.parametrize(
    ("settings", "conditions", "code", "verdict"),
    [
        ({"low": Constant(0.8)}, {}, "design-index-below-one", "unreliable"),
        ({"high": Constant(1.2)}, {}, "high-below-low", "caution"),
        ({}, {"thermal": "normal"}, "one-direction-only", "caution"),
        ({}, {"step_nm": 50}, "fixed-grid-step", "caution"),
        ({"low": Constant(1.3, 0.02)}, {}, "cover-absorbs", "sound"),
    ],
)
def test_what_may_flatter_a_design_sets_its_verdict(settings, conditions, code, verdict):
    found = evaluate(mirror("step", **settings), Conditions(**conditions))
    assert code in codes(found)
    assert found.verdict == verdict


def test_a_grid_too_coarse_for_the_fringes_is_a_caution(monkeypatch):
    """Sixty pairs have about a thousand fringes in the solar band, which 300 points must miss."""
    monkeypatch.setattr(averaging, "_MOST_POINTS", 300)
    found = evaluate(mirror("step", pairs=60))
    assert "grid-not-converged" in codes(found)
    assert found.verdict == "caution"


def test_an_optimum_that_is_stopped_by_the_search_is_a_caution():
    """Thermal R is least when its stop band is as far short of the Planck peak as may be."""
    start = mirror("step", pairs=2)
    best = optimize(start, objective=lambda _, thermal_r: -thermal_r, thickness_errors=[])
    assert "optimum-at-edge" in codes(best)
    assert best.verdict == "caution"


def test_a_sweep_judges_each_case_and_names_no_unreliable_one_as_the_best():
    found = sweep(mirror("step"), {"low": [0.8, 1.3]}, Conditions(receiver_k=500))
    impossible, real = found.to_dict()["results"]
    assert impossible["figure_of_merit"] > real["figure_of_merit"]
    assert (impossible["verdict"], real["verdict"]) == ("unreliable", "sound")
    assert "design-index-below-one" in [notice["code"] for notice in impossible["notices"]]
    assert list(found.to_frame()["verdict"]) == ["unreliable", "sound"]

    section = sweep_section(found)
    (table,) = section.tables
    assert mentions(section.findings, "low index = 1.3")
    assert list(table.columns)[-1] == "Verdict"
    assert [row[-1] for row in table.rows] == ["unreliable", "sound"]
    assert set(table.lesser) < set(table.columns)
    assert sweep_section(sweep(mirror("step"), {"low": [0.8]})).findings == []


def test_a_sound_sweep_has_no_column_of_verdicts():
    (table,) = sweep_section(sweep(mirror("step"), {"pairs": [1, 2]})).tables
    assert "Verdict" not in table.columns


@pytest.mark.parametrize(
    ("refused", "flag", "in_python"),
    [
        (lambda: sweep(mirror("step"), {}), "--vary", "settings="),
        (lambda: with_antireflection(mirror("step")), "--thickness-mm", "with_substrate"),
    ],
)
def test_a_refusal_gives_pythons_own_next_step(refused, flag, in_python):
    with pytest.raises(LabkitError, match=in_python) as caught:
        refused()
    assert flag in message_of(caught.value)
