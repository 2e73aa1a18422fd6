"""Reading spectra from a file of any known format, which is recognised by its content."""

from __future__ import annotations

import functools
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import metadata

import numpy as np

from labkit.errors import FileError, InputError, message_of
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.padding import refuse_holes, written_part
from labkit.formats.readers import (
    cary,
    cary_binary,
    exported,
    galactic,
    glazing,
    jasco,
    jcamp,
    jws,
    ocean,
    omnic,
    opus,
    perkinelmer,
    plain,
    unread,
    uvprobe,
    woollam,
    xlsx,
)
from labkit.formats.readers.ellipsometry import without_angles
from labkit.formats.readers.vendor import head
from labkit.formats.tabular.xlsx_grids import is_workbook
from labkit.formats.traces import RawTrace, to_spectra
from labkit.formats.unfinished import binary_traces, text_traces
from labkit.formats.units import Hints, hints_for
from labkit.spectrum import Spectrum

__all__ = ["RawTrace", "Reader", "SourceFile", "read_spectra"]

ENTRY_POINT_GROUP = "labkit.readers"
Read = Callable[[SourceFile], list[RawTrace]]


@dataclass(frozen=True)
class Reader:
    """A file format that labkit can read. A package adds one by a `labkit.readers` entry point.

    Attributes
    ----------
    name : str
        The format's name, which each spectrum keeps as `origin.format`.
    recognises : callable
        Says whether a SourceFile is in this format. It must be quick, and sure: the first reader
        that says yes gets the file.
    read : callable
        Gives the SourceFile's curves, as a list of RawTrace.
    """

    name: str
    recognises: Callable[[SourceFile], bool]
    read: Read


def _table_from(instrument: str) -> Read:
    """The reader of a maker's export that is a plain table."""

    def read(source: SourceFile) -> list[RawTrace]:
        return [
            replace(trace, metadata={"instrument": instrument} | trace.metadata)
            for trace in plain.read(source)
        ]

    return read


def _is_shimadzu(source: SourceFile) -> bool:
    return re.search(r'(?m)^"?Wavelength nm\."?[,;\t]', head(source)) is not None


_BINARY = (
    Reader("perkinelmer-sp", perkinelmer.is_sp, perkinelmer.read_sp),
    Reader("bruker-opus", opus.is_opus, opus.read),
    Reader("cary-binary", cary_binary.is_cary_binary, cary_binary.read),
    Reader("shimadzu-spc", uvprobe.is_uvprobe, uvprobe.read),
    Reader("jasco-jws", jws.is_jws, jws.read),
    Reader("omnic-spa", omnic.is_spa, omnic.read),
    Reader("galactic-spc", galactic.is_galactic, galactic.read),
    Reader("office", unread.is_office_file, unread.refuse),
    Reader("unread", unread.is_makers_file, unread.refuse),
    Reader("xlsx", is_workbook, without_angles(xlsx.read, is_text=False)),
)
_TEXT = (
    Reader("labkit-csv", exported.is_csv, exported.read_csv),
    Reader("igsdb-json", glazing.is_igsdb, glazing.read_igsdb),
    Reader("labkit-json", exported.is_json, exported.read_json),
    Reader("lbnl-optics", glazing.is_optics_text, glazing.read_optics_text),
    Reader("perkinelmer-asc", perkinelmer.is_asc, perkinelmer.read_asc),
    Reader("perkinelmer-csv", perkinelmer.is_csv, _table_from("PerkinElmer")),
    Reader("jcamp-dx", jcamp.is_jcamp, jcamp.read),
    Reader("jasco", jasco.is_jasco, jasco.read),
    Reader("ocean", ocean.is_ocean, ocean.read),
    Reader("cary-csv", cary.is_cary, cary.read),
    Reader("shimadzu", _is_shimadzu, _table_from("Shimadzu")),
    Reader("woollam", woollam.is_woollam, woollam.read),
    Reader("table", lambda source: True, without_angles(plain.read, is_text=True)),
)
# What parsing damaged bytes raises, in labkit's readers and in the libraries under them.
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    struct.error,
)


