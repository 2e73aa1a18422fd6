"""Finds the block of numbers in a grid, with its header, and the titles and notes around it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from labkit.errors import FileError
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import CellError, decimal_mark, is_missing, is_number, to_numbers
from labkit.formats.tabular.grid import COMMENT_MARKS, SPACES, Grid
from labkit.spectrum import MAX_POINTS, FloatArray

_PLAIN_ROW = re.compile(r"-?[0-9]+\.?[0-9]*(?:\n-?[0-9]+\.?[0-9]*)+")
_WANTED = "Give a wavelength column and a column of values."


class NoTableError(FileError):
    """There is no table at all, as against a broken one."""


@dataclass(frozen=True)
class Column:
    """`position` counts from 0 among all the grid's columns. Missing values are NaN."""

    label: str
    position: int
    values: FloatArray
    has_percent_signs: bool = False


@dataclass(frozen=True)
class NumberTable:
    """`rows` are the data's places in the grid, and `above` the rows over the header."""

    grid: Grid
    header: list[str]
    columns: list[Column]
    rows: list[int]
    above: list[int]
    warnings: list[str]

    def text_column(self, position: int) -> list[str]:
        return [
            row[position] if position < len(row) else ""
            for row in (self.grid.rows[i] for i in self.rows)
        ]

    @property
    def titles(self) -> list[str]:
        return [self.grid.line(row) for row in self.above]


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(COMMENT_MARKS) and not is_missing(row[0])


