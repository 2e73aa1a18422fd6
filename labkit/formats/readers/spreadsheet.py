"""Spectra in an xlsx workbook: each sheet that holds a table of numbers."""

from __future__ import annotations

from dataclasses import replace

from labkit.formats.files import SourceFile
from labkit.formats.readers import exported
from labkit.formats.readers.plain import CampaignFileError, table_traces
from labkit.formats.table import NoTableError, number_table
from labkit.formats.traces import RawTrace
from labkit.formats.workbook import workbook_grids


def read(source: SourceFile) -> list[RawTrace]:
    grids = workbook_grids(source)
    if any(name.lower() == "reflectance_average" for name in grids):
        raise CampaignFileError.at(source.path)
    by_sheet, passed_over = {}, []
    for name, grid in grids.items():
        try:
            by_sheet[name] = (
                exported.grid_traces(grid) if exported.is_export(grid) else table_traces(number_table(grid))
            )
        except NoTableError:
            CampaignFileError.check(grid)
            passed_over.append(f"{grid.where} holds no table of numbers and is left out.")
    if not by_sheet:
        raise source.error(
            "no sheet holds a table of numbers. If the cells are formulas, open it in Excel and save it."
        )
    return [
        replace(
            trace,
            name=f"{sheet} {trace.name}".strip() if len(by_sheet) > 1 else trace.name,
            warnings=trace.warnings + passed_over,
        )
        for sheet, traces in by_sheet.items()
        for trace in traces
    ]
