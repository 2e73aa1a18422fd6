"""JASCO Spectra Manager text: a header of keys and values, XYDATA, the numbers, then a footer."""

from __future__ import annotations

import re
from dataclasses import replace

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known, two_columns
from labkit.formats.traces import RawTrace

_ACCESSORY_KEY = re.compile("accessory( name)?|付属品名", re.IGNORECASE)


def is_jasco(source: SourceFile) -> bool:
    """Whether the file's header has JASCO's keys."""
    keys = ("TITLE", "XUNITS", "YUNITS")
    return all(re.search(rf"^{key}\b", head(source), re.MULTILINE) for key in keys)


def read(source: SourceFile) -> list[RawTrace]:
    """The file's one trace."""
    lines = source.text.split("\n")
    start = next((at + 1 for at, line in enumerate(lines) if line.startswith("XYDATA")), None)
    if start is None:
        raise source.error(
            "its header ends before the data begin, so it is cut short. Export it again."
        )
    end = _footer_start(lines, start)
    fields = _fields([*lines[:start], *lines[end:]])

    axes = axes_of(source, fields.get("XUNITS", ""), fields.get("YUNITS", ""))
    if axes.quantity in ("transmittance", "reflectance"):
        axes = replace(axes, y_unit="percent")  # JASCO writes the plain words over percent.
    stamp = f"{fields.get('DATE')} {fields.get('TIME')}"
    accessories = [value for key, value in fields.items() if _ACCESSORY_KEY.fullmatch(key)]
    metadata = known(
        instrument=fields.get("SPECTROMETER/DATA SYSTEM") or "JASCO",
        title=fields.get("TITLE"),
        measured_at=iso_time(stamp, "%y/%m/%d %H:%M:%S", "%Y/%m/%d %H:%M:%S"),
        accessory=accessories[0] if accessories else None,
    )
    count = fields.get("NPOINTS", "")
    return [two_columns(source, lines, start, end, axes=axes, metadata=metadata, count=count)]


def _footer_start(lines: list[str], data_start: int) -> int:
    """The footer's sections are headed [like this], in the PC's language."""
    for place in range(data_start, len(lines)):
        if lines[place].lstrip('"').startswith(("[", "#")):
            return place
    return len(lines)


def _fields(lines: list[str]) -> dict[str, str]:
    fields = {}
    for line in lines:
        key, *rest = re.split(r"[\t,;]", line, maxsplit=1)
        if rest:
            fields[key.strip()] = rest[0].strip('\t,;" ')
    return fields
