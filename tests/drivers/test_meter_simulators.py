"""The simulated Cornerstone B, SR860 and PM100, under labkit's drivers and under PyMeasure's.

The right signals are the simulated bench's own light, which no driver sees.
"""

import math
from contextlib import ExitStack, closing

import numpy as np
import pytest
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.srs import SR860
from pymeasure.instruments.thorlabs import ThorlabsPM100USB

from labkit.drivers.clock import VirtualClock
from labkit.drivers.driver import find_driver
from labkit.drivers.roles import Detector, ExitPorts, Monochromator
from labkit.drivers.sim.benches import _DEVICES
from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.parts import Sensor
from labkit.drivers.sim.samples import named_sample
from labkit.drivers.sim.server import Server
from labkit.errors import InstrumentError

METERS = ["sr860", "sr865", "sr865a", "pm100", "pm100d", "pm100a", "pm100usb", "pm400"]


class Rig:
    """One simulated instrument in the bare beam, and its driver, which is not yet connected."""

    def __init__(self, stack, name, **settings):
        self.optics = Optics(named_sample("low-iron-glass"), clock=VirtualClock(), seed=1)
        self.optics.holds = "reference"
        self.optics.shutter_open = True
        self.device = _DEVICES[name](self.optics)
        self.server = stack.enter_context(closing(Server(self.device)))
        kind = find_driver(name)
        table = kind.settings_table(resource=self.server.resource, **settings)
        self.driver = stack.enter_context(closing(kind(table, clock=self.optics.clock)))
        self._stack = stack

    def mean_at(self, lamp_scale):
        self.optics.before_change()
        self.optics.lamp_scale = lamp_scale
        signal = self.driver.read(repeats=5)
        assert not signal.flag
        return np.mean(signal.readings)

    def ratio(self, dim, bright):
        dark = self.mean_at(0)
        reference = self.mean_at(bright) - dark
        return (self.mean_at(dim) - dark) / reference

    def pymeasure(self, kind):
        link = VISAAdapter(
            self.server.resource, visa_library="@py", read_termination="\n", write_termination="\n"
        )
        return kind(self._stack.enter_context(closing(link)))


@pytest.fixture
def rig():
    with ExitStack() as stack:
        yield lambda name, **settings: Rig(stack, name, **settings)


@pytest.mark.parametrize("name", ["cornerstone-130b", "cornerstone-260b"])
@pytest.mark.parametrize("echoes, handshake", [(True, True), (False, True), (False, False)])
def test_the_cornerstone_has_arrived_when_its_driver_returns(rig, name, echoes, handshake):
    bench = rig(name)
    bench.device.echoes, bench.device.handshake = echoes, handshake
    bench.device.fail(3)
    driver, optics = bench.driver, bench.optics
    assert isinstance(driver, Monochromator) and isinstance(driver, ExitPorts)
    assert driver.connect() == driver.connect()
    driver.select_grating(2)
    driver.select_filter(4)
    driver.select_port(2)
    assert driver.go_to(wavelength_nm=2000) == optics.wavelength_nm == 2000
    assert (optics.grating, optics.order_filter, optics.exit_port) == (2, 4, 2)
    bench.device.fail(3)
    driver.make_safe()
    assert not optics.shutter_open


def test_the_simulated_cornerstone_answers_during_a_move(rig):
    bench = rig("cornerstone-260b")
    bench.device.echoes = False
    assert bench.device.feed(b"GOWAVE 900\r\nIDLE?\r\nWAVE?\r\n") == b"0\r\n550.000\r\n"
    bench.optics.clock.sleep(1)
    assert 550 < float(bench.device.run("WAVE?")) < 900
    assert bench.device.feed(b"*wai\r\nidle?\r\nwave?\r\n") == b"1\r\n900.000\r\n"
    bench.optics.instant = True
    assert bench.device.feed(b"GOWAVE 400\r\nIDLE?\r\nWAVE?\n") == b"1\r\n"  # LF ends nothing.


