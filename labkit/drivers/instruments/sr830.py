"""Stanford Research Systems SR830 lock-in amplifier, locked to a chopper."""

from __future__ import annotations

import bisect
import logging
import math
from typing import Any, Literal

from pydantic import Field, field_validator

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, ReplyError, ask_once, parse_number
from labkit.drivers.roles import Signal

__all__ = ["SR830", "SR830Settings"]

_log = logging.getLogger(__name__)

_FULL_SCALES_V = tuple((2, 5, 10)[step % 3] * 10.0 ** (step // 3 - 9) for step in range(27))
_TIME_CONSTANTS_S = tuple((1, 3)[step % 2] * 10.0 ** (step // 2 - 5) for step in range(20))
# Waits in time constants, for 6, 12, 18 and 24 dB/octave. The first settles within 0.1 %, as
# calculated for equal RC stages. The second forgets 99 % of the noise, by the SR830's manual.
_SETTLING = (6.9, 9.2, 11.2, 13.1)
_BETWEEN_READINGS = (5, 7, 9, 10)
_INPUTS = ("a", "a-b", "current-1m", "current-100m")
_RESERVES = ("high", "normal", "low-noise")
_TRIGGERS = ("sine", "ttl-rising", "ttl-falling")
_COUPLINGS = ("ac", "dc")
_MAX_HARMONIC = 19999
# The range of 10 nA. A coarser one would switch the 100 MΩ gain to 1 MΩ, by the manual.
_COARSEST_AT_100_MEGOHM = 20
# The synchronous filter works below about 200 Hz, and averages over one period.
_SYNC_BELOW_HZ = 205.0
# Bits of LIAS?, from the SR830's manual.
_OVERLOADS = 0b111
_UNLOCKED = 1 << 3
_SETTINGS_CHANGED = 0b11 << 4
# Bits of *ESR?, from the manual of its sibling, the SR850.
_COMMAND_ERRORS = 0b110101
_LOCK_ATTEMPTS = 3
_SNAP_ATTEMPTS = 3
_LOCK_WAIT_S = 1.0
_RANGING_ATTEMPTS = 30
_RANGES_PER_DECADE = 3


class SR830Settings(DriverSettings):
    """The settings of a lock-in amplifier.

    `time_constant_s` (in seconds) and `slope_db_per_octave` set its output filter. `input` and
    `reserve` are as on its front panel. Ranging goes no finer than `finest_range_v` volts at full
    scale. `harmonic`, `coupling` and `sync_filter` are as on the front panel too. Without
    `reference_trigger`, the panel's choice stays, since only the lab knows its chopper's signal.
    """

    time_constant_s: float = 0.03
    slope_db_per_octave: Literal[6, 12, 18, 24] = 24
    input: Literal["a", "a-b", "current-1m", "current-100m"] = "a"
    reserve: Literal["high", "normal", "low-noise"] = "normal"
    finest_range_v: float = Field(1e-6, ge=2e-9, le=1)
    harmonic: int = Field(1, ge=1, le=_MAX_HARMONIC)
    reference_trigger: Literal["sine", "ttl-rising", "ttl-falling"] | None = None
    coupling: Literal["ac", "dc"] = "ac"
    sync_filter: bool = True

    @field_validator("time_constant_s")
    @classmethod
    def _is_offered(cls, value: float) -> float:
        if not any(math.isclose(value, offered) for offered in _TIME_CONSTANTS_S):
            raise ValueError("the SR830 offers 1 or 3 times a power of ten, from 1e-5 to 3e4")
        return value


def _offset_and_expand(reply: str) -> tuple[float, int]:
    percent, expand = reply.split(",")
    return parse_number(percent), int(expand)


def _x_y_r(reply: str) -> tuple[complex, float]:
    in_phase, quadrature, magnitude = map(parse_number, reply.split(","))
    return complex(in_phase, quadrature), magnitude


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
        identity = self.link.identify(after=(f"OUTX {0 if settings.is_serial else 1}",))
        self.link.query("ERRS?", int, after=("*CLS",))
        self._set_up_ranges()
        self._slope = settings.slope_db_per_octave // 6 - 1
        wanted = {
            "FMOD": 0,
            "ISRC": _INPUTS.index(settings.input),
            "RMOD": _RESERVES.index(settings.reserve),
            "OFSL": self._slope,
            "HARM": settings.harmonic,
            "ICPL": _COUPLINGS.index(settings.coupling),
            "SYNC": int(settings.sync_filter),
        }
        if settings.reference_trigger:
            wanted["RSLP"] = _TRIGGERS.index(settings.reference_trigger)
        for word, index in wanted.items():
            self._set(word, index)
        self._trigger = settings.reference_trigger or _TRIGGERS[self._index("RSLP", len(_TRIGGERS))]
        self._clear_offsets()
        nearest = bisect.bisect_left(_TIME_CONSTANTS_S, settings.time_constant_s * 0.999)
        self._read_timing(after=(f"OFLT {nearest}",))
        self._check_errors()
        return {
            "identity": identity,
            "time_constant_s": self._time_constant_s,
            "reference_hz": self._reference_hz,
            "reference_trigger": self._trigger,
            "offset_percent": 0.0,
            "expand": 1,
            "unit": "V" if self._unit_per_volt == 1 else "A",
        }

    @property
    def _has_high_gain(self) -> bool:
        return self.settings.input == "current-100m"

    def _set_up_ranges(self) -> None:
        """This comes before the choice of input, which too coarse a range would overrule."""
        self._coarsest = _COARSEST_AT_100_MEGOHM if self._has_high_gain else len(_FULL_SCALES_V) - 1
        self._finest = bisect.bisect_left(_FULL_SCALES_V, self.settings.finest_range_v * 0.999)
        # With a current input the same index means a millionth of the value, in amperes.
        self._unit_per_volt = 1e-6 if self.settings.input.startswith("current") else 1.0
        self._has_warned_of_gain = False
        self._sensitivity = self._index("SENS", len(_FULL_SCALES_V))
        if self._sensitivity > self._coarsest:
            self._set_sensitivity(self._coarsest)

    def _clear_offsets(self) -> None:
        """An offset is a share of the range, so no dark reading would take it out."""
        for channel in (1, 2, 3):  # X, Y and R.
            command = f"OEXP {channel},0.00,0"
            reached = self.link.query(f"OEXP? {channel}", _offset_and_expand, after=(command,))
            if any(reached):
                raise self.link.error(
                    f"reads {reached} after {command}. Switch Offset and Expand off on its panel."
                )

    def _index(self, word: str, count: int, after: tuple[str, ...] = ()) -> int:
        def parse(reply: str) -> int:
            if not 0 <= int(reply) < count:
                raise ValueError(f"{reply} is out of range")
            return int(reply)

        return self.link.query(f"{word}?", parse, after=after)

    def _set(self, word: str, index: int) -> None:
        # No setting has more choices than the harmonic.
        reached = self._index(word, _MAX_HARMONIC + 1, after=(f"{word} {index}",))
        if reached != index:
            raise self.link.error(
                f"reads {reached} after {word} {index}. Check the [detector] settings."
            )

    def _read_timing(self, after: tuple[str, ...] = ()) -> None:
        # The instrument may overrule the setting, so waits follow what it reports.
        index = self._index("OFLT", len(_TIME_CONSTANTS_S), after)
        self._time_constant_s = _TIME_CONSTANTS_S[index]
        self._reference_hz = self.link.query("FREQ?", parse_number)

    def _wait(self, time_constants: float) -> None:
        wait_s = time_constants * self._time_constant_s
        detected_hz = self._reference_hz * self.settings.harmonic
        if self.settings.sync_filter and 0 < detected_hz < _SYNC_BELOW_HZ:
            wait_s += 1 / self._reference_hz
        self.clock.sleep(wait_s)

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
        status = ask_once(self.link, "LIAS?", int)
        return _SETTINGS_CHANGED if status is None else status

    def _snap(self) -> tuple[complex, int]:
        """A reading, and any status bits that had to be read to judge it."""
        status = 0
        for _ in range(_SNAP_ATTEMPTS):
            reading, magnitude = self.link.query("SNAP? 1,2,3", _x_y_r)
            # R repeats what X and Y say, which exposes a digit changed on the way.
            if abs(abs(reading) - magnitude) <= 2e-3 * max(magnitude, self._full_scale):
                return reading, status
            # Clipped outputs disagree too, and such a reading is never used.
            status |= self._status()
            if status & (_OVERLOADS | _UNLOCKED):
                return reading, status
        if max(abs(reading), magnitude) >= self._full_scale:
            return reading, status | _OVERLOADS
        raise self.link.error(
            f"garbled its reply to SNAP? (X, Y and R disagree: {reading.real:g}, {reading.imag:g}, "
            f"{magnitude:g}). Check the cable, and that nobody has set an offset, then resume.",
            ReplyError,
        )

    @property
    def _full_scale(self) -> float:
        return _FULL_SCALES_V[self._sensitivity] * self._unit_per_volt

    def _take(self, repeats: int) -> tuple[list[complex], int]:
        self._wait(_SETTLING[self._slope])
        # Flags latch, so those raised while the signal was settling are read away first.
        status = self._status() & _SETTINGS_CHANGED
        readings: list[complex] = []
        while True:
            reading, raised = self._snap()
            readings.append(reading)
            status |= raised
            is_spoiled = raised & (_OVERLOADS | _UNLOCKED) or abs(reading) >= self._full_scale
            if len(readings) >= repeats or is_spoiled:
                return readings, status | self._status()
            self._wait(_BETWEEN_READINGS[self._slope])

    def _check_gain(self) -> None:
        """The two current gains differ by their tolerances, so a scan must keep to one."""
        if self._has_high_gain and _INPUTS[self._index("ISRC", len(_INPUTS))] != "current-100m":
            raise self.link.error("has left its 100 MΩ gain. Leave its panel alone, and resume.")

    def _overload(self, readings: list[complex]) -> Signal:
        if self._has_high_gain and not self._has_warned_of_gain:
            self._has_warned_of_gain = True
            _log.warning(
                'The SR830 is overloaded: input = "current-100m" measures only up to 10 nA. '
                'Such points are flagged. Use "current-1m", or dim the beam.'
            )
        return Signal(tuple(readings), flag="overload")

    def _set_sensitivity(self, index: int) -> None:
        self._set("SENS", index)
        self._sensitivity = index

    def read(self, *, repeats: int) -> Signal:
        """Settles, finds the range, and takes `repeats` readings of X + iY, in V or A."""
        coarsest = self._coarsest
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
                        "has no reference lock. "
                        "Check that the chopper runs and is wired to REF IN, "
                        f'and that reference_trigger = "{self._trigger}" suits its signal.'
                    )
                self.clock.sleep(_LOCK_WAIT_S)
                self._read_timing()
            elif status & _SETTINGS_CHANGED:
                self._read_timing()
            elif status & _OVERLOADS or peak >= self._full_scale:
                if self._sensitivity == coarsest:
                    return self._overload(readings)
                may_range_down = False
                self._set_sensitivity(min(self._sensitivity + _RANGES_PER_DECADE, coarsest))
            elif may_range_down and ideal <= self._sensitivity - _RANGES_PER_DECADE:
                self._set_sensitivity(ideal)
            else:
                self._check_errors()
                self._check_gain()
                return Signal(tuple(readings))
        raise self.link.error(
            "cannot settle on a range. Check the lamp and the chopper, then resume."
        )