def _numeric_positions(grid: Grid) -> list[int]:
    """The columns that hold numbers in most rows that have two or more."""
    sample = grid.rows[:: max(1, len(grid.rows) // 40)]
    for rows in (sample, grid.rows):
        candidates = [row for row in rows if not _is_comment(row) and sum(map(is_number, row)) >= 2]
        if len(candidates) >= 5:
            break
    if not candidates:
        raise NoTableError(f"{grid.where}: no table of numbers was found. {_WANTED}")
    columns = zip_longest(*candidates, fillvalue="")
    return [
        position
        for position, cells in enumerate(columns)
        if (numbers := sum(map(is_number, cells)))
        and 2 * numbers >= sum(not is_missing(cell) for cell in cells)
    ]


def _is_data(row: list[str], positions: list[int]) -> bool:
    if _PLAIN_ROW.fullmatch("\n".join(row)):
        return True
    filled = [row[at] for at in positions if at < len(row) and not is_missing(row[at])]
    return (
        bool(filled)
        and not _is_comment(row)
        and is_number(filled[0])
        and (all(map(is_number, filled)) or sum(map(is_number, filled)) >= 2)
    )


def _starts_table(row: list[str], positions: list[int]) -> bool:
    """A lone number is a title, and numbers after an empty corner are column labels, such as angles."""
    return (
        sum(map(is_number, row)) >= 2 and positions[0] < len(row) and is_number(row[positions[0]])
    )


def _looks_like_broken_data(row: list[str], positions: list[int]) -> bool:
    cells = [row[at] for at in positions if at < len(row) and row[at]]
    return len(cells) >= 2 and is_number(cells[0]) and not _is_comment(row)


def _data_rows(grid: Grid) -> tuple[list[int], list[str]]:
    positions = _numeric_positions(grid)
    is_data = [_is_data(row, positions) for row in grid.rows]
    blocks: list[list[int]] = []
    header: list[str] = []
    is_open = False
    for at, row in enumerate(grid.rows):
        if is_data[at] and (is_open or _starts_table(row, positions)):
            if not is_open:
                blocks.append([])
            blocks[-1].append(at)
            is_open = True
        elif is_open and _looks_like_broken_data(row, positions):
            blocks[-1].append(
                at
            )  # Its bad cell is reported, with its line, when the column is read.
        elif not all(map(is_missing, row)) and not (
            is_open and (_is_comment(row) or row == header)
        ):
            is_open, header = False, row
    if not blocks:
        raise NoTableError(f"{grid.where}: no table of numbers was found. {_WANTED}")
    main = max(blocks, key=len)
    warnings = []
    for block in (each for each in blocks if each is not main):
        earlier, later = sorted([block, main])
        between = [at for at in range(earlier[-1] + 1, later[0]) if any(grid.rows[at])]
        if len(block) >= 3 or (len(between) == 1 and any(map(is_number, grid.rows[between[0]]))):
            raise grid.error(
                f"'{grid.line(between[0])[:40]}' interrupts the numbers. "
                "Correct that line, or keep one table to a file.",
                between[0],
            )
        warnings.append(
            f"{grid.where}: line {block[0] + grid.first_line} has numbers outside the table; it is left out."
        )
    if len(main) > MAX_POINTS:
        raise grid.error(
            f"it has over {MAX_POINTS:,} rows, which is the limit. Export a coarser step."
        )
    return main, warnings


def _join_words(words: list[str], width: int) -> list[str]:
    """Where spaces part the columns, 'Wavelength (nm) T [%]' is two labels, not four."""
    if len(words) <= width:
        return words
    joined: list[str] = []
    for word in words:
        if joined and (word[:1] in "([/" or word.lower() in ("in", "%") or labels.is_unit(word)):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _header(grid: Grid, first_row: int, width: int) -> tuple[list[str], list[int]]:
    """The column labels, with a row of units folded in, and the rows above them."""
    above = [at for at in range(first_row) if any(cell.strip("-=_ ") for cell in grid.rows[at])]

    def is_spaced(at: int) -> bool:
        """A header typed by hand may be spaced out over tab-separated data."""
        return grid.delimiter == SPACES or (grid.delimiter == "\t" and len(grid.rows[at]) < width)

    def cells(at: int) -> list[str]:
        """The row as labels, or nothing if it cannot be a header."""
        row = [grid.rows[at][0].lstrip("#/! "), *grid.rows[at][1:]]
        if not is_spaced(at):
            return row if any(row[1:]) else []
        words = _join_words(
            [cell for cell in row if cell] if grid.delimiter == SPACES else " ".join(row).split(),
            width,
        )
        return (
            words
            if len(words) == width
            else row
            if grid.delimiter != SPACES and any(row[1:])
            else []
        )

    # A comment may stand between the header and the data.
    for place in range(len(above) - 1, max(len(above) - 4, -1), -1):
        row = cells(above[place])
        is_last = place == len(above) - 1 and not _is_comment(grid.rows[above[place]])
        if not row or not (is_last or any(map(labels.x_axis, row))):
            continue
        names = cells(above[place - 1]) if place else []
        if names and all(not cell or labels.is_unit(cell) for cell in row):
            merged = zip_longest(names, row, fillvalue="")
            return [
                f"{name} ({unit.strip('()[]')})" if name and unit else name or unit
                for name, unit in merged
            ], above[: place - 1]
        return row, above[:place]
    return [], above


def number_table(grid: Grid) -> NumberTable:
    rows, warnings = _data_rows(grid)
    data = [grid.rows[at] for at in rows]
    cells_by_column = list(zip_longest(*data, fillvalue=""))
    while not any(cells_by_column[-1]):
        cells_by_column.pop()
    width = len(cells_by_column)
    header, above = _header(grid, rows[0], width)
    if (
        grid.delimiter == SPACES
        and (short := next((at for at in rows if len(grid.rows[at]) < width), None)) is not None
    ) and width > 2:
        raise grid.error(
            "a value is missing, and spaces do not show which. Fill it in, or write NaN.", short
        )
    if grid.delimiter == ",":
        _refuse_split_decimals(grid, rows, header, cells_by_column)

    table_mark = next(
        (mark for cells in cells_by_column if (mark := decimal_mark(cells[:200]))), None
    )
    columns = []
    for position, cells in enumerate(cells_by_column):
        sample = [cell for cell in cells if cell][:50]
        numbers = sum(map(is_number, sample))
        if 2 * numbers < sum(not is_missing(cell) for cell in sample) or not (
            numbers or any(map(is_number, cells))
        ):
            continue
        try:
            values = to_numbers(cells, table_mark)
        except CellError as error:
            raise grid.error(str(error), rows[error.row]) from None
        values[np.isinf(values)] = np.nan
        label = header[position] if position < len(header) else ""
        percent = (
            [cell.endswith("%") for cell in cells if not is_missing(cell)]
            if "%" in "".join(cells)
            else []
        )
        if percent and not all(percent):
            raise grid.error(
                f"only some cells of column {position + 1} have a % sign. Write them all one way."
            )
        columns.append(Column(label, position, values, bool(percent)))
    numeric = {column.position for column in columns}
    for position, label in enumerate(header):
        is_empty = position >= width or all(map(is_missing, cells_by_column[position]))
        if label and position not in numeric and (is_empty or labels.value_label(label).quantity):
            warnings.append(f"{grid.where}: the column '{label}' holds no numbers and is left out.")
    if len(columns) < 2:
        raise NoTableError(f"{grid.where}: only one column holds numbers. {_WANTED}")
    return NumberTable(grid, header, columns, rows, above, warnings)


def _refuse_split_decimals(
    grid: Grid, rows: list[int], header: list[str], cells_by_column: list[tuple[str, ...]]
) -> None:
    """'550,0,92' is one wavelength and one value, cut at its decimal comma."""
    labelled = len(header) if header else None
    surplus = cells_by_column[labelled:] if labelled else []
    extra = next(
        (row for cells in surplus for row, cell in enumerate(cells) if cell.isdigit()), None
    )
    whole = len(cells_by_column) > 2 and all(
        cell.lstrip("-").isdigit() or not cell for cells in cells_by_column for cell in cells
    )
    if extra is not None or (whole and labelled is None):
        raise grid.error(
            "there are more numbers than column labels, as when commas are both separator and decimal mark. "
            "Save the file with semicolons or tabs.",
            rows[extra or 0],
        )
