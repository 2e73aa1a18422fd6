"""The `labkit` command. It only parses and prints, and loads the library when a command runs."""

from __future__ import annotations

import io
import json
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from labkit._version import __version__
from labkit.cli import (
    bench,
    capture,
    collectors,
    compare,
    datasheets,
    demo,
    design,
    files,
    fitting,
    lab,
    optics,
    results,
    soiling,
    store,
    window,
)
from labkit.cli.app import build_app
from labkit.cli.commands import COMMANDS, GROUPS, Command
from labkit.errors import LabkitError, message_of

if TYPE_CHECKING:
    from labkit.workflows.results import Comparison

__all__ = ["__version__", "main", "rerun", "run"]

_EXIT_STOPPED = 130
# Importing a module registers its commands. The help lists them in this order.
_MODULES = (
    demo,
    capture,
    bench,
    files,
    store,
    results,
    lab,
    optics,
    datasheets,
    compare,
    window,
    fitting,
    soiling,
    design,
    collectors,
)


def _listed() -> list[Command]:
    order = [module.__name__ for module in _MODULES]
    return sorted(COMMANDS.values(), key=lambda command: order.index(command.options.__module__))


def _explain(error: BaseException) -> tuple[str, int]:
    """The message for an error, and the exit status."""
    if isinstance(error, LabkitError):
        return message_of(error), 1
    if isinstance(error, typer.TyperException):
        command = getattr(getattr(error, "ctx", None), "command_path", "labkit")
        return f"{error.format_message()} See `{command} --help`.", error.exit_code
    if isinstance(error, typer.Abort):
        return "Stopped.", _EXIT_STOPPED
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a coarser step, or fewer angles or layers.", 1
    fault = f"{type(error).__name__}: {error}"
    return f"labkit met a fault of its own ({fault}). Run again with --debug, and report it.", 1


def _report_failure(message: str, *, as_json: bool) -> None:
    from labkit.cli.terminal import print_error
    from labkit.notices import Notice, judgement

    message = " ".join(message.split())
    if as_json:
        judged = judgement([Notice("failed", message)])
        print(json.dumps(judged | {"error": message, "warnings": []}))
    print_error(message)


def run(arguments: Sequence[str]) -> int:
    """Runs a command line, given as its words after `labkit`, and returns its exit status."""
    words = list(arguments) or ["--help"]
    if len(words) == 1 and words[0] in GROUPS:
        words.append("--help")
    given = [word for word in words if word != "--debug"]
    try:
        app = build_app(_listed(), given)
        return int(app(given, prog_name="labkit", standalone_mode=False) or 0)
    except Exception as error:
        if "--debug" in words:
            raise
        message, status = _explain(error)
    _report_failure(message, as_json="--json" in words)
    return status


def rerun(
    result_id: int, *, db: str | os.PathLike[str] | None = None, tolerance: float = 1e-6
) -> Comparison:
    """The same as `labkit.workflows.running.rerun_job`."""
    from labkit.workflows.running import rerun_job

    return rerun_job(result_id, db=db, tolerance=tolerance)


def main() -> None:
    """The entry point of the `labkit` program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page may lack σ or µ.
    sys.exit(run(sys.argv[1:]))
