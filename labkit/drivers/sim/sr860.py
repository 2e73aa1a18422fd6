"""A simulated SR860, SR865 or SR865A: RC filters, noise, input ranges, offsets and status bits."""

from __future__ import annotations

import bisect
import cmath
import math
import re

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.rc_filter import RCFilter
from labkit.drivers.sim.server import Device

_VOLTS_AT_FULL_LIGHT = 0.05
_PHASE_DEG = 25.0
_PICKUP_V = 4e-5 + 2e-5j  # The chopper's drive leaks into the input: a dark signal.
_NOISE_V_PER_ROOT_HZ = 3e-7
_FLICKER = 4e-4  # Noise as a share of the signal.
_CHOPPER_HZ = 810.0
_INPUT_RANGES_V = (1.0, 0.3, 0.1, 0.03, 0.01)
# A current is simulated as the voltage that it makes across 1 MΩ.
_CURRENT_RANGES_V = (1.0, 0.01)
_AMPS_PER_VOLT = 1e-6
_LEVEL_STEPS = (0.1, 0.3, 0.6, 1.0)  # Shares of the input range. The real ones are not known.
# Each setting's highest index, and the one that it wakes up with.
_SETTINGS = {
    "RSRC": (3, 0),
    "RTRG": (2, 0),
    "REFZ": (1, 0),
    "HARM": (99, 1),
    "IVMD": (1, 0),
    "ISRC": (1, 0),
    "ICPL": (1, 0),
    "IGND": (1, 0),
    "ICUR": (1, 0),
    "IRNG": (4, 0),
    "SCAL": (27, 0),
    "OFLT": (21, 10),
    "OFSL": (3, 0),
    "ADVFILT": (1, 1),
    "SYNC": (1, 0),
}
_EXTERNAL = 1
_OFFSET = 0.01  # Of the sensitivity, wherever an offset is switched on.
_RATIO = 2.0
# Bits of *ESR?.
_CANNOT_EXECUTE = 1 << 4
_ILLEGAL_COMMAND = 1 << 5
# Bits of LIAS? and CUROVLDSTAT?.
_OUTPUT_OVERLOAD = 1 << 0
_UNLOCKED = 1 << 3
_INPUT_OVERLOAD = 1 << 4
# PyMeasure's short form and names.
_SHORT_FORMS = {"ADVFIL": "ADVFILT"}
_OUTPUT_NAMES = {"X": "0", "Y": "1", "R": "2", "TH": "3", "THETA": "3"}


