"""The customer's page: an overview, and one A4 sheet for each sample. It loads nothing."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence

from rich.cells import cell_len

from labkit._version import __version__
from labkit.reports.datasheet.charts import Drawing
from labkit.reports.datasheet.content import Delivery, Entry, column_row
from labkit.reports.datasheet.rows import COVERAGE_FACTOR, ColourRow, Row
from labkit.reports.page import render_template

# The heights of the template's parts, for judging whether a sheet must shrink to fit its page.
_PAGE_MM = 262
_FIXED_MM = 123
_ROW_MM = 4.1
_SMALLEST_ZOOM = 0.6
_LONG_HEADING = 50
_MOST_FILES_ON_A_SHEET = 30


def _remarks(rows: Sequence[Row] | Sequence[ColourRow]) -> list[str]:
    """A long remark is not repeated down the table."""
    remarks = [row.remark for row in rows]
    return [
        "As above." if len(remark) > 60 and remark == above else remark
        for remark, above in zip(remarks, ["", *remarks], strict=False)
    ]


def _lines(text: str, per_line: int) -> int:
    return max(1, math.ceil(cell_len(text) / per_line))


def _zoom(entry: Entry, delivery: Delivery) -> float:
    """Below 1 for a sheet with many remarks or temperatures, or very long names."""
    methods = [row.method for row in entry.figures]
    headed = [one for one, above in zip(methods, ["", *methods], strict=False) if one != above]
    lines = 1.15 * sum(_lines(method, 125) for method in headed)
    for rows in (entry.figures, entry.colours):
        lines += sum(_lines(f"Unreliable. {remark}", 62) for remark in _remarks(rows))
    lines += 1.2 * _lines(entry.verdict_in_words, 95) + _lines(" · ".join(entry.facts), 100)
    lines += 1.5 * _lines(entry.heading, 65) + _lines(" ".join(entry.notes), 130)
    lines += 1.2 * (_lines(delivery.title, 40) + _lines(delivery.letterhead.lab_name, 30) - 2)
    lines += 2 * entry.sheet.simulated + 5 * ((len(entry.headlines) - 1) // 6)
    if len(delivery.entries) == 1:
        lines += _lines(", ".join(delivery.other_files[:_MOST_FILES_ON_A_SHEET]), 110)
    return round(min(1, max(_SMALLEST_ZOOM, _PAGE_MM / (_FIXED_MM + _ROW_MM * lines))), 2)


def render_datasheets(delivery: Delivery) -> str:
    letterhead = delivery.letterhead
    logo = ""
    if letterhead.logo:
        logo = f"data:{letterhead.logo_type};base64,{base64.b64encode(letterhead.logo).decode()}"
    return render_template(
        "datasheet.html",
        delivery=delivery,
        logo=logo,
        written=f"{delivery.date.day} {delivery.date:%B %Y}",
        version=__version__,
        coverage_factor=COVERAGE_FACTOR,
        long_heading=_LONG_HEADING,
        most_files=_MOST_FILES_ON_A_SHEET,
        drawing_of=Drawing,
        column_row=column_row,
        remarks_of=_remarks,
        zoom_of=_zoom,
    )
