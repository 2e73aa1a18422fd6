"""What random errors of thickness cost a design."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis.design.ties import untied
from labkit.analysis.layers import Part, Slices
from labkit.analysis.materials import Material
from labkit.analysis.model import Model
from labkit.spectrum import FloatArray

TRIALS = 60


@dataclass(frozen=True)
class Tolerance:
    """The objective over many coatings in which every ramp and every flat is off at random.

    `thickness_error` is the standard deviation of those errors, as a fraction of the thickness.
    The other three are in the objective's own unit.
    """

    thickness_error: float
    mean: float
    fifth_percentile: float
    mean_loss: float


@dataclass(frozen=True, kw_only=True)
class _AsMade(Part):
    """A part whose slices came out too thick or too thin."""

    intended: Part
    factors: tuple[float, ...]

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        slices = self.intended.slices(wavelength_nm)
        # A run of equal slices is one ramp, laid down at one rate.
        run_of_slice = np.append(0, np.cumsum(np.diff(slices.thickness_nm) != 0))
        factors = np.resize(self.factors, len(run_of_slice))[run_of_slice]
        return Slices(slices.index, slices.thickness_nm * factors, slices.coherent)

    def materials(self) -> Iterator[Material]:
        return self.intended.materials()

    @property
    def slice_count(self) -> int:
        return self.intended.slice_count

    @property
    def total_thickness_nm(self) -> float:
        return self.intended.total_thickness_nm


def _as_made(parts: Sequence[Part], error: float, random: np.random.Generator) -> tuple[Part, ...]:
    made = []
    for part in parts:
        factors = tuple(np.maximum(random.normal(1, error, part.slice_count), 0).tolist())
        made.append(
            _AsMade(name=part.name, roughness_nm=part.roughness_nm, intended=part, factors=factors)
        )
    return tuple(made)


def tolerance(
    model: Model,
    score: Callable[[Model], float],
    *,
    exact: float,
    thickness_error: float,
    random: np.random.Generator,
) -> Tolerance:
    """Simulates coatings of `model` whose relative errors have the deviation `thickness_error`.

    `score` gives a model's objective on a rough grid. Only its changes are used, and they are
    added to `exact`, the objective of `model` on a converged grid.
    """
    model = untied(model)  # Tied films are laid down apart, so their errors are independent.
    scores = []
    for _ in range(TRIALS):
        layers = _as_made(model.layers, thickness_error, random)
        back_layers = _as_made(model.back_layers, thickness_error, random)
        scores.append(score(replace(model, layers=layers, back_layers=back_layers)))
    changes = np.array(scores) - score(model)
    return Tolerance(
        thickness_error=thickness_error,
        mean=exact + float(changes.mean()),
        fifth_percentile=exact + float(np.percentile(changes, 5)),
        mean_loss=-float(changes.mean()),
    )
