"""Finds the block of numbers in a grid, with its header, and the titles and notes around it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from labkit.errors import FileError
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import CellError, decimal_mark, is_missing, is_number, to_numbers
from labkit.formats.tabular.grid import SPACES, Grid, is_comment, spread_sample
from labkit.formats.tabular.header import find_header
from labkit.notices import Notice
from labkit.spectrum import MAX_POINTS, FloatArray

_PLAIN_ROW = re.compile(r"-?[0-9]+\.?[0-9]*(?:\n-?[0-9]+\.?[0-9]*)+")
_WANTED = "Give a wavelength column and a column of values."
# Fewer rows than this outside the table are a note, such as a total. More are a second table.
_ROWS_OF_A_TABLE = 3


class NoTableError(FileError):
    """There is no table at all, as against a broken one."""


@dataclass(frozen=True)
class Column:
    """A column of numbers, with NaN where one is missing.

    `position` counts from 0 among all the grid's columns.
    """

    label: str
    position: int
    values: FloatArray
    has_percent_signs: bool = False


@dataclass(frozen=True)
class NumberTable:
    """The numbers in a grid. `header` labels every column, and `columns` are those of numbers.

    `rows` are the data's places in the grid, and `above` those of the rows over the header.
    """

    grid: Grid
    header: list[str]
    columns: list[Column]
    rows: list[int]
    above: list[int]
    warnings: list[Notice]

    def text_column(self, position: int) -> list[str]:
        """The cells of one column as they were written, one for each row of data."""
        data = [self.grid.rows[row] for row in self.rows]
        return [cells[position] if position < len(cells) else "" for cells in data]

    @property
    def titles(self) -> list[str]:
        """The lines over the header."""
        return [self.grid.line(row) for row in self.above]


def number_table(grid: Grid) -> NumberTable:
    """The one table of numbers in a grid. A broken or ambiguous one is refused, with its line."""
    rows, notices = _data_rows(grid)
    cells_by_column = list(zip_longest(*(grid.rows[row] for row in rows), fillvalue=""))
    while not any(cells_by_column[-1]):
        cells_by_column.pop()
    width = len(cells_by_column)
    header, above = find_header(grid, rows[0], width)
    if grid.delimiter == SPACES and width > 2:
        _refuse_short_rows(grid, rows, width)
    if grid.delimiter == ",":
        _refuse_split_decimals(grid, rows, header, cells_by_column)

    columns = _number_columns(grid, rows, header, cells_by_column)
    if len(columns) < 2:
        raise NoTableError(f"{grid.where}: only one column holds numbers. {_WANTED}")
    numeric = {column.position for column in columns}
    for position, label in enumerate(header):
        if not label or position in numeric:
            continue
        is_empty = position >= width or all(map(is_missing, cells_by_column[position]))
        if is_empty or labels.value_label(label).quantity:
            text = f"{grid.where}: the column '{label}' holds no numbers and is left out."
            code = "table-column-left-out" if is_empty else "value-column-unreadable"
            notices.append(Notice(code, text))
    return NumberTable(grid, header, columns, rows, above, notices)


def _no_table(grid: Grid) -> NoTableError:
    return NoTableError(f"{grid.where}: no table of numbers was found. {_WANTED}")


def _is_mostly_numbers(cells: Sequence[str]) -> bool:
    """At least half of the cells that are not missing."""
    return 2 * sum(map(is_number, cells)) >= sum(not is_missing(cell) for cell in cells)


def _rows_with_numbers(rows: Sequence[list[str]]) -> list[list[str]]:
    return [row for row in rows if not is_comment(row) and sum(map(is_number, row)) >= 2]


def _numeric_positions(grid: Grid) -> list[int]:
    """The columns that hold numbers in most rows that have two or more."""
    candidates = _rows_with_numbers(spread_sample(grid.rows))
    if len(candidates) < 5:
        candidates = _rows_with_numbers(grid.rows)
    if not candidates:
        raise _no_table(grid)
    return [
        position
        for position, cells in enumerate(zip_longest(*candidates, fillvalue=""))
        if any(map(is_number, cells)) and _is_mostly_numbers(cells)
    ]


def _is_data(row: list[str], positions: list[int]) -> bool:
    if _PLAIN_ROW.fullmatch("\n".join(row)):  # The usual case, and quick to see.
        return True
    filled = [row[at] for at in positions if at < len(row) and not is_missing(row[at])]
    if not filled or is_comment(row) or not is_number(filled[0]):
        return False
    return all(map(is_number, filled)) or sum(map(is_number, filled)) >= 2


def _starts_table(row: list[str], positions: list[int]) -> bool:
    """A lone number is a title. Numbers after an empty corner are column labels, such as angles."""
    corner = positions[0]
    return sum(map(is_number, row)) >= 2 and corner < len(row) and is_number(row[corner])


def _looks_like_broken_data(row: list[str], positions: list[int]) -> bool:
    cells = [row[at] for at in positions if at < len(row) and row[at]]
    return len(cells) >= 2 and is_number(cells[0]) and not is_comment(row)


def _blocks(grid: Grid) -> list[list[int]]:
    """Each run of data rows. Empty rows, comments and a repeated header do not end a run."""
    positions = _numeric_positions(grid)
    blocks: list[list[int]] = []
    last_text_row: list[str] = []
    in_block = False
    for place, row in enumerate(grid.rows):
        if in_block:
            # A broken row stays in, so that its bad cell is reported with its line.
            if _is_data(row, positions) or _looks_like_broken_data(row, positions):
                blocks[-1].append(place)
            elif not (all(map(is_missing, row)) or is_comment(row) or row == last_text_row):
                in_block = False
                last_text_row = row
        elif _is_data(row, positions) and _starts_table(row, positions):
            blocks.append([place])
            in_block = True
        elif not all(map(is_missing, row)):
            last_text_row = row
    return blocks


def _data_rows(grid: Grid) -> tuple[list[int], list[Notice]]:
    """The places of the longest run of data rows, and notices of any stray ones."""
    blocks = _blocks(grid)
    if not blocks:
        raise _no_table(grid)
    main = max(blocks, key=len)
    notices = []
    for block in blocks:
        if block is main:
            continue
        _refuse_interruption(grid, block, main)
        line = block[0] + grid.first_line
        text = f"{grid.where}: line {line} has numbers outside the table; it is left out."
        notices.append(Notice("stray-line-left-out", text))
    if len(main) > MAX_POINTS:
        raise grid.error(
            f"it has over {MAX_POINTS:,} rows, which is the limit. Export a coarser step."
        )
    return main, notices


def _refuse_interruption(grid: Grid, block: list[int], main: list[int]) -> None:
    earlier, later = sorted([block, main])
    between = [row for row in range(earlier[-1] + 1, later[0]) if any(grid.rows[row])]
    is_cut_by_a_typo = len(between) == 1 and any(map(is_number, grid.rows[between[0]]))
    if len(block) >= _ROWS_OF_A_TABLE or is_cut_by_a_typo:
        raise grid.error(
            f"'{grid.line(between[0])[:40]}' interrupts the numbers. "
            "Correct that line, or keep one table to a file.",
            between[0],
        )


def _refuse_short_rows(grid: Grid, rows: list[int], width: int) -> None:
    for row in rows:
        if len(grid.rows[row]) < width:
            raise grid.error(
                "a value is missing, and spaces do not show which. Fill it in, or write NaN.", row
            )


def _refuse_split_decimals(
    grid: Grid, rows: list[int], header: list[str], cells_by_column: list[tuple[str, ...]]
) -> None:
    """'550,0,92' is one wavelength and one value, cut at its decimal comma."""
    cause = (
        "there are more numbers than column labels, as when commas are both separator and "
        "decimal mark. Save the file with semicolons or tabs."
    )
    if header:
        for unlabelled in cells_by_column[len(header) :]:
            for row, cell in zip(rows, unlabelled, strict=True):
                if cell.isdigit():
                    raise grid.error(cause, row)
    elif len(cells_by_column) > 2 and all(map(_is_whole_numbers, cells_by_column)):
        raise grid.error(cause, rows[0])


def _is_whole_numbers(cells: Sequence[str]) -> bool:
    return all(cell.lstrip("-").isdigit() for cell in cells if cell)


def _number_columns(
    grid: Grid, rows: list[int], header: list[str], cells_by_column: list[tuple[str, ...]]
) -> list[Column]:
    marks = (decimal_mark(cells[:200]) for cells in cells_by_column)
    table_mark = next(filter(None, marks), None)
    columns = []
    for position, cells in enumerate(cells_by_column):
        first_filled = [cell for cell in cells if cell][:50]
        if not _is_mostly_numbers(first_filled) or not any(map(is_number, cells)):
            continue
        try:
            values = to_numbers(cells, table_mark)
        except CellError as error:
            raise grid.error(str(error), rows[error.row]) from None
        values[np.isinf(values)] = np.nan
        label = header[position] if position < len(header) else ""
        columns.append(Column(label, position, values, _has_percent_signs(grid, position, cells)))
    return columns


def _has_percent_signs(grid: Grid, position: int, cells: Sequence[str]) -> bool:
    if "%" not in "".join(cells):
        return False
    if not all(cell.endswith("%") for cell in cells if not is_missing(cell)):
        raise grid.error(
            f"only some cells of column {position + 1} have a % sign. Write them all one way."
        )
    return True
