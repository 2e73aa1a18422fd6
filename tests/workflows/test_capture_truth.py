"""What a capture does about its lamp, its detectors, its sphere and stray light.

The truths are closed forms for a pane of n = 1.5, and the `tmm` package for a film.
"""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tmm
import tomli_w

import labkit as labkit_package
from labkit import load_model
from labkit.analysis.bench import sphere
from labkit.analysis.bench.stray import stray_floor
from labkit.drivers.sim.parts import Faults, Sensor
from labkit.drivers.sim.samples import SimulatedSample, named_sample
from labkit.errors import FileError, InputError, InstrumentError, RangeError
from labkit.workflows.benches import open_bench, write_bench_file

from rigs import CLEAR, PANE_T, codes, open_rig
from support import FILM_MODEL, mentions, write

SPECTROPHOTOMETER = "sim-spectrophotometer"
COMPARISON = {"substitution": "comparison"}
METER = {"driver": "keithley-6485"}
BY_HAND = [
    {"name": "silicon", "range_nm": [280, 1050]} | METER,
    {"name": "InGaAs", "range_nm": [900, 2600]} | METER,
]


def film():
    return SimulatedSample(load_model(write("film.toml", FILM_MODEL)))


def film_truth(scan):
    stack = [1, 2.0, 1.52, 1], [np.inf, 700, 3e6, np.inf], list("icii")
    angle, key = np.radians(scan.geometry.angle_deg), scan.quantity[0].upper()
    return np.array(
        [
            np.mean([tmm.inc_tmm(each, *stack, angle, nm)[key] for each in "sp"])
            for nm in scan.wavelength_nm
        ]
    )


def lamp(rig, scale):
    return lambda: setattr(rig.optics, "lamp_scale", scale)


@pytest.mark.parametrize(
    "quantity, tables",
    [
        ("R", {}),
        ("R", {"monitor": None}),
        ("R", {"monitor": {"driver": "pm100", "samples": 10, "range_nm": [280, 1000]}}),
        ("R", {"monitor": None, "sphere": COMPARISON}),
        ("T", {"sphere": COMPARISON}),
    ],
)
def test_a_solar_band_scan_is_right_despite_drift_two_detectors_and_a_sphere(quantity, tables):
    scan = {"quantity": quantity, "collection": "hemispherical"}
    scan |= {"range_nm": (320, 2500), "step_nm": 40}
    with open_rig("sim-solar-band", film(), **tables) as rig:
        clock, began_s = rig.optics.clock, []

        def drift(task, done, total):
            """It is to be 2 % from each point of the reference to the same one of the sample."""
            if task == "Measuring reference" and done in (0, total):
                began_s.append(clock.now_s())

        rig.capture(baseline_only=True, progress=drift, **scan)
        sweeps_apart = 2 if "sphere" in tables else 1
        rig.optics.faults = Faults(drift=0.02 * 600 / (began_s[1] - began_s[0]) / sweeps_apart)
        result = rig.capture(new_baseline=True, **scan)
    (found,) = result.spectra
    error = found.values - film_truth(found)
    assert found.range_nm == (320, 2500) and len(found) == 56
    assert np.abs(error).max() < 0.005
    assert np.mean(np.abs(error) < 2 * found.sigma) >= 0.9
    assert set(codes(result)) == (set() if "monitor" not in tables else {"lamp-drifted"})
    assert [each.code for each in result.notices].count("detectors-agree") == 1


def test_the_sphere_formula_undoes_the_worked_case():
    """Jacquez and Kuppenheim's throughput gives 0.4575 for 0.5, with flat ports."""
    factor = sphere.reflectance_factor(0.4575, standard=0.99, feedback=sphere.TYPICAL_FEEDBACK)
    assert 0.4575 * factor == pytest.approx(0.5, abs=0.0005)


