"""A text file's table of numbers. Most exports are one long, plain block, which numpy can read at once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import NumberTable, number_table
from labkit.spectrum import MAX_POINTS

_NUMBER = r" *[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?"
_PLAIN_LINE = re.compile(rf"{_NUMBER}([,;\t ]){_NUMBER}(?:\1{_NUMBER})*")
_SAMPLE_ROWS, _MAX_AROUND = 8, 150


def _plain_block(source: SourceFile, lines: Sequence[str], first_line: int) -> NumberTable | None:
    """The usual reader judges the header, the notes and a few rows; numpy reads the rest, or refuses."""
    start = next(
        (at for at, line in enumerate(lines[:_MAX_AROUND]) if _PLAIN_LINE.fullmatch(line)), None
    )
    end = next(
        (
            at
            for at in range(len(lines), len(lines) - _MAX_AROUND, -1)
            if _PLAIN_LINE.fullmatch(lines[at - 1])
        ),
        None,
    )
    if start is None or end is None or (layout := _PLAIN_LINE.fullmatch(lines[start])) is None:
        return None
    delimiter = layout[1]
    sample = [*lines[: start + _SAMPLE_ROWS], *lines[end - _SAMPLE_ROWS :]]
    table = number_table(text_grid(source, sample, first_line=first_line, delimiter=delimiter))
    block = np.loadtxt(
        lines[start:end], delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
    )
    is_whole = table.rows == list(range(start, start + 2 * _SAMPLE_ROWS)) and not table.warnings
    if (
        not is_whole
        or block.shape != (end - start, len(table.columns))
        or not np.isfinite(block).all()
    ):
        return None
    return replace(
        table,
        columns=[
            replace(each, values=values)
            for each, values in zip(table.columns, block.T, strict=True)
        ],
    )


def text_table(
    source: SourceFile, lines: Sequence[str] | None = None, *, first_line: int = 1
) -> NumberTable:
    """The table in a file, or in the given lines of it. Its `rows` may be only a sample of them."""
    every = source.text.split("\n") if lines is None else lines
    if 2 * _MAX_AROUND < len(every) <= MAX_POINTS:
        with suppress(ValueError, FileError):  # The full reader below names the cause and the line.
            if table := _plain_block(source, every, first_line):
                return table
    return number_table(text_grid(source, lines, first_line=first_line))
