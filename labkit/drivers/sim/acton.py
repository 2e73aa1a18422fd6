"""A simulated Acton SpectraPro on RS-232. Like the real one, it clamps and ignores in silence."""

from __future__ import annotations

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.server import Device

_MAX_NM = {1: 1400.0, 2: 2800.0}
_SLEW_NM_PER_S = 200.0


class SimulatedSpectraPro(Device):
    """A monochromator with two gratings, six filters and no shutter."""

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        optics.shutter_open = True  # It has none.
        self._echoes = True

    def feed(self, received: bytes) -> bytes:
        sent = ""
        for line in self._lines(received, b"\r"):
            if self._echoes:
                sent += line
            *arguments, word = line.upper().split()
            try:
                self.optics.before_change()
                reply = self._run(word, *map(float, arguments[-1:]))
                sent += f" {reply} ok\r\n" if reply else " ok\r\n"
            except (ValueError, KeyError, OverflowError):
                sent += " ? \r\n"
        return sent.encode("latin-1")

    def _run(self, word: str, argument: float | None = None) -> str:
        optics = self.optics
        if word in ("ECHO", "NO-ECHO"):
            self._echoes = word == "ECHO"
        elif word == "FHOME":
            optics.order_filter = 1
        elif argument is None:
            return {
                "MODEL": "SP-2-300i",
                "SERIAL": "SIMULATED",
                "?NM": f"{optics.wavelength_nm:.2f} nm",
                "?GRATING": str(optics.grating),
                "?FILTER": str(optics.order_filter),
                "MONO-?DONE": "1",
                "MONO-STOP": "",
            }[word]
        elif word == "GOTO":
            target_nm = min(max(0.0, argument), _MAX_NM[optics.grating])
            optics.wait(0.02 + abs(target_nm - optics.wavelength_nm) / _SLEW_NM_PER_S)
            optics.wavelength_nm = round(target_nm, 2)
        elif word == "GRATING":
            optics.wait(3.0)
            if int(argument) in _MAX_NM:
                optics.grating = int(argument)
        elif word == "FILTER" and 1 <= argument <= 6:
            optics.wait(0.5)
            optics.order_filter = int(argument)
        else:
            raise ValueError(word)
        return ""
