"""Agilent Cary CSV: a row of names, pairs of columns of any lengths, then a trailer for each."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known
from labkit.formats.tabular.axis import axis_columns
from labkit.formats.tabular.cells import to_number
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import number_table
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import Geometry

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
# A name with an empty cell after it, over a row that opens with the axis's label.
_TOP_ROWS = re.compile(
    r"[^\n]*?[^\n,;\t](?P<delimiter>[,;\t])(?P=delimiter)[^\n]*\n"
    r'(?P<header>"?Wave(?:length \(nm\)|number \(cm-1\))"?(?P=delimiter).*)'
)
_ORDINATE = re.compile(r"(?:Absolute )?%[TR]\w?|Abs|Absorptivity|F\(R\)|Log.*", re.IGNORECASE)
# Slashed dates follow the PC's locale, so only those that cannot be misread become a time.
_DATE_LAYOUTS = ("%d-%b-%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S")
_POLARISATION_AT_DEG = {0: "s", 45: "unpolarised", 90: "p"}
_ON_BEAM_WITHIN_DEG = 3


def is_cary(source: SourceFile) -> bool:
    """Whether the file opens with Cary's row of names and its row of labels."""
    top = _TOP_ROWS.match(head(source))
    if top is None:
        return False
    # Every trace has an axis of its own. A plain table under a title looks alike, but has only one.
    header = [label.strip('" ') for label in top["header"].split(top["delimiter"])[:8]]
    filled = [label for label in header if label]
    if len(filled) <= 2 and not _ORDINATE.fullmatch(filled[-1]):
        return False
    is_in_pairs = header[: len(filled)] == filled
    return is_in_pairs and all("wave" in label.lower() for label in filled[::2])


def read(source: SourceFile) -> list[RawTrace]:
    """Every trace in the file, with the instrument's settings and angles from its trailer."""
    lines = source.text.lstrip("\n").split("\n")
    starts = [at for at, line in enumerate(lines) if "Collection Time" in line[:20]]
    # A trailer gives the trace's name on the two lines before its time.
    data_end = max(starts[0] - 2, 2) if starts else len(lines)
    table = number_table(text_grid(source, lines[:data_end]))
    trailers = ["\n".join(lines[start:stop]) for start, stop in pairwise([*starts, len(lines)])]

    # Trailers are matched by order, which holds only if every pair of columns has one.
    pairs = sum(bool(label) for label in table.header) // 2
    has_all_trailers = len(trailers) == pairs
    notices = list(table.warnings)
    if not has_all_trailers and "[SampleAngle]" in "".join(trailers):
        text = f"{source.path}: its trailer is incomplete, so no angles are read from it."
        notices.append(Notice("cary-trailer-incomplete", text))

    names = table.grid.rows[0]
    by_position = {column.position: column for column in table.columns}
    traces = []
    for axis in axis_columns(table):
        column = by_position.get(axis.position + 1)
        if column is None:
            continue
        metadata = _metadata(trailers[axis.position // 2] if has_all_trailers else "")
        axes = axes_of(source, axis.label, column.label)
        if "sample_angle_deg" in metadata:
            axes = replace(axes, geometry=_uma_geometry(metadata))
        name = names[axis.position] if axis.position < len(names) else ""
        trace = axes.trace(axis.values, column.values, name=name, metadata=metadata)
        traces.append(with_notices(trace, notices))
    return traces


def _last(pattern: str, trailer: str) -> str | None:
    """The method log lists each change of a setting, so the last entry is the one in force."""
    found = re.findall(pattern, trailer, re.MULTILINE | re.IGNORECASE)
    return found[-1].strip(' ",;\t') if found else None


def _angle_deg(part: str, trailer: str) -> float | None:
    angle = _last(rf"^\W*\[{part}Angle\][ ,;\t\"]*?{_NUMBER}", trailer)
    return to_number(angle) if angle else None


def _metadata(trailer: str) -> dict[str, Any]:
    date = _last(r"^\W*Collection Time:(.*)", trailer)
    model = _last(r"Instrument  +(Cary.*)", trailer) or "Cary"
    change = _last(rf"^\W*Detector changeover(?: Changed:.*New:| \(nm\))\s*{_NUMBER}", trailer)
    detector_deg = _angle_deg("Detector", trailer)
    return known(
        instrument=f"Agilent {model}",
        date=date,
        measured_at=iso_time(date or "", *_DATE_LAYOUTS),
        accessory=None if detector_deg is None else "UMA",
        detector_change_nm=[to_number(change)] if change else None,
        sample_angle_deg=_angle_deg("Sample", trailer),
        detector_angle_deg=detector_deg,
        polarization_angle_deg=_angle_deg("Polarization", trailer),
    )


def trailer_facts(trailer: str) -> tuple[dict[str, Any], Geometry]:
    """The metadata and the geometry in one trace's trailer, which the binary files hold too."""
    metadata = _metadata(trailer)
    return metadata, _uma_geometry(metadata) if "sample_angle_deg" in metadata else Geometry()


def _signed_deg(angle_deg: float) -> float:
    """The same direction, between -180° and 180°."""
    return (angle_deg + 180) % 360 - 180


def _uma_geometry(metadata: dict[str, Any]) -> Geometry:
    """The UMA turns the sample through a full circle; past 90° the beam meets its back."""
    sample_deg = _signed_deg(metadata["sample_angle_deg"])
    detector_deg = metadata.get("detector_angle_deg", 180) % 360
    off_transmitted_deg = abs(detector_deg - 180)
    off_reflected_deg = abs(_signed_deg(detector_deg - 2 * sample_deg))
    is_on_beam = min(off_transmitted_deg, off_reflected_deg) < _ON_BEAM_WITHIN_DEG
    polarisation = None
    if "polarization_angle_deg" in metadata:
        polarisation = _POLARISATION_AT_DEG.get(metadata["polarization_angle_deg"] % 180)
    return Geometry(
        collection="specular" if is_on_beam else "diffuse",
        angle_deg=min(abs(sample_deg), 180 - abs(sample_deg)),
        polarisation=polarisation,
        side="back" if abs(sample_deg) > 90 else "front",
    )
