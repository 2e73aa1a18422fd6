"""Text to rows of cells, whichever of comma, semicolon, tab, bar or spaces parts them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, zip_longest

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.padding import written_part
from labkit.formats.tabular.cells import is_missing
from labkit.formats.tabular.delimiters import find_delimiter, split
from labkit.spectrum import MAX_POINTS

COMMENT_MARKS = ("#", "//", "!")
_MAX_BREAKS_IN_A_CELL = 3
_MAX_LINES_OF_NOTES = 10_000
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_OPENS_WITH_NUMBER = re.compile(r'[\x00 \t"]*[-+.]?[0-9]')


@dataclass(frozen=True)
class Grid:
    """Stripped cells of a text or a worksheet, which messages name as `where`.

    `rows[0]` is line `first_line` of the file. A worksheet has no `delimiter`, and no `lines`
    that its rows were split from.
    """

    where: str
    rows: list[list[str]]
    first_line: int = 1
    delimiter: str | None = None
    lines: Sequence[str] = ()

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
    most_rows: int = MAX_POINTS,
) -> Grid:
    """The cells of a whole file, or of the given `lines` of it, which start at `first_line`.

    Without a `delimiter`, the block of data decides it.
    """
    if lines is None:
        lines = source.text.split("\n")
    if "\x00" in source.text:
        lines = _without_padding(source, lines, first_line)
    if len(lines) > most_rows + _MAX_LINES_OF_NOTES:
        raise source.error(
            f"it has over {most_rows:,} rows, which is the limit. Export a coarser step."
        )
    lines = _rejoin_cells(lines)
    top_line = lines[0].strip(" ") if lines else ""
    excel_hint = re.fullmatch(r'"?sep=(.)"?', top_line, re.IGNORECASE)
    if excel_hint:
        delimiter = excel_hint[1]
        lines = lines[1:]
        first_line += 1
    delimiter = delimiter or find_delimiter(lines)
    return Grid(source.path, split(lines, delimiter), first_line, delimiter, lines)


def _without_padding(source: SourceFile, lines: Sequence[str], first_line: int) -> list[str]:
    """Programs pad texts of fixed length with NULs. A failing disk writes them over the data."""
    text = source.text.rstrip("\x00")
    is_binary = len(_CONTROL_CHARACTER.findall(text)) > len(text) / 200 or "\n" not in text
    if "\x00" in text and is_binary:
        raise source.error(
            "this is not text, nor a binary format that labkit knows. Export it as CSV."
        )
    written = written_part(source)
    if written.is_cut:  # Spectra come without their padding. Logs and other tables do not.
        raise source.error(f"{written.cause}. Copy or export it again.")
    data = [at for at, line in enumerate(lines) if _OPENS_WITH_NUMBER.match(line)]
    padded = [at for at in data if "\x00" in lines[at]]
    for at in padded:
        is_within_a_number = re.search(r"[0-9.]\x00+[0-9.]", lines[at]) is not None
        pads_the_header = at == data[0] and "\x00" not in lines[at].lstrip("\x00")
        pads_the_file = at == len(lines) - 1
        is_usual = 2 * len(padded) > len(data)
        if is_within_a_number or not (is_usual or pads_the_header or pads_the_file):
            raise source.error(
                "zero bytes stand among the numbers, so it is damaged. Copy or export it again.",
                at + first_line,
            )
    return [line.replace("\x00", " ") for line in lines]


def columns_of(rows: Sequence[list[str]]) -> dict[int, tuple[str, ...]]:
    """The cells of each column that holds anything, by its position."""
    widths = list(map(len, rows))
    is_even = max(widths, default=0) * len(rows) <= 2 * sum(widths)
    if is_even:
        columns = enumerate(zip_longest(*rows, fillvalue=""))
        return {at: cells for at, cells in columns if any(cells)}
    # One very long row must not make every row as long.
    filled = {at for row in rows for at in compress(range(len(row)), row)}
    return {at: tuple(row[at] if at < len(row) else "" for row in rows) for at in sorted(filled)}


def is_comment(row: list[str]) -> bool:
    """Whether a row opens with a comment mark. Excel's #N/A is a missing value, not a comment."""
    return bool(row) and row[0].startswith(COMMENT_MARKS) and not is_missing(row[0])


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
