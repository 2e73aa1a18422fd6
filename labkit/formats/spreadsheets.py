"""Tables out, as CSV or xlsx. A user's text stays text: it never becomes a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from labkit.formats.files import PathLike, write_file

__all__ = ["write_tables"]

Rows = Iterable[Sequence[Any]]
_FORMULA_START = re.compile(r"'*\s*[=+\-@]|[\t\r]")


def _plain(cell: Any) -> Any:
    value = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(value, float) and not math.isfinite(value) else value


def defused(text: str) -> str:
    """CSV has no types, so text that a spreadsheet would run gets a leading apostrophe."""
    return "'" + text if _FORMULA_START.match(text) else text


def csv_bytes(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [defused(cell) if isinstance(cell, str) else _plain(cell) for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel garbles µ and °.


def xlsx_bytes(sheets: Mapping[str, Rows]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook(write_only=True)

    def typed(sheet: Any, value: Any) -> Any:
        if isinstance(number := _plain(value), float):
            cell = WriteOnlyCell(sheet, repr(number))  # openpyxl would round to 16 digits.
            cell.data_type = "n"
            return cell
        if not isinstance(value, str):
            return number
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"
        return cell

    for title, rows in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", title)[:29])
        for letter in "ABCDEFGHIJKLMNOP":
            sheet.column_dimensions[letter].width = 20
        for row in rows:
            sheet.append([typed(sheet, value) for value in row])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def write_tables(path: PathLike, tables: Mapping[str, Rows]) -> list[Path]:
    """To `name.xlsx`, a sheet each. To `name.csv`, the first table, with the others beside it. Else to a folder."""
    target = Path(path)
    if target.suffix.lower() == ".xlsx":
        write_file(target, xlsx_bytes(tables))
        return [target]
    written: list[Path] = []
    for title, rows in tables.items():
        slug = re.sub(r"\W+", "-", title.lower()).strip("-")
        if target.suffix.lower() != ".csv":
            written.append(target / f"{slug}.csv")
        else:
            written.append(target.with_stem(f"{target.stem}-{slug}") if written else target)
        write_file(written[-1], csv_bytes(rows))
    return written