@pytest.mark.parametrize("by_hand", ["GRATING 2", "FILTER 1", "OUTPORT L", "SHUTTER C"])
def test_a_command_undone_by_the_hand_controller_stops_the_scan(rig, by_hand):
    bench = rig("cornerstone-260b")
    driver = bench.driver
    driver.connect()
    driver.select_grating(1)
    driver.select_filter(2)
    driver.select_port(1)
    driver.set_shutter(is_open=True)
    bench.device.run(by_hand)
    with pytest.raises(InstrumentError, match="hand controller"):
        driver.go_to(wavelength_nm=600)


def test_a_shutter_opened_by_hand_between_sweeps_is_shut_again(rig):
    bench = rig("cornerstone-260b")
    bench.driver.connect()
    bench.driver.set_shutter(is_open=False)
    bench.device.run("SHUTTER O")
    assert bench.driver.go_to(wavelength_nm=600) == 600
    assert not bench.optics.shutter_open


def test_a_move_that_takes_too_long_is_an_error(rig):
    bench = rig("cornerstone-260b", move_timeout_s=1)
    bench.driver.connect()
    with pytest.raises(InstrumentError, match="still busy 1 s after GRATING 2"):
        bench.driver.select_grating(2)


@pytest.mark.parametrize("name", ["cornerstone-260b", "sr860", "pm100"])
def test_junk_from_switching_on_does_not_change_what_is_stored(rig, name):
    clean, noisy = rig(name), rig(name, timeout_s=0.2)
    noisy.device.handshake = True
    noisy.device.hear_junk(b"\xff?")
    assert noisy.driver.connect() == clean.driver.connect()


@pytest.mark.parametrize("name", METERS)
def test_a_meter_gives_true_ratios_and_flags_an_overload(rig, name):
    bench = rig(name)
    assert isinstance(bench.driver, Detector)
    found = bench.driver.connect()
    assert "SIMULATED" in found["identity"]
    assert bench.ratio(0.1, 20) == pytest.approx(0.005, rel=0.003)
    bench.optics.lamp_scale = 1e4
    assert bench.driver.read(repeats=3).flag == "overload"
    assert bench.ratio(0.5, 1) == pytest.approx(0.5, rel=0.003)
    assert bench.driver.connect() == found


@pytest.mark.parametrize(
    "name, head", [("sr860", ""), ("pm100", "photodiode"), ("pm100", "thermal")]
)
def test_repeats_are_independent(rig, name, head):
    bench = rig(name)
    bench.device.head = head
    bench.driver.connect()
    readings = np.real(bench.driver.read(repeats=400).readings)
    # Independent readings have a lag-one correlation within 3 / sqrt(n).
    assert abs(np.corrcoef(readings[1:], readings[:-1])[0, 1]) < 3 / math.sqrt(400)


@pytest.mark.parametrize("wiring, volts_per_unit", [("a", 1), ("current-1m", 1e6)])
def test_the_lock_in_undoes_what_the_last_user_left(rig, wiring, volts_per_unit):
    bench = rig("sr865", input=wiring)
    bench.device.feed(b"HARM 2;COFA 0, 1;CRAT 2, 1;IRNG 4;SCAL 27;OFLT 21;NONSENSE\n")
    bench.device.raw_socket = True
    bench.driver.connect()
    signal = bench.mean_at(1) - bench.mean_at(0)
    bench.optics.lamp_scale = 1
    assert abs(signal) * volts_per_unit == pytest.approx(0.05 * bench.optics.light(), rel=0.002)


def test_the_lock_in_stops_for_a_turned_knob_and_for_a_still_chopper(rig):
    bench = rig("sr860")
    bench.driver.connect()
    bench.device.settings["OFLT"] = 12
    with pytest.raises(InstrumentError, match="from OFLT 9 to 12"):
        bench.driver.read(repeats=2)
    bench.optics.chopper_runs = False
    with pytest.raises(InstrumentError, match="no reference lock"):
        bench.driver.read(repeats=2)


def test_the_simulated_lock_in_is_strict_about_blanks(rig):
    lock_in = rig("sr860").device
    assert lock_in.feed(b"OFLT9;*ESR?;OFLT ?;*ESR?;OFLT 9;OFLT?;*ESR?\n") == b"32;32;9;0\n"


