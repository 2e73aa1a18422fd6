"""Fitting the filter's parameters to a log, by the maximum of their posterior."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from labkit.analysis.soiling.model.log import Log, Mask
from labkit.analysis.soiling.model.switching import Filter, Parameters
from labkit.spectrum import FloatArray

# Weak priors, as each number's median and the standard deviation of its logarithm. The walk is a
# multiple of the rate, saturation is given as the loss that it tends to, and regularity less 1.
_PRIORS = np.array(
    [
        (0.2, 1.7),  # rate
        (0.8, 0.8),  # walk / rate
        (0.2, 0.8),  # noise
        (40.0, 1.3),  # rate / saturation
        (100.0, 1.7),  # wash_days
        (1.0, 1.5),  # regularity − 1
        (0.15, 0.8),  # wash_spread
        (0.01, 1.6),  # partial_per_day
        (0.005, 1.0),  # storms_per_day
        (0.01, 1.2),  # dip_share
    ]
)
_CENTRES, _WIDTHS = np.log(_PRIORS[:, 0]), _PRIORS[:, 1]
_RATE, _NOISE, _CEILING, _WASH_DAYS, _REGULARITY, _PARTIAL = 0, 2, 3, 4, 5, 7
_NO_CEILING = 1e6
_LEAST_NOISE = 0.03  # Readings are rounded to 0.1 point.
# The parameters are fitted on no more than this, however large the log.
_MOST_MIRRORS, _MOST_READINGS = 8, 1000
# Twice the log-likelihood that saturation must gain: about two and a half standard deviations.
_SATURATION_EVIDENCE = 6.0
# Another account of the log stays possible unless it is worse by this much, on that scale.
_RIVAL_EVIDENCE = 4.0
# Nobody washes more often than this, or to gain less, and still fails to log it.
_FEWEST_WASH_DAYS, _LEAST_CLEANING = 4.0, 0.7
_RARE_CLEANINGS_A_DAY = 0.03


def filter_of(log: Log, exposure: FloatArray) -> Filter:
    """`exposure` scales each step's dust."""
    washed_ago = np.nan_to_num(log.washed_ago, nan=-1)
    columns = [log.days, log.value, log.clean, exposure, washed_ago, log.rain_mm > 0]
    return Filter(np.column_stack(columns), log.is_first)


def _parameters(logarithms: FloatArray) -> Parameters:
    rate, walk, noise, ceiling, wash_days, shape, spread, partial, storms, dips = np.exp(logarithms)
    return Parameters(
        rate=rate,
        walk=walk * rate,
        noise=float(np.hypot(noise, _LEAST_NOISE)),
        saturation=rate / ceiling,
        wash_days=wash_days,
        regularity=1 + shape,
        wash_spread=spread,
        partial_per_day=partial,
        storms_per_day=storms,
        dip_share=dips / (1 + 3 * dips),
    )


