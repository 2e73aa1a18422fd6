"""A plain table: a wavelength column, then columns of values. Several may stand side by side."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.readers import column_angles, column_meanings, column_sigmas
from labkit.formats.tabular import labels
from labkit.formats.tabular.axis import (
    axis_columns,
    axis_of,
    axis_unit,
    counts_rows,
    is_even_in_reciprocal,
)
from labkit.formats.tabular.grid import Grid, text_grid
from labkit.formats.tabular.missing_marks import without_missing_marks
from labkit.formats.tabular.number_table import Column, NoTableError, NumberTable
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace
from labkit.notices import Notice, with_code

_TIME_LABEL = re.compile(r"(?:date|time)\W?(?:time|stamp)?", re.IGNORECASE)
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")


class CampaignFileError(FileError):
    """The file holds readings against time, not spectra."""

    @staticmethod
    def at(where: str) -> CampaignFileError:
        """The error for the file or sheet that `where` names."""
        return CampaignFileError(
            f"{where} looks like a soiling campaign, not a spectrum. Use `labkit soiling report`."
        )

    @staticmethod
    def check(grid: Grid) -> None:
        """Refuse a grid whose header has a column of dates and no spectral axis."""
        rows = [row for row in grid.rows[:40] if any(row)]
        for row, below in pairwise(rows):
            if _heads_dates(row, below) and not any(map(labels.x_axis, row)):
                raise CampaignFileError.at(grid.where)


def _heads_dates(row: list[str], below: list[str]) -> bool:
    for label, cell in zip(row, below, strict=False):
        if _TIME_LABEL.fullmatch(label):
            return _DATE.match(cell) is not None
    return False


def read(source: SourceFile) -> list[RawTrace]:
    """Every curve in a text file of no particular maker."""
    try:
        traces = table_traces(text_table(source, skip_broken_columns=True))
    except NoTableError:
        CampaignFileError.check(text_grid(source))
        raise
    if source.path.lower().endswith(".dpt") and traces[0].x_unit is None:
        return [_as_data_point_table(trace) for trace in traces]
    return traces


def _as_data_point_table(trace: RawTrace) -> RawTrace:
    """OPUS's .dpt files have no header. Their axis is in wavenumbers, unless it was converted."""
    is_converted = np.nanmax(trace.x) <= 200 or is_even_in_reciprocal(trace.x)
    return replace(trace, x_unit="wavelength" if is_converted else "likely cm-1")


def table_traces(table: NumberTable) -> list[RawTrace]:
    """Every curve in a table, with what its labels and titles say of it."""
    if not any(map(labels.x_axis, table.header)):
        CampaignFileError.check(table.grid)
    table = without_missing_marks(table)
    axes = axis_columns(table)
    _refuse_stacked_curves(table, axes[0])
    roles = _column_roles(table, axes)
    notices = [*table.warnings, *roles.left_out]
    if not roles.values:
        causes = [notice.text.removeprefix(table.grid.where).lstrip(":, ") for notice in notices]
        advice = f"({' '.join(causes)})" if causes else "Export it again."
        raise table.grid.error(f"it has a wavelength column but no column of values. {advice}")
    if _has_unmatched_headings(table):
        text = (
            f"{table.grid.where}: the headings '{table.titles[-1][:60]}' cannot be matched to "
            f"its {len(table.columns)} columns of numbers, and are not used."
        )
        notices.append(Notice("headings-unmatched", text))
    curves, sigmas = column_sigmas.curves_and_sigmas(roles.values)
    unreadable = with_code(notices, "value-column-unreadable")
    if unreadable and all(labels.value_label(column.label).is_sigma for column in curves):
        raise FileError(unreadable[0].text)  # Only the uncertainty of that column is left.
    angles_deg = column_angles.angles_deg(table, curves, roles.angle, notices)
    meanings = column_meanings.meanings(table, curves)

    titles = " ".join(table.titles)
    percent_nearby = _mentions_percent(table)
    simulated = any(map(labels.says_simulated, table.titles))
    traces: list[RawTrace] = []
    for column, label, angle_deg in zip(curves, meanings, angles_deg, strict=True):
        geometry = label.geometry
        if angle_deg is not None and labels.value_label(column.label).geometry.angle_deg is None:
            geometry = replace(geometry, angle_deg=angle_deg)
        axis = _own_axis(column, axes, curves)
        trace = RawTrace(
            name=_name(column, curves),
            x=axis.values,
            y=column.values,
            x_unit=axis_unit(table, axis),
            y_unit=label.unit,
            quantity=label.quantity,
            geometry=geometry,
            metadata={"title": titles[:500]} if titles else {},
            simulated=simulated or "SIMULATED" in column.label,  # As a plain export marks it.
            warnings=list(notices),
            percent_nearby=percent_nearby or "%" in axis.label or column.label.endswith("%"),
        )
        traces.append(trace)
    column_sigmas.attach(table.grid.where, sigmas, traces, titles)
    return traces


