"""PerkinElmer UV WinLab: the .asc text format, the binary .sp, and the look of its CSV."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known, two_columns
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace
from labkit.spectrum import MAX_POINTS

_SP_HEADER_BYTES = 44
_BLOCK_HEADER_BYTES = 6

# The ids of an .sp file's one outer block, and of its members.
_DATA_SET = 120
_X_RANGE = 35698
_COUNT = 35701
_X_UNIT = 35703
_Y_UNIT = 35704
_VALUES = 35708
_NAME = 35709
_HISTORY = 35711

# The ids inside the history. Its operations, records, groups and instrument hold further blocks.
_CONTAINERS = (121, 122, 123, 124, 125)
_MAX_DEPTH = 6
_DATE = 35700
_COMMENT = 35702
_MODEL = 35837
_SERIAL = 35838
_ACCESSORY = 35915
_DETECTOR_CHANGE = 35935

# A member opens with two bytes that give its type.
_TYPE_BYTES = 2
_TEXT = b"#u"
_DOUBLE = b"\x1cu"


def is_csv(source: SourceFile) -> bool:
    """One layout has a title line; the other starts at a heading such as 'nm, %T'."""
    opening = r"Created as New Dataset|(?:nm|cm-1)[,;] (?:%[TR]|A)\s*\n"
    return re.match(opening, head(source)) is not None


def is_asc(source: SourceFile) -> bool:
    """Whether the file opens with the first line of an .asc."""
    return re.match(r"PE \w+\s.*(?:SPECTRUM|PEDS)", head(source)) is not None


def read_asc(source: SourceFile) -> list[RawTrace]:
    """The one trace of an .asc file: settings, then the axes after #GR, and the #DATA."""
    lines = [line.strip() for line in source.text.lstrip().split("\n")]
    if "#GR" not in lines or "#DATA" not in lines:
        raise source.error(
            "its header ends before the data begin, so it is cut short. Export it again."
        )
    graph = lines.index("#GR")
    start = lines.index("#DATA") + 1
    metadata = _asc_metadata(lines, header=lines[:graph])
    axes = axes_of(source, *lines[graph + 1 : graph + 3])
    count_line = graph + 7
    count = lines[count_line] if count_line < start else ""
    trace = two_columns(source, lines, start, axes=axes, metadata=metadata, count=count)
    return [_with_sphere(trace)]


def _asc_metadata(lines: list[str], header: list[str]) -> dict[str, Any]:
    def line_like(pattern: str) -> int | None:
        # Comments and accessories change the header's length, so lines are found by their look.
        for place in reversed(range(1, len(header))):
            if re.search(pattern, header[place]):
                return place
        return None

    model = line_like(r"(?i)^(?:lambda|spectrum) ?\w+\+?$")
    accessory = line_like(r"BeamAtt|(?i:detector)")
    beam = line_like("^(?:Front|Rear)$")
    stamp = " ".join(header[3:5]).split(".")[0]
    return known(
        instrument="PerkinElmer" if model is None else f"PerkinElmer {header[model]}",
        serial=None if model is None else lines[model + 1],
        measured_at=iso_time(stamp, "%y/%m/%d %H:%M:%S"),
        comment="".join(header[8:9]),
        accessory=None if accessory is None else header[accessory],
        detector_change_nm=None if beam is None else _numbers_in(header[beam - 1]),
    )


def is_sp(source: SourceFile) -> bool:
    """Whether the file opens with the four bytes of an .sp."""
    return source.content.startswith(b"PEPE")


def read_sp(source: SourceFile) -> list[RawTrace]:
    """The one trace of an .sp file."""
    outer = dict(_blocks(source.content[_SP_HEADER_BYTES:]))
    members = dict(_blocks(outer.get(_DATA_SET, b"")))
    if not {_X_RANGE, _COUNT, _VALUES} <= members.keys():
        raise source.error(
            "it holds no spectrum, so it is cut short or of another kind. Export it as .asc or CSV."
        )
    first, last = struct.unpack_from("<2d", members[_X_RANGE], _TYPE_BYTES)
    (count,) = struct.unpack_from("<I", members[_COUNT], _TYPE_BYTES)
    if not 0 < count <= MAX_POINTS:
        raise source.error(
            f"it declares {count:,} points, and the limit is {MAX_POINTS:,}. Export it again."
        )
    # The values are doubles, after their length in bytes.
    body = members[_VALUES][_TYPE_BYTES:]
    declared_bytes = int.from_bytes(body[:4], "little")
    stored = body[4:]
    values = np.frombuffer(stored, dtype="<f8", count=len(stored) // 8)
    if len(values) > count or declared_bytes != 8 * count:
        raise source.error(
            "its point count and its data disagree, so it is damaged. Export it again."
        )
    metadata = _sp_metadata(members)
    axes = axes_of(source, _text(members.get(_X_UNIT)), _text(members.get(_Y_UNIT)))
    points = np.linspace(first, last, count)[: len(values)]
    return [_with_sphere(axes.trace(points, values, metadata=metadata, declared_points=count))]


def _sp_metadata(members: dict[int, bytes]) -> dict[str, Any]:
    history = _history(members.get(_HISTORY, b""))
    change = history.get(_DETECTOR_CHANGE, b"")
    if change.startswith(_DOUBLE):
        changes_nm = list(struct.unpack_from("<d", change, _TYPE_BYTES))
    else:
        changes_nm = _numbers_in(_text(change))
    date_words = _text(history.get(_DATE)).split()  # The first is the weekday.
    return known(
        instrument=f"PerkinElmer {_text(history.get(_MODEL))}",
        serial=_text(history.get(_SERIAL)),
        measured_at=iso_time(" ".join(date_words[1:5]), "%b %d %H:%M:%S %Y"),
        title=_text(members.get(_NAME)),
        comment=_text(history.get(_COMMENT)),
        accessory=_text(history.get(_ACCESSORY)),
        detector_change_nm=changes_nm,
    )


def _blocks(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each block is a 2-byte id, a 4-byte length, and that many bytes."""
    offset = 0
    while offset + _BLOCK_HEADER_BYTES <= len(content):
        kind, length = struct.unpack_from("<HI", content, offset)
        start = offset + _BLOCK_HEADER_BYTES
        offset = start + length
        yield kind, content[start:offset]


def _history(content: bytes, depth: int = 0) -> dict[int, bytes]:
    found: dict[int, bytes] = {}
    for kind, body in _blocks(content):
        is_container = kind in _CONTAINERS and depth < _MAX_DEPTH
        members = _history(body, depth + 1) if is_container else {kind: body}
        # The first record is the measurement, and stands. Later ones are operations on it.
        found = members | found
    return found


def _text(member: bytes | None) -> str:
    """After its type, a text has two bytes that give its length."""
    if not member or not member.startswith(_TEXT):
        return ""
    body = member[_TYPE_BYTES:]
    length = int.from_bytes(body[:2], "little")
    return body[2 : 2 + length].decode("cp1252", errors="replace")


def _numbers_in(text: str) -> list[float]:
    return [to_number(word) for word in text.split() if is_number(word)]


def _with_sphere(trace: RawTrace) -> RawTrace:
    has_sphere = "sphere" in trace.metadata.get("accessory", "").lower()
    if has_sphere and trace.quantity in ("reflectance", "transmittance"):
        return replace(trace, geometry=replace(trace.geometry, collection="hemispherical"))
    return trace
