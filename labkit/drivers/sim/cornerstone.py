"""A simulated Cornerstone 260 on RS-232: it echoes, and it answers only once a move has ended."""

from __future__ import annotations

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

_GRATINGS = {1: ("1200,VIS", 1400.0), 2: ("600,NIR", 2800.0)}
_STEP_NM, _SLEW_NM_PER_S = 0.025, 175.0
_UNKNOWN_COMMAND, _BAD_ARGUMENT, _BAD_WAVELENGTH, _MISSING, _ALREADY_THERE = 1, 2, 3, 6, 7


class SimulatedCornerstone(Device):
    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self._handshake = self._has_error = False
        self._error: int | None = None
        self._stored = {"UNITS": "NM", "OUTPORT": "1", "SLIT1MICRONS": "600"}

    def fail(self, code: int) -> None:
        self._has_error, self._error = True, code

    def feed(self, received: bytes) -> bytes:
        sent = b""
        for piece in received.splitlines(keepends=True):
            sent += piece
            for line in self._lines(piece, b"\n"):
                replies = self._run(*line.upper().partition(" ")[::2])
                if self._handshake:
                    replies.append(self._status())
                sent += "".join(f"{reply}\r\n" for reply in replies).encode()
        return sent

    def _status(self) -> str:
        had_error, self._has_error = self._has_error, False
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
            code, self._error = self._error, None
            return ["" if code is None else str(code)]
        replies = self._stored | {
            "INFO": "ORIEL,MODEL 74100 CORNERSTONE 260,SN-SIMULATED,V1.0",
            "WAVE": f"{optics.wavelength_nm:.3f}",
            "GRAT": f"{optics.grating},{_GRATINGS[optics.grating][0]}",
            "FILTER": str(optics.order_filter),
            "SHUTTER": "O" if optics.shutter_open else "C",
            "HANDSHAKE": str(int(self._handshake)),
        }
        if word not in replies:
            self.fail(_UNKNOWN_COMMAND)
        return [replies[word]] if word in replies else []

    def _act(self, word: str, argument: str) -> None:
        optics = self.optics
        if word == "GOWAVE":
            if not 0 <= float(argument) <= _GRATINGS[optics.grating][1]:
                return self.fail(_BAD_WAVELENGTH)
            optics.wait(0.01 + abs(float(argument) - optics.wavelength_nm) / _SLEW_NM_PER_S)
            optics.before_change()
            optics.wavelength_nm = round(round(float(argument) / _STEP_NM) * _STEP_NM, 3)
        elif word in ("GRAT", "FILTER"):
            name, count = ("grating", len(_GRATINGS)) if word == "GRAT" else ("order_filter", 6)
            if not 1 <= int(argument) <= count:
                return self.fail(_MISSING)
            if int(argument) == getattr(optics, name):
                return self.fail(_ALREADY_THERE)
            optics.wait(3.0 if word == "GRAT" else 0.5)
            optics.before_change()
            setattr(optics, name, int(argument))
        elif word == "SHUTTER":
            optics.shutter_open = bool(("C", "O").index(argument))
        elif word == "HANDSHAKE":
            self._handshake = bool(("0", "1").index(argument))
        elif word in self._stored:
            # Only nanometres are simulated.
            self._stored[word] = (
                ("NM",)[("NM",).index(argument)] if word == "UNITS" else str(int(argument))
            )
        elif word != "ABORT":
            self.fail(_UNKNOWN_COMMAND)
        return None
