"""Uncertainty in two parts: noise, which averages down, and errors of scale, which do not.

This is the first-order propagation of the GUM (JCGM 100:2008, section 5.2). A point's own noise is
independent of every other's. Each `SharedError` is one input, however many points it moves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from labkit.notices import Notice
from labkit.shared_error import SharedError
from labkit.spectrum import FloatArray, Spectrum

__all__ = ["Budget", "Contribution"]

SCALE_NOT_KNOWN = Notice(
    "scale-error-unknown",
    "The error of scale is not known, and may be far larger than the noise. "
    "Give the standard's --certificate with its uncertainty, or state --sigma-scale.",
)
# A figure may rest by this share on values whose scale error is not known.
_NEGLIGIBLE_UNKNOWN_SHARE = 0.02
_FEWEST_POINTS_FOR_ROUGHNESS = 10
# A second difference has six times a point's variance, and σ is 1.4826 times the median size.
_SIGMA_PER_SECOND_DIFFERENCE = 1.4826 / math.sqrt(6)


@dataclass(frozen=True)
class Contribution:
    """One line of a budget: its `name`, the `part` that it belongs to, and its `sigma`.

    `sigma` is the standard uncertainty that it gives the figure, in the figure's own unit. It is
    None where it is not known.
    """

    name: str
    part: Literal["noise", "scale"]
    sigma: float | None


@dataclass(frozen=True)
class Budget:
    """The standard uncertainty (k = 1) of one figure, as its independent `contributions`.

    Examples
    --------
    >>> lines = (Contribution("Noise", "noise", 0.003), Contribution("Standard", "scale", 0.004))
    >>> Budget(lines).combined
    0.005
    """

    contributions: tuple[Contribution, ...] = ()

    def _of(self, part: str) -> float | None:
        sigmas = [line.sigma for line in self.contributions if line.part == part]
        known = [sigma for sigma in sigmas if sigma is not None]
        if not sigmas or len(known) < len(sigmas):
            return None
        return math.hypot(*known)

    @property
    def noise(self) -> float | None:
        """The part that more points or more repeats would shrink. None if it is not known."""
        return self._of("noise")

    @property
    def scale(self) -> float | None:
        """The part that they would not. None if it is not known."""
        return self._of("scale")

    @property
    def combined(self) -> float | None:
        """All that is known, in quadrature. Where `scale` is None, that is only a lower limit."""
        known = [line.sigma for line in self.contributions if line.sigma is not None]
        return math.hypot(*known) if known else None

    @property
    def notices(self) -> list[Notice]:
        """Says so where there is a `combined` uncertainty, but it leaves out the scale's."""
        return [SCALE_NOT_KNOWN] if self.combined is not None and self.scale is None else []

    def plus(self, *contributions: Contribution) -> Budget:
        """This budget with further lines."""
        lines = (*self.contributions, *contributions)
        return Budget(tuple(sorted(lines, key=lambda line: line.part)))

    def times(self, factor: float) -> Budget:
        """The budget of a figure that changes by `factor` times as much as this one."""
        return Budget(
            tuple(
                line if line.sigma is None else replace(line, sigma=line.sigma * abs(factor))
                for line in self.contributions
            )
        )

    def to_list(self) -> list[dict[str, Any]]:
        """The contributions, as plain JSON types."""
        return [dict(vars(line)) for line in self.contributions]


class Budgeted:
    """Gives a result that has a `budget` the two parts of its uncertainty."""

    budget: Budget

    @property
    def sigma_noise(self) -> float | None:
        return self.budget.noise

    @property
    def sigma_scale(self) -> float | None:
        return self.budget.scale


class Term(NamedTuple):
    """A figure changes by `sensitivity` for a unit change of `spectrum` at each of `grid_nm`."""

    spectrum: Spectrum
    grid_nm: FloatArray
    sensitivity: FloatArray


def knows_scale(spectrum: Spectrum) -> bool:
    """Whether anything is known of the spectrum's error of scale."""
    return any(error.kind == "scale" for error in spectrum.shared_errors)


def roughness(spectrum: Spectrum) -> float | None:
    """The noise that the scatter of neighbouring readings shows. Too few of them show nothing."""
    rows = spectrum.distinct()
    values = np.interp(rows.readings_nm, rows.wavelength_nm, rows.values)
    if len(values) < _FEWEST_POINTS_FOR_ROUGHNESS:
        return None
    return float(_SIGMA_PER_SECOND_DIFFERENCE * np.median(np.abs(np.diff(values, 2))))


def pooled(variance: FloatArray, points: int) -> FloatArray:
    """The running mean over so many points, since a variance from a few repeats is noisy."""
    window = np.ones(min(points, len(variance)))
    counts = np.convolve(np.ones(len(variance)), window, "same")
    return np.asarray(np.convolve(variance, window, "same") / counts)


def _onto(nodes_nm: FloatArray, grid_nm: FloatArray, sensitivity: FloatArray) -> FloatArray:
    """Values on a grid were interpolated, so each sensitivity goes back to its two nodes."""
    count = len(nodes_nm)
    if count == 1:
        return np.array([sensitivity.sum()])
    position = np.interp(grid_nm, nodes_nm, np.arange(count))
    left = np.minimum(position.astype(int), count - 2)
    share = position - left
    from_the_right = np.bincount(left, sensitivity * (1 - share), count)
    return np.asarray(from_the_right + np.bincount(left + 1, sensitivity * share, count))


