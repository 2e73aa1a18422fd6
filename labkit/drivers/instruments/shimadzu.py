"""Shimadzu UV-1600 series and UVmini-1240. They share a framing, but not their commands."""

from __future__ import annotations

import re
from abc import abstractmethod
from contextlib import suppress
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, ReplyError

__all__ = ["UV1600", "ShimadzuSettings", "UVmini1240"]

ENQ, ACK, EOT, NAK, ESC = b"\x05", b"\x06", b"\x04", b"\x15", b"\x1b"
_RECORD = re.compile(r"\s*(\d{3,4}(?:\.\d+)?)\s+([+-]?\d{1,3}\.\d+)\s*")
_MAX_RECORDS = 2000
_MAX_STRAY_BYTES = 256
_ATTEMPTS = 3
_BUSY_WAIT_S = 1.0
_PAUSE_BEFORE_DATA_S = 2.0
_ADVICE = (
    "Check that it is in PC-control mode; "
    "leave that mode or switch it off and on to clear a hung exchange."
)


class ShimadzuSettings(DriverSettings):
    """Adds `scan_timeout_s`, the longest a scan may take, and the instrument's `speed` code."""

    scan_timeout_s: float = Field(600.0, gt=0)
    speed: Literal[1, 2, 3, 4] = 1


class _Shimadzu(Driver[ShimadzuSettings]):
    settings_table = ShimadzuSettings
    range_nm = (190.0, 1100.0)
    resolution = 0.001

    def dialect(self) -> Dialect:
        return Dialect(write_end="\0", read_end="\0", data_bits=7, parity="odd")

    def _send(self, command: str) -> None:
        # All before the ACK is stale, such as the late end of an exchange that timed out.
        for _ in range(_ATTEMPTS):
            self.link.write_bytes(ENQ)
            heard = b""
            with suppress(ReplyError):  # One source never sees this ACK, so silence is let pass.
                for _ in range(_MAX_STRAY_BYTES):
                    heard = self.link.read_byte()
                    if heard in (ACK, NAK):
                        break
            if heard != NAK:
                self.link.write(command)
                return
            self.clock.sleep(_BUSY_WAIT_S)
        raise self.link.error(f"is busy. {_ADVICE}")

    def _await(self, wanted: bytes, command: str, timeout_s: float | None = None) -> None:
        try:
            for _ in range(_MAX_STRAY_BYTES):
                heard = self.link.read_byte(timeout_s)
                if heard == wanted:
                    self.link.write_bytes(ACK)
                    return
                if heard in (NAK, ESC):
                    raise self.link.error(
                        f"refused '{command.strip()}'. Check that the driver matches the model."
                    )
        except ReplyError as error:
            raise self.link.error(f"did not finish '{command.strip()}'. {_ADVICE}") from error
        raise self.link.error(
            f"garbled its reply to '{command.strip()}'. Check the cable and the serial settings."
        )

    def _act(self, command: str, timeout_s: float | None = None) -> None:
        self._send(command)
        self._await(EOT, command, timeout_s)

    def _records(self, command: str) -> list[str]:
        self.clock.sleep(_PAUSE_BEFORE_DATA_S)  # Both sources pause before a data exchange.
        self._send(command)
        self._await(ENQ, command)
        records: list[str] = []
        while True:
            first = self.link.read_byte()
            if first == EOT:
                break
            if first in (NAK, ESC) or len(records) > _MAX_RECORDS:
                raise self.link.error(f"broke off its data. {_ADVICE}")
            records.append(first.decode("latin-1") + self.link.read_line())
            self.link.write_bytes(ACK)
        self.link.write_bytes(ACK)
        return records

    def _fetch(self, command: str) -> list[tuple[float, float]]:
        """The scan stays in the instrument, so a garbled transfer is simply fetched again."""
        for _ in range(_ATTEMPTS):
            parsed = [_RECORD.fullmatch(record) for record in self._records(command)]
            rows = [(float(each[1]), float(each[2]) / 100) for each in parsed if each]
            steps_nm = {round(long[0] - short[0], 2) for long, short in pairwise(rows)}
            if len(rows) == len(parsed) and len(steps_nm) == 1:
                return rows[::-1]
        raise self.link.error("keeps garbling its data. Check the cable and the serial settings.")

    @abstractmethod
    def _set_up(self) -> None: ...

    def connect(self) -> dict[str, Any]:
        self.link.discard_input()  # Junk from switching on could pass for a control byte.
        self._set_up()
        return {
            "identity": f"{self.title} (as configured; it has no identify command)",
            "unit": "fraction",
        }


class UV1600(_Shimadzu):
    """A UV-1600, in the role of `Spectrophotometer`."""

    title = "Shimadzu UV-1600"

    def _set_up(self) -> None:
        self._act("v1")  # %T here, but absorbance on the UVmini.
        self._act(f"j{self.settings.speed}")

    def scan(self, *, range_nm: tuple[float, float], step_nm: float) -> list[tuple[float, float]]:
        """Pairs of wavelength in nm and T as a fraction, over `range_nm`. `step_nm` is unused."""
        # No command for the step is known: the instrument picks it from the span.
        self._act(f"h{range_nm[1]:.0f},{range_nm[0]:.0f}")
        self._act("a", self.settings.scan_timeout_s)
        return self._fetch("f1001")


class UVmini1240(_Shimadzu):
    """A UVmini-1240, in the role of `Spectrophotometer`."""

    title = "Shimadzu UVmini-1240"
    _STEPS_IN_TENTHS = (20, 10, 5, 2, 1)

    def _set_up(self) -> None:
        self._act("v2")
        # The blanks are as the one source sends them; whether they are optional is not known.
        self._act(f"j {self.settings.speed} ")

    def scan(self, *, range_nm: tuple[float, float], step_nm: float) -> list[tuple[float, float]]:
        """Pairs of wavelength in nm and T as a fraction, over `range_nm`.

        The step is the coarsest of the instrument's own that divides `step_nm`.
        """
        # Wavelengths and steps are in tenths of a nanometre here.
        short, long = (round(each * 10) for each in range_nm)
        wanted = round(step_nm * 10)
        step = next(offered for offered in self._STEPS_IN_TENTHS if wanted % offered == 0)
        code = self._STEPS_IN_TENTHS.index(step) + 1
        self._act(f"a {long} , {short} , {code} ", self.settings.scan_timeout_s)
        return self._fetch(f"f {(long - short) // step + 1} ")
