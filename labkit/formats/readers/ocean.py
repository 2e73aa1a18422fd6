"""Ocean Optics text, from OceanView or SpectraSuite."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import head, iso_time, known, two_columns
from labkit.formats.traces import RawTrace

_BEGIN = re.compile(r">>+ *Begin .*Data *<<+")
_MODES = {"reflection": "reflectance", "transmission": "transmittance", "absorbance": "absorbance"}


def is_ocean(source: SourceFile) -> bool:
    return _BEGIN.search(head(source)) is not None


def read(source: SourceFile) -> list[RawTrace]:
    lines = source.text.lstrip().split("\n")
    start = next(at for at, line in enumerate(lines) if _BEGIN.search(line)) + 1
    fields = {
        key.strip().lower(): value.strip()
        for key, _, value in (line.partition(":") for line in lines[:start])
    }
    if not fields.get("xaxis mode", "wavelengths").lower().startswith("wavelength"):
        raise source.error(
            f"its axis is in {fields['xaxis mode']}. Save it with the axis in wavelengths."
        )
    count = next((value for key, value in fields.items() if key.startswith("number of pixels")), "")
    date = fields.get("date", "").split()
    metadata = known(
        instrument=f"Ocean {fields.get('spectrometer') or fields.get('spectrometers', '')}",
        measured_at=iso_time(" ".join(date[1:4] + date[-1:]), "%b %d %H:%M:%S %Y"),
        title=lines[0][:200],
    )
    trace = two_columns(
        source,
        lines,
        start,
        x_unit="nm",
        metadata=metadata,
        declared_points=int(count) if count.isdecimal() else None,
    )
    # The header names no unit. Its first line names the view that was saved, and those views are in percent.
    modes = [quantity for word, quantity in _MODES.items() if word in lines[0].lower()]
    if len(modes) != 1:
        return [replace(trace, percent_nearby=True)]
    if modes[0] != "absorbance" and not np.nanmax(trace.y) > 1.1:
        return [replace(trace, quantity=modes[0], percent_nearby=True)]
    unit = "absorbance" if modes[0] == "absorbance" else "percent"
    trace.warnings.append(
        f"{source.path} names no unit; going by its first line it is read as {modes[0]}"
        + " in percent" * (unit == "percent")
        + "."
    )
    return [replace(trace, quantity=modes[0], y_unit=unit)]
