"""Cary WinUV's own .DSW and .BSW files.

The layout and the mode codes are those found by github.com/Yohko/importtool. A file is a run of
named blocks. A scan's block has a header, a name, (x, y) pairs, and the lines of a CSV's trailer.
"""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass, replace

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.readers import binary, cary
from labkit.formats.readers.binary import Mode
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_MAGIC = b"\x11Varian UV-VIS-NIR"
_FIRST_BLOCK = 62
_CLOSING_BYTES = 4
_SCAN = "TContinuumStore"
_STORED_BASELINE = "TBaselineStore"
_SETTINGS = ("TGraphStore", "TReportStore", "TDatabaseStore", "TBaselineInfoStore")
_BASELINE_NAME = re.compile(r"Baseline (?:100|0) ?%[TR]")

# The lowest and highest x and y, the number of points, and the modes of x and y.
_HEADER = struct.Struct("<8x4fI32x2f")
_NAME_BYTES = 256
_POINT_BYTES = 8
_USUAL_DATA_START = 1028
_LATEST_DATA_START = 4096
# The monochromator reports where it really stood, which is a little off the planned step.
_X_TOLERANCE = 0.005
_Y_TOLERANCE = 0.001

_X_UNITS: dict[float, str] = {0: "nm", 1: "angstrom", 2: "cm-1"}
_X_WORDS = {"nanom": "nm", "angs": "angstrom", "waven": "cm-1"}
# By its code, the trailer's word for each mode, and the mode.
_Y_MODES: dict[float, tuple[str, Mode]] = {
    0: ("abs", binary.ABSORBANCE),
    1: ("%t", binary.PERCENT_T),
    2: ("absorptivity", binary.other_scale("absorptivity")),
    3: ("%r", binary.PERCENT_R),
    6: ("log(abs)", binary.other_scale("log(absorbance)")),
    7: ("absolute%r", binary.PERCENT_R),
    8: ("f(r)", binary.KUBELKA_MUNK),
    9: ("log(f(r))", binary.other_scale("the logarithm of the Kubelka-Munk function")),
    10: ("log(1/r)", binary.LOG_INVERSE_R),
}
# WinUV's other programs write the same blocks, against time or temperature.
_NOT_A_SCAN = re.compile(r"(?m)^(?:(?:Enzyme )?Kinetics|Thermal) (?:Software )?Version")


@dataclass(frozen=True)
class _Scan:
    """One block of points, and what its own checks say against it."""

    name: str
    x: FloatArray
    y: FloatArray
    x_code: float
    y_code: float
    trailer: str
    notices: list[Notice]


def is_cary_binary(source: SourceFile) -> bool:
    """Whether the file opens with WinUV's name for itself."""
    return source.content.startswith(_MAGIC)


def read(source: SourceFile) -> list[RawTrace]:
    """Every wavelength scan of a sample. Baselines are left out, and named."""
    blocks, is_whole = _blocks(source.content)
    scans = []
    baselines = []
    left_out = []
    for kind, body in blocks:
        if kind in (_SCAN, _STORED_BASELINE):
            try:
                scan = _scan(source, body)
            except FileError:
                is_whole = False
                continue
            if kind == _SCAN:
                scans.append(scan)
            else:
                baselines.append(scan.name)
        elif kind not in _SETTINGS:
            left_out.append(f"a block of the kind {kind}")

    traces = []
    for scan in scans:
        if _BASELINE_NAME.match(scan.name) or scan.name in baselines:
            baselines.append(scan.name)
        elif not _is_against_wavelength(scan):
            left_out.append(f"'{scan.name}' (against time, temperature or angle)")
        elif len(scan.x):
            traces.append(_trace(source, scan))
        else:
            left_out.append(f"'{scan.name}' (no points)")
    if not is_whole:
        if not traces:
            raise binary.damaged(source, "no sample's scan in it is whole")
        text = f"{source.path}: some of its blocks are cut short or damaged, and are left out."
        traces = [with_notices(trace, [Notice("blocks-damaged", text)]) for trace in traces]
    return binary.naming_left_out(source, traces, [f"'{name}'" for name in baselines] + left_out)


def _blocks(content: bytes) -> tuple[list[tuple[str, bytes]], bool]:
    """Each whole block's kind and body, and whether they reach the end of the file."""
    blocks: list[tuple[str, bytes]] = []
    start = _FIRST_BLOCK
    while len(content) - start > _CLOSING_BYTES:
        kind = _counted(content, start)
        if kind is None or not re.fullmatch(rb"T\w{1,60}", kind):
            return blocks, False
        body_start = start + 4 + len(kind) + 4
        end = start + int.from_bytes(content[body_start - 4 : body_start], "little")
        if not body_start <= end <= len(content):
            return blocks, False
        blocks.append((kind.decode(), content[body_start:end]))
        start = end
    return blocks, bool(blocks)


