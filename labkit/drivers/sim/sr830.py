"""A simulated SR830 on RS-232: a cascade of RC filters, noise, ranges and latching status bits."""

from __future__ import annotations

import cmath
import math
import re

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

_VOLTS_AT_FULL_LIGHT = 0.05
_PHASE_DEG = 25.0
_PICKUP_V = 4e-5 + 2e-5j  # The chopper's drive leaks into the input: a dark signal.
_NOISE_V_PER_ROOT_HZ, _FLICKER = 3e-7, 4e-4
_CHOPPER_HZ = 810.0
_NOISE_BANDWIDTH = (1 / 4, 1 / 8, 3 / 32, 5 / 64)
_LIMITS = {"FMOD": 1, "ISRC": 3, "RMOD": 2, "SENS": 26, "OFLT": 19, "OFSL": 3, "OUTX": 1}
# Kept and read back, as PyMeasure's driver expects, but without effect on the signal.
_INERT = {
    "HARM": "1",
    "ICPL": "0",
    "IGND": "0",
    "ILIN": "0",
    "RSLP": "0",
    "SYNC": "0",
    "SLVL": "1.000",
}
_CANNOT_EXECUTE, _ILLEGAL_COMMAND = 1 << 4, 1 << 5


class SimulatedSR830(Device):
    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.settings = {
            "FMOD": 0,
            "ISRC": 0,
            "RMOD": 1,
            "SENS": 26,
            "OFLT": 8,
            "OFSL": 1,
            "OUTX": 0,
        }
        self.registers = {"LIAS": 0, "*ESR": 0, "ERRS": 0}
        self._inert = dict(_INERT)
        self._stages = [_PICKUP_V] * 4
        self._noise, self._phase_deg, self._internal_hz = 0j, 0.0, 1000.0
        self._filtered_at_s, self._sampled_at_s = optics.clock.now_s(), -math.inf
        optics.observers.append(self._advance)

    @property
    def _time_constant_s(self) -> float:
        decade, step = divmod(self.settings["OFLT"], 2)
        return (1, 3)[step] * 10.0 ** (decade - 5)

    @property
    def _full_scale_v(self) -> float:
        decade, step = divmod(self.settings["SENS"], 3)
        return (2, 5, 10)[step] * 10.0 ** (decade - 9)

    def _advance(self) -> None:
        """The exact response of equal RC stages to the input that has stood since the last call."""
        optics = self.optics
        now_s = optics.clock.now_s()
        x = (
            700.0
            if optics.instant
            else min((now_s - self._filtered_at_s) / self._time_constant_s, 700.0)
        )
        self._filtered_at_s = now_s
        locked = optics.chopper_runs and self.settings["FMOD"] == 0
        if x > 0:
            target = (
                _PICKUP_V
                + cmath.rect(_VOLTS_AT_FULL_LIGHT * optics.light(), math.radians(_PHASE_DEG))
            ) * locked
            lag = [stage - target for stage in self._stages]
            self._stages = [
                target
                + math.exp(-x) * sum(lag[i - j] * x**j / math.factorial(j) for j in range(i + 1))
                for i in range(4)
            ]
        output_v = abs(self._stages[self.settings["OFSL"]])
        unlocked = not optics.chopper_runs and self.settings["FMOD"] == 0
        self.registers["LIAS"] |= (
            (output_v > 1.4) | (output_v > 1.09 * self._full_scale_v) << 2 | unlocked << 3
        )

    def _output(self) -> complex:
        order, now_s = self.settings["OFSL"], self.optics.clock.now_s()
        waited = (now_s - self._sampled_at_s) / self._time_constant_s
        memory = 0.0 if self.optics.instant else math.exp(-waited / math.sqrt(order + 1))
        self._sampled_at_s = now_s
        fresh = complex(*self.optics.random.standard_normal(2))
        self._noise = memory * self._noise + math.sqrt(1 - memory**2) * fresh
        signal = self._stages[order]
        white_v = _NOISE_V_PER_ROOT_HZ * math.sqrt(_NOISE_BANDWIDTH[order] / self._time_constant_s)
        output = (signal + self._noise * math.hypot(white_v, _FLICKER * abs(signal))) * cmath.rect(
            1, -math.radians(self._phase_deg)
        )
        limit_v = 1.09 * self._full_scale_v
        clipped = complex(
            *(max(-limit_v, min(limit_v, part)) for part in (output.real, output.imag))
        )
        return clipped * (1e-6 if self.settings["ISRC"] >= 2 else 1)

    def feed(self, received: bytes) -> bytes:
        replies = []
        for command in self._lines(received, b"\r\n;"):
            self._advance()
            parts = re.fullmatch(r"(\*?[A-Z]{3,4})(\??)(.*)", command.upper().replace(" ", ""))
            try:
                reply = (
                    self._run(parts[1], bool(parts[2]), parts[3])
                    if parts
                    else self._refuse(_ILLEGAL_COMMAND)
                )
            except (ValueError, KeyError):
                reply = self._refuse(_CANNOT_EXECUTE)
            # With GPIB selected the replies go there, and this port hears nothing.
            if reply and self.settings["OUTX"] == 0:
                replies.append(f"{reply}\r")
        return "".join(replies).encode()

    def _refuse(self, bit: int) -> str:
        self.registers["*ESR"] |= bit
        return ""

    def _run(self, word: str, is_query: bool, argument: str) -> str:
        if is_query:
            return self._answer(word, argument)
        if word in _LIMITS:
            if not 0 <= int(float(argument)) <= _LIMITS[word]:
                raise ValueError(argument)
            self.settings[word] = int(float(argument))
            if self.settings["OFLT"] > 13:  # Above 200 Hz the time constant is capped at 30 s.
                self.settings["OFLT"] = 13
                self.registers["LIAS"] |= 1 << 5
        elif word == "*CLS":
            self.registers = dict.fromkeys(self.registers, 0)
        elif word in _INERT:
            self._inert[word] = f"{float(argument):g}"
        elif word == "PHAS":
            self._phase_deg = float(argument)
        elif word == "FREQ" and self.settings["FMOD"] == 1:
            self._internal_hz = float(argument)
        elif word == "APHS":
            self._phase_deg = math.degrees(cmath.phase(self._stages[self.settings["OFSL"]]))
        elif word == "AGAN":
            self.settings["SENS"] = 0
            while (
                self.settings["SENS"] < 26
                and abs(self._stages[self.settings["OFSL"]]) > 0.9 * self._full_scale_v
            ):
                self.settings["SENS"] += 1
        elif word not in ("ARSV", "PAUS"):
            self._refuse(_ILLEGAL_COMMAND)
        return ""

    def _answer(self, word: str, argument: str) -> str:
        if word in self.registers:
            mask = 1 << int(argument) if argument else 0xFF
            bits, self.registers[word] = self.registers[word] & mask, self.registers[word] & ~mask
            return str(int(bool(bits)) if argument else bits)
        frequency_hz = (
            _CHOPPER_HZ * self.optics.chopper_runs
            if self.settings["FMOD"] == 0
            else self._internal_hz
        )
        if word in ("OUTP", "SNAP"):
            output, wanted = self._output(), [int(each) for each in argument.split(",")]
            if not (
                len(wanted) == 1 and wanted[0] <= 4 if word == "OUTP" else 2 <= len(wanted) <= 6
            ):
                raise ValueError(argument)
            measured = (
                output.real,
                output.imag,
                abs(output),
                math.degrees(cmath.phase(output)),
                0,
                0,
                0,
                0,
                frequency_hz,
            )
            return ",".join(f"{dict(enumerate(measured, 1))[each]:.6g}" for each in wanted)
        fixed = self._inert | {
            "*IDN": "Stanford_Research_Systems,SR830,s/nSIMULATED,ver1.07",
            "FREQ": f"{frequency_hz:.2f}",
            "PHAS": f"{self._phase_deg:.2f}",
            "*STB": {"": "3", "0": "1", "1": "1"}.get(argument, "0"),
        }
        return (
            str(self.settings[word])
            if word in self.settings
            else fixed.get(word) or self._refuse(_ILLEGAL_COMMAND)
        )
