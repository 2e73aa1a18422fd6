"""Newport/Oriel Cornerstone 130B and 260B monochromators, whose moves overlap later commands."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

from labkit.drivers.driver import Driver
from labkit.drivers.instruments.cornerstone import CornerstoneSettings
from labkit.drivers.link import Dialect, parse_number

__all__ = ["Cornerstone130B", "Cornerstone260B"]

Parsed = TypeVar("Parsed")
_ERRORS = {
    1: "an unknown command",
    2: "a bad argument",
    3: "a wavelength that is not allowed",
    6: "a missing accessory",
    8: "a failed homing",
    9: "a label that is too long",
    10: "a system error",
}
_BAD_ARGUMENT = 2
# Its meaning is not known. An open driver passes over it, and every move is read back anyway.
_HARMLESS = 501
_ERROR_QUEUE_LENGTH = 10
_POLL_S = 0.05
_PORT_LETTERS = {1: "A", 2: "L"}  # Axial and lateral.
_OTHER_PORTS = "the hand controller and any other program"


def _is_idle(reply: str) -> bool:
    if reply not in ("0", "1"):
        raise ValueError(f"not 0 or 1: {reply!r}")
    return reply == "1"


def _first_number(reply: str) -> int:
    return int(reply.partition(",")[0])


def _shutter(reply: str) -> str:
    if reply in ("O", "OPEN", "1"):
        return "O"
    if reply in ("C", "CLOSED", "0"):
        return "C"
    raise ValueError(f"not O or C: {reply!r}")


def _port(reply: str) -> int:
    for number, letter in _PORT_LETTERS.items():
        if reply in (str(number), letter):
            return number
    raise ValueError(f"not an exit port: {reply!r}")


_PARTS: dict[str, Callable[[str], int | str]] = {
    "GRATING": _first_number,
    "FILTER": _first_number,
    "OUTPORT": _port,
    "SHUTTER": _shutter,
}


class Cornerstone260B(Driver[CornerstoneSettings]):
    """A Cornerstone 260B, in the roles of `Monochromator` and `ExitPorts`."""

    title = "Cornerstone 260B"
    settings_table = CornerstoneSettings
    has_shutter = True

    def __init__(self, settings: CornerstoneSettings, **options: Any) -> None:
        super().__init__(settings, **options)
        self._placed: dict[str, int | str] = {}
        self._was_just_shut = False

    def dialect(self) -> Dialect:
        # The echo may be on or off, so `_ask` deals with it. The 130B's identity is not known.
        return Dialect(
            write_end="\r\n",
            read_end="\r\n",
            identity_query="*IDN?",
            any_line_end=True,
            identity_pattern=r"^[^,]*(newport|oriel|cornerstone)|CS.?(130|260)",
        )

    def connect(self) -> dict[str, Any]:
        self._placed.clear()
        # Junk on the line can spoil the first command, and a status byte the first identity.
        for _ in range(2):
            self.link.write("HANDSHAKE 0")
            identity = self.link.identify()
        self._wait_until_idle()
        self._take_error()  # Another program may have left one.
        return {"identity": identity}

    def _ask(self, question: str, parse: Callable[[str], Parsed], move: str = "") -> Parsed:
        """Sends `move` first, but only once, however often the question has to be repeated."""
        unsent = [move] if move else []

        def attempt() -> Parsed:
            if unsent:
                self.link.write(unsent.pop())
            self.link.write(question)
            reply = self.link.read_line().strip().upper()
            for echo in (move, question):
                if reply == echo:
                    reply = self.link.read_line().strip().upper()
            return parse(reply)

        return self.link.exchange(attempt, what=question)

    def _wait_until_idle(self, move: str = "") -> None:
        deadline_s = self.clock.now_s() + self.settings.move_timeout_s
        is_idle = self._ask("IDLE?", _is_idle, move)
        while not is_idle:
            if self.clock.now_s() > deadline_s:
                raise self.link.error(
                    f"is still busy {self.settings.move_timeout_s:g} s after "
                    f"{move or 'an earlier move'}. Check the instrument, or raise move_timeout_s."
                )
            self.clock.sleep(_POLL_S)
            is_idle = self._ask("IDLE?", _is_idle)

    def _take_error(self) -> int:
        """Reads away every error. Returns the first that matters, or 0."""
        first = 0
        for _ in range(_ERROR_QUEUE_LENGTH):
            code = self._ask("ERROR?", _first_number)
            if code == 0:
                break
            if first == 0 and code != _HARMLESS:
                first = code
        return first

    def _move(self, command: str, *, other_form: str = "") -> None:
        """Returns once the move has ended. `other_form` is sent if the argument is refused."""
        self._wait_until_idle(command)
        code = self._take_error()
        if code == _BAD_ARGUMENT and other_form:
            self._move(other_form)
        elif code:
            raise self.link.error(
                f"reported error {code}, {_ERRORS.get(code, 'which is not documented')}, "
                f"after {command}. Check the bench file against the instrument."
            )

    def _position(self, part: str) -> int | str:
        return self._ask(f"{part}?", _PARTS[part])

    def _place(self, part: str, wanted: int | str, *, other_form: str = "") -> None:
        self._placed.pop(part, None)
        self._wait_until_idle()  # A position that is read during a move proves nothing.
        if self._position(part) != wanted:
            self._move(f"{part} {wanted}", other_form=other_form)
            reached = self._position(part)
            if reached != wanted:
                raise self.link.error(
                    f"reads {reached} after {part} {wanted}. "
                    f"Check that the part is fitted, and that {_OTHER_PORTS} are left alone."
                )
        self._placed[part] = wanted

    def _check_parts(self) -> None:
        """USB, RS-232 and the hand controller are all live, so any of them can undo a command."""
        if self._was_just_shut:  # The operator may have opened it since, to align a sample.
            self._place("SHUTTER", "C")
            self._was_just_shut = False
        for part, wanted in self._placed.items():
            found = self._position(part)
            if found != wanted:
                del self._placed[part]
                raise self.link.error(
                    f"has gone from {part} {wanted} to {found} unasked, so the last point may be "
                    f"wrong. Leave {_OTHER_PORTS} alone, and measure again."
                )

    def go_to(self, *, wavelength_nm: float) -> float:
        """Moves to a wavelength, and returns the one reached. Both are in nm."""
        self._move(f"GOWAVE {wavelength_nm:.3f}")
        self._check_parts()
        return self._ask("WAVE?", lambda reply: parse_number(re.sub("NM$", "", reply)))

    def select_grating(self, number: int) -> None:
        """Turns to the grating with this number, counted from 1."""
        self._place("GRATING", number)

    def select_filter(self, number: int) -> None:
        """Turns to the filter with this number, counted from 1."""
        self._place("FILTER", number)

    def select_port(self, number: int) -> None:
        """Sends the light out of port 1, the axial one, or port 2, the lateral one."""
        if number not in _PORT_LETTERS:
            raise self.link.error(f"has no exit port {number}. Choose 1 (axial) or 2 (lateral).")
        # Open drivers disagree on whether the port is named by a number or a letter.
        self._place("OUTPORT", number, other_form=f"OUTPORT {_PORT_LETTERS[number]}")

    def set_shutter(self, *, is_open: bool) -> None:
        """Opens or shuts the shutter."""
        self._place("SHUTTER", "O" if is_open else "C")
        self._was_just_shut = not is_open

    def make_safe(self) -> None:
        """Shuts the shutter at once. No command is known that stops a move, so it waits for it."""
        self._placed.clear()
        self._wait_until_idle("SHUTTER C")
        self._take_error()  # It may be that of the move that was cut short.
        self.set_shutter(is_open=False)


class Cornerstone130B(Cornerstone260B):
    """A Cornerstone 130B, which takes the 260B's commands."""

    title = "Cornerstone 130B"