class SimulatedSR860(Device):
    """A lock-in amplifier. `settings`, `switches` and `registers` are keyed by their commands.

    Its replies end in `reply_end`.
    """

    model = "SR860"

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.reply_end = "\n"
        self.raw_socket = False
        self.settings = {word: first for word, (_, first) in _SETTINGS.items()}
        self.switches = {"COFA": [0, 0, 0], "CRAT": [0, 0, 0]}
        self.registers = {"LIAS": 0, "*ESR": 0, "ERRS": 0}
        self._numbers = {"PHAS": 0.0, "FREQINT": 100_000.0, "SLVL": 0.0}
        self._filter = RCFilter(optics, time_constant_s=0.1, order=1)
        self._state = self._level = 0
        optics.observers.append(self._advance)

    @property
    def _sensitivity_v(self) -> float:
        decade, step = divmod(self.settings["SCAL"], 3)
        return (1, 0.5, 0.2)[step] * 10.0**-decade

    @property
    def _input_range_v(self) -> float:
        if self.settings["IVMD"]:
            return _CURRENT_RANGES_V[self.settings["ICUR"]]
        return _INPUT_RANGES_V[self.settings["IRNG"]]

    def _advance(self) -> None:
        """Brings the filter and the status bits up to now. The light has not changed meanwhile."""
        settings = self.settings
        input_v = 0j
        if self.optics.chopper_runs:
            light_v = _VOLTS_AT_FULL_LIGHT * self.optics.light(self.sensor)
            input_v = _PICKUP_V + cmath.rect(light_v, math.radians(_PHASE_DEG))
        share = abs(input_v) / self._input_range_v
        self._level = bisect.bisect_left(_LEVEL_STEPS, share)
        self._state = 0
        if share > 1:
            input_v /= share
            self._state |= _INPUT_OVERLOAD
        decade, step = divmod(settings["OFLT"], 2)
        self._filter.time_constant_s = (1, 3)[step] * 10.0 ** (decade - 6)
        self._filter.order = settings["OFSL"] + 1
        is_external = settings["RSRC"] == _EXTERNAL
        # A square wave has only odd harmonics.
        harmonic_share = settings["HARM"] % 2 / settings["HARM"]
        self._filter.advance(input_v * harmonic_share if is_external else 0j)
        if is_external and not self.optics.chopper_runs:
            self._state |= _UNLOCKED
        if abs(self._filter.output) > self._sensitivity_v:
            self._state |= _OUTPUT_OVERLOAD
        self.registers["LIAS"] |= self._state

    def greeting(self) -> bytes:
        """Nothing, unless it is set up as a `raw_socket`. The real wording is not known."""
        return f"{self.model} remote control\r\n".encode() if self.raw_socket else b""

    def feed(self, received: bytes) -> bytes:
        lines = []
        for line in self._lines(received, b"\r\n"):
            replies = [self._run(each.strip()) for each in line.upper().split(";") if each]
            lines.append(";".join(filter(None, replies)))
        return "".join(line + self.reply_end for line in lines if line).encode("latin-1")

    def _run(self, command: str) -> str:
        self._advance()
        # A blank must come before an argument, and none before a question mark.
        parts = re.fullmatch(r"(\*?[A-Z]+)(\??)(?: +([^?]+))?", command)
        if parts is None:
            return self._refuse(_ILLEGAL_COMMAND)
        word = _SHORT_FORMS.get(parts[1], parts[1])
        arguments = [each.strip() for each in (parts[3] or "").split(",")]
        try:
            return self._answer(word, arguments) if parts[2] else self._act(word, arguments)
        except (ValueError, LookupError):
            return self._refuse(_CANNOT_EXECUTE)

    def _refuse(self, bit: int) -> str:
        self.registers["*ESR"] |= bit
        return ""

    def _act(self, word: str, arguments: list[str]) -> str:
        if word in _SETTINGS:
            lowest = 1 if word == "HARM" else 0
            if not lowest <= int(arguments[0]) <= _SETTINGS[word][0]:
                raise ValueError(arguments)
            self.settings[word] = int(arguments[0])
        elif word in self.switches:
            self.switches[word][int(arguments[0])] = int(arguments[1])
        elif word == "FREQ":
            self._numbers["FREQINT"] = float(arguments[0])
        elif word in self._numbers:
            self._numbers[word] = float(arguments[0])
        elif word == "*CLS":
            self.registers = dict.fromkeys(self.registers, 0)
        else:
            self._refuse(_ILLEGAL_COMMAND)
        return ""

    def _outputs(self) -> dict[str, float]:
        """X, Y, R, the phase and the auxiliary inputs, by their numbers."""
        output = self._filter.sample(noise_per_root_hz=_NOISE_V_PER_ROOT_HZ, flicker=_FLICKER)
        output *= cmath.rect(1, -math.radians(self._numbers["PHAS"]))
        outputs = dict.fromkeys("4567", 0.0) | {"3": math.degrees(cmath.phase(output))}
        for number, true_v in enumerate((output.real, output.imag, abs(output))):
            # Whether these reach a reading is not known, so the worse is simulated.
            shown_v = true_v - self.switches["COFA"][number] * _OFFSET * self._sensitivity_v
            if self.switches["CRAT"][number]:
                shown_v *= _RATIO
            outputs[str(number)] = shown_v * (_AMPS_PER_VOLT if self.settings["IVMD"] else 1)
        return outputs

    def _answer(self, word: str, arguments: list[str]) -> str:
        if word in self.registers:
            found = self.registers[word]
            self.registers[word] = 0
            return str(found)
        if word in ("OUTP", "SNAP"):
            if len(arguments) not in ((1,) if word == "OUTP" else (2, 3)):
                raise ValueError(arguments)
            outputs = self._outputs()
            return ",".join(f"{outputs[_OUTPUT_NAMES.get(name, name)]:.7g}" for name in arguments)
        if word in self.switches:
            return str(self.switches[word][int(arguments[0])])
        if word == "*IDN":
            return f"Stanford_Research_Systems,{self.model},SIMULATED,V1.51"
        external_hz = _CHOPPER_HZ if self.optics.chopper_runs else 0.0
        is_external = self.settings["RSRC"] == _EXTERNAL
        reference_hz = external_hz if is_external else self._numbers["FREQINT"]
        numbers = {
            **self.settings,
            **self._numbers,
            "FREQ": reference_hz,
            "FREQEXT": external_hz,
            "FREQDET": reference_hz * self.settings["HARM"],
            "ILVL": self._level,
            "CUROVLDSTAT": self._state,
            "ENBW": self._filter.noise_bandwidth_hz,
        }
        return f"{numbers[word]:.10g}" if word in numbers else self._refuse(_ILLEGAL_COMMAND)


class SimulatedSR865(SimulatedSR860):
    """The same under the name of the SR865."""

    model = "SR865"


class SimulatedSR865A(SimulatedSR860):
    """The same under the name of the SR865A."""

    model = "SR865A"
