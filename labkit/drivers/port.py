"""Bytes to and from a VISA resource. Each kind of connection has its own safe way to wait."""

from __future__ import annotations

import re
import threading
import time
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import pyvisa
from pyvisa.constants import ControlFlow, Parity, ResourceAttribute, StatusCode

Interface = Literal["serial", "gpib", "usb", "lan"]
# The first pattern that fits a VISA address decides. A raw socket fits none.
_INTERFACES: tuple[tuple[str, Interface], ...] = (
    (r"GPIB|PRLGX", "gpib"),
    (r"USB", "usb"),
    (r"TCPIP.*::(COM|ASRL|SERIAL)\d*(,\d+)?(::INSTR)?$", "serial"),  # A gateway's RS-232 port.
    (r"TCPIP.*::(?!hislip)\w+(,\d+)+(::INSTR)?$", "gpib"),  # Such as gpib0,8 or hpib,8.
    (r"(TCPIP|VICP)(?!.*::SOCKET$)", "lan"),  # VXI-11 and HiSLIP.
)
_SOCKET_POLL_S = 0.02
_SERIAL_POLL_S = 0.002
# pyvisa shares one resource manager among all threads, and can hand it out before it is whole.
_MANAGER_LOCK = threading.Lock()


class SerialFraming(NamedTuple):
    """How a serial port frames each byte."""

    baud_rate: int
    data_bits: int
    parity: str
    rts_cts: bool


def guess_interface(resource: str) -> Interface:
    """Which of an instrument's connectors a VISA address leads to.

    A raw socket counts as serial: it is a serial-to-Ethernet adapter, or a simulator.
    """
    local = re.sub(r"(?i)^visa://[^/]*/", "", resource.strip())
    for pattern, interface in _INTERFACES:
        if re.match(pattern, local, re.IGNORECASE):
            return interface
    return "serial"


def _manager(visa_library: str) -> pyvisa.ResourceManager:
    with _MANAGER_LOCK:
        return pyvisa.ResourceManager(visa_library)


def resolve_alias(resource: str, visa_library: str) -> str:
    """The address that a VISA alias stands for, or else `resource`. Nothing is opened."""
    if "::" not in resource:
        # The backends raise anything. Opening the resource will fail too, and name the cause.
        with suppress(Exception):
            return _manager(visa_library).resource_info(resource).resource_name or resource
    return resource


class Port:
    """GPIB, USBTMC, VXI-11 or HiSLIP, which carry whole messages.

    A read that times out may abort the transfer there, so each read gets the whole wait.
    """

    carries_messages = True

    def __init__(self, session: Any, read_end: str, timeout_s: float) -> None:
        self.session = session
        self._timeout_s = timeout_s
        self._session_timeout_s = 0.0
        self._set_timeout(timeout_s)
        session.read_termination = read_end[-1:] or None

    def _set_timeout(self, timeout_s: float) -> None:
        if timeout_s != self._session_timeout_s:
            self.session.timeout = max(1000 * timeout_s, 1)
            self._session_timeout_s = timeout_s

    def _read(self, count: int) -> bytes:
        """One VISA read. pyvisa drops what it has read if that times out."""
        session = self.session
        try:
            with session.ignore_warning(
                StatusCode.success_max_count_read, StatusCode.success_device_not_present
            ):
                return bytes(session.visalib.read(session.session, count)[0])
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return b""

    def send(self, message: bytes) -> None:
        """Sends the message as it is."""
        if self.carries_messages:
            self._set_timeout(self._timeout_s)
        self.session.write_raw(message)

    def receive(self, wait_s: float, count: int) -> bytes:
        """Up to `count` bytes, or none if none come within `wait_s` seconds."""
        self._set_timeout(wait_s)
        return self._read(count)

    def expect_end(self, end: int) -> None:
        """Takes the hint that the next replies will end in this byte."""


class _SocketPort(Port):
    """A raw socket. Its reads hand over a reply's first part too, so that none is lost."""

    carries_messages = False

    def __init__(self, session: Any, read_end: str) -> None:
        super().__init__(session, read_end, _SOCKET_POLL_S)
        session.set_visa_attribute(ResourceAttribute.suppress_end_enabled, False)
        self._end: int | None = None

    def receive(self, wait_s: float, count: int) -> bytes:
        deadline_s = time.monotonic() + wait_s
        while True:
            received = self._read(count)
            if received or time.monotonic() >= deadline_s:
                return received

    def expect_end(self, end: int) -> None:
        if end != self._end:
            self.session.set_visa_attribute(ResourceAttribute.termchar, end)
            self._end = end


class _SerialPort(Port):
    """A serial port. It is set up once, before the first write.

    A new time-out would reconfigure it, and some USB adapters then lose the bytes still on their
    way. The one time-out cannot be short, since it limits writes as well.
    """

    carries_messages = False

    def receive(self, wait_s: float, count: int) -> bytes:
        deadline_s = time.monotonic() + wait_s
        while True:
            left_s = deadline_s - time.monotonic()
            may_block = left_s > 0.9 * self._timeout_s
            # A read of one byte has nothing to lose when it times out.
            if may_block or self.session.bytes_in_buffer:
                received = self._read(1)
                if received:
                    return received
            if left_s <= 0:
                return b""
            time.sleep(_SERIAL_POLL_S)


def open_port(
    resource: str, *, read_end: str, serial: SerialFraming, timeout_s: float, visa_library: str
) -> Port:
    """Opens a resource by its name, which never searches the bus or the network."""
    session = _manager(visa_library).open_resource(resource)
    try:
        if isinstance(session, pyvisa.resources.TCPIPSocket):
            return _SocketPort(session, read_end)
        if not isinstance(session, pyvisa.resources.SerialInstrument):
            return Port(session, read_end, timeout_s)
        port = _SerialPort(session, read_end, timeout_s)
        session.baud_rate = serial.baud_rate
        session.flow_control = ControlFlow.rts_cts if serial.rts_cts else ControlFlow.none
        session.data_bits = serial.data_bits
        session.parity = Parity[serial.parity]
        return port
    except BaseException:
        session.close()
        raise
