"""Excel workbooks as grids of text, so that one table reader serves them and CSV alike."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time
from typing import Any

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.tabular.grid import Grid

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(source: SourceFile) -> bool:
    """Whether the file opens as an .xlsx or an old .xls does."""
    return source.content.startswith((_ZIP, _OLD_EXCEL))


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    # Excel keeps 0.955 for a cell that shows 95.5 %. A quoted or escaped sign is decoration.
    layout = cell.number_format or ""
    if "%" in layout and '%"' not in layout and "\\%" not in layout:
        return f"{100 * value:.15g}%"
    text = repr(value)
    # A fourth decimal keeps 1.234 from ever being read as a thousand.
    has_three_decimals = text[-4:-3] == "." and "e" not in text
    return text + "0" if has_three_decimals else text


def _refuse_huge_archive(source: SourceFile) -> None:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        unpacked_bytes = sum(part.file_size for part in archive.infolist())
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise source.error(
            f"it unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB, which is the limit. "
            "Save a smaller part."
        )


def _grids(source: SourceFile) -> Iterator[tuple[str, Grid]]:
    import openpyxl

    _refuse_huge_archive(source)
    book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
    cells = 0
    with closing(book):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
            rows = []
            for row in sheet.iter_rows():
                cells += len(row) + 1  # An empty row counts too.
                if cells > MAX_CELLS:
                    raise source.error(
                        f"it has over {MAX_CELLS:,} cells, which is the limit. Save a smaller part."
                    )
                rows.append([_text(cell) for cell in row])
            if any(map(any, rows)):
                yield sheet.title, Grid(f"{source.path}, sheet {sheet.title}", rows)


def workbook_grids(source: SourceFile) -> dict[str, Grid]:
    """The sheets that hold anything, by name. A formula gives the value that Excel last saved."""
    if source.content.startswith(_OLD_EXCEL):
        raise source.error(
            "this is an old .xls, a protected workbook or a vendor's own format. "
            "Save it as .xlsx or CSV."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            return dict(_grids(source))
    except FileError:
        raise
    except Exception as error:  # A damaged zip or XML part raises almost anything.
        raise source.error(
            f"it is no readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from error
