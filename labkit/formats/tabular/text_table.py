"""A text file's table of numbers. Most are one long, plain block, which numpy can read at once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular.delimiters import SPACES
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import NumberTable, number_table
from labkit.spectrum import MAX_POINTS

_NUMBER = r" *[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?"
_PLAIN_LINE = re.compile(rf"{_NUMBER}([,;\t ]){_NUMBER}(?:\1{_NUMBER})*")
_SAMPLE_ROWS = 6
# The block must start and end within this many lines of the file's own ends.
_MAX_LINES_AROUND = 150


def text_table(
    source: SourceFile,
    lines: Sequence[str] | None = None,
    *,
    first_line: int = 1,
    skip_broken_columns: bool = False,
) -> NumberTable:
    """The table in a file, or in the given `lines` of it, which start at `first_line`.

    Its columns are whole, but its `grid` and `rows` may hold only a sample of the data.
    `skip_broken_columns` is as in `number_table`.
    """
    all_lines = source.text.split("\n") if lines is None else lines
    if 2 * _MAX_LINES_AROUND < len(all_lines) <= MAX_POINTS:
        with suppress(ValueError, FileError):  # The full reader below names the cause and the line.
            table = _plain_block(source, all_lines, first_line)
            if table is not None:
                return table
    grid = text_grid(source, lines, first_line=first_line)
    return number_table(grid, skip_broken_columns=skip_broken_columns)


def _first_plain_line(lines: Sequence[str], places: range) -> tuple[int, str] | None:
    """The first of those places whose line is numbers alone, and that line's delimiter."""
    for place in places:
        plain = _PLAIN_LINE.fullmatch(lines[place])
        if plain:
            return place, plain[1]
    return None


def _plain_block(source: SourceFile, lines: Sequence[str], first_line: int) -> NumberTable | None:
    """The full reader judges the header, the notes and a few rows, and numpy reads the rest."""
    places = range(len(lines))
    top = _first_plain_line(lines, places[:_MAX_LINES_AROUND])
    bottom = _first_plain_line(lines, places[::-1][:_MAX_LINES_AROUND])
    if top is None or bottom is None or top[1] != bottom[1]:
        return None
    start, delimiter = top
    end = bottom[0] + 1

    sample = [*lines[: start + _SAMPLE_ROWS], *lines[end - _SAMPLE_ROWS :]]
    table = number_table(text_grid(source, sample, first_line=first_line))
    if table.grid.delimiter != delimiter:  # As in '320,5, 55,1'.
        return None
    if table.warnings or table.rows != list(range(start, start + 2 * _SAMPLE_ROWS)):
        return None
    numpy_delimiter = None if delimiter == SPACES else delimiter
    block = np.loadtxt(lines[start:end], delimiter=numpy_delimiter, comments=None, ndmin=2)
    if block.shape != (end - start, len(table.columns)) or not np.isfinite(block).all():
        return None
    columns = [
        replace(column, values=values)
        for column, values in zip(table.columns, block.T, strict=True)
    ]
    return replace(table, columns=columns)
