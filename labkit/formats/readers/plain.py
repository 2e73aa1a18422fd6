"""A plain table: a wavelength column, then columns of values. Several such groups may stand side by side."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.grid import Grid, text_grid
from labkit.formats.tabular.number_table import Column, NoTableError, NumberTable
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace
from labkit.spectrum import FloatArray

_ANGLE_ROW = re.compile(r"(?:thetas?|angles?|aoi|θ|incidence)(?![a-z])")


class CampaignFileError(FileError):
    """The file holds readings against time, not spectra."""

    @staticmethod
    def at(where: str) -> CampaignFileError:
        return CampaignFileError(
            f"{where} looks like a soiling campaign, not a spectrum. Use `labkit soiling report`."
        )

    @staticmethod
    def check(grid: Grid) -> None:
        rows = [row for row in grid.rows[:40] if any(row)]
        for row, below in pairwise(rows):
            at = next(
                (
                    at
                    for at, cell in enumerate(row)
                    if re.fullmatch(r"(?i)(?:date|time)\W?(?:time|stamp)?", cell)
                ),
                None,
            )
            is_dated = at is not None and re.match(
                r"\d+[-/.]\d+[-/.]\d", "".join(below[at : at + 1])
            )
            if is_dated and not any(map(labels.x_axis, row)):
                raise CampaignFileError.at(grid.where)


def read(source: SourceFile) -> list[RawTrace]:
    try:
        traces = table_traces(text_table(source))
    except NoTableError:
        CampaignFileError.check(text_grid(source))
        raise
    # OPUS's data point tables have no header, so their ending is the only other clue to the axis.
    if source.path.lower().endswith(".dpt") and traces[0].x_unit is None:
        return [
            replace(each, x_unit="likely cm-1" if np.nanmax(each.x) > 200 else "wavelength")
            for each in traces
        ]
    return traces


def _is_fourier_grid(x: FloatArray) -> bool:
    """An FTIR's points are whole multiples of an odd step, which its laser sets. No one scans wavelengths so."""
    if len(x) < 100 or not np.isfinite(x).all() or x.min() <= 0 or x.max() < 1000 or x[0] == x[-1]:
        return False
    step = abs(x[-1] - x[0]) / (len(x) - 1)
    is_round = any(abs(each - round(each)) < 1e-3 for each in (step * 20, 1 / step, x[0], x[-1]))
    return not is_round and bool(np.abs(x / step - np.round(x / step)).max() < 0.02)


def axis_columns(table: NumberTable) -> list[Column]:
    """The columns labelled as the spectral axis, or else the first one that is no row counter."""
    labelled = [column for column in table.columns if labels.x_axis(column.label)]
    if labelled:
        return labelled
    first = table.columns[0]
    counts_rows = any(
        np.array_equal(first.values, np.arange(len(first.values)) + start) for start in (0, 1)
    )
    return [table.columns[1] if counts_rows and len(table.columns) > 2 else first]


def axis_unit(table: NumberTable, axis: Column) -> str | None:
    """From the axis's own label, or else from a title such as 'Wavelength units: micron'."""
    stated = labels.x_axis(axis.label) or labels.x_unit(axis.label)
    if stated in (None, "wavelength"):
        declared = (
            re.search(r"(?:wave\w*|x).?(?:units?|in)\b(.*)", labels.normalise(t))
            for t in table.titles
        )
        stated = next(
            (unit for match in declared if match and (unit := labels.x_unit(match[1]))), stated
        )
    return stated or ("likely cm-1" if _is_fourier_grid(axis.values) else None)


