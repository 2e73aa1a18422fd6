"""The `labkit` command. Modules here only wire options to the library, and import it when a command runs."""

from __future__ import annotations

import io
import json
import sys
from collections.abc import Sequence

import typer

from labkit._version import __version__
from labkit.cli import (
    bench,
    capture,
    collectors,
    demo,
    design,
    files,
    fitting,
    optics,
    results,
    soiling,
    store,
)
from labkit.cli.app import COMMANDS, GROUPS, build_app
from labkit.cli.results import rerun
from labkit.errors import LabkitError, message_of

__all__ = ["__version__", "main", "rerun", "run"]

# Importing a module registers its commands. The help lists them in this order.
_MODULES = (
    demo,
    capture,
    bench,
    files,
    store,
    results,
    optics,
    fitting,
    soiling,
    design,
    collectors,
)
_LISTED = [
    each
    for module in _MODULES
    for each in COMMANDS.values()
    if each.function.__module__ == module.__name__
]


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, LabkitError):
        return message_of(error), 1
    if isinstance(error, typer.TyperException):
        command = getattr(getattr(error, "ctx", None), "command_path", "labkit")
        return f"{error.format_message()} See `{command} --help`.", error.exit_code
    if isinstance(error, typer.Abort):
        return "Stopped.", 130
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use a coarser step, or fewer angles or layers.", 1
    return (
        f"labkit met a fault of its own ({type(error).__name__}: {error}). Run again with --debug, and report it.",
        1,
    )


def run(arguments: Sequence[str]) -> int:
    """Runs a command line and returns its exit status."""
    words = list(arguments) or ["--help"]
    if len(words) == 1 and words[0] in GROUPS:
        words.append("--help")
    try:
        given = [word for word in words if word != "--debug"]
        return int(build_app(_LISTED, given)(given, prog_name="labkit", standalone_mode=False) or 0)
    except Exception as error:
        if "--debug" in words:
            raise
        message, status = _explain(error)
    message = " ".join(message.split())
    if "--json" in words:
        print(json.dumps({"error": message, "warnings": []}))
    print(f"Error: {message}", file=sys.stderr)
    return status


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page may lack σ or µ.
    sys.exit(run(sys.argv[1:]))
