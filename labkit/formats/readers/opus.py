"""Bruker OPUS, through brukeropus."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import iso_time, known
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice

_MAGIC = b"\n\n\xfe\xfe"
# The quantity and the unit of each kind of result, by brukeropus's key for it.
_RESULTS = {
    "a": ("absorbance", "absorbance"),
    "t": ("transmittance", "fraction"),
    "r": ("reflectance", "fraction"),
}
_SINGLE_CHANNELS = ("sm", "rf")
# LGW is the natural logarithm of the wavenumber.
_X_UNITS = {"WN": "cm-1", "MI": "um", "LGW": "cm-1"}
_DIRECTORY_ENTRY_BYTES = 12
_MAX_BLOCKS = 1000
_PARAMETER_HEADER_BYTES = 8


class _Curve(NamedTuple):
    """A block of numbers, the status block that describes it, and brukeropus's key for its kind."""

    data: Any
    status: Any
    key: str


def is_opus(source: SourceFile) -> bool:
    """Whether the file opens with OPUS's four bytes."""
    return source.content.startswith(_MAGIC)


def read(source: SourceFile) -> list[RawTrace]:
    """The file's absorbance, T and R, or else its single-channel spectra as raw signals."""
    from brukeropus.file.block import pair_data_and_status_blocks

    blocks, is_damaged = _parsed_blocks(source)
    settings: dict[str, Any] = {}
    for block in blocks:
        if block.is_sm_param() and isinstance(block.data, dict):
            settings |= block.data
    curves = [
        _Curve(data, status, key=data.get_data_key().split("_")[0])
        for data, status in pair_data_and_status_blocks(blocks)
    ]
    wanted = [curve for curve in curves if curve.key in _RESULTS]
    # In a damaged file the ratio may have been lost, so its single channels do not stand in.
    if not wanted and not is_damaged:
        wanted = [curve for curve in curves if curve.key in _SINGLE_CHANNELS]
    if not wanted:
        raise source.error(
            "it holds no whole absorbance, transmittance or reflectance block. "
            "Save one in OPUS, or export a .dpt."
        )
    notices = []
    if is_damaged:
        text = f"{source.path}: some of its blocks are cut short or damaged."
        notices.append(Notice("opus-blocks-damaged", text))
    return [with_notices(_trace(source, curve, settings), notices) for curve in wanted]


def _trace(source: SourceFile, curve: _Curve, settings: dict[str, Any]) -> RawTrace:
    from brukeropus.file.data import Data

    status = dict(curve.status.data)
    axis_code = status.get("dxu")
    holds_floats = status.get("dpf", 1) == 1
    if axis_code not in _X_UNITS or not holds_floats:
        raise source.error(
            f"its axis ({axis_code}) or its number format is not supported. "
            "Export a .dpt from OPUS."
        )
    data = Data(curve.data, curve.status, curve.key, 0)
    quantity, unit = _RESULTS.get(curve.key, (None, "raw"))
    stamp = f"{status.get('dat')} {str(status.get('tim'))[:8]}"
    return RawTrace(
        name=data.label,
        x=np.exp(data.x) if axis_code == "LGW" else data.x,
        y=np.asarray(data.y, dtype=float),
        x_unit=_X_UNITS[axis_code],
        y_unit=unit,
        quantity=quantity,
        declared_points=status["npt"],
        metadata=known(
            instrument=f"Bruker {settings.get('ins', '')}",
            title=settings.get("snm"),
            accessory=settings.get("acc"),
            measured_at=iso_time(stamp, "%d/%m/%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S"),
        ),
    )


def _parsed_blocks(source: SourceFile) -> tuple[list[Any], bool]:
    """The data and parameter blocks, without logs and reports, and whether any was damaged."""
    from brukeropus.file.block import FileBlock
    from brukeropus.file.parse import parse_directory, parse_header

    content = source.content
    _, start, most_blocks, _ = parse_header(content)
    directory = content[start : start + _DIRECTORY_ENTRY_BYTES * min(most_blocks, _MAX_BLOCKS)]
    blocks = []
    is_damaged = False
    for kind, size, offset in parse_directory(directory):
        block = FileBlock(content, kind, size, offset)
        is_cut = size < 0 or offset + size > len(content)
        if is_cut or (block.is_param() and not _walks_forward(block.bytes)):
            is_damaged = True
            continue
        if not (block.is_param() or block.is_data()) or block.is_directory() or block.is_file_log():
            continue
        block.parse()
        if block.parse_error:
            is_damaged = True
        else:
            blocks.append(block)
    return blocks, is_damaged


def _walks_forward(parameters: bytes) -> bool:
    """brukeropus would loop for ever on a parameter with a negative size.

    A parameter's header holds its name, its type, and its size in words of two bytes.
    """
    offset = 0
    while offset + _PARAMETER_HEADER_BYTES <= len(parameters):
        name, _, words = struct.unpack_from("<3sxhh", parameters, offset)
        if name == b"END":
            break
        if words < 0:
            return False
        offset += _PARAMETER_HEADER_BYTES + 2 * words
    return True
