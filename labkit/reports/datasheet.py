"""Datasheets, for the terminal and a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from labkit.analysis.datasheet.sheet import Datasheet
from labkit.reports.content import Section, Table
from labkit.reports.verdicts import with_verdicts


def summary_row(sheet: Datasheet) -> dict[str, Any]:
    """One sample's figures, as fractions."""
    values = {key: figure.value for key, figure in sheet.figures.items()}
    return {"name": sheet.name, **values, "verdict": sheet.verdict}


def datasheet_section(sheets: Sequence[Datasheet]) -> Section:
    keys = ("visible.T", "solar.T", "solar.Rf", "emissivity.front", "emissivity.back")
    columns = {"Sample": "", "Kind": ""} | {sheets[0].figures[key].label: ".3f" for key in keys}
    rows = [[each.name, each.kind, *(each.figures[key].value for key in keys)] for each in sheets]
    return Section(
        title="Datasheets",
        tables=[with_verdicts(Table("Samples", columns, rows), [each.verdict for each in sheets])],
        warnings=[notice for each in sheets for notice in each.warnings],
        simulated=any(each.simulated for each in sheets),
    )
