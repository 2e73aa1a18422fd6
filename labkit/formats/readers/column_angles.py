"""The angles of incidence that a plain table gives for its columns of values."""

from __future__ import annotations

import re

import numpy as np

from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.number_table import Column, NumberTable
from labkit.notices import Notice

_ANGLE_WORD = r"(?:thetas?|angles?|aoi|θ|incidence)(?![a-z])"
_ANGLE_LABEL = rf"{_ANGLE_WORD}[\s_(\[]*(?:deg\w*|°)?[)\]]?"


def opens_with_angle(text: str) -> bool:
    """Whether the first word of a label or a title is one for the angle of incidence."""
    return re.match(_ANGLE_WORD, labels.normalise(text)) is not None


def is_angle_label(label: str) -> bool:
    """Whether a label is such a word and at most a unit, as in 'Angle (deg)'."""
    return re.fullmatch(_ANGLE_LABEL, labels.normalise(label)) is not None


def angles_deg(
    table: NumberTable, columns: list[Column], angle_column: Column | None, warnings: list[Notice]
) -> list[float | None]:
    """The angle of each of `columns`, in degrees, or None for each if the table gives none.

    They come from an `angle_column` that holds one angle, from a title such as 'theta 8 30 60', or
    from labels that are bare numbers. For the last, a notice is added to `warnings`.
    """
    if angle_column is not None and np.ptp(angle_column.values) == 0:
        return [float(angle_column.values[0])] * len(columns)
    found_deg = _in_titles(table, len(columns)) or _in_labels(table, columns)
    if not found_deg:
        return [None] * len(columns)
    if any(found_deg) and is_number(columns[0].label):
        text = f"{table.grid.where}: the column labels are read as angles of incidence in degrees."
        warnings.append(Notice("labels-read-as-angles", text))
    return list(found_deg)


def _could_be_angles(numbers: list[float]) -> bool:
    return all(0 <= number <= 90 for number in numbers)


def _in_titles(table: NumberTable, count: int) -> list[float]:
    for title in table.titles:
        words = title.lstrip("# ").split()
        if not words or not opens_with_angle(words[0]):
            continue
        numbers = [to_number(word) for word in words if is_number(word)]
        if len(numbers) == 1:
            numbers *= count
        if len(numbers) == count and _could_be_angles(numbers):
            return numbers
    return []


def _in_labels(table: NumberTable, columns: list[Column]) -> list[float]:
    numbers = [to_number(column.label) for column in columns if is_number(column.label)]
    if len(numbers) != len(columns) or not _could_be_angles(numbers):
        return []
    # 1, 2, 3 across the top are repeats or samples, unless something says that they are angles.
    is_count = len(numbers) < 2 or np.all(np.diff(numbers) == 1)
    top = labels.normalise(" ".join([*table.titles, *table.header]))
    if is_count and not re.search(r"angle|theta|θ|aoi|deg", top):
        return []
    return numbers
