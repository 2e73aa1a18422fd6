"""Ocean Optics text, from OceanView or SpectraSuite."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import Axes, head, iso_time, known, two_columns
from labkit.formats.traces import RawTrace, with_notices
from labkit.formats.units import LARGEST_FRACTION
from labkit.notices import Notice

_BEGIN = re.compile(r">>+ *Begin .*Data *<<+")
_VIEWS = {"reflection": "reflectance", "transmission": "transmittance", "absorbance": "absorbance"}


def is_ocean(source: SourceFile) -> bool:
    """Whether the file has Ocean's line '>>>>>Begin Spectral Data<<<<<'."""
    return _BEGIN.search(head(source)) is not None


def read(source: SourceFile) -> list[RawTrace]:
    """The file's one trace."""
    lines = source.text.lstrip().split("\n")
    start = next(at for at, line in enumerate(lines) if _BEGIN.search(line)) + 1
    fields = {}
    for line in lines[:start]:
        key, _, value = line.partition(":")
        fields[key.strip().lower()] = value.strip()
    if not fields.get("xaxis mode", "wavelengths").lower().startswith("wavelength"):
        raise source.error(
            f"its axis is in {fields['xaxis mode']}. Save it with the axis in wavelengths."
        )

    count = next((value for key, value in fields.items() if key.startswith("number of pixels")), "")
    date_words = fields.get("date", "").split()  # Weekday, month, day, time, zone and year.
    metadata = known(
        instrument=f"Ocean {fields.get('spectrometer') or fields.get('spectrometers', '')}",
        measured_at=iso_time(" ".join(date_words[1:4] + date_words[-1:]), "%b %d %H:%M:%S %Y"),
        title=lines[0][:200],
    )
    trace = two_columns(source, lines, start, axes=Axes("nm"), metadata=metadata, count=count)
    return [_with_unit(source, trace, first_line=lines[0])]


def _with_unit(source: SourceFile, trace: RawTrace, first_line: str) -> RawTrace:
    """The header names no unit. Its first line names the view, and R and T views are in percent."""
    views = [quantity for word, quantity in _VIEWS.items() if word in first_line.lower()]
    if len(views) != 1:
        return replace(trace, percent_nearby=True)
    quantity = views[0]
    if quantity == "absorbance":
        unit = reading = "absorbance"
    elif np.nanmax(trace.y) > LARGEST_FRACTION:
        unit = "percent"
        reading = f"{quantity} in percent"
    else:
        return replace(trace, quantity=quantity, percent_nearby=True)
    text = f"{source.path} names no unit; going by its first line it is read as {reading}."
    notice = Notice("y-unit-from-title", text)
    return with_notices(replace(trace, quantity=quantity, y_unit=unit), [notice])
