"""Asking the operator a question of safety, which no flag can answer."""

from __future__ import annotations

import sys
from collections.abc import Callable

from labkit._text import printable

Confirm = Callable[[str], bool]
"""Puts a question to the operator, and returns True only for a clear yes."""


def ask_on_stdin(question: str) -> bool:
    """Anything but y or yes is a no, and so is having nobody to ask."""
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        answer = sys.stdin.readline()
    except (OSError, ValueError, AttributeError):
        answer = ""
    if not answer or not sys.stdin.isatty():
        print(file=sys.stderr)  # No terminal has echoed the end of the line.
    return answer.strip().lower() in ("y", "yes")
