"""Noting which files and scans a piece of work reads, so that its result can be saved with them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

__all__ = ["Inputs", "recording"]


@dataclass
class Inputs:
    """`files` holds each file's bytes by its path as given; without `keep_content`, empty bytes."""

    keep_content: bool = True
    files: dict[str, bytes] = field(default_factory=dict)
    scan_ids: list[int] = field(default_factory=list)


_current: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


def current() -> Inputs:
    """The inputs being recorded. Outside `recording`, one that nobody keeps."""
    return _current.get() or Inputs()


def note_file(path: str, content: bytes) -> None:
    inputs = current()
    inputs.files[path] = content if inputs.keep_content else b""


@contextmanager
def recording(*, keep_content: bool = True) -> Iterator[Inputs]:
    inputs = Inputs(keep_content)
    token = _current.set(inputs)
    try:
        yield inputs
    finally:
        _current.reset(token)
