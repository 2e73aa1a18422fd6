"""A simulated bench moves only what it may, and says when it is not safe."""

import io
import math
import os
import re
import shlex
import subprocess
import sys
import threading
import tomllib
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random

import pytest
import tomli_w

import labkit as labkit_package
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import named_sample
from labkit.errors import InputError, InstrumentError, LabkitError, message_of
from labkit.workflows.benches import bench_on, check_bench, open_bench, serve_bench

from rigs import PANE_T, open_rig


def test_an_instrument_that_cannot_be_made_safe_is_a_caution():
    with (
        Simulator("sim-spectrophotometer", named_sample("low-iron-glass")) as simulator,
        bench_on(simulator) as bench,
    ):
        bench.connect()
        assert bench.make_safe() == []
        simulator.servers["monochromator"].tamper = lambda request, reply: b""
        driver = bench.drivers["monochromator"]
        driver.settings = driver.settings.model_copy(update={"move_timeout_s": 0.05})
        (notice,) = bench.make_safe()
    assert (notice.code, notice.level) == ("bench-not-safe", "caution")
    assert notice.startswith("Make the monochromator safe by hand: Cornerstone 260")


def test_an_arm_outside_its_safe_range_says_how_to_home_it():
    with (
        Simulator("sim-gonio", named_sample("low-iron-glass")) as simulator,
        bench_on(simulator) as bench,
    ):
        bench.connect()
        simulator.servers["stages"].device.axes[2].start(6, instant=True)
        with pytest.raises(InputError, match=r"check_bench\(bench, home=True\)") as caught:
            bench.check_travel([])
    assert "`labkit bench check FILE --home`" in message_of(caught.value)


# The released gonio file: its controller reads 0 with the arm at the source.
RELEASED_GONIO = {"sample_limits_deg": [0, 80], "arm_limits_deg": [15, 200], "min_gap_deg": 15}
MIRROR_SCAN = {"quantity": "R", "range_nm": (500, 500), "angles_deg": 30, "repeats": 2}
GONIOS = ("sim-gonio", "sim-gonio-apt")


def controllers(rig):
    return [rig.device(each) for each in rig.simulator.servers if each.startswith("stages")]


def cut_power(rig, arm_deg=None):
    for each in controllers(rig):
        each.power_cycle()
    if arm_deg is not None:
        rig.optics.stages["arm"].put_at(arm_deg)
        cut_power(rig)


def stages_problem(rig, **options):
    return check_bench(rig.bench, **options)[-1].problem


def test_after_a_power_cycle_the_check_fails_and_no_scan_moves_anything():
    for name in GONIOS:
        with open_rig(name) as rig:
            cut_power(rig, arm_deg=60)
            assert "is not known" in stages_problem(rig)
            with pytest.raises(InputError, match=r"detector arm.*not known.*home=True"):
                rig.capture(**MIRROR_SCAN)
            assert rig.optics.stages["arm"].swept_deg == (60, 60)
            assert stages_problem(rig, home=True) is None
            assert rig.capture(**MIRROR_SCAN).verdict == "sound"


def test_a_motor_switched_on_by_hand_does_not_make_a_reset_counter_true():
    zeroed_in_the_beam = RELEASED_GONIO | {"arm_zero_deg": -180}
    with open_rig("sim-gonio", gonio=zeroed_in_the_beam) as rig:
        arm = rig.device("stages").axes[2]
        arm.define(0)
        arm.settings |= {"SL": -175}
        rig.capture(**MIRROR_SCAN | {"baseline_only": True})
        cut_power(rig, arm_deg=60)  # The reference was taken with the counter at 0.
        for axis in rig.device("stages").axes.values():
            axis.powered = True
        with pytest.raises(InputError, match="not known"):
            rig.capture(**MIRROR_SCAN)
        assert arm.stage.true_deg == 60


def test_a_home_at_the_source_is_refused_and_the_angle_can_be_stated_instead():
    with open_rig("sim-gonio", gonio=RELEASED_GONIO) as rig:
        arm = rig.optics.stages["arm"]
        arm.home_deg = 0
        cut_power(rig, arm_deg=135)
        assert re.search("home .* is at 0°.*--arm-deg", stages_problem(rig, home=True))
        assert "outside its safe range" in stages_problem(rig, arm_deg=5)
        assert arm.swept_deg == (135, 135)
        assert stages_problem(rig, home=True, arm_deg=135) is None
        result = rig.capture(quantity="T", range_nm=(500, 500), angles_deg=0)
        assert result.spectra[0].values == pytest.approx(PANE_T, abs=0.002)
        assert arm.swept_deg == pytest.approx((135, 180))


