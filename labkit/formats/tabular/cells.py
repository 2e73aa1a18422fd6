"""Cells to numbers: decimal commas, thousands marks, percent signs and the many ways to write 'missing'."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from labkit.spectrum import FloatArray

_MISSING = frozenset(
    ("", "-", "--", "—", "–", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "inf", "-inf", "+inf",
     "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!")
)  # fmt: skip
_GROUP = "[ '’\xa0\u202f\u2009]"
_NUMBER = re.compile(
    rf"[+\-−]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+|[1-9][0-9]{{0,2}}(?:(?:[.,]|{_GROUP})[0-9]{{3}})+(?:[.,][0-9]+)?)"
    r"(?:[eE][+\-−]?[0-9]+)?\s?%?"
)
# 1,234 and 1.234 can each be a thousand or so, or one and a bit.
_EITHER_WAY = re.compile(r"[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}\s?%?")
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")


class CellError(ValueError):
    """A cell that cannot be read safely. `row` is its place in the column."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark shown by the first cell that can be read only one way."""
    for cell in cells:
        marks = [character for character in cell if character in ".,"]
        if marks and is_number(cell) and not _EITHER_WAY.fullmatch(cell):
            repeated = len(marks) > 1 and marks[-1] == marks[-2]
            return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
    return None


def to_number(cell: str, mark: str | None = None) -> float:
    """One cell that `is_number`. Without a mark, its own last dot or comma is the decimal one."""
    mark = decimal_mark([cell]) or mark or ("," if "," in cell else ".")
    plain = re.sub(rf"{_GROUP}|%|{re.escape(',' if mark == '.' else '.')}", "", cell)
    return float(plain.replace(",", ".").replace("−", "-"))


def to_numbers(cells: Sequence[str], table_mark: str | None = None) -> FloatArray:
    """A column, with NaN where a cell is missing. `table_mark` settles what the column itself leaves open."""
    mark = decimal_mark(cells) or table_mark
    if mark != "," and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass  # An empty or broken cell: the loop below finds which.
    unmarked = [cell for cell in cells if cell.isdigit()]
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        if not is_number(cell):
            raise CellError(
                row, f"'{cell[:40]}' is not a number. Correct it, or leave the cell empty."
            )
        if _EITHER_WAY.fullmatch(cell):
            # Whole numbers of that size without a mark show that thousands are not grouped here.
            grouped = mark is not None and mark not in cell
            if (grouped and any(len(each) > 3 for each in unmarked)) or (
                mark is None and "," in cell and any(len(each) == 3 for each in unmarked)
            ):
                raise CellError(
                    row,
                    f"'{cell}' can be a decimal or a thousand. Save the file without thousands separators.",
                )
        try:
            values[row] = to_number(cell, mark)
        except ValueError:
            raise CellError(
                row, f"'{cell[:40]}' is not a number. Correct it, or leave the cell empty."
            ) from None
    return values
