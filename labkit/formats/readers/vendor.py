"""What the instrument makers' formats have in common."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace, with_notices
from labkit.spectrum import FloatArray, Geometry


@dataclass(frozen=True)
class Axes:
    """What a maker's header says of a trace's two axes. The fields are those of RawTrace."""

    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    geometry: Geometry = field(default_factory=Geometry)

    def trace(
        self,
        x: FloatArray,
        y: FloatArray,
        *,
        metadata: dict[str, Any],
        name: str = "",
        declared_points: int | None = None,
    ) -> RawTrace:
        """A trace on these axes. The arguments are RawTrace's other fields."""
        return RawTrace(
            name=name,
            x=x,
            y=y,
            x_unit=self.x_unit,
            y_unit=self.y_unit,
            quantity=self.quantity,
            geometry=self.geometry,
            metadata=metadata,
            declared_points=declared_points,
        )


def head(source: SourceFile) -> str:
    """Enough of the text to recognise a format by."""
    return source.text[:4000].lstrip()


def axes_of(source: SourceFile, x_label: str, y_label: str) -> Axes:
    """What a maker's two unit strings settle. An ordinate that is not known is a raw signal."""
    x_unit = labels.x_unit(x_label) or labels.x_axis(x_label)
    if x_label.strip() and x_unit is None:
        raise source.error(
            f"its axis is in '{x_label.strip()[:30]}', not a wavelength. Export a wavelength scan."
        )
    label = labels.value_label("absorbance" if y_label.strip().lower() == "a" else y_label)
    if label.unit is None and "absorptivity" in y_label.lower():
        return Axes(x_unit, "raw")  # A chemist's instrument means absorbance per concentration.
    is_unknown = bool(y_label.strip()) and label.unit is None and label.quantity is None
    return Axes(x_unit, "raw" if is_unknown else label.unit, label.quantity, label.geometry)


def two_columns(
    source: SourceFile,
    lines: Sequence[str],
    start: int,
    end: int | None = None,
    *,
    axes: Axes,
    metadata: dict[str, Any],
    count: str,
) -> RawTrace:
    """The trace in `lines[start:end]`, with any delimiter and decimal mark.

    `axes` and `metadata` come from the header, and `count` is its text for the number of points.
    """
    table = text_table(source, lines[start:end], first_line=start + 1)
    if len(table.columns) != 2:
        raise source.error(
            f"its data have {len(table.columns)} columns, where this format has 2. Export it again."
        )
    axis, column = table.columns
    declared = int(count) if count.isdecimal() else None
    trace = axes.trace(axis.values, column.values, metadata=metadata, declared_points=declared)
    return with_notices(trace, table.warnings)


def iso_time(text: str, *layouts: str) -> str | None:
    """A date and time in ISO 8601, if one of the `strptime` layouts fits the text."""
    for layout in layouts:
        with suppress(ValueError):
            return datetime.strptime(" ".join(text.split()), layout).isoformat()
    return None


def known(**facts: Any) -> dict[str, Any]:
    """Metadata with its texts stripped, and without the empty entries."""
    metadata = {}
    for key, value in facts.items():
        stripped = value.strip() if isinstance(value, str) else value
        if stripped not in (None, "", []):
            metadata[key] = stripped
    return metadata