def _angles_deg(table: NumberTable, columns: list[Column]) -> list[float | None]:
    """Incidence angles given across the columns: in a row such as 'theta 8 30 60', or as bare labels."""
    for title in filter(None, table.titles):
        filled = title.lstrip("# ").split() or [""]
        numbers = [to_number(cell) for cell in filled if is_number(cell)]
        is_angle_row = _ANGLE_ROW.match(labels.normalise(filled[0]))
        if (
            is_angle_row
            and len(numbers) in (1, len(columns))
            and all(0 <= number <= 90 for number in numbers)
        ):
            return list(numbers * (len(columns) // len(numbers)))
    bare = [to_number(column.label) for column in columns if is_number(column.label)]
    says_angle = re.search(
        r"angle|theta|θ|aoi|deg", labels.normalise(" ".join([*table.titles, *table.header]))
    )
    # 1, 2, 3 across the top are repeats or samples, unless something says that they are angles.
    is_count = len(bare) < 2 or bool(np.all(np.diff(bare) == 1))
    if (
        len(bare) == len(columns)
        and all(0 <= angle <= 90 for angle in bare)
        and (says_angle or not is_count)
    ):
        return list(bare)
    return [None] * len(columns)


def _refuse_long_layout(table: NumberTable, axis: Column) -> None:
    """Several curves stacked in one pair of columns would be averaged into one plausible, wrong curve."""
    x = axis.values[np.isfinite(axis.values)]
    if len(x) >= 6 and len(np.unique(x)) <= 0.8 * len(x):
        skipped = sorted(set(range(table.rows[0], table.rows[-1])) - set(table.rows))
        if heading := next((row for row in skipped if any(table.grid.rows[row])), None):
            raise table.grid.error(
                "a second curve is stacked below the first. Give each its own column.", heading
            )
        numeric = {column.position for column in table.columns}
        keys = [
            at
            for at in range(len(table.header))
            if at not in numeric and len(set(table.text_column(at))) > 1
        ]
        keys += [
            c.position
            for c in table.columns
            if _ANGLE_ROW.match(labels.normalise(c.label)) and np.ptp(c.values)
        ]
        if keys:
            raise table.grid.error(
                f"several curves are stacked in it, told apart by '{table.header[keys[0]]}'. Give each its own column."
            )


def table_traces(table: NumberTable) -> list[RawTrace]:
    if not any(map(labels.x_axis, table.header)):
        CampaignFileError.check(table.grid)
    axes = axis_columns(table)
    _refuse_long_layout(table, axes[0])
    axis_positions = {axis.position for axis in axes}
    warnings = list(table.warnings)
    columns, angle_column = [], None
    for column in (each for each in table.columns if each.position not in axis_positions):
        if re.fullmatch(
            rf"{_ANGLE_ROW.pattern}[\s_(\[]*(?:deg\w*|°)?[)\]]?", labels.normalise(column.label)
        ):
            angle_column = column
        elif labels.value_label(column.label).is_optical and (
            column.label or column.position > axes[0].position
        ):
            columns.append(column)
        elif column.label:
            warnings.append(
                f"{table.grid.where}: the column '{column.label}' is no spectrum and is left out."
            )
    titles = " ".join(table.titles)
    notes = " ".join(map(table.grid.line, range(table.rows[-1] + 1, len(table.grid.rows))))
    percent_nearby = (
        labels.value_label(titles).unit in ("percent", "absorbance")
        or labels.y_unit(notes) == "percent"
    )
    angles_deg = _angles_deg(table, columns)
    if angle_column is not None and np.ptp(angle_column.values) == 0:
        angles_deg = [float(angle_column.values[0])] * len(columns)
    elif any(angles_deg) and is_number(columns[0].label):
        warnings.append(
            f"{table.grid.where}: the column labels are read as angles of incidence in degrees."
        )

    traces: list[RawTrace] = []
    for column, angle_deg in zip(columns, angles_deg, strict=True):
        label = labels.value_label(column.label)
        unit = "percent" if column.has_percent_signs else label.unit
        if traces and (label.is_sigma or (label.may_be_sigma and _fits_as_sigma(column, traces))):
            _attach_sigma(table, traces, column, label.quantity, unit)
            continue
        quantity = label.quantity
        # A lone 'A' is absorbance; beside R and T it is absorptance, and beside B a sample's name.
        if labels.normalise(column.label) == "a" and {each.label for each in columns} == {
            column.label
        }:
            quantity = unit = "absorbance"
        axis = next((each for each in reversed(axes) if each.position < column.position), axes[0])
        traces.append(
            RawTrace(
                name=column.label or (f"column {column.position + 1}" if len(columns) > 1 else ""),
                x=axis.values,
                y=column.values,
                x_unit=axis_unit(table, axis),
                y_unit=unit,
                quantity=quantity,
                geometry=label.geometry
                if angle_deg is None
                else replace(label.geometry, angle_deg=angle_deg),
                metadata={"title": titles[:500]} if titles else {},
                simulated=any(map(labels.says_simulated, table.titles)),
                warnings=list(warnings),
                percent_nearby=percent_nearby or "%" in axis.label or column.label.endswith("%"),
            )
        )
    if not traces:
        raise table.grid.error(
            "it has a wavelength column but no column of values. Export it again."
        )
    return traces


def _fits_as_sigma(column: Column, traces: list[RawTrace]) -> bool:
    """It names no other sample than a curve's, and is much smaller than that curve."""
    size, words = np.nanmean(np.abs(column.values)), labels.subject_words(column.label)
    return any(
        words <= labels.subject_words(each.name) and size < 0.5 * np.nanmean(np.abs(each.y))
        for each in traces
    )


def _attach_sigma(
    table: NumberTable,
    traces: list[RawTrace],
    column: Column,
    quantity: str | None,
    unit: str | None,
) -> None:
    """An uncertainty belongs to the curve that it names, or else to the one on its left."""
    words = set(re.findall(r"[^\W_]+", labels.normalise(column.label)))
    waiting = [trace for trace in traces if trace.sigma is None]
    named = [
        t
        for t in waiting
        if t.name and re.findall(r"[^\W_]+|$", labels.normalise(t.name))[0] in words
    ]
    alike = [trace for trace in waiting if quantity and trace.quantity == quantity]
    owner = (named or alike or traces)[-1]
    if owner.sigma is not None or (unit is not None and unit != owner.y_unit):
        owner.warnings.append(
            f"{table.grid.where}: the column '{column.label}' matches no curve in name and unit, and is left out."
        )
    else:
        expanded = re.search(
            r"k\s?=\s?([123])", labels.normalise(column.label)
        )  # As certificates give it.
        owner.sigma = column.values / (int(expanded[1]) if expanded else 1)
