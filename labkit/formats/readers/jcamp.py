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

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.readers import ocean
from labkit.formats.readers.binary import runs_one_way
from labkit.formats.readers.vendor import Axes, axes_of, head, iso_time, known, two_columns
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace, with_notices
from labkit.notices import Notice, as_notices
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
_DECIMAL_COMMA = re.compile(r"(\d+),(\d+)")
_NUMERIC_KEYS = ("FIRSTX", "LASTX", "DELTAX", "FIRSTY", "MINY", "MAXY", "XFACTOR", "YFACTOR")
# The last record's line, and the row of two numbers that follows it.
_BARE_ROWS = re.compile(r"(?m)^[ \t]*##[^\n(]*(?:\([^\nX]*)?\n(?=\s*[-+]?[0-9.,]+[ \t,;]+[-+.0-9])")
_OCEAN_ROLE = re.compile(r"(PROCESSED|DARK|REFERENCE) SPECTRUM$")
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
    blocks = list(_blocks(source, source.text))
    traces = []
    for block in blocks:
        data = block.records.get("XYDATA") or block.records.get("XYPOINTS")
        if data:
            traces.append(_trace(block, data))
    if not traces:
        return [_bare_table(source)]
    if any("OCEAN" in block.text("ORIGIN").upper() for block in blocks):
        traces = _from_ocean_counts(source, traces)
    if "END" not in blocks[-1].records:
        text = f"{source.path} lacks its closing ##END=, so its last value may be cut short."
        traces[-1] = with_notices(traces[-1], [Notice("jcamp-end-missing", text)])
    return traces


def _bare_table(source: SourceFile) -> RawTrace:
    """Shimadzu's FTIR programs write a few of the format's records over two plain columns."""
    text = source.text
    top = _BARE_ROWS.search(text)
    header = text[: top.end()] if top else ""
    *_, block = _blocks(source, header)
    if "XUNITS" not in block.records or re.search(r"##\s*(?:PEAK|NTUPLES)", text, re.IGNORECASE):
        raise source.error(
            "it has no ##XYDATA or ##XYPOINTS block. "
            "Export the spectrum itself, not a peak table or tuples."
        )
    rows, _, after = text[len(header) :].partition("##")
    if after and not re.fullmatch(r"(?i)END\s*=\s*", after):
        raise source.error("more records follow its table. Export each spectrum on its own.")
    start = header.count("\n")
    trace = two_columns(
        source,
        text.split("\n"),
        start,
        start + rows.rstrip().count("\n") + 1,
        # This is no true JCAMP-DX, so the standard's fractions are not assumed.
        axes=axes_of(source, block.text("XUNITS"), block.text("YUNITS")),
        metadata=_metadata(block),
        count=block.text("NPOINTS"),
    )
    x = trace.x * block.number("XFACTOR", 1)
    return replace(trace, name=block.text("TITLE"), x=x, y=trace.y * block.number("YFACTOR", 1))


def _from_ocean_counts(source: SourceFile, traces: list[RawTrace]) -> list[RawTrace]:
    """Ocean labels three blocks of counts with the unit of the result, which it does not save."""
    roles = [_OCEAN_ROLE.search(trace.name.upper()) for trace in traces]
    by_role = {role[1]: trace for role, trace in zip(roles, traces, strict=True) if role}
    if not by_role:
        return traces
    if len(by_role) != 3 or len(traces) != 3:
        return [replace(trace, quantity=None, y_unit="raw") for trace in traces]
    sample, dark, reference = by_role["PROCESSED"], by_role["DARK"], by_role["REFERENCE"]
    if not (np.array_equal(sample.x, dark.x) and np.array_equal(sample.x, reference.x)):
        raise source.error(
            "its sample, dark and reference differ in their wavelengths, "
            "so it is cut short or damaged. Export it again."
        )
    sample = with_notices(replace(sample, name=""), as_notices(dark.warnings + reference.warnings))
    return [ocean.from_counts(source, sample, dark.y, reference.y)]


def _blocks(source: SourceFile, text: str) -> Iterator[_Block]:
    without_comments = re.sub(r"\$\$.*", "", text)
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
    points, values = _likeliest_reading(block, data, count)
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


def _likeliest_reading(block: _Block, data: _Record, count: int) -> tuple[FloatArray, FloatArray]:
    """The standard parts numbers with commas, yet some PCs also write them as decimal marks.

    The reading that gives the declared `count` wins, and then one whose axis runs one way. Between
    equals, the decimal mark of the header decides.
    """
    layout, _, numbers = data.value.partition("\n")
    texts = [data.value]
    if "." not in numbers and _DECIMAL_COMMA.search(numbers):
        with_points = _DECIMAL_COMMA.sub(r"\1.\2", numbers)
        # In '400,55' alone on its line, the comma can only part x from y.
        first_line = with_points.strip().partition("\n")[0]
        if not re.fullmatch(r"[-+0-9.]+[\s;]*", first_line):
            texts.append(f"{layout}\n{with_points}")
        if any("," in block.text(key) for key in _NUMERIC_KEYS):
            texts.reverse()
    readings = []
    errors = []
    for text in texts:
        try:
            readings.append(_points(block, data._replace(value=text)))
        except FileError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return max(readings, key=lambda each: (len(each[0]) == count, runs_one_way(each[0])))


def _points(block: _Block, data: _Record) -> tuple[FloatArray, FloatArray]:
    x_factor = block.number("XFACTOR", 1)
    if "++" in data.value.partition("\n")[0]:
        return _even_steps(block, data, x_factor)
    return _pairs(block, data, x_factor)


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


def _pairs(block: _Block, data: _Record, x_factor: float) -> tuple[FloatArray, FloatArray]:
    """(XY..XY): each point as two plain numbers. A last one without its partner is dropped."""
    words = [word for word in re.split(r"[\s,;]+", data.value.partition("\n")[2]) if word]
    try:
        numbers = np.array([np.nan if word == "?" else float(word) for word in words])
    except ValueError:
        raise block.source.error(
            "the points that start here are not all numbers. Export it again.", data.line
        ) from None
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
