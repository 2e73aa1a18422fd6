"""JCAMP-DX spectra, plain or compressed.

The `jcamp` package is not used: version 1.3.2 decodes a difference before a blank or an absolute value as
absolute itself, mishandles repeats, and only prints its failed checks.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers.vendor import axes_of, head, iso_time, known
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace
from labkit.spectrum import MAX_POINTS, FloatArray

_ABSOLUTE = {letter: str(digit) for digit, letter in enumerate("@ABCDEFGHI")} | {
    letter: f"-{digit}" for digit, letter in enumerate("abcdefghi", 1)
}
_DIFFERENCE = {letter: str(digit) for digit, letter in enumerate("%JKLMNOPQR")} | {
    letter: f"-{digit}" for digit, letter in enumerate("jklmnopqr", 1)
}
_REPEAT = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}
# An exponent needs its sign, since a bare E is the compressed digit 5.
_TOKEN = re.compile(
    r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?|[@A-Za-s%]\d*\.?\d*|\?|[^\s,;]", re.ASCII
)
Record = tuple[str, int]
"""A label's value, which may span lines, and the line that it starts on."""


def is_jcamp(source: SourceFile) -> bool:
    return (
        re.match(r"(?:\$\$.*\n)*##\s*(?:TITLE|JCAMP)[^\n=]*=", head(source), re.IGNORECASE)
        is not None
    )


def _blocks(text: str) -> Iterator[dict[str, Record]]:
    block: dict[str, Record] = {}
    line = 1
    for record in re.split(r"(?m)^[ \t]*##", re.sub(r"\$\$.*", "", text)):
        label, _, value = record.partition("=")
        key = re.sub(r"[\s\-_/]", "", label).upper()
        if key in ("TITLE", "END") and block:
            yield block
            block = {}
        block[key] = value, line
        line += record.count("\n")
    yield block


def _decode_line(line: str) -> tuple[list[float], bool]:
    """A line's numbers, and whether it ended in a difference, which makes the next line begin with a check."""
    values: list[float] = []
    difference = None
    for token in _TOKEN.findall(line):
        letter, rest = token[0], token[1:]
        if letter in _REPEAT:
            if (count := int(_REPEAT[letter] + rest)) > MAX_POINTS - len(values):
                raise ValueError("a repeat count is too large")
            values += [values[-1] + (difference or 0) * step for step in range(1, count)]
        elif letter in _DIFFERENCE:
            difference = float(_DIFFERENCE[letter] + rest)
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(np.nan if letter == "?" else float(_ABSOLUTE.get(letter, letter) + rest))
    return values, difference is not None


def _even_steps(
    source: SourceFile, record: Record, first: float, step: float, x_factor: float
) -> tuple[FloatArray, FloatArray]:
    """X++(Y..Y). Each line's own x, and each check value, must agree with what has been read so far."""
    y: list[float] = []
    repeats_last = False
    for number, line in enumerate(record[0].split("\n")[1:], record[1] + 1):
        try:
            numbers, ends_in_difference = _decode_line(line)
        except (ValueError, IndexError):
            raise source.error(
                "the compressed data are damaged. Export it again.", number
            ) from None
        if len(numbers) < 2:
            continue
        # Writers differ on whether x belongs to the check value or to the next point, so a step is allowed.
        misplaced = abs(numbers[0] * x_factor - first - step * (len(y) - repeats_last)) > 1.5 * abs(
            step
        ) + abs(x_factor)
        if (
            misplaced
            or (repeats_last and numbers[1] != y[-1] and len(numbers) > 2)
            or len(y) > MAX_POINTS
        ):
            raise source.error(
                "the data fail the format's own checks, so it is damaged. Export it again.", number
            )
        y += numbers[1 + repeats_last :]
        repeats_last = ends_in_difference
    return first + step * np.arange(len(y)), np.array(y)


def _trace(source: SourceFile, block: dict[str, Record], data: Record) -> RawTrace:
    def text(key: str) -> str:
        return " ".join(block.get(key, ("", 0))[0].split())

    def number(key: str, default: float | None = None) -> float:
        if is_number(text(key)):
            return to_number(text(key))
        if default is None or text(key):
            raise source.error(f"##{key} is missing or no number. Export it again.")
        return default

    count, x_factor = int(number("NPOINTS", 0)), number("XFACTOR", 1)
    if "++" in data[0].partition("\n")[0]:
        first, step = (
            number("FIRSTX"),
            (number("LASTX") - number("FIRSTX")) / max(number("NPOINTS") - 1, 1),
        )
        x, y = _even_steps(source, data, first, step, x_factor)
    else:
        numbers = [
            np.nan if each == "?" else float(each)
            for each in re.split(r"[\s,;]+", data[0].partition("\n")[2])
            if each
        ]
        x, y = np.reshape(numbers[: len(numbers) // 2 * 2], (-1, 2)).T * np.array([[x_factor], [1]])
    y = y * number("YFACTOR", 1)
    stated_first = number("FIRSTY", np.nan)
    warnings = []
    if len(y) and abs(y[0] - stated_first) > 0.02 * np.nanmax(np.abs(y)):
        warnings.append(
            f"{source.path}: the first value is {y[0]:g}, but ##FIRSTY says {stated_first:g}; check ##YFACTOR."
        )
    metadata = known(
        instrument=text("SPECTROMETERDATASYSTEM"),
        title=text("TITLE"),
        date=text("DATE"),
        measured_at=iso_time(text("LONGDATE")[:19], "%Y/%m/%d %H:%M:%S")
        or iso_time(f"{text('DATE')} {text('TIME')}", "%y/%m/%d %H:%M:%S"),
        accessory=next(
            (text(key) for key in block if "ACCESSORY" in key or key == "SAMPLINGPROCEDURE"), None
        ),
    )
    facts = axes_of(source, text("XUNITS"), text("YUNITS"))
    # The standard makes T and R fractions, yet some programs write percent under the same word.
    if facts["y_unit"] is None and facts["quantity"] and len(y) and np.nanmax(y) < 2:
        facts["y_unit"] = "fraction"
    trace = RawTrace(
        name=text("TITLE"),
        x=x,
        y=y,
        metadata=metadata,
        declared_points=count or None,
        warnings=warnings,
        **facts,
    )
    return replace(
        trace,
        geometry=replace(
            trace.geometry, collection=labels.value_label(text("YLABEL")).geometry.collection
        ),
    )


def read(source: SourceFile) -> list[RawTrace]:
    blocks = list(_blocks(source.text))
    traces = [
        _trace(source, block, data)
        for block in blocks
        if (data := block.get("XYDATA") or block.get("XYPOINTS"))
    ]
    if not traces:
        raise source.error(
            "it has no ##XYDATA or ##XYPOINTS block. Export the spectrum itself, not a peak table or tuples."
        )
    if "END" not in blocks[-1]:
        traces[-1].warnings.append(
            f"{source.path} lacks its closing ##END=, so its last value may be cut short."
        )
    return traces
