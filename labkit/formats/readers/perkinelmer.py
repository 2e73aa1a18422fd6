"""PerkinElmer UV WinLab: the .asc text format and the binary .sp."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known, two_columns
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace
from labkit.spectrum import MAX_POINTS

_SP_HEADER_BYTES = 44
_DATA_SET, _HISTORY, _RECORD, _OPERATION, _INSTRUMENT, _GROUP = 120, 35711, 122, 121, 125, 123
_X_RANGE, _COUNT, _X_UNIT, _Y_UNIT, _VALUES, _NAME = 35698, 35701, 35703, 35704, 35708, 35709
_DATE, _COMMENT = 35700, 35702  # Inside the history, where the same ids mean other things.
_MODEL, _SERIAL, _ACCESSORY, _DETECTOR_CHANGE = 35837, 35838, 35915, 35935
_TEXT, _DOUBLE = b"#u", b"\x1cu"


def _with_sphere(trace: RawTrace) -> RawTrace:
    if "sphere" in trace.metadata.get("accessory", "").lower() and trace.quantity in (
        "reflectance",
        "transmittance",
    ):
        return replace(trace, geometry=replace(trace.geometry, collection="hemispherical"))
    return trace


def is_asc(source: SourceFile) -> bool:
    return re.match(r"PE \w+\s.*(?:SPECTRUM|PEDS)", head(source)) is not None


def read_asc(source: SourceFile) -> list[RawTrace]:
    lines = [line.strip() for line in source.text.lstrip().split("\n")]
    if "#GR" not in lines or "#DATA" not in lines:
        raise source.error(
            "its header ends before the data begin, so it is cut short. Export it again."
        )
    graph, start = lines.index("#GR"), lines.index("#DATA") + 1
    header = lines[:graph]

    def line_like(pattern: str) -> int | None:
        # Comments and accessories change the header's length, so lines are found by their look.
        return next(
            (at for at in range(len(header) - 1, 0, -1) if re.search(pattern, header[at])), None
        )

    model, accessory, beam = (
        line_like(r"(?i)^(?:lambda|spectrum) ?\w+\+?$"),
        line_like(r"BeamAtt|(?i:detector)"),
        line_like("^(?:Front|Rear)$"),
    )
    changes = (
        []
        if beam is None
        else [to_number(each) for each in header[beam - 1].split() if is_number(each)]
    )
    metadata = known(
        instrument="PerkinElmer" + ("" if model is None else f" {header[model]}"),
        serial=None if model is None else lines[model + 1],
        measured_at=iso_time(" ".join(header[3:5]).split(".")[0], "%y/%m/%d %H:%M:%S"),
        comment="".join(header[8:9]),
        accessory=None if accessory is None else header[accessory],
        detector_change_nm=changes,
    )
    count = lines[graph + 7] if graph + 7 < start else ""
    facts = axes_of(source, *lines[graph + 1 : graph + 3])
    return [
        _with_sphere(
            two_columns(
                source,
                lines,
                start,
                metadata=metadata,
                declared_points=int(count) if count.isdecimal() else None,
                **facts,
            )
        )
    ]


def is_sp(source: SourceFile) -> bool:
    return source.content.startswith(b"PEPE")


def _blocks(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each block is a 2-byte id, a 4-byte length, and that many bytes."""
    at = 0
    while at + 6 <= len(content):
        kind, length = struct.unpack_from("<HI", content, at)
        yield kind, content[at + 6 : at + 6 + length]
        at += 6 + length


def _history(content: bytes, depth: int = 0) -> dict[int, bytes]:
    found: dict[int, bytes] = {}
    for kind, body in _blocks(content):
        nested = kind in (_RECORD, _OPERATION, _INSTRUMENT, _GROUP, _GROUP + 1) and depth < 6
        # The first record is the measurement; later ones are operations on it.
        found = (_history(body, depth + 1) if nested else {kind: body}) | found
    return found


def _text(member: bytes | None) -> str:
    """A member starts with its type; text then has its length."""
    if not member or not member.startswith(_TEXT):
        return ""
    return member[4 : 4 + int.from_bytes(member[2:4], "little")].decode("cp1252", errors="replace")


def read_sp(source: SourceFile) -> list[RawTrace]:
    members = dict(_blocks(dict(_blocks(source.content[_SP_HEADER_BYTES:])).get(_DATA_SET, b"")))
    if not {_X_RANGE, _COUNT, _VALUES} <= members.keys():
        raise source.error(
            "it holds no spectrum, so it is cut short or of another kind. Export it as .asc or CSV."
        )
    (first, last), (count,) = (
        struct.unpack_from("<2d", members[_X_RANGE], 2),
        struct.unpack_from("<I", members[_COUNT], 2),
    )
    if not 0 < count <= MAX_POINTS:
        raise source.error(
            f"it declares {count:,} points, and the limit is {MAX_POINTS:,}. Export it again."
        )
    stored = members[_VALUES][6:]
    values = np.frombuffer(stored, dtype="<f8", count=len(stored) // 8)
    if len(values) > count or int.from_bytes(members[_VALUES][2:6], "little") != 8 * count:
        raise source.error(
            "its point count and its data disagree, so it is damaged. Export it again."
        )
    history = _history(members.get(_HISTORY, b""))
    change = history.get(_DETECTOR_CHANGE, b"")
    changes = (
        [struct.unpack_from("<d", change, 2)[0]]
        if change.startswith(_DOUBLE)
        else [to_number(e) for e in _text(change).split() if is_number(e)]
    )
    metadata = known(
        instrument=f"PerkinElmer {_text(history.get(_MODEL))}",
        serial=_text(history.get(_SERIAL)),
        measured_at=iso_time(" ".join(_text(history.get(_DATE)).split()[1:5]), "%b %d %H:%M:%S %Y"),
        title=_text(members.get(_NAME)),
        comment=_text(history.get(_COMMENT)),
        accessory=_text(history.get(_ACCESSORY)),
        detector_change_nm=changes,
    )
    facts = axes_of(source, _text(members.get(_X_UNIT)), _text(members.get(_Y_UNIT)))
    x = np.linspace(first, last, count)[: len(values)]
    return [
        _with_sphere(
            RawTrace(name="", x=x, y=values, metadata=metadata, declared_points=count, **facts)
        )
    ]


def is_csv(source: SourceFile) -> bool:
    """One layout has a title line; the other starts at a heading such as 'nm, %T'."""
    return (
        re.match(r"Created as New Dataset|(?:nm|cm-1)[,;] (?:%[TR]|A)\s*\n", head(source))
        is not None
    )
