"""A simulated SR830 on RS-232: a cascade of RC filters, noise, ranges and latching status bits."""

from __future__ import annotations

import cmath
import math
import re

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.rc_filter import RCFilter
from labkit.drivers.sim.server import Device, one_of

_VOLTS_AT_FULL_LIGHT = 0.05
_PHASE_DEG = 25.0
_PICKUP_V = 4e-5 + 2e-5j  # The chopper's drive leaks into the input: a dark signal.
_NOISE_V_PER_ROOT_HZ = 3e-7
_FLICKER = 4e-4  # Noise as a share of the signal.
_CHOPPER_HZ = 810.0
_LIMITS = {
    "FMOD": 1,
    "ISRC": 3,
    "RMOD": 2,
    "SENS": 26,
    "OFLT": 19,
    "OFSL": 3,
    "OUTX": 1,
    "HARM": 19999,
    "RSLP": 2,
    "ICPL": 1,
    "SYNC": 1,
}
# Kept and read back, as PyMeasure's driver expects, but without effect on the signal.
_INERT = {"IGND": "0", "ILIN": "0", "SLVL": "1.000"}
_TEN_NANOAMPS = 20  # The coarsest SENS that the 100 MΩ gain allows.
# Bits of *ESR?.
_CANNOT_EXECUTE = 1 << 4
_ILLEGAL_COMMAND = 1 << 5
# Bits of LIAS?.
_INPUT_OVERLOAD = 1 << 0
_OUTPUT_OVERLOAD = 1 << 2
_UNLOCKED = 1 << 3
_TIME_CONSTANT_CHANGED = 1 << 5
_INPUT_LIMIT_V = 1.4
_OVERRANGE = 1.09


