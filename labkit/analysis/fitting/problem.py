"""The least-squares problem: parameter values in, weighted residuals and their Jacobian out."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from labkit.analysis.fitting.compiled.lowering import NotCompilableError, lower
from labkit.analysis.fitting.compiled.program import NONE, Objective
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.sampling import Thinning, sampled
from labkit.analysis.fitting.setup import Trace
from labkit.analysis.fitting.stepwise import Stepwise, bare_transmittance
from labkit.analysis.fitting.unknowns import Unknowns
from labkit.analysis.layers import Substrate
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.spectrum import FloatArray

# What an optimiser is told where the model is unphysical, so that it steps back.
_UNPHYSICAL = 1e3
# Under a weak prior, moving a number right across its bounds costs as much as this rms.
_PRIOR_RMS = 0.0006


@dataclass(frozen=True)
class Minimum:
    """The parameters' values, and the cost there."""

    values: FloatArray
    cost: float


class Problem(Unknowns):
    """A model and the traces to fit it to, with the traces' points end to end.

    `thinning` makes a quicker problem for the global search. The cost is the sum of the squared
    residuals, and of the prior's if the model has one.
    """

    def __init__(
        self,
        model: Model,
        traces: Sequence[Trace],
        measurement: Measurement,
        *,
        thinning: Thinning | None = None,
    ) -> None:
        super().__init__(model, traces, measurement)
        self.traces = traces
        self.measurement = measurement
        self._sampled = [sampled(trace, thinning) for trace in traces]
        self.wavelength_nm = np.concatenate([each.wavelength_nm for each in self._sampled])
        self.measured = np.concatenate([each.values for each in self._sampled])
        self.weights = np.concatenate([each.weights for each in self._sampled])
        lengths = [len(each.values) for each in self._sampled]
        self._edges = np.cumsum(lengths)[:-1]
        self.is_solar = np.repeat([not each.is_infrared for each in self._sampled], lengths)
        solar_nm = self.wavelength_nm[self.is_solar]
        self.band_nm = float(solar_nm.min()), float(solar_nm.max())
        self.middle_nm = float(solar_nm.mean())
        self.prior_weights = np.zeros(len(self.names))
        if model.weak_prior:
            strength = _PRIOR_RMS * np.linalg.norm(self.weights[self.is_solar])
            self.prior_weights = np.where(self.is_thickness, 0.0, strength / self.typical)
        self._predictor: Any = self._compiled() or Stepwise(self, self._sampled, measurement)

    def thinned(self, thinning: Thinning, model: Model | None = None) -> Problem:
        """The same problem on fewer points, or that of another `model`."""
        return Problem(model or self.model, self.traces, self.measurement, thinning=thinning)

    def centred_on(self, values: FloatArray, rise: float) -> Problem:
        """The problem whose data are exactly what the model gives at `values`.

        Its prior lets a parameter go two thirds of the way across its bounds for a cost of `rise`.
        """
        ideal = copy.copy(self)
        ideal.measured, ideal.start = self.predict(values), values
        strength = np.minimum(1.5 * math.sqrt(rise) / self.typical, self.prior_weights)
        ideal.prior_weights = strength
        return ideal

    def _objective(self, weights: FloatArray, lower: FloatArray, upper: FloatArray) -> Objective:
        return Objective(
            self.measured, weights, lower, upper, self.typical, self.start, self.prior_weights
        )

    def _compiled(self) -> Any:
        """The compiled predictor, or None if this model must be followed step by step."""
        if not self.names:
            return None
        factors = [np.ones(len(each.values)) for each in self._sampled]
        if self.measurement.relative_to_substrate:
            if self.is_substrate.any():
                return None
            for place, trace in enumerate(self._sampled):
                if trace.quantity == "transmittance":
                    factors[place] = 1 / bare_transmittance(self.model, trace)
        try:
            program = lower(
                self.model, self.names, self._sampled, self.measurement, np.concatenate(factors)
            )
        except NotCompilableError:
            return None
        # Imported late, since numba takes a second to load.
        from labkit.analysis.fitting.compiled.runner import Runner

        return Runner(program, self._objective(self.weights, self.lower, self.upper))

    @property
    def is_compiled(self) -> bool:
        return not isinstance(self._predictor, Stepwise)

    def by_trace(self, points: FloatArray) -> list[FloatArray]:
        return np.split(points, self._edges)

    def predict(self, values: FloatArray) -> FloatArray:
        """What each point would read at these values."""
        return np.asarray(self._predictor.predict(values))

    def residuals(self, values: FloatArray) -> FloatArray:
        """Model minus measurement, times the weights."""
        try:
            return np.asarray((self.predict(values) - self.measured) * self.weights)
        except InputError:
            return np.asarray(_UNPHYSICAL * self.weights)

    def jacobian(self, values: FloatArray) -> FloatArray:
        """Of the residuals, shaped (parameters, points)."""
        try:
            return np.asarray(self._predictor.slopes(values) * self.weights)
        except InputError:
            return np.zeros((len(values), len(self.weights)))

    def residuals_with_prior(self, values: FloatArray, mask: Any = 1.0) -> FloatArray:
        """As `residuals`, with one more for each parameter if the model has a prior."""
        residuals = self.residuals(values) * mask
        if not self.model.weak_prior:
            return np.asarray(residuals)
        return np.concatenate([residuals, (values - self.start) * self.prior_weights])

    def jacobian_with_prior(self, values: FloatArray, mask: Any = 1.0) -> FloatArray:
        jacobian = self.jacobian(values) * mask
        if not self.model.weak_prior:
            return np.asarray(jacobian)
        return np.concatenate([jacobian, np.diag(self.prior_weights)], axis=1)

    def cost(self, values: FloatArray) -> float:
        return float(np.sum(self.residuals_with_prior(values) ** 2))

    def rms(self, values: FloatArray) -> float:
        """Unweighted, and without the thermal infrared."""
        differences = (self.residuals(values) / self.weights)[self.is_solar]
        return float(np.sqrt(np.mean(differences**2)))

    def descend(
        self,
        starts: Any,
        steps: int,
        *,
        bounds: tuple[FloatArray, FloatArray] | None = None,
        mask: Any = 1.0,
        held: Sequence[int] | None = None,
        tolerance: float = 1e-5,
    ) -> list[Minimum]:
        """Takes each start up to `steps` downhill, on all cores if the problem is compiled.

        Points whose `mask` is 0 are left out. A descent ends once it expects to gain less than
        `tolerance` of its cost. `held` names a parameter for each start that does not move, and is
        only for a compiled problem.
        """
        low, high = bounds or (self.lower, self.upper)
        if not self.is_compiled:
            low, high = bounds or self._bounds_around(starts)
            return [self._descend_stepwise(start, steps, low, high, mask) for start in starts]
        objective = self._objective(self.weights * mask, low, high)
        fixed = np.full(len(starts), NONE) if held is None else np.array(held, dtype=np.int64)
        ends, costs = self._predictor.descend(objective, starts, fixed, steps, tolerance)
        return [Minimum(end, cost) for end, cost in zip(ends, costs.tolist(), strict=True)]

    def _bounds_around(self, starts: Any) -> tuple[FloatArray, FloatArray]:
        low, high = self.finite_bounds
        return np.minimum(low, np.min(starts, axis=0)), np.maximum(high, np.max(starts, axis=0))

    def _descend_stepwise(
        self, start: FloatArray, steps: int, low: FloatArray, high: FloatArray, mask: Any
    ) -> Minimum:
        """In angles whose sines span the bounds, as lmfit does."""
        middle, half = (high + low) / 2, (high - low) / 2

        def values_at(angles: FloatArray) -> FloatArray:
            return np.asarray(np.clip(middle + half * np.sin(angles), low, high))

        def jacobian(angles: FloatArray) -> Any:
            value_by_angle = half * np.cos(angles)
            return self.jacobian_with_prior(values_at(angles), mask) * value_by_angle[:, None]

        end = start
        if steps:
            with np.errstate(all="ignore"):
                angles, *_ = leastsq(
                    lambda angles: self.residuals_with_prior(values_at(angles), mask),
                    np.arcsin(np.clip((start - middle) / half, -0.995, 0.995)),
                    Dfun=jacobian,
                    col_deriv=True,
                    full_output=True,
                    maxfev=steps,
                    ftol=1e-5,
                    xtol=1e-7,
                    diag=np.ones(len(start)),
                    factor=0.2,
                )
            end = values_at(angles)
        return Minimum(end, float(np.sum(self.residuals_with_prior(end, mask) ** 2)))


def compile_fit() -> None:
    """Compiles all that a fit runs, or loads it from the cache, so that no later fit waits."""
    model = Model(substrate=Substrate(material=Free(1.5, 1.0, 2.0)))
    reflectance = simulate(model, [500.0, 600.0])[1]
    problem = Problem(model, [Trace(reflectance, "front", 0.0, np.ones(2))], Measurement())
    problem.predict(problem.start)
