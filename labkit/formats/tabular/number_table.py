"""Finds the block of numbers in a grid, with its header, and the titles and notes around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.errors import FileError, message_of
from labkit.formats.tabular import labels
from labkit.formats.tabular.block import data_rows, is_mostly_numbers, stray_notice, upright
from labkit.formats.tabular.cells import CellError, decimal_mark, is_missing, is_number, to_numbers
from labkit.formats.tabular.delimiters import SPACES
from labkit.formats.tabular.grid import Grid, columns_of, is_comment
from labkit.formats.tabular.header import find_header
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_WANTED = "Give a wavelength column and a column of values."

CellsByColumn = dict[int, tuple[str, ...]]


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

    @property
    def settings(self) -> list[str]:
        """The same lines as they were written, with their own commas."""
        if self.grid.delimiter is None:
            return self.titles
        return [self.grid.lines[row] for row in self.above]


def number_table(grid: Grid, *, skip_broken_columns: bool = False) -> NumberTable:
    """The one table of numbers in a grid. A broken or ambiguous one is refused, with its line.

    With `skip_broken_columns`, a column of values with a bad cell is only left out and named, so
    long as another can be read.
    """
    grid = upright(grid)
    rows, notices = data_rows(grid)
    if not rows:
        raise NoTableError(f"{grid.where}: no table of numbers was found. {_WANTED}")
    cells_by_column = columns_of([grid.rows[row] for row in rows])
    numeric = {at: cells for at, cells in cells_by_column.items() if _holds_numbers(cells)}
    if len(numeric) < 2:
        raise NoTableError(f"{grid.where}: only one column holds numbers. {_WANTED}")
    width = max(cells_by_column) + 1
    header, above = find_header(grid, rows[0], width)
    if not header and max(numeric) + 1 < width:  # Remarks after the numbers may have no heading.
        header, above = find_header(grid, rows[0], max(numeric) + 1)
    if header and above and _is_a_spoilt_first_row(grid, above[-1], rows[0]):
        notices = list(dict.fromkeys([*notices, stray_notice(grid, above[-1])]))
    if grid.delimiter == SPACES and width > 2:
        _refuse_short_rows(grid, rows, width, max(numeric))
    if grid.delimiter == ",":
        _refuse_split_decimals(grid, rows, header, cells_by_column)

    columns, errors = _number_columns(grid, rows, header, numeric)
    for position, error in errors.items():
        label = _label_at(header, position)
        is_axis = labels.x_axis(label) if any(map(labels.x_axis, header)) else position < 2
        if is_axis or len(columns) < 2 or not skip_broken_columns:
            raise error
        text = f"{message_of(error)} The column '{label or position + 1}' is left out."
        is_wanted = labels.value_label(label).is_optical
        code = "value-column-unreadable" if is_wanted else "table-column-left-out"
        notices.append(Notice(code, text))
    for position, label in enumerate(header):
        if not label or position in numeric:
            continue
        is_empty = all(map(is_missing, cells_by_column.get(position, ())))
        if is_empty or labels.value_label(label).quantity:
            text = f"{grid.where}: the column '{label}' holds no numbers and is left out."
            code = "table-column-left-out" if is_empty else "value-column-unreadable"
            notices.append(Notice(code, text))
    return NumberTable(grid, header, columns, rows, above, notices)


def _is_a_spoilt_first_row(grid: Grid, place: int, first_row: int) -> bool:
    """Such as 'about 320,55.0', between the header and the data."""
    row = grid.rows[place]
    return place == first_row - 1 and not is_comment(row) and any(map(is_number, row))


def _label_at(header: list[str], position: int) -> str:
    return header[position] if position < len(header) else ""


def _holds_numbers(cells: Sequence[str]) -> bool:
    if is_mostly_numbers(cells[:50]):
        return True
    return is_mostly_numbers([cell for cell in cells if not is_missing(cell)][:50])


def _refuse_short_rows(grid: Grid, rows: list[int], width: int, last_number: int) -> None:
    for row in rows:
        cells = grid.rows[row]
        last = cells[last_number] if last_number < len(cells) else "absent"
        if len(cells) < width and not (is_number(last) or is_missing(last)):
            raise grid.error(
                "a value is missing, and spaces do not show which. Fill it in, or write NaN.", row
            )


def _refuse_split_decimals(
    grid: Grid, rows: list[int], header: list[str], cells_by_column: CellsByColumn
) -> None:
    """'550,0,92' is one wavelength and one value, cut at its decimal comma."""
    cause = (
        "there are more numbers than column labels, as when commas are both separator and "
        "decimal mark. Save the file with semicolons or tabs."
    )
    unlabelled = [cells for at, cells in cells_by_column.items() if at >= len(header)]
    if not unlabelled:
        return
    numbers = [cells for cells in cells_by_column.values() if _holds_numbers(cells)]
    if len(numbers) > 2 and not any("." in "".join(filter(is_number, cells)) for cells in numbers):
        is_quoted = any("," in cell for cells in numbers for cell in cells)
        if not is_quoted:
            first = next(row for row in rows if any(grid.rows[row][len(header) :]))
            raise grid.error(cause, first)
    if not header:
        return
    # One row may have been typed with a decimal comma among others with points.
    for cells in unlabelled:
        if any("." in cell for cell in cells if is_number(cell)):
            continue
        for row, cell in zip(rows, cells, strict=True):
            if cell.isdigit():
                raise grid.error(cause, row)


def _number_columns(
    grid: Grid, rows: list[int], header: list[str], numeric: CellsByColumn
) -> tuple[list[Column], dict[int, FileError]]:
    """The columns that can be read, and the error of each other one by its position."""
    marks = (decimal_mark(cells[:200]) for cells in numeric.values())
    table_mark = next(filter(None, marks), None)
    columns = []
    errors = {}
    for position, cells in numeric.items():
        try:
            values = to_numbers(cells, table_mark)
        except CellError as error:
            errors[position] = grid.error(str(error), rows[error.row])
            continue
        values[np.isinf(values)] = np.nan
        has_percent_signs = "%" in "".join(cells)
        if has_percent_signs and not all(cell.endswith("%") or is_missing(cell) for cell in cells):
            errors[position] = grid.error(
                f"only some cells of column {position + 1} have a % sign. Write them all one way."
            )
            continue
        columns.append(Column(_label_at(header, position), position, values, has_percent_signs))
    return columns, errors
