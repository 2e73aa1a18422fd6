"""Spectra in an xlsx workbook: each sheet that holds a table of numbers."""

from __future__ import annotations

import csv
import io
from dataclasses import replace

from labkit.formats.files import SourceFile
from labkit.formats.readers import cary, exported
from labkit.formats.readers.plain import CampaignFileError, table_traces
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.number_table import NoTableError, number_table
from labkit.formats.tabular.xlsx_grids import workbook_grids
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice


def _as_csv(source: SourceFile, rows: list[list[str]]) -> SourceFile:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return SourceFile(source.path, text.getvalue().encode())


def _traces(source: SourceFile, grid: Grid) -> list[RawTrace]:
    if exported.is_export(grid):
        return exported.grid_traces(grid)
    # A Cary export that was saved in Excel still has its names above and its angles below.
    if cary.is_cary(_as_csv(source, grid.rows[:3])):
        return cary.read(_as_csv(source, grid.rows))
    return table_traces(number_table(grid, skip_broken_columns=True))


def read(source: SourceFile) -> list[RawTrace]:
    """Every trace in a workbook. If several sheets hold some, each name opens with its sheet's."""
    grids = workbook_grids(source)
    if any(name.lower() == "reflectance_average" for name in grids):
        raise CampaignFileError.at(source.path)
    by_sheet = {}
    left_out = []
    for sheet, grid in grids.items():
        try:
            by_sheet[sheet] = _traces(source, grid)
        except NoTableError:
            CampaignFileError.check(grid)
            text = f"{grid.where} holds no table of numbers and is left out."
            left_out.append(Notice("worksheet-left-out", text))
    if not by_sheet:
        raise source.error(
            "no sheet holds a table of numbers. "
            "If the cells are formulas, open it in Excel and save it."
        )

    traces = []
    for sheet, found in by_sheet.items():
        for trace in found:
            name = f"{sheet} {trace.name}".strip() if len(by_sheet) > 1 else trace.name
            traces.append(with_notices(replace(trace, name=name), left_out))
    return traces
