"""Keithley 6485 picoammeter, reading an unchopped photodiode."""

from __future__ import annotations

import re
from typing import Any

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect
from labkit.drivers.roles import Signal

__all__ = ["Keithley6485", "Keithley6485Settings"]

# Overflow comes back as the number 9.9e37, and invalid data as 9.91e37.
_NO_CURRENT_ABOVE = 1e30
_INVALID_ABOVE = 9.905e37


class Keithley6485Settings(DriverSettings):
    """Adds `autozero`, and `mains_cycles`: how many periods of the mains each reading takes."""

    mains_cycles: float = Field(1.0, ge=0.01, le=6)
    autozero: bool = True


def _current(reply: str) -> float:
    if not re.fullmatch(r"[+-]\d\.\d+E[+-]\d\dA?", reply):
        raise ValueError(f"not a reading: {reply!r}")
    return float(reply.removesuffix("A"))


def _queued_error(reply: str) -> str:
    return reply if int(reply.partition(",")[0]) else ""


def _flag(readings: list[float]) -> str:
    largest = max(map(abs, readings))
    if largest > _INVALID_ABOVE:
        return "invalid reading"
    if largest > _NO_CURRENT_ABOVE:
        return "overload"
    return ""


class Keithley6485(Driver[Keithley6485Settings]):
    """A Keithley 6485, in the role of `Detector`."""

    title = "Keithley 6485"
    settings_table = Keithley6485Settings

    def dialect(self) -> Dialect:
        # No source gives the GPIB terminator; a line feed is IEEE 488.2's.
        end = "\r" if self.settings.is_serial else "\n"
        return Dialect(
            write_end=end,
            read_end=end,
            any_line_end=True,  # The front panel offers CR, LF, CR LF and LF CR.
            identity_query="*IDN?",
            identity_pattern="MODEL 6485",
        )

    def connect(self) -> dict[str, Any]:
        identity = self.link.identify()
        self._check_errors(
            "*RST",
            "*CLS",
            "FORM:ELEM READ",
            f"CURR:NPLC {self.settings.mains_cycles:g}",
            f"SYST:AZER {'ON' if self.settings.autozero else 'OFF'}",
            "CURR:RANG:AUTO ON",
            "SYST:ZCH OFF",  # A reset shunts the input.
        )
        return {"identity": identity, "unit": "A"}

    def _check_errors(self, *commands: str) -> None:
        error = self.link.query("SYST:ERR?", _queued_error, after=commands)
        if error:
            raise self.link.error(f"reported {error}. Check the [detector] settings, then resume.")

    def read(self, *, repeats: int) -> Signal:
        """Takes `repeats` readings, in amperes."""
        # The first reading only lets the autorange finish.
        readings = [self.link.query("READ?", _current) for _ in range(repeats + 1)][1:]
        self._check_errors()
        return Signal(tuple(map(complex, readings)), flag=_flag(readings))
