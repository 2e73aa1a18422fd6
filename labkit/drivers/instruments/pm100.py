"""Thorlabs PM100D, PM100A, PM100USB and PM400 power meters, reading an unchopped beam."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, parse_number
from labkit.drivers.roles import Signal

__all__ = ["PM100", "PM100Settings"]

_MODELS = ("PM100D", "PM100A", "PM100USB", "PM400")
# Flags of SYST:SENS:IDN?. A time constant is the mark of a thermal head.
_MEASURES_POWER = 1
_HAS_WAVELENGTHS = 32
_HAS_TIME_CONSTANT = 64
_OVER_RANGE_ABOVE = 1e30  # Over range comes back as a number near 9.9e37.
_SAMPLE_S = 0.003
_RANGING_READINGS = 8
_RANGING_WAIT_S = 0.1
_MOST_QUEUED_ERRORS = 100
# In time constants of one RC stage: to settle within 0.1 %, and to forget 99 % of the noise.
_SETTLING = 6.9
_BETWEEN_READINGS = 5


class PM100Settings(DriverSettings):
    """The settings of a power meter.

    Each reading is the mean of `samples` samples, of about 3 ms each. `mains_hz` replaces the
    meter's own mains frequency. `thermal_time_constant_s` is that of a thermal head, in seconds.
    """

    samples: int = Field(100, ge=1, le=10_000)
    mains_hz: Literal[50, 60] | None = None
    thermal_time_constant_s: float = Field(1.0, gt=0)


@dataclass(frozen=True)
class _Head:
    """A sensor's name with its serial number, and its flags. The name is empty if there is none."""

    name: str
    flags: int


def _head(reply: str) -> _Head:
    fields = [field.strip(' "') for field in reply.split(",")]
    if fields[0].lower() == "no sensor":
        return _Head("", 0)
    if len(fields) < 6:
        raise ValueError(f"not a sensor: {reply!r}")
    return _Head(f"{fields[0]} {fields[1]}", int(fields[-1]))


def _queued_error(reply: str) -> str:
    """The error, or nothing. The reply's form is not attested, so a bare text or code will do."""
    if re.fullmatch(r'"?no errors?\.?"?', reply, re.IGNORECASE):
        return ""
    return reply if int(re.split("[, ]", reply)[0]) else ""


def _quantity(reply: str) -> str:
    word = re.match(r'"?([A-Z]{3,4})', reply.upper())
    if word is None:
        raise ValueError(f"not a quantity: {reply!r}")
    return word[1].replace("POWE", "POW")


def _is_over_range(reading: float) -> bool:
    return abs(reading) > _OVER_RANGE_ABOVE


