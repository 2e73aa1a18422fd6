"""The rows of a CSV or xlsx export: in full, to be read back, or plain, for other programs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from labkit import _json
from labkit._version import __version__
from labkit.formats.export_layout import (
    ERRORS_MARK,
    FORMAT_VERSION,
    MARK,
    SIMULATED_MARK,
    TRACE_MARK,
    value_heading,
    without_unit,
)
from labkit.formats.traces import unique_names
from labkit.notices import codes_of
from labkit.shared_error import errors_to_json
from labkit.spectrum import FloatArray, Geometry, Spectrum

_LONGEST_LIST = 50
_LONGEST_CELL = 30_000  # Excel cuts a cell at 32,767 characters.


class _Column(NamedTuple):
    """What a trace's columns are called, and the unit of those that hold fractions."""

    name: str
    unit: str


def coded_warnings(spectrum: Spectrum) -> dict[str, list[str]]:
    """The texts, and their codes in the same order.

    A cell's length is limited, so the texts are not written again as keys.
    """
    codes = codes_of(spectrum.warnings)
    return {"warnings": list(codes), "warning_codes": list(codes.values())}


def _without_long_lists(value: Any) -> Any:
    """A list such as a certificate's values would overfill a spreadsheet cell."""
    if not isinstance(value, Mapping):
        return value
    return {
        key: _without_long_lists(item)
        for key, item in value.items()
        if not (isinstance(item, list) and len(item) > _LONGEST_LIST)
    }


def _unit(spectrum: Spectrum, *, percent: bool) -> str:
    is_fraction = not (
        spectrum.quantity == "absorbance" or spectrum.origin.metadata.get("raw_signal")
    )
    return "percent" if percent and is_fraction else "fraction"


def _named(spectra: Sequence[Spectrum], names: Sequence[str], *, percent: bool) -> list[_Column]:
    pairs = zip(spectra, unique_names(names), strict=True)
    return [_Column(name, _unit(spectrum, percent=percent)) for spectrum, name in pairs]


def _in_unit(values: FloatArray, unit: str) -> list[float]:
    if unit == "percent":
        # 15 digits undo the product's binary error: 0.07 is 7 %, not 7.000000000000001 %.
        return [float(f"{100 * value:.15g}") for value in values.tolist()]
    return list(values.tolist())


def _columns(
    spectra: Sequence[Spectrum], named: Sequence[_Column], axis_heading: str
) -> list[list[Any]]:
    """Neighbours on the same wavelengths share one wavelength column."""
    columns: list[list[Any]] = []
    axis_nm = None
    for spectrum, (name, unit) in zip(spectra, named, strict=True):
        if axis_nm is None or not np.array_equal(spectrum.wavelength_nm, axis_nm):
            axis_nm = spectrum.wavelength_nm
            columns.append([axis_heading, *axis_nm.tolist()])
        heading = value_heading(name, spectrum.quantity, spectrum.origin.metadata, unit)
        columns.append([heading, *_in_unit(spectrum.values, unit)])
        if spectrum.sigma is not None:
            columns.append([f"sigma of {name}", *_in_unit(spectrum.sigma, unit)])
    return columns


def _errors_rows(spectrum: Spectrum) -> list[list[str]]:
    errors = errors_to_json(spectrum.shared_errors, spectrum.measured_nm)
    if not errors:
        return []
    text = _json.dumps(errors)
    # The bar keeps a piece that opens with a minus sign from being taken for a formula.
    pieces = ["|" + text[at : at + _LONGEST_CELL] for at in range(0, len(text), _LONGEST_CELL)]
    return [[ERRORS_MARK, piece] for piece in pieces]


def full_rows(spectra: Sequence[Spectrum], *, percent: bool) -> list[Sequence[Any]]:
    """Rows of facts for each spectrum, and then their numbers side by side."""
    rows: list[Sequence[Any]] = [[f"{MARK} by version {__version__}"]]
    if any(spectrum.origin.simulated for spectrum in spectra):
        rows.append([SIMULATED_MARK])
    named = _named(spectra, [without_unit(each.name) for each in spectra], percent=percent)
    for spectrum, column in zip(spectra, named, strict=True):
        record = _without_long_lists(spectrum.describe()) | coded_warnings(spectrum)
        record |= {"version": FORMAT_VERSION, "column": column._asdict()}
        rows += [[TRACE_MARK, _json.dumps(record)], *_errors_rows(spectrum)]
    return [*rows, *zip_longest(*_columns(spectra, named, "wavelength_nm"))]


def _plain_name(spectrum: Spectrum) -> str:
    """With no rows of facts, the heading must say all that a reader may not lose."""
    words = without_unit(spectrum.name).split()
    geometry = replace(spectrum.geometry, acceptance_half_angle_deg=None)
    if geometry != Geometry():
        words += [fact for fact in str(geometry).split(", ") if fact not in words]
    if spectrum.origin.simulated:
        words.append("SIMULATED")
    if spectrum.verdict == "unreliable":
        words.append("UNRELIABLE")
    return " ".join(words).strip()


def plain_rows(spectra: Sequence[Spectrum], *, percent: bool) -> list[Sequence[Any]]:
    """One row of headings, and the numbers."""
    named = _named(spectra, [_plain_name(each) for each in spectra], percent=percent)
    return list(zip_longest(*_columns(spectra, named, "Wavelength (nm)")))
