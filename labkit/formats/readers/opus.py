"""Bruker OPUS, through brukeropus."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import iso_time, known
from labkit.formats.traces import RawTrace

_MAGIC = b"\n\n\xfe\xfe"
_RESULTS = {
    "a": ("absorbance", "absorbance"),
    "t": ("transmittance", "fraction"),
    "r": ("reflectance", "fraction"),
}
_SINGLE_CHANNELS = ("sm", "rf")
_X_UNITS = {"WN": "cm-1", "MI": "um", "LGW": "cm-1"}


def is_opus(source: SourceFile) -> bool:
    return source.content.startswith(_MAGIC)


def _walks_forward(parameters: bytes) -> bool:
    """brukeropus would loop for ever on a parameter with a negative size."""
    at = 0
    while at + 8 <= len(parameters) and parameters[at : at + 3] != b"END":
        (words,) = struct.unpack_from("<h", parameters, at + 6)
        if words < 0:
            return False
        at += 8 + 2 * words
    return True


def _parsed_blocks(source: SourceFile) -> tuple[list[Any], bool]:
    """The data and parameter blocks, and whether any was damaged. Logs and reports are passed over."""
    from brukeropus.file.block import FileBlock
    from brukeropus.file.parse import parse_directory, parse_header

    content = source.content
    _, start, most_blocks, _ = parse_header(content)
    blocks, damaged = [], False
    for kind, size, offset in parse_directory(content[start : start + 12 * min(most_blocks, 1000)]):
        block = FileBlock(content, kind, size, offset)
        if (
            size < 0
            or offset + size > len(content)
            or (block.is_param() and not _walks_forward(block.bytes))
        ):
            damaged = True
        elif (block.is_param() or block.is_data()) and not (
            block.is_directory() or block.is_file_log()
        ):
            block.parse()
            if block.parse_error:
                damaged = True
            else:
                blocks.append(block)
    return blocks, damaged


def read(source: SourceFile) -> list[RawTrace]:
    from brukeropus.file.block import pair_data_and_status_blocks
    from brukeropus.file.data import Data

    blocks, damaged = _parsed_blocks(source)
    settings = {
        key: value
        for block in blocks
        if block.is_sm_param() and isinstance(block.data, dict)
        for key, value in block.data.items()
    }
    pairs = [
        (data, status, data.get_data_key().split("_")[0])
        for data, status in pair_data_and_status_blocks(blocks)
    ]
    # Single-channel spectra matter only where no ratio was saved. Interferograms and phases are no spectra.
    wanted = [each for each in pairs if each[2] in _RESULTS] or [
        each for each in pairs if each[2] in _SINGLE_CHANNELS and not damaged
    ]
    if not wanted:
        raise source.error(
            "it holds no whole absorbance, transmittance or reflectance block. Save one in OPUS, or export a .dpt."
        )
    traces = []
    for block, status, key in wanted:
        facts = dict(status.data)
        if facts.get("dxu") not in _X_UNITS or facts.get("dpf", 1) != 1:
            raise source.error(
                f"its axis ({facts.get('dxu')}) or its number format is not supported. Export a .dpt from OPUS."
            )
        data = Data(block, status, key, 0)
        quantity, unit = _RESULTS.get(key, (None, "raw"))
        stamp = f"{facts.get('dat')} {str(facts.get('tim'))[:8]}"
        traces.append(
            RawTrace(
                name=data.label,
                x=np.exp(data.x) if facts["dxu"] == "LGW" else data.x,
                y=np.asarray(data.y, dtype=float),
                x_unit=_X_UNITS[facts["dxu"]],
                y_unit=unit,
                quantity=quantity,
                declared_points=facts["npt"],
                metadata=known(
                    instrument=f"Bruker {settings.get('ins', '')}",
                    title=settings.get("snm"),
                    accessory=settings.get("acc"),
                    measured_at=iso_time(stamp, "%d/%m/%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S"),
                ),
                warnings=[f"{source.path}: some of its blocks are cut short or damaged."] * damaged,
            )
        )
    return traces
