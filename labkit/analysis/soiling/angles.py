"""Cleanliness against the angle of incidence: four published models, fitted and compared."""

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
    name: str
    parameters: dict[str, float]
    stderr: dict[str, float | None]
    covariance: FloatArray | None
    rms: float
    reduced_chi_square: float

    def cleanliness(self, angle_deg: FloatArray) -> FloatArray:
        """NaN where a model has run past total loss."""
        values = _MODELS[self.name](np.radians(angle_deg), **self.parameters)
        return np.where(values > 0, values, np.nan)

    def sigma(self, angle_deg: FloatArray) -> FloatArray:
        if self.covariance is None:
            return np.full(len(angle_deg), np.nan)
        model, angles, step = _MODELS[self.name], np.radians(angle_deg), 1e-7
        base = model(angles, **self.parameters)
        slopes = np.array(
            [
                (model(angles, **self.parameters | {k: v + step}) - base) / step
                for k, v in self.parameters.items()
            ]
        )
        return np.asarray(np.sqrt(np.einsum("ia,ij,ja->a", slopes, self.covariance, slopes)))

    def to_dict(self) -> dict[str, Any]:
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
    # A model that misses the points by more than their uncertainty is that much less certain.
    covariance = (
        None if getattr(found, "covar", None) is None else found.covar * max(found.redchi, 1)
    )
    errors = (
        [None] * len(parameters)
        if covariance is None
        else np.sqrt(np.abs(np.diag(covariance))).tolist()
    )
    rms = float(np.sqrt(np.mean((found.residual * sigma) ** 2)))
    values = {key: float(value) for key, value in found.params.valuesdict().items()}
    return AngleModel(
        name, values, dict(zip(values, errors, strict=True)), covariance, rms, float(found.redchi)
    )


def fit_angle_models(
    angles_deg: Sequence[float], cleanliness: Sequence[float], sigma: Sequence[float]
) -> list[AngleModel]:
    """The models that the angles can test, best first by reduced chi-square."""
    data = np.array(angles_deg), np.array(cleanliness), np.maximum(sigma, 1e-6)
    return sorted(
        filter(None, (_fit(name, *data) for name in _MODELS)),
        key=lambda each: each.reduced_chi_square,
    )
