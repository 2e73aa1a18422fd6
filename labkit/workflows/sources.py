"""Resolving what a user gives as spectra: paths, `path#name`, `scan:ID`, or spectra themselves."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from labkit import provenance
from labkit.errors import FileError, InputError, LabkitError, suggest
from labkit.formats.files import PathLike, SourceFile, is_file, read_file
from labkit.formats.folders import expand
from labkit.formats.spectra import parse_spectra
from labkit.formats.units import Hints, hints_for, parse_quantity, relabelled, settled_quantity
from labkit.notices import Notice
from labkit.spectrum import Spectrum

if TYPE_CHECKING:
    from labkit.analysis.scatter import ScatterScan
    from labkit.db import Store

__all__ = ["load_spectra"]

OneOrMany = PathLike | Spectrum | Iterable["OneOrMany"]
"""A path, folder, pattern, `scan:ID`, `scan:1-8` or Spectrum, or a list of any of these."""
Source = str | tuple[Spectrum, ...]
"""One input of a batch: a file's or a scan's name, or spectra in hand that belong together."""

_SCAN_RANGE = re.compile(r"scan:([0-9]{1,18})[-–]([0-9]{1,18})", re.IGNORECASE)
_MOST_IDS_IN_A_QUERY = 5000
_MOST_NAMED = 8


def scan_id_of(name: str) -> int | None:
    """The id in `scan:12`, or None if the name does not mean a scan."""
    if not name.lower().startswith("scan:"):
        return None
    if not re.fullmatch(r"[0-9]{1,18}", name[5:].strip()):
        raise InputError(
            f"'{name}' is no scan. Write it as scan:12, with an id from `labkit scans`."
        )
    return int(name[5:])


def scan_id_given(given: int | str) -> int:
    """Where only a scan can be meant, `12` does as well as `scan:12`."""
    text = str(given)
    scan_id = scan_id_of(text if text.lower().startswith("scan:") else f"scan:{text}")
    assert scan_id is not None
    return scan_id


def open_store(db: Store | PathLike | None, *, create: bool) -> Store:
    # Imported here: analysing a file needs no store, and SQLAlchemy is slow to load.
    from labkit.db import Store

    return db if isinstance(db, Store) else Store(db, create=create)


def scans_meant(name: str, db: Store | PathLike | None) -> list[str]:
    """For `scan:1-8`, the scans that `labkit scans` lists there: no dark or reference scan.

    Any other name stands for itself.
    """
    match = _SCAN_RANGE.fullmatch(name)
    if match is None:
        return [name]
    ids = range(int(match[1]), int(match[2]) + 1)
    if not ids:
        raise InputError(f"{name} runs backwards. Write it as scan:{match[2]}-{match[1]}.")

    def find() -> list[str]:
        store = open_store(db, create=False)
        rows = store.scans(ids=list(ids)) if len(ids) <= _MOST_IDS_IN_A_QUERY else store.scans()
        return [f"scan:{row['id']}" for row in rows if row["id"] in ids]

    found = provenance.listed(name, find, otherwise=[])
    if not found:
        raise InputError(f"The store has no sample's scan in {name}. `labkit scans` lists them.")
    return found


def _flattened(given: OneOrMany) -> list[str | Spectrum]:
    if isinstance(given, Spectrum):
        return [given]
    if isinstance(given, str | os.PathLike):
        return [os.fspath(given)]
    if isinstance(given, int):
        raise InputError(f'{given} is no spectrum. For the stored scan, write "scan:{given}".')
    is_table = isinstance(given, Mapping) or hasattr(given, "shape")
    if is_table or isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(
            f"A {type(given).__name__} is no spectrum. Give a path, a labkit.Spectrum made from "
            "your numbers, or a list of these."
        )
    return [item for each in given for item in _flattened(each)]


def named_sources(
    given: OneOrMany, db: Store | PathLike | None, *, unnamed_apart: bool = False
) -> list[Source]:
    """The inputs one by one, with folders and patterns still as they were named.

    Spectra of one file and sample stay together, so that they behave as that file would. A list
    within the list keeps its spectra apart from the others. So does `unnamed_apart` for each
    spectrum that has neither a file nor a sample.
    """
    found: dict[object, Source] = {}
    members = given if isinstance(given, list | tuple) else [given]
    for place, member in enumerate(members):
        for item in _flattened(member):
            if isinstance(item, str):
                found |= {name: name for name in scans_meant(item, db)}
                continue
            identity = (item.origin.scan_id, item.origin.source, item.sample.name)
            is_apart = item is not member or (unnamed_apart and not any(identity))
            key = (place, identity) if is_apart else identity
            earlier = found.get(key, ())
            assert isinstance(earlier, tuple)
            found[key] = (*earlier, item)
    if not found:
        raise InputError("No spectra were given. Name a file, a folder or a scan.")
    return list(found.values())


def expanded(sources: Iterable[Source]) -> list[Source]:
    """With each folder and pattern replaced by its files."""
    found: list[Source] = []
    for source in sources:
        found += expand([source]) if isinstance(source, str) else [source]
    return list(dict.fromkeys(found))


def all_sources(given: OneOrMany, db: Store | PathLike | None) -> list[Source]:
    return expanded(named_sources(given, db))


def name_of(source: Source) -> str:
    if isinstance(source, str):
        return source
    first = source[0]
    if first.origin.scan_id is not None:
        return first.label
    return first.origin.source or first.sample.name or first.label


def split_trace(name: str) -> tuple[str, str | None]:
    """The path and the trace in `path#name`. A '#' may be part of either."""
    if not is_file(name):
        for mark in re.finditer("#", name):
            if is_file(name[: mark.start()]):
                return name[: mark.start()], name[mark.end() :]
    return name, None


def _traces_named(wanted: str, spectra: list[Spectrum]) -> list[Spectrum]:
    exact = [each for each in spectra if each.name == wanted]
    in_any_case = [each for each in spectra if each.name.lower() == wanted.lower()]
    # `T` also finds a column headed `T (%)`.
    without_unit = [
        each for each in spectra if re.sub(r"\s*[(\[].*|%", "", each.name).lower() == wanted.lower()
    ]
    return exact or in_any_case or without_unit


def read_traces(name: str, hints: Hints) -> tuple[SourceFile, list[Spectrum]]:
    """The file behind `path` or `path#name`, and the traces meant."""
    path, wanted = split_trace(name)
    source = read_file(path)
    spectra = parse_spectra(source, hints)
    if wanted is None:
        return source, spectra
    chosen = _traces_named(wanted, spectra)
    if len(chosen) != 1:
        advice = suggest(wanted, [each.name for each in spectra])
        raise FileError(f"{path} has no trace '{wanted}'. {advice}")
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


def _scans_of_sample(name: str, db: Store | PathLike | None) -> list[str]:
    try:
        rows = open_store(db, create=False).scans(sample=name)
    except LabkitError:  # There is no store to ask.
        return []
    return [f"scan:{row['id']}" for row in rows]


def _refuse_if_a_scan_was_meant(name: str, db: Store | PathLike | None) -> None:
    """For a name that is no file."""
    if re.fullmatch(r"#?[0-9]+(?:-[0-9]+)?", name):
        raise FileError(f"{name}: no such file. For a stored scan, write scan:{name.lstrip('#')}.")
    scans = _scans_of_sample(name, db)
    if scans:
        listed = " ".join(scans[:_MOST_NAMED])
        if len(scans) > _MOST_NAMED:
            listed += f" and {len(scans) - _MOST_NAMED} more, which `labkit scans` lists"
        raise FileError(
            f"{name}: no such file. The store has a sample of that name; give its scans: {listed}."
        )


def _as_hinted(spectrum: Spectrum, hints: Hints) -> Spectrum:
    """A spectrum that has been read already, with what the hints can still settle."""
    name, warnings = spectrum.label, list(spectrum.notices)
    stated = None if spectrum.quantity == "unknown" else spectrum.quantity
    quantity = settled_quantity(name, stated, hints, warnings)
    is_made_by_hand = spectrum.origin.format is None and spectrum.origin.scan_id is None
    is_other_unit = hints.x_unit not in (None, "nm") or hints.y_unit not in (None, "fraction")
    if is_made_by_hand and is_other_unit:
        raise InputError(
            f"{name}: a Spectrum is always in nm and fractions, so --x-unit and --y-unit do not "
            'apply. Convert your numbers, or make it with quantity="absorbance".'
        )
    if hints.x_unit or hints.y_unit:
        text = (
            f"{name} is stored in nm and fractions, so --x-unit and --y-unit are not applied to it."
        )
        warnings.append(Notice("units-not-applied", text))
    return replace(spectrum, quantity=quantity or "unknown", warnings=tuple(warnings))


def _load_one(name: str, hints: Hints, db: Store | PathLike | None) -> list[Spectrum]:
    scan_id = scan_id_of(name)
    if scan_id is not None:
        spectrum = open_store(db, create=False).load(scan_id)
        note_scan(spectrum)
        return [_as_hinted(spectrum, hints)]
    try:
        return read_traces(name, hints)[1]
    except FileError:
        if not is_file(split_trace(name)[0]):
            _refuse_if_a_scan_was_meant(name, db)
        raise


def load_scatter(name: Source, *, db: Store | PathLike | None = None) -> ScatterScan | None:
    """The scatter scan behind `scan:ID`, or None if the name means anything else."""
    scan_id = scan_id_of(name) if isinstance(name, str) else None
    if scan_id is None:
        return None
    scan = open_store(db, create=False).load_any(scan_id)
    return None if isinstance(scan, Spectrum) else scan


def only_trace(spectra: Sequence[Spectrum]) -> Spectrum:
    if len(spectra) > 1:
        names = ", ".join(each.name for each in spectra[:_MOST_NAMED])
        raise InputError(
            f"{spectra[0].origin.source} has several traces ({names}), and one is needed. "
            "Pick it with path#name."
        )
    return spectra[0]


def load_spectra(
    *names: OneOrMany,
    db: Store | PathLike | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    quantity: str | Sequence[str] | None = None,
    relabel: bool = False,
) -> list[Spectrum]:
    """The spectra behind paths, `path#name`, `scan:ID` and `scan:FIRST-LAST`.

    `db` is the store, for scans. `x_unit` (nm, um, cm-1 or eV) and `y_unit` (fraction, percent,
    absorbance or raw) settle what a file does not say. `quantity` is one word for all the traces,
    or a list (also as `R,T`) with one for each trace that has none. With `relabel`, it overrules
    the quantity that a trace states.
    """
    words = quantity.split(",") if isinstance(quantity, str) else list(quantity or ())
    hints = hints_for(x_unit, y_unit, words, relabel)
    spectra = []
    for item in _flattened(names):
        if isinstance(item, Spectrum):
            spectra.append(_as_hinted(item, hints))
        else:
            for name in scans_meant(item, db):
                spectra += _load_one(name, hints, db)
    return with_quantities(spectra, words, relabel=relabel)


def with_quantities(
    spectra: list[Spectrum], words: Sequence[str], *, relabel: bool = False
) -> list[Spectrum]:
    """Labels the traces from a list such as R, T. A single word was a hint to the readers."""
    if len(words) <= 1:
        return spectra
    quantities = [parse_quantity(word) for word in words]
    if len(words) == len(spectra):
        places = list(range(len(spectra)))
    elif {each.quantity for each in spectra} == set(quantities):
        return spectra  # Such as T,R for a file that labels its T, Rf and Rb.
    else:
        places = [at for at, each in enumerate(spectra) if each.quantity == "unknown"]
    if len(places) != len(words) or "absorbance" in quantities:
        raise InputError(
            f"--quantity lists {len(words)} for {len(places)} unlabelled trace(s); "
            "give R or T for each."
        )
    for at, given in zip(places, quantities, strict=True):
        spectrum = spectra[at]
        warnings = spectrum.warnings
        if spectrum.quantity not in ("unknown", given):
            if not relabel or spectrum.quantity == "absorbance":
                raise InputError(
                    f"{spectrum.label} states {spectrum.quantity}, not {given}. Check the order "
                    "in --quantity. If the file has R for T, or T for R, add --relabel."
                )
            warnings = (*warnings, relabelled(spectrum.label, spectrum.quantity, given))
        spectra[at] = replace(spectrum, quantity=given, warnings=warnings)
    return spectra


def load_certificate(name: PathLike | Spectrum, *, db: Store | PathLike | None = None) -> Spectrum:
    certificate = only_trace(load_spectra(name, db=db, quantity="reflectance"))
    lowest, highest = certificate.values.min(), certificate.values.max()
    if certificate.quantity != "reflectance" or lowest <= 0 or highest > 1.05:
        label = name.label if isinstance(name, Spectrum) else name
        raise FileError(
            f"{label} is no certificate: it needs a column of reflectance above 0 and up to 1. "
            "Check the file."
        )
    return certificate
