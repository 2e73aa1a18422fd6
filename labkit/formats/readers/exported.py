"""labkit's own exports, read back unchanged. `labkit.formats.export` writes them."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.formats.export import FORMAT_VERSION, MARK, TRACE_MARK, UNITS, value_heading
from labkit.formats.files import SourceFile
from labkit.formats.readers.glazing import load_json
from labkit.formats.readers.plain import table_traces
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.number_table import number_table
from labkit.formats.traces import RawTrace
from labkit.spectrum import Geometry, Sample


def _trace(facts: dict[str, Any], x: Any, y: Any, sigma: Any) -> RawTrace:
    if facts["quantity"] not in UNITS:
        raise ValueError(f"a {facts['quantity']} scan is no spectrum")
    origin = facts["origin"]
    first_source = {key: origin[key] for key in ("source", "format", "sha256", "scan_id")}
    unit = "raw" if origin["metadata"].get("raw_signal") else UNITS[facts["quantity"]]
    return RawTrace(
        name=facts["name"],
        x=np.array(x, dtype=float),
        y=np.array(y, dtype=float),
        sigma=None if sigma is None else np.array(sigma, dtype=float),
        x_unit="nm",
        y_unit=unit,
        quantity=None if facts["quantity"] == "unknown" else facts["quantity"],
        geometry=Geometry(**facts["geometry"]),
        sample=Sample(
            name=facts["sample"],
            thickness_mm=facts["thickness_mm"],
            coated_side=facts["coated_side"],
        ),
        metadata={"exported_from": first_source} | origin["metadata"],
        declared_points=facts["points"],
        simulated=bool(facts["simulated"]),
        steps=tuple(origin["steps"]),
        warnings=list(facts.get("warnings", ())),
    )


def _require_known_version(where: str, version: Any) -> None:
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{where} is in export format {version}, from a newer labkit; upgrade labkit"
        )


def is_json(source: SourceFile) -> bool:
    return (
        source.text.lstrip().startswith("{")
        and '"spectra"' in source.text
        and '"wavelength_nm"' in source.text
    )


def read_json(source: SourceFile) -> list[RawTrace]:
    document = load_json(source)
    _require_known_version(source.path, document.get("version", FORMAT_VERSION))
    return [
        _trace(each, each["wavelength_nm"], each["values"], each["sigma"])
        for each in document["spectra"]
    ]


def is_export(grid: Grid) -> bool:
    return any(row and row[0].startswith(MARK) for row in grid.rows[:5])


def is_csv(source: SourceFile) -> bool:
    return MARK in source.text[:200]


def grid_traces(grid: Grid) -> list[RawTrace]:
    """Columns are found by their headings. If someone has changed those, it is read as any other table."""
    if any("scatter" in grid.line(at)[:40] for at in range(min(2, len(grid.rows)))):
        raise grid.error(
            "it is a scatter scan, not a spectrum. Open it in a spreadsheet, or show its scan:ID."
        )
    table = number_table(grid)
    records = [json.loads(row[1]) for row in grid.rows[: table.rows[0]] if row[:1] == [TRACE_MARK]]
    places = {column.label.lstrip("'"): at for at, column in enumerate(table.columns)}
    headings = [
        value_heading(each["name"], each["quantity"], each["origin"]["metadata"]).lstrip("'")
        for each in records
    ]
    value_columns = sum(not label.startswith(("wavelength_nm", "sigma of ")) for label in places)
    if not set(headings) <= set(places) or value_columns != len(records):
        simulated = any(each["simulated"] for each in records)
        note = f"{grid.where} was edited after its export, so only its column headings are used."
        table = replace(table, above=[], warnings=[*table.warnings, note])
        return [replace(each, simulated=simulated) for each in table_traces(table)]
    traces = []
    for facts, heading in zip(records, headings, strict=True):
        _require_known_version(grid.where, facts["version"])
        at = places[heading]
        axes = [each for each in table.columns if each.label == "wavelength_nm"]
        axis = next(
            (each for each in reversed(axes) if each.position < table.columns[at].position), axes[0]
        )
        sigma = places.get(f"sigma of {facts['name']}".strip())
        traces.append(
            _trace(
                facts,
                axis.values,
                table.columns[at].values,
                None if sigma is None else table.columns[sigma].values,
            )
        )
    return traces
