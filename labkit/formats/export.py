"""Spectra out, as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from labkit.formats.files import PathLike, write_file
from labkit.spectrum import Spectrum

__all__ = ["write_spectra"]


def write_spectra(path: PathLike, spectra: Sequence[Spectrum]) -> None:
    text = io.StringIO()
    if any(each.origin.simulated for each in spectra):
        text.write("# SIMULATED data\n")
    columns: list[list[Any]] = []
    for each in spectra:
        columns += [
            ["wavelength_nm", *each.wavelength_nm.tolist()],
            [f"{each.name} (fraction)", *each.values.tolist()],
        ]
    csv.writer(text, lineterminator="\n").writerows(zip_longest(*columns, fillvalue=""))
    write_file(path, text.getvalue())
