"""A lab's wavelength standard, as the wavelengths of its absorption bands."""

from __future__ import annotations

import os
import re

from labkit.analysis.bench.acceptance import band_minima
from labkit.errors import InputError
from labkit.formats.files import PathLike, is_file, read_file
from labkit.workflows.arguments import Numbers, numbers
from labkit.workflows.sources import load_spectra, only_trace

_FLAG = "--wavelength-standard"
_MOST_LISTED = 40
_POSSIBLE_NM = (150.0, 30_000.0)
# A comma is a decimal mark only before one or two digits.
_NUMBER = re.compile(r"\d+(?:\.\d+|,\d{1,2}(?![\d.]))?(?:[eE][+-]?\d+)?")


def _in_file(path: PathLike) -> list[float]:
    rows = [line for line in read_file(path).text.splitlines() if re.match(r'[\s"]*\d', line)]
    if not rows or len(rows) > _MOST_LISTED:
        spectrum = only_trace(load_spectra(path)).distinct()
        is_absorbance = spectrum.quantity == "absorbance"
        return band_minima(
            spectrum.wavelength_nm, 10**-spectrum.values if is_absorbance else spectrum.values
        )
    found = [float(each.replace(",", ".")) for row in rows for each in _NUMBER.findall(row)]
    return [each for each in found if _POSSIBLE_NM[0] <= each <= _POSSIBLE_NM[1]]


def certified_bands_nm(given: Numbers | PathLike | None) -> list[float]:
    """From the wavelengths themselves, a file that lists them, or the standard's own spectrum."""
    if given is None:
        return []
    if isinstance(given, os.PathLike) or (
        isinstance(given, str) and (is_file(given) or re.search("[a-zA-Z]", given))
    ):
        bands_nm = _in_file(given)
    else:
        bands_nm = numbers(_FLAG, given)
    if not bands_nm or not all(_POSSIBLE_NM[0] <= each <= _POSSIBLE_NM[1] for each in bands_nm):
        raise InputError(
            f"{_FLAG} gives no absorption bands in nm. Give the certified ones, as 360.8,536.4, "
            "or a file that lists them, or the standard's certified spectrum."
        )
    return sorted(set(bands_nm))
