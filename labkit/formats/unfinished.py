"""Marking the traces of a file that ends in padding where its data should go on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.padding import WrittenPart
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# A curve may fade to a true zero: from this share of its peak, for this share of its points.
_FADED, _MOST_TRUE_ZEROS = 0.02, 0.25
_SMALLEST_NUMBER_BYTES = 2


def text_traces(written: WrittenPart, traces: Sequence[RawTrace]) -> list[RawTrace]:
    """The traces read from a text's `written` part, with a notice if more may belong to them."""
    are_all_there = all(trace.declared_points == len(trace.x) for trace in traces)
    if not written.is_cut and (are_all_there or not written.has_room):
        return list(traces)
    text = f"{written.source.path}: {written.cause}."
    if written.is_cut:
        text += " Its unfinished last line is left out."
    return [with_notices(trace, [Notice("file-unfinished", text)]) for trace in traces]


def _unwritten_points(values: FloatArray, filler: bytes, padding_bytes: int) -> int:
    """How many of a binary trace's last values look like the padding at the file's end."""
    is_blank = values == 0 if filler == b"\0" else np.isnan(values)
    written = values[: len(np.trim_zeros(~is_blank, "b"))]
    blanks = len(values) - len(written)
    if not blanks or padding_bytes < _SMALLEST_NUMBER_BYTES * blanks:
        return 0
    # The last value before the blanks may itself be half written, so two are looked at.
    if len(written) and blanks <= _MOST_TRUE_ZEROS * len(values):
        has_faded = np.abs(written[-2:]).max() <= _FADED * np.nanmax(np.abs(written))
        if has_faded:
            return 0
    return min(blanks + 1, len(values))


def binary_traces(
    source: SourceFile,
    traces: Sequence[RawTrace],
    reads_the_same: Callable[[bytes], bool],
) -> list[RawTrace]:
    """A binary file's traces. It may rightly end in zeros, but its values may not run into them.

    `reads_the_same` says whether other content gives the same values.
    """
    filler = source.content[-1:]
    if filler not in (b"\0", b"\xff"):
        return list(traces)
    written = source.content.rstrip(filler)
    padding_bytes = len(source.content) - len(written)
    counts = [_unwritten_points(trace.y, filler, padding_bytes) for trace in traces]
    if not any(counts) or reads_the_same(written + b"\1" * padding_bytes):
        return list(traces)
    text = (
        f"{source.path}: its values run into padding at its end, so it is cut short or still "
        f"being written. The last {sum(counts):,} point(s) are left out."
    )
    kept = []
    for trace, count in zip(traces, counts, strict=True):
        end = len(trace.y) - count
        shortened = replace(trace, x=trace.x[:end], y=trace.y[:end], declared_points=None)
        kept.append(with_notices(shortened, [Notice("file-unfinished", text)]))
    return kept
