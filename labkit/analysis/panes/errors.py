"""What makes a pane's R and T uncertain, cause by cause, and what each cause does to a figure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labkit.analysis.panes.scans import PaneScans
from labkit.analysis.uncertainty import Budget, Contribution, Term, point_sigmas
from labkit.errors import require_number
from labkit.notices import Notice
from labkit.spectrum import FloatArray, Spectrum

ASSUMED_SIGMA = 0.002
ASSUMED_SIGMA_THICKNESS_MM = 0.01


@dataclass(frozen=True)
class Cause:
    """One line of a budget. It `is_common` if it moves all the points together."""

    name: str
    part: Literal["noise", "scale"]
    is_common: bool
    key: str = ""


NOISE_OF_R = Cause("Noise of R", "noise", is_common=False)
NOISE_OF_T = Cause("Noise of T", "noise", is_common=False)
THICKNESS = Cause("Thickness", "scale", is_common=True)
Effects = dict[Cause, FloatArray]
"""How far one standard uncertainty of each cause moves a figure, at each wavelength."""


@dataclass(frozen=True)
class StatedSigmas:
    """The uncertainties that the caller gave. Those of R and T replace the scans' own noise."""

    r: float | None
    t: float | None
    thickness_mm: float | None

    def __post_init__(self) -> None:
        for name, sigma in vars(self).items():
            if sigma is not None:
                require_number(f"sigma_{name}", sigma, at_least=0)

    def assumptions(self, scans: PaneScans) -> list[Notice]:
        assumed = []
        if self.r is None and scans.reflected.sigma is None:
            assumed.append(f"--sigma-r {ASSUMED_SIGMA:g}")
        if self.t is None and any(each.sigma is None for each in scans.transmitted):
            assumed.append(f"--sigma-t {ASSUMED_SIGMA:g}")
        if self.thickness_mm is None:
            assumed.append(f"--sigma-thickness-mm {ASSUMED_SIGMA_THICKNESS_MM:g}")
        if not assumed:
            return []
        text = f"The uncertainties assume {' '.join(assumed)}; give your own with those flags."
        return [Notice("glass-sigmas-assumed", text)]

    def of_thickness(self, k: FloatArray, thickness_mm: float) -> Effects:
        sigma_mm = ASSUMED_SIGMA_THICKNESS_MM if self.thickness_mm is None else self.thickness_mm
        return {THICKNESS: k * sigma_mm / thickness_mm}


def _mean_of(spectra: Sequence[Spectrum], grid_nm: FloatArray) -> list[Term]:
    return [Term(each, grid_nm, np.full(len(grid_nm), 1 / len(spectra))) for each in spectra]


def knows_scales(scans: PaneScans, grid_nm: FloatArray) -> bool:
    """n rests on T almost as much as on R, so the scale of each must be known."""
    return all(point_sigmas(_mean_of([each], grid_nm)).scale is not None for each in scans.used)


def errors_of_mean(
    spectra: Sequence[Spectrum], grid_nm: FloatArray, noise_cause: Cause, given: float | None
) -> Effects:
    """The errors of the scans' mean. Its noise is `given`, or the scans' own, or else assumed."""
    common: Effects = {}
    for each in spectra:
        for error in each.shared_errors:
            if error.kind == "scale":
                cause = Cause(error.name, "scale", is_common=True, key=error.key)
            elif error.kind == "level" and given is None:
                cause = Cause(error.name, "noise", is_common=True, key=error.key)
            else:
                continue
            shift = error.shift(grid_nm, each.at(grid_nm)) / len(spectra)
            common[cause] = common.get(cause, 0.0) + shift

    noise = point_sigmas(_mean_of(spectra, grid_nm)).noise
    if given is not None:
        noise = np.full(len(grid_nm), given)
    elif noise is None:
        noise = np.full(len(grid_nm), ASSUMED_SIGMA)
    else:  # A scan's level counts as noise, but has a line of its own here.
        levels = [shift**2 for cause, shift in common.items() if cause.part == "noise"]
        noise = np.sqrt(np.maximum(noise**2 - sum(levels), 0))
    return {noise_cause: noise, **common}


def added(*terms: tuple[FloatArray, Effects]) -> Effects:
    """The effects on a figure that changes by a slope for each of its inputs.

    A cause that moves two inputs, as one certificate can, counts once and with its signs.
    """
    total: Effects = {}
    for slope, effects in terms:
        for cause, effect in effects.items():
            earlier = total.get(cause, 0.0)
            if cause.is_common:
                total[cause] = earlier + slope * effect
            else:
                total[cause] = np.hypot(earlier, slope * effect)
    return total


def sigma_of(effects: Effects, part: str | None = None) -> FloatArray:
    """The standard uncertainty at each wavelength: all of it, or one `part`."""
    variance = 0 * next(iter(effects.values()))  # A point with no figure has no uncertainty.
    for cause, effect in effects.items():
        if part in (None, cause.part):
            variance = variance + effect**2
    return np.sqrt(np.abs(variance))


def budget_at(effects: Effects, place: int, *, is_scale_known: bool) -> Budget:
    """The budget of the figure at one point. Causes of one name make one line."""
    sigmas: dict[tuple[str, Literal["noise", "scale"]], float] = {}
    for cause, effect in effects.items():
        line = cause.name, cause.part
        sigmas[line] = float(np.hypot(sigmas.get(line, 0.0), effect[place]))
    lines = [Contribution(name, part, sigma) for (name, part), sigma in sigmas.items()]
    if not is_scale_known:
        lines.append(Contribution("Error of scale", "scale", None))
    return Budget(tuple(sorted(lines, key=lambda line: line.part)))
