"""Which columns of a table are its spectral axes, and what the table says of their unit."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from labkit.formats.tabular import labels
from labkit.formats.tabular.number_table import Column, NumberTable
from labkit.spectrum import FloatArray

_UNIT_IN_TITLE = re.compile(r"(?:wave\w*|x).?(?:units?|in)\b(.*)")


def axis_columns(table: NumberTable) -> list[Column]:
    """The columns labelled as the spectral axis, or else the first one that is no row counter."""
    labelled = [column for column in table.columns if labels.x_axis(column.label)]
    if labelled:
        return labelled
    first = table.columns[0]
    from_zero = np.arange(len(first.values))
    counts_rows = any(np.array_equal(first.values, from_zero + start) for start in (0, 1))
    if counts_rows and len(table.columns) > 2:
        return [table.columns[1]]
    return [first]


def axis_of(column: Column, axes: Sequence[Column]) -> Column:
    """The nearest of `axes` on the left of `column`, or else the first."""
    on_the_left = [axis for axis in axes if axis.position < column.position]
    return on_the_left[-1] if on_the_left else axes[0]


def axis_unit(table: NumberTable, axis: Column) -> str | None:
    """What the table says of an axis: a unit, ``wavelength``, ``likely cm-1`` or None.

    The axis's own label comes first, then a title such as 'Wavelength units: micron'.
    """
    stated = labels.x_axis(axis.label) or labels.x_unit(axis.label)
    if stated in (None, "wavelength"):
        stated = _unit_in_titles(table) or stated
    if stated is None and _is_fourier_grid(axis.values):
        return "likely cm-1"
    return stated


def _unit_in_titles(table: NumberTable) -> str | None:
    for title in table.titles:
        declared = _UNIT_IN_TITLE.search(labels.normalise(title))
        unit = labels.x_unit(declared[1]) if declared else None
        if unit:
            return unit
    return None


def _is_fourier_grid(points: FloatArray) -> bool:
    """An FTIR's points are whole multiples of an odd step, which its laser sets.

    No one scans wavelengths so.
    """
    if len(points) < 100 or not np.isfinite(points).all():
        return False
    first, last = points[0], points[-1]
    if points.min() <= 0 or points.max() < 1000 or first == last:
        return False
    step = abs(last - first) / (len(points) - 1)
    # A person chooses a step such as 0.05 or 1/3, and whole numbers for the ends.
    if any(abs(number - round(number)) < 1e-3 for number in (step * 20, 1 / step, first, last)):
        return False
    in_steps = points / step
    return bool(np.abs(in_steps - np.round(in_steps)).max() < 0.02)
