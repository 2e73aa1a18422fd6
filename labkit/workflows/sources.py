"""Resolving what a user names as a spectrum: a path, `path#name`, or `scan:ID`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from labkit import provenance
from labkit.errors import FileError, InputError, suggest
from labkit.formats.files import PathLike, SourceFile, is_file, read_file
from labkit.formats.spectra import parse_spectra
from labkit.formats.units import Hints, parse_quantity, stated_or_hinted
from labkit.spectrum import Spectrum

if TYPE_CHECKING:
    from labkit.analysis.scatter import ScatterScan
    from labkit.db import Store

__all__ = ["load_spectra"]


def scan_id_of(name: str) -> int | None:
    if not name.lower().startswith("scan:"):
        return None
    if not re.fullmatch(r"[0-9]{1,18}", name[5:].strip()):
        raise InputError(
            f"'{name}' is no scan. Write it as scan:12, with an id from `labkit scans`."
        )
    return int(name[5:])


def open_store(db: Store | PathLike | None, *, create: bool) -> Store:
    # Imported here: analysing a file needs no store, and SQLAlchemy is slow to load.
    from labkit.db import Store

    return db if isinstance(db, Store) else Store(db, create=create)


def split_trace(name: str) -> tuple[str, str | None]:
    """A '#' may be part of a file's name, or of a trace's."""
    cuts = [] if is_file(name) else [match.start() for match in re.finditer("#", name)]
    cut = next((at for at in cuts if is_file(name[:at])), None)
    return (name, None) if cut is None else (name[:cut], name[cut + 1 :])


def read_traces(name: str, hints: Hints) -> tuple[SourceFile, list[Spectrum]]:
    """The file behind `path` or `path#name`, and the traces meant."""
    path, wanted = split_trace(name)
    source = read_file(path)
    spectra = parse_spectra(source, hints)
    if wanted is None:
        return source, spectra
    chosen = [each for each in spectra if each.name == wanted]
    chosen = chosen or [each for each in spectra if each.name.lower() == wanted.lower()]
    # `T` also finds a column headed `T (%)`.
    chosen = chosen or [
        each for each in spectra if re.sub(r"\s*[(\[].*|%", "", each.name).lower() == wanted.lower()
    ]
    if len(chosen) != 1:
        raise FileError(
            f"{path} has no trace '{wanted}'. {suggest(wanted, [each.name for each in spectra])}"
        )
    return source, chosen


def note_scan(scan: Spectrum) -> None:
    """A sample can be amended, and an interrupted scan can grow."""
    sample = scan.sample
    provenance.current().stored[scan.label] = {
        "sample": sample.name,
        "thickness_mm": sample.thickness_mm,
        "coated_side": sample.coated_side,
        "points": len(scan),
    }


def _load_one(name: str, hints: Hints, db: Store | PathLike | None) -> list[Spectrum]:
    scan_id = scan_id_of(name)
    if scan_id is None:
        return read_traces(name, hints)[1]
    spectrum = open_store(db, create=False).load(scan_id)
    note_scan(spectrum)
    warnings = list(spectrum.warnings)
    stated = None if spectrum.quantity == "unknown" else spectrum.quantity
    quantity = stated_or_hinted(name, "--quantity", stated, hints.quantity, warnings)
    if hints.x_unit or hints.y_unit:
        warnings.append(
            f"{name} is stored in nm and fractions, so --x-unit and --y-unit are not applied to it."
        )
    return [replace(spectrum, quantity=quantity or "unknown", warnings=tuple(warnings))]


def load_scatter(name: str, *, db: Store | PathLike | None = None) -> ScatterScan | None:
    """The scatter scan behind `scan:ID`, or None if the name means anything else."""
    scan_id = scan_id_of(name)
    scan = None if scan_id is None else open_store(db, create=False).load_any(scan_id)
    return None if isinstance(scan, Spectrum) else scan


def only_trace(spectra: Sequence[Spectrum]) -> Spectrum:
    if len(spectra) > 1:
        names = ", ".join(each.name for each in spectra[:8])
        raise InputError(
            f"{spectra[0].origin.source} has several traces ({names}), and one is needed. Pick it with path#name."
        )
    return spectra[0]


def load_spectra(
    *names: PathLike,
    db: Store | PathLike | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    quantity: str | Sequence[str] | None = None,
) -> list[Spectrum]:
    """The spectra behind paths, `path#name`s and `scan:ID`s.

    `quantity` is one word for all of them, or a list (also as `R,T`) with one for each trace that has none.
    """
    words = quantity.split(",") if isinstance(quantity, str) else list(quantity or ())
    hints = Hints(x_unit=x_unit, y_unit=y_unit, quantity=words[0] if len(words) == 1 else None)
    return with_quantities(
        [each for name in names for each in _load_one(os.fspath(name), hints, db)], words
    )


def with_quantities(spectra: list[Spectrum], words: Sequence[str]) -> list[Spectrum]:
    """Labels the traces from a list such as R, T. A single word is a hint to the readers, and needs nothing here."""
    if len(words) <= 1:
        return spectra
    waiting = [
        at
        for at, each in enumerate(spectra)
        if each.quantity == "unknown" or len(words) == len(spectra)
    ]
    quantities = [parse_quantity(word) for word in words]
    if len(waiting) != len(words) or "absorbance" in quantities:
        raise InputError(
            f"--quantity lists {len(words)} for {len(waiting)} unlabelled trace(s); give R or T for each."
        )
    for at, given in zip(waiting, quantities, strict=True):
        if spectra[at].quantity not in ("unknown", given):
            raise InputError(
                f"{spectra[at].label} states {spectra[at].quantity}, not {given}. Check the order in --quantity."
            )
        spectra[at] = replace(spectra[at], quantity=given)
    return spectra


def load_certificate(name: PathLike, *, db: Store | PathLike | None = None) -> Spectrum:
    certificate = only_trace(load_spectra(name, db=db, quantity="reflectance"))
    if (
        certificate.quantity != "reflectance"
        or not 0 < certificate.values.min() <= certificate.values.max() <= 1.05
    ):
        raise FileError(
            f"{name} is no certificate: it needs a column of reflectance above 0 and up to 1. Check the file."
        )
    return certificate
