"""Finds the column labels among the rows over a block of numbers."""

from __future__ import annotations

from itertools import zip_longest

from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing, is_number
from labkit.formats.tabular.delimiters import SPACES
from labkit.formats.tabular.grid import Grid, is_comment
from labkit.formats.tabular.heading_row import as_labels

# Comments, and rows of units or remarks, may stand between the names and the data.
_ROWS_TRIED = 4
_ROWS_OF_NOTES = 30


def find_header(grid: Grid, first_row: int, width: int) -> tuple[list[str], list[int]]:
    """The column labels, with all their rows folded in, and the places of the other rows above.

    The numbers start at `grid.rows[first_row]`, and are `width` cells wide.
    """
    above = [row for row in range(first_row) if _has_text(grid.rows[row])]
    tried = above[-_ROWS_TRIED - 1 :]
    first_cells = enumerate(grid.rows[first_row])
    wordy = {at for at, cell in first_cells if not (is_number(cell) or is_missing(cell))}
    rows = {place: as_labels(grid, place, width, wordy) for place in tried}
    # Where one row is parted as the data are, a row that is not is a title.
    is_parted = {place: len(grid.rows[place]) >= width for place in tried}
    if any(is_parted[place] and any(map(labels.x_axis, rows[place])) for place in tried):
        for place in tried:
            if not is_parted[place] and rows[place] != grid.rows[place]:
                rows[place] = []
    main = _main_row(grid, {place: rows[place] for place in tried[-_ROWS_TRIED:]})
    if main is None:
        return _distant_header(grid, above, width, wordy)

    header = rows[main]
    used = {main}
    for place in tried:
        if place > main and _continues(header, rows[place], is_comment(grid.rows[place])):
            header = _folded(header, rows[place])
            used.add(place)
    if main != tried[0]:
        over = tried[tried.index(main) - 1]
        is_spaced = grid.delimiter == SPACES  # Spaces do not show which cells are empty.
        names = _names_over(header, rows[over] or ([] if is_spaced else grid.rows[over]))
        if names:
            header = _folded(names, header)
            used.add(over)
    return header, [place for place in above if place not in used]


def _distant_header(
    grid: Grid, above: list[int], width: int, wordy: set[int]
) -> tuple[list[str], list[int]]:
    """A line among the notes may list the columns, if it names the axis and a quantity."""
    for place in reversed(above[-_ROWS_OF_NOTES:]):
        if not labels.x_axis(grid.rows[place][0].lstrip("#/! ")):
            continue
        row = as_labels(grid, place, width, wordy)
        is_whole = len(row) == width and labels.is_axis_name(row[0])
        if is_whole and labels.value_label(row[1]).quantity:
            return row, [other for other in above if other != place]
    return [], above


def _has_text(row: list[str]) -> bool:
    """It is not empty, nor a ruled line."""
    return any(cell.strip("-=_ ") and not is_missing(cell) for cell in row)


def _main_row(grid: Grid, rows: dict[int, list[str]]) -> int | None:
    """The nearest row that names the axis, or else the one that stands on the data."""
    upwards = [place for place in reversed(rows) if rows[place]]
    if not upwards:
        return None
    nearest = upwards[0]
    for place, over in zip_longest(upwards, upwards[1:]):
        axes = [cell for cell in rows[place] if cell and labels.x_axis(cell)]
        if any(map(labels.is_axis_name, axes)):
            return place
        is_under_names = over == place - 1 and any(map(labels.is_axis_name, rows[over]))
        if axes and is_under_names and all(map(labels.is_unit, axes)):
            continue
        # A title may speak of wavelengths too, so loose wording counts only next to the data.
        if axes and (place == nearest or all(map(labels.is_unit, axes))):
            return place
    if _reads_as_a_title(rows[nearest]):
        return None
    stands_on_data = nearest == max(rows) and not is_comment(grid.rows[nearest])
    names_a_quantity = any(labels.value_label(cell).quantity for cell in rows[nearest][1:])
    is_commented_header = nearest == max(rows) and names_a_quantity
    return nearest if stands_on_data or is_commented_header else None


def _reads_as_a_title(cells: list[str]) -> bool:
    """For a row that names no axis: 'Temperature, 21.5' and 'Pane of 4 mm, coated' are titles."""
    optical = [cell for cell in cells if labels.value_label(cell).is_optical]
    is_key_and_number = len(cells) == 2 and bool(cells[0]) and is_number(cells[1])
    is_sentence = len(cells[0].split()) > 2 and not labels.x_unit(cells[0].split()[-1])
    return len(optical) < 2 or is_key_and_number or is_sentence


def _axis_places(header: list[str]) -> list[int]:
    return [at for at, cell in enumerate(header) if cell and labels.x_axis(cell)] or [0]


def _continues(header: list[str], row: list[str], is_commented: bool) -> bool:
    """Whether a row under the names gives their units, or says more of each column."""
    if not row:
        return False
    axis = _axis_places(header)[0]
    under_axis = row[axis] if axis < len(row) else ""
    return labels.is_unit(under_axis) or (is_missing(under_axis) and not is_commented)


def _names_over(header: list[str], row: list[str]) -> list[str]:
    """The row over the header, as one name for each column. Nothing, if it is a title."""
    axes = _axis_places(header)
    values = [
        at
        for at, cell in enumerate(header)
        if cell and at not in axes and labels.value_label(cell).is_optical
    ]
    filled = [at for at, cell in enumerate(row) if cell]
    if not values or not filled or filled[-1] >= len(header):
        return []
    over_axis = row[axes[0]] if axes[0] < len(row) else ""
    names_the_axis = labels.is_axis_name(over_axis) or over_axis.lower() == "x"
    if labels.is_unit(header[axes[0]]) and names_the_axis and len(filled) > 1:
        return row

    stated = [labels.value_label(header[at]).quantity for at in values]
    is_complete = all(stated) and len({header[at] for at in values}) == len(values)
    if is_complete:
        return []
    only_units = all(labels.is_unit(header[at]) for at in values) and set(values) <= set(filled)
    spans_groups = not (over_axis or row[0]) or (len(axes) > 1 and filled == axes)
    if not (only_units or spans_groups):
        return []

    names = [""] * len(header)
    name = ""
    for at in range(len(header)):
        name = row[at] if at in filled else name  # A merged cell holds its text at its left end.
        if at in values:
            names[at] = name
    for at, quantity in zip(values, stated, strict=True):
        if quantity and labels.value_label(names[at]).quantity not in (None, quantity):
            return []
    return names


def _folded(upper: list[str], lower: list[str]) -> list[str]:
    return [_one_label(*cells) for cells in zip_longest(upper, lower, fillvalue="")]


def _one_label(upper: str, lower: str) -> str:
    if lower.strip("-") == "" and lower != "-":
        return upper
    if not upper or upper == lower:
        return lower
    is_bracketed = lower[0] in "([" and lower[-1] in ")]"
    if labels.is_unit(lower) or is_bracketed:
        return f"{upper} ({lower.strip('()[]')})"
    # A lone T or R counts only at the start of a label.
    if labels.value_label(lower).quantity and not labels.value_label(upper).quantity:
        return f"{lower} {upper}"
    return f"{upper} {lower}"
