"""Writing a job's tables, figure and report."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labkit import provenance
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.spreadsheets import write_tables
from labkit.formats.writing import write_file
from labkit.reports import figures, pdf
from labkit.reports.content import Section, Table
from labkit.reports.page import render_page
from labkit.spectrum import Spectrum, data_frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class OwnReport:
    """A job's own page and workbook. Each is made only if it is asked for."""

    page: Callable[[], str]
    workbook: Callable[[], bytes]


def wrote(*paths: PathLike) -> list[str]:
    return [f"Wrote {os.fspath(path)}" for path in paths]


def export_tables(path: PathLike, tables: Sequence[Table]) -> list[str]:
    """Tables of one title go together. Returns the lines that say what was written."""
    sheets: dict[str, list[Sequence[Any]]] = {}
    for table in tables:
        sheets.setdefault(table.title, [list(table.columns)]).extend(table.rows)
    return wrote(*write_tables(path, sheets))


def _flat_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """A row of a JSON document, with one plain value in each column."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if key in ("notices", "budget"):
            continue  # Their texts are under `warnings`, and its sums under `sigma`.
        if key in ("normal_range", "hemispherical_range"):
            name = key.removesuffix("_range")
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif key == "range_nm" and value is not None:
            flat["from_nm"], flat["to_nm"] = value
        elif isinstance(value, tuple | list):
            flat[key] = " | ".join(map(str, value))
        else:
            flat[key] = value
    return flat


def records_frame(records: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    return data_frame([_flat_record(record) for record in records])


def points_frame(spectra: Sequence[Spectrum]) -> pd.DataFrame:
    """A row for each point of each spectrum."""
    rows = []
    for spectrum in spectra:
        facts = {"sample": spectrum.sample.name, "source": spectrum.label, "name": spectrum.name}
        rows += [facts | point for point in spectrum.to_frame().to_dict("records")]
    return data_frame(rows)


def write_records(out: PathLike | None, records: Sequence[Mapping[str, Any]]) -> list[str]:
    """One table with a column for each key, if it was asked for. Returns what to say of it."""
    if not out:
        return []
    if Path(out).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(
            f"{out} is no kind of table that labkit writes. End its name in .csv or .xlsx."
        )
    flat = [_flat_record(record) for record in records]
    headings = list(dict.fromkeys(key for record in flat for key in record))
    rows = [[record.get(key) for key in headings] for record in flat]
    write_tables(out, {"Summary": [headings, *rows]})
    return wrote(out)


def _is_pdf(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".pdf"


def is_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def check_report_path(path: PathLike | None) -> None:
    """Before the work begins, so that a long fit is not lost for want of a browser."""
    if path and _is_pdf(path) and not provenance.current().replayed:
        pdf.find_browser()


def write_report(path: PathLike, sections: Sequence[Section], own: OwnReport | None = None) -> None:
    if not sections:
        raise InputError("This result has nothing to put on a page.")
    if provenance.current().replayed:
        return  # A rerun writes nothing, so it needs no browser either.
    if own and is_workbook(path):
        write_file(path, own.workbook())
        return
    html = own.page() if own else render_page(sections)
    write_file(path, pdf.print_to_pdf(html) if _is_pdf(path) else html)


def first_with_chart(sections: Sequence[Section]) -> Section | None:
    return next((section for section in sections if section.charts), None)


def write_plot(path: PathLike, sections: Sequence[Section]) -> None:
    section = first_with_chart(sections)
    if section is None:
        raise InputError("This result has no curve to plot. Leave out --plot.")
    image = figures.render_chart(
        section.charts[0],
        figures.plot_format(os.fspath(path)),
        simulated=section.simulated,
        verdict=section.verdict,
    )
    write_file(path, image)
