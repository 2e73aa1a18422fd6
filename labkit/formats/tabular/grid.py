"""Text to rows of cells, whichever of comma, semicolon, tab, bar or spaces parts them."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular.cells import is_missing, is_number
from labkit.spectrum import MAX_POINTS

SPACES = " "
COMMENT_MARKS = ("#", "//", "!")
DELIMITERS = ("\t", ";", ",", "|", SPACES)
_MAX_BREAKS_IN_A_CELL = 3
_MAX_LINES_OF_NOTES = 10_000
_SAMPLE_SIZE = 40

Row = TypeVar("Row")


@dataclass(frozen=True)
class Grid:
    """Stripped cells of a text or a worksheet, which messages name as `where`.

    `rows[0]` is line `first_line` of the file. A worksheet has no `delimiter`.
    """

    where: str
    rows: list[list[str]]
    first_line: int = 1
    delimiter: str | None = None

    def error(self, cause: str, row: int | None = None) -> FileError:
        """An error that names the file, and the line of `rows[row]` if a row is given."""
        if row is None:
            return FileError(f"{self.where}: {cause}")
        return FileError(f"{self.where}, line {row + self.first_line}: {cause}")

    def line(self, row: int) -> str:
        """A row as one text again, for titles and notes."""
        return " ".join(cell for cell in self.rows[row] if cell)


def text_grid(
    source: SourceFile,
    lines: Sequence[str] | None = None,
    *,
    first_line: int = 1,
    delimiter: str | None = None,
) -> Grid:
    """The cells of a whole file, or of the given `lines` of it, which start at `first_line`.

    Without a `delimiter`, the one that gives the most rows of numbers is used.
    """
    text = source.text.rstrip("\x00")
    if "\x00" in text:
        raise source.error(
            "this is not text, nor a binary format that labkit knows. Export it as CSV."
        )
    if lines is None:
        lines = text.split("\n")
    if len(lines) > MAX_POINTS + _MAX_LINES_OF_NOTES:
        raise source.error(
            f"it has over {MAX_POINTS:,} rows, which is the limit. Export a coarser step."
        )
    lines = _rejoin_cells(lines)
    top_line = lines[0].strip(" ") if lines else ""
    excel_hint = re.fullmatch(r'"?sep=(.)"?', top_line, re.IGNORECASE)
    if excel_hint:
        return Grid(source.path, split(lines[1:], excel_hint[1]), first_line + 1, excel_hint[1])
    delimiter = delimiter or _find_delimiter(lines)
    return Grid(source.path, split(lines, delimiter), first_line, delimiter)


def is_comment(row: list[str]) -> bool:
    """Whether a row opens with a comment mark. Excel's #N/A is a missing value, not a comment."""
    return bool(row) and row[0].startswith(COMMENT_MARKS) and not is_missing(row[0])


def spread_sample(rows: list[Row]) -> list[Row]:
    """Some dozens of the rows, evenly spread: enough to judge a long file by."""
    return rows[:: max(1, len(rows) // _SAMPLE_SIZE)]


def split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """The stripped cells of each line. One line gives one row, so that errors can name the line."""
    rows = []
    for line in lines:
        if delimiter == SPACES:
            words = line.split()
            rows.append(_split_quoted(" ".join(words), SPACES) if '"' in line else words)
        else:
            cells = _split_quoted(line, delimiter) if '"' in line else line.split(delimiter)
            rows.append([cell.strip() for cell in cells])
    return rows


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _rejoin_cells(lines: Sequence[str]) -> Sequence[str]:
    """A spreadsheet cell may hold line breaks.

    Only a few lines are searched, so that a stray quote swallows nothing.
    """
    unbalanced = [at for at, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    joined = list(lines)
    for start, end in zip(unbalanced[::2], unbalanced[1::2], strict=False):
        opens_cell = re.search(r'(?:^|[,;\t|])"[^"]*$', lines[start])
        closes_cell = re.match(r'[^"]*"(?:$|[,;\t|])', lines[end])
        breaks = end - start
        if breaks <= _MAX_BREAKS_IN_A_CELL and opens_cell and closes_cell:
            joined[start] = " ".join(lines[start : end + 1])
            joined[start + 1 : end + 1] = [""] * breaks  # Later lines keep their numbers.
    return joined


def _find_delimiter(lines: Sequence[str]) -> str:
    sample = spread_sample([line for line in lines if line.strip()])
    text = "\n".join(sample)
    present = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
    return max(present, key=lambda delimiter: _score(split(sample, delimiter)))


def _score(rows: list[list[str]]) -> tuple[int, int, int]:
    """Counts the rows with two or more numbers, of numbers alone, and of the commonest width."""
    with_numbers = 0
    only_numbers = 0
    widths: Counter[int] = Counter()
    for row in rows:
        filled = [cell for cell in row if not is_missing(cell)]
        if len(filled) < 2:
            continue
        numbers = sum(map(is_number, filled))
        if numbers >= 2:
            with_numbers += 1
        if numbers == len(filled):
            only_numbers += 1
        widths[len(row)] += 1
    return with_numbers, only_numbers, max(widths.values(), default=0)
