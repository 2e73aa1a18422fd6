"""From detector readings to R or T: (sample − dark) / (reference − dark) × the certified value."""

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
    if count == 1:
        return mean, math.nan
    return mean, math.fsum((each - mean) ** 2 for each in readings) / (count - 1) / count


def _rounding_variance(step: float, reading_variance: float) -> float:
    """The rounding error that repeats share. It fades once noise spreads them over many steps."""
    if not step:
        return 0.0
    return step**2 / 12 * math.exp(-4 * math.pi**2 * max(reading_variance / step**2 - 1 / 12, 0))


def _phase_has_moved(ratio: complex, noise: float, repeats: int) -> bool:
    """Light cannot change the phase, so a large quadrature part means a touched lock-in."""
    # A single reading says nothing of its noise, so it gets a fixed allowance.
    allowance = 10 * noise + 0.002 if repeats > 1 else 0.02
    return abs(ratio.imag) > 0.02 * abs(ratio.real) + allowance


def corrected_ratio(
    sample: Sequence[complex],
    dark: Sequence[complex],
    reference: Sequence[complex],
    *,
    certified: float = 1.0,
    certified_sigma: float = 0.0,
    resolution: float = 0.0,
) -> Ratio:
    """R or T at one wavelength.

    Readings are projected on the reference's phase, since a magnitude would rectify the noise.

    Parameters
    ----------
    sample, dark, reference : sequence of complex
        Repeated readings, in any one unit. A lock-in's are X + iY.
    certified, certified_sigma : float
        The reference's own R or T, as a fraction, and its standard uncertainty.
    resolution : float
        The meter's last digit, in the unit of the readings.

    Returns
    -------
    Ratio
        Its `sigma` is the combined standard uncertainty, widened by Student's t at the
        Welch-Satterthwaite degrees of freedom, so that ±2σ covers 95 % even with few repeats
        (GUM, annex G). One repeat gives no sigma.
    """
    groups = (sample, dark, reference)
    sample_mean, dark_mean, reference_mean = (sum(group) / len(group) for group in groups)
    span = abs(reference_mean - dark_mean)
    if span <= _MIN_REFERENCE_TO_NOISE * resolution:
        return Ratio(None, flag="no reference signal")
    to_phase = span / (reference_mean - dark_mean)
    ratio = (sample_mean - dark_mean) * to_phase / span
    in_phase = [[(reading * to_phase).real for reading in group] for group in groups]
    variances = [mean_and_variance(group)[1] for group in in_phase]
    _, dark_variance, reference_variance = variances
    if span < _MIN_REFERENCE_TO_NOISE * math.sqrt(dark_variance + reference_variance):
        return Ratio(None, flag="no reference signal")

    sensitivities = [1 / span, (1 - ratio.real) / span, ratio.real / span]
    scatter = [variance * each**2 for variance, each in zip(variances, sensitivities, strict=True)]
    if _phase_has_moved(ratio, math.sqrt(sum(scatter)), len(sample)):
        return Ratio(None, flag="phase differs from the reference")
    value = ratio.real * certified
    if math.isnan(sum(scatter)):
        return Ratio(value)

    counts = [len(group) for group in groups]
    reading_variance = sum(each * count for each, count in zip(variances, counts, strict=True)) / 3
    total_sensitivity = sum(each**2 for each in sensitivities)
    rounding = _rounding_variance(resolution, reading_variance) * total_sensitivity
    variance = (sum(scatter) + rounding) * certified**2 + (ratio.real * certified_sigma) ** 2
    spread = sum(
        (part * certified**2) ** 2 / (count - 1)
        for part, count in zip(scatter, counts, strict=True)
    )
    if not spread:
        return Ratio(value, math.sqrt(variance))
    degrees_of_freedom = variance**2 / spread
    widening = float(stdtrit(degrees_of_freedom, _WITHIN_TWO_SIGMA)) / 2
    return Ratio(value, math.sqrt(variance) * widening)
