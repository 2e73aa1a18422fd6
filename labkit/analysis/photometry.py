"""From raw detector readings to R or T: (sample − dark) / (reference − dark) × the certified value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

_WITHIN_TWO_SIGMA = 0.97725  # One-sided.
_MIN_REFERENCE_TO_NOISE = 10


@dataclass(frozen=True)
class Ratio:
    """A `flag` says why there is no value."""

    value: float | None
    sigma: float | None = None
    flag: str = ""


def mean_and_variance(readings: Sequence[float]) -> tuple[float, float]:
    """The mean, and the variance of that mean: NaN from a single reading."""
    count = len(readings)
    mean = math.fsum(readings) / count
    return mean, math.fsum((each - mean) ** 2 for each in readings) / (
        count - 1
    ) / count if count > 1 else math.nan


def _rounding_variance(step: float, reading_variance: float) -> float:
    """The rounding error that repeats share. It fades once noise spreads them over several last digits."""
    if not step:
        return 0.0
    return step**2 / 12 * math.exp(-4 * math.pi**2 * max(reading_variance / step**2 - 1 / 12, 0))


def corrected_ratio(
    sample: Sequence[complex],
    dark: Sequence[complex],
    reference: Sequence[complex],
    *,
    certified: float = 1.0,
    certified_sigma: float = 0.0,
    resolution: float = 0.0,
) -> Ratio:
    """One point. Readings are projected on the reference's phase, since a magnitude would rectify the noise.

    `sigma` is the combined standard uncertainty, widened by Student's t at the Welch-Satterthwaite degrees of
    freedom so that ±2σ covers 95 % even with few repeats (GUM, annex G). One repeat gives no sigma.
    """
    sample_mean, dark_mean, reference_mean = (
        sum(each) / len(each) for each in (sample, dark, reference)
    )
    span = abs(reference_mean - dark_mean)
    if span <= _MIN_REFERENCE_TO_NOISE * resolution:
        return Ratio(None, flag="no reference signal")
    to_phase = span / (reference_mean - dark_mean)
    ratio = (sample_mean - dark_mean) * to_phase / span
    variances = [
        mean_and_variance([(one * to_phase).real for one in each])[1]
        for each in (sample, dark, reference)
    ]
    if span < _MIN_REFERENCE_TO_NOISE * math.sqrt(variances[1] + variances[2]):
        return Ratio(None, flag="no reference signal")

    sensitivities = [1 / span, (1 - ratio.real) / span, ratio.real / span]
    scatter = [variance * each**2 for variance, each in zip(variances, sensitivities, strict=True)]
    # Light cannot change the phase, so a large quadrature part means that the lock-in or chopper was touched.
    if abs(ratio.imag) > 0.02 * abs(ratio.real) + (
        10 * math.sqrt(sum(scatter)) + 0.002 if len(sample) > 1 else 0.02
    ):
        return Ratio(None, flag="phase differs from the reference")
    value = ratio.real * certified
    if math.isnan(sum(scatter)):
        return Ratio(value)
    counts = (len(sample), len(dark), len(reference))
    reading_variance = sum(each * count for each, count in zip(variances, counts, strict=True)) / 3
    rounding = _rounding_variance(resolution, reading_variance) * sum(
        each**2 for each in sensitivities
    )
    variance = (sum(scatter) + rounding) * certified**2 + (ratio.real * certified_sigma) ** 2
    spread = sum(
        (part * certified**2) ** 2 / (count - 1)
        for part, count in zip(scatter, counts, strict=True)
    )
    widening = float(stdtrit(variance**2 / spread, _WITHIN_TWO_SIGMA)) / 2 if spread else 1.0
    return Ratio(value, math.sqrt(variance) * widening)
