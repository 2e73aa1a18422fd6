"""Newport/Oriel Cornerstone 260 monochromator, in its HANDSHAKE 0 mode."""

from __future__ import annotations

import re
from typing import Any

from pydantic import Field

from labkit.drivers.driver import Driver, DriverSettings
from labkit.drivers.link import Dialect, ReplyError, parse_number

__all__ = ["Cornerstone", "CornerstoneSettings"]

_ERRORS = {
    0: "a system error",
    1: "an unknown command",
    2: "a bad argument",
    3: "a wavelength that is not allowed",
    6: "a missing accessory",
    7: "an accessory that is already in place",
    8: "a failed homing",
    9: "a label that is too long",
}
# The least time from one opening of the shutter to the next, and the least that it stays open.
_SHUTTER_CYCLE_S = 2.0
_SHUTTER_OPEN_S = 0.2


class CornerstoneSettings(DriverSettings):
    """Adds `move_timeout_s`: the longest that any move may take, in seconds."""

    move_timeout_s: float = Field(30.0, gt=0)


def _shutter_is_open(reply: str) -> bool:
    if reply not in ("O", "C"):
        raise ValueError(f"not O or C: {reply!r}")
    return reply == "O"


def _grating_number(reply: str) -> int:
    match = re.fullmatch(r"(\d),\s*\d+(?:,.*)?", reply)
    if not match:
        raise ValueError(f"not a grating: {reply!r}")
    return int(match[1])


class Cornerstone(Driver[CornerstoneSettings]):
    """A Cornerstone 260, in the roles of `Monochromator` and `ExitPorts`."""

    title = "Cornerstone 260"
    settings_table = CornerstoneSettings
    has_shutter = True
    _opened_at_s = -_SHUTTER_CYCLE_S

    def dialect(self) -> Dialect:
        return Dialect(
            write_end="\n",
            read_end="\r\n",
            identity_query="INFO?",
            identity_pattern="oriel|cornerstone",
            echoes=self.settings.is_serial,
        )

    def connect(self) -> dict[str, Any]:
        identity = self.link.identify(after=("HANDSHAKE 0",))
        try:
            self.link.query("STB?", int)  # Reading clears an error left by another program.
        except ReplyError:
            # Junk spoiled the first command, so a status still follows every reply.
            self.link.identify(after=("HANDSHAKE 0",))
            self.link.query("STB?", int)
        self._check_status("UNITS NM", after=("UNITS NM",))
        return {"identity": identity}

    def _check_status(self, command: str, after: tuple[str, ...] = ()) -> None:
        # ERROR? is asked only after a bad status, since its 0 is a fault code.
        if self.link.query("STB?", int, after=after):
            code = self.link.query("ERROR?", lambda reply: int(reply) if reply else None)
            meaning = "an error"
            if code is not None:
                meaning = f"error {code}, {_ERRORS.get(code, 'which is not documented')},"
            raise self.link.error(
                f"reported {meaning} after {command}. Check the bench file against the instrument."
            )

    def _move(self, command: str, question: str, parse: Any) -> Any:
        """The instrument answers the question only when the move has ended."""
        reached = self.link.query(
            question, parse, after=(command,), timeout_s=self.settings.move_timeout_s
        )
        self._check_status(command)
        return reached

    def go_to(self, *, wavelength_nm: float) -> float:
        """Moves to a wavelength, and returns the one reached. Both are in nm."""
        # More than three decimals is reported to hang the link.
        return float(self._move(f"GOWAVE {wavelength_nm:.3f}", "WAVE?", parse_number))

    def _select(self, word: str, number: int, parse: Any) -> None:
        # Asking for the present position is error 7.
        if self.link.query(f"{word}?", parse) == number:
            return
        reached = self._move(f"{word} {number}", f"{word}?", parse)
        if reached != number:
            raise self.link.error(
                f"reads {reached} after {word} {number}. Check that the part is fitted."
            )

    def select_grating(self, number: int) -> None:
        """Turns to the grating with this number, counted from 1."""
        self._select("GRAT", number, _grating_number)

    def select_filter(self, number: int) -> None:
        """Turns to the filter with this number, counted from 1."""
        self._select("FILTER", number, int)

    def select_port(self, number: int) -> None:
        """Sends the light out of the port with this number, counted from 1."""
        self._select("OUTPORT", number, int)

    def set_shutter(self, *, is_open: bool) -> None:
        """Opens or shuts the shutter. If it was opened only just now, this waits first."""
        if self.link.query("SHUTTER?", _shutter_is_open) == is_open:
            return
        since_opening_s = _SHUTTER_CYCLE_S if is_open else _SHUTTER_OPEN_S
        self.clock.sleep(self._opened_at_s + since_opening_s - self.clock.now_s())
        command = "SHUTTER O" if is_open else "SHUTTER C"
        if self._move(command, "SHUTTER?", _shutter_is_open) != is_open:
            raise self.link.error("did not move its shutter. Check the instrument.")
        if is_open:
            self._opened_at_s = self.clock.now_s()

    def make_safe(self) -> None:
        """Stops any move, and shuts the shutter."""
        self.link.write("ABORT")
        self.link.identify(self.settings.move_timeout_s)
        self.link.query("STB?", int)
        self.set_shutter(is_open=False)
