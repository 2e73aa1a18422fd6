"""What real cables, adapters and front panels do to a link. The facts are the manuals'."""

from contextlib import closing, nullcontext
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
import pyvisa
import serial
from stand_ins import driver_for, on_socket, on_terminal, simulated

from labkit.drivers.driver import DriverSettings
from labkit.drivers.link import Dialect, Link, ReplyError
from labkit.errors import InstrumentError

needs_terminal = pytest.mark.skipif("sys.platform == 'win32'", reason="Windows has no pty")
TEXT_DRIVERS = ["acton-spectrapro", "cornerstone-260", "sr830", "keithley-6485"]


@needs_terminal
@pytest.mark.parametrize(
    "name, use",
    [
        ("cornerstone-260", lambda driver: driver.go_to(wavelength_nm=600)),
        ("acton-spectrapro", lambda driver: driver.go_to(wavelength_nm=600)),
        ("shimadzu-uvmini-1240", lambda driver: driver.scan(range_nm=(500, 510), step_nm=2)),
    ],
)
def test_a_serial_port_is_never_reconfigured_after_a_write(name, use, monkeypatch):
    events = []
    write = serial.Serial.write
    reconfigure = serial.Serial._reconfigure_port

    def watch_write(port, data):
        events.append("write")
        return write(port, data)

    def watch_reconfigure(port, **options):
        events.append("reconfigure")
        if port.bytesize == 8:  # A pty has no other size.
            reconfigure(port, **options)

    monkeypatch.setattr(serial.Serial, "write", watch_write)
    monkeypatch.setattr(serial.Serial, "_reconfigure_port", watch_reconfigure)
    with (
        on_terminal(simulated(name).feed) as resource,
        driver_for(name, resource=resource, timeout_s=2.0) as driver,
    ):
        driver.connect()
        assert use(driver)
        driver.make_safe()
    assert events[0] == "reconfigure"
    assert set(events[events.index("write") :]) == {"write"}


@needs_terminal
def test_binary_bytes_pass_whole_and_outlive_a_time_out():
    dialect = Dialect(write_end="", read_end="")
    with (
        on_terminal(bytes) as resource,
        closing(Link("Echo", resource, dialect, timeout_s=5, visa_library="@py")) as link,
    ):
        link.write_bytes(bytes(range(100)))
        with pytest.raises(ReplyError, match=r"within 0\.1 s"):
            link.read_bytes(256, 0.1)
        link.write_bytes(bytes(range(100, 256)) + b"stale")
        assert link.read_bytes(256) == bytes(range(256))
        link.discard_input()
        link.write_bytes(b"new")
        assert link.read_bytes(3) == b"new"


@pytest.mark.parametrize(
    "resource, is_serial",
    [
        ("ASRL3::INSTR", True),
        ("ASRL/dev/ttyUSB0::INSTR", True),
        ("COM3", True),
        ("TCPIP::gpib-room::4001::SOCKET", True),
        ("TCPIP0::gateway::COM1,488::INSTR", True),
        ("visa://host/ASRL1::INSTR", True),
        ("GPIB0::8::INSTR", False),
        ("TCPIP::host::gpib0,8::INSTR", False),
        ("tcpip0::host::hpib,8,2", False),
        ("TCPIP::host::INSTR", False),
        ("TCPIP::host::hislip0,4880::INSTR", False),
        ("PRLGX-ASRL0::/dev/ttyUSB0::INTFC", False),
        ("PRLGX-TCPIP0::host::1234::INTFC", False),
        ("visa://host/GPIB0::8::INSTR", False),
        ("USB0::0x1313::0x8078::P1::INSTR", False),
    ],
)
def test_the_interface_follows_from_the_address_unless_it_is_stated(resource, is_serial):
    assert DriverSettings(resource=resource).is_serial == is_serial
    assert DriverSettings(resource=resource, interface="serial").is_serial
    assert not DriverSettings(resource=resource, interface="gpib").is_serial


