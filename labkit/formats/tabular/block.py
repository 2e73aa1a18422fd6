"""Which rows of a grid are its block of data, as against titles, headings and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from labkit.formats.tabular import labels, settings
from labkit.formats.tabular.cells import are_plain, is_missing, is_number, to_number
from labkit.formats.tabular.delimiters import SPACES, data_like, spread_sample
from labkit.formats.tabular.grid import Grid, columns_of, is_comment
from labkit.notices import Notice
from labkit.spectrum import MAX_POINTS, FloatArray

_PLAIN_ROW = re.compile(r"-?[0-9]++[.,]?[0-9]*+(?:\n-?[0-9]++[.,]?[0-9]*+)+\n?")
# Fewer rows than this outside the table are a note, such as a total. More are a second table.
_ROWS_OF_A_TABLE = 3
_ROWS_THAT_SET_A_TREND = 4
_TITLES_OVER_A_ROW_OF_POINTS = 10
_POINTS_OF_A_SPECTRUM = 5


def upright(grid: Grid) -> Grid:
    """The grid, with rows and columns swapped if its wavelengths run across the top."""
    for place, row in enumerate(grid.rows[:_TITLES_OVER_A_ROW_OF_POINTS]):
        points = [cell for cell in row[1:] if cell]
        if len(points) < _POINTS_OF_A_SPECTRUM or not all(map(is_number, points)):
            continue
        curves = [below for below in grid.rows[place + 1 :] if any(below)]
        are_named = curves and not any(is_number(below[0]) for below in curves)
        if are_named and labels.x_axis(row[0]):
            titles = [[grid.line(title)] for title in range(place)]
            columns = [list(cells) for cells in columns_of([row, *curves]).values()]
            return Grid(f"{grid.where} (with rows and columns swapped)", titles + columns)
        break
    return grid


def data_rows(grid: Grid) -> tuple[list[int], list[Notice]]:
    """The places of the longest run of data rows, if there is one, and notices of stray ones."""
    positions = _numeric_positions(grid)
    blocks = _blocks(grid, positions) if len(positions) > 1 else []
    if not blocks:
        return [], []
    main = max(blocks, key=len)
    only_row = grid.rows[main[0]] if len(main) == 1 else []
    if 2 * _count_words(only_row) > len(only_row):  # A sentence with two numbers in it.
        return [], []
    if len(main) > MAX_POINTS:
        raise grid.error(
            f"it has over {MAX_POINTS:,} rows, which is the limit. Export a coarser step."
        )
    rows, strays = _without_stray_ends(grid, main, positions)
    for block in blocks:
        if block is not main:
            _refuse_interruption(grid, block, main, positions)
            strays.append(block[0])
    if rows[0] == main[0]:
        rows = _opening_gaps(grid, rows[0], positions) + rows
    return rows, [stray_notice(grid, row) for row in sorted(strays)]


def stray_notice(grid: Grid, row: int) -> Notice:
    """The notice that a row with numbers in it is not used."""
    line = row + grid.first_line
    text = f"{grid.where}: line {line} has numbers outside the table; it is left out."
    return Notice("stray-line-left-out", text)


def is_mostly_numbers(cells: Sequence[str]) -> bool:
    """Whether there are numbers, in at least half of the cells that are not missing."""
    if are_plain(cells):
        return True
    numbers = sum(map(is_number, cells))
    return numbers > 0 and 2 * numbers >= sum(not is_missing(cell) for cell in cells)


def _data_like(rows: list[list[str]]) -> list[list[str]]:
    uncommented = [row for row in rows if not is_comment(row)]
    return [uncommented[place] for place in data_like(uncommented)]


def _numeric_positions(grid: Grid) -> list[int]:
    """The columns that hold numbers in the rows of data, from the first that is mostly filled."""
    rows = _data_like(spread_sample(grid.rows))
    if len(rows) < 10 and len(grid.rows) > len(spread_sample(grid.rows)):
        rows = _data_like(grid.rows)
    columns = columns_of(rows)
    positions = [at for at, cells in columns.items() if is_mostly_numbers(cells)]
    # A title of numbers may reach into a column that the data leave empty.
    while len(positions) > 2 and sum(map(bool, columns[positions[0]])) == 1 < len(rows) - 2:
        positions.pop(0)
    return positions


def _is_data(row: list[str], positions: list[int]) -> bool:
    if _PLAIN_ROW.fullmatch("\n".join(row)):  # The usual case, and quick to see.
        return True
    filled = [row[at] for at in positions if at < len(row) and not is_missing(row[at])]
    if not filled or is_comment(row) or not is_number(filled[0]):
        return False
    return all(map(is_number, filled)) or sum(map(is_number, filled)) >= 2


def _has_number_at(row: list[str], position: int) -> bool:
    return position < len(row) and is_number(row[position])


def _starts_table(row: list[str], positions: list[int]) -> bool:
    """A lone number is a title. Numbers after an empty corner are column labels, such as angles."""
    return sum(map(is_number, row)) >= 2 and _has_number_at(row, positions[0])


def _looks_like_broken_data(row: list[str], positions: list[int]) -> bool:
    cells = [row[at] for at in positions if at < len(row) and row[at]]
    return len(cells) >= 2 and is_number(cells[0]) and not is_comment(row)


def _blocks(grid: Grid, positions: list[int]) -> list[list[int]]:
    """Each run of data rows. Empty rows, comments and a repeated header do not end a run."""
    blocks: list[list[int]] = []
    last_text_row: list[str] = []
    in_block = False
    for place, row in enumerate(grid.rows):
        if in_block:
            # A broken row stays in, so that its bad cell is reported with its line.
            if _is_data(row, positions) or _looks_like_broken_data(row, positions):
                blocks[-1].append(place)
            elif _ends_a_run(row, last_text_row, len(blocks[-1])):
                in_block = False
                last_text_row = row
        elif _is_data(row, positions) and _starts_table(row, positions):
            blocks.append([place])
            in_block = True
        elif not all(map(is_missing, row)):
            last_text_row = row
    return blocks


def _ends_a_run(row: list[str], header: list[str], rows_so_far: int) -> bool:
    if is_comment(row):
        # What stands over a commented header is a title, though it be numbers.
        line = " ".join(row)
        heads_data = settings.is_setting(line) or _axis_heading([row[0][1:], *row[1:]]) is not None
        return heads_data and rows_so_far < _ROWS_OF_A_TABLE and row != header
    return not (all(map(is_missing, row)) or row == header)


def _is_plainly_a_header(row: list[str]) -> bool:
    return _axis_heading(row) is not None and not any(map(is_number, row))


def _axis_heading(row: list[str]) -> int | None:
    return next((at for at, cell in enumerate(row) if cell and labels.x_axis(cell)), None)


def _opening_gaps(grid: Grid, first_row: int, positions: list[int]) -> list[int]:
    """The rows just above `first_row` that are data too, though they lack a value."""
    gapped: list[int] = []
    axis = None
    for place in reversed(range(first_row)):
        row = grid.rows[place]
        if all(map(is_missing, row)):
            continue
        if not _is_data(row, positions):
            axis = _axis_heading(row)
            break
        gapped.append(place)

    found = []
    for place in gapped:
        row = grid.rows[place]
        is_lone_number = len(row) == 1
        has_its_axis = axis is not None and _has_number_at(row, axis)
        may_be_labels = not row[positions[0]] if positions[0] < len(row) else True
        is_in_step = _is_in_step(grid.rows[place : place + _ROWS_THAT_SET_A_TREND], positions)
        if has_its_axis or is_in_step or not (is_lone_number or may_be_labels):
            found.append(place)
        else:
            break
    return found[::-1]


def _has_words(row: list[str], positions: list[int]) -> bool:
    """Whether a word stands where the table has numbers, as in '3 scans of 2 s'."""
    cells = [row[at] for at in positions if at < len(row) and not is_missing(row[at])]
    return any(not is_number(cell) and re.search(r"[^\W\d]{2}|^\D+$", cell) for cell in cells)


def _points(rows: list[list[str]], position: int) -> FloatArray:
    """One column of a few rows, or NaN for each if some cell is no number."""
    if all(_has_number_at(row, position) for row in rows):
        with suppress(ValueError):
            return np.array([to_number(row[position]) for row in rows])
    return np.full(len(rows), np.nan)


def _is_in_step(rows: list[list[str]], positions: list[int]) -> bool:
    """Whether some column, and it need not be the first, runs evenly through all these rows."""
    for position in positions:
        steps = np.diff(_points(rows, position))
        if len(steps) > 1 and (np.abs(steps - steps[0]) < 0.05 * abs(steps[0])).all():
            return True
    return False


def _is_off_the_trend(points: FloatArray) -> bool:
    """Whether the first point breaks the order of the next ones, or lies far below them."""
    directions = np.sign(np.diff(points))
    if abs(directions[1:].sum()) != len(directions) - 1:
        return False
    return bool(directions[0] != directions[1] or points[0] < points[1] / 10)


def _is_stray(grid: Grid, inwards: list[int], positions: list[int], *, is_bare_top: bool) -> bool:
    """Whether the row at one end of a block is a title or a note. `inwards` starts with it."""
    rows = [grid.rows[place] for place in inwards[: _ROWS_THAT_SET_A_TREND + 1]]
    if len(rows) < 3:
        return False
    # The words of a column of text may have slipped along a row that lacks a value.
    own_cells = [cell if not any(cell in row for row in rows[1:]) else "" for cell in rows[0]]
    if _has_words(own_cells, positions):
        return not _has_one_bad_cell(rows, positions)
    lacks_a_value = grid.delimiter == SPACES and 2 <= len(rows[0]) == len(rows[1]) - 1
    if _is_in_step(rows, positions) or (lacks_a_value and not is_bare_top and _has_gap(rows)):
        return False
    has_other_shape = all(_shape(row) != _shape(rows[0]) for row in rows[1:])
    is_word_and_number = _count_words(rows[0]) and sum(map(is_number, rows[0])) == 1
    if is_word_and_number and len(rows[0]) < min(map(len, rows[1:])):  # Such as 'Mean, 56.9'.
        return True
    if not (has_other_shape or is_bare_top) or len(rows) <= _ROWS_THAT_SET_A_TREND:
        return False
    return _is_off_the_trend(_points(rows, positions[0]))


def _has_one_bad_cell(rows: list[list[str]], positions: list[int]) -> bool:
    """Whether the first row is like the others, but for one word among several numbers."""
    is_alike = _shape(rows[0]) == (len(rows[1]), _count_words(rows[1]) + 1)
    return is_alike and len(positions) > 2 and _has_number_at(rows[0], 0)


def _has_gap(rows: list[list[str]]) -> bool:
    """Whether the first row, which is a cell short, has lost a number and none of its words."""
    return _count_words(rows[0]) == _count_words(rows[1])


def _shape(row: list[str]) -> tuple[int, int]:
    return len(row), _count_words(row)


def _count_words(row: list[str]) -> int:
    return sum(not (is_missing(cell) or is_number(cell)) for cell in row)


def _without_stray_ends(
    grid: Grid, block: list[int], positions: list[int]
) -> tuple[list[int], list[int]]:
    """The block's own rows, and the titles and notes with numbers in them that touch it."""
    above = grid.rows[max(0, block[0] - 4) : block[0]]
    is_bare_top = not any(map(_is_plainly_a_header, above))
    top, bottom = 0, len(block)
    # More than a few such rows are no note, and are reported as broken data.
    while top < _ROWS_OF_A_TABLE:
        if not _is_stray(grid, block[top:], positions, is_bare_top=is_bare_top):
            break
        top += 1
    while len(block) - bottom < _ROWS_OF_A_TABLE:
        if not _is_stray(grid, block[top:bottom][::-1], positions, is_bare_top=False):
            break
        bottom -= 1
    return block[top:bottom], block[:top] + block[bottom:]


