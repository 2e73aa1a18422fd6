"""A simulated Cornerstone 260 on RS-232: it echoes, and it answers only once a move has ended."""

from __future__ import annotations

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device, one_of

_GRATINGS = {1: ("1200,VIS", 1400.0), 2: ("600,NIR", 2800.0)}
_FILTER_COUNT = 6
_PORT_COUNT = 2
_STEP_NM = 0.025
_SLEW_NM_PER_S = 175.0
# Error codes.
_UNKNOWN_COMMAND = 1
_BAD_ARGUMENT = 2
_BAD_WAVELENGTH = 3
_MISSING = 6
_ALREADY_THERE = 7


class SimulatedCornerstone(Device):
    """A monochromator with two gratings, six filters, two exit ports and a shutter."""

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self._handshake = self._has_error = False
        self._error: int | None = None
        self._stored = {"UNITS": "NM", "SLIT1MICRONS": "600"}

    def fail(self, code: int) -> None:
        """Records an error, for STB? and ERROR? to report."""
        self._has_error = True
        self._error = code

    def feed(self, received: bytes) -> bytes:
        sent = b""
        for piece in received.splitlines(keepends=True):
            sent += piece
            for line in self._lines(piece, b"\n"):
                word, _, argument = line.upper().partition(" ")
                replies = self._run(word, argument)
                if self._handshake:
                    replies.append(self._status())
                sent += "".join(f"{reply}\r\n" for reply in replies).encode()
        return sent

    def _status(self) -> str:
        had_error = self._has_error
        self._has_error = False
        return "32" if had_error else "00"

    def _run(self, word: str, argument: str) -> list[str]:
        if word.endswith("?"):
            return self._answer(word[:-1])
        try:
            self.optics.before_change()
            self._act(word, argument.strip())
        except ValueError:
            self.fail(_BAD_ARGUMENT)
        return []

    def _answer(self, word: str) -> list[str]:
        optics = self.optics
        if word == "STB":
            return [self._status()]
        if word == "ERROR":
            code = self._error
            self._error = None
            return ["" if code is None else str(code)]
        replies = self._stored | {
            "INFO": "ORIEL,MODEL 74100 CORNERSTONE 260,SN-SIMULATED,V1.0",
            "WAVE": f"{optics.wavelength_nm:.3f}",
            "GRAT": f"{optics.grating},{_GRATINGS[optics.grating][0]}",
            "FILTER": str(optics.order_filter),
            "OUTPORT": str(optics.exit_port),
            "SHUTTER": "O" if optics.shutter_open else "C",
            "HANDSHAKE": str(int(self._handshake)),
        }
        if word not in replies:
            self.fail(_UNKNOWN_COMMAND)
            return []
        return [replies[word]]

    def _act(self, word: str, argument: str) -> None:
        """A bad argument is a ValueError."""
        if word == "GOWAVE":
            self._go_to(float(argument))
        elif word == "GRAT":
            self._turn("grating", int(argument), count=len(_GRATINGS), takes_s=3.0)
        elif word == "FILTER":
            self._turn("order_filter", int(argument), count=_FILTER_COUNT, takes_s=0.5)
        elif word == "OUTPORT":
            self._turn("exit_port", int(argument), count=_PORT_COUNT, takes_s=0.5)
        elif word == "SHUTTER":
            self.optics.shutter_open = one_of(argument, "C", "O") == "O"
        elif word == "HANDSHAKE":
            self._handshake = one_of(argument, "0", "1") == "1"
        elif word == "UNITS":
            self._stored[word] = one_of(argument, "NM")  # Only nanometres are simulated.
        elif word in self._stored:
            self._stored[word] = str(int(argument))
        elif word != "ABORT":
            self.fail(_UNKNOWN_COMMAND)

    def _go_to(self, wavelength_nm: float) -> None:
        optics = self.optics
        _, longest_nm = _GRATINGS[optics.grating]
        if not 0 <= wavelength_nm <= longest_nm:
            self.fail(_BAD_WAVELENGTH)
            return
        optics.wait(0.01 + abs(wavelength_nm - optics.wavelength_nm) / _SLEW_NM_PER_S)
        optics.before_change()
        optics.wavelength_nm = round(round(wavelength_nm / _STEP_NM) * _STEP_NM, 3)

    def _turn(self, part: str, number: int, *, count: int, takes_s: float) -> None:
        """`part` names the attribute of Optics that holds the moving part's position."""
        if not 1 <= number <= count:
            self.fail(_MISSING)
        elif number == getattr(self.optics, part):
            self.fail(_ALREADY_THERE)
        else:
            self.optics.wait(takes_s)
            self.optics.before_change()
            setattr(self.optics, part, number)
