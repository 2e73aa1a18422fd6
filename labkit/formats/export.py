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
from labkit.formats.export_layout import FORMAT_VERSION, MARK, TRACE_MARK, UNITS, value_heading
from labkit.formats.files import PathLike
from labkit.formats.spreadsheets import csv_bytes, xlsx_bytes
from labkit.formats.traces import unique_names
from labkit.formats.writing import write_file
from labkit.notices import codes_of, judgement
from labkit.spectrum import Spectrum

__all__ = ["write_scatter", "write_spectra"]

_SIMULATED_MARK = "# SIMULATED data"
_LONGEST_LIST = 50
_SCATTER_HEADINGS = (
    "scan",
    "sample",
    "quantity",
    "incidence_deg",
    "wavelength_nm",
    "scatter_angle_deg",
    "value_per_sr",
    "sigma_per_sr",
)


def write_spectra(path: PathLike, spectra: Sequence[Spectrum]) -> None:
    """Write spectra to a file that labkit reads back unchanged, notices included.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: ``.csv``, ``.xlsx`` or ``.json``.
    spectra : sequence of Spectrum
        They are written in nm and fractions. Those that share a name get their samples' names
        put in front.
    """
    for spectrum in spectra:
        if not len(spectrum):
            raise InputError(f"{spectrum.label} holds no good points to export. Leave it out.")
    named = _with_distinct_names(spectra)
    _write(path, _rows(named), {"spectra": [_json_record(spectrum) for spectrum in named]})


def write_scatter(path: PathLike, scans: Sequence[ScatterScan]) -> None:
    """Write scatter scans for other programs. labkit does not read this back.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: ``.csv``, ``.xlsx`` or ``.json``.
    scans : sequence of ScatterScan
        A table has one row for each point, with angles in degrees and values per steradian.
    """
    rows: list[Sequence[Any]] = [[f"{MARK} of scatter by version {__version__}"]]
    if any(scan.origin.simulated for scan in scans):
        rows.append([_SIMULATED_MARK])
    rows.append(_SCATTER_HEADINGS)
    for scan in scans:
        facts = [scan.origin.scan_id, scan.sample.name, scan.quantity, scan.geometry.angle_deg]
        sigma = () if scan.sigma is None else scan.sigma
        points = zip_longest(scan.wavelength_nm, scan.scatter_angle_deg, scan.values, sigma)
        rows += [[*facts, *point] for point in points]
    _write(path, rows, {"scatter": [scan.to_dict() for scan in scans]})


def _with_distinct_names(spectra: Sequence[Spectrum]) -> list[Spectrum]:
    own_names = [" ".join(spectrum.name.split()) for spectrum in spectra]
    names = []
    for spectrum, name in zip(spectra, own_names, strict=True):
        is_shared = own_names.count(name) > 1
        names.append(f"{spectrum.sample.name} {name}".strip() if is_shared else name)
    return [
        replace(spectrum, name=name)
        for spectrum, name in zip(spectra, unique_names(names), strict=True)
    ]


def _warnings(spectrum: Spectrum) -> dict[str, list[str]]:
    """The texts, and their codes in the same order.

    Excel cuts a cell at 32,767 characters, so the texts are not written again as keys.
    """
    codes = codes_of(spectrum.warnings)
    return {"warnings": list(codes), "warning_codes": list(codes.values())}


def _json_record(spectrum: Spectrum) -> dict[str, Any]:
    return {
        **spectrum.to_dict(),
        "unit": UNITS[spectrum.quantity],
        **_warnings(spectrum),
        **judgement(spectrum.warnings),
    }


def _without_long_lists(value: Any) -> Any:
    """A list such as a certificate's values would overfill a spreadsheet cell."""
    if not isinstance(value, Mapping):
        return value
    return {
        key: _without_long_lists(item)
        for key, item in value.items()
        if not (isinstance(item, list) and len(item) > _LONGEST_LIST)
    }


def _rows(spectra: Sequence[Spectrum]) -> list[Sequence[Any]]:
    """A row of facts for each spectrum, and then their numbers side by side."""
    rows: list[Sequence[Any]] = [[f"{MARK} by version {__version__}"]]
    if any(spectrum.origin.simulated for spectrum in spectra):
        rows.append([_SIMULATED_MARK])
    for spectrum in spectra:
        facts = _without_long_lists(spectrum.describe())
        record = {**facts, **_warnings(spectrum), "version": FORMAT_VERSION}
        rows.append([TRACE_MARK, _json.dumps(record)])
    return [*rows, *zip_longest(*_columns(spectra))]


def _columns(spectra: Sequence[Spectrum]) -> list[list[Any]]:
    """Neighbours on the same wavelengths share one wavelength column."""
    columns: list[list[Any]] = []
    axis_nm = None
    for spectrum in spectra:
        if axis_nm is None or not np.array_equal(spectrum.wavelength_nm, axis_nm):
            axis_nm = spectrum.wavelength_nm
            columns.append(["wavelength_nm", *axis_nm.tolist()])
        heading = value_heading(spectrum.name, spectrum.quantity, spectrum.origin.metadata)
        columns.append([heading, *spectrum.values.tolist()])
        if spectrum.sigma is not None:
            columns.append([f"sigma of {spectrum.name}", *spectrum.sigma.tolist()])
    return columns


def _write(path: PathLike, rows: list[Sequence[Any]], document: dict[str, Any]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_file(path, csv_bytes(rows))
    elif suffix == ".xlsx":
        write_file(path, xlsx_bytes({"spectra": rows}))
    elif suffix == ".json":
        heading = {
            "format": "labkit-export",
            "version": FORMAT_VERSION,
            "labkit_version": __version__,
        }
        write_file(path, _json.dumps(heading | document))
    else:
        raise InputError(
            f"{path} is no kind of file that labkit exports. End its name in .csv, .xlsx or .json."
        )
