"""Finds the column labels among the rows over a block of numbers."""

from __future__ import annotations

from itertools import zip_longest

from labkit.formats.tabular import labels
from labkit.formats.tabular.grid import SPACES, Grid, is_comment

# Comments may stand between the header and the data, so this many rows are tried.
_ROWS_TRIED = 3


def find_header(grid: Grid, first_row: int, width: int) -> tuple[list[str], list[int]]:
    """The column labels, with a row of units folded in, and the places of the rows above them.

    The numbers start at `grid.rows[first_row]`, and are `width` cells wide.
    """
    above = [row for row in range(first_row) if _has_text(grid.rows[row])]
    for place in reversed(range(len(above))[-_ROWS_TRIED:]):
        cells = grid.rows[above[place]]
        header = _as_labels(cells, grid.delimiter, width)
        stands_on_data = place == len(above) - 1 and not is_comment(cells)
        if not header or not (stands_on_data or any(map(labels.x_axis, header))):
            continue
        if place > 0 and all(not cell or labels.is_unit(cell) for cell in header):
            names = _as_labels(grid.rows[above[place - 1]], grid.delimiter, width)
            if names:
                pairs = zip_longest(names, header, fillvalue="")
                return [_with_unit(name, unit) for name, unit in pairs], above[: place - 1]
        return header, above[:place]
    return [], above


def _has_text(row: list[str]) -> bool:
    """It is not empty, nor a ruled line."""
    return any(cell.strip("-=_ ") for cell in row)


def _with_unit(name: str, unit: str) -> str:
    if name and unit:
        return f"{name} ({unit.strip('()[]')})"
    return name or unit


def _as_labels(row: list[str], delimiter: str | None, width: int) -> list[str]:
    """The row as labels, or nothing if it cannot be a header."""
    cells = [row[0].lstrip("#/! "), *row[1:]]
    if delimiter == SPACES:
        words = _join_words([cell for cell in cells if cell], width)
        return words if len(words) == width else []
    # A header typed by hand may be spaced out over tab-separated data.
    if delimiter == "\t" and len(cells) < width:
        words = _join_words(" ".join(cells).split(), width)
        if len(words) == width:
            return words
    return cells if any(cells[1:]) else []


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
