"""The customer's workbook. Figures are numbers shown in percent, and text is never a formula."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from labkit._text import printable
from labkit.reports.datasheet.content import Delivery, Entry, column_row, headline_labels
from labkit.reports.datasheet.rows import COVERAGE_FACTOR, DASH, KIND_NAMES, Uncertainty

_LOGO_HEIGHT_PX = 64
_UNCERTAINTY = f"Uncertainty (k = {COVERAGE_FACTOR})"


@dataclass(frozen=True)
class _Column:
    heading: str
    width: int = 14
    number_format: str = "General"


_WHICH = (_Column("Sample", 26), _Column("Product", 34))
_JUDGED = (_Column("Verdict", 11), _Column("Remarks", 55))


def _which(entry: Entry) -> list[Any]:
    name = f"{entry.name} (simulated)" if entry.sheet.simulated else entry.name
    return [name, entry.sheet.product]


def _extent(uncertainty: Uncertainty) -> str:
    if uncertainty.expanded is None:
        return "not stated"
    return {"": "complete", "at least": "a lower limit"}.get(uncertainty.limit, uncertainty.limit)


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    # XML cannot hold these two, nor the control characters.
    cell = sheet.cell(row, column, printable(value).replace("\ufffe", "").replace("\uffff", ""))
    cell.data_type = "s"
    return cell


def _fill(
    sheet: Any, above: Sequence[str], columns: Sequence[_Column], rows: Sequence[Sequence[Any]]
) -> None:
    """`above` are the lines over the table, of which the first is its title."""
    from openpyxl.styles import Alignment, Font, PatternFill

    for row, line in enumerate(above, 1):
        _put(sheet, row, 1, line)
    sheet["A1"].font = Font(name="Calibri", bold=True, size=14)
    top = len(above) + 2
    for place, column in enumerate(columns, 1):
        side = "left" if column.number_format == "General" else "right"
        alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
        heading = _put(sheet, top, place, column.heading)
        heading.font = Font(name="Calibri", bold=True, size=11)
        heading.fill = PatternFill("solid", fgColor="E8EEF3")
        heading.alignment = alignment
        sheet.column_dimensions[heading.column_letter].width = column.width
        for row, values in enumerate(rows, top + 1):
            cell = _put(sheet, row, place, values[place - 1])
            cell.number_format, cell.alignment = column.number_format, alignment
    sheet.freeze_panes = f"B{top + 1}"
    sheet.auto_filter.ref = f"A{top}:{heading.column_letter}{top + len(rows)}"
    sheet.print_title_rows = f"{top}:{top}"
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.oddFooter.right.text = "Page &P of &N"


def _headline(entry: Entry, label: str) -> float | str:
    row = column_row(entry, label)
    if row is None or row.value is None:
        return DASH
    return float(row.value) if row.is_usable else row.headline


def _overview(sheet: Any, delivery: Delivery) -> None:
    labels = headline_labels(delivery.entries)
    columns = [
        *_WHICH,
        _Column("Maker", 24),
        _Column("Kind"),
        _Column("Thickness (mm)", 11, "0.0#"),
    ]
    columns += [*(_Column(label, 15, "0.0%") for label in labels), *_JUDGED]
    rows = []
    for entry in delivery.entries:
        facts = [entry.sheet.maker, KIND_NAMES[entry.sheet.kind], entry.sheet.thickness_mm]
        headlines = [_headline(entry, label) for label in labels]
        judged = [entry.sheet.verdict.capitalize(), " ".join([*entry.doubts, *entry.notes])]
        rows.append([*_which(entry), *facts, *headlines, *judged])
    above = [
        delivery.title,
        delivery.letterhead.lab_name,
        delivery.date.isoformat(),
        delivery.verdict_in_words,
        f"Solar and visible figures are to {delivery.standard}. Emissivity is hemispherical. "
        "The sheet Figures gives each one's method, and the reason for each dash.",
    ]
    if delivery.other_files:
        above.append(f"Files that gave no sample: {', '.join(delivery.other_files)}")
    _fill(sheet, [line for line in above if line], columns, rows)


def _figures(sheet: Any, delivery: Delivery) -> None:
    columns = [*_WHICH, _Column("Figure", 36), _Column("Value", 10, "0.00%")]
    columns += [_Column(_UNCERTAINTY, 13, "0.000%"), _Column("The uncertainty is")]
    columns += [*_JUDGED, _Column("Method", 80)]
    rows = []
    for entry in delivery.entries:
        for row in entry.figures:
            found: list[Any] = [DASH, None, None, None]
            if row.value is not None:
                extent = _extent(row.uncertainty)
                found = [row.value, row.uncertainty.expanded, extent, row.verdict.capitalize()]
            rows.append([*_which(entry), row.label, *found, row.remark, row.method])
    _fill(sheet, ["Figures"], columns, rows)


def _colours(sheet: Any, delivery: Delivery) -> None:
    from openpyxl.styles import PatternFill

    axes = ("L*", "a*", "b*")
    columns = [*_WHICH, _Column("Colour", 24), _Column("Swatch", 10)]
    columns += [_Column(axis, 8, "0.00") for axis in axes]
    columns += [_Column(f"{_UNCERTAINTY} of {axis}", 13, "0.00") for axis in axes]
    columns += [_Column("The uncertainty is"), *_JUDGED, _Column("Method", 58)]
    rows, swatches = [], []
    for entry in delivery.entries:
        for row in entry.colours:
            colour = row.colour
            found: list[Any] = [DASH] * 3 + [None] * 5
            if colour.lab is not None:
                found = [*colour.lab, *(row.expanded or (None, None, None))]
                found += [_extent(row.uncertainty), row.verdict.capitalize()]
            rows.append([*_which(entry), colour.label, None, *found, row.remark, colour.method])
            swatches.append(colour.swatch if row.verdict != "unreliable" else None)
    _fill(sheet, ["Colour"], columns, rows)
    for place, swatch in enumerate(swatches, sheet.max_row - len(rows) + 1):
        if swatch:
            sheet[f"D{place}"].fill = PatternFill("solid", fgColor=swatch.removeprefix("#"))


def _add_logo(sheet: Any, logo: bytes) -> None:
    from openpyxl.drawing.image import Image

    image = Image(io.BytesIO(logo))
    scale = min(_LOGO_HEIGHT_PX / image.height, 4 * _LOGO_HEIGHT_PX / image.width)
    image.width, image.height = scale * image.width, scale * image.height
    sheet.add_image(image, "F1")


def workbook_bytes(delivery: Delivery) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.properties.creator = "labkit"
    overview = book.active
    overview.title = "Overview"
    _overview(overview, delivery)
    _figures(book.create_sheet("Figures"), delivery)
    _colours(book.create_sheet("Colour"), delivery)
    # A workbook cannot hold an SVG.
    if delivery.letterhead.logo_type in ("image/png", "image/jpeg"):
        _add_logo(overview, delivery.letterhead.logo)
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()
