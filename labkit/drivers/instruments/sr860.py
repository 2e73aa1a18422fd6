"""Stanford Research Systems SR860, SR865 and SR865A lock-in amplifiers, locked to a chopper.

Nearly every index and status bit differs from the SR830's, so the two drivers share no table.
"""

from __future__ import annotations

import math
import re
from typing import Any, Literal

from pydantic import field_validator

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, ask_once, parse_number
from labkit.drivers.roles import Signal

__all__ = ["SR860", "SR865", "SR865A", "SR860Settings"]

_IDENTITY = r"Stanford.Research.Systems\s*,\s*SR86[05].*"
_TIME_CONSTANTS_S = tuple((1, 3)[step % 2] * 10.0 ** (step // 2 - 6) for step in range(22))
_INPUT_RANGES_V = (1.0, 0.3, 0.1, 0.03, 0.01)
_CURRENT_RANGES_A = {"current-1m": 1e-6, "current-100m": 1e-8}
_INPUTS = {
    "a": {"IVMD": 0, "ISRC": 0},
    "a-b": {"IVMD": 0, "ISRC": 1},
    "current-1m": {"IVMD": 1, "ICUR": 0},
    "current-100m": {"IVMD": 1, "ICUR": 1},
}
_TRIGGERS = ("sine", "ttl-rising", "ttl-falling")
# Waits in time constants for equal RC stages, by dB/octave. The first settles within 0.1 %, and
# the second forgets 99 % of the noise.
_WAITS = {6: (6.9, 5), 12: (9.2, 7), 18: (11.2, 9), 24: (13.1, 10)}
# Bits of LIAS? and CUROVLDSTAT?. The others concern the display and the analogue outputs.
_UNLOCKED = 1 << 3
_INPUT_OVERLOAD = 1 << 4
_COMMAND_ERRORS = 0b111010  # Bits of *ESR?.
_OVERLOAD_LEVEL = 4  # Of ILVL?, whose lowest is 0.
_LEVEL_WAIT_S = 0.1
_LOCK_WAIT_S = 1.0
_TRIES = 3


class SR860Settings(DriverSettings):
    """The settings of a lock-in amplifier.

    `time_constant_s` (in seconds) and `slope_db_per_octave` set its output filter. `input`,
    `coupling`, `shield` and `reference_trigger` are as on its front panel.
    """

    time_constant_s: float = 0.03
    slope_db_per_octave: Literal[6, 12, 18, 24] = 24
    input: Literal["a", "a-b", "current-1m", "current-100m"] = "a"
    coupling: Literal["ac", "dc"] = "ac"
    shield: Literal["float", "ground"] = "float"
    reference_trigger: Literal["sine", "ttl-rising", "ttl-falling"] = "ttl-rising"

    @field_validator("time_constant_s")
    @classmethod
    def _is_offered(cls, value: float) -> float:
        _time_constant_index(value)
        return value


def _time_constant_index(time_constant_s: float) -> int:
    for index, offered_s in enumerate(_TIME_CONSTANTS_S):
        if math.isclose(time_constant_s, offered_s):
            return index
    raise ValueError("the SR860 offers 1 or 3 times a power of ten, from 1e-6 to 3e4")


def _indices(settings: SR860Settings) -> dict[str, int]:
    """Each setting that a reading depends on, by its command."""
    return {
        "RSRC": 1,  # The external reference.
        "RTRG": _TRIGGERS.index(settings.reference_trigger),
        "REFZ": 1,  # 1 MΩ, since not every chopper can drive 50 Ω.
        "HARM": 1,
        **_INPUTS[settings.input],
        "ICPL": int(settings.coupling == "dc"),
        "IGND": int(settings.shield == "ground"),
        # The settling times are known only for plain RC stages.
        "ADVFILT": 0,
        "SYNC": 0,
        "OFSL": settings.slope_db_per_octave // 6 - 1,
        "OFLT": _time_constant_index(settings.time_constant_s),
    }


def _snapshot(reply: str) -> tuple[complex, float]:
    in_phase, quadrature, magnitude = map(parse_number, reply.split(","))
    return complex(in_phase, quadrature), magnitude


class SR860(Driver[SR860Settings]):
    """An SR860, in the role of `Detector`."""

    title = "SR860"
    settings_table = SR860Settings

    def dialect(self) -> Dialect:
        # The pattern asks for more than the model, which the raw socket's greeting may name too.
        return Dialect(
            write_end="\n",
            read_end="\n",
            identity_query="*IDN?",
            identity_pattern=_IDENTITY,
            any_line_end=True,
        )

    def connect(self) -> dict[str, Any]:
        heard = self.link.identify()
        identity = re.findall(_IDENTITY, heard, re.IGNORECASE)[0]  # Without any junk before it.
        self._reads_volts = self.settings.input not in _CURRENT_RANGES_A
        self.link.write("*CLS")
        # The sensitivity should scale only the display. At its coarsest it can clip nothing.
        for word, index in (_indices(self.settings) | {"SCAL": 0}).items():
            self._set(word, index)
        for output in range(3):  # X, Y and R lose any offset and ratio.
            self.link.write(f"COFA {output}, 0")
            self.link.write(f"CRAT {output}, 0")
        if self._reads_volts:
            self._set_range(0)
        self._check_errors()
        return {
            "identity": identity,
            "time_constant_s": self.settings.time_constant_s,
            "reference_hz": self.link.query("FREQEXT?", parse_number),
            "unit": "V" if self._reads_volts else "A",
        }

    def _set(self, word: str, index: int) -> None:
        reached = self.link.query(f"{word}?", int, after=(f"{word} {index}",))
        if reached != index:
            raise self.link.error(
                f"reads {reached} after {word} {index}. Check its settings in the bench file."
            )

    def _set_range(self, index: int) -> None:
        self._set("IRNG", index)
        self._range = index

    def _check_errors(self) -> None:
        status = self.link.query("*ESR?", int) & _COMMAND_ERRORS
        if status:
            raise self.link.error(
                f"refused a command (*ESR? {status}). Check the cable, then resume."
            )
        status = self.link.query("ERRS?", int)
        if status:
            raise self.link.error(
                f"reports a hardware error (ERRS? {status}). Switch it off and on, then resume."
            )

    def _check_settings(self) -> None:
        """No status bit tells of a knob that was turned, so the settings are read again."""
        wanted = _indices(self.settings)

        def parse(reply: str) -> dict[str, int]:
            answers = reply.split(";")
            if len(answers) != len(wanted):
                raise ValueError(f"{len(answers)} answers to {len(wanted)} questions")
            return dict(zip(wanted, map(int, answers), strict=True))

        found = self.link.query(";".join(f"{word}?" for word in wanted), parse)
        for word, index in wanted.items():
            if found[word] != index:
                raise self.link.error(
                    f"has gone from {word} {index} to {found[word]} unasked. "
                    "Leave its front panel alone, then resume."
                )

    def _latched(self) -> int | None:
        """Reading LIAS? clears it. So after a lost reply the flags are unknown, which is None."""
        return ask_once(self.link, "LIAS?", int)

    def _range_down(self) -> None:
        """Narrows the input range while the level is at its lowest. The filter plays no part."""
        while self._range < len(_INPUT_RANGES_V) - 1 and self.link.query("ILVL?", int) == 0:
            self._set_range(self._range + 1)
            self.clock.sleep(_LEVEL_WAIT_S)

    def _take(self, repeats: int) -> tuple[list[tuple[complex, float]], int | None]:
        """Pairs of X + iY and R, and the flags that were raised from the start of settling on."""
        settling, between_readings = _WAITS[self.settings.slope_db_per_octave]
        self._latched()
        self.clock.sleep(settling * self.settings.time_constant_s)
        snapshots = [self.link.query("SNAP? 0,1,2", _snapshot)]
        while len(snapshots) < repeats:
            self.clock.sleep(between_readings * self.settings.time_constant_s)
            snapshots.append(self.link.query("SNAP? 0,1,2", _snapshot))
        present = self.link.query("CUROVLDSTAT?", int)
        if self._reads_volts and self.link.query("ILVL?", int) >= _OVERLOAD_LEVEL:
            present |= _INPUT_OVERLOAD
        latched = self._latched()
        return snapshots, None if latched is None else latched | present

    def _is_garbled(self, reading: complex, magnitude: float) -> bool:
        """R repeats what X and Y say, which exposes a digit changed on the way."""
        if self._reads_volts:
            input_range = _INPUT_RANGES_V[self._range]
        else:
            input_range = _CURRENT_RANGES_A[self.settings.input]
        return abs(abs(reading) - magnitude) > 2e-3 * magnitude + 1e-5 * input_range

    def read(self, *, repeats: int) -> Signal:
        """Finds the input range, settles, and takes `repeats` readings of X + iY, in V or A."""
        if self._reads_volts:
            self._range_down()
        times_unlocked = times_overloaded = times_garbled = 0
        while max(times_unlocked, times_garbled) < _TRIES:
            snapshots, status = self._take(repeats)
            readings = tuple(reading for reading, _ in snapshots)
            if status is None:
                times_garbled += 1
            elif status & _UNLOCKED:
                times_unlocked += 1
                self.clock.sleep(_LOCK_WAIT_S)
            elif status & _INPUT_OVERLOAD and self._reads_volts and self._range > 0:
                self._set_range(self._range - 1)
                self.clock.sleep(_LEVEL_WAIT_S)
            elif status & _INPUT_OVERLOAD:
                if times_overloaded:  # The first may have been the tail of a move.
                    return Signal(readings, flag="overload")
                times_overloaded += 1
            elif any(self._is_garbled(*snapshot) for snapshot in snapshots):
                times_garbled += 1
            else:
                self._check_settings()
                self._check_errors()
                return Signal(readings)
        if times_unlocked == _TRIES:
            raise self.link.error(
                "has no reference lock. Check that the chopper runs and is wired to the reference "
                "input, and that reference_trigger suits its signal."
            )
        raise self.link.error(
            "keeps losing replies, or giving an R that disagrees with X and Y. "
            "Check the cable, and that no offset or ratio is on, then resume."
        )


class SR865(SR860):
    """An SR865, which takes the SR860's commands."""

    title = "SR865"


class SR865A(SR860):
    """An SR865A, which takes the SR860's commands."""

    title = "SR865A"
