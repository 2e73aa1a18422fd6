"""A simulated Keithley 6485 on RS-232, reading a photodiode."""

from __future__ import annotations

import math

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device, one_of

_AMPS_AT_FULL_LIGHT = 2e-6
_DARK_A = 3e-12
_NOISE_A = 4e-14
_FLICKER = 4e-4  # Noise as a share of the signal.
_OVERRANGE = 1.05
_OVERFLOW_READING = 9.9e37
_RANGES_A = tuple(2 * 10.0**decade for decade in range(-9, -1))
_MAINS_HZ = 50.0
_SWITCHES = ("SYST:ZCH", "CURR:RANG:AUTO", "SYST:AZER", "SYST:ZCOR")


class SimulatedKeithley(Device):
    """A picoammeter that wakes up with its input shunted.

    `errors` is its error queue, and `reply_end` is the ending chosen on its front panel.
    """

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.errors: list[str] = []
        self.reply_end = "\r"
        self._reset()

    def _reset(self) -> None:
        self._switches = {name: name != "SYST:ZCOR" for name in _SWITCHES}
        self._fields = ["READ", "UNIT", "TIME", "STAT"]
        self._range_a = _RANGES_A[-1]
        self._cycles = 5.0

    def feed(self, received: bytes) -> bytes:
        replies = []
        for line in self._lines(received, b"\r\n;"):
            word, _, argument = line.upper().lstrip(":").partition(" ")
            try:
                replies.append(self._run(word, argument.strip()))
            except (ValueError, StopIteration):
                self.errors.append('-222,"Parameter data out of range"')
        return "".join(reply + self.reply_end for reply in replies if reply).encode()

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
            self._switches[word] = one_of(argument, "OFF", "ON", "0", "1") in ("ON", "1")
        elif word == "CURR:RANG":
            wanted_a = abs(float(argument))
            self._range_a = next(each for each in _RANGES_A if wanted_a <= _OVERRANGE * each)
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
        current_a = 0.0
        if not self._switches["SYST:ZCH"]:
            current_a = _DARK_A + _AMPS_AT_FULL_LIGHT * optics.light(self.sensor)
        noise_a = math.hypot(_NOISE_A, _FLICKER * current_a) / math.sqrt(self._cycles)
        current_a += optics.random.normal(0, noise_a)
        range_a = _RANGES_A[-1] if self._switches["CURR:RANG:AUTO"] else self._range_a
        reading = current_a if abs(current_a) <= _OVERRANGE * range_a else _OVERFLOW_READING
        unit = "A" if "UNIT" in self._fields else ""
        shown = {
            "READ": f"{reading:+.6E}{unit}",
            "TIME": f"{optics.clock.now_s() % 100_000:+.6E}",
            "STAT": f"{0:+.6E}",
        }
        return ",".join(text for field, text in shown.items() if field in self._fields)
