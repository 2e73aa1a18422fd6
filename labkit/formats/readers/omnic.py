"""Thermo OMNIC's own .spa. The layout and the codes are those found by SpectroChemPy."""

from __future__ import annotations

import re
import struct

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers import binary
from labkit.formats.readers.binary import Mode
from labkit.formats.readers.vendor import known
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice

_MAGIC = b"Spectral Data File"
_TITLE = slice(30, 286)
# The number of entries in the directory, and the seconds since 31 December 1899 in UTC.
_COUNT_AND_TIME = struct.Struct("<294xHI")
_DIRECTORY = 304
# An entry's key, offset and size.
_ENTRY = struct.Struct("<BxII6x")
_HEADER_KEY = 2
_VALUES_KEY = 3
_COMMENT_KEY = 4
_HISTORY_KEY = 27
_GROUP_MEMBER_KEY = 107
# The number of points, the codes of x and y, and the first and last x.
_HEADER = struct.Struct("<4xIB3xB3x2f")

_X_UNITS = {1: "cm-1", 3: "nm", 4: "um"}
_OTHER_AXES = {2: "an interferogram", 32: "a Raman spectrum"}
_Y_MODES = {
    11: binary.PERCENT_R,
    12: binary.LOG_INVERSE_R,
    15: binary.SINGLE_BEAM,
    16: binary.PERCENT_T,
    17: binary.ABSORBANCE,
    20: binary.KUBELKA_MUNK,
    21: Mode("reflectance", "reflectance", None),
    22: binary.other_scale("a detector's voltage"),
    26: binary.other_scale("a photoacoustic signal"),
    31: binary.other_scale("Raman intensity"),
}
_HISTORY_MODES = {
    "%Reflectance": binary.PERCENT_R,
    "%Transmittance": binary.PERCENT_T,
    "Absorbance": binary.ABSORBANCE,
    "Single Beam": binary.SINGLE_BEAM,
    "Kubelka-Munk": binary.KUBELKA_MUNK,
    "Log(1/R)": binary.LOG_INVERSE_R,
}


def is_spa(source: SourceFile) -> bool:
    """Whether the file opens with OMNIC's words. A text with that title has no zeros after them."""
    return source.content.startswith(_MAGIC) and b"\0" in source.content[: _TITLE.start]


def read(source: SourceFile) -> list[RawTrace]:
    """The file's one spectrum, without the interferograms and the background that it came from."""
    content = source.content
    if len(content) < _DIRECTORY:
        raise binary.damaged(source, "its header ends early")
    entries, seconds = _COUNT_AND_TIME.unpack_from(content)
    parts = _parts(source, entries)
    header, values = parts.get(_HEADER_KEY, b""), parts.get(_VALUES_KEY, b"")
    if len(header) < _HEADER.size:
        raise binary.damaged(source, "its spectrum has no header")
    count, x_code, y_code, first, last = _HEADER.unpack_from(header)
    if x_code not in _X_UNITS:
        holds = _OTHER_AXES.get(x_code, f"values on an unknown axis ({x_code})")
        raise binary.no_spectrum(source, [holds])
    if len(values) != 4 * count:
        raise binary.damaged(source, "its point count and its data disagree")
    y = binary.numbers(source, values, 0, count, "<f4")

    mode = _Y_MODES.get(y_code, binary.unknown_mode(y_code))
    history = parts.get(_HISTORY_KEY, b"").partition(b"\0")[0].decode("cp1252", errors="replace")
    serial = re.search(r"Bench Serial Number:[ \t]*(\w+)", history)
    metadata = known(
        instrument="Thermo OMNIC",
        serial=serial[1] if serial else None,
        title=binary.padded_text(content[_TITLE]),
        comment=binary.padded_text(parts.get(_COMMENT_KEY, b"")),
        measured_at=binary.time_from_days(1 + seconds / 86_400, is_utc=True),
    )
    x = np.linspace(first, last, count)
    trace = mode.trace(source, x, y, x_unit=_X_UNITS[x_code], metadata=metadata)
    return [with_notices(trace, _history_notices(source, history, trace, mode))]


def _parts(source: SourceFile, entries: int) -> dict[int, bytes]:
    """The bytes of the parts that labkit uses, by key. One that is cut short is short here too."""
    content = source.content
    parts: dict[int, bytes] = {}
    end = min(_DIRECTORY + entries * _ENTRY.size, len(content) - _ENTRY.size + 1)
    for at in range(_DIRECTORY, end, _ENTRY.size):
        key, offset, size = _ENTRY.unpack_from(content, at)
        if key < _HEADER_KEY:
            break
        if key == _GROUP_MEMBER_KEY or (key == _VALUES_KEY and key in parts):
            raise source.error(
                "this is an OMNIC group of spectra (.spg), which labkit does not read. "
                "Save each spectrum as .spa or CSV."
            )
        if key in (_HEADER_KEY, _VALUES_KEY, _COMMENT_KEY, _HISTORY_KEY) and key not in parts:
            parts[key] = content[offset : offset + size]
    return parts


def _history_notices(source: SourceFile, history: str, trace: RawTrace, mode: Mode) -> list[Notice]:
    """The history repeats the mode and the range. That is a check until the scan is processed."""
    operations = re.findall(r"(?m)^\S.*", history)
    if len(operations) != 1 or not operations[0].startswith("Collect Sample"):
        return []
    notices = []
    final = re.search(r"Final format:\s*(.*\S)", history)
    if final and _HISTORY_MODES.get(final[1], mode) != mode:
        text = f"{source.path} is stored as {mode.name}, but its history says {final[1]}."
        notices.append(Notice("mode-in-doubt", text))
    ends = re.search(r"Resolution:.* from (\d+\.\d+) to (\d+\.\d+)", history)
    if ends and trace.x_unit == "cm-1":
        stated = sorted(map(float, ends.groups()))
        if not np.allclose(stated, [trace.x.min(), trace.x.max()], rtol=1e-3):
            what = f"its axis is not the {ends[1]} to {ends[2]} cm⁻¹ that its history gives"
            notices.append(binary.disagreement(source, what))
    return notices