def test_a_stated_angle_holds_on_stages_whose_counter_cannot_be_set():
    with open_rig("sim-gonio-apt") as rig:
        cut_power(rig, arm_deg=150)
        assert stages_problem(rig, home=True, arm_deg=150) is None
        for _ in range(2):
            result = rig.capture(quantity="R", range_nm=(500, 500), angles_deg=10)
            assert result.spectra[0].values == pytest.approx(1 - PANE_T, abs=0.002)
        cut_power(rig)
        assert "not known" in stages_problem(rig)


def test_an_angle_that_contradicts_a_homed_stage_is_refused_with_the_zero_to_set():
    with open_rig("sim-gonio-apt") as rig:
        assert "arm_zero_deg = -150.00" in stages_problem(rig, arm_deg=150)


def test_a_very_different_zero_in_the_file_is_asked_about(labkit, monkeypatch):
    with real_gonio():
        assert labkit("bench", "check", "b.toml", "--arm-deg", 180)["ok"]
        text = Path("b.toml").read_text(encoding="utf-8")
        Path("b.toml").write_text(text.replace("[gonio]", "[gonio]\narm_zero_deg = -90"), "utf-8")
        monkeypatch.setattr("sys.stdin", io.StringIO(""))
        assert "puts it at 270.0°" in labkit.raw("bench", "check", "b.toml")[2]


def test_homing_that_is_cut_short_leaves_the_axis_unknown(monkeypatch):
    with open_rig("sim-gonio") as rig:
        cut_power(rig, arm_deg=60)
        arm, sleep = rig.optics.stages["arm"], rig.optics.clock.sleep

        def interrupted(seconds):
            if arm.is_moving and arm.true_deg > 90:
                raise KeyboardInterrupt
            sleep(seconds)

        monkeypatch.setattr(rig.optics.clock, "sleep", interrupted)
        with pytest.raises(KeyboardInterrupt):
            check_bench(rig.bench, home=True)
        assert not arm.is_moving and not rig.device("stages").axes[2].powered
        assert "not known" in stages_problem(rig)