class SimulatedSR830(Device):
    """A lock-in amplifier. `settings` and `registers` are keyed by their commands.

    `offsets` holds the offset in percent and the expand code of X, Y and R, as 1, 2 and 3.
    With `has_sine_reference`, the chopper's signal is too small for a TTL trigger.
    With `is_on_gpib`, the socket stands for an adapter on its GPIB connector.
    """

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
            "HARM": 1,
            "RSLP": 0,
            "ICPL": 0,
            "SYNC": 0,
        }
        self.offsets = dict.fromkeys((1, 2, 3), (0.0, 0))
        self.has_sine_reference = False
        self.is_on_gpib = False
        self.registers = {"LIAS": 0, "*ESR": 0, "ERRS": 0}
        self._inert = dict(_INERT)
        self._filter = RCFilter(optics, time_constant_s=self._time_constant_s, order=2)
        self._phase_deg = 0.0
        self._internal_hz = 1000.0
        optics.observers.append(self._advance)

    @property
    def _time_constant_s(self) -> float:
        decade, step = divmod(self.settings["OFLT"], 2)
        return (1, 3)[step] * 10.0 ** (decade - 5)

    @property
    def _full_scale_v(self) -> float:
        decade, step = divmod(self.settings["SENS"], 3)
        return (2, 5, 10)[step] * 10.0 ** (decade - 9)

    @property
    def _filtered_v(self) -> complex:
        return self._filter.output

    @property
    def _sees_chopper(self) -> bool:
        misses_edges = self.has_sine_reference and self.settings["RSLP"] != 0
        return self.optics.chopper_runs and not misses_edges

    @property
    def _reference_hz(self) -> float:
        if self.settings["FMOD"] != 0:
            return self._internal_hz
        return _CHOPPER_HZ if self._sees_chopper else 0.0

    def _advance(self) -> None:
        """Brings the filter and the status bits up to now. The light has not changed meanwhile."""
        optics = self.optics
        self._filter.time_constant_s = self._time_constant_s
        self._filter.order = self.settings["OFSL"] + 1
        follows_chopper = self.settings["FMOD"] == 0
        target = 0j
        if follows_chopper and self._sees_chopper:
            light_v = _VOLTS_AT_FULL_LIGHT * optics.light(self.sensor)
            harmonic = self.settings["HARM"]
            light_v *= harmonic % 2 / max(harmonic, 1)  # A square wave has only odd harmonics.
            target = _PICKUP_V + cmath.rect(light_v, math.radians(_PHASE_DEG))
        self._filter.advance(target)
        output_v = abs(self._filtered_v)
        if output_v > _INPUT_LIMIT_V:
            self.registers["LIAS"] |= _INPUT_OVERLOAD
        if output_v > _OVERRANGE * self._full_scale_v:
            self.registers["LIAS"] |= _OUTPUT_OVERLOAD
        if follows_chopper and not self._sees_chopper:
            self.registers["LIAS"] |= _UNLOCKED

    def _output(self) -> complex:
        noisy = self._filter.sample(noise_per_root_hz=_NOISE_V_PER_ROOT_HZ, flicker=_FLICKER)
        return noisy * cmath.rect(1, -math.radians(self._phase_deg))

    def _shown(self, channel: int, value_v: float) -> float:
        """X, Y or R as it is reported: less its own offset, clipped, and in the input's unit."""
        offset_percent, _ = self.offsets[channel]
        value_v -= offset_percent / 100 * self._full_scale_v
        limit_v = _OVERRANGE * self._full_scale_v
        reads_current = self.settings["ISRC"] >= 2
        return max(-limit_v, min(limit_v, value_v)) * (1e-6 if reads_current else 1)

    def feed(self, received: bytes) -> bytes:
        replies = []
        for command in self._lines(received, b"\r\n;"):
            self._advance()
            parts = re.fullmatch(r"(\*?[A-Z]{3,4})(\??)(.*)", command.upper().replace(" ", ""))
            if parts is None:
                self._refuse(_ILLEGAL_COMMAND)
                continue
            word, question_mark, argument = parts.groups()
            try:
                reply = self._answer(word, argument) if question_mark else self._act(word, argument)
            except (ValueError, KeyError):
                reply = self._refuse(_CANNOT_EXECUTE)
            # Replies go to the selected interface, and the other one hears nothing.
            if reply and self.settings["OUTX"] == int(self.is_on_gpib):
                replies.append(reply + ("\n" if self.is_on_gpib else "\r"))
        return "".join(replies).encode()

    def _refuse(self, bit: int) -> str:
        self.registers["*ESR"] |= bit
        return ""

    def _act(self, word: str, argument: str) -> str:
        if word in _LIMITS:
            if not 0 <= int(float(argument)) <= _LIMITS[word]:
                raise ValueError(argument)
            self.settings[word] = int(float(argument))
            if self.settings["OFLT"] > 13:  # Above 200 Hz the time constant is capped at 30 s.
                self.settings["OFLT"] = 13
                self.registers["LIAS"] |= _TIME_CONSTANT_CHANGED
        elif word == "OEXP":
            channel, percent, expand = argument.split(",")
            self.offsets[int(one_of(channel, "1", "2", "3"))] = (float(percent), int(expand))
        elif word == "*CLS":
            self.registers = dict.fromkeys(self.registers, 0)
        elif word in _INERT:
            self._inert[word] = f"{float(argument):g}"
        elif word == "PHAS":
            self._phase_deg = float(argument)
        elif word == "FREQ" and self.settings["FMOD"] == 1:
            self._internal_hz = float(argument)
        elif word == "APHS":
            self._phase_deg = math.degrees(cmath.phase(self._filtered_v))
        elif word == "AGAN":
            self.settings["SENS"] = 0
            signal_v = abs(self._filtered_v)
            while self.settings["SENS"] < _LIMITS["SENS"] and signal_v > 0.9 * self._full_scale_v:
                self.settings["SENS"] += 1
        elif word not in ("ARSV", "PAUS"):
            self._refuse(_ILLEGAL_COMMAND)
        if self.settings["ISRC"] == 3 and self.settings["SENS"] > _TEN_NANOAMPS:
            self.settings["ISRC"] = 2
        return ""

    def _read_register(self, word: str, bit: str) -> str:
        """The whole register, or one bit of it. What is read is cleared."""
        mask = 1 << int(bit) if bit else 0xFF
        found = self.registers[word] & mask
        self.registers[word] &= ~mask
        if not bit:
            return str(found)
        return "1" if found else "0"

    def _measure(self, word: str, argument: str) -> str:
        """OUTP? asks for one of the values 1 to 4, and SNAP? for two to six of them all."""
        output = self._output()
        wanted = [int(each) for each in argument.split(",")]
        if word == "OUTP" and (len(wanted) != 1 or wanted[0] > 4):
            raise ValueError(argument)
        if word == "SNAP" and not 2 <= len(wanted) <= 6:
            raise ValueError(argument)
        values = {
            1: self._shown(1, output.real),
            2: self._shown(2, output.imag),
            3: self._shown(3, abs(output)),
            4: math.degrees(cmath.phase(output)),
            **dict.fromkeys((5, 6, 7, 8), 0.0),  # The auxiliary inputs.
            9: self._reference_hz,
        }
        return ",".join(f"{values[number]:.6g}" for number in wanted)

    def _answer(self, word: str, argument: str) -> str:
        if word in self.registers:
            return self._read_register(word, argument)
        if word in ("OUTP", "SNAP"):
            return self._measure(word, argument)
        if word == "OEXP":
            percent, expand = self.offsets[int(argument)]
            return f"{percent:.2f},{expand}"
        if word in self.settings:
            return str(self.settings[word])
        fixed = self._inert | {
            "*IDN": "Stanford_Research_Systems,SR830,s/nSIMULATED,ver1.07",
            "FREQ": f"{self._reference_hz:.2f}",
            "PHAS": f"{self._phase_deg:.2f}",
            "*STB": {"": "3", "0": "1", "1": "1"}.get(argument, "0"),
        }
        return fixed.get(word) or self._refuse(_ILLEGAL_COMMAND)