@pytest.mark.parametrize(
    "quantity, described, code",
    [("R", False, "sphere-uncorrected"), ("T", True, "sphere-correction-rough")],
)
def test_a_sphere_error_that_is_left_has_a_caution_and_a_sigma_to_match(quantity, described, code):
    tables = {} if described else {"sphere": None, "optics": {"range_nm": [300, 2500]}}
    if not described:
        tables["optics"] |= {"has_sphere": True, "filters": [{"number": 2, "from_nm": 0}]}
    with open_rig("sim-solar-band", film(), **tables) as rig:
        result = rig.capture(quantity=quantity, collection="hemispherical", range_nm=(400, 700))
    (found,) = result.spectra
    error = np.abs(found.values - film_truth(found))
    assert codes(result) == [code] == codes(found)
    assert error.max() > 0.003 and (error < 2 * found.sigma).all()
    assert labkit_package.solar("scan:1", range_nm=(400, 700)).verdict == "caution"


def test_a_comparison_guides_the_operator_and_needs_one():
    with open_rig("sim-solar-band", sphere=COMPARISON) as rig:
        rig.without_robot().optics.collection = "hemispherical"
        scan = {"collection": "hemispherical", "range_nm": (400, 800)}
        result = rig.capture(prompt=rig.operator, **scan)
        assert result.spectra[0].values == pytest.approx(PANE_T, abs=0.003)
        assert ["wall" in each for each in rig.told] == [0, 1, 0, 0, 1, 0]
        with pytest.raises(InputError, match="comparison measurement needs an operator"):
            rig.capture(**scan)


def test_a_silicon_detector_beyond_its_band_gives_flags_and_no_values():
    for band_nm, step_nm in (((300, 2500), 20), ((1120, 1300), 20), ((1200, 1200), 5)):
        with open_rig(SPECTROPHOTOMETER, named_sample("heat-mirror"), detector=METER) as rig:
            rig.optics.fitted_sensor = Sensor("silicon")
            rig.optics.faults = Faults(stray_light=0.001)
            result = rig.capture(range_nm=band_nm, step_nm=step_nm, new_baseline=True)
            (found,) = result.spectra
            truth = [
                sum(rig.optics.sample.response(nm, quantity="transmittance", angle_deg=0))
                for nm in found.wavelength_nm
            ]
        assert (found.wavelength_nm <= 1120).all() and mentions(result.warnings, "stray light")
        assert (np.abs(found.values - truth) < np.maximum(3 * found.sigma, 0.002)).all()
        assert len(found) >= 38 if band_nm[0] == 300 else result.verdict != "sound"


@pytest.mark.parametrize(
    "level",
    [
        lambda nm: (1.4388e7 / 2900 / nm) ** 5 / np.expm1(1.4388e7 / 2900 / nm) * nm,
        lambda nm: np.where(nm < 350, 0.01, 1.0) * np.minimum((nm / 700) ** 6, 1) + 0.01,
        lambda nm: (600 / nm) ** 3 * (1 - 0.97 * np.exp(-(((nm - 1870) / 40) ** 2))),
    ],
    ids=["filament", "flat deuterium lamp", "water band"],
)
def test_weak_but_real_light_is_not_called_stray(level):
    wavelength_nm = np.arange(280.0, 2501, 10)
    assert not stray_floor(wavelength_nm, level(wavelength_nm)).any()


def test_an_oblique_scan_without_a_polariser_says_how_wrong_it_may_be():
    gonio = {"sample_limits_deg": [0, 80], "arm_limits_deg": [15, 200], "min_gap_deg": 15}
    with open_rig("sim-gonio", gonio=gonio) as rig:
        result = rig.capture(quantity="R", range_nm=(600, 600), angles_deg=(8, 60))
    near_normal, oblique = result.spectra
    # Fresnel's R at 60° is 0.1766 for s and 0.0018 for p, and a pane has 2r/(1 + r).
    error = oblique.values[0] - (0.3002 + 0.0036) / 2
    assert (codes(near_normal), codes(oblique)) == ([], ["polarisation-unknown"])
    assert error == pytest.approx(0.059, abs=0.002) and mentions(oblique.warnings, "by 0.06")
    assert error < 2 * oblique.sigma[0]


def test_a_lamp_that_goes_out_and_comes_back_is_noticed():
    def blink(task, done, total):
        rig.optics.before_change()
        rig.optics.lamp_scale = 0 if task == "Measuring T" and done in (2, 3) else 1

    with open_rig(SPECTROPHOTOMETER) as rig:
        result = rig.capture(progress=blink)
    assert codes(result) == ["signal-drops-out"] and mentions(result.warnings, "600-700 nm")