class PM100(Driver[PM100Settings]):
    """A meter of the PM100 family, in the role of `Detector`.

    It reads a photodiode's current, which depends on neither the wavelength setting nor the unit.
    A thermal head has no such current, and is read in watts at one fixed wavelength setting.
    """

    title = "Thorlabs power meter"
    settings_table = PM100Settings

    def __init__(self, settings: PM100Settings, **options: Any) -> None:
        super().__init__(settings, **options)
        # One time-out serves every reply, so it allows for the averaging, with a margin.
        self.link.timeout_s += 1.5 * settings.samples * _SAMPLE_S

    def dialect(self) -> Dialect:
        return Dialect(
            write_end="\n",
            read_end="\n",
            identity_query="*IDN?",
            any_line_end=True,
            identity_pattern=r"thorlabs.*PM ?\d|PM100\b",
        )

    def connect(self) -> dict[str, Any]:
        # There is no *RST, from which a thermal head would need time to recover.
        found: dict[str, Any] = {"identity": self._identify()}
        self._take_error()  # Another program may have left some.
        self._head = self._find_head()
        found["sensor"] = self._head.name
        if self._head.flags & _HAS_WAVELENGTHS:
            ends = ("SENS:CORR:WAV? MIN", "SENS:CORR:WAV? MAX")
            shortest_nm, longest_nm = (self.link.query(end, parse_number) for end in ends)
            if 0 < shortest_nm < longest_nm:
                found["sensor_range_nm"] = [shortest_nm, longest_nm]
        self._is_thermal = bool(self._head.flags & _HAS_TIME_CONSTANT) or not self._has_current()
        self._quantity = "POW" if self._is_thermal else "CURR"
        if self._is_thermal:
            self._choose_power(found.get("sensor_range_nm"))
        else:
            self._set("SENS:CURR:REF:STAT 0")
        self._set(f"SENS:{self._quantity}:RANG:AUTO 1")
        self._set(f"SENS:AVER:COUN {self.settings.samples}")
        if self.settings.mains_hz:
            self._set(f"SYST:LFR {self.settings.mains_hz}")
        self._check_unchanged()
        # It changes only when someone zeroes the meter, and then the stored dark sweeps are void.
        found["zero"] = self.link.query("SENS:CORR:COLL:ZERO:MAGN?", parse_number)
        return found | {"unit": "W" if self._is_thermal else "A"}

    def _identify(self) -> str:
        heard = self.link.identify()
        identity = re.sub(r"^.*?(?=thorlabs)", "", heard, flags=re.IGNORECASE)  # Drops any junk.
        model = re.findall(r"PM ?\d\w*", identity.upper())[0]
        if model not in _MODELS:
            kind = "the old plain PM100, with other commands" if model == "PM100" else f"a {model}"
            raise self.link.error(
                f"is {kind}. labkit cannot drive it. Use one of {', '.join(_MODELS)}."
            )
        return identity

    def _find_head(self) -> _Head:
        head = self.link.query("SYST:SENS:IDN?", _head)
        if not head.name:
            raise self.link.error("has no sensor. Plug one in.")
        if not head.flags & _MEASURES_POWER:
            raise self.link.error(
                f"has the sensor {head.name}, which cannot measure a steady beam. "
                "Plug in a photodiode or a thermal head."
            )
        return head

    def _has_current(self) -> bool:
        self.link.write("CONF:CURR")
        return not self._take_error() and self.link.query("CONF?", _quantity) == "CURR"

    def _choose_power(self, range_nm: list[float] | None) -> None:
        # The only attested way out of relative mode. A head without a current may refuse it.
        self.link.write("SENS:CURR:REF:STAT 0")
        self._take_error()
        self._set("CONF:POW")
        self._set("SENS:POW:UNIT W")
        if range_nm:  # Any setting cancels in a ratio, so long as it is always the same one.
            self._set(f"SENS:CORR:WAV {sum(range_nm) / 2:.0f}")

    def _take_error(self) -> str:
        """Empties the error queue, and returns its first entry, if any."""
        first = ""
        for _ in range(_MOST_QUEUED_ERRORS):
            error = self.link.query("SYST:ERR?", _queued_error)
            if not error:
                break
            first = first or error
        return first

    def _check_errors(self, command: str) -> None:
        error = self._take_error()
        if error:
            raise self.link.error(
                f"reported {error} after {command}. "
                "Check its sensor and its settings in the bench file, then resume."
            )

    def _set(self, command: str) -> None:
        self.link.write(command)
        self._check_errors(command)

    def _check_unchanged(self) -> None:
        head = self._find_head()
        if head != self._head:  # A second look tells a garbled reply from another sensor.
            head = self._find_head()
        if head != self._head:
            raise self.link.error(
                f"now has the sensor {head.name}, not {self._head.name}. Put that one back."
            )
        quantity = self.link.query("CONF?", _quantity)
        if quantity != self._quantity:
            raise self.link.error(
                f"measures {quantity}, not {self._quantity}. Leave its keys alone, then resume."
            )

    def read(self, *, repeats: int) -> Signal:
        """Takes `repeats` readings: a photodiode's in amperes, and a thermal head's in watts."""
        lag_s = self.settings.thermal_time_constant_s if self._is_thermal else 0.0
        self.clock.sleep(_SETTLING * lag_s)
        # These readings only let the autorange finish. A thermal head's first may be over range.
        for _ in range(_RANGING_READINGS):
            if not _is_over_range(self.link.query("READ?", parse_number)):
                break
            self.clock.sleep(max(_RANGING_WAIT_S, lag_s))
        readings = [self.link.query("READ?", parse_number)]
        while len(readings) < repeats:
            self.clock.sleep(_BETWEEN_READINGS * lag_s)
            readings.append(self.link.query("READ?", parse_number))
        self._check_unchanged()
        if any(map(_is_over_range, readings)):
            self._take_error()  # An overload may queue an error, which the next point must not get.
            return Signal(tuple(map(complex, readings)), flag="overload")
        self._check_errors("READ?")
        return Signal(tuple(map(complex, readings)))
