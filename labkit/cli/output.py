"""Handing a parsed command to its job, and the result to the terminal."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from labkit import _json
from labkit._text import printable
from labkit.cli import terminal
from labkit.cli.commands import Command
from labkit.notices import grouped
from labkit.workflows.outcome import JobResult, outcome_of
from labkit.workflows.running import run_job

if TYPE_CHECKING:
    from labkit.workflows.importing import Imported

_EXIT_FAILED = 1
_EXIT_UNRELIABLE = 3
_ALSO_JUDGE = ("import", "watch", "demo", "bench verify")


@dataclass
class _Invocation:
    """A command, with the values of the options that all commands share."""

    command: Command
    shared: dict[str, Any]
    has_printed: bool = False

    def run(self, arguments: dict[str, Any]) -> JobResult:
        outputs = {name: self.shared[name] for name in ("report", "plot", "db")}
        save = bool(self.shared["save"])
        with terminal.progress_bar() as progress:
            return run_job(self.command.name, arguments, save=save, progress=progress, **outputs)

    def print(self, result: JobResult) -> None:
        if self.has_printed:
            return
        self.has_printed = True
        outcome = outcome_of(result)
        if self.shared["as_json"]:
            print(_json.dumps(outcome.whole_document()))
        else:
            takes = self.command.shared
            judges_data = "report" in takes or self.command.name in _ALSO_JUDGE
            terminal.print_outcome(outcome, judges_data=judges_data, has_report="report" in takes)
        sys.stdout.flush()
        for error in outcome.errors:
            terminal.print_error(error)


@contextmanager
def _stopping_on_termination() -> Iterator[None]:
    """Treats a polite kill like Ctrl-C, so that a bench is still made safe."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Only the main thread gets signals.
        return
    previous = {}
    # A terminal that is closed sends SIGHUP, or on Windows SIGBREAK.
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    for kind in (getattr(signal, name) for name in names if hasattr(signal, name)):
        if kind.name == "SIGHUP" and signal.getsignal(kind) is signal.SIG_IGN:
            continue  # It was started with nohup, to outlive its terminal.
        previous[kind] = signal.signal(kind, signal.default_int_handler)
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)


def _ask(instruction: str) -> None:
    terminal.hide_progress()
    print(f"{printable(instruction)} Then press Enter. ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        print(file=sys.stderr)
        raise EOFError


def _operator(given: dict[str, Any]) -> dict[str, Any]:
    """The callbacks for whoever is at the bench. --yes never answers a question of safety."""
    from labkit.workflows.measuring.guide import at_the_terminal

    callbacks: dict[str, Any] = {}
    if "yes" in given:
        callbacks["prompt"] = None if given.pop("yes") else _ask
    callbacks["confirm"] = at_the_terminal()
    return given | callbacks


def _capture(invocation: _Invocation, given: dict[str, Any]) -> JobResult:
    from labkit.workflows.capture import CaptureInterrupted
    from labkit.workflows.jobs.capture import interrupted_result

    given = _operator(given)
    try:
        with _stopping_on_termination():
            return invocation.run(given)
    except CaptureInterrupted as interruption:
        return interrupted_result(interruption, given["db"])


def _watch(invocation: _Invocation, given: dict[str, Any]) -> JobResult:
    has_begun = False

    def tell(new: Imported) -> None:
        nonlocal has_begun
        if not has_begun:
            has_begun = True
            terminal.remark(f"Watching {given['folder']}. Ctrl-C stops.")
        for scan in new.scans:
            terminal.remark(f"Imported {scan.sample} ({scan.name}) as scan:{scan.id}")
        for alike in grouped(new.notices):
            if alike[0].level == "info":
                more = f" ({len(alike) - 1} more like it.)" if len(alike) > 1 else ""
                terminal.remark(f"Note: {alike[0]}{more}")
            else:
                for notice in alike:
                    terminal.remark(f"Warning: {notice}")
        for failure in new.failed:
            terminal.remark(f"Passed over: {failure['error']}")

    with _stopping_on_termination():
        return invocation.run(given | {"on_poll": tell})


def _with_bench(given: dict[str, Any]) -> dict[str, Any]:
    """The bench may be named with --bench or without. If it is not, the job has a default."""
    by_place, by_flag = given.pop("name"), given.pop("bench")
    bench = by_place or by_flag
    return given | {"bench": bench} if bench else given


def _check_bench(invocation: _Invocation, given: dict[str, Any]) -> JobResult:
    with _stopping_on_termination():
        return invocation.run(_operator(_with_bench(given)))


def _serve(invocation: _Invocation, given: dict[str, Any]) -> JobResult:
    with _stopping_on_termination():
        return invocation.run(_with_bench(given) | {"on_ready": invocation.print})


def _back_up(invocation: _Invocation, given: dict[str, Any]) -> JobResult:
    given["target"] = given.pop("out") or given["target"]
    return invocation.run(given)


# These talk to the operator as they run, or have two ways to give one argument. Every other
# command's options go to its job as they are.
_ADAPTERS: dict[str, Callable[[_Invocation, dict[str, Any]], JobResult]] = {
    "capture": _capture,
    "watch": _watch,
    "bench check": _check_bench,
    "bench verify": _check_bench,
    "bench serve": _serve,
    "db backup": _back_up,
}


def carry_out(command: Command, parameters: dict[str, Any], shared: dict[str, Any]) -> int:
    """Runs a command's job, prints its result, and returns the exit status."""
    invocation = _Invocation(command, shared)
    result = _ADAPTERS.get(command.name, _Invocation.run)(invocation, parameters)
    invocation.print(result)
    if outcome_of(result).errors:
        return _EXIT_FAILED
    if shared["strict"] and result.verdict == "unreliable":
        return _EXIT_UNRELIABLE
    return 0