def _sample(log: Log, exposure: FloatArray) -> Mask:
    """A few mirrors, evenly chosen from those that gather the most dust and have most readings."""
    counts = np.bincount(log.mirror)
    worth = np.bincount(log.mirror, exposure)
    useful = np.flatnonzero((counts > 1) & (worth >= 0.5 * worth.max()))
    if not len(useful):
        useful = np.flatnonzero(counts > 1)
    wanted = int(np.clip(_MOST_READINGS // np.median(counts[useful]), 1, _MOST_MIRRORS))
    places = np.unique(np.linspace(0, len(useful) - 1, wanted).round().astype(int))
    return np.isin(log.mirror, useful[places])


def _starts(log: Log, exposure: FloatArray) -> list[FloatArray]:
    """Rises are noise, or washes on a rota, or showers. Each may be a maximum of its own."""
    quiet = log.is_quiet if log.is_quiet.any() else ~log.is_first
    drops, dusty_days = log.drop[quiet], (log.days * exposure)[quiet]
    scatter = max(1.05 * float(np.median(np.abs(drops - np.median(drops)))), _LEAST_NOISE)
    smooth = _CENTRES.copy()
    smooth[[_RATE, _NOISE]] = np.log([max(drops.sum() / dusty_days.sum(), 0.005), scatter])
    smooth[_WASH_DAYS] = np.log(1000)

    falls = drops > 0
    if falls.all() or not falls.any():
        return [smooth]
    days_a_rise = log.days[quiet].sum() / (~falls).sum()
    rate = max(float(np.median(drops[falls] / dusty_days[falls])), 0.005)
    rota, showers = _CENTRES.copy(), _CENTRES.copy()
    rota[[_RATE, _NOISE, _WASH_DAYS, _REGULARITY]] = np.log([rate, scatter / 2, days_a_rise, 3])
    showers[[_RATE, _NOISE, _PARTIAL]] = np.log([rate, scatter / 2, 1 / days_a_rise])
    return [smooth, rota, showers]


def _bent_starts(log: Log, smooth: FloatArray, best: FloatArray) -> list[FloatArray]:
    """A loss that has levelled off within the log, and one that only bends the `best` line."""
    loss = log.clean - log.value
    ceiling = max(float(np.quantile(loss, 0.95)), 1)
    is_slight = log.is_quiet & (np.roll(loss, 1) < ceiling / 3)
    bending = best.copy()
    bending[[_RATE, _CEILING]] = best[_RATE] + 0.3, np.log(2.5 * ceiling)
    if not is_slight.any():
        return [bending]
    levelled = smooth.copy()
    early_rate = log.drop[is_slight].sum() / log.days[is_slight].sum()
    levelled[[_RATE, _CEILING]] = np.log([max(early_rate, 0.005), 1.1 * ceiling])
    return [levelled, bending] if levelled[_RATE] > best[_RATE] + 0.5 else [bending]


class _Maximum(NamedTuple):
    cost: float
    logarithms: FloatArray


class _Fit:
    """The posterior's maximum. Mirrors share their dust, so together they count for less."""

    def __init__(self, log: Log, exposure: FloatArray) -> None:
        self._filter = filter_of(log, exposure)
        self.mirrors = int(log.is_first.sum())
        self.weight = self.mirrors**-0.5

    def cost(self, logarithms: FloatArray, saturates: bool) -> float:
        deviations = (logarithms - _CENTRES) / _WIDTHS
        likelihood = self._filter.log_likelihood(self.parameters(logarithms, saturates))
        return float(deviations @ deviations / 2 - self.weight * likelihood)

    def parameters(self, logarithms: FloatArray, saturates: bool) -> Parameters:
        parameters = _parameters(logarithms)
        if saturates:
            return parameters
        return parameters._replace(saturation=1 / _NO_CEILING)

    def _takes_noise_for_cleanings(self, logarithms: FloatArray) -> bool:
        """Noise with a pattern in it can look like very small, very frequent cleanings."""
        p = _parameters(logarithms)
        per_day = 1 / p.wash_days + p.partial_per_day
        return per_day > _RARE_CLEANINGS_A_DAY and p.rate / per_day < _LEAST_CLEANING

    def maxima(self, starts: list[FloatArray], *, saturates: bool) -> list[_Maximum]:
        """The maximum that each start leads to, the likeliest first."""
        found = [self._maximum(start, saturates, _FEWEST_WASH_DAYS) for start in starts]
        real = [each for each in found if not self._takes_noise_for_cleanings(each.logarithms)]
        if not real:
            real = [self._maximum(starts[0], saturates, 2 / _RARE_CLEANINGS_A_DAY)]
        return sorted(real, key=lambda each: each.cost)

    def _maximum(self, start: FloatArray, saturates: bool, fewest_days: float) -> _Maximum:
        """Unlogged cleanings of either kind come no more often than every `fewest_days`."""
        bounds = list(zip(_CENTRES - 4 * _WIDTHS, _CENTRES + 4 * _WIDTHS, strict=True))
        bounds[_REGULARITY] = (-3.0, 2.5)
        bounds[_WASH_DAYS] = (np.log(fewest_days), bounds[_WASH_DAYS][1])
        bounds[_PARTIAL] = (bounds[_PARTIAL][0], -np.log(fewest_days))
        options = {"ftol": 1e-4, "eps": 1e-5, "maxiter": 40}
        end = minimize(self.cost, start, (saturates,), "L-BFGS-B", bounds=bounds, options=options)
        return _Maximum(float(end.fun), end.x)


class Fitted(NamedTuple):
    """As the attributes of these names in a History."""

    parameters: Parameters
    saturation_sigmas: float
    rival_ratio: float


def fit_parameters(whole: Log, whole_exposure: FloatArray) -> Fitted:
    """The likeliest parameters of a log that has at least one step, with or without saturation."""
    sample = _sample(whole, whole_exposure)
    log, exposure = whole.rows(sample), whole_exposure[sample]
    fit = _Fit(log, exposure)
    starts = _starts(log, exposure)
    straight = fit.maxima(starts, saturates=False)
    bent = fit.maxima(_bent_starts(log, starts[0], straight[0].logarithms), saturates=True)[0]
    # For these choices the mirrors count as one: they all bend with the same dusty spell.
    weight = 2 * fit.weight
    evidence = weight * (straight[0].cost - bent.cost)
    saturates = evidence > _SATURATION_EVIDENCE
    best = bent if saturates else straight[0]

    rivals = [each for each in straight if weight * (each.cost - best.cost) < _RIVAL_EVIDENCE]
    rates = [each.logarithms[_RATE] for each in (best, *rivals)]
    return Fitted(
        fit.parameters(best.logarithms, saturates),
        float(np.sqrt(evidence)) if saturates else 0.0,
        float(np.exp(max(rates) - rates[0])),
    )