@contextmanager
def real_gonio():
    """A served bench whose file names no simulated operator."""
    with serve_bench("sim-gonio", out="b.toml") as simulator:
        document = tomllib.loads(Path("b.toml").read_text(encoding="utf-8"))
        del document["simulator"]
        Path("b.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
        yield simulator


@pytest.mark.parametrize("typed, homes", [("y\n", True), ("\n", False), ("", False), ("yo", False)])
def test_only_a_typed_yes_homes(labkit, monkeypatch, typed, homes):
    with real_gonio() as simulator:
        simulator.optics.stages["arm"].put_at(60)
        simulator.servers["stages"].device.power_cycle()
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        status, _, asked = labkit.raw("bench", "check", "b.toml", "--home")
        assert "detector arm to 180°" in asked and "[y/N]" in asked
        assert (status == 0, simulator.optics.stages["arm"].true_deg) == (
            homes,
            180 if homes else 60,
        )


def test_an_arm_moved_between_two_programs_is_asked_about_even_with_yes(labkit, monkeypatch):
    scan = shlex.split("capture --bench b.toml --sample s --quantity T --range-nm 500 500 --yes")
    with real_gonio() as simulator:
        assert labkit("bench", "check", "b.toml")["ok"]
        simulator.servers["stages"].device.axes[2].define(100)
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        status, _, asked = labkit.raw(*scan)
        assert status == 1 and "puts it at 100.0°" in asked and "not confirmed" in asked
        assert simulator.optics.stages["arm"].swept_deg == (180, 180)


def test_a_second_program_sends_nothing_to_a_bench_that_is_in_use():
    seen = []

    def intrude(point):
        if seen:
            return
        simulator.servers["detector"].tamper = lambda request, reply: seen.append(request) or reply
        command = [sys.executable, "-m", "labkit", "bench", "check", "b.toml"]
        other = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (other.returncode, seen) == (1, []) and "is in use" in other.stderr

    with serve_bench("sim-gonio", out="b.toml") as simulator:
        result = labkit_package.capture("b.toml", sample="s", on_point=intrude, **MIRROR_SCAN)
        assert result.verdict == "sound"
        with open_bench("b.toml") as bench:
            assert all(each.ok for each in check_bench(bench))


@pytest.mark.parametrize("after_the_limit", [b"", b"E204\r\n"])
def test_a_move_is_not_sent_again_after_silence_at_a_limit(after_the_limit):
    with open_rig("sim-gonio") as rig:
        rig.bench.drivers["stages"].link.timeout_s = 0.2
        rig.optics.stages["arm"].switches_deg = (100, 300)
        server, heard = rig.simulator.servers["stages"], []

        def stall(request, reply):
            heard.append(request)
            if b"2MD?" in request and server.device.errors and b"" not in heard:
                heard.append(b"")
                return after_the_limit
            return reply

        server.tamper = stall
        with pytest.raises(InstrumentError, match="axis 2: negative limit switch"):
            rig.capture(**MIRROR_SCAN)
        assert b"" in heard and b"".join(heard).count(b"2PA60") == 1


class Gremlin:
    """Cuts the power, or presses Ctrl-C, at a random moment of the simulated time."""

    def __init__(self, rig, random):
        self.rig, self.random, self.sleeps_left = rig, random, math.inf
        self._sleep = rig.optics.clock.sleep
        rig.optics.clock.sleep = self.sleep

    def sleep(self, seconds):
        is_driver = threading.current_thread() is threading.main_thread()
        self._sleep(max(seconds, 0.4) if is_driver else seconds)
        self.sleeps_left -= is_driver
        if self.sleeps_left > 0 or not is_driver:
            return
        self.sleeps_left = math.inf
        if self.random.random() < 0.5:
            raise KeyboardInterrupt
        with self.rig.optics.lock:
            cut_power(self.rig)


def random_plan(random, bench):
    """Mostly one that the bench accepts, and now and then any at all."""
    while True:
        plan = any_plan(random)
        asked = {key: plan.get(key, ()) for key in ("range_nm", "scatter_angles_deg")}
        with suppress(InputError):
            if random.random() < 0.9:
                bench.sweeps(
                    ScanPlan(quantity=plan["quantity"], angles_deg=[plan["angles_deg"]], **asked)
                )
            return plan


def any_plan(random):
    plan = {"range_nm": (500, 500), "repeats": 1, "angles_deg": random.uniform(0, 88)}
    plan["quantity"] = random.choice(["transmittance", *["reflectance", "brdf"] * 3, "btdf"])
    if plan["quantity"] in ("brdf", "btdf"):
        plan["scatter_angles_deg"] = [random.uniform(-89, 89) for _ in range(2)]
    return plan


@pytest.mark.parametrize("seed", range(int(os.environ.get("LABKIT_SAFETY_SEEDS", "6"))))
def test_the_arm_never_comes_within_the_gap(seed):
    """The truth is the simulated stage's own path, which no counter or record touches."""
    random = Random(seed)
    name, gap_deg = GONIOS[seed % 2], random.uniform(5, 40)
    home_deg = 180 if name == "sim-gonio-apt" else random.choice([0, 90, 180])
    gonio = {
        "polariser_axis": 3,
        "arm_zero_deg": -home_deg,
        "sample_limits_deg": [0, random.uniform(45, 89)],
        "arm_limits_deg": [random.uniform(-20, 30), random.uniform(185, 380)],
        "min_gap_deg": gap_deg,
    }
    with open_rig(name, gonio=gonio) as rig:
        arm = rig.optics.stages["arm"]
        arm.home_deg = home_deg
        if name == "sim-gonio":
            axis = rig.device("stages").axes[2]
            axis.define(180 - home_deg)
            axis.home_reading_deg = 0
            axis.settings |= {"SL": -720, "SR": 720}

        def honest_operator(question):
            told = re.search(r"for the detector arm.* at (-?[\d.]+)°", question)
            return not told or abs(float(told[1]) - arm.true_deg) < 1

        rig.bench.axes.confirm = honest_operator
        gremlin = Gremlin(rig, random)
        for _ in range(25):
            gremlin.sleeps_left = random.choice([math.inf, math.inf, random.randint(1, 25)])
            action = random.choices(["scan", "cut", "motors", "home", "state"], [9, 1, 1, 2, 2])[0]
            with suppress(LabkitError, KeyboardInterrupt):
                if action == "scan":
                    rig.capture(**random_plan(random, rig.bench))
                elif action == "cut":
                    cut_power(rig)
                elif action == "motors" and name == "sim-gonio":
                    for axis in rig.device("stages").axes.values():
                        axis.powered = True
                elif action != "motors":
                    stated_deg = arm.true_deg if action == "state" else None
                    check_bench(rig.bench, home=True, arm_deg=stated_deg)
            gremlin.sleeps_left = math.inf
            rig.optics.clock.sleep(60)
            lowest_deg, highest_deg = arm.swept_deg
            assert gap_deg <= lowest_deg and highest_deg <= 360 - gap_deg
        # Whatever has happened, the operator can bring the bench back into use.
        assert stages_problem(rig, home=True, arm_deg=arm.true_deg) is None
        result = rig.capture(quantity="R", range_nm=(500, 500), angles_deg=25)
        assert result.spectra[0].values == pytest.approx(0.078, abs=0.002)  # By Fresnel.
