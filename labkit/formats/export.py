"""Spectra out, as CSV, xlsx or JSON, with their units and provenance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from labkit import _json
from labkit._version import __version__
from labkit.analysis.scatter import ScatterScan
from labkit.errors import InputError
from labkit.formats.export_layout import (
    FORMAT_VERSION,
    MARK,
    SIMULATED_MARK,
    UNITS,
)
from labkit.formats.export_table import coded_warnings, full_rows, plain_rows
from labkit.formats.files import PathLike
from labkit.formats.spreadsheets import csv_bytes, xlsx_bytes
from labkit.formats.traces import unique_names
from labkit.formats.writing import write_file
from labkit.notices import judgement
from labkit.spectrum import Spectrum

__all__ = ["write_scatter", "write_spectra"]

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


def write_spectra(
    path: PathLike, spectra: Sequence[Spectrum], *, percent: bool = False, plain: bool = False
) -> None:
    """Write spectra to a file that labkit reads back unchanged, notices included.

    Parameters
    ----------
    path : str or path
        Its ending chooses the format: ``.csv``, ``.xlsx`` or ``.json``.
    spectra : sequence of Spectrum
        They are written in nm and fractions. Those that share a name get their samples' names
        put in front.
    percent : bool
        Writes a table in percent. Absorbance and raw signals stay as they are.
    plain : bool
        Writes only one row of headings and the numbers, for Excel and Origin. Provenance, notices
        and the parts of the uncertainty are then not kept.
    """
    for spectrum in spectra:
        if not len(spectrum):
            raise InputError(f"{spectrum.label} holds no good points to export. Leave it out.")
    if (percent or plain) and Path(path).suffix.lower() == ".json":
        raise InputError(
            "JSON always holds fractions and provenance. For --percent or --plain, "
            "write a .csv or .xlsx file."
        )
    named = _with_distinct_names(spectra)
    rows = plain_rows(named, percent=percent) if plain else full_rows(named, percent=percent)
    _write(path, rows, {"spectra": [_json_record(spectrum) for spectrum in named]})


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
        rows.append([SIMULATED_MARK])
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


def _json_record(spectrum: Spectrum) -> dict[str, Any]:
    return {
        **spectrum.to_dict(),
        "unit": UNITS[spectrum.quantity],
        **coded_warnings(spectrum),
        **judgement(spectrum.warnings),
    }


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
