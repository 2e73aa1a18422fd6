"""Ocean Optics text, from OceanView, SpectraSuite or a Jaz, and the counts that Ocean saves."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import Axes, head, iso_time, known, two_columns
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace, with_notices
from labkit.formats.units import LARGEST_FRACTION
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_BEGIN = re.compile(r">>+ *(?:Begin|Comienza) .*Data *<<+")
# A Jaz heads its columns wavelength, dark, reference, sample and processed.
_LETTERS = re.compile(r"W(?:\s+[DRSP])+")
# Smoothing takes the processed column a little off the ratio of the counts.
_RATIO_TOLERANCE = 0.05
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
    if start < len(lines) and _LETTERS.fullmatch(lines[start].strip()):
        declared = int(count) if count.isdecimal() else None
        trace = _from_lettered_columns(source, lines, start)
        return [replace(trace, metadata=metadata, declared_points=declared)]
    trace = two_columns(source, lines, start, axes=Axes("nm"), metadata=metadata, count=count)
    return [_with_unit(source, trace, first_line=lines[0])]


def _view(first_line: str) -> str | None:
    views = [quantity for word, quantity in _VIEWS.items() if word in first_line.lower()]
    return views[0] if len(views) == 1 else None


def _ratio(sample: FloatArray, dark: FloatArray, reference: FloatArray) -> FloatArray:
    """NaN where the reference is no brighter than the dark."""
    return np.where(reference > dark, (sample - dark) / (reference - dark), np.nan)


def from_counts(
    source: SourceFile, sample: RawTrace, dark: FloatArray, reference: FloatArray
) -> RawTrace:
    """(sample − dark)/(reference − dark), or its absorbance if the `sample` is labelled so."""
    ratio = _ratio(sample.y, dark, reference)
    text = (
        f"{source.path} holds the counts of a sample, a dark and a reference; "
        "it is read as (sample − dark)/(reference − dark)."
    )
    if sample.quantity == "absorbance":
        trace = replace(sample, y=-np.log10(ratio), y_unit="absorbance")
    else:
        trace = replace(sample, y=ratio, y_unit="fraction")
    notices = [Notice("ratio-from-counts", text)]
    # Unlit pixels are left out with a notice of their own, and are no sign of a cut.
    if sample.declared_points == len(sample.y):
        trace = replace(trace, declared_points=None)
    return with_notices(trace, notices)


def _from_lettered_columns(source: SourceFile, lines: list[str], heading: int) -> RawTrace:
    """The processed column. It names no unit, so the counts beside it must show what it is."""
    letters = lines[heading].split()
    table = text_table(source, lines[heading + 1 :], first_line=heading + 2)
    if len(table.columns) != len(letters) or not {"S", "P"}.intersection(letters):
        raise source.error(
            f"its {len(table.columns)} columns do not fit their heading. Export it again."
        )
    columns = {letter: column.values for letter, column in zip(letters, table.columns, strict=True)}
    values = columns["P"] if "P" in columns else columns["S"]
    trace = RawTrace(name="", x=columns["W"], y=values, x_unit="nm", y_unit="raw")
    trace = with_notices(trace, table.warnings)
    if not {"R", "S", "P"} <= columns.keys():
        return trace

    dark = columns.get("D", np.zeros_like(values))
    ratio = _ratio(columns["S"], dark, columns["R"])
    view = _view(lines[0])
    quantity = None if view == "absorbance" else view
    if _agree(values, 100 * ratio):
        trace = replace(trace, y_unit="percent", quantity=quantity)
    elif _agree(values, -np.log10(ratio)):
        trace = replace(trace, y_unit="absorbance", quantity="absorbance")
    text = f"{source.path}: its column P is read, and the counts beside it are left out."
    return with_notices(trace, [Notice("other-data-left-out", text)])


def _agree(processed: FloatArray, expected: FloatArray) -> bool:
    both = np.isfinite(processed) & np.isfinite(expected)
    if not both.any():
        return False
    difference = np.median(np.abs(processed - expected)[both])
    return bool(difference <= _RATIO_TOLERANCE * np.median(np.abs(expected[both])))


def _with_unit(source: SourceFile, trace: RawTrace, first_line: str) -> RawTrace:
    """The header names no unit. Its first line names the view, and R and T views are in percent."""
    quantity = _view(first_line)
    if quantity is None:
        return replace(trace, percent_nearby=True)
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
