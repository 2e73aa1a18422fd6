"""A simulated Keithley 6485 on RS-232, reading a photodiode."""

from __future__ import annotations

import math

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

_AMPS_AT_FULL_LIGHT, _DARK_A = 2e-6, 3e-12
_NOISE_A, _FLICKER = 4e-14, 4e-4
_RANGES_A = tuple(2 * 10.0**decade for decade in range(-9, -1))
_MAINS_HZ = 50.0
_SWITCHES = ("SYST:ZCH", "CURR:RANG:AUTO", "SYST:AZER", "SYST:ZCOR")


class SimulatedKeithley(Device):
    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.errors: list[str] = []
        self._reset()

    def _reset(self) -> None:
        self._switches = {name: name != "SYST:ZCOR" for name in _SWITCHES}
        self._fields = ["READ", "UNIT", "TIME", "STAT"]
        self._range_a, self._cycles = _RANGES_A[-1], 5.0

    def feed(self, received: bytes) -> bytes:
        replies = []
        for line in self._lines(received, b"\r\n;"):
            word, _, argument = line.upper().lstrip(":").partition(" ")
            try:
                replies.append(self._run(word, argument.strip()))
            except (ValueError, StopIteration):
                self.errors.append('-222,"Parameter data out of range"')
        return "".join(f"{reply}\r" for reply in replies if reply).encode()

    def _run(self, word: str, argument: str) -> str:
        if word == "READ?":
            return self._read()
        if word == "*IDN?":
            return "KEITHLEY INSTRUMENTS INC.,MODEL 6485,SIMULATED,1.0"
        if word == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '0,"No error"'
        if word == "*RST":
            self._reset()
        elif word == "*CLS":
            self.errors.clear()
        elif word in _SWITCHES:
            self._switches[word] = bool(("OFF", "ON", "0", "1").index(argument) % 2)
        elif word == "CURR:RANG":
            self._range_a = next(each for each in _RANGES_A if abs(float(argument)) <= 1.05 * each)
            self._switches["CURR:RANG:AUTO"] = False
        elif word == "CURR:NPLC":
            if not 0.01 <= float(argument) <= 5:
                raise ValueError(argument)
            self._cycles = float(argument)
        elif word == "FORM:ELEM":
            self._fields = [each.strip() for each in argument.split(",")]
        elif word not in ("INIT", "SYST:ZCOR:ACQ"):
            self.errors.append('-113,"Undefined header"')
        return ""

    def _read(self) -> str:
        optics = self.optics
        optics.wait(self._cycles / _MAINS_HZ)
        current_a = (
            0.0 if self._switches["SYST:ZCH"] else _DARK_A + _AMPS_AT_FULL_LIGHT * optics.light()
        )
        current_a += optics.random.normal(
            0, math.hypot(_NOISE_A, _FLICKER * current_a) / math.sqrt(self._cycles)
        )
        limit_a = 1.05 * (_RANGES_A[-1] if self._switches["CURR:RANG:AUTO"] else self._range_a)
        shown = {
            "READ": f"{current_a if abs(current_a) <= limit_a else 9.9e37:+.6E}"
            + "A" * ("UNIT" in self._fields),
            "TIME": f"{optics.clock.now_s() % 100_000:+.6E}",
            "STAT": f"{0:+.6E}",
        }
        return ",".join(text for field, text in shown.items() if field in self._fields)
