"""Princeton Instruments / Acton SpectraPro monochromators. They have no shutter command."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, parse_number

__all__ = ["SpectraPro", "SpectraProSettings"]

Parsed = TypeVar("Parsed")
_MAX_REPLY_LINES = 16


class SpectraProSettings(DriverSettings):
    """Adds `move_timeout_s`: the longest that any move may take, in seconds."""

    move_timeout_s: float = Field(20.0, gt=0)


def _nothing(reply: str) -> None:
    if reply:
        raise ValueError(f"unexpected {reply!r}")


class SpectraPro(Driver[SpectraProSettings]):
    """A SpectraPro, in the role of `Monochromator`."""

    title = "Acton SpectraPro"
    settings_table = SpectraProSettings
    has_shutter = False

    def dialect(self) -> Dialect:
        return Dialect(
            write_end="\r",
            read_end="\r\n",
            identity_query="MODEL",
            identity_pattern=r"SP\S*\d.*ok\s*$",
        )

    def _ask(
        self, command: str, parse: Callable[[str], Parsed], timeout_s: float | None = None
    ) -> Parsed:
        """Reads up to the 'ok' that comes once the command has finished. The echo is optional."""

        def attempt() -> Parsed:
            self.link.write(command)
            heard = ""
            for _ in range(_MAX_REPLY_LINES):
                heard = f"{heard} {self.link.read_line(timeout_s)}".strip()
                if heard.endswith("?") or "no motor" in heard:
                    raise self.link.error(
                        f"refused {command}. Check the bench file against the instrument."
                    )
                if heard.endswith("ok"):
                    return parse(heard.removeprefix(command).removesuffix("ok").strip())
            raise ValueError("it has no ending")

        return self.link.exchange(attempt, what=command, timeout_s=timeout_s)

    def connect(self) -> dict[str, Any]:
        model = self.link.identify().rpartition("MODEL")[2].removesuffix("ok").strip()
        return {"identity": f"{model} {self._ask('SERIAL', str)}"}

    def go_to(self, *, wavelength_nm: float) -> float:
        """Moves to a wavelength, and returns the one reached. Both are in nm."""
        # A wavelength out of range is clamped without a word, so the position is always read back.
        self._ask(f"{wavelength_nm:.3f} GOTO", _nothing, self.settings.move_timeout_s)
        return self._ask("?NM", lambda reply: parse_number(re.sub(r"\s*nm$", "", reply)))

    def _select(self, word: str, number: int) -> None:
        if self._ask(f"?{word}", int) == number:
            return
        self._ask(f"{number} {word}", _nothing, self.settings.move_timeout_s)
        reached = self._ask(f"?{word}", int)
        if reached != number:
            raise self.link.error(
                f"reads {reached} after {number} {word}. Check that the part is fitted."
            )

    def select_grating(self, number: int) -> None:
        """Turns to the grating with this number, counted from 1."""
        self._select("GRATING", number)

    def select_filter(self, number: int) -> None:
        """Turns to the filter with this number, counted from 1."""
        self._select("FILTER", number)

    def set_shutter(self, *, is_open: bool) -> None:
        """Always an error, as there is no shutter."""
        raise self.link.error("has no shutter. Block the beam by hand.")
