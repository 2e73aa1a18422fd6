"""Tables and sentences as plain lines of a given width. No number or word is ever split."""

from __future__ import annotations

import re
from dataclasses import dataclass

from rich.cells import cell_len

from labkit._text import printable
from labkit.reports.content import Table

_GAP = "  "
# A column of text wraps to this width before a lesser column is dropped for it.
_COMFORTABLE_WIDTH = 24
# A value stays with its uncertainty, a date with its time, and a number with its unit.
_WORD = re.compile(
    r"\S+(?: ± \S+)?(?:(?<=\d) (?:nm|µm|mm|K|%|°C|\d\d:\d\d)(?![\w/])\S*)?",
)
_LONGEST_NAME = 30
_PATH_HEADINGS = ("Spectrum", "Source", "File", "Input")
_FOLDER = re.compile(r"^(?:…[/\\])?[^/\\]*[/\\]")


def _width(text: str) -> int:
    """In the terminal's cells, of which a Chinese character takes two."""
    return len(text) if text.isascii() else cell_len(text)


def wrap(text: str, width: int | None, indent: str = "") -> list[str]:
    """Lines broken at spaces only. `indent` opens all but the first. None is no limit."""
    text = printable(text)
    if width is None or _width(text) <= width:
        return [text]
    lines: list[str] = []
    for word in _WORD.findall(text):
        if not lines:
            lines.append(word)
        elif _width(lines[-1]) + 1 + _width(word) <= width:
            lines[-1] += " " + word
        else:
            lines.append(indent + word)
    return lines or [""]


def _longest_word(text: str) -> int:
    if " " not in text:
        return _width(text)
    return max((_width(word) for word in _WORD.findall(text)), default=0)


@dataclass
class _Column:
    heading: str
    cells: list[str]
    is_number: bool
    width: int = 0

    def __post_init__(self) -> None:
        self.whole_width = max(_width(text) for text in (self.heading, *self.cells))
        self.least_width = max(_longest_word(text) for text in (self.heading, *self.cells))
        self.cell_width = max((_width(text) for text in self.cells), default=0)
        self.comfortable_width = max(self.least_width, min(self.cell_width, _COMFORTABLE_WIDTH))


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _is_comfortable(columns: list[_Column], width: int) -> bool:
    return _total([column.comfortable_width for column in columns]) <= width


def _is_possible(columns: list[_Column], width: int) -> bool:
    return _total([column.least_width for column in columns]) <= width


def _without_outer_folders(column: _Column) -> _Column:
    """Long paths lose their outer folders, for as long as that leaves the rows distinct."""
    cells = column.cells
    while max(map(_width, cells), default=0) > _COMFORTABLE_WIDTH:
        shorter = []
        for cell in cells:
            path, mark, trace = cell.partition("#")
            shorter.append(_FOLDER.sub("…/", path) + mark + trace)
        if shorter == cells or len(set(shorter)) < len(set(cells)):
            break
        cells = shorter
    return _Column(column.heading, cells, column.is_number)


def _abridged(column: _Column) -> _Column:
    """Very long names lose their middles, if that leaves the rows distinct."""
    half = _LONGEST_NAME // 2
    cells = [re.sub(rf"(\S{{{half}}})\S+(\S{{{half}}})", r"\1…\2", cell) for cell in column.cells]
    if column.is_number or len(set(cells)) < len(set(column.cells)):
        return column
    return _Column(column.heading, cells, column.is_number)


def _share_out(columns: list[_Column], width: int) -> None:
    """Sets each column's width: room goes first to the cells, and then to the headings."""
    for column in columns:
        column.width = column.least_width
    spare = width - _total([column.width for column in columns])
    for wanted in ("comfortable_width", "cell_width", "whole_width"):
        for column in sorted(columns, key=lambda each: getattr(each, wanted) - each.width):
            extra = max(0, min(spare, getattr(column, wanted) - column.width))
            column.width += extra
            spare -= extra


def _row_lines(columns: list[_Column], texts: list[str], *, from_bottom: bool = False) -> list[str]:
    cells = [wrap(text, column.width) for column, text in zip(columns, texts, strict=True)]
    height = max(map(len, cells))
    padded = []
    for column, lines in zip(columns, cells, strict=True):
        blanks = [""] * (height - len(lines))
        aligned = []
        for line in blanks + lines if from_bottom else lines + blanks:
            padding = " " * (column.width - _width(line))
            aligned.append(padding + line if column.is_number else line + padding)
        padded.append(aligned)
    return [_GAP.join(parts).rstrip() for parts in zip(*padded, strict=True)]


def _grid(columns: list[_Column], width: int | None) -> list[str]:
    _share_out(columns, width or _total([column.whole_width for column in columns]))
    lines = _row_lines(columns, [column.heading for column in columns], from_bottom=True)
    lines.append(_GAP.join("-" * column.width for column in columns))
    for row in zip(*(column.cells for column in columns), strict=True):
        lines += _row_lines(columns, list(row))
    return lines


def _records(columns: list[_Column], width: int) -> list[str]:
    """For what no grid can hold: each row as a paragraph, with a line for each cell."""
    lines = []
    for row in zip(*(column.cells for column in columns), strict=True):
        for column, cell in zip(columns, row, strict=True):
            lines += wrap(f"{column.heading}: {cell}", width, "  ")
        lines.append("")
    return lines[:-1]


def _in_blocks(columns: list[_Column], width: int) -> list[str]:
    """The columns that do not fit continue below, beside the first column again."""
    key, *others = columns
    if not all(_is_possible([key, column], width) for column in others):
        return _records(columns, width)
    blocks = [[key]]
    for column in others:
        if _is_possible([*blocks[-1], column], width):
            blocks[-1].append(column)
        else:
            blocks.append([key, column])
    lines = []
    for block in blocks:
        lines += [*_grid(block, width), ""]
    return lines[:-1]


def table_lines(table: Table, width: int | None) -> tuple[list[str], list[str]]:
    """The table's lines, with its title, and the headings of the columns that were dropped."""
    rows = table.formatted_rows()
    columns = [
        _Column(printable(heading), [row[place] for row in rows], is_number=bool(spec))
        for place, (heading, spec) in enumerate(table.columns.items())
    ]
    title = wrap(table.title, width)
    if width is None:
        return title + _grid(columns, width), []
    if not _is_comfortable(columns, width):
        columns = [
            _without_outer_folders(column) if column.heading in _PATH_HEADINGS else column
            for column in columns
        ]
    needed = [column for column in columns if column.heading not in table.lesser]
    if not _is_possible(needed, width):
        columns = [_abridged(column) for column in columns]
    dropped = []
    for heading in table.lesser:
        if heading in table.columns and not _is_comfortable(columns, width):
            columns = [column for column in columns if column.heading != heading]
            dropped.append(heading)
    return title + _in_blocks(columns, width), dropped
