"""Tables out, as CSV or xlsx. A user's text stays text: it never becomes a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from labkit.formats.files import PathLike
from labkit.formats.writing import write_file

__all__ = ["write_tables"]

Rows = Iterable[Sequence[Any]]
_FORMULA_START = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_NOT_IN_SHEET_NAMES = re.compile(r"[\\/*?:\[\]]")
# Excel allows 31 characters, and a repeated name is given a number.
_LONGEST_SHEET_NAME = 29


def _plain(cell: Any) -> Any:
    """A numpy value as Python's own, and None for NaN and the infinities."""
    value = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(value, float) and not math.isfinite(value) else value


def defused(text: str) -> str:
    """CSV has no types, so text that a spreadsheet would run gets a leading apostrophe."""
    return "'" + text if _FORMULA_START.match(text) else text


def csv_bytes(rows: Rows) -> bytes:
    """The content of a CSV file that holds these rows of cells."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow([defused(cell) if isinstance(cell, str) else _plain(cell) for cell in row])
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel garbles µ and °.


def xlsx_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """The content of a workbook. `sheets` gives the rows of cells under each sheet's name."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook(write_only=True)

    def typed(sheet: Any, value: Any) -> Any:
        number = _plain(value)
        if isinstance(number, float):
            cell = WriteOnlyCell(sheet, repr(number))  # openpyxl would round to 16 digits.
            cell.data_type = "n"
            return cell
        if not isinstance(value, str):
            return number
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"
        return cell

    for title, rows in sheets.items():
        sheet = book.create_sheet(_NOT_IN_SHEET_NAMES.sub(" ", title)[:_LONGEST_SHEET_NAME])
        for letter in "ABCDEFGHIJKLMNOP":
            sheet.column_dimensions[letter].width = 20
        for row in rows:
            sheet.append([typed(sheet, value) for value in row])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def write_tables(path: PathLike, tables: Mapping[str, Rows]) -> list[Path]:
    """Write tables for a spreadsheet, and return the files that were written.

    Parameters
    ----------
    path : str or path
        ``name.xlsx`` gets a sheet for each table. ``name.csv`` gets the first table, and the others
        go beside it as ``name-title.csv``. Any other name is a folder, with a CSV file for each.
    tables : mapping
        Each table's rows of cells, under its title.
    """
    target = Path(path)
    if target.suffix.lower() == ".xlsx":
        write_file(target, xlsx_bytes(tables))
        return [target]
    written: list[Path] = []
    for title, rows in tables.items():
        slug = re.sub(r"\W+", "-", title.lower()).strip("-")
        if target.suffix.lower() != ".csv":
            file = target / f"{slug}.csv"
        elif written:
            file = target.with_stem(f"{target.stem}-{slug}")
        else:
            file = target
        write_file(file, csv_bytes(rows))
        written.append(file)
    return written