@pytest.mark.parametrize(
    "head, unit, range_nm", [("photodiode", "A", [200, 1100]), ("thermal", "W", [190, 20000])]
)
def test_the_power_meter_undoes_what_the_last_user_left(rig, head, unit, range_nm):
    bench = rig("pm100usb")
    bench.device.head, bench.device.sensor = head, Sensor("silicon")
    found = bench.driver.connect()
    assert (found["unit"], found["sensor_range_nm"]) == (unit, range_nm)
    before = bench.mean_at(1)
    bench.device.feed(b"CONF:POW;POW:UNIT DBM;CURR:REF:STAT 1;CURR:RANG 1E-9;CORR:WAV 400;BAD\n")
    assert bench.driver.connect() == found
    assert bench.mean_at(1) == pytest.approx(before, rel=0.002)
    assert bench.ratio(0.5, 1) == pytest.approx(0.5, rel=0.003)


def test_one_garbled_name_is_not_taken_for_another_sensor(rig):
    bench = rig("pm100d")
    bench.driver.connect()
    junk = [b"#"]
    bench.server.tamper = lambda _, reply: (
        junk.pop() + reply if junk and b"photo" in reply else reply
    )
    assert not bench.driver.read(repeats=1).flag
    assert not junk


def test_the_power_meter_notices_what_is_done_to_it(rig):
    bench = rig("pm100d")
    found = bench.driver.connect()
    bench.device.feed(b"SENS:CORR:COLL:ZERO:INIT\n")
    assert bench.driver.connect() != found  # A new zero voids the stored dark sweeps.
    bench.device.quantity = "POW"
    with pytest.raises(InstrumentError, match="measures POW, not CURR"):
        bench.driver.read(repeats=1)
    bench.device.head = "thermal"
    with pytest.raises(InstrumentError, match="now has the sensor thermal"):
        bench.driver.read(repeats=1)
    bench.device.head = "none"
    with pytest.raises(InstrumentError, match="has no sensor"):
        bench.driver.connect()


@pytest.mark.filterwarnings("ignore::FutureWarning")  # PyMeasure's, on its own SCPI default.
def test_pymeasure_operates_the_lock_in_which_settles_like_an_rc_filter(rig):
    bench = rig("sr860")
    bench.optics.shutter_open = False
    lock_in = bench.pymeasure(SR860)
    assert "SR860" in lock_in.ask("*IDN?")
    wanted = {
        "reference_source": "EXT",
        "time_constant": 1,
        "filter_slope": 0,
        "sensitivity": 0.1,
        "harmonic": 1,
        "phase": 10,
        "input_range": "100M",
        "input_coupling": "DC",
        "input_voltage_mode": "A-B",
        "filter_advanced": "Off",
        "filter_synchronous": "Off",
        "sine_voltage": 0.5,
    }
    for name, value in wanted.items():
        setattr(lock_in, name, value)
    assert {name: getattr(lock_in, name) for name in wanted} == wanted
    assert (lock_in.frequency, lock_in.get_noise_bandwidth) == (810, 0.25)
    bench.optics.clock.sleep(30)
    dark_v = lock_in.x
    bench.optics.shutter_open = True
    bench.optics.clock.sleep(1)
    after_one_v = lock_in.x
    bench.optics.clock.sleep(30)
    x, y = lock_in.snap()
    assert (after_one_v - dark_v) / (x - dark_v) == pytest.approx(1 - math.exp(-1), abs=0.003)
    assert lock_in.magnitude == pytest.approx(math.hypot(x, y), rel=0.003)
    assert lock_in.theta == pytest.approx(math.degrees(math.atan2(y, x)), abs=0.2)
    assert bench.device.registers["*ESR"] == 0


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_operates_the_power_meter(rig):
    bench = rig("pm100usb")
    bench.device.sensor = Sensor("silicon")
    meter = bench.pymeasure(ThorlabsPM100USB)
    assert "PM100USB" in meter.id and meter.is_power_sensor
    assert (meter.wavelength_min, meter.wavelength_max) == (200, 1100)
    meter.wavelength = 550
    assert meter.wavelength == 550
    bright_w = meter.power
    bench.optics.lamp_scale = 0.5
    assert meter.power / bright_w == pytest.approx(0.5, rel=0.003)
    assert meter.check_errors() == []
    bench.device.head = "none"
    with pytest.raises(OSError, match="No sensor"):
        bench.pymeasure(ThorlabsPM100USB)
