"""Agilent Cary CSV: a row of names, pairs of columns of any lengths, then a trailer for each trace."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from labkit.formats.files import SourceFile
from labkit.formats.readers.plain import axis_columns
from labkit.formats.readers.vendor import axes_of, head, iso_time, known
from labkit.formats.tabular.cells import to_number
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import number_table
from labkit.formats.traces import RawTrace
from labkit.spectrum import Geometry

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"


def is_cary(source: SourceFile) -> bool:
    pattern = r'[^\n]*?[^\n,;\t]([,;\t])\1[^\n]*\n("?Wave(?:length \(nm\)|number \(cm-1\))"?\1.*)'
    if not (found := re.match(pattern, head(source))):
        return False
    # Every trace has an axis of its own. A title over a plain table's columns looks alike, but has only one.
    axes = found[2].split(found[1])[:8:2]
    return all("wave" in each.lower() for each in axes if each.strip())


def _last(pattern: str, trailer: str) -> str | None:
    found = re.findall(pattern, trailer, re.MULTILINE | re.IGNORECASE)
    return found[-1].strip(' ",;\t') if found else None


def _metadata(trailer: str) -> dict[str, Any]:
    date = _last(r"^\W*Collection Time:(.*)", trailer)
    # The method log lists each change of a setting, so the last entry is the one in force.
    change = _last(rf"^\W*Detector changeover(?: Changed:.*New:| \(nm\))\s*{_NUMBER}", trailer)
    angles = {
        name: _last(rf"^\W*\[{name}Angle\][ ,;\t\"]*?{_NUMBER}", trailer)
        for name in ("Sample", "Detector", "Polarization")
    }
    return known(
        instrument=f"Agilent {_last(r'Instrument  +(Cary.*)', trailer) or 'Cary'}",
        date=date,
        # Slashed dates follow the PC's locale, so only those that cannot be misread become a time.
        measured_at=iso_time(
            date or "", "%d-%b-%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"
        ),
        accessory="UMA" if angles["Detector"] else None,
        detector_change_nm=[to_number(change)] if change else None,
        **{
            f"{name.lower()}_angle_deg": to_number(angle) for name, angle in angles.items() if angle
        },
    )


def _uma_geometry(metadata: dict[str, Any], plain: Geometry) -> Geometry:
    """The UMA turns the sample through a full circle; past 90° the beam meets its back."""
    if "sample_angle_deg" not in metadata:
        return plain
    signed_deg = (metadata["sample_angle_deg"] + 180) % 360 - 180
    detector_deg = metadata.get("detector_angle_deg", 180) % 360
    on_beam = (
        min(abs(detector_deg - 180), abs((detector_deg - 2 * signed_deg + 180) % 360 - 180)) < 3
    )
    polariser_deg = metadata.get("polarization_angle_deg")
    return Geometry(
        collection="specular" if on_beam else "diffuse",
        angle_deg=min(abs(signed_deg), 180 - abs(signed_deg)),
        polarisation=None
        if polariser_deg is None
        else {0: "s", 45: "unpolarised", 90: "p"}.get(polariser_deg % 180),
        side="back" if abs(signed_deg) > 90 else "front",
    )


def read(source: SourceFile) -> list[RawTrace]:
    lines = source.text.lstrip("\n").split("\n")
    starts = [at for at, line in enumerate(lines) if "Collection Time" in line[:20]]
    end = max(starts[0] - 2, 2) if starts else len(lines)
    table = number_table(text_grid(source, lines[:end]))
    trailers = [
        "\n".join(lines[start:stop])
        for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False)
    ]
    axes, names = axis_columns(table), table.grid.rows[0]
    by_position = {column.position: column for column in table.columns}
    # Trailers are matched by order, which holds only if every pair of columns has one.
    pairs = sum(bool(label) for label in table.header) // 2
    warnings = list(table.warnings)
    if len(trailers) != pairs and "[SampleAngle]" in "".join(trailers):
        warnings.append(f"{source.path}: its trailer is incomplete, so no angles are read from it.")
    traces = []
    for axis in axes:
        if (values := by_position.get(axis.position + 1)) is None:
            continue
        metadata = _metadata(trailers[axis.position // 2] if len(trailers) == pairs else "")
        name = names[axis.position] if axis.position < len(names) else ""
        trace = RawTrace(
            name=name,
            x=axis.values,
            y=values.values,
            metadata=metadata,
            warnings=warnings,
            **axes_of(source, axis.label, values.label),
        )
        traces.append(replace(trace, geometry=_uma_geometry(metadata, trace.geometry)))
    return traces
