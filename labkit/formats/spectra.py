"""Reading spectra from a file of any known format, which is recognised by its content."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import dataclass

from labkit.errors import FileError, InputError
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.readers import glazing, plain
from labkit.formats.traces import RawTrace, to_spectra
from labkit.formats.units import Hints
from labkit.spectrum import Spectrum

__all__ = ["RawTrace", "Reader", "SourceFile", "read_spectra"]


@dataclass(frozen=True)
class Reader:
    name: str
    recognises: Callable[[SourceFile], bool]
    read: Callable[[SourceFile], list[RawTrace]]


_READERS = (
    Reader("igsdb-json", glazing.is_igsdb, glazing.read_igsdb),
    Reader("lbnl-optics", glazing.is_optics_text, glazing.read_optics_text),
    Reader("table", lambda source: True, plain.read),
)
# What parsing damaged bytes raises, in labkit's readers and in the libraries under them.
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, struct.error)


def parse_spectra(source: SourceFile, hints: Hints) -> list[Spectrum]:
    reader = next(each for each in _READERS if each.recognises(source))
    try:
        return to_spectra(source, reader.name, reader.read(source), hints)
    except InputError as error:
        raise FileError(f"{source.path}: {error}") from error
    except _DAMAGE as error:
        raise source.error(f"it looks like {reader.name} but is damaged ({error}). Export it again.") from error


def read_spectra(
    path: PathLike, *, x_unit: str | None = None, y_unit: str | None = None, quantity: str | None = None
) -> list[Spectrum]:
    """Every trace in a file. The keywords settle only what the file itself does not say."""
    return parse_spectra(read_file(path), Hints(x_unit=x_unit, y_unit=y_unit, quantity=quantity))
