"""The colour of transmitted or reflected light: CIE 1976 L*a*b*, for D65 and the 10° observer."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.analysis.datasheet.figure import stated_budget
from labkit.analysis.light_sources import trapezoid_widths
from labkit.analysis.standard_tables import VISIBLE_NM, daylight_seen_by
from labkit.analysis.uncertainty import Term
from labkit.notices import Judged, Notice, judgement
from labkit.spectrum import FloatArray, Spectrum, covers, format_band

METHOD = "CIE 1976 L*a*b*, D65 and the 1964 10° observer, 380-780 nm"
# CIE 15 lets the end values stand in for what lies beyond these.
_NEEDED_NM = (400.0, 700.0)
_KNEE = 6 / 29
# From the cube roots of X, Y and Z to L* + 16, a* and b*.
_TO_LAB = np.array([[0.0, 116.0, 0.0], [500.0, -500.0, 0.0], [0.0, 200.0, -200.0]])
# IEC 61966-2-1: from X, Y and Z to linear sRGB, and the white that gives 1, 1, 1.
_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
_SRGB_WHITE = np.array([0.9505, 1.0, 1.0890])

Triple = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Colour(Judged):
    """`xyz` has Y = 100 for white. Where `lab` is None, `reason` says why.

    `terms` say how L*, a* and b* each depend on the trace. `swatch` is sRGB, as `#rrggbb`.
    """

    label: str
    lab: Triple | None = None
    xyz: Triple | None = None
    sigma: Triple | None = None
    swatch: str | None = None
    reason: str = ""
    warnings: tuple[Notice, ...] = ()
    terms: Sequence[Term] = ()
    method: str = METHOD

    def to_dict(self) -> dict[str, Any]:
        keys = ("label", "lab", "xyz", "sigma", "swatch", "method")
        facts = {key: getattr(self, key) for key in keys}
        return facts | {"reason": self.reason or None} | judgement(self.warnings)


@functools.cache
def _weights() -> FloatArray:
    weights = daylight_seen_by(10) * trapezoid_widths(VISIBLE_NM)
    return np.asarray(100 * weights / weights[1].sum())


def _swatch(of_white: FloatArray) -> str:
    linear = np.clip(_TO_SRGB @ (of_white * _SRGB_WHITE), 0, 1)
    shown = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return "#" + "".join(f"{round(255 * each):02x}" for each in shown.tolist())


def _triple(values: Any) -> Triple:
    first, second, third = map(float, values)
    return first, second, third


def colour_of(
    label: str, trace: Spectrum | None, warnings: Sequence[Notice], *, absent: str
) -> Colour:
    """`warnings` are those of the trace's visible figure. `absent` is the reason for no trace."""
    if trace is None:
        return Colour(label=label, reason=absent)
    if not covers(trace.range_nm, _NEEDED_NM):
        measured = format_band(trace.range_nm)
        return Colour(label=label, reason=f"Only {measured} was measured, and it needs 400-700 nm.")
    grid_nm = np.clip(VISIBLE_NM, *trace.range_nm)
    weights = _weights()
    white = weights.sum(axis=1)
    xyz = weights @ trace.at(grid_nm)
    of_white = xyz / white
    is_bright = of_white > _KNEE**3
    root = np.where(is_bright, np.cbrt(of_white), of_white / (3 * _KNEE**2) + 4 / 29)
    slope = 1 / (3 * np.where(is_bright, root, _KNEE) ** 2)
    sensitivities = _TO_LAB @ (weights * (slope / white)[:, None])
    terms = [Term(trace, grid_nm, each) for each in sensitivities]
    sigmas = [stated_budget([term]).combined for term in terms]
    return Colour(
        label=label,
        lab=_triple(_TO_LAB @ root - [16, 0, 0]),
        xyz=_triple(xyz),
        sigma=None if None in sigmas else _triple(sigmas),
        swatch=_swatch(of_white),
        warnings=tuple(warnings or trace.notices),
        terms=terms,
    )