def _refuse_interruption(
    grid: Grid, block: list[int], main: list[int], positions: list[int]
) -> None:
    earlier, later = sorted([block, main])
    between = [row for row in range(earlier[-1] + 1, later[0]) if any(grid.rows[row])]
    first_between = grid.rows[between[0]]
    is_cut_by_a_typo = (
        len(between) == 1
        and any(map(is_number, first_between))
        and len(first_between) == len(grid.rows[main[0]])
        and _axis_heading(first_between) is None
        and sum(not _has_number_at(first_between, at) for at in positions) == 1
    )
    usual_words = _count_words(grid.rows[main[0]])
    rows_of_numbers = sum(
        _count_words(grid.rows[row]) <= usual_words and _has_number_at(grid.rows[row], positions[1])
        for row in block
    )
    is_second_table = rows_of_numbers >= _ROWS_OF_A_TABLE and not _is_peak_list(grid, block, main)
    is_cut_by_a_gap = (
        grid.delimiter == SPACES
        and len(between) == 1
        and len(first_between) == len(grid.rows[main[0]]) - 1
        and _has_gap([first_between, grid.rows[main[0]]])
        and any(map(is_number, first_between))
        and len(first_between) > 1
    )
    if is_second_table or is_cut_by_a_typo or is_cut_by_a_gap:
        raise grid.error(
            f"'{grid.line(between[0])[:40]}' interrupts the numbers. "
            "Correct that line, or keep one table to a file.",
            between[0],
        )


def _is_peak_list(grid: Grid, block: list[int], main: list[int]) -> bool:
    """Some programs list the peaks and valleys that they found, beside the spectrum itself."""
    heading = " ".join(map(grid.line, range(max(0, block[0] - 3), block[0])))
    names_peaks = re.search(r"(?i)\b(?:peaks?|valleys?)\b", heading) is not None
    return names_peaks and len(block) < len(main) / 4
