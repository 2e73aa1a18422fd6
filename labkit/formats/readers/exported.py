"""labkit's own exports, read back unchanged. `labkit.formats.export` writes them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.formats.export_layout import (
    ERRORS_MARK,
    FORMAT_VERSION,
    MARK,
    TRACE_MARK,
    UNITS,
    value_heading,
)
from labkit.formats.files import SourceFile
from labkit.formats.readers.glazing import load_json
from labkit.formats.readers.plain import table_traces
from labkit.formats.tabular.axis import axis_of
from labkit.formats.tabular.grid import Grid, text_grid
from labkit.formats.tabular.number_table import NumberTable, number_table
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice, as_notices
from labkit.shared_error import errors_from_json
from labkit.spectrum import Geometry, Sample

# What an export says of one spectrum, as it was read from JSON.
Record = dict[str, Any]


def is_json(source: SourceFile) -> bool:
    """Whether the file is JSON that holds labkit's spectra."""
    text = source.text
    return text.lstrip().startswith("{") and '"spectra"' in text and '"wavelength_nm"' in text


def read_json(source: SourceFile) -> list[RawTrace]:
    """Every spectrum in a JSON export."""
    document = load_json(source)
    _require_known_version(source.path, document.get("version", FORMAT_VERSION))
    return [
        _trace(record, record["wavelength_nm"], record["values"], record["sigma"])
        for record in document["spectra"]
    ]


def is_csv(source: SourceFile) -> bool:
    """Whether the file opens with the mark of an export."""
    return MARK in source.text[:200]


def read_csv(source: SourceFile) -> list[RawTrace]:
    """Every spectrum in a CSV export."""
    return grid_traces(text_grid(source))


def is_export(grid: Grid) -> bool:
    """Whether a worksheet opens with the mark of an export."""
    return any(row and row[0].startswith(MARK) for row in grid.rows[:5])


def grid_traces(grid: Grid) -> list[RawTrace]:
    """Every spectrum in the cells of a CSV or xlsx export.

    Columns are found by their headings. If someone has changed those, it is read as a plain table.
    """
    if any("scatter" in grid.line(row)[:40] for row in range(min(2, len(grid.rows)))):
        raise grid.error(
            "it is a scatter scan, not a spectrum. Open it in a spreadsheet, or show its scan:ID."
        )
    table = number_table(grid)
    records = _records(grid.rows[: table.rows[0]])
    # In CSV, a heading that looks like a formula was given a leading apostrophe.
    columns = {column.label.lstrip("'"): column for column in table.columns}
    value_labels = [
        label for label in columns if not label.startswith(("wavelength_nm", "sigma of "))
    ]
    has_every_heading = all(_heading(record) in columns for record in records)
    if not has_every_heading or len(value_labels) != len(records):
        return _edited_traces(table, records)

    axes = [column for column in table.columns if column.label == "wavelength_nm"]
    traces = []
    for record in records:
        _require_known_version(grid.where, record["version"])
        column = columns[_heading(record)]
        sigma_column = columns.get(f"sigma of {_column(record)['name']}".strip())
        sigma = None if sigma_column is None else sigma_column.values
        traces.append(_trace(record, axis_of(column, axes).values, column.values, sigma))
    return traces


def _records(rows: Sequence[Sequence[str]]) -> list[Record]:
    """Each trace's row of facts, with the rows of its uncertainty that follow it."""
    facts, errors = [], []
    for row in rows:
        if row and row[0] == TRACE_MARK:
            facts.append(row[1])
            errors.append("")
        elif row and row[0] == ERRORS_MARK:
            errors[-1] += row[1].removeprefix("|")
    return [
        json.loads(fact) | json.loads(text or "{}")
        for fact, text in zip(facts, errors, strict=True)
    ]


def _edited_traces(table: NumberTable, records: list[Record]) -> list[RawTrace]:
    """Editing an export makes its data no less simulated, and no less doubtful."""
    text = f"{table.grid.where} was edited after its export, so only its column headings are used."
    table = replace(table, above=[], warnings=[*table.warnings, Notice("export-edited", text)])
    traces = table_traces(table)
    simulated = any(record["simulated"] for record in records)
    headings = [trace.name.lstrip("'") for trace in traces]
    unclaimed = [record for record in records if _heading(record) not in headings]

    marked = []
    for trace, heading in zip(traces, headings, strict=True):
        # A renamed column may be any of those whose heading is gone.
        candidates = [record for record in records if _heading(record) == heading] or unclaimed
        notices = [notice for record in candidates for notice in _notices(record)]
        doubts = [notice for notice in notices if notice.level != "info"]
        marked.append(with_notices(replace(trace, simulated=simulated), doubts))
    return marked


def _column(record: Record) -> dict[str, str]:
    """The name and the unit of a trace's column. An older export has the trace's own name."""
    return dict(record.get("column", {"name": record["name"], "unit": "fraction"}))


def _heading(record: Record) -> str:
    column, metadata = _column(record), record["origin"]["metadata"]
    return value_heading(column["name"], record["quantity"], metadata, column["unit"]).lstrip("'")


def _notices(record: Record) -> tuple[Notice, ...]:
    """An older export has only the texts, which are then recognised by their wording."""
    texts = record.get("warnings", ())
    codes = record.get("warning_codes", ())
    if len(codes) != len(texts):
        return as_notices(texts)
    return as_notices(texts, dict(zip(texts, codes, strict=True)))


def _trace(record: Record, wavelength_nm: Any, values: Any, sigma: Any) -> RawTrace:
    quantity = record["quantity"]
    if quantity not in UNITS:
        raise ValueError(f"a {quantity} scan is no spectrum")
    origin = record["origin"]
    unit = "raw" if origin["metadata"].get("raw_signal") else UNITS[quantity]
    if _column(record)["unit"] == "percent":
        unit = "percent"
    first_source = {key: origin[key] for key in ("source", "format", "sha256", "scan_id")}
    return RawTrace(
        name=record["name"],
        x=np.array(wavelength_nm, dtype=float),
        y=np.array(values, dtype=float),
        sigma=None if sigma is None else np.array(sigma, dtype=float),
        x_unit="nm",
        y_unit=unit,
        **errors_from_json(record),
        quantity=None if quantity == "unknown" else quantity,
        geometry=Geometry(**record["geometry"]),
        sample=Sample(
            name=record["sample"],
            thickness_mm=record["thickness_mm"],
            coated_side=record["coated_side"],
        ),
        metadata={"exported_from": first_source} | origin["metadata"],
        declared_points=record["points"],
        simulated=bool(record["simulated"]),
        steps=tuple(origin["steps"]),
        warnings=list(_notices(record)),
    )


def _require_known_version(where: str, version: Any) -> None:
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{where} is in export format {version}, from a newer labkit; upgrade labkit"
        )
