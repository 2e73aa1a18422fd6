"""Materials from what a user types: a number, a library key, an n,k file, or a pane's R and T."""

from __future__ import annotations

import csv
import io
import json
import re
from pathlib import Path

import numpy as np

from labkit.analysis.glass import OPAQUE, GlassConstants, extract_constants, opaque_rows_notices
from labkit.analysis.library import WIDEBAND_GLASS, LibraryMaterial, soda_lime_glass
from labkit.analysis.materials import Constant, Material, Tabulated
from labkit.errors import FileError, InputError, in_python
from labkit.formats.files import PathLike, SourceFile, is_file, read_file
from labkit.formats.spectra import parse_spectra
from labkit.formats.tabular import labels
from labkit.formats.tabular.axis import axis_columns, axis_unit
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import Column, NumberTable, number_table
from labkit.formats.units import Hints, to_wavelength_nm
from labkit.formats.writing import write_file
from labkit.notices import Notice, about, as_notices

__all__ = ["load_material", "write_material"]

_FORMAT_VERSION = 1
_COMPLEX = re.compile(r"([0-9.]+)\s*\+\s*([0-9.]+(?:e-?[0-9]+)?)\s*[ij]", re.IGNORECASE)
_N_LABEL = r"n|refractive.index.*"
_K_LABEL = r"k|κ|kappa|extinction.*"
_SCALED_LABEL = r"(?:[nkκ]\b|kappa|extinction|refractive).*(?:10\s?[\^*−-]|1e[−+-]?\d|[x×*]\s?10)"
# An n,k file is known by a lone 'n' near its top.
_LONE_N = re.compile(
    r'(?:^|[,;\t |])"?(?:n|refractive.index.*?)"?\s*(?:[,;\t |]|$)', re.IGNORECASE | re.MULTILINE
)
_TOP_CHARACTERS = 5000
# This line has a lone 'n' too, so the file is known however many notices precede its header.
_DOUBTS_HEADING = "these n and k are in doubt:"
_DOUBT_LINE = re.compile(r'^"?# (?:caution|unreliable) \[([a-z0-9-]+)\] (.*)', re.MULTILINE)
# A separator inside a comment would start a new spreadsheet cell, which could be a formula.
_BEFORE_FORMULA = r"[,;\t](?=\s*[=+\-@\"])"


def load_material(name: float | PathLike, *, folder: PathLike | None = None) -> Material:
    """The material that a number, a name or a file stands for.

    Parameters
    ----------
    name : float, str or path
        A refractive index such as ``1.52`` or ``"0.2+3.4i"``, a library key or alias, a file of
        wavelength, n and k, or a file of a bare pane's R and T that states its thickness.
    folder : str or path, optional
        Where a relative path is looked for first.
    """
    if isinstance(name, int | float):
        return Constant(float(name))
    text = str(name).strip()
    if is_number(text):
        return Constant(to_number(text))
    parts = _COMPLEX.fullmatch(text)
    if parts and is_number(parts[1]) and is_number(parts[2]):
        return Constant(float(parts[1]), float(parts[2]))

    paths = [Path(text)] if folder is None else [Path(folder) / text, Path(text)]
    for path in paths:
        if is_file(path):
            return _from_file(read_file(path))
    if text.lower() == WIDEBAND_GLASS:
        return soda_lime_glass()
    try:
        return LibraryMaterial(text)
    except InputError:
        ends_like_a_file = re.search(r"\.[A-Za-z]{2,4}$", text)
        if ends_like_a_file:
            raise FileError(f"{text}: no such file. Check the name and the folder.") from None
        raise