@functools.cache
def _plug_ins() -> tuple[Reader, ...]:
    readers = []
    for point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        try:
            readers.append(point.load())
        except (ImportError, AttributeError) as error:
            raise FileError(
                f"The reader '{point.name}' cannot be loaded ({error}). "
                "Reinstall or remove its package."
            ) from error
    return tuple(readers)


def is_from_an_instrument(source: SourceFile) -> bool:
    """In a maker's own format, which labkit never writes."""
    reader = next(each for each in (*_BINARY, *_TEXT) if each.recognises(source))
    return reader.name not in ("xlsx", "office", "table") and not reader.name.startswith("labkit")


def parse_spectra(source: SourceFile, hints: Hints) -> list[Spectrum]:
    """Every trace in a file that has been read. `hints` settle what the file does not say."""
    for reader in (*_plug_ins(), *_BINARY):
        if reader.recognises(source):
            with _naming_damage(source, reader):
                traces = reader.read(source)
                # A workbook is compressed, so a part of one cannot be read at all.
                if reader in _BINARY and reader.name != "xlsx":
                    same = functools.partial(_reads_the_same, reader, traces)
                    traces = binary_traces(source, traces, same)
                return to_spectra(source, reader.name, traces, hints)
    return _parse_text(source, hints)


def _reads_the_same(reader: Reader, traces: list[RawTrace], content: bytes) -> bool:
    try:
        others = reader.read(SourceFile("", content))
    except (FileError, InputError, *_DAMAGE):
        return False
    return [each.y.tobytes() for each in others] == [each.y.tobytes() for each in traces]


def _parse_text(source: SourceFile, hints: Hints) -> list[Spectrum]:
    written = written_part(source)
    reader = next(each for each in _TEXT if each.recognises(written.source))
    try:
        with _naming_damage(source, reader):
            traces = text_traces(written, reader.read(written.source))
            refuse_holes(written.source)
            return to_spectra(source, reader.name, traces, hints)
    except FileError as error:
        # Zeros among the written part mean a binary file, whose end says nothing.
        if written.has_room and "\0" not in written.source.text:
            error.args = (f"{message_of(error)} Note that {written.cause}.",)
        raise


@contextmanager
def _naming_damage(source: SourceFile, reader: Reader) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # Damaged numbers are caught by the checks on the result.
            yield
    except InputError as error:
        raise FileError(f"{source.path}: {message_of(error)}") from error
    except _DAMAGE as error:
        raise source.error(
            f"it looks like {reader.name} but cannot be read ({error}). Export it again."
        ) from error


def read_spectra(
    path: PathLike,
    *,
    x_unit: str | None = None,
    y_unit: str | None = None,
    quantity: str | None = None,
    relabel: bool = False,
) -> list[Spectrum]:
    """Every trace in a file, in nm and fractions. The format is recognised by the content.

    The keywords settle only what the file itself does not say.

    Parameters
    ----------
    path : str or path
        An instrument's export, a glazing file, a workbook or a plain table.
    x_unit : {"nm", "um", "cm-1", "ev", "angstrom"}, optional
        The unit of the spectral axis.
    y_unit : {"fraction", "percent", "absorbance", "raw"}, optional
        The unit of the values. ``raw`` is for counts, which need a reference.
    quantity : {"R", "T", "A"}, optional
        What was measured: reflectance, transmittance or absorbance. The whole word will do too,
        as will ``"absorptance"`` and ``"emissivity"``.
    relabel : bool
        Let `quantity` overrule the file, as for a reflectance that was recorded in %T mode.
    """
    hints = hints_for(x_unit, y_unit, [] if quantity is None else [quantity], relabel)
    return parse_spectra(read_file(path), hints)
