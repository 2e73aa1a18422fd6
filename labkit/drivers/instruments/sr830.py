"""Stanford Research Systems SR830 lock-in amplifier, locked to a chopper."""

from __future__ import annotations

import bisect
import math
from typing import Any, Literal

from pydantic import Field, field_validator

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, parse_number
from labkit.drivers.roles import Signal

__all__ = ["SR830", "SR830Settings"]

_FULL_SCALES_V = tuple((2, 5, 10)[step % 3] * 10.0 ** (step // 3 - 9) for step in range(27))
_TIME_CONSTANTS_S = tuple((1, 3)[step % 2] * 10.0 ** (step // 2 - 5) for step in range(20))
# Waits in time constants, for 6, 12, 18 and 24 dB/octave. The first settles within 0.1 %, as
# calculated for equal RC stages. The second forgets 99 % of the noise, by the SR830's manual.
_SETTLING = (6.9, 9.2, 11.2, 13.1)
_BETWEEN_READINGS = (5, 7, 9, 10)
_INPUTS = ("a", "a-b", "current-1m", "current-100m")
_RESERVES = ("high", "normal", "low-noise")
# Bits of LIAS?, from the SR830's manual.
_OVERLOADS = 0b111
_UNLOCKED = 1 << 3
_SETTINGS_CHANGED = 0b11 << 4
# Bits of *ESR?, from the manual of its sibling, the SR850.
_COMMAND_ERRORS = 0b110101
_LOCK_ATTEMPTS = 3
_LOCK_WAIT_S = 1.0
_RANGING_ATTEMPTS = 30
_RANGES_PER_DECADE = 3


class SR830Settings(DriverSettings):
    """The settings of a lock-in amplifier.

    `time_constant_s` (in seconds) and `slope_db_per_octave` set its output filter. `input` and
    `reserve` are as on its front panel. Ranging goes no finer than `finest_range_v` volts at full
    scale.
    """

    time_constant_s: float = 0.03
    slope_db_per_octave: Literal[6, 12, 18, 24] = 24
    input: Literal["a", "a-b", "current-1m", "current-100m"] = "a"
    reserve: Literal["high", "normal", "low-noise"] = "normal"
    finest_range_v: float = Field(1e-6, ge=2e-9, le=1)

    @field_validator("time_constant_s")
    @classmethod
    def _is_offered(cls, value: float) -> float:
        if not any(math.isclose(value, offered) for offered in _TIME_CONSTANTS_S):
            raise ValueError("the SR830 offers 1 or 3 times a power of ten, from 1e-5 to 3e4")
        return value


class SR830(Driver[SR830Settings]):
    """An SR830, in the role of `Detector`."""

    title = "SR830"
    settings_table = SR830Settings

    def dialect(self) -> Dialect:
        read_end = "\r" if self.settings.is_serial else "\n"
        return Dialect(
            write_end="\n", read_end=read_end, identity_query="*IDN?", identity_pattern="SR830"
        )

    def connect(self) -> dict[str, Any]:
        settings = self.settings
        # Replies go to the selected interface, whichever one asked.
        self.link.write(f"OUTX {0 if settings.is_serial else 1}")
        identity = self.link.identify()
        self._slope = settings.slope_db_per_octave // 6 - 1
        wanted = {
            "FMOD": 0,
            "ISRC": _INPUTS.index(settings.input),
            "RMOD": _RESERVES.index(settings.reserve),
            "OFSL": self._slope,
        }
        self.link.query("ERRS?", int, after=("*CLS",))
        for word, index in wanted.items():
            self._set(word, index)
        nearest = bisect.bisect_left(_TIME_CONSTANTS_S, settings.time_constant_s * 0.999)
        self._read_time_constant(after=(f"OFLT {nearest}",))
        self._sensitivity = self._index("SENS", len(_FULL_SCALES_V))
        self._finest = bisect.bisect_left(_FULL_SCALES_V, settings.finest_range_v * 0.999)
        # With a current input the same index means a millionth of the value, in amperes.
        self._unit_per_volt = 1e-6 if settings.input.startswith("current") else 1.0
        self._check_errors()
        return {
            "identity": identity,
            "time_constant_s": self._time_constant_s,
            "reference_hz": self.link.query("FREQ?", parse_number),
            "unit": "V" if self._unit_per_volt == 1 else "A",
        }

    def _index(self, word: str, count: int, after: tuple[str, ...] = ()) -> int:
        def parse(reply: str) -> int:
            if not 0 <= int(reply) < count:
                raise ValueError(f"{reply} is out of range")
            return int(reply)

        return self.link.query(f"{word}?", parse, after=after)

    def _set(self, word: str, index: int) -> None:
        # No setting has more choices than the sensitivity.
        reached = self._index(word, len(_FULL_SCALES_V), after=(f"{word} {index}",))
        if reached != index:
            raise self.link.error(
                f"reads {reached} after {word} {index}. Check the [detector] settings."
            )

    def _read_time_constant(self, after: tuple[str, ...] = ()) -> None:
        # The instrument may overrule the setting, so waits follow what it reports.
        index = self._index("OFLT", len(_TIME_CONSTANTS_S), after)
        self._time_constant_s = _TIME_CONSTANTS_S[index]

    def _check_errors(self) -> None:
        status = self._index("*ESR", 256) & _COMMAND_ERRORS
        if status:
            raise self.link.error(
                f"refused a command (*ESR? {status}). Check the cable, then resume."
            )
        status = self._index("ERRS", 256)
        if status:
            raise self.link.error(
                f"reports a hardware error (ERRS? {status}). Switch it off and on, then resume."
            )

    def _status(self) -> int:
        """Reading LIAS? clears it, so a lost reply loses its flags. That counts as a change."""
        attempts = 0

        def ask() -> int:
            nonlocal attempts
            attempts += 1
            self.link.write("LIAS?")
            return int(self.link.read_line())

        status = self.link.exchange(ask, what="LIAS?")
        return status if attempts == 1 else status | _SETTINGS_CHANGED

    def _snap(self) -> complex:
        def parse(reply: str) -> complex:
            in_phase, quadrature, magnitude = map(parse_number, reply.split(","))
            # R repeats what X and Y say, which exposes a digit changed on the way.
            mismatch = abs(math.hypot(in_phase, quadrature) - magnitude)
            if mismatch > 2e-3 * max(magnitude, self._full_scale):
                raise ValueError(f"X, Y and R disagree in {reply!r}")
            return complex(in_phase, quadrature)

        return self.link.query("SNAP? 1,2,3", parse)

    @property
    def _full_scale(self) -> float:
        return _FULL_SCALES_V[self._sensitivity] * self._unit_per_volt

    def _take(self, repeats: int) -> tuple[list[complex], int]:
        self.clock.sleep(_SETTLING[self._slope] * self._time_constant_s)
        # Flags latch, so those raised while the signal was settling are read away first.
        changed = self._status() & _SETTINGS_CHANGED
        readings = [self._snap()]
        while len(readings) < repeats and abs(readings[-1]) < self._full_scale:
            self.clock.sleep(_BETWEEN_READINGS[self._slope] * self._time_constant_s)
            readings.append(self._snap())
        return readings, self._status() | changed

    def _set_sensitivity(self, index: int) -> None:
        self._set("SENS", index)
        self._sensitivity = index

    def read(self, *, repeats: int) -> Signal:
        """Settles, finds the range, and takes `repeats` readings of X + iY, in V or A."""
        coarsest = len(_FULL_SCALES_V) - 1
        may_range_down = True
        times_unlocked = 0
        for _ in range(_RANGING_ATTEMPTS):
            readings, status = self._take(repeats)
            peak = max(map(abs, readings))
            with_headroom_v = 2 * peak / self._unit_per_volt
            ideal = max(bisect.bisect_left(_FULL_SCALES_V, with_headroom_v), self._finest)
            if status & _UNLOCKED:
                times_unlocked += 1
                if times_unlocked == _LOCK_ATTEMPTS:
                    raise self.link.error(
                        "has no reference lock. Check that the chopper runs and is wired to REF IN."
                    )
                self.clock.sleep(_LOCK_WAIT_S)
            elif status & _SETTINGS_CHANGED:
                self._read_time_constant()
            elif status & _OVERLOADS or peak >= self._full_scale:
                if self._sensitivity == coarsest:
                    return Signal(tuple(readings), flag="overload")
                may_range_down = False
                self._set_sensitivity(min(self._sensitivity + _RANGES_PER_DECADE, coarsest))
            elif may_range_down and ideal <= self._sensitivity - _RANGES_PER_DECADE:
                self._set_sensitivity(ideal)
            else:
                self._check_errors()
                return Signal(tuple(readings))
        raise self.link.error(
            "cannot settle on a range. Check the lamp and the chopper, then resume."
        )
