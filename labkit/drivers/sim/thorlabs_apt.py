"""A simulated Thorlabs K10CR1, which turns one part of the goniometer."""

from __future__ import annotations

import math
import struct

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device
from labkit.drivers.sim.stage import goniometer

_COUNTS_PER_DEG = 409600 / 3
_SPEED_DEG_S = 10.0
_HOST, _ADDRESS, _HAS_DATA = 0x01, 0x50, 0x80
_HEADER_BYTES = 6
_FIRST_SERIAL = 55000001
# Message ids, written apart from the driver's so that a slip in one shows against the other.
_IDENTIFY, _SET_MOTOR, _ASK_POSITION, _ASK_STATUS = 0x0005, 0x0210, 0x0411, 0x0429
_HOME, _MOVE_TO, _STOP = 0x0443, 0x0453, 0x0465
_IDENTITY, _POSITION, _STATUS = 0x0006, 0x0412, 0x042A
_HOME_REACHED, _ARRIVED, _STOPPED = 0x0444, 0x0464, 0x0466


def _frame(message: int, data: bytes = b"") -> bytes:
    if not data:
        return struct.pack("<H4B", message, 1, 0, _HOST, _ADDRESS)
    return struct.pack("<HHBB", message, len(data), _HOST | _HAS_DATA, _ADDRESS) + data


class SimulatedAPT(Device):
    """It turns the `part` "sample", "arm" or "polariser". It begins homed, and reads 0 at home.

    A move downwards runs past its target by `backlash_deg`, and comes back. The end of a move is
    announced ahead of the next reply.
    """

    def __init__(self, optics: Optics, part: str) -> None:
        super().__init__(optics)
        optics.stages = optics.stages or goniometer(optics.clock)
        self.stage = optics.stages[part]
        self.backlash_deg = 1.0
        self.is_homed = self.powered = True
        self._serial = _FIRST_SERIAL + list(optics.stages).index(part)
        self._zero_deg = self.stage.home_deg
        # The true angles still to be reached, and the message that then announces the end.
        self._legs_deg: list[float] = []
        self._ending: int | None = None

    @property
    def position_deg(self) -> float:
        """What the counter reads."""
        return self.stage.true_deg - self._zero_deg

    def power_cycle(self) -> None:
        """The motor goes off, home is forgotten, and the counter reads 0 where the stage stands."""
        self._halt()
        self.is_homed = self.powered = False
        self._zero_deg = self.stage.true_deg
        self._pending = b""

    def _halt(self) -> None:
        self.stage.stop()
        self._legs_deg = []
        self._ending = None

    def _advance(self) -> bytes:
        """Starts the next leg of a move, or announces its end."""
        speed_deg_s = math.inf if self.optics.instant else _SPEED_DEG_S
        while self._legs_deg and not self.stage.is_moving:
            meets_a_switch = self.stage.start(self._legs_deg.pop(0), speed_deg_s=speed_deg_s)
            if meets_a_switch:
                self._legs_deg, self._ending = [], _STOPPED
        if self._ending is None or self.stage.is_moving:
            return b""
        ending, self._ending = self._ending, None
        if ending == _HOME_REACHED:
            self.is_homed = True
            self._zero_deg = self.stage.true_deg
            return _frame(ending)
        return _frame(ending, struct.pack("<HiiI", 1, self._counts(), 0, self._status()))

    def _counts(self) -> int:
        return round(self.position_deg * _COUNTS_PER_DEG)

    def _status(self) -> int:
        low_deg, high_deg = self.stage.switches_deg
        bits = {
            0: self.stage.true_deg >= high_deg,
            1: self.stage.true_deg <= low_deg,
            4: self._ending is not None,
            9: self._ending == _HOME_REACHED,
            10: self.is_homed,
            31: self.powered,
        }
        return sum(1 << bit for bit, is_set in bits.items() if is_set)

    def feed(self, received: bytes) -> bytes:
        self._pending += received
        replies = self._advance()
        while len(self._pending) >= _HEADER_BYTES:
            message, length, destination = struct.unpack_from("<HHB", self._pending)
            size = _HEADER_BYTES + (length if destination & _HAS_DATA else 0)
            if len(self._pending) < size:
                break
            frame, self._pending = self._pending[:size], self._pending[size:]
            if destination & ~_HAS_DATA == _ADDRESS:
                replies += self._run(message, frame)
                replies += self._advance()
        return replies

    def _move(self, counts: int) -> None:
        """Like a real controller, it moves whether it is homed or not."""
        self._halt()
        target_deg = self._zero_deg + counts / _COUNTS_PER_DEG
        self._legs_deg, self._ending = [target_deg], _ARRIVED
        if counts < self._counts():
            self._legs_deg.insert(0, target_deg - self.backlash_deg)

    def _run(self, message: int, frame: bytes) -> bytes:
        if message == _IDENTIFY:
            data = struct.pack("<i8s6x48s16xH", self._serial, b"K10CR1", b"SIMULATED", 1)
            return _frame(_IDENTITY, data)
        if message == _ASK_POSITION:
            return _frame(_POSITION, struct.pack("<Hi", 1, self._counts()))
        if message == _ASK_STATUS:
            return _frame(_STATUS, struct.pack("<HI", 1, self._status()))
        if message == _SET_MOTOR:
            self.powered = frame[3] == 1
            if not self.powered:
                self._halt()
        elif message == _STOP:
            self._halt()
            self._ending = _STOPPED
        elif message == _HOME and self.powered:
            self._halt()
            self.is_homed = False
            self._legs_deg, self._ending = [self.stage.home_deg], _HOME_REACHED
        elif message == _MOVE_TO and self.powered and len(frame) == _HEADER_BYTES + 6:
            self._move(int.from_bytes(frame[-4:], "little", signed=True))
        return b""
