"""The binary messages of Thorlabs' APT protocol, and a conversation in them with one controller."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from labkit.drivers.link import Link, ReplyError

IDENTIFY, IDENTITY = 0x0005, 0x0006
NO_PERIODIC_STATUS, START_UP = 0x0012, 0x0018
FAULT, FAULT_WITH_TEXT = 0x0080, 0x0081
SET_MOTOR = 0x0210
ASK_POSITION, POSITION = 0x0411, 0x0412
ASK_STATUS, STATUS = 0x0429, 0x042A
HOME, HOME_REACHED = 0x0443, 0x0444
MOVE_TO, STOP = 0x0453, 0x0465

CHANNEL = 1
_HOST, _RACK, _SINGLE_CONTROLLER = 0x01, 0x11, 0x50
_BAYS = (0x21, 0x22, 0x23)
_HAS_DATA = 0x80
_HEADER = struct.Struct("<HHBB")
_LONGEST_DATA = 255
_IDENTITY_BYTES = 84
_ATTEMPTS = 3
_MOST_UNASKED = 200


@dataclass(frozen=True)
class _Frame:
    message: int
    source: int
    data: bytes


def text_of(field: bytes) -> str:
    """A text of fixed length, which ends at its first zero byte."""
    return field.partition(b"\0")[0].decode("latin-1").strip()


def _fault_text(frame: _Frame) -> str:
    if len(frame.data) < 4:
        return "a fault"
    message, code = struct.unpack_from("<HH", frame.data)
    return f"fault {code} ({text_of(frame.data[4:])!r}) on message {message:04X}"


class Conversation:
    """With a single controller on a `link`, or with one `bay` of a rack.

    Frames that come unasked are read along with a reply. `faults` gathers those that report one,
    and `heard` the ids of all.
    """

    def __init__(self, link: Link, bay: int | None) -> None:
        self.faults: list[str] = []
        self.heard: set[int] = set()
        self._link = link
        self._address = _SINGLE_CONTROLLER if bay is None else _BAYS[bay - 1]
        # It is not known whether a bay names itself, or leaves that to its rack.
        self._who_identifies = [self._address] if bay is None else [self._address, _RACK]
        self._in_step = False

    def send(self, message: int, first: int = 0, second: int = 0) -> None:
        """Sends a message with two parameter bytes, once."""
        self._link.write_bytes(struct.pack("<H4B", message, first, second, self._address, _HOST))

    def send_data(self, message: int, data: bytes) -> None:
        """Sends a message with data, once."""
        header = _HEADER.pack(message, len(data), self._address | _HAS_DATA, _HOST)
        self._link.write_bytes(header + data)

    def _garbled(self) -> Exception:
        return self._link.error("garbled its reply. Check the cable and baud rate.", ReplyError)

    def _read_frame(self) -> _Frame:
        message, length, destination, source = _HEADER.unpack(self._link.read_bytes(_HEADER.size))
        if not destination & _HAS_DATA or not length:
            return _Frame(message, source, b"")
        if length > _LONGEST_DATA:
            raise self._garbled()
        return _Frame(message, source, self._link.read_bytes(length))

    def _await(self, message: int, size: int) -> bytes:
        for _ in range(_MOST_UNASKED):
            frame = self._read_frame()
            # Some controllers give 00 as their address, so only another bay's is held against it.
            is_from_a_bay = self._address in _BAYS and frame.source in _BAYS
            if is_from_a_bay and frame.source != self._address:
                continue
            self.heard.add(frame.message)
            if frame.message in (FAULT, FAULT_WITH_TEXT):
                self.faults.append(_fault_text(frame))
            elif frame.message == message and len(frame.data) >= size:
                return frame.data
        raise self._garbled()

    def identify(self) -> bytes:
        """The data of the controller's identity. Replies come in order, so late ones are passed."""
        attempts_left = _ATTEMPTS
        while True:
            self._link.write_bytes(_HEADER.pack(IDENTIFY, 0, self._who_identifies[0], _HOST))
            try:
                return self._await(IDENTITY, _IDENTITY_BYTES)
            except ReplyError:
                attempts_left -= 1
                if not attempts_left:
                    raise
                self._who_identifies.reverse()
                self._link.discard_input()

    def begin(self) -> bytes:
        """Clears the line, greets the controller, and returns the data of its identity."""
        self._link.discard_input()
        self.send(START_UP)
        self.send(NO_PERIODIC_STATUS)
        identity = self.identify()
        self._in_step = True
        return identity

    def ask(self, question: int, reply: int, layout: str) -> int:
        """The number after the channel in a reply, whose data have this `struct` layout."""
        attempts_left = _ATTEMPTS
        while True:
            if not self._in_step:
                self._link.discard_input()  # Frames have no mark, so half of one must go first.
                self.identify()
            self._in_step = False  # Stays so if the exchange is cut short, by Ctrl-C too.
            self.send(question, CHANNEL)
            try:
                data = self._await(reply, struct.calcsize(layout))
            except ReplyError:
                attempts_left -= 1
                if not attempts_left:
                    raise
            else:
                self._in_step = True
                return int(struct.unpack_from(layout, data)[1])
