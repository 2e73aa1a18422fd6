"""JCAMP-DX spectra, plain or compressed.

The `jcamp` package is not used. Version 1.3.2 decodes a difference before a blank or an absolute
value as absolute itself, mishandles repeats, and only prints its failed checks.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import Axes, axes_of, head, iso_time, known
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice
from labkit.spectrum import MAX_POINTS, FloatArray


def _digits(from_zero: str, from_minus_one: str) -> dict[str, str]:
    positive = {letter: str(digit) for digit, letter in enumerate(from_zero)}
    negative = {letter: f"-{digit}" for digit, letter in enumerate(from_minus_one, 1)}
    return positive | negative


# In compressed data a letter stands for a number's sign and first digit. It also says whether the
# number is a value, a difference from the last value, or a count of repeats.
_ABSOLUTE = _digits("@ABCDEFGHI", "abcdefghi")
_DIFFERENCE = _digits("%JKLMNOPQR", "jklmnopqr")
_REPEAT = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}
# An exponent needs its sign, since a bare E is the compressed digit 5.
_TOKEN = re.compile(
    r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?|[@A-Za-s%]\d*\.?\d*|\?|[^\s,;]", re.ASCII
)
_OPENING = re.compile(r"(?:\$\$.*\n)*##\s*(?:TITLE|JCAMP)[^\n=]*=", re.IGNORECASE)
# ##FIRSTY is often rounded, so it may differ from the data by this share of their largest value.
_FIRST_VALUE_TOLERANCE = 0.02


class _Record(NamedTuple):
    """A label's value, which may span lines, and the line that it starts on."""

    value: str
    line: int


@dataclass(frozen=True)
class _Block:
    """The records from one ##TITLE to its ##END, by label."""

    source: SourceFile
    records: dict[str, _Record]

    def text(self, key: str) -> str:
        return " ".join(self.records[key].value.split()) if key in self.records else ""

    def number(self, key: str, default: float | None = None) -> float:
        text = self.text(key)
        if is_number(text):
            return to_number(text)
        if default is None or text:
            raise self.source.error(f"##{key} is missing or no number. Export it again.")
        return default


def is_jcamp(source: SourceFile) -> bool:
    """Whether the file opens, after any comments, with ##TITLE= or ##JCAMP-DX=."""
    return _OPENING.match(head(source)) is not None


def read(source: SourceFile) -> list[RawTrace]:
    """A trace for each block that holds a spectrum."""
    blocks = list(_blocks(source))
    traces = []
    for block in blocks:
        data = block.records.get("XYDATA") or block.records.get("XYPOINTS")
        if data:
            traces.append(_trace(block, data))
    if not traces:
        raise source.error(
            "it has no ##XYDATA or ##XYPOINTS block. "
            "Export the spectrum itself, not a peak table or tuples."
        )
    if "END" not in blocks[-1].records:
        text = f"{source.path} lacks its closing ##END=, so its last value may be cut short."
        traces[-1] = with_notices(traces[-1], [Notice("jcamp-end-missing", text)])
    return traces


def _blocks(source: SourceFile) -> Iterator[_Block]:
    without_comments = re.sub(r"\$\$.*", "", source.text)
    records: dict[str, _Record] = {}
    line = 1
    for record in re.split(r"(?m)^[ \t]*##", without_comments):
        label, _, value = record.partition("=")
        key = re.sub(r"[\s\-_/]", "", label).upper()
        if key in ("TITLE", "END") and records:
            yield _Block(source, records)
            records = {}
        records[key] = _Record(value, line)
        line += record.count("\n")
    yield _Block(source, records)


def _trace(block: _Block, data: _Record) -> RawTrace:
    count = int(block.number("NPOINTS", 0))
    x_factor = block.number("XFACTOR", 1)
    layout, _, numbers = data.value.partition("\n")
    if "++" in layout:
        points, values = _even_steps(block, data, x_factor)
    else:
        points, values = _pairs(numbers, x_factor)
    values = values * block.number("YFACTOR", 1)
    notices = _scale_notices(block, values)
    trace = _axes(block, values).trace(
        points,
        values,
        name=block.text("TITLE"),
        metadata=_metadata(block),
        declared_points=count or None,
    )
    return with_notices(trace, notices)


