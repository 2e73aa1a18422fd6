"""Datasheets, for the terminal, a notebook and a flat table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from labkit.analysis.datasheet.sheet import Datasheet
from labkit.reports.content import Section, Table, counted
from labkit.reports.datasheet.charts import plot_of
from labkit.reports.datasheet.content import Entry, column_row, entries_of, headline_labels
from labkit.reports.datasheet.rows import COVERAGE_FACTOR, DASH
from labkit.reports.verdicts import with_verdicts

# More columns of figures than this do not fit a terminal.
_MOST_COLUMNS = 6
_SHORTER = {
    "Photon-weighted": "Photon",
    "transmittance": "T",
    "reflectance": "R",
    "absorptance": "α",
    "Emissivity": "ε",
    ",": "",
}
_UNCERTAINTY = f"Uncertainty (k = {COVERAGE_FACTOR})"


def summary_row(sheet: Datasheet) -> dict[str, Any]:
    """One sample's figures, as fractions."""
    facts = {"name": sheet.name, "product": sheet.product, "kind": sheet.kind}
    values = {key: figure.value for key, figure in sheet.figures.items()}
    for key, colour in sheet.colours.items():
        names = [f"lab.{key}.{axis}" for axis in "Lab"]
        values |= dict(zip(names, colour.lab or (None,) * 3, strict=True))
    origin = {"standard": sheet.standard.title, "sources": " | ".join(sheet.sources)}
    return facts | values | origin | {"simulated": sheet.simulated, "verdict": sheet.verdict}


def _short(label: str) -> str:
    for word, shorter in _SHORTER.items():
        label = label.replace(word, shorter)
    return label


def _cell(entry: Entry, label: str) -> str:
    row = column_row(entry, label)
    return row.headline if row else DASH


def _in_a_line(entry: Entry) -> str:
    usable = [row for row in entry.headlines.values() if row.is_usable]
    return "; ".join(f"{_short(row.label)} {row.headline} %" for row in usable) or DASH


def _samples_table(entries: Sequence[Entry]) -> Table:
    labels = headline_labels(entries)
    columns = {"Sample": "", "Kind": ""}
    if len(labels) <= _MOST_COLUMNS:
        columns |= {_short(label): ".1f" for label in labels}
        cells = [[_cell(each, label) for label in labels] for each in entries]
    else:
        columns["Headline figures"] = ""
        cells = [[_in_a_line(each)] for each in entries]
    rows = [[each.name, each.sheet.kind, *own] for each, own in zip(entries, cells, strict=True)]
    table = Table("Samples, in percent", columns, rows, lesser=("Kind",))
    return with_verdicts(table, [each.sheet.verdict for each in entries])


def _figures_tables(entry: Entry) -> list[Table]:
    """Each figure refers by number to its method, or to the reason for its dash."""
    notes: dict[str, int] = {}
    rows, verdicts = [], []
    for row in entry.figures:
        note = row.remark if row.value is None else row.method
        number = notes.setdefault(note, len(notes) + 1)
        rows.append([row.label, row.percent, row.plus_minus, number])
        verdicts.append(DASH if row.value is None else row.verdict)
    table = Table("Figures", {"Figure": "", "%": ".1f", _UNCERTAINTY: "", "Note": "d"}, rows)
    if not set(verdicts) <= {"sound", DASH}:
        table = with_verdicts(table, verdicts)
    columns = {"Note": "d", "Method, or the reason for a dash": ""}
    return [table, Table("Notes", columns, [[number, note] for note, number in notes.items()])]


def _colours_table(entry: Entry) -> Table:
    found = [row for row in entry.colours if row.colour.lab]
    columns = {"Colour": "", "L*": ".1f", "a*": ".1f", "b*": ".1f", _UNCERTAINTY: ""}
    rows = [[row.colour.label, *row.coordinates, row.plus_minus] for row in found]
    table = Table(found[0].colour.method if found else "Colour", columns, rows)
    return with_verdicts(table, [row.verdict for row in found])


def _standards(entries: Sequence[Entry]) -> str:
    kinds = {each.sheet.kind for each in entries}
    sentence = f"Solar and visible figures are to {entries[0].sheet.standard.title}"
    if "mirror" in kinds:
        sentence += ", and a mirror's own to the SolarPACES guideline"
    return f"{sentence}. Emissivity (ε) is hemispherical."


def datasheet_section(sheets: Sequence[Datasheet]) -> Section:
    """One row for each sample, or every figure of a single one."""
    entries = entries_of(sheets)
    if len(entries) == 1:
        (entry,) = entries
        title = f"Datasheet of {entry.heading}"
        usable = [row for row in entry.headlines.values() if row.is_usable]
        findings = [". ".join([entry.heading, *entry.facts]) + "."]
        if usable:
            findings.append("; ".join(f"{row.label} {row.headline} %" for row in usable) + ".")
        tables = [*_figures_tables(entry), _colours_table(entry)]
    else:
        title = f"Datasheets of {counted(len(entries), 'sample')}"
        findings, tables = [_standards(entries)], [_samples_table(entries)]
    return Section(
        title=title,
        findings=findings,
        findings_always=True,
        tables=tables,
        charts=[plot_of(entries)],
        warnings=[notice for each in sheets for notice in each.warnings],
        simulated=any(each.simulated for each in sheets),
    )
