"""Faults in the simulators. A capture recovers with the right value, or stops safely to resume."""

import sqlite3
import threading
import time
from contextlib import closing, contextmanager

import pytest

from labkit import Sample, Store
from labkit.drivers.plan import ScanPlan
from labkit.errors import InputError, InstrumentError, StoreError
from labkit.workflows.benches import check_bench
from labkit.workflows.capture import CaptureInterrupted, capture, resume

from rigs import PANE_T, Rig, open_rig
from support import mentions

# The lamp's signal changes greatly between points, so a reply out of step would be a wrong value.
PLAN = ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=100)


class FaultyRig(Rig):
    def run(self, fault=None, plan=PLAN, **options):
        """`fault` strikes after the third point of the sample scan."""

        def progress(task, done, total):
            if fault and done == 3 and task.startswith("Measuring T"):
                fault()

        return capture(
            self.bench,
            plan,
            sample=Sample(name="pane"),
            db=self.store,
            progress=progress,
            **options,
        )

    def tamper(self, section, request_part, change):
        """Changes the reply to the next request that holds `request_part`."""
        server = self.simulator.servers[section]

        def once(request, reply):
            if request_part not in request:
                return reply
            server.tamper = None
            self.struck = True
            return change(server, reply)

        return lambda: setattr(server, "tamper", once)

    def assert_scan(self, status, points):
        assert self.store.scans()[0]["status"] == status
        scan = self.store.load(1)
        assert scan.wavelength_nm.tolist() == PLAN.wavelengths_nm()[:points]
        assert scan.values == pytest.approx(PANE_T, abs=0.003)

    def assert_resumes(self):
        before = self.store.captures.points(1)
        resume(1, db=self.store, bench=self.bench)
        self.assert_scan("complete", 7)
        assert self.store.captures.points(1)[: len(before)] == before


@contextmanager
def rig_for(name):
    with open_rig(name) as rig:
        for driver in rig.bench.drivers.values():
            driver.link.timeout_s = 0.4
        yield FaultyRig(rig.simulator, rig.bench)


@pytest.fixture
def rig():
    with rig_for("sim-spectrophotometer") as made:
        yield made


@pytest.fixture
def gonio():
    with rig_for("sim-gonio") as made:
        yield made


def hold_back(server, reply):
    """The worst kind of late: the reply comes only after the next request, whatever the wait."""

    def release(request, answer):
        server.tamper = None
        return reply + answer

    server.tamper = release
    return b""


@pytest.mark.parametrize(
    "bench, section, request_part",
    [
        ("sim-spectrophotometer", "detector", b"SNAP?"),
        ("sim-spectrophotometer", "detector", b"LIAS?"),
        ("sim-spectrophotometer", "monochromator", b"STB?"),
        ("sim-gonio", "detector", b"READ?"),
        ("sim-gonio", "monochromator", b"?NM"),
    ],
)
def test_a_late_reply_never_answers_the_next_query(bench, section, request_part):
    with rig_for(bench) as rig:
        rig.run(rig.tamper(section, request_part, hold_back))
        assert rig.struck
        rig.assert_scan("complete", 7)


@pytest.mark.parametrize(
    "bench, section, request_part",
    [("sim-spectrophotometer", "detector", b"SNAP?"), ("sim-gonio", "monochromator", b"?NM")],
)
def test_a_stall_that_outlasts_an_identity_query_leaves_no_reply_behind(
    bench, section, request_part
):
    def stall(server, reply):
        server.tamper = lambda request, identity: hold_back(server, reply + identity)
        return b""

    with rig_for(bench) as rig:
        rig.run(rig.tamper(section, request_part, stall))
        assert rig.struck
        rig.assert_scan("complete", 7)


