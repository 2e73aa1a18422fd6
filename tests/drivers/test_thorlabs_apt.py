"""Thorlabs APT stages. Bytes come from the protocol's rules, and from thorlabs-apt-protocol."""

import io
import struct
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import thorlabs_apt_protocol as package

from labkit.drivers.clock import VirtualClock
from labkit.drivers.instruments.thorlabs_apt import ThorlabsAPT, ThorlabsAPTSettings
from labkit.drivers.roles import Homing, Stages
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.samples import named_sample
from labkit.drivers.sim.server import Server
from labkit.drivers.sim.thorlabs_apt import SimulatedAPT
from labkit.errors import InstrumentError

from transcripts import scripted

READY, MOVING = 0x80000400, 0x80000410
MOVE = b"\x53\x04"
TO = {"dest": 0x50, "source": 1, "chan_ident": 1}


def wire(digits, data=b""):
    return (bytes.fromhex(digits) + data).decode("latin-1")


def greeting(model, to="50", code=0):
    data = struct.pack("<i8s64xH4xH", 55000123, model, code, 1)
    asked = wire(f"18 00 00 00 {to} 01  12 00 00 00 {to} 01  05 00 00 00 {to} 01")
    return asked, wire(f"06 00 54 00 81 {to}", data)


def position(counts, to="50", unasked=""):
    reply = wire(f"{unasked} 12 04 06 00 81 00 01 00", struct.pack("<i", counts))
    return wire(f"11 04 01 00 {to} 01"), reply


def status(bits, to="50"):
    return wire(f"29 04 01 00 {to} 01"), wire("2A 04 06 00 81 00 01 00", struct.pack("<I", bits))


def test_a_k10cr1_moves_homes_and_stops():
    transcript = [
        greeting(b"K10CR1"),
        *(position(0), status(READY)),
        (wire("53 04 06 00 D0 01 01 00 00 C0 5D 00"), ""),
        *(position(0), status(READY)),  # It has not started yet.
        *(position(0x0A0D0A), status(MOVING)),
        *(position(6144000, unasked="64 04 01 00 01 50"), status(READY), position(6144000)),
        (wire("10 02 01 01 50 01"), ""),
        status(READY),
        (wire("43 04 01 00 50 01"), ""),
        *(position(6144000), status(READY)),
        *(position(0, unasked="44 04 01 00 01 50"), status(READY)),
        (wire("65 04 01 02 50 01"), wire("66 04 01 00 01 50")),
        status(READY),
    ]
    with scripted("thorlabs-apt", transcript) as driver:
        assert isinstance(driver, Stages)
        assert isinstance(driver, Homing)
        assert driver.move(1, to_deg=45) == pytest.approx(45)
        driver.home(1)
        driver.make_safe()


def test_each_stage_has_its_own_scale_and_a_bay_its_own_address():
    with scripted("thorlabs-apt", [greeting(b"KDC101", code=6), position(-191964)]) as driver:
        assert driver.position_deg(1) == pytest.approx(-100)
    other_bay = "12 04 06 00 81 21 01 00 00 00 00 00"
    transcript = [greeting(b"BSC203", "22"), position(750933, "22", unasked=other_bay)]
    with scripted("thorlabs-apt", transcript, stage="HDR50", bay=2) as driver:
        assert driver.position_deg(1) == pytest.approx(10)


def test_a_reply_may_come_a_byte_at_a_time():
    question, reply = position(409600)
    transcript = [greeting(b"K10CR1"), (question, ""), *(("", byte) for byte in reply)]
    with scripted("thorlabs-apt", transcript) as driver:
        assert driver.position_deg(1) == pytest.approx(3)


@pytest.mark.parametrize(
    ("model", "code", "stage", "cause"),
    [
        (b"BSC201", 0, None, "does not name its stage"),
        (b"K10CR1", 0, "HDR50", "drives no HDR50"),
        (b"KDC101", 3, "PRM1Z8", "code 3"),
    ],
)
def test_a_stage_is_never_guessed(model, code, stage, cause):
    script = scripted("thorlabs-apt", [greeting(model, code=code)], stage=stage)
    with pytest.raises(InstrumentError, match=cause), script:
        pass


@pytest.fixture
def arm():
    """The driver on a simulated arm. `meddle` gets each request and reply, and gives the reply."""
    clock = VirtualClock()
    device = SimulatedAPT(Optics(named_sample("low-iron-glass"), clock=clock, seed=1), "arm")
    rig = SimpleNamespace(device=device, sent=b"", replied=b"", meddle=lambda _, reply: reply)

    def tamper(request, reply):
        rig.sent += request
        rig.replied += reply
        return rig.meddle(request, reply)

    with ExitStack() as stack:
        server = stack.enter_context(closing(Server(device)))
        server.tamper = tamper
        settings = ThorlabsAPTSettings(
            resource=server.resource, limits_deg=[-170, 170], timeout_s=0.5
        )
        rig.driver = stack.enter_context(closing(ThorlabsAPT(settings, clock=clock)))
        rig.identity = rig.driver.connect()["identity"]
        yield rig


def once_past(arm, true_deg, action):
    """Calls `action` on the first reply after the arm has come down to this angle."""

    def meddle(_, reply):
        if not reply or arm.device.stage.true_deg > true_deg:
            return reply
        arm.meddle = lambda _, reply: reply
        return action(reply)

    arm.meddle = meddle


