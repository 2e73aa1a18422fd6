"""Glazing data from LBNL: the Optics text format and the IGSDB's JSON."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace
from labkit.spectrum import FloatArray, Sample

_LAYOUTS = {
    3: ("T", "Rf", "Rb"),
    4: ("Tf", "Tb", "Rf", "Rb"),
    8: tuple(f"{trace}_n-{part}" for trace in ("Tf", "Tb", "Rf", "Rb") for part in ("dir", "dif")),
}
_MM_PER_INCH = 25.4


def _sample(
    source: SourceFile, thickness_mm: float | None, coated_side: Any, warnings: list[str]
) -> Sample:
    side = str(coated_side or "").strip().lower()
    if side not in ("front", "back", "both", "neither"):
        if side not in ("", "n/a", "na", "none"):
            warnings.append(
                f"{source.path}: the coated side '{coated_side}' is not understood; see --coated-side."
            )
        side = ""
    has_thickness = thickness_mm is not None and 0 < thickness_mm < np.inf
    return Sample(thickness_mm=thickness_mm if has_thickness else None, coated_side=side or None)


def _trace(name: str, x: FloatArray, y: FloatArray, **details: Any) -> RawTrace:
    label = labels.value_label(name)
    return RawTrace(
        name=name,
        x=x,
        y=y,
        y_unit="fraction",
        quantity=label.quantity,
        geometry=label.geometry,
        **details,
    )


def is_optics_text(source: SourceFile) -> bool:
    return (
        re.search(
            r'^\s*"?\{\s*(?:units,|thickness\s*\})',
            source.text[:4000],
            re.IGNORECASE | re.MULTILINE,
        )
        is not None
    )


def _optics_header(lines: list[str]) -> dict[str, str]:
    """Fields come as '{ Key } value' or as '{ Key: value }'."""
    fields = {}
    for line in lines:
        if match := re.match(r'\s*"?\{(.*?)\}(.*)', line):
            key, _, value = match[1].partition(":")
            if key.strip():
                fields[key.strip().lower()] = (value + match[2]).strip().strip('",;\t ')
    return fields


def read_optics_text(source: SourceFile) -> list[RawTrace]:
    lines = source.text.split("\n")
    fields = _optics_header(lines)
    table = text_table(
        source, ["" if line.lstrip(' \t"').startswith("{") else line for line in lines]
    )
    axis, *columns = table.columns
    names = _LAYOUTS.get(len(columns))
    if names is None:
        raise source.error(
            f"it has {len(columns) + 1} columns, but a glazing file has 4, 5 or 9. Export it again."
        )
    units = next((value for key, value in fields.items() if key.startswith("units")), "")
    stated = fields.get("thickness", "")
    thickness_mm = to_number(stated) if is_number(stated) else None
    warnings = list(table.warnings)
    if thickness_mm is not None and units.upper().startswith("IP"):
        thickness_mm *= _MM_PER_INCH
        warnings.append(f"{source.path} is in IP units, so its thickness is read as inches.")
    if fields.get("type", "").lower() in ("laminate", "applied film"):
        warnings.append(f"{source.path} is of type '{fields['type']}', not a single pane.")
    details = {
        "x_unit": labels.x_unit(units) or "wavelength",
        "sample": _sample(source, thickness_mm, fields.get("coated side"), warnings),
        "metadata": {key: value for key, value in fields.items() if value},
        "warnings": warnings,
    }
    return [
        _trace(name, axis.values, each.values, **details)
        for name, each in zip(names, columns, strict=True)
    ]


def is_igsdb(source: SourceFile) -> bool:
    return source.text.lstrip().startswith("{") and '"spectral_data"' in source.text


def load_json(source: SourceFile) -> Any:
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(
            f"the JSON is broken ({error.msg}). Download or export it again.", error.lineno
        ) from None


def read_igsdb(source: SourceFile) -> list[RawTrace]:
    record = load_json(source)
    rows = record.get("spectral_data")
    rows = rows.get("spectral_data") if isinstance(rows, dict) else rows
    if not rows:
        raise source.error(
            "this IGSDB record holds no spectral data. Download the product's full record."
        )
    rows = [{key.lower(): value for key, value in row.items()} for row in rows]
    measured = record.get("measured_data") or {}
    thickness = measured.get("thickness")
    warnings: list[str] = []
    if measured.get("is_specular") is False:
        warnings.append(
            f"{source.path} is a diffusing product; n,k and fits assume a specular one."
        )

    def column(key: str) -> FloatArray:
        return np.array([row.get(key) for row in rows], dtype=float)

    details = {
        "x_unit": "um" if not (column("wavelength") >= 100).all() else "wavelength",
        "sample": _sample(
            source, float(thickness) if thickness else None, record.get("coated_side"), warnings
        ),
        "metadata": {
            key: value
            for key, value in (record | measured).items()
            if isinstance(value, str | int | float)
        },
        "warnings": warnings,
    }
    present = [
        name for name in ("T", "Tf", "Tb", "Rf", "Rb") if any(name.lower() in row for row in rows)
    ]
    return [_trace(name, column("wavelength"), column(name.lower()), **details) for name in present]