def _own_noise(terms: Sequence[Term], *, estimate: bool) -> Contribution:
    """The terms of one spectrum are summed first, since they share its noise."""
    variance = 0.0
    name = "Noise of the points"
    for spectrum in {id(term.spectrum): term.spectrum for term in terms}.values():
        rows = spectrum.distinct()
        noise = rows.own_noise
        if noise is None:
            level = roughness(rows) if estimate else None
            if level is None:
                return Contribution("Noise of the points", "noise", None)
            # A baseline's noise is part of that roughness, and has a line of its own.
            of_baselines = sum(
                float(np.median(error.size**2))
                for error in rows.shared_errors
                if error.kind == "baseline"
            )
            noise = np.full(len(rows), math.sqrt(max(level**2 - of_baselines, 0)))
            name = "Noise of the points, from their scatter"
        sensitivity = np.zeros(len(rows))
        for term in terms:
            if term.spectrum is spectrum:
                sensitivity += _onto(rows.wavelength_nm, term.grid_nm, term.sensitivity)
        if rows.measured_nm is not None:
            sensitivity = _onto(rows.readings_nm, rows.wavelength_nm, sensitivity)
            noise = np.interp(rows.readings_nm, rows.wavelength_nm, noise)
        variance += float(np.sum((sensitivity * noise) ** 2))
    return Contribution(name, "noise", math.sqrt(variance))


def _values(term: Term) -> FloatArray:
    rows = term.spectrum.distinct()
    return np.asarray(np.interp(term.grid_nm, rows.wavelength_nm, rows.values))


def _shared(terms: Sequence[Term]) -> list[Contribution]:
    """Errors of one key are summed with their signs. Those of one name then make one line."""
    first_of_key: dict[str, SharedError] = {}
    effects: dict[str, FloatArray | float] = {}
    for term in terms:
        for error in term.spectrum.shared_errors:
            if error.kind == "unknown":
                continue
            first = first_of_key.setdefault(error.key, error)
            moved = term.sensitivity * error.shift(term.grid_nm, _values(term))
            effect: FloatArray | float = float(moved.sum())
            if error.kind == "baseline":
                effect = _onto(first.wavelength_nm, term.grid_nm, moved)
            effects[error.key] = effects.get(error.key, 0.0) + effect

    variances: dict[tuple[str, bool], float] = {}
    for key, error in first_of_key.items():
        line = (error.name, error.kind == "scale")
        variances[line] = variances.get(line, 0.0) + float(np.sum(np.square(effects[key])))
    return [
        Contribution(name, "scale" if is_scale else "noise", round(math.sqrt(variance), 15))
        for (name, is_scale), variance in variances.items()
    ]


def _unknown_share(terms: Sequence[Term]) -> float:
    """How much of what the figure is made of has no known error of scale."""
    if not any(knows_scale(term.spectrum) for term in terms):
        return 1.0
    whole = unknown = 0.0
    for term in terms:
        parts = np.abs(term.sensitivity * _values(term))
        whole += parts.sum()
        if not knows_scale(term.spectrum):
            unknown += parts.sum()
        for error in term.spectrum.shared_errors:
            if error.kind == "unknown":
                unknown += float(parts @ error.size_at(term.grid_nm))
    return unknown / whole if whole else 0.0


def budget_of(terms: Sequence[Term], *, estimate_noise: bool = False) -> Budget:
    """The budget of a figure that depends on its spectra as `terms` say.

    A spectrum that states no noise has it estimated from its roughness, if any other error is
    known or `estimate_noise` asks for it. Otherwise no uncertainty is made up.
    """
    is_scale_known = _unknown_share(terms) <= _NEGLIGIBLE_UNKNOWN_SHARE
    shared = _shared(terms)
    lines = [_own_noise(terms, estimate=estimate_noise or bool(shared)), *shared]
    if not is_scale_known:
        lines.append(Contribution("Error of scale", "scale", None))
    return Budget(tuple(sorted(lines, key=lambda line: line.part)))


class PointSigmas(NamedTuple):
    """The two parts of a figure that is computed at each wavelength. None is not known."""

    noise: FloatArray | None
    scale: FloatArray | None


def point_sigmas(terms: Sequence[Term]) -> PointSigmas:
    """As `budget_of`, for one figure at each point of the grid, which the `terms` share."""
    count = len(terms[0].grid_nm)
    noise_variance, scale_variance = np.zeros(count), np.zeros(count)
    shifts: dict[tuple[str, str], FloatArray] = {}
    for term in terms:
        rows = term.spectrum.distinct()
        if rows.own_noise is not None:
            own = np.interp(term.grid_nm, rows.wavelength_nm, rows.own_noise)
            noise_variance += (term.sensitivity * own) ** 2
        for error in rows.shared_errors:
            moved = term.sensitivity * error.shift(term.grid_nm, _values(term))
            shifts[error.key, error.kind] = shifts.get((error.key, error.kind), 0.0) + moved
    for (_, kind), shift in shifts.items():
        if kind == "scale":
            scale_variance += shift**2
        else:
            noise_variance += shift**2

    is_noise_known = all(term.spectrum.sigma is not None for term in terms)
    finite = [term._replace(sensitivity=np.nan_to_num(term.sensitivity)) for term in terms]
    is_scale_known = _unknown_share(finite) <= _NEGLIGIBLE_UNKNOWN_SHARE
    return PointSigmas(
        np.sqrt(noise_variance) if is_noise_known else None,
        np.sqrt(scale_variance) if is_scale_known else None,
    )
