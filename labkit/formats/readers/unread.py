"""Formats that labkit knows and does not read, so that a refusal can say what to export."""

from __future__ import annotations

import re
import struct
from pathlib import PurePath
from typing import NamedTuple

from labkit.formats.files import SourceFile
from labkit.formats.readers import ole
from labkit.formats.traces import RawTrace

_ZIP = b"PK\x03\x04"
_TOP_BYTES = 8192


class _Format(NamedTuple):
    name: str
    advice: str


_AVANTES = _Format("an Avantes AvaSoft binary file", "Export it from AvaSoft as ASCII or Excel.")
_ASD = _Format("an ASD field spectrometer's file", "Export it from ViewSpec Pro as ASCII.")
_PROCSPEC = _Format(
    "an Ocean .ProcSpec archive", "Save it from OceanView or SpectraSuite as tab-delimited text."
)
_OMNIC_SERIES = _Format("an OMNIC series or map (.srs, .map)", "Save each spectrum as .spa or CSV.")
_AS_TEXT = "Export it as text or CSV."
_OTHER_OLE = _Format(
    "an OLE2 file of another program than UVProbe or Spectra Manager, or a damaged one", _AS_TEXT
)
_BY_OPENING = (
    (rb"AVS\d\d", _AVANTES),
    # AvaSoft 6 and 7 open with their version, as a float.
    (re.escape(struct.pack("<f", 60)) + b"|" + re.escape(struct.pack("<f", 70)), _AVANTES),
    (rb"ASD|as[2-9]", _ASD),
    (rb"Spectral Exte File", _OMNIC_SERIES),
    (rb"(?s:.)Varian ", _Format("a file of a Varian program other than Cary WinUV", _AS_TEXT)),
    (rb"CPYU?A ", _Format("an Origin project", "Export its worksheet as CSV.")),
    (rb"WDF1", _Format("a Renishaw Raman file", "Give a scan of R or T.")),
    (rb"\x89HDF", _Format("an HDF5 file", _AS_TEXT)),
)
_OFFICE = {
    "Workbook": _Format("an old Excel workbook (.xls)", "Save it as .xlsx or CSV."),
    "Book": _Format("an old Excel workbook (.xls)", "Save it as .xlsx or CSV."),
    "EncryptedPackage": _Format("a protected workbook", "Save it as .xlsx, without a password."),
    "WordDocument": _Format("a Word document", "Copy its table into a CSV file."),
}
# No opening bytes are known for these, so a binary file that nothing else claims goes by its name.
_BY_ENDING = {
    ".spc": _Format(
        "an older Shimadzu (UVPC) or big-endian Galactic .spc, or a damaged one",
        "Save it again from UVProbe or GRAMS, or export it as text.",
    ),
    ".jws": _Format("an older JASCO .jws, or a damaged one", _AS_TEXT),
    ".asd": _ASD,
    ".se": _Format("a CompleteEASE binary file", "Export its R or T as text."),
    **dict.fromkeys((".trm", ".roh", ".abs", ".rfl8", ".trm8", ".raw8", ".abs8"), _AVANTES),
    **dict.fromkeys((".sd", ".kd"), _Format("an Agilent ChemStation file", _AS_TEXT)),
    **dict.fromkeys((".uds", ".udss"), _Format("a Hitachi UV Solutions file", _AS_TEXT)),
    **dict.fromkeys(
        (".vspd", ".ispd", ".smf"), _Format("a Shimadzu LabSolutions or IRsolution file", _AS_TEXT)
    ),
}


def _office_format(source: SourceFile) -> _Format | None:
    if source.content.startswith(_ZIP) and b"opendocument.spreadsheet" in source.content[:100]:
        return _Format("an OpenDocument spreadsheet (.ods)", "Save it as .xlsx or CSV.")
    return next((_OFFICE[name] for name in _OFFICE if ole.has_entry(source, name)), None)


def _makers_format(source: SourceFile) -> _Format | None:
    content = source.content
    if content.startswith(_ZIP):
        return _PROCSPEC if re.search(rb"ps_\d+\.xml|OOIVersion\.txt", content) else None
    by_ending = _BY_ENDING.get(PurePath(source.path).suffix.lower())
    if content.startswith(ole.MAGIC):
        return _OTHER_OLE if by_ending is None or _has_another_reader(source) else by_ending
    top = content[:_TOP_BYTES]
    if b"\0" not in top or _is_text(top):
        return None
    return next((found for opening, found in _BY_OPENING if re.match(opening, top)), by_ending)


def _has_another_reader(source: SourceFile) -> bool:
    """An OLE2 file with these endings is no older one. It has lost the streams that are read."""
    return source.path.lower().endswith((".spc", ".jws"))


def _is_text(top: bytes) -> bool:
    """Zeros also stand in UTF-16 and in padded titles, but those go on to lines of numbers."""
    rows = re.findall(rb'[\r\n][ \t"]*[0-9.,]+[ \t,;"]+-?[0-9]', top.replace(b"\0", b""))
    return len(rows) >= 2


def is_office_file(source: SourceFile) -> bool:
    """Whether an office program wrote this, in a format that labkit does not read."""
    return _office_format(source) is not None


def is_makers_file(source: SourceFile) -> bool:
    """Whether an instrument's program wrote this, in a format that labkit does not read."""
    return _makers_format(source) is not None


def refuse(source: SourceFile) -> list[RawTrace]:
    """Raises the error that names the file's format."""
    name, advice = _office_format(source) or _makers_format(source) or _OTHER_OLE
    raise source.error(f"this is {name}, which labkit does not read. {advice}")
