"""JASCO Spectra Manager's own .jws, in its flat layout (also .jrs) and its OLE2 one (also .jwb).

The layouts and the codes are those found by JASCOFiles.jl, and for several channels by jws2txt.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers import binary, ole
from labkit.formats.readers.binary import Mode
from labkit.formats.readers.vendor import known
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_FLAT_MAGIC = b"L~S "
_FLAT_DATA_START = 0x740
# Channels, points, first and last x, step, and the code of x. The channels' codes follow.
_FLAT_HEADER = struct.Struct("<130xHI3dI")
# The data's length in bytes, model, serial number, title, comment, and Unix time.
_FLAT_FACTS = struct.Struct("<200xQ112x32s32s64s64s192xi")
_UNIX_EPOCH_DAYS = 25_569
# As the flat header, after the number of scans in a series.
_DATA_INFO = struct.Struct("<4xI4xI4xI3dI")
_STREAMS = "DataInfo|[XY]-Data|SampleInfo|ModuleInfo|BaseInfo"
_NO_TIME_DAYS = 36_494
_BAD_POINT = -float(np.finfo(np.float32).tiny)
_DARK_PERCENT = 0.5
_MAX_TRACES = 10_000

_X_UNITS = {0x10000100: "cm-1", 0x10000103: "nm"}
_OTHER_AXES = {0x10000101: "a Raman spectrum", 0x20000203: "values against time"}
_Y_MODES = {
    0: binary.PERCENT_T,
    2: binary.PERCENT_R,
    3: binary.ABSORBANCE,
    9: binary.SINGLE_BEAM,
    10: binary.SINGLE_BEAM,
    14: binary.other_scale("fluorescence or Raman intensity"),
    0x1001: binary.other_scale("circular dichroism"),
    0x2001: binary.other_scale("a detector's voltage"),
}


@dataclass(frozen=True, kw_only=True)
class _Data:
    """What the two layouts share. `values` holds each channel of each scan, one after another."""

    scans: int
    points: int
    first: float
    last: float
    step: float
    x_code: int
    y_codes: tuple[int, ...]
    values: bytes
    stored_axis: bytes = b""
    metadata: dict[str, Any]


def is_jws(source: SourceFile) -> bool:
    """Whether the file has the flat layout's four bytes, or the OLE2 layout's streams."""
    if source.content.startswith(_FLAT_MAGIC):
        return True
    return ole.has_entry(source, "DataInfo") and ole.has_entry(source, "Y-Data")


def read(source: SourceFile) -> list[RawTrace]:
    """Each channel of R, T or absorbance. The others are read only if there is no such channel."""
    data = _flat(source) if source.content.startswith(_FLAT_MAGIC) else _compound(source)
    if data.x_code not in _X_UNITS:
        holds = _OTHER_AXES.get(data.x_code, f"values on an unknown axis ({data.x_code:#x})")
        raise binary.no_spectrum(source, [holds])
    count = data.scans * len(data.y_codes)
    if not 0 < count <= _MAX_TRACES or len(data.values) != 4 * count * data.points:
        raise binary.damaged(source, "its point count and its data disagree")
    rows = [
        binary.numbers(source, data.values, 4 * data.points * row, data.points, "<f4")
        for row in range(count)
    ]
    x, notices = _axis(source, data)

    modes = [_Y_MODES.get(code, binary.unknown_mode(code)) for code in data.y_codes]
    wanted = [mode for mode in modes if mode.quantity] or modes
    traces = []
    for row, y in enumerate(rows):
        scan, channel = divmod(row, len(modes))
        mode = modes[channel]
        if mode not in wanted:
            continue
        values, marked = _without_markers(source, y, mode)
        name = ""
        if data.scans > 1:
            name = f"scan {scan + 1}"
        elif len(wanted) > 1:
            name = f"channel {channel + 1}"
        unit = _X_UNITS[data.x_code]
        trace = mode.trace(source, x, values, x_unit=unit, metadata=data.metadata, name=name)
        traces.append(with_notices(trace, notices + marked))
    left_out = [mode.name for mode in modes if mode not in wanted]
    return binary.naming_left_out(source, traces, left_out)


def _without_markers(
    source: SourceFile, y: FloatArray, mode: Mode
) -> tuple[FloatArray, list[Notice]]:
    """A point that is marked as bad is missing, unless it lies between two that are nearly dark.

    There the mark stands for noise that fell below zero, and a gap would hide an opaque band.
    """
    is_bad = y == _BAD_POINT
    values = np.where(is_bad, np.nan, y)
    good, bad = np.flatnonzero(~is_bad), np.flatnonzero(is_bad)
    if mode.unit != "percent" or not len(good):
        return values, []
    after = np.searchsorted(good, bad)
    neighbours = y[good[np.clip([after - 1, after], 0, len(good) - 1)]]
    dark = bad[neighbours.max(axis=0) < _DARK_PERCENT]
    if not len(dark):
        return values, []
    values[dark] = 0
    text = (
        f"{source.path}: {len(dark)} point(s) that are marked as invalid lie among values "
        f"below {_DARK_PERCENT:g} %, and are read as zero."
    )
    return values, [Notice("dark-points-read-as-zero", text)]


def _axis(source: SourceFile, data: _Data) -> tuple[FloatArray, list[Notice]]:
    """A scan that was stopped keeps its planned last x, so that is only a check."""
    if data.stored_axis:
        x = binary.numbers(source, data.stored_axis, 0, data.points, "<f4")
        if not binary.runs_one_way(x) or not np.isclose(x[0], data.first, rtol=1e-3):
            raise binary.damaged(source, "its axis disagrees with its header")
        return x, []
    x = data.first + data.step * np.arange(data.points)
    if not np.isfinite(x).all() or not data.step:
        raise binary.damaged(source, "its axis has no step")
    steps_left = (data.last - x[-1]) / data.step
    if abs(steps_left) <= 1:
        return x, []
    ends = f"{x[-1]:g} {_X_UNITS[data.x_code]}, not at the {data.last:g}"
    if 0 < steps_left < 1e6 and abs(steps_left - round(steps_left)) < 0.01:
        text = f"{source.path}: the scan was stopped at {ends} that was planned."
        return x, [Notice("scan-stopped-early", text)]
    return x, [binary.disagreement(source, f"its axis ends at {ends} that its header gives")]


def _y_codes(source: SourceFile, header: bytes, at: int, channels: int) -> tuple[int, ...]:
    if at + 4 * channels > len(header):
        raise binary.damaged(source, "its number of channels is impossible")
    return struct.unpack_from(f"<{channels}I", header, at)


def _flat(source: SourceFile) -> _Data:
    content = source.content
    if len(content) < _FLAT_DATA_START:
        raise binary.damaged(source, "its header ends early")
    channels, points, first, last, step, x_code = _FLAT_HEADER.unpack_from(content)
    length, *texts, seconds = _FLAT_FACTS.unpack_from(content)
    model, serial, title, comment = map(binary.padded_text, texts)
    start = _FLAT_DATA_START
    if len(content) > start + length:  # The data end the file, so its header is another one.
        raise source.error(
            "it is a variant of JASCO's .jws that labkit does not read, or is damaged. "
            "Export it as text or CSV."
        )
    days = _UNIX_EPOCH_DAYS + seconds / 86_400
    return _Data(
        scans=1,
        points=points,
        first=first,
        last=last,
        step=step,
        x_code=x_code,
        y_codes=_y_codes(source, content[:start], _FLAT_HEADER.size, max(channels, 1)),
        values=content[start:],
        metadata=known(
            instrument=f"JASCO {model}",
            serial=serial,
            title=title,
            comment=comment,
            measured_at=binary.time_from_days(days, is_utc=True),
        ),
    )


def _compound(source: SourceFile) -> _Data:
    streams = ole.streams(source, _STREAMS)
    info = streams.get("DataInfo", b"")
    if len(info) < _DATA_INFO.size:
        raise binary.damaged(source, "its spectrum has no header")
    scans, channels, points, first, last, step, x_code = _DATA_INFO.unpack_from(info)
    if scans > 1 and channels > 1:
        raise source.error(
            "it is a JASCO series of several channels, which labkit does not read. "
            "Export it as text or CSV."
        )
    return _Data(
        scans=scans,
        points=points,
        first=first,
        last=last,
        step=step,
        x_code=x_code,
        y_codes=_y_codes(source, info, _DATA_INFO.size, channels),
        values=streams.get("Y-Data", b""),
        stored_axis=streams.get("X-Data", b""),
        metadata=_compound_metadata(streams),
    )


def _counted(stream: bytes, start: int) -> tuple[str, int]:
    """A text in UTF-16 that follows its length in bytes, and where it ends."""
    end = start + 4 + int.from_bytes(stream[start : start + 4], "little")
    text = stream[start + 4 : end].decode("utf-16-le", errors="replace")
    return text.partition("\0")[0], end


def _compound_metadata(streams: dict[str, bytes]) -> dict[str, Any]:
    sample = streams.get("SampleInfo", b"")
    title, at = _counted(sample, 4)
    comment, _ = _counted(sample, at)

    module = streams.get("ModuleInfo", b"")
    _, at = _counted(module, 4)
    model, at = _counted(module, at + 4)
    serial, _ = _counted(module, at)

    # After the path that it was first saved to come the times of saving and of measuring.
    base = streams.get("BaseInfo", b"")
    _, at = _counted(base, 21)
    stamp = base[at + 8 : at + 16]
    days = struct.unpack("<d", stamp)[0] if len(stamp) == 8 else _NO_TIME_DAYS
    return known(
        instrument=f"JASCO {model}",
        serial=serial,
        title=title,
        comment=comment,
        measured_at=None if days == _NO_TIME_DAYS else binary.time_from_days(days, is_utc=True),
    )
