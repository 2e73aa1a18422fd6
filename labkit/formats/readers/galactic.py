"""Galactic (GRAMS) .spc, in its old layout and its new one, as Galactic's SPC.H defines them.

spc-io 0.2.1 reads the new layout's header. Its reader of whole files is not used: it knows no old
layout, scales a lone subfile by the wrong exponent, and fails on a log that does not follow the
data at once.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers import binary
from labkit.formats.readers.binary import Mode
from labkit.formats.readers.vendor import axes_of, iso_time, known
from labkit.formats.tabular import labels
from labkit.formats.traces import RawTrace, with_notices
from labkit.spectrum import MAX_POINTS, FloatArray

_NEW = 0x4B
_OLD = 0x4D
_NEW_HEADER_BYTES = 512
# Flags, exponent, points, first and last x, the codes of x and y, the time, comment and labels.
_OLD_HEADER = struct.Struct("<Bxh3f2BH4B40x130s30s")
# A subfile's exponent and its own number of points.
_SUBHEADER = struct.Struct("<xb14xI12x")
_MAX_SUBFILES = 10_000
_FLOATS = -128  # In place of an exponent.

# The bits of the flags.
_SIXTEEN_BITS = 0x01
_SEVERAL = 0x04
_OWN_LABELS = 0x20
_AXIS_IN_EACH = 0x40
_AXIS_STORED = 0x80

_ARBITRARY = 0
_X_UNITS = {1: "cm-1", 2: "um", 3: "nm", 14: "ev"}
_OTHER_AXES = {
    **dict.fromkeys((4, 5, 11, 12, 23, 24, 25, 30), "values against time"),
    **dict.fromkeys((6, 7, 8, 26), "values against frequency"),
    **dict.fromkeys((16, 17, 22), "values against a point's number"),
    **dict.fromkeys((19, 20, 21), "values against temperature"),
    **dict.fromkeys((27, 28, 29), "values against distance"),
    9: "a mass spectrum",
    10: "an NMR spectrum",
    13: "a Raman spectrum",
    18: "values against angle",
    255: "an interferogram",
}
# General, FTIR, NIR and UV-Vis. The others are chromatography, Raman, NMR and the like.
_OPTICAL_TECHNIQUES = (0, 4, 5, 6, 7)
_INTERFEROGRAM = 1
_Y_MODES = {
    **dict.fromkeys((0, 130, 255), Mode("a signal in arbitrary units")),
    **dict.fromkeys((4, 5, 7, 9, 12, 13, 14), binary.SINGLE_BEAM),
    **dict.fromkeys((19, 20, 21), binary.other_scale("temperatures")),
    **dict.fromkeys((24, 25, 26), binary.other_scale("a complex quantity")),
    2: binary.ABSORBANCE,
    3: binary.KUBELKA_MUNK,
    6: binary.other_scale("angles"),
    8: binary.other_scale("lengths"),
    10: binary.LOG_INVERSE_R,
    11: Mode("percent", None, "percent"),
    16: binary.other_scale("decibels"),
    22: binary.other_scale("a refractive index"),
    23: binary.other_scale("an extinction coefficient"),
    # Some programs write percent under these two, and others fractions.
    128: Mode("transmission", "transmittance", None),
    129: Mode("reflectance", "reflectance", None),
    131: binary.other_scale("an emission spectrum"),
}


@dataclass(frozen=True, kw_only=True)
class _Header:
    """What the two layouts share. The subfiles should fill the bytes from `start` to `end`."""

    is_old: bool
    flags: int
    technique: int
    exponent: int
    points: int
    first: float
    last: float
    subfiles: int
    x_code: int
    y_code: int
    axis_labels: bytes
    start: int
    end: int
    metadata: dict[str, Any]


def is_galactic(source: SourceFile) -> bool:
    """The format has only a version byte, which is a letter, so its counts must make sense too."""
    content = source.content
    if len(content) < 32 or content.startswith(b"PK\x03\x04"):
        return False
    if content[1] == _OLD:
        exponent, points = struct.unpack_from("<hf", content, 2)
        return bool(abs(exponent) <= 128 and 1 <= points <= MAX_POINTS and points.is_integer())
    flags, version, technique, points, subfiles = struct.unpack_from("<3BxI16xI", content)
    has_points = 0 < points < 2**27 or (flags & _AXIS_IN_EACH and flags & _AXIS_STORED)
    return bool(version == _NEW and technique < 32 and has_points and subfiles < 2**24)


def read(source: SourceFile) -> list[RawTrace]:
    """A trace for each subfile."""
    header = _old_header(source) if source.content[1] == _OLD else _new_header(source)
    x_unit, mode = _axes(source, header)
    if header.subfiles > _MAX_SUBFILES:
        raise source.error(
            f"it declares {header.subfiles:,} spectra, and the limit is {_MAX_SUBFILES:,}. "
            "Export fewer."
        )
    curves, end = _curves(source, header)
    notices = []
    # An even axis is stretched over the declared count, so a wrong count would move every point.
    if end > header.end or source.content[end : header.end].strip(b"\0\x1a"):
        notices.append(binary.disagreement(source, "its data do not end where its header says"))
    if not all(binary.runs_one_way(x) for x, _ in curves):
        notices.append(binary.disagreement(source, "its axis is out of order"))

    traces = []
    for number, (x, y) in enumerate(curves, 1):
        name = f"subfile {number}" if len(curves) > 1 else ""
        trace = mode.trace(source, x, y, x_unit=x_unit, metadata=header.metadata, name=name)
        traces.append(with_notices(trace, notices))
    return traces


def _time(*parts: int) -> str | None:
    return iso_time(" ".join(map(str, parts)), "%Y %m %d %H %M", "%y %m %d %H %M")


def _new_header(source: SourceFile) -> _Header:
    from spc_io.low_level.headers.spchdr import SpcHdr

    content = source.content
    if len(content) < _NEW_HEADER_BYTES:
        raise binary.damaged(source, "its header ends early")
    stored = SpcHdr.from_buffer_copy(content)
    flags = content[0]
    # Where each subfile has an axis, the place of the count holds the offset of a directory.
    directory = stored.fnpts if flags & _AXIS_IN_EACH else 0
    date = stored.fdate
    return _Header(
        is_old=False,
        flags=flags,
        technique=bytes(stored.fexper)[0],
        exponent=stored.fexp,
        points=stored.fnpts,
        first=stored.ffirst,
        last=stored.flast,
        subfiles=max(stored.fnsub, 1) if flags & _SEVERAL else 1,
        x_code=bytes(stored.fxtype)[0],
        y_code=bytes(stored.fytype)[0],
        # ctypes would stop at the zero after the first label.
        axis_labels=content[SpcHdr.fcatxt.offset :][: SpcHdr.fcatxt.size],
        start=_NEW_HEADER_BYTES,
        end=min(offset for offset in (directory, stored.flogoff, len(content)) if offset),
        metadata=known(
            instrument=binary.padded_text(stored.fsource),
            comment=binary.padded_text(stored.fcmnt),
            measured_at=_time(date.year, date.month, date.day, date.hour, date.min),
        ),
    )


def _old_header(source: SourceFile) -> _Header:
    content = source.content
    if len(content) < _OLD_HEADER.size:
        raise binary.damaged(source, "its header ends early")
    flags, exponent, points, first, last, x_code, y_code, year, *time, comment, axis_labels = (
        _OLD_HEADER.unpack_from(content)
    )
    # It does not count its subfiles.
    subfile_bytes = _SUBHEADER.size + int(points) * (2 if flags & _SIXTEEN_BITS else 4)
    fitting = (len(content) - _OLD_HEADER.size) // subfile_bytes
    return _Header(
        is_old=True,
        flags=flags,
        technique=0,
        exponent=exponent,
        points=int(points),
        first=first,
        last=last,
        subfiles=max(fitting, 1) if flags & _SEVERAL else 1,
        x_code=x_code,
        y_code=y_code,
        axis_labels=axis_labels,
        start=_OLD_HEADER.size,
        end=len(content),
        # The year's top four bits hold something else.
        metadata=known(comment=binary.padded_text(comment), measured_at=_time(year & 0xFFF, *time)),
    )


def _axes(source: SourceFile, header: _Header) -> tuple[str | None, Mode]:
    """The unit of x and the mode of y. A label, where there is one, takes the place of a code."""
    x_label = y_label = ""
    if header.flags & _OWN_LABELS or header.x_code == 15:  # The old layout's code for labels.
        x_label, y_label, *_ = map(binary.padded_text, [*header.axis_labels.split(b"\0"), b""])

    mode = _Y_MODES.get(header.y_code, binary.unknown_mode(header.y_code))
    if y_label:
        said = axes_of(source, "", y_label)
        is_signal = said.y_unit == "raw" and mode.unit == "raw" and not mode.is_beyond_correction
        is_other = said.y_unit == "raw" and not is_signal
        mode = Mode(f"'{y_label}'", said.quantity, said.y_unit, is_beyond_correction=is_other)
    elif header.y_code == _INTERFEROGRAM:
        raise binary.no_spectrum(source, ["an interferogram"])

    if x_label:
        x_unit = labels.x_unit(x_label) or labels.x_axis(x_label)
        if x_unit is None or "raman" in x_label.lower():
            raise binary.no_spectrum(source, [f"values against '{x_label}'"])
        return x_unit, mode
    if header.x_code in _X_UNITS:
        return _X_UNITS[header.x_code], mode
    if header.x_code == _ARBITRARY and mode.quantity and header.technique in _OPTICAL_TECHNIQUES:
        return None, mode
    holds = _OTHER_AXES.get(header.x_code, "values on an axis of no known unit")
    raise binary.no_spectrum(source, [holds])


def _curves(source: SourceFile, header: _Header) -> tuple[list[tuple[FloatArray, FloatArray]], int]:
    """Each subfile's x and y, and the offset at which the last one ends."""
    content = source.content
    at = header.start
    count = header.points
    x = None
    if header.flags & _AXIS_STORED and not header.flags & _AXIS_IN_EACH:
        x = binary.numbers(source, content, at, count, "<f4")
        at += 4 * count

    curves = []
    for _ in range(header.subfiles):
        if at + _SUBHEADER.size > len(content):
            raise binary.damaged(source, "it does not hold the spectra that it declares")
        exponent, own_count = _SUBHEADER.unpack_from(content, at)
        at += _SUBHEADER.size
        if header.exponent == _FLOATS or not header.flags & _SEVERAL:
            exponent = header.exponent
        if header.flags & _AXIS_IN_EACH:
            count = own_count
            x = binary.numbers(source, content, at, count, "<f4")
            at += 4 * count
        y, at = _values(source, header, at, count, exponent)
        if x is None:
            x = np.linspace(header.first, header.last, count)
        curves.append((x, y))
    return curves, at


def _values(
    source: SourceFile, header: _Header, at: int, count: int, exponent: int
) -> tuple[FloatArray, int]:
    """A subfile's values, and where they end. Whole numbers are fractions of 2 ** `exponent`."""
    content = source.content
    if exponent == _FLOATS:
        return binary.numbers(source, content, at, count, "<f4"), at + 4 * count
    if header.flags & _SIXTEEN_BITS:
        whole = binary.numbers(source, content, at, count, "<i2")
        return whole * 2.0 ** (exponent - 16), at + 2 * count
    whole = binary.numbers(source, content, at, count, "<i4")
    if header.is_old:  # It stores the upper half of each number first.
        halves = np.frombuffer(content, dtype="<i2,<u2", count=count, offset=at)
        whole = halves["f0"] * 65536.0 + halves["f1"]
    return whole * 2.0 ** (exponent - 32), at + 4 * count
