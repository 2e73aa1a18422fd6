"""A simulated Cornerstone 260B or 130B on RS-232. It answers at once, while its moves go on."""

from __future__ import annotations

from dataclasses import dataclass

from labkit.drivers.sim.optics import Optics
from labkit.drivers.sim.parts import FILTER_EDGES_NM
from labkit.drivers.sim.server import Device, one_of

_GRATINGS = {1: ("1200,VIS", 1400.0), 2: ("600,NIR", 2800.0)}
_STEP_NM = 0.025
_SLEW_NM_PER_S = 175.0
# The moves are named by the attribute of Optics that they change.
_TAKES_S = {"grating": 3.0, "order_filter": 0.5, "exit_port": 0.5, "shutter_open": 0.05}
_QUEUE_LENGTH = 10
_UNKNOWN_COMMAND = 1
_BAD_ARGUMENT = 2
_BAD_WAVELENGTH = 3
_MISSING = 6


@dataclass(frozen=True)
class _Move:
    part: str
    target: float
    starts_s: float
    ends_s: float


class SimulatedCornerstone260B(Device):
    """A monochromator with two gratings, six filters, two exit ports and a shutter.

    `echoes` and `handshake` are its reply modes. A move takes effect on the light at the first
    command after its end.
    """

    model = "CS260B"

    def __init__(self, optics: Optics) -> None:
        super().__init__(optics)
        self.echoes = True
        self.handshake = False
        self._moves: list[_Move] = []
        self._status = self._last_error = 0
        self._queue: list[int] = []

    def fail(self, code: int) -> None:
        """Records an error, for STB?, ERROR? and SYSTEM:ERROR? to report."""
        self._status = 32
        self._last_error = code
        self._queue = [*self._queue, code][:_QUEUE_LENGTH]

    def feed(self, received: bytes) -> bytes:
        sent = b""
        for piece in received.splitlines(keepends=True):
            if self.echoes:
                sent += piece
            # Only CR LF ends a command.
            *lines, self._pending = (self._pending + piece).split(b"\r\n")
            for line in filter(None, lines):
                replies = [self.run(line.decode("latin-1"))]
                if self.handshake:  # It follows the receipt of a command, not the end of a move.
                    replies.append(f"{self._status:02d}")
                sent += "".join(f"{reply}\r\n" for reply in replies if reply).encode()
        return sent

    def run(self, command: str) -> str:
        """Obeys a command from any port, or from the hand controller. Returns its reply."""
        self._finish_moves()
        word, _, argument = command.upper().strip(" ").partition(" ")
        if word.endswith("?"):
            return self._answer(word[:-1])
        try:
            self._act(word, argument.strip(" "))
        except ValueError:
            self.fail(_BAD_ARGUMENT)
        self._finish_moves()
        return ""

    def _finish_moves(self) -> None:
        optics = self.optics
        while self._moves and (optics.instant or self._moves[0].ends_s <= optics.clock.now_s()):
            self._arrive()

    def _arrive(self) -> None:
        move = self._moves.pop(0)
        self.optics.before_change()
        setattr(self.optics, move.part, move.target)

    def _wait_for_moves(self) -> None:
        while self._moves:
            self.optics.wait(self._moves[0].ends_s - self.optics.clock.now_s())
            self._arrive()

    def _start(self, part: str, target: float, takes_s: float) -> None:
        starts_s = self._moves[-1].ends_s if self._moves else self.optics.clock.now_s()
        self._moves.append(_Move(part, target, starts_s, starts_s + takes_s))

    def _destination(self, part: str) -> float:
        """Where a part will be once the moves under way have ended."""
        targets = [move.target for move in self._moves if move.part == part]
        return targets[-1] if targets else float(getattr(self.optics, part))

    def _wavelength_nm(self) -> float:
        left_nm = self.optics.wavelength_nm
        if not self._moves or self._moves[0].part != "wavelength_nm":
            return left_nm
        move = self._moves[0]
        done = (self.optics.clock.now_s() - move.starts_s) / (move.ends_s - move.starts_s)
        return left_nm + done * (move.target - left_nm)

    def _answer(self, word: str) -> str:
        optics = self.optics
        if word == "*OPC":
            self._wait_for_moves()
            return "1"
        if word == "SYSTEM:ERROR":
            return f"{self._queue.pop(0)}, Error" if self._queue else "0, No Error"
        replies = {
            "*IDN": f"Newport Corp,{self.model},SIMULATED,1.0",
            "IDLE": "0" if self._moves else "1",
            "WAVE": f"{self._wavelength_nm():.3f}",
            "GRATING": f"{optics.grating},{_GRATINGS[optics.grating][0]}",
            "FILTER": str(optics.order_filter),
            "SHUTTER": "O" if optics.shutter_open else "C",
            "OUTPORT": str(optics.exit_port),
            "STB": str(self._status),
            "ERROR": str(self._last_error),
        }
        if word == "STB":
            self._status = 0
        elif word == "ERROR":
            self._last_error = 0
        elif word not in replies:
            self.fail(_UNKNOWN_COMMAND)
        return replies.get(word, "")

    def _act(self, word: str, argument: str) -> None:
        """A bad argument is a ValueError."""
        if word == "GOWAVE":
            self._go_to(float(argument))
        elif word == "GRATING":
            self._turn("grating", int(argument), count=len(_GRATINGS))
        elif word == "FILTER":
            self._turn("order_filter", int(argument), count=len(FILTER_EDGES_NM))
        elif word == "OUTPORT":
            is_axial = one_of(argument, "1", "A", "2", "L") in ("1", "A")
            self._turn("exit_port", 1 if is_axial else 2, count=2)
        elif word == "SHUTTER":
            is_open = one_of(argument, "O", "1", "C", "0") in ("O", "1")
            self._start("shutter_open", is_open, _TAKES_S["shutter_open"])
        elif word == "HANDSHAKE":
            self.handshake = one_of(argument, "0", "1") == "1"
        elif word == "*WAI":
            self._wait_for_moves()
        else:
            self.fail(_UNKNOWN_COMMAND)

    def _go_to(self, wavelength_nm: float) -> None:
        _, longest_nm = _GRATINGS[int(self._destination("grating"))]
        if not 0 <= wavelength_nm <= longest_nm:
            self.fail(_BAD_WAVELENGTH)
            return
        travel_nm = abs(wavelength_nm - self._destination("wavelength_nm"))
        target_nm = round(round(wavelength_nm / _STEP_NM) * _STEP_NM, 3)
        self._start("wavelength_nm", target_nm, 0.01 + travel_nm / _SLEW_NM_PER_S)

    def _turn(self, part: str, number: int, *, count: int) -> None:
        if 1 <= number <= count:
            self._start(part, number, _TAKES_S[part])
        else:
            self.fail(_MISSING)


class SimulatedCornerstone130B(SimulatedCornerstone260B):
    """The smaller model. Its identity is not attested, and is made after the 260B's."""

    model = "CS130B"
