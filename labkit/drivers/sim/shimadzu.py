"""A simulated Shimadzu UVmini-1240 or UV-1600, with the ENQ/ACK handshake."""

from __future__ import annotations

import math
from collections.abc import Generator

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

ENQ, ACK, EOT, NAK, NUL = b"\x05", b"\x06", b"\x04", b"\x15", b"\x00"
_STRAY_LIGHT = 0.002
_NOISE = 7e-4
_STEPS_NM = (2, 1, 0.5, 0.2, 0.1)
_SECONDS_PER_POINT = 0.01
Conversation = Generator[bytes, bytes, None]


class SimulatedUVmini(Device):
    """A UVmini-1240, which wakes up reading absorbance."""

    _ABSORBANCE_MODE = 1
    _PERCENT_MODE = 2

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self._mode = self._ABSORBANCE_MODE
        self._range_nm = (400.0, 700.0)
        self._stored: list[bytes] = []
        self._conversation = self._converse()
        next(self._conversation)

    def feed(self, received: bytes) -> bytes:
        return b"".join(self._conversation.send(bytes([byte])) for byte in received)

    def _converse(self) -> Conversation:
        """Receives one byte at each yield, and hands back what the instrument sends."""
        heard = yield b""
        while True:
            if heard != ENQ:
                heard = yield b""
                continue
            command = b""
            heard = yield ACK
            while heard not in (NUL, ENQ):
                command = command[:64] + heard
                heard = yield b""
            if heard == ENQ:
                continue
            try:
                numbers = [int(each) for each in command[1:].split(b",") if each.strip()]
                records = self._run(command[:1].decode(), numbers)
            except (ValueError, IndexError):
                heard = yield NAK
                continue
            if records is None:
                heard = yield ACK + EOT
                continue
            heard = yield ACK + ENQ
            for message in [*(record + NUL for record in records), EOT]:
                if heard != ACK:
                    break
                heard = yield message

    def _run(self, letter: str, numbers: list[int]) -> list[bytes] | None:
        if letter == "f":
            return self._stored[: numbers[0]]
        if letter == "v" and numbers[0] in (1, 2):
            self._mode = numbers[0]
        elif letter == "w" and 1900 <= numbers[0] <= 11000:
            self.optics.wavelength_nm = numbers[0] / 10
        else:
            self._run_own(letter, numbers)
        return None

    def _run_own(self, letter: str, numbers: list[int]) -> None:
        if letter == "a" and 1 <= numbers[2] <= 5:
            self._scan(numbers[1] / 10, numbers[0] / 10, _STEPS_NM[numbers[2] - 1])
        elif not (letter == "j" and 1 <= numbers[0] <= 3):
            raise ValueError(letter)

    def _scan(self, short_nm: float, long_nm: float, step_nm: float) -> None:
        count = round((long_nm - short_nm) / step_nm) + 1
        if not 190 <= short_nm < long_nm <= 1100 or count > 1001:
            raise ValueError("range")
        self.optics.wait(count * _SECONDS_PER_POINT)
        self._stored = [self._record(round(long_nm - at * step_nm, 1)) for at in range(count)]

    def _record(self, wavelength_nm: float) -> bytes:
        # The instrument's own baseline is a little stale, which only a reference scan takes out.
        gain = 1 + 0.015 * math.sin(wavelength_nm / 70)
        value = (
            gain * self.optics.balanced(wavelength_nm)
            + _STRAY_LIGHT
            + self.optics.random.normal(0, _NOISE)
        )
        if self._mode == self._PERCENT_MODE:
            shown = f"{100 * value:.1f}"
        else:
            shown = f"{-math.log10(max(value, 1e-4)):.3f}"
        return f"{wavelength_nm:.1f}  {shown}".encode()


class SimulatedUV1600(SimulatedUVmini):
    """A UV-1600: the same framing, with other commands for the mode and the scan."""

    _PERCENT_MODE = 1
    _ABSORBANCE_MODE = 2

    def _run_own(self, letter: str, numbers: list[int]) -> None:
        if letter == "h" and numbers[0] - numbers[1] >= 10:
            self._range_nm = (numbers[1], numbers[0])
        elif letter == "a" and not numbers:
            # The real instrument's choice of step is not documented.
            self._scan(*self._range_nm, step_nm=1.0)
        elif not (letter == "j" and 1 <= numbers[0] <= 4):
            raise ValueError(letter)
