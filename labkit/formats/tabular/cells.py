"""Cells to numbers: decimal commas, thousands marks, percent signs and the words for 'missing'."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from labkit.spectrum import FloatArray

_MISSING_SIGNS = (
    *("", "—", "–", "?", "??", "???", "..", "..."),
    *("-" * length for length in range(1, 16)),
    *(sign * length for sign in "*#" for length in range(3, 16)),  # Too wide for its field.
)
_MISSING_WORDS = ("na", "n/a", "n.a.", "n.d.", "<na>", "null", "none", "nil")
# As C, Fortran, .NET and old Windows programs print what is no number.
_NOT_FINITE = tuple(
    sign + word + zeros
    for sign in ("", "+", "-")
    for word in ("nan", "nan(ind)", "inf", "infinity", "∞", "1.#inf", "1.#ind", "1.#qnan")
    for zeros in ("", "0", "00")
)
_EXCEL_ERRORS = (
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
    *("#nv", "#wert!", "#zahl!", "#n/d", "#valeur!", "#¡valor!", "#¡div/0!"),
)
_MISSING = frozenset(_MISSING_SIGNS + _MISSING_WORDS + _NOT_FINITE + _EXCEL_ERRORS)

# Spaces and apostrophes that group thousands.
_GROUP = "[ '’\xa0\u202f\u2009]"
_UNGROUPED = r"[0-9]+[.,]?[0-9]*|[.,][0-9]+"
_GROUPED = rf"[1-9][0-9]{{0,2}}(?:(?:[.,]|{_GROUP})[0-9]{{3}})+(?:[.,][0-9]+)?"
_NUMBER = re.compile(rf"[+\-−]?(?:{_UNGROUPED}|{_GROUPED})(?:[eE][+\-−]?[0-9]+)?\s?%?")
# 1,234 and 1.234 can each be a thousand or so, or one and a bit.
_EITHER_WAY = re.compile(r"[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}\s?%?")
_PLAIN = {mark: re.compile(rf"[0-9{mark}eE+\-\n]*") for mark in ".,"}
_PLAIN_NUMBERS = re.compile(r"-?[0-9]++\.?[0-9]*+(?:\n-?[0-9]++\.?[0-9]*+)*+")
_OTHER_MARK = {".": ",", ",": "."}


class CellError(ValueError):
    """A cell that cannot be read safely. `row` is its place in the column."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a sign or word for 'no value'."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any usual spelling, with or without a percent sign."""
    return _NUMBER.fullmatch(cell) is not None


def are_plain(cells: Sequence[str]) -> bool:
    """Whether all the cells are numbers such as -1.25. That is usual, and quick to see."""
    return _PLAIN_NUMBERS.fullmatch("\n".join(cells)) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The point or comma shown by the first cell that can be read only one way, if there is one."""
    for cell in cells:
        marks = [character for character in cell if character in ".,"]
        if marks and cell[-1] != "," and is_number(cell) and not _EITHER_WAY.fullmatch(cell):
            groups_thousands = len(marks) > 1 and marks[-1] == marks[-2]
            return _OTHER_MARK[marks[-1]] if groups_thousands else marks[-1]
    return None


def to_number(cell: str, mark: str | None = None) -> float:
    """The value of one cell that `is_number`. A percent sign is dropped, and divides nothing.

    `mark` is the decimal mark for a cell that can be read either way. Without it, the cell's own
    point or comma is the decimal one.
    """
    mark = decimal_mark([cell]) or mark
    if not mark:
        mark = "," if "," in cell else "."
    plain = re.sub(rf"{_GROUP}|%|{re.escape(_OTHER_MARK[mark])}", "", cell)
    return float(plain.replace(",", ".").replace("−", "-"))


def to_numbers(cells: Sequence[str], table_mark: str | None = None) -> FloatArray:
    """The values of a column, with NaN where a cell is missing.

    `table_mark` is the decimal mark of the rest of the table, for a column that shows none itself.
    """
    mark = decimal_mark(cells) or table_mark
    text = "\n".join(cells)
    if _PLAIN[mark or "."].fullmatch(text):
        with_points = text.replace(",", ".").split("\n") if mark == "," else cells
        with suppress(ValueError):  # An empty or broken cell: the loop below finds which.
            return np.array(with_points, dtype=float).reshape(len(cells))

    whole_lengths = {len(cell) for cell in cells if cell.isdigit()}
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        if not is_number(cell):
            raise _not_a_number(row, cell)
        if _EITHER_WAY.fullmatch(cell) and _column_leaves_doubt(cell, mark, whole_lengths):
            raise CellError(
                row,
                f"'{cell}' can be a decimal or a thousand. "
                "Save the file without thousands separators.",
            )
        try:
            values[row] = to_number(cell, mark)
        except ValueError:
            raise _not_a_number(row, cell) from None
    return values


def _column_leaves_doubt(cell: str, mark: str | None, whole_lengths: set[int]) -> bool:
    """For a cell such as 1,234. `whole_lengths` counts the digits of the column's whole numbers."""
    if mark is None:
        # It would be read as a decimal, yet it stands among numbers such as 950.
        return "," in cell and 3 in whole_lengths
    # It would be read as a thousand, yet a number such as 1250 shows that those are not grouped.
    return mark not in cell and any(length > 3 for length in whole_lengths)


def _not_a_number(row: int, cell: str) -> CellError:
    return CellError(row, f"'{cell[:40]}' is not a number. Correct it, or leave the cell empty.")
