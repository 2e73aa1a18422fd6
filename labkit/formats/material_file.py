"""Materials from what a user types: a number, a library key, an n,k file, or a bare pane's R and T."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

import numpy as np

from labkit.analysis.glass import OPAQUE, GlassConstants, extract_constants
from labkit.analysis.library import WIDEBAND_GLASS, LibraryMaterial, soda_lime_glass
from labkit.analysis.materials import Constant, Material, Tabulated
from labkit.errors import FileError, InputError
from labkit.formats.files import PathLike, SourceFile, is_file, read_file, write_file
from labkit.formats.readers.plain import axis_columns, axis_unit
from labkit.formats.spectra import parse_spectra
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import Column, NumberTable, number_table
from labkit.formats.units import Hints, to_wavelength_nm

__all__ = ["load_material", "write_material"]

_FORMAT_VERSION = 1
_COMPLEX = re.compile(r"([0-9.]+)\s*\+\s*([0-9.]+(?:e-?[0-9]+)?)\s*[ij]", re.IGNORECASE)


def write_material(path: PathLike, constants: GlassConstants) -> None:
    """An n,k file: CSV with comment lines that say where the constants came from."""
    text = io.StringIO()
    notes = [
        f"labkit material, format {_FORMAT_VERSION}",
        f"pane thickness: {constants.thickness_mm:g} mm",
    ]
    notes += [
        f"from: {each.label} (SHA-256 {each.origin.sha256 or 'none'})" for each in constants.inputs
    ]
    notes += ["SIMULATED data"] * constants.simulated
    # A separator inside a note would start a new spreadsheet cell, which could be a formula.
    text.writelines(
        "# " + re.sub(r"[\r\n]|[,;\t](?=\s*[=+\-@\"])", " ", note) + "\n" for note in notes
    )
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["wavelength_nm", "n", "k", "n_sigma", "k_sigma", "flag"])
    numbers = np.array(
        [constants.wavelength_nm, constants.n, constants.k, constants.n_sigma, constants.k_sigma]
    )
    for row, flag in zip(numbers.T, constants.flags, strict=True):
        writer.writerow([*("" if np.isnan(value) else f"{value:.12g}" for value in row), flag])
    write_file(path, text.getvalue())


def _column(table: NumberTable, pattern: str) -> Column | None:
    return next(
        (each for each in table.columns if re.fullmatch(pattern, labels.normalise(each.label))),
        None,
    )


def _nk_table(source: SourceFile) -> NumberTable | None:
    """The file's table, if it has a column of n. Trouble in any other file is the spectrum readers' to report."""
    says_n = re.search(
        r'(?:^|[,;\t |])"?(?:n|refractive.index.*?)"?\s*(?:[,;\t |]|$)',
        source.text[:5000],
        re.I | re.M,
    )
    if not says_n or "\x00" in source.text or source.text.lstrip().startswith("{"):
        return None
    table = number_table(text_grid(source))
    return table if _column(table, r"n|refractive.index.*") else None


def _tabulated(source: SourceFile, table: NumberTable) -> Tabulated:
    titles = " ".join(table.titles)
    if (version := re.search(r"labkit material.{1,2}format (\d+)", titles)) and int(
        version[1]
    ) > _FORMAT_VERSION:
        raise source.error("it was written by a newer labkit. Upgrade labkit to read it.")
    axis, n = axis_columns(table)[0], _column(table, r"n|refractive.index.*")
    k = _column(table, r"k|κ|kappa|extinction.*")
    assert n is not None
    scaled = r"(?:[nkκ]\b|kappa|extinction|refractive).*(?:10\s?[\^*−-]|1e[−+-]?\d|[x×*]\s?10)"
    if label := next(
        (each for each in table.header if re.match(scaled, labels.normalise(each))), None
    ):
        raise source.error(
            f"the column '{label}' carries a scale. Multiply it out, and head the column n or k."
        )
    warnings = list(table.warnings)
    if k is None and "k" in map(labels.normalise, table.header):
        raise source.error("its column of k is empty. Fill it in, with 0 for a lossless material.")
    if k is None:
        warnings.append(f"{source.path} has no column of k, so it is taken as lossless.")
    k_values = np.zeros_like(n.values) if k is None else k.values
    keep = np.isfinite(axis.values + n.values + k_values)
    if keep.sum() < 2:
        raise source.error("fewer than two rows have a wavelength, n and k. Fill in the table.")
    if not keep.all():
        warnings.append(f"{source.path}: {(~keep).sum()} row(s) lack n or k and are left out.")
    flag_at = next(
        (at for at, label in enumerate(table.header) if label.lower() in ("flag", "flags")), None
    )
    flags = np.char.lower([""] * len(keep) if flag_at is None else table.text_column(flag_at))
    return Tabulated(
        source.path,
        wavelength_nm=to_wavelength_nm(
            source.path, axis.values[keep], axis_unit(table, axis), Hints(), warnings
        ),
        n=n.values[keep],
        k=k_values[keep],
        k_is_lower_bound=flags[keep] == OPAQUE,
        source=source.path,
        simulated=labels.says_simulated(titles),
        warnings=tuple(warnings),
    )


def _from_file(source: SourceFile) -> Tabulated:
    if (table := _nk_table(source)) is not None:
        return _tabulated(source, table)
    spectra = parse_spectra(source, Hints())
    if any(each.quantity == "unknown" for each in spectra):
        raise source.error(
            "it is neither an n,k table nor a pane's R and T. Label its columns, as in 'nm,n,k'."
        )
    if all(each.sample.thickness_mm is None for each in spectra):
        raise FileError(
            f"{source.path} states no thickness, which k depends on. Run `labkit glass {source.path} "
            "--thickness-mm D --out nk.csv`, and give nk.csv as the material."
        )
    return extract_constants(spectra).material(f"n,k of {source.path}", source=source.path)


def load_material(name: float | PathLike, *, folder: PathLike | None = None) -> Material:
    """A number such as 1.52 or 0.2+3.4i, a library key or alias, an n,k file, or a bare pane's R and T file.

    A relative path is looked for in `folder` first.
    """
    if isinstance(name, int | float):
        return Constant(float(name))
    text = str(name).strip()
    if is_number(text):
        return Constant(to_number(text))
    if (parts := _COMPLEX.fullmatch(text)) and is_number(parts[1]) and is_number(parts[2]):
        return Constant(float(parts[1]), float(parts[2]))
    for path in ([] if folder is None else [Path(folder) / text]) + [Path(text)]:
        if is_file(path):
            return _from_file(read_file(path))
    if text.lower() == WIDEBAND_GLASS:
        return soda_lime_glass()
    try:
        return LibraryMaterial(text)
    except InputError:
        if re.search(r"\.[A-Za-z]{2,4}$", text):
            raise FileError(f"{text}: no such file. Check the name and the folder.") from None
        raise
