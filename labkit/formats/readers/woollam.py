"""J.A. Woollam's text, from WVASE or CompleteEASE.

After a comment and the method comes the unit of the axis. Each row is then a type, a wavelength, an
angle, the values and their uncertainties. A row without a type holds Ψ and Δ.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.readers import ellipsometry
from labkit.formats.readers.binary import naming_left_out
from labkit.formats.readers.vendor import head, iso_time, known
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.traces import RawTrace
from labkit.spectrum import FloatArray, Geometry

_NUMBER = r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?"
_UNIT_LINE = re.compile(
    r"(?im)^[ \t]*(nm|ev|angstroms?|[uµμ]m|microns?|1/cm|cm-1)([ \t]+trig)?[ \t]*$"
)
# The polarisation, R or T, and then r for the reverse side, or b if the back face reflects too.
_INTENSITY = re.compile(r"([spu])([RT])([rb]{0,2})")
_INTENSITY_ROW = re.compile(rf"(?m)^[ \t]*{_INTENSITY.pattern}(?:[ \t]+{_NUMBER}){{3}}")
_OTHER_TYPE = re.compile(r"E[a-z]{0,2}|(?i:dpol\w*)|mm\d\d\w?|A(?:nE|ps|sp)\w?")
_ROW = re.compile(rf"[ \t]*(?:[A-Za-z]\w{{0,7}}[ \t]+)?{_NUMBER}[ \t]+{_NUMBER}[ \t]+\S")
_NO_VALUE = re.compile(r"(?i)[-+]?(?:inf(?:inity)?|nan|1[.,]#\w+)")
_POLARISATIONS = {"s": "s", "p": "p", "u": "unpolarised"}
_LINES_TO_JUDGE = 10
_ROWS_TO_JUDGE = 3


def is_woollam(source: SourceFile) -> bool:
    """By the line of its method, by its rows of R or T, or by a lone unit over rows of Ψ and Δ."""
    text = "\n".join(head(source).split("\n", _LINES_TO_JUDGE)[:_LINES_TO_JUDGE])
    if "VASEmethod[" in text or len(_INTENSITY_ROW.findall(text)) >= _ROWS_TO_JUDGE:
        return True
    unit = _UNIT_LINE.search(text)
    if unit is None:
        return False
    rows = [line.split() for line in text[unit.end() :].strip().split("\n")[:_ROWS_TO_JUDGE]]
    if not rows[0]:
        return False
    is_typed = _INTENSITY.fullmatch(rows[0][0]) or _OTHER_TYPE.fullmatch(rows[0][0])
    if unit[2] or (is_typed and _ROW.match(" ".join(rows[0]))):
        return True
    if len(rows) < _ROWS_TO_JUDGE or not all(len(row) in (4, 6) for row in rows):
        return False
    angles = {row[1] for row in rows}
    return len(angles) == 1 and is_number(rows[0][1]) and 10 <= to_number(rows[0][1]) <= 90


def read(source: SourceFile) -> list[RawTrace]:
    """A trace for each kind of R or T at each angle. The other rows are left out, and named."""
    lines = source.text.split("\n")
    start = _first_row(lines)
    header = "\n".join(lines[:start])
    units = _UNIT_LINE.findall(header)
    x_unit = labels.x_unit(units[-1][0]) if units else None

    curves, left_out = _curves(source, lines, start)
    metadata = _metadata(header)
    traces = []
    for (kind, angle_deg), rows in curves.items():
        trace = _trace(kind, angle_deg, np.array(rows), x_unit, metadata)
        if np.isfinite(trace.y).any():
            traces.append(trace)
        else:
            left_out.append(f"rows of {kind} without values")
    if not traces and ellipsometry.ANGLES in left_out:
        raise ellipsometry.refusal(source)
    if len(traces) > 1 and all(len(trace.x) == 1 for trace in traces):
        raise source.error("it holds a scan of angle at one wavelength. Export a wavelength scan.")
    lone = [trace.name for trace in traces if len(trace.x) == 1]
    left_out += [f"one point of {name}" for name in lone]
    return naming_left_out(source, [trace for trace in traces if len(trace.x) > 1], left_out)


def _first_row(lines: list[str]) -> int:
    """The comment is free text, which may look like a row. The unit always follows it."""
    units = [at for at, line in enumerate(lines[:50]) if _UNIT_LINE.match(line)]
    if units:
        return units[0] + 1
    return next((at for at, line in enumerate(lines) if _ROW.match(line)), len(lines))


def _curves(
    source: SourceFile, lines: list[str], start: int
) -> tuple[dict[tuple[str, float], list[list[float]]], list[str]]:
    """The rows (x, value, uncertainty) of R and T by type and angle, and what else there was."""
    curves = defaultdict(list)
    other_lines = defaultdict(list)
    for line_number, line in enumerate(lines[start:], start + 1):
        if not line.strip():
            continue
        kind, *cells = line.split()
        if not _INTENSITY.fullmatch(kind):
            if _UNIT_LINE.match(line):
                raise source.error(
                    "a second set of data starts here. Save each in a file of its own.", line_number
                )
            is_angles = is_number(kind) or re.fullmatch("E[a-z]{0,2}", kind)
            name = ellipsometry.ANGLES if is_angles else f"rows of the type {kind[:12]}"
            other_lines[name].append(line_number)
            continue
        numbers = [_number(cell) for cell in cells]
        if len(numbers) not in (3, 4) or None in numbers or not abs(numbers[1] or 0) <= 180:
            raise source.error(
                "this row is not a wavelength, an angle, a value and its uncertainty, "
                "so the file is cut short or damaged. Export it again.",
                line_number,
            )
        x, angle_deg, value, sigma = np.array([*numbers, np.nan][:4], dtype=float)
        # The goniometer reports where it really stood, such as 64.9996°.
        curves[kind, round(float(angle_deg), 2)].append([x, value, sigma])
    for line_numbers in other_lines.values():
        if len(line_numbers) == 1 and curves:  # No scan has one row, so its type is damaged.
            raise source.error(
                "this row is of no type that the others have, "
                "so the file is cut short or damaged. Export it again.",
                line_numbers[0],
            )
    return curves, list(other_lines)


def _number(cell: str) -> float | None:
    if _NO_VALUE.fullmatch(cell):
        return np.nan
    return to_number(cell) if is_number(cell) else None


def _trace(
    kind: str, angle_deg: float, rows: FloatArray, x_unit: str | None, metadata: dict[str, Any]
) -> RawTrace:
    x, y, sigma = rows.T
    has_sigma = np.isfinite(sigma)
    if has_sigma.any():  # A row without one was cut, perhaps inside its value.
        y = np.where(has_sigma, y, np.nan)
    # Beside Ψ and Δ, CompleteEASE writes the detector's intensity with an uncertainty of 1.
    is_signal = has_sigma.any() and (sigma[has_sigma] == 1).all()
    is_from_behind = "r" in kind[2:] or abs(angle_deg) > 90
    quantity = "reflectance" if kind[1] == "R" else "transmittance"
    return RawTrace(
        name=f"{kind} {angle_deg:g}°",
        x=x,
        y=y,
        x_unit=x_unit,
        y_unit="raw" if is_signal else "fraction",
        quantity=None if is_signal else quantity,
        sigma=sigma if (sigma > 0).any() and not is_signal else None,
        geometry=Geometry(
            collection="specular",
            angle_deg=min(abs(angle_deg), round(180 - abs(angle_deg), 2)),
            polarisation=_POLARISATIONS[kind[0]],
            side="back" if is_from_behind else None,
        ),
        metadata=metadata,
    )


def _metadata(header: str) -> dict[str, Any]:
    comment = header.partition("\n")[0]
    is_comment = not ("method[" in comment or _UNIT_LINE.match(comment))
    stamp = re.search(r"\w{3} (\w{3} +\d+ [\d:]{8} \d{4})", header)
    return known(
        instrument="J.A. Woollam",
        title=comment[:200] if is_comment else None,
        measured_at=iso_time(stamp[1], "%b %d %H:%M:%S %Y") if stamp else None,
    )