def test_a_gentle_band_edge_that_is_scanned_only_beyond_it_is_stray_light():
    """Silicon's tail still falls at 1200 nm, and a filter cuts the floor off at 1350 nm."""
    wavelength_nm = np.array([770, 975, 1200, 1225, 1250, 1275, 1300, 1561.0])
    level = np.array([1, 0.9, 1.1e-3, 5e-4, 4e-4, 4e-4, 2.1e-3, 0])
    assert (stray_floor(wavelength_nm, level)[2:] == 1).all()


def test_a_lamp_that_has_brightened_is_found_by_the_check_and_ends_its_baseline():
    with open_rig(SPECTROPHOTOMETER) as rig:
        rig.capture(baseline_only=True)
        rig.optics.clock.sleep(1200)
        rig.optics.lamp_scale = 1.02
        first, second = rig.capture(), rig.capture()
    assert first.spectra[0].values == pytest.approx(PANE_T, abs=0.002)
    assert (codes(first), codes(second)) == (["lamp-drifted"], [])
    assert first.baseline_ids != second.baseline_ids
    assert (
        labkit_package.solar("scan:3", range_nm=(400, 1000)).to_dict()["results"][0]["sigma"]
        > 0.004
    )


@pytest.mark.parametrize("task, done", [("Measuring T", 0), ("Measuring T", 4), ("Checking", 0)])
def test_sigma_covers_a_jump_of_the_lamp_at_any_moment(task, done):
    with open_rig(SPECTROPHOTOMETER) as rig:
        (found,) = rig.capture(progress=rig.at(task, done, lamp(rig, 1.02))).spectra
    assert (np.abs(found.values - PANE_T) < 2.5 * found.sigma).all() and found.sigma.max() < 0.012


def test_an_unattended_run_says_that_it_could_not_check():
    with open_rig(SPECTROPHOTOMETER) as rig:
        rig.capture(baseline_only=True)
        rig.without_robot().optics.holds = "sample"
        assert codes(rig.capture()) == ["reference-not-checked"]
        rig.optics.holds, rig.optics.lamp_scale = "reference", 1.02
        assert "capture-above-one" in codes(rig.capture())


def test_a_monitor_makes_an_unattended_run_sound():
    with open_rig("sim-solar-band") as rig:
        rig.capture(baseline_only=True)
        rig.without_robot().optics.holds = "sample"
        result = rig.capture(progress=rig.at("Measuring T", 3, lamp(rig, 1.02)))
    assert result.verdict == "sound"
    assert result.spectra[0].values == pytest.approx(PANE_T, abs=0.002)


@pytest.mark.parametrize("dies_after", [0, 4])
@pytest.mark.parametrize(
    "name, is_attended",
    [(SPECTROPHOTOMETER, False), (SPECTROPHOTOMETER, True), ("sim-solar-band", False)],
)
def test_a_dead_lamp_is_a_fault_and_its_points_are_taken_again(name, is_attended, dies_after):
    with open_rig(name) as rig:
        rig.capture(baseline_only=True)
        rig.without_robot().optics.holds = "sample"
        prompt = rig.operator if is_attended else None
        with pytest.raises(InstrumentError, match=r"Check the lamp.*resume=3"):
            rig.capture(prompt=prompt, progress=rig.at("Measuring T", dies_after, lamp(rig, 0)))
        assert rig.store.scans()[0]["status"] == "failed"
        assert rig.store.load(3).values == pytest.approx(PANE_T, abs=0.002)
        rig.optics.lamp_scale = 1.3
        (found,) = labkit_package.capture(rig.bench, resume=3, prompt=rig.operator).spectra
        assert len(found) == 7 and found.values == pytest.approx(PANE_T, abs=0.002)
        assert found.origin.metadata["withdrawn_points"] and rig.store.check().ok


def test_a_lamp_that_is_off_from_the_start_leaves_no_baseline():
    with open_rig(SPECTROPHOTOMETER) as rig:
        rig.optics.lamp_scale = 0
        with pytest.raises(InstrumentError, match="no light at any wavelength"):
            rig.capture()
        assert [each["status"] for each in rig.store.scans(baselines=True)][-1] == "failed"


