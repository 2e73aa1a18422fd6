"""Noting what a job reads, so that its result can be saved with its inputs and run again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

__all__ = ["Inputs", "recording"]


@dataclass
class Inputs:
    """What a job has read.

    `files` holds each file's bytes by its path as given; without `keep_content`, empty bytes.
    `listings` holds the names that each folder, pattern or range of scans stood for. `stored`
    holds, for each `scan:ID` and `campaign:NAME`, the facts about it that can change later. With
    `replayed`, files come from that earlier recording instead of the disk, and none is written.
    """

    keep_content: bool = True
    files: dict[str, bytes] = field(default_factory=dict)
    listings: dict[str, list[str]] = field(default_factory=dict)
    stored: dict[str, dict[str, Any]] = field(default_factory=dict)
    replayed: Inputs | None = None
    _written: set[str] | None = None


_current: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


def current() -> Inputs:
    """The inputs being recorded. Outside `recording`, one that nobody keeps."""
    return _current.get() or Inputs()


def is_recording() -> bool:
    return _current.get() is not None


def note_file(path: str, content: bytes) -> None:
    inputs = current()
    inputs.files[path] = content if inputs.keep_content else b""


def expect_distinct_outputs() -> None:
    """For a command, two of whose flags may name one file."""
    current()._written = set()


def is_written_twice(path: str) -> bool:
    written = current()._written
    if written is None:
        return False
    seen = path in written
    written.add(path)
    return seen


def listed(name: str, find: Callable[[], list[str]], *, otherwise: list[str]) -> list[str]:
    """What `find` sees on the disk, or saw then. The answer `otherwise` is not worth recording."""
    inputs = current()
    found = find() if inputs.replayed is None else inputs.replayed.listings.get(name, otherwise)
    if found != otherwise:
        inputs.listings[name] = found
    return found


@contextmanager
def recording(*, keep_content: bool = True, replayed: Inputs | None = None) -> Iterator[Inputs]:
    """Notes every file and scan that is read inside the `with` block, in this thread."""
    inputs = Inputs(keep_content, replayed=replayed)
    token = _current.set(inputs)
    try:
        yield inputs
    finally:
        _current.reset(token)
