"""Which columns of a table are its spectral axes, and what the table says of their unit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.formats.tabular import labels
from labkit.formats.tabular.number_table import Column, NumberTable
from labkit.formats.tabular.settings import stated_x_unit
from labkit.spectrum import FloatArray

# A scan's points run one way, but for overlaps and repeats.
_SHARE_OF_STEPS_ONE_WAY = 0.8
# No spectrophotometer reaches below this many cm⁻¹, which is 3333 nm.
_LEAST_WAVENUMBER_OF_A_GRATING = 3000


def axis_columns(table: NumberTable) -> list[Column]:
    """The columns labelled as the spectral axis, or else the first that runs like one."""
    labelled = [column for column in table.columns if labels.x_axis(column.label)]
    if labelled:
        # 'Quarter-wave coating' heads a curve.
        sure = [column for column in labelled if _is_surely_an_axis(column)]
        return _without_twins(sure) or labelled[:1]
    candidates = [column for column in table.columns if labels.value_label(column.label).is_optical]
    candidates = candidates or table.columns
    if len(candidates) > 2 and counts_rows(candidates[0]) and _runs_one_way(candidates[1].values):
        candidates = candidates[1:]
    unnamed = [column for column in candidates if not labels.value_label(column.label).quantity]
    in_order = [column for column in unnamed if _runs_one_way(column.values)]
    axis = candidates[0]
    if in_order and len(axis.values) >= 5 and not counts_rows(in_order[0]):
        axis = in_order[0]
    # Curves that stand side by side may each repeat the axis.
    return [
        column
        for column in candidates
        if column is axis or np.array_equal(column.values, axis.values, equal_nan=True)
    ]


def _without_twins(axes: list[Column]) -> list[Column]:
    """A table may give each point in eV or cm⁻¹ too, beside its wavelength, and rounded."""
    of_wavelength = [axis for axis in axes if labels.x_axis(axis.label) not in ("ev", "cm-1")]
    beside = {axis.position + side for axis in of_wavelength for side in (-1, 1)}
    return [
        axis
        for axis in axes
        if labels.x_axis(axis.label) not in ("ev", "cm-1") or axis.position not in beside
    ]


def counts_rows(column: Column) -> bool:
    """Whether a column holds 0, 1, 2 and so on, or 1, 2, 3."""
    values = column.values
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_surely_an_axis(column: Column) -> bool:
    is_plainly_named = labels.is_axis_name(column.label) or labels.is_unit(column.label)
    if is_plainly_named:
        return True
    return _runs_one_way(column.values)


def _runs_one_way(values: FloatArray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    one_way = max((steps > 0).sum(), (steps < 0).sum())
    return bool(one_way >= _SHARE_OF_STEPS_ONE_WAY * len(steps))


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
        stated = stated_x_unit(table.settings) or _unit_in_loose_heading(table) or stated
    if stated is not None:
        return stated
    if _is_fourier_grid(axis.values):
        return "likely cm-1"
    is_no_wavenumber = 100 <= np.nanmin(axis.values) < _LEAST_WAVENUMBER_OF_A_GRATING
    if is_no_wavenumber and is_even_in_reciprocal(axis.values):
        return "wavelength"
    return None


def _unit_in_loose_heading(table: NumberTable) -> str | None:
    """A line of headings that could not be matched to the columns still names the axis's unit."""
    if table.header or not table.titles:
        return None
    words = table.titles[-1].split()
    for length in (3, 2, 1):
        for start in range(len(words)):
            label = " ".join(words[start : start + length])
            if labels.is_axis_name(label) and labels.x_axis(label) != "wavelength":
                return labels.x_axis(label)
    return None


def is_even_in_reciprocal(points: FloatArray) -> bool:
    """Whether the steps are even in 1/x and not in x, as when wavenumbers became wavelengths."""
    points = points[np.isfinite(points)]
    if len(points) < 5 or points.min() <= 0 or points[0] == points[-1]:
        return False
    return _unevenness(1 / points) < _unevenness(points) / 50


def _unevenness(points: FloatArray) -> float:
    """The largest distance from an even grid, as a share of the whole span."""
    even = np.linspace(points[0], points[-1], len(points))
    return float(np.abs(points - even).max() / np.ptp(points))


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