def test_an_opaque_sample_is_sound_once_the_lamp_is_seen_to_be_on():
    with open_rig(SPECTROPHOTOMETER, named_sample("silver-mirror")) as rig:
        result = rig.capture()
    assert result.verdict == "sound" and result.spectra[0].values == pytest.approx(0, abs=0.001)


def test_a_sample_left_in_for_the_check_is_not_taken_for_drift():
    with open_rig(SPECTROPHOTOMETER) as rig:
        rig.without_robot()

        def forgetful(instruction):
            if len(rig.told) < 2:
                rig.operator(instruction)
            else:
                rig.told.append(instruction)

        result = rig.capture(prompt=forgetful)
    assert rig.told[2:] == [CLEAR, f"The reference has changed by -8 %. {CLEAR}"]
    assert set(codes(result)) == {"reference-not-checked"}
    assert result.spectra[0].values == pytest.approx(PANE_T, abs=0.002)


def test_a_script_that_answers_only_the_released_prompts_still_gets_its_scan(labkit, monkeypatch):
    with open_rig(
        SPECTROPHOTOMETER, monochromator={"driver": "acton-spectrapro"}, detector=METER
    ) as rig:
        write("b.toml", tomli_w.dumps(rig.simulator.description()))
        holds = iter(["dark", "reference", "sample"])

        def three_answers():
            rig.optics.holds = next(holds, "")
            return "\n" if rig.optics.holds else ""

        monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=three_answers, isatty=bool))
        scan = ["--sample", "s", "--quantity", "T", "--range-nm", 500, 520]
        result = labkit("capture", "--bench", "b.toml", *scan)
    assert result["scans"][0]["status"] == "complete"
    assert {each["code"] for each in result["notices"]} == {"reference-not-checked"}


def test_detectors_that_are_changed_by_hand_share_a_meter():
    no_shutter = {"driver": "acton-spectrapro"}
    with open_rig(SPECTROPHOTOMETER, detector=METER, monochromator=no_shutter) as rig:
        document = rig.simulator.description()
        document["detector"] = [each | document["detector"] for each in BY_HAND]
        with open_bench(write("b.toml", tomli_w.dumps(document))) as rig.bench:
            result = rig.capture(prompt=rig.operator, range_nm=(800, 1400))
            with pytest.raises(InputError, match="Changing the detector needs an operator"):
                rig.capture(range_nm=(800, 1400))
    assert result.verdict == "sound"
    assert result.spectra[0].values == pytest.approx(PANE_T, abs=0.002)
    assert rig.told.count("Change to the InGaAs detector.") == 4


def test_a_step_between_detectors_is_measured_and_goes_into_sigma():
    with open_rig("sim-solar-band") as rig:
        light = rig.optics.light

        def second_detector_misses_some(sensor):
            is_moved = sensor.kind == "ingaas" and rig.optics.holds == "sample"
            return light(sensor) * (0.98 if is_moved else 1)

        rig.optics.light = second_detector_misses_some
        result = rig.capture(range_nm=(800, 1200))
    (found,) = result.spectra
    assert codes(result) == ["detectors-disagree"] and mentions(result.warnings, "by -0.01")
    assert (np.abs(found.values - PANE_T) < 2 * found.sigma).all()


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("diameter_mm = 150", "diameter_mm = 15", "ports are too large"),
        ("wall_reflectance = 0.97", "", "needs wall_reflectance"),
        ("from_nm = 975", "from_nm = 700", "cannot take over at 700"),
        ("[900, 2500]", "[2500, 900]", "shorter wavelength to a longer"),
        ('"cornerstone-260b"  ', '"acton-spectrapro"', "cannot choose an exit port"),
        ("exit_port = 2", "exit_prot = 2", "unknown key 'exit_prot'"),
    ],
)
def test_a_mistake_in_the_solar_band_file_is_named(old, new, cause):
    write_bench_file("b.toml", kind="solar-band")
    write("b.toml", Path("b.toml").read_text(encoding="utf-8").replace(old, new))
    with pytest.raises(FileError, match=cause):
        open_bench("b.toml")


def test_a_band_that_no_detector_sees_is_refused():
    with (
        open_rig(SPECTROPHOTOMETER, detector=METER | {"range_nm": [300, 1100]}) as rig,
        pytest.raises(RangeError, match="sees 1200 nm"),
    ):
        rig.capture(range_nm=(400, 1300))
