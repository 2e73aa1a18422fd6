"""Cleanliness against the angle of incidence: four published models, fitted and compared.

Their forms are those that HelioSoil 0.4.0 uses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit.spectrum import FloatArray

# Each takes the angle in radians, the cleanliness at normal incidence, and any further parameter.
_MODELS: dict[str, Callable[..., Any]] = {
    "second-surface shadow": lambda angle, normal: 1 - (1 - normal) / np.cos(angle),
    "first-surface shadow": lambda angle, normal: (
        1 - (1 - normal) * (1 + np.sin(angle)) / np.cos(angle)
    ),
    "Heimsath 2016": lambda angle, normal: (
        np.maximum(1 - (1 - np.sqrt(normal)) / np.cos(angle), 0) ** 2
    ),
    "Heimsath and Nitz 2019": lambda angle, normal, exponent: (
        normal ** (1 / np.cos(angle) ** exponent)
    ),
}


@dataclass(frozen=True)
class AngleModel:
    """One fitted model. Its `parameters` are the cleanliness at `normal` incidence and, for one
    model, an `exponent`. `rms` is the residual in cleanliness, as a fraction.
    """

    name: str
    parameters: dict[str, float]
    stderr: dict[str, float | None]
    covariance: FloatArray | None
    rms: float
    reduced_chi_square: float

    def cleanliness(self, angle_deg: FloatArray) -> FloatArray:
        """At these angles of incidence, in degrees. NaN where the model is past total loss."""
        values = _MODELS[self.name](np.radians(angle_deg), **self.parameters)
        return np.where(values > 0, values, np.nan)

    def sigma(self, angle_deg: FloatArray) -> FloatArray:
        """The standard uncertainty of the cleanliness at these angles, in degrees."""
        if self.covariance is None:
            return np.full(len(angle_deg), np.nan)
        model = _MODELS[self.name]
        angles = np.radians(angle_deg)
        step = 1e-7
        base = model(angles, **self.parameters)
        slopes = []
        for name, value in self.parameters.items():
            moved = self.parameters | {name: value + step}
            slopes.append((model(angles, **moved) - base) / step)
        return np.asarray(np.sqrt(np.einsum("ia,ij,ja->a", slopes, self.covariance, slopes)))

    def to_dict(self) -> dict[str, Any]:
        """An entry of `angle_models` in the JSON."""
        return {key: value for key, value in vars(self).items() if key != "covariance"}


def _fit(
    name: str, angles_deg: FloatArray, cleanliness: FloatArray, sigma: FloatArray
) -> AngleModel | None:
    import lmfit

    parameters = lmfit.Parameters()
    parameters.add("normal", float(np.clip(cleanliness.max(), 0.01, 1.1)), min=1e-6, max=1.2)
    if "Nitz" in name:
        parameters.add("exponent", 0.9, min=0, max=3)
    if len(set(angles_deg)) <= len(parameters):
        return None  # It would pass through every point, and prove nothing.

    def residuals(now: Any) -> Any:
        return (_MODELS[name](np.radians(angles_deg), **now.valuesdict()) - cleanliness) / sigma

    with np.errstate(all="ignore"):
        found = lmfit.minimize(residuals, parameters, scale_covar=False)
    values = {key: float(value) for key, value in found.params.valuesdict().items()}
    covariance = None
    stderr: dict[str, float | None] = dict.fromkeys(values)
    if getattr(found, "covar", None) is not None:
        # A model that misses the points by more than their uncertainty is that much less certain.
        covariance = found.covar * max(found.redchi, 1)
        stderr = dict(zip(values, np.sqrt(np.abs(np.diag(covariance))).tolist(), strict=True))
    rms = float(np.sqrt(np.mean((found.residual * sigma) ** 2)))
    return AngleModel(name, values, stderr, covariance, rms, float(found.redchi))


def fit_angle_models(
    angles_deg: Sequence[float], cleanliness: Sequence[float], sigma: Sequence[float]
) -> list[AngleModel]:
    """The models that the angles can test, best first by reduced chi-square.

    `cleanliness` and its standard uncertainty `sigma` are fractions, one for each angle.
    """
    data = np.array(angles_deg), np.array(cleanliness), np.maximum(sigma, 1e-6)
    fits = [_fit(name, *data) for name in _MODELS]
    return sorted(filter(None, fits), key=lambda model: model.reduced_chi_square)