def _scale_notices(block: _Block, values: FloatArray) -> list[Notice]:
    stated = block.number("FIRSTY", np.nan)
    if len(values) and abs(values[0] - stated) > _FIRST_VALUE_TOLERANCE * np.nanmax(np.abs(values)):
        text = (
            f"{block.source.path}: the first value is {values[0]:g}, "
            f"but ##FIRSTY says {stated:g}; check ##YFACTOR."
        )
        return [Notice("jcamp-scale-in-doubt", text)]
    return []


def _axes(block: _Block, values: FloatArray) -> Axes:
    axes = axes_of(block.source, block.text("XUNITS"), block.text("YUNITS"))
    # The standard makes T and R fractions, yet some programs write percent under the same word.
    if axes.y_unit is None and axes.quantity and len(values) and np.nanmax(values) < 2:
        axes = replace(axes, y_unit="fraction")
    collection = labels.value_label(block.text("YLABEL")).geometry.collection
    return replace(axes, geometry=replace(axes.geometry, collection=collection))


def _metadata(block: _Block) -> dict[str, Any]:
    long_time = iso_time(block.text("LONGDATE")[:19], "%Y/%m/%d %H:%M:%S")
    short_time = iso_time(f"{block.text('DATE')} {block.text('TIME')}", "%y/%m/%d %H:%M:%S")
    accessories = [key for key in block.records if "ACCESSORY" in key or key == "SAMPLINGPROCEDURE"]
    return known(
        instrument=block.text("SPECTROMETERDATASYSTEM"),
        title=block.text("TITLE"),
        date=block.text("DATE"),
        measured_at=long_time or short_time,
        accessory=block.text(accessories[0]) if accessories else None,
    )


def _pairs(text: str, x_factor: float) -> tuple[FloatArray, FloatArray]:
    """(XY..XY): each point as two plain numbers. A last one without its partner is dropped."""
    words = [word for word in re.split(r"[\s,;]+", text) if word]
    numbers = np.array([np.nan if word == "?" else float(word) for word in words])
    values = numbers[1::2]
    points = numbers[::2][: len(values)]
    return points * x_factor, values


def _even_steps(block: _Block, data: _Record, x_factor: float) -> tuple[FloatArray, FloatArray]:
    """(X++(Y..Y)): each line is an x, then values at even steps from it.

    A line that ends in a difference has its last value repeated on the next, as a check. That value
    and each line's own x must agree with what has been read so far.
    """
    first = block.number("FIRSTX")
    step = (block.number("LASTX") - first) / max(block.number("NPOINTS") - 1, 1)
    # Writers differ on whether x belongs to the check value or to the next point, and round it.
    x_tolerance = 1.5 * abs(step) + abs(x_factor)
    values: list[float] = []
    opens_with_check = False
    for line_number, line in enumerate(data.value.split("\n")[1:], data.line + 1):
        try:
            numbers, ends_in_difference = _decode_line(line)
        except (ValueError, IndexError):
            raise block.source.error(
                "the compressed data are damaged. Export it again.", line_number
            ) from None
        if len(numbers) < 2:
            continue
        line_x, *new_values = numbers
        steps_so_far = len(values)
        fails_check = False
        if opens_with_check:
            check, *new_values = new_values
            steps_so_far -= 1
            fails_check = bool(new_values) and check != values[-1]
        is_misplaced = abs(line_x * x_factor - first - step * steps_so_far) > x_tolerance
        if is_misplaced or fails_check or len(values) > MAX_POINTS:
            raise block.source.error(
                "the data fail the format's own checks, so it is damaged. Export it again.",
                line_number,
            )
        values += new_values
        opens_with_check = ends_in_difference
    return first + step * np.arange(len(values)), np.array(values)


def _decode_line(line: str) -> tuple[list[float], bool]:
    """A line's numbers, and whether the last was given as a difference."""
    values: list[float] = []
    difference = None
    for token in _TOKEN.findall(line):
        letter, rest = token[0], token[1:]
        if letter in _REPEAT:
            count = int(_REPEAT[letter] + rest)
            if count > MAX_POINTS - len(values):
                raise ValueError("a repeat count is too large")
            values += [values[-1] + (difference or 0) * step for step in range(1, count)]
        elif letter in _DIFFERENCE:
            difference = float(_DIFFERENCE[letter] + rest)
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(np.nan if letter == "?" else float(_ABSOLUTE.get(letter, letter) + rest))
    return values, difference is not None