def test_the_package_builds_our_requests_and_decodes_our_replies(arm):
    arm.driver.move(1, to_deg=-3)
    arm.driver.home(1)
    arm.driver.make_safe()
    requests = [
        package.hw_no_flash_programming(0x50, 1),
        package.hw_stop_updatemsgs(0x50, 1),
        package.hw_req_info(0x50, 1),
        package.mot_req_poscounter(**TO),
        bytes.fromhex("29 04 01 00 50 01"),  # The package cannot build this one.
        package.mot_move_absolute(**TO, position=-409600),
        package.mod_set_chanenablestate(**TO, enable_state=1),
        package.mot_move_home(**TO),
        package.mot_move_stop(**TO, stop_mode=2),
    ]
    rest = arm.sent
    while rest:
        (request,) = [each for each in requests if rest.startswith(each)]
        rest = rest.removeprefix(request)
    assert all(each in arm.sent for each in requests)

    last = {each.msg: each for each in package.Unpacker(io.BytesIO(arm.replied), on_error="raise")}
    assert (last["hw_get_info"].model_number, last["hw_get_info"].nchs) == (b"K10CR1\0\0", 1)
    assert last["mot_move_completed"].position == -409600
    assert last["mot_get_poscounter"].position == 0
    assert last["mot_get_statusbits"].homed
    assert {"mot_move_homed", "mot_move_stopped"} <= set(last)
    assert "SIMULATED" in arm.identity


def test_a_long_move_is_straight_even_if_the_controller_takes_the_short_way(arm):
    straight, device = arm.device._move, arm.device
    turn = 360 * 409600 // 3
    device._move = lambda to: straight(to - turn * round((to - device._counts()) / turn))
    device.optics.instant = True
    for to_deg in (160, -160, 160):
        assert arm.driver.move(1, to_deg=to_deg) == pytest.approx(to_deg, abs=1e-4)
    assert device.stage.swept_deg == pytest.approx((19, 340))


def test_a_controller_that_wraps_a_negative_target_is_stopped(arm):
    straight = arm.device._move
    arm.device._move = lambda to: straight(to % (360 * 409600 // 3))
    with pytest.raises(InstrumentError, match="on its way"):
        arm.driver.move(1, to_deg=-10)
    arm.driver.make_safe()
    assert arm.device.stage.swept_deg[1] < 183
    assert not arm.device.stage.is_moving


def test_nothing_moves_beyond_the_limits_or_without_a_home(arm):
    with pytest.raises(InstrumentError, match="limits_deg"):
        arm.driver.move(1, to_deg=175)
    arm.device.power_cycle()
    assert not arm.driver.is_homed(1)
    with pytest.raises(InstrumentError, match="not homed"):
        arm.driver.move(1, to_deg=5)
    assert MOVE not in arm.sent


def test_a_declared_axis_moves_until_its_counter_is_reset(arm):
    arm.device.power_cycle()
    arm.driver.declare(1, at_deg=180)
    for to_deg in (5, 0, 5):
        assert arm.driver.move(1, to_deg=to_deg) == pytest.approx(to_deg, abs=1e-4)
    arm.device.power_cycle()
    arm.device.powered = True
    with pytest.raises(InstrumentError, match="lost power"):
        arm.driver.move(1, to_deg=10)
    assert arm.device.stage.true_deg == pytest.approx(185)


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_power_cycle_on_the_way_to_zero_is_no_arrival(arm, is_declared):
    def cycle(reply):
        arm.device.power_cycle()
        arm.device.powered = True  # The harder case: the motor comes on by itself.
        return reply

    if is_declared:
        arm.device.power_cycle()
        arm.driver.declare(1, at_deg=180)
    arm.driver.move(1, to_deg=10)
    once_past(arm, 185, cycle)
    with pytest.raises(InstrumentError, match="power"):
        arm.driver.move(1, to_deg=0)
    with pytest.raises(InstrumentError, match="not homed"):
        arm.driver.move(1, to_deg=0)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (bytes.fromhex("80 00 00 00 01 50"), "reported a fault"),
        (bytes.fromhex("81 00 44 00 81 50 53 04 07 00") + b"Hot".ljust(64, b"\0"), "7 .'Hot'"),
    ],
)
def test_a_fault_stops_the_stage(arm, fault, cause):
    once_past(arm, 175, lambda reply: fault + reply)
    with pytest.raises(InstrumentError, match=cause):
        arm.driver.move(1, to_deg=-40)
    assert arm.driver.position_deg(1) > -7
    assert not arm.device.stage.is_moving


@pytest.mark.parametrize("damage", [lambda reply: reply[:9], lambda reply: b"\xff" + reply])
def test_a_damaged_reply_never_repeats_the_move(arm, damage):
    once_past(arm, 178, damage)
    assert arm.driver.move(1, to_deg=-6) == pytest.approx(-6)
    assert arm.sent.count(MOVE) == 1


def test_no_announcement_is_needed(arm):
    arm.meddle = lambda _, reply: reply[-12:] if reply[-12:-10] in (b"\x12\4", b"\x2a\4") else b""
    assert arm.driver.move(1, to_deg=6) == pytest.approx(6)
    arm.driver.home(1)
    assert arm.device.stage.true_deg == 180


def test_a_limit_switch_is_named(arm):
    arm.device.stage.switches_deg = (170, 183)
    with pytest.raises(InstrumentError, match="stopped at 3°, at a limit"):
        arm.driver.move(1, to_deg=6)