def write_material(path: PathLike, constants: GlassConstants) -> None:
    """Write a pane's n and k as a CSV file that `load_material` reads.

    Comment lines say where the constants came from. They also hold every notice that is a caution
    or worse, and the material that is read back carries those.

    Parameters
    ----------
    path : str or path
        The file to write.
    constants : GlassConstants
        The n and k that were extracted from the pane.
    """
    text = io.StringIO()
    for comment in [*_origin_comments(constants), *_doubt_comments(constants)]:
        text.write(f"# {comment}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["wavelength_nm", "n", "k", "n_sigma", "k_sigma", "flag"])
    numbers = np.column_stack(
        [constants.wavelength_nm, constants.n, constants.k, constants.n_sigma, constants.k_sigma]
    )
    for row, flag in zip(numbers, constants.flags, strict=True):
        cells = ["" if np.isnan(value) else f"{value:.12g}" for value in row]
        writer.writerow([*cells, flag])
    write_file(path, text.getvalue())


def _origin_comments(constants: GlassConstants) -> list[str]:
    comments = [
        f"labkit material, format {_FORMAT_VERSION}",
        f"pane thickness: {constants.thickness_mm:g} mm",
    ]
    for spectrum in constants.inputs:
        comments.append(f"from: {spectrum.label} (SHA-256 {spectrum.origin.sha256 or 'none'})")
    if constants.dispersion is not None:
        comments.append("the index is a fitted dispersion curve where the pane is clear")
    if constants.simulated:
        comments.append("SIMULATED data")
    return [re.sub(rf"[\r\n]|{_BEFORE_FORMULA}", " ", comment) for comment in comments]


def _doubt_comments(constants: GlassConstants) -> list[str]:
    doubts = [notice for notice in as_notices(constants.warnings) if notice.level != "info"]
    if not doubts:
        return []
    lines = [f"{notice.level} [{notice.code}] {_quoted(notice.text)}" for notice in doubts]
    return [_DOUBTS_HEADING, *lines]


def _quoted(text: str) -> str:
    """A JSON string. In quotes, the numbers in a text cannot pass for a row parted by spaces."""
    inside = json.dumps(text, ensure_ascii=False)[1:-1].replace('\\"', "\\u0022")
    return re.sub(_BEFORE_FORMULA, lambda found: f"\\u{ord(found[0]):04x}", f'"{inside}"')


class NoThicknessError(FileError):
    """A pane's spectra were named as a material, and do not say how thick the pane is."""


def _recorded_doubts(source: SourceFile) -> list[Notice]:
    codes = {}
    for code, quoted in _DOUBT_LINE.findall(source.text):
        try:
            text = str(json.loads(quoted))
        except ValueError:  # A spreadsheet has saved the line as cells. The code still holds.
            text = quoted.replace('"', "").strip(",;\t ")
        codes[text] = code
    return [about(source.path, notice) for notice in as_notices(codes.keys(), codes)]


def _from_file(source: SourceFile) -> Tabulated:
    table = _nk_table(source)
    if table is not None:
        return _tabulated(source, table)
    spectra = parse_spectra(source, Hints())
    if any(spectrum.quantity == "unknown" for spectrum in spectra):
        raise source.error(
            "it is neither an n,k table nor a pane's R and T. Label its columns, as in 'nm,n,k'."
        )
    if all(spectrum.sample.thickness_mm is None for spectrum in spectra):
        cause = f"{source.path} states no thickness, which k depends on."
        command = f"labkit glass {source.path} --thickness-mm D --out nk.csv"
        call = f"labkit.glass({source.path!r}, thickness_mm=...).material()"
        raise in_python(
            NoThicknessError(f"{cause} Run `{command}`, and give nk.csv as the material."),
            f"{cause} Give `{call}` as the material.",
        )
    return extract_constants(spectra).material(f"n,k of {source.path}", source=source.path)


def _column(table: NumberTable, pattern: str) -> Column | None:
    for column in table.columns:
        if re.fullmatch(pattern, labels.normalise(column.label)):
            return column
    return None


def _nk_table(source: SourceFile) -> NumberTable | None:
    """The file's table, if it has a column of n.

    Trouble in any other file is for the spectrum readers to report.
    """
    if not _LONE_N.search(source.text[:_TOP_CHARACTERS]):
        return None
    is_binary_or_json = "\x00" in source.text or source.text.lstrip().startswith("{")
    if is_binary_or_json:
        return None
    table = number_table(text_grid(source))
    return table if _column(table, _N_LABEL) else None


def _refuse_misleading_table(source: SourceFile, table: NumberTable) -> None:
    version = re.search(r"labkit material.{1,2}format (\d+)", " ".join(table.titles))
    if version and int(version[1]) > _FORMAT_VERSION:
        raise source.error("it was written by a newer labkit. Upgrade labkit to read it.")
    for label in table.header:
        if re.match(_SCALED_LABEL, labels.normalise(label)):
            raise source.error(
                f"the column '{label}' carries a scale. "
                "Multiply it out, and head the column n or k."
            )
    if _column(table, _K_LABEL) is None and "k" in map(labels.normalise, table.header):
        raise source.error("its column of k is empty. Fill it in, with 0 for a lossless material.")


def _flags(table: NumberTable) -> list[str]:
    for position, label in enumerate(table.header):
        if label.lower() in ("flag", "flags"):
            return [flag.lower() for flag in table.text_column(position)]
    return [""] * len(table.rows)


def _tabulated(source: SourceFile, table: NumberTable) -> Tabulated:
    _refuse_misleading_table(source, table)
    axis = axis_columns(table)[0]
    n_column = _column(table, _N_LABEL)
    k_column = _column(table, _K_LABEL)
    assert n_column is not None
    notices = [*_recorded_doubts(source), *table.warnings]
    if k_column is None:
        text = f"{source.path} has no column of k, so it is taken as lossless."
        notices.append(Notice("no-k-column", text))
    n = n_column.values
    k = np.zeros_like(n) if k_column is None else k_column.values

    keep = np.isfinite(axis.values + n + k)
    if keep.sum() < 2:
        raise source.error("fewer than two rows have a wavelength, n and k. Fill in the table.")
    is_opaque = np.array(_flags(table)) == OPAQUE
    is_opaque_without_n = is_opaque & np.isnan(n) & np.isfinite(axis.values)
    is_listed = keep | is_opaque_without_n
    if not is_listed.all():
        text = f"{source.path}: {(~is_listed).sum()} row(s) lack n or k and are left out."
        notices.append(Notice("incomplete-rows-left-out", text))
    unit = axis_unit(table, axis)
    listed_nm = to_wavelength_nm(source.path, axis.values[is_listed], unit, Hints(), notices)
    notices += opaque_rows_notices(source.path, listed_nm[~keep[is_listed]])
    return Tabulated(
        source.path,
        wavelength_nm=listed_nm[keep[is_listed]],
        n=n[keep],
        k=k[keep],
        k_is_lower_bound=is_opaque[keep],
        source=source.path,
        simulated=labels.says_simulated(" ".join(table.titles)),
        warnings=tuple(notices),
    )
