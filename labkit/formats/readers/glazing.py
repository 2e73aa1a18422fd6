"""Glazing data from LBNL: the Optics text format and the IGSDB's JSON."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.text_table import text_table
from labkit.formats.traces import RawTrace
from labkit.notices import Notice
from labkit.spectrum import FloatArray, Sample

# The traces of an Optics file, by how many columns follow the wavelength.
_LAYOUTS = {
    3: ("T", "Rf", "Rb"),
    4: ("Tf", "Tb", "Rf", "Rb"),
    8: tuple(f"{trace}_n-{part}" for trace in ("Tf", "Tb", "Rf", "Rb") for part in ("dir", "dif")),
}
_IGSDB_TRACES = ("T", "Tf", "Tb", "Rf", "Rb")
_OPTICS_FIELD = re.compile(r'^\s*"?\{\s*(?:units,|thickness\s*\})', re.IGNORECASE | re.MULTILINE)
_PLIED_TYPES = ("laminate", "applied film", "interlayer", "film", "embedded coating")
_MM_PER_INCH = 25.4


@dataclass(frozen=True, kw_only=True)
class _Product:
    """What all the traces of one file share."""

    wavelength: FloatArray
    wavelength_unit: str
    sample: Sample
    metadata: dict[str, Any]
    notices: list[Notice]

    def trace(self, name: str, fractions: FloatArray) -> RawTrace:
        label = labels.value_label(name)
        return RawTrace(
            name=name,
            x=self.wavelength,
            y=fractions,
            x_unit=self.wavelength_unit,
            y_unit="fraction",
            quantity=label.quantity,
            geometry=label.geometry,
            sample=self.sample,
            metadata=self.metadata,
            warnings=list(self.notices),
        )


def _sample(
    source: SourceFile, thickness_mm: float | None, coated_side: Any, notices: list[Notice]
) -> Sample:
    if thickness_mm is not None and not 0 < thickness_mm < np.inf:
        thickness_mm = None
    side = str(coated_side or "").strip().lower()
    if side in ("front", "back", "both", "neither"):
        return Sample(thickness_mm=thickness_mm, coated_side=side)
    if side not in ("", "n/a", "na", "none"):
        text = (
            f"{source.path}: the coated side '{coated_side}' is not understood; see --coated-side."
        )
        notices.append(Notice("coated-side-not-understood", text))
    return Sample(thickness_mm=thickness_mm)


def is_optics_text(source: SourceFile) -> bool:
    """Whether the file has the Optics format's field for the units or the thickness."""
    return _OPTICS_FIELD.search(source.text[:4000]) is not None


def _optics_header(lines: list[str]) -> dict[str, str]:
    """Fields come as '{ Key } value' or as '{ Key: value }'."""
    fields = {}
    for line in lines:
        field = re.match(r'\s*"?\{(.*?)\}(.*)', line)
        if field is None:
            continue
        key, _, value = field[1].partition(":")
        if key.strip():
            fields[key.strip().lower()] = (value + field[2]).strip().strip('",;\t ')
    return fields


def read_optics_text(source: SourceFile) -> list[RawTrace]:
    """The T and R traces of an Optics file, with the product's thickness and coated side."""
    lines = source.text.split("\n")
    fields = _optics_header(lines)
    # The fields are blanked, not removed, so that an error names the right line.
    data_lines = ["" if line.lstrip(' \t"').startswith("{") else line for line in lines]
    table = text_table(source, data_lines)
    axis, *columns = table.columns
    names = _LAYOUTS.get(len(columns))
    if names is None:
        raise source.error(
            f"it has {len(columns) + 1} columns, but a glazing file has 4, 5 or 9. Export it again."
        )

    notices = list(table.warnings)
    units = next((value for key, value in fields.items() if key.startswith("units")), "")
    thickness = fields.get("thickness", "")
    thickness_mm = to_number(thickness) if is_number(thickness) else None
    if thickness_mm is not None and units.upper().startswith("IP"):
        thickness_mm *= _MM_PER_INCH
        text = f"{source.path} is in IP units, so its thickness is read as inches."
        notices.append(Notice("thickness-in-inches", text))
    if fields.get("type", "").lower() in _PLIED_TYPES:
        text = f"{source.path} is of type '{fields['type']}', not a single pane."
        notices.append(Notice("not-single-pane", text))
    product = _Product(
        wavelength=axis.values,
        wavelength_unit=labels.x_unit(units) or "wavelength",
        sample=_sample(source, thickness_mm, fields.get("coated side"), notices),
        metadata={key: value for key, value in fields.items() if value},
        notices=notices,
    )
    return [product.trace(name, column.values) for name, column in zip(names, columns, strict=True)]


def is_igsdb(source: SourceFile) -> bool:
    """Whether the file is JSON with the IGSDB's key for spectra."""
    return source.text.lstrip().startswith("{") and '"spectral_data"' in source.text


def load_json(source: SourceFile) -> Any:
    """The file's JSON document. A broken one is refused, with its line."""
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(
            f"the JSON is broken ({error.msg}). Download or export it again.", error.lineno
        ) from None


def _igsdb_rows(source: SourceFile, record: Any) -> list[dict[str, Any]]:
    """One row for each wavelength, with its keys in lower case."""
    rows = record.get("spectral_data")
    if isinstance(rows, dict):
        rows = rows.get("spectral_data")
    if not rows:
        raise source.error(
            "this IGSDB record holds no spectral data. Download the product's full record."
        )
    return [{key.lower(): value for key, value in row.items()} for row in rows]


def read_igsdb(source: SourceFile) -> list[RawTrace]:
    """The T and R traces of an IGSDB record, with the product's thickness and coated side."""
    record = load_json(source)
    rows = _igsdb_rows(source, record)

    def column(key: str) -> FloatArray:
        return np.array([row.get(key) for row in rows], dtype=float)

    measured = record.get("measured_data") or {}
    notices = []
    if measured.get("is_specular") is False:
        text = f"{source.path} is a diffusing product; n,k and fits assume a specular one."
        notices.append(Notice("diffusing-product", text))
    subtype = str(record.get("subtype") or "").replace("_", " ").replace("-", " ")
    if subtype.lower() in _PLIED_TYPES:
        text = f"{source.path} is of type '{subtype}', not a single pane."
        notices.append(Notice("not-single-pane", text))
    wavelength = column("wavelength")
    thickness_mm = float(measured["thickness"]) if measured.get("thickness") else None
    facts = (record | measured).items()
    product = _Product(
        wavelength=wavelength,
        # The format is in µm, but numbers as large as these cannot be.
        wavelength_unit="wavelength" if (wavelength >= 100).all() else "um",
        sample=_sample(source, thickness_mm, record.get("coated_side"), notices),
        metadata={key: value for key, value in facts if isinstance(value, str | int | float)},
        notices=notices,
    )
    present = [name for name in _IGSDB_TRACES if any(name.lower() in row for row in rows)]
    return [product.trace(name, column(name.lower())) for name in present]