@pytest.mark.parametrize(
    "bench, section, request_part, change",
    [
        ("sim-spectrophotometer", "detector", b"SNAP?", lambda reply: b"\xff\xfe" + reply[3:]),
        (
            "sim-spectrophotometer",
            "detector",
            b"SNAP?",
            lambda reply: reply.replace(b"0.0", b"0.00", 1),
        ),
        ("sim-spectrophotometer", "detector", b"SNAP?", lambda reply: b"nan,nan,nan\r"),
        (
            "sim-spectrophotometer",
            "monochromator",
            b"WAVE?",
            lambda reply: reply.replace(b"700", b"200"),
        ),
        ("sim-spectrophotometer", "monochromator", b"GOWAVE", lambda reply: b"G#WAVE\n"),
        ("sim-gonio", "detector", b"READ?", lambda reply: reply[:6] + b"\r" + reply[6:]),
        ("sim-gonio", "monochromator", b"?NM", lambda reply: b"?NM 7~0.00 nm ok\r\n"),
        ("sim-shimadzu", "spectrophotometer", b"\x06", lambda reply: reply.replace(b".", b"~")),
    ],
)
def test_a_garbled_reply_is_asked_for_again(bench, section, request_part, change):
    with rig_for(bench) as rig:
        arm = rig.tamper(section, request_part, lambda server, reply: change(reply))
        # The Shimadzu's records each follow an ACK, so the fetch before them sets off that fault.
        rig.run(
            rig.tamper(section, b"f ", lambda server, reply: arm() or reply)
            if bench == "sim-shimadzu"
            else arm
        )
        assert rig.struck
        rig.assert_scan("complete", 7)


@pytest.mark.parametrize(
    "section, request_part", [("detector", b"SNAP?"), ("monochromator", b"STB?")]
)
def test_a_dropped_connection_stops_safely(rig, section, request_part):
    with pytest.raises(InstrumentError, match=r"not connected.*capture\(resume=1\)"):
        rig.run(rig.tamper(section, request_part, lambda server, reply: None))
    assert not rig.optics.shutter_open
    rig.assert_scan("failed", 3)
    rig.assert_resumes()


@pytest.mark.parametrize(
    "bench, too_bright",
    [("sim-spectrophotometer", 1e3), ("sim-gonio", 1e6), ("sim-shimadzu", None)],
)
def test_an_overload_is_flagged_and_never_a_value(bench, too_bright):
    with rig_for(bench) as rig:
        if too_bright:
            captured = rig.run(lambda: setattr(rig.optics, "lamp_scale", too_bright))
        else:
            captured = rig.run(lambda: setattr(rig.optics, "fraction", lambda nm: 3.0))
        good = len(rig.store.load(1))
        assert good in (3, 4)  # The Shimadzu had already scanned the fourth point with the third.
        rig.assert_scan("complete", good)
        assert {(each.flag, each.value) for each in rig.store.captures.points(1)[good:]} == {
            ("overload", None)
        }
        assert mentions(captured.warnings, "overload")


def test_an_unlocked_reference_stops_safely(rig):
    with pytest.raises(InstrumentError, match="chopper"):
        rig.run(lambda: setattr(rig.optics, "chopper_runs", False))
    assert not rig.optics.shutter_open
    rig.assert_scan("failed", 3)
    rig.optics.chopper_runs = True
    rig.assert_resumes()


def test_a_brief_unlock_is_waited_out(rig):
    def unlock(server, reply):
        server.device.registers["LIAS"] |= 8
        return b"0,0,0\r"

    rig.run(rig.tamper("detector", b"SNAP?", unlock))
    assert rig.struck
    rig.assert_scan("complete", 7)


@pytest.mark.parametrize(
    "bench, section, fault, message",
    [
        (
            "sim-spectrophotometer",
            "monochromator",
            lambda device: device.fail(8),
            "error 8, a failed homing",
        ),
        (
            "sim-spectrophotometer",
            "detector",
            lambda device: device.registers.update(ERRS=64),
            "hardware error",
        ),
        (
            "sim-gonio",
            "detector",
            lambda device: device.errors.append('-222,"out of range"'),
            "-222",
        ),
    ],
)
def test_an_error_code_stops_safely(bench, section, fault, message):
    with rig_for(bench) as rig:
        with pytest.raises(InstrumentError, match=message):
            rig.run(lambda: fault(rig.device(section)))
        rig.assert_scan("failed", 3)
        rig.assert_resumes()


def test_a_limit_switch_stops_the_scan_and_keeps_the_earlier_angle(gonio):
    sample_stage = gonio.device("stages").axes[1].stage
    sample_stage.switches_deg = (-5, 40)
    with pytest.raises(InstrumentError, match="axis 1: positive limit switch"):
        gonio.run(
            plan=ScanPlan(
                quantity="transmittance", range_nm=(400, 1000), step_nm=100, angles_deg=(0, 50)
            )
        )
    gonio.assert_scan("complete", 7)
    assert [(each["status"], each["points"]) for each in gonio.store.scans()][1] == ("failed", 0)
    sample_stage.switches_deg = (-92, 92)
    check_bench(gonio.bench, home=True)  # The switch has turned the motor off.
    assert resume(1, db=gonio.store, bench=gonio.bench).scan_ids == (2,)


