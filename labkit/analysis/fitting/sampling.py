"""The points of a trace that a problem uses, and the blurs that lie between model and point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from labkit.analysis.fitting.setup import Trace
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.spectrum import FloatArray

_FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
# The thermal infrared of a conductor is smooth, so a search needs few points of it.
_INFRARED_POINTS = 8


class Blur(NamedTuple):
    """A quadrature rule: offsets in standard deviations, and weights that sum to 1."""

    nodes: FloatArray
    weights: FloatArray


_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_GAUSSIAN = Blur(_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum())
SHARP = Blur(np.zeros(1), np.ones(1))


def blur_for(width: float) -> Blur:
    """A free width may start at 0, and must still have a slope there."""
    return _GAUSSIAN if width or isinstance(width, Free) else SHARP


def slit_grid(model: Model, grid_nm: FloatArray, slit: Blur, bandwidth_nm: float) -> FloatArray:
    """The wavelengths that the slit passes, shaped (its nodes, wavelengths)."""
    if slit is SHARP:
        return grid_nm[None]
    spread_nm = grid_nm + bandwidth_nm / _FWHM_PER_SIGMA * slit.nodes[:, None]
    # The slit's wings may reach past the materials' tables, but the points themselves may not.
    known_from_nm, known_to_nm = model.range_nm
    low_nm = min(max(known_from_nm, 1), grid_nm[0])
    return np.asarray(np.clip(spread_nm, low_nm, max(known_to_nm, grid_nm[-1])))


@dataclass(frozen=True)
class Sampled:
    """All of a trace's points, or a few that stand for them."""

    wavelength_nm: FloatArray
    values: FloatArray
    weights: FloatArray
    quantity: str
    polarisation: str | None
    side: Literal["front", "back"]
    angle_deg: float
    is_infrared: bool


class Thinning(NamedTuple):
    """At most this many points, evenly spaced in the wavelength to this `power`.

    Fringes are even in the power −1. A power near 0 spaces them by equal ratios.
    """

    most_points: int
    power: float = -1.0


def _rows(wavelength_nm: FloatArray, thinning: Thinning) -> Any:
    if len(wavelength_nm) <= thinning.most_points:
        return slice(None)
    ends = wavelength_nm[[0, -1]] ** thinning.power
    wanted_nm = np.linspace(ends[0], ends[1], thinning.most_points) ** (1 / thinning.power)
    return np.unique(np.searchsorted(wavelength_nm, wanted_nm).clip(max=len(wavelength_nm) - 1))


def sampled(trace: Trace, thinning: Thinning | None) -> Sampled:
    """A thinned trace keeps its total weight, so that its cost stays about the same."""
    spectrum, weights = trace.spectrum, trace.weights
    rows: Any = slice(None)
    if thinning is not None:
        own = Thinning(_INFRARED_POINTS, power=0.01) if trace.is_infrared else thinning
        rows = _rows(spectrum.wavelength_nm, own)
        weights = weights[rows] * np.linalg.norm(weights) / np.linalg.norm(weights[rows])
    return Sampled(
        wavelength_nm=spectrum.wavelength_nm[rows],
        values=spectrum.values[rows],
        weights=weights,
        quantity=spectrum.quantity,
        polarisation=spectrum.geometry.polarisation,
        side=trace.side,
        angle_deg=trace.angle_deg,
        is_infrared=trace.is_infrared,
    )
