"""Spectra out, as CSV, xlsx or JSON, with their units and provenance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from labkit import _json
from labkit._version import __version__
from labkit.analysis.scatter import ScatterScan
from labkit.errors import InputError
from labkit.formats.files import PathLike, write_file
from labkit.formats.spreadsheets import csv_bytes, xlsx_bytes
from labkit.formats.traces import unique_names
from labkit.spectrum import Spectrum

__all__ = ["write_scatter", "write_spectra"]

FORMAT_VERSION = 1
MARK, TRACE_MARK = "# labkit export", "# trace"
UNITS = {
    "reflectance": "fraction",
    "transmittance": "fraction",
    "unknown": "fraction",
    "absorbance": "absorbance",
}
_LONGEST_LIST = 50


def value_heading(name: str, quantity: str, metadata: Mapping[str, Any]) -> str:
    """A heading that tells the unit to a person, and to any other program."""
    if metadata.get("raw_signal"):
        return f"{name} [raw signal]".strip()
    return (
        f"{name} [{quantity}]".strip()
        if quantity == "absorbance"
        else f"{name} [{'value' if quantity == 'unknown' else quantity} as fraction]".strip()
    )


def _brief(value: Any) -> Any:
    """Without long lists, such as a certificate's values, which would overfill a spreadsheet cell."""
    if isinstance(value, Mapping):
        return {
            key: _brief(item)
            for key, item in value.items()
            if not (isinstance(item, list) and len(item) > _LONGEST_LIST)
        }
    return value


def _rows(spectra: Sequence[Spectrum]) -> list[Sequence[Any]]:
    top: list[Sequence[Any]] = [[f"{MARK} by version {__version__}"]]
    top += [["# SIMULATED data"]] * any(each.origin.simulated for each in spectra)
    columns: list[list[Any]] = []
    for at, each in enumerate(spectra):
        top.append(
            [
                TRACE_MARK,
                _json.dumps(
                    _brief(each.describe()) | {"warnings": each.warnings, "version": FORMAT_VERSION}
                ),
            ]
        )
        if not at or not np.array_equal(each.wavelength_nm, spectra[at - 1].wavelength_nm):
            columns.append(["wavelength_nm", *each.wavelength_nm.tolist()])
        columns.append(
            [value_heading(each.name, each.quantity, each.origin.metadata), *each.values.tolist()]
        )
        if each.sigma is not None:
            columns.append([f"sigma of {each.name}", *each.sigma.tolist()])
    return [*top, *zip_longest(*columns)]


def _write(path: PathLike, rows: list[Sequence[Any]], document: dict[str, Any]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx", ".json"):
        raise InputError(
            f"{path} is no kind of file that labkit exports. End its name in .csv, .xlsx or .json."
        )
    heading = {"format": "labkit-export", "version": FORMAT_VERSION, "labkit_version": __version__}
    write_file(
        path,
        _json.dumps(heading | document)
        if suffix == ".json"
        else csv_bytes(rows)
        if suffix == ".csv"
        else xlsx_bytes({"spectra": rows}),
    )


def write_spectra(path: PathLike, spectra: Sequence[Spectrum]) -> None:
    """The format follows the name's ending. Traces that share a name get their samples' names put in front."""
    names = [" ".join(each.name.split()) for each in spectra]
    names = [
        f"{each.sample.name} {name}".strip() if names.count(name) > 1 else name
        for name, each in zip(names, spectra, strict=True)
    ]
    named = [
        replace(each, name=name) for each, name in zip(spectra, unique_names(names), strict=True)
    ]
    if empty := [each.label for each in spectra if not len(each)]:
        raise InputError(f"{empty[0]} holds no good points to export. Leave it out.")
    _write(
        path,
        _rows(named),
        {
            "spectra": [
                each.to_dict() | {"unit": UNITS[each.quantity], "warnings": each.warnings}
                for each in named
            ]
        },
    )


def write_scatter(path: PathLike, scans: Sequence[ScatterScan]) -> None:
    """For other programs; labkit does not read this back."""
    rows: list[Sequence[Any]] = [[f"{MARK} of scatter by version {__version__}"]]
    rows += [["# SIMULATED data"]] * any(each.origin.simulated for each in scans)
    rows.append(
        [
            "scan",
            "sample",
            "quantity",
            "incidence_deg",
            "wavelength_nm",
            "scatter_angle_deg",
            "value_per_sr",
            "sigma_per_sr",
        ]
    )
    for scan in scans:
        facts = [scan.origin.scan_id, scan.sample.name, scan.quantity, scan.geometry.angle_deg]
        rows += [
            [*facts, *row]
            for row in zip_longest(
                scan.wavelength_nm,
                scan.scatter_angle_deg,
                scan.values,
                () if scan.sigma is None else scan.sigma,
            )
        ]
    _write(path, rows, {"scatter": [each.to_dict() for each in scans]})