@pytest.mark.parametrize(
    "angles_deg, cause",
    [
        ((30, 4), "inside the 12° gap"),
        ((30, 88), "outside its limits"),
        ((30, 70), "controller's limits"),
    ],
)
def test_every_position_is_checked_before_anything_moves(gonio, angles_deg, cause):
    stages = gonio.device("stages")
    stages.axes[1].settings["SR"] = 60
    with pytest.raises(InputError, match=cause):
        gonio.run(plan=ScanPlan(quantity="reflectance", range_nm=(500, 510), angles_deg=angles_deg))
    assert [axis.stage.swept_deg for axis in stages.axes.values()] == [(0, 0), (180, 180), (0, 0)]
    assert gonio.store.scans(baselines=True) == []


def interrupt(*_):
    raise KeyboardInterrupt


def test_ctrl_c_closes_the_shutter_and_marks_the_scan(rig):
    with pytest.raises(CaptureInterrupted, match=r"capture\(resume=1\)"):
        rig.run(interrupt)
    assert not rig.optics.shutter_open
    rig.assert_scan("interrupted", 3)
    rig.assert_resumes()
    with pytest.raises(InputError, match="nothing left"):
        resume(1, db=rig.store, bench=rig.bench)


def test_ctrl_c_stops_a_moving_stage(gonio, monkeypatch):
    arm, sleep = gonio.device("stages").axes[2], gonio.optics.clock.sleep
    monkeypatch.setattr(
        gonio.optics.clock,
        "sleep",
        lambda s: interrupt() if arm.is_moving and arm.position_deg < 150 else sleep(s),
    )
    with pytest.raises(CaptureInterrupted):
        gonio.run(plan=ScanPlan(quantity="reflectance", range_nm=(500, 510), angles_deg=(30,)))
    assert not arm.is_moving and 140 < arm.position_deg < 150


def test_a_resume_after_the_baseline_has_aged_takes_a_new_one(rig):
    with pytest.raises(CaptureInterrupted):
        rig.run(interrupt)
    with closing(sqlite3.connect(rig.store.path)) as connection, connection:
        connection.execute("UPDATE scan_points SET measured_at = '2020-01-01T00:00:00+00:00'")
    rig.optics.lamp_scale = 0.8
    rig.assert_resumes()


def test_a_running_capture_shows_as_running_and_cannot_be_resumed(rig):
    def look():
        assert Store().scans()[0]["status"] == "running"
        with pytest.raises(StoreError, match="still being captured"):
            resume(1, bench=rig.bench)

    rig.run(look)
    rig.assert_scan("complete", 7)


def test_points_reach_the_store_while_the_next_one_is_being_measured(rig):
    def wait_for_them():
        deadline = time.monotonic() + 20
        while Store().scans()[0]["points"] < 3:
            assert time.monotonic() < deadline
            time.sleep(0.05)

    rig.run(wait_for_them)
    rig.assert_scan("complete", 7)


def test_a_capture_holds_its_points_while_the_store_is_locked(rig, caplog):
    rig.store._database._lock_wait_s = 0.05
    with closing(
        sqlite3.connect(rig.store.path, isolation_level=None, check_same_thread=False)
    ) as other:
        unlock = threading.Timer(1.2, other.rollback)
        rig.run(lambda: (other.execute("BEGIN EXCLUSIVE"), unlock.start()))
        unlock.join()
    assert "locked by another program" in caplog.text
    rig.assert_scan("complete", 7)


def test_a_real_bench_guides_its_operator_and_never_guesses_without_one(rig):
    robot, rig.bench.robot, told = rig.bench.robot, None, []

    def operator(instruction):
        assert not rig.optics.shutter_open
        told.append(instruction)
        rig.optics.holds = "sample" if "Mount" in instruction else "reference"

    with pytest.raises(InputError, match="`baseline_only`"):
        rig.run()
    rig.run(prompt=operator)
    assert robot and told == [
        "Take the sample out, and leave the beam clear.",
        "Mount pane with its front to the beam.",
        "Take the sample out, and leave the beam clear.",
    ]
    rig.assert_scan("complete", 7)
    assert rig.store.load(
        rig.run().scan_ids[0]
    ).origin.simulated  # Known from the instruments' identities.