def _counted(content: bytes, start: int) -> bytes | None:
    """The bytes that follow their own count, if they are all there."""
    end = start + 4 + int.from_bytes(content[start : start + 4], "little")
    return content[start + 4 : end] if end <= len(content) else None


def _trailer(content: bytes, start: int) -> str:
    lines = []
    line = _counted(content, start)
    while line is not None:
        lines.append(line.partition(b"\0")[0].decode("cp1252", errors="replace").rstrip())
        start += 4 + len(line)
        line = _counted(content, start)
    return "\n".join(lines)


def _scan(source: SourceFile, body: bytes) -> _Scan:
    if len(body) < _HEADER.size:
        raise binary.damaged(source, "a scan has no header")
    low_x, high_x, low_y, high_y, count, x_code, y_code = _HEADER.unpack_from(body)
    start = _data_start(source, body, count, low_x, high_x) if count else _USUAL_DATA_START
    name = binary.padded_text(body[start - _NAME_BYTES : start])
    pairs = np.frombuffer(body[start:], dtype="<f4", count=2 * count).astype(float)
    x, y = pairs[::2], pairs[1::2]
    trailer = _trailer(body, start + count * _POINT_BYTES)

    notices = []
    margin = _Y_TOLERANCE * max(abs(low_y), abs(high_y))
    if ((y < low_y - margin) | (y > high_y + margin)).any():
        what = f"'{name}' has values beyond the {low_y:g} to {high_y:g} that its header gives"
        notices.append(binary.disagreement(source, what))
    # A scan that was stopped may fall short of its range, but its trailer still follows it.
    if count and not trailer.strip() and not _spans(x[0], x[-1], low_x, high_x):
        what = f"'{name}' stops short of the range that its header gives"
        notices.append(binary.disagreement(source, what))
    return _Scan(name, x, y, x_code, y_code, trailer, notices)


def _spans(first: float, last: float, low: float, high: float) -> bool:
    margin = _X_TOLERANCE * abs(high)
    return abs(min(first, last) - low) <= margin and abs(max(first, last) - high) <= margin


def _data_start(source: SourceFile, body: bytes, count: int, low: float, high: float) -> int:
    """Where the points begin. Other versions may have other headers, so the axis must prove it."""

    def holds_axis(start: int) -> bool:
        x = np.frombuffer(body, dtype="<f4", count=2 * count, offset=start)[::2].astype(float)
        margin = _X_TOLERANCE * abs(high)
        return binary.runs_one_way(x) and low - margin <= x.min() and x.max() <= high + margin

    latest = min(len(body) - count * _POINT_BYTES, _LATEST_DATA_START)
    if latest >= _USUAL_DATA_START and holds_axis(_USUAL_DATA_START):
        return _USUAL_DATA_START
    for start in range(_HEADER.size + _NAME_BYTES, latest + 1):
        (first,) = struct.unpack_from("<f", body, start)
        (last,) = struct.unpack_from("<f", body, start + (count - 1) * _POINT_BYTES)
        if _spans(first, last, low, high) and holds_axis(start):
            return start
    raise binary.damaged(source, "a scan's points disagree with its header")


def _setting(scan: _Scan, key: str) -> str:
    """A value from the trailer's list of parameters, in lower case and without spaces."""
    found = re.search(rf"(?m)^{key}  +(\S.*)", scan.trailer)
    return "".join(found[1].lower().split()) if found else ""


def _is_against_wavelength(scan: _Scan) -> bool:
    if scan.x_code not in _X_UNITS or _NOT_A_SCAN.search(scan.trailer):
        return False
    return _X_UNITS[scan.x_code] != "nm" or not len(scan.x) or binary.could_be_nm(scan.x)


def _trace(source: SourceFile, scan: _Scan) -> RawTrace:
    x_unit = _X_UNITS[scan.x_code]
    _, mode = _Y_MODES.get(scan.y_code, ("", binary.unknown_mode(scan.y_code)))
    notices = list(scan.notices)

    # The trailer repeats both modes in words.
    x_word, y_word = _setting(scan, "X Mode"), _setting(scan, "Y Mode")
    worded_unit = next((_X_WORDS[word] for word in _X_WORDS if x_word.startswith(word)), x_unit)
    worded_mode = dict(_Y_MODES.values()).get(y_word, mode)
    if (worded_unit, worded_mode) != (x_unit, mode):
        text = (
            f"{source.path}: '{scan.name}' is stored as {mode.name} against {x_unit}, "
            f"but its method says {worded_mode.name} against {worded_unit}."
        )
        notices.append(Notice("mode-in-doubt", text))

    metadata, geometry = cary.trailer_facts(scan.trailer)
    trace = mode.trace(source, scan.x, scan.y, x_unit=x_unit, metadata=metadata, name=scan.name)
    return with_notices(replace(trace, geometry=geometry), notices)
