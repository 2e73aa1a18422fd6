"""Text to rows of cells, whichever of comma, semicolon, tab, bar or spaces parts them."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular.cells import is_missing, is_number
from labkit.spectrum import MAX_POINTS

SPACES = " "
_MAX_BREAKS_IN_A_CELL = 3
COMMENT_MARKS = ("#", "//", "!")
DELIMITERS = ("\t", ";", ",", "|", SPACES)


@dataclass(frozen=True)
class Grid:
    """Stripped cells of a text or a worksheet. `rows[0]` is line `first_line` of the file."""

    where: str
    rows: list[list[str]]
    first_line: int = 1
    delimiter: str | None = None

    def error(self, cause: str, row: int | None = None) -> FileError:
        return FileError(
            f"{self.where}{'' if row is None else f', line {row + self.first_line}'}: {cause}"
        )

    def line(self, row: int) -> str:
        """A row as one text again, for titles and notes."""
        return " ".join(cell for cell in self.rows[row] if cell)


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _rejoin_cells(lines: Sequence[str]) -> Sequence[str]:
    """A spreadsheet cell may hold line breaks. Only a few lines are searched, so a stray quote swallows nothing."""
    unbalanced = [at for at, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    joined = list(lines)
    for start, end in zip(unbalanced[::2], unbalanced[1::2], strict=False):
        opens, closes = (
            re.search(r'(?:^|[,;\t|])"[^"]*$', lines[start]),
            re.match(r'[^"]*"(?:$|[,;\t|])', lines[end]),
        )
        if end - start <= _MAX_BREAKS_IN_A_CELL and opens and closes:
            joined[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
    return joined


def split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """One row per line, so that errors can name the line."""
    if delimiter == SPACES:
        return [
            _split_quoted(" ".join(line.split()), " ") if '"' in line else line.split()
            for line in lines
        ]
    return [
        [
            cell.strip()
            for cell in (_split_quoted(line, delimiter) if '"' in line else line.split(delimiter))
        ]
        for line in lines
    ]


def _score(rows: list[list[str]]) -> tuple[int, int, int]:
    """Rows with two or more numbers, then rows of numbers alone, then rows of the commonest width."""
    pure = typed = 0
    widths: Counter[int] = Counter()
    for row in rows:
        filled = [cell for cell in row if not is_missing(cell)]
        if len(filled) < 2:
            continue
        values = sum(map(is_number, filled))
        pure += values == len(filled)
        typed += values >= 2
        widths[len(row)] += 1
    return typed, pure, max(widths.values(), default=0)


def _find_delimiter(lines: Sequence[str]) -> str:
    filled = [line for line in lines if line.strip()]
    sample = filled[:: max(1, len(filled) // 40)]
    text = "\n".join(sample)
    present = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    return max(present, key=lambda delimiter: _score(split(sample, delimiter)))


def text_grid(
    source: SourceFile,
    lines: Sequence[str] | None = None,
    *,
    first_line: int = 1,
    delimiter: str | None = None,
) -> Grid:
    """The whole file, or the given lines of it."""
    if "\x00" in source.text.rstrip("\x00"):
        raise source.error(
            "this is not text, nor a binary format that labkit knows. Export it as CSV."
        )
    if lines is None:
        lines = source.text.rstrip("\x00").split("\n")
    if len(lines) > MAX_POINTS + 10_000:  # With room for headers and notes.
        raise source.error(
            f"it has over {MAX_POINTS:,} rows, which is the limit. Export a coarser step."
        )
    lines = _rejoin_cells(lines)
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE) if lines else None
    if declared:  # Excel's hint.
        return Grid(source.path, split(lines[1:], declared[1]), first_line + 1, declared[1])
    delimiter = delimiter or _find_delimiter(lines)
    return Grid(source.path, split(lines, delimiter), first_line, delimiter)
