"""Taking a sweep with an operator, who is told what to put in the beam, or is simulated."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator

from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.confirming import Confirm, ask_on_stdin
from labkit.drivers.plan import Sweep
from labkit.errors import Cancelled, InputError, LabkitError, in_python
from labkit.workflows.arguments import Cancel
from labkit.workflows.measuring.baselines import raw_point
from labkit.workflows.measuring.spheres import is_by_comparison

Prompt = Callable[[str], object]
"""Shows the operator an instruction, and returns once it has been carried out."""

_TO_WALL = "Send the beam onto the sphere's wall, and leave the port as it is."
_TO_PORT = "Send the beam along its usual path."


class NoAnswer(KeyboardInterrupt):
    """Standard input has ended, so there is no operator any more."""


def at_the_terminal() -> Confirm | None:
    """The way to ask a person who is typing on standard input. None if that is a pipe."""
    return ask_on_stdin if sys.stdin is not None and sys.stdin.isatty() else None


def needs_operator(what: str, otherwise: str = "") -> LabkitError:
    error = InputError(f"{what} needs an operator. Run it without --yes{otherwise}.")
    return in_python(error, f"{what} needs an operator. Give `prompt=input`.")


class Guide:
    """It repeats no instruction that still holds. With no `prompt`, nobody is asked."""

    def __init__(self, bench: Bench, prompt: Prompt | None, cancel: Cancel | None) -> None:
        self._bench = bench
        self._prompt = prompt
        self._cancel = cancel
        self._last_instruction: str | None = None
        self._is_on_wall: bool | None = None

    @property
    def has_operator(self) -> bool:
        return self._prompt is not None or self._bench.robot is not None

    def stop_if_cancelled(self) -> None:
        if self._cancel is not None and self._cancel():
            raise Cancelled

    def ask(self, instruction: str) -> None:
        """Shuts the light first, since the operator is about to reach in."""
        if self._prompt is None:
            return
        self._bench.pause()
        try:
            self._prompt(instruction)
        except EOFError:
            raise NoAnswer from None
        self.stop_if_cancelled()

    def set_up(self, sweep: Sweep, sample_name: str = "", *, because: str = "") -> None:
        """With a reason in `because`, the instruction is given again even if it was the last."""
        self.stop_if_cancelled()
        if self._bench.robot is not None:
            self._bench.robot(sweep)
            return
        instruction = self._bench.instruction(sweep, sample_name)
        if instruction is None:
            return
        if because or instruction != self._last_instruction:
            self.ask(f"{because} {instruction}".strip())
            self._last_instruction = instruction
        if is_by_comparison(self._bench, sweep) and sweep.on_wall != self._is_on_wall:
            self.ask(_TO_WALL if sweep.on_wall else _TO_PORT)
            self._is_on_wall = sweep.on_wall


def raw_points(
    bench: Bench,
    sweep: Sweep,
    *,
    guide: Guide,
    repeats: int,
    start: int = 0,
    progress: Callable[[int, int], None],
) -> Iterator[StoredPoint]:
    """Measures a sweep that is set up, from its point number `start` on."""
    total = len(sweep.positions)
    progress(start, total)
    measured = bench.measure(sweep, repeats=repeats, start=start, ask=guide.ask)
    for place, each in enumerate(measured, start):
        yield raw_point(place, each)
        progress(place + 1, total)
        if place + 1 < total:
            guide.stop_if_cancelled()
