"""What the instrument makers' formats have in common."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace


def head(source: SourceFile) -> str:
    """Enough of the text to recognise a format by."""
    return source.text[:4000].lstrip()


def axes_of(source: SourceFile, x_label: str, y_label: str) -> dict[str, Any]:
    """The RawTrace fields that a vendor's two unit strings settle. An ordinate that is not known is a raw signal."""
    x_unit = labels.x_unit(x_label) or labels.x_axis(x_label)
    if x_label.strip() and x_unit is None:
        raise source.error(
            f"its axis is in '{x_label.strip()[:30]}', not a wavelength. Export a wavelength scan."
        )
    label = labels.value_label("absorbance" if y_label.strip().lower() == "a" else y_label)
    unit = label.unit or ("raw" if y_label.strip() and label.quantity is None else None)
    return {
        "x_unit": x_unit,
        "y_unit": unit,
        "quantity": None if unit == "raw" else label.quantity,
        "geometry": label.geometry,
    }


def two_columns(
    source: SourceFile, lines: Sequence[str], start: int, end: int | None = None, **facts: Any
) -> RawTrace:
    """The trace in `lines[start:end]`, with any delimiter and decimal mark."""
    table = text_table(source, lines[start:end], first_line=start + 1)
    if len(table.columns) != 2:
        raise source.error(
            f"its data have {len(table.columns)} columns, where this format has 2. Export it again."
        )
    facts["warnings"] = [*facts.get("warnings", ()), *table.warnings]
    return RawTrace(name="", x=table.columns[0].values, y=table.columns[1].values, **facts)


def iso_time(text: str, *layouts: str) -> str | None:
    for layout in layouts:
        with suppress(ValueError):
            return datetime.strptime(" ".join(text.split()), layout).isoformat()
    return None


def known(**facts: Any) -> dict[str, Any]:
    """Metadata without the empty entries."""
    stripped = {
        key: value.strip() if isinstance(value, str) else value for key, value in facts.items()
    }
    return {key: value for key, value in stripped.items() if value not in (None, "", [])}