def test_an_alias_counts_as_the_address_it_stands_for(monkeypatch):
    found = SimpleNamespace(resource_name="GPIB0::8::INSTR")
    monkeypatch.setattr(pyvisa.ResourceManager, "resource_info", lambda manager, name: found)
    with driver_for("sr830", resource="LockIn") as driver:
        assert (driver.settings.interface, driver.link.dialect.read_end) == ("gpib", "\n")


def test_an_sr830_behind_a_gpib_adapter_is_told_to_reply_on_gpib():
    with on_socket("sr830", interface="gpib") as (driver, server):
        server.device.is_on_gpib = True
        assert "SR830" in driver.connect()["identity"]
        assert server.device.settings["OUTX"] == 1


@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n", "\n\r"])
@pytest.mark.parametrize("is_stated", [False, True])
def test_a_keithley_works_with_each_of_its_endings(ending, is_stated):
    with on_socket("keithley-6485", read_end=ending if is_stated else None) as (driver, server):
        server.device.reply_end = ending
        assert driver.connect()["identity"].endswith("SIMULATED,1.0")
        true_a = 2e-6 * server.device.optics.light()
        assert driver.read(repeats=3).readings == pytest.approx([true_a] * 3, rel=0.003)


def test_a_wrong_ending_is_named_and_the_setting_mends_it():
    def with_line_feeds(request, reply):
        return reply.replace(b"\r", b"\n")

    with on_socket("sr830") as (driver, server):
        server.tamper = with_line_feeds
        with pytest.raises(InstrumentError, match="Set read_end"):
            driver.connect()
    with on_socket("sr830", read_end="LF", write_end="cr") as (driver, server):
        server.tamper = with_line_feeds
        assert "SR830" in driver.connect()["identity"]
        assert driver.link.dialect.write_end == "\r"


@pytest.mark.parametrize("name", TEXT_DRIVERS)
@pytest.mark.parametrize("spoils", ["command", "reply", "greeting"])
def test_junk_from_switching_on_leaves_no_trace(name, spoils):
    with on_socket(name) as (driver, _):
        clean = driver.connect()
    with on_socket(name) as (driver, server):
        if name == "sr830":
            server.device.settings["OUTX"] = 1
        if name == "cornerstone-260":
            server.device.feed(b"HANDSHAKE 1\n")

        def once(request, reply):
            if not reply:
                return reply
            server.tamper = None
            return b"\xff\xfe" + reply

        if spoils == "command":
            server.device.hear_junk(b"\xf8~")
        elif spoils == "reply":
            server.tamper = once
        else:
            server.device.on_connection = lambda: b"Welcome\r\n\x00\xff"
        assert driver.connect() == clean


def test_another_instrument_is_still_refused():
    with on_socket("acton-spectrapro") as (driver, server):
        server.tamper = lambda request, reply: b"ESP301 Version 3.0.1\r\n"
        with pytest.raises(InstrumentError, match="another instrument"):
            driver.connect()


def test_the_cornerstone_selects_its_exit_port():
    with on_socket("cornerstone-260") as (driver, server):
        driver.connect()
        for number in (2, 2, 1):
            driver.select_port(number)
            assert server.device.optics.exit_port == number


def test_a_gpib_read_gets_its_whole_wait_at_once(monkeypatch):
    """A read that times out there may abort the transfer, so it is never polled."""
    waits_ms = []
    session = MagicMock()

    def read(handle, count):
        waits_ms.append(session.timeout)
        return b"500.0", pyvisa.constants.StatusCode.success  # EOI alone ends it.

    session.visalib.read = read
    session.ignore_warning = lambda *codes: nullcontext()
    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", lambda manager, name: session)
    with driver_for("cornerstone-260", resource="GPIB0::4::INSTR", timeout_s=2.0) as driver:
        driver.link.discard_input()
        assert [driver.link.read_line(30), driver.link.read_line()] == ["500.0", "500.0"]
    assert waits_ms == [30000, 2000]