def _own_axis(column: Column, axes: list[Column], curves: list[Column]) -> Column:
    """Each axis stands before its curves, or else each stands after them."""
    follows_its_curves = curves[0].position < axes[0].position < curves[-1].position
    if follows_its_curves and curves[-1].position < axes[-1].position:
        return next(axis for axis in axes if axis.position > column.position)
    return axis_of(column, axes)


def _has_unmatched_headings(table: NumberTable) -> bool:
    """Whether the line over the data names the axis and a quantity, yet gave no labels."""
    has_names = any(
        labels.value_label(cell).quantity or not labels.is_unit(cell) for cell in table.header
    )
    if has_names or not table.titles or re.search("[:=]", table.titles[-1]):
        return False
    words = table.titles[-1].split()
    names_axis = any(map(labels.is_axis_name, words[:3])) or labels.is_unit(words[0])
    return names_axis and any(labels.value_label(word).quantity for word in words)


@dataclass
class _Roles:
    """The columns other than the axes. `values` includes the uncertainties."""

    values: list[Column] = field(default_factory=list)
    angle: Column | None = None
    left_out: list[Notice] = field(default_factory=list)


def _column_roles(table: NumberTable, axes: list[Column]) -> _Roles:
    axis_positions = {axis.position for axis in axes}
    others = [column for column in table.columns if column.position not in axis_positions]
    meanings = [labels.value_label(column.label) for column in others]
    has_a_ratio = any(label.quantity or label.unit == "percent" for label in meanings)
    roles = _Roles()
    for column, label in zip(others, meanings, strict=True):
        is_row_counter = len(others) > 1 and len(column.values) > 2 and counts_rows(column)
        is_before_axis = column.position < axes[0].position and len(others) > 1
        if not column.label and is_before_axis and (table.header or counts_rows(column)):
            continue
        is_spectrum = label.is_optical and not (label.is_radiometric and has_a_ratio)
        is_spectrum &= not labels.is_axis_name(column.label)  # The same points, in another unit.
        if column_angles.is_angle_label(column.label):
            roles.angle = column
        elif is_spectrum and (label.quantity or not is_row_counter):
            roles.values.append(column)
        else:
            name = column.label or column.position + 1
            text = f"{table.grid.where}: the column '{name}' is no spectrum and is left out."
            roles.left_out.append(Notice("table-column-left-out", text))
    return roles


def _name(column: Column, all_values: list[Column]) -> str:
    if column.label or len(all_values) == 1:
        return column.label
    return f"column {column.position + 1}"


def _mentions_percent(table: NumberTable) -> bool:
    """Whether the titles, or the notes below, suggest that small values are not fractions."""
    if labels.value_label(" ".join(table.titles)).unit in ("percent", "absorbance"):
        return True
    below = range(table.rows[-1] + 1, len(table.grid.rows))
    return labels.y_unit(" ".join(map(table.grid.line, below))) == "percent"


def _refuse_stacked_curves(table: NumberTable, axis: Column) -> None:
    """Curves stacked in one pair of columns would be averaged into one plausible, wrong curve."""
    points = axis.values[np.isfinite(axis.values)]
    repeats_often = len(points) >= 6 and len(np.unique(points)) <= 0.8 * len(points)
    if not repeats_often:
        return
    skipped = set(range(table.rows[0], table.rows[-1])) - set(table.rows)
    for row in sorted(skipped):
        if any(table.grid.rows[row]):
            raise table.grid.error(
                "a second curve is stacked below the first. Give each its own column.", row
            )
    key = _label_that_tells_curves_apart(table)
    if key is not None:
        raise table.grid.error(
            f"several curves are stacked in it, told apart by '{key}'. Give each its own column."
        )


def _label_that_tells_curves_apart(table: NumberTable) -> str | None:
    """The label of a column of names, or of angles, that is not the same in every row."""
    numeric = {column.position for column in table.columns}
    for position, label in enumerate(table.header):
        if position not in numeric and len(set(table.text_column(position))) > 1:
            return label
    for column in table.columns:
        if column_angles.opens_with_angle(column.label) and np.ptp(column.values):
            return column.label
    return None
