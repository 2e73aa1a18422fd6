"""The rate of a set of mirrors, such as those of one tilt, one row or one month."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis.soiling.account import Account
from labkit.analysis.soiling.model.log import Mask
from labkit.analysis.soiling.model.rate import Estimate, estimate_rate
from labkit.spectrum import FloatArray

_Z95 = 1.96
# In standard deviations. Offsets of visits have faked less in simulated logs that had none.
SURE_SATURATION = 3.5
# A storm brings the dust of about this many days, and a log may have missed one.
_DAYS_OF_A_STORM = 25.0
_MOST_UNSEEN_SHARE = 0.5
# Where showers recur unlogged, the small ones cannot be told from days with little dust. In
# simulated logs that moved the rate by up to this share, times the share of steps with a shower.
_DOUBT_OF_PARTIAL_CLEANINGS = 0.9
# Past this share of the rate, the ends of its interval differ by a factor of over ten.
_MOST_SETTLED_MARGIN = 1.25
_TURNS = 20
_UNSURE_PP = 0.3  # A mirror that lost no more than its noise is taken to be like the others.
_ALIKE_TILTS_DEG, _ALIKE_COSINES = 5.0, 0.08
_LEAST_SPAN_OF_COSINES = 0.1
_UPRIGHT_SHARE = 0.1  # Of a level mirror's dust, where only one tilt was measured.


@dataclass(frozen=True)
class FieldRate:
    """A clean mirror's loss in points a day, and the ends of its 95 % interval. A loss is positive.

    It rests on so many dry `steps` between visits, which took `dry_days`. `is_settled` says whether
    the log is long enough to plan on it, and `needs_more_mirrors` that their differences are the
    larger doubt.
    """

    loss: float
    slowest: float
    fastest: float
    steps: float
    dry_days: float
    is_settled: bool
    needs_more_mirrors: bool = False

    @property
    def rate_pp_per_day(self) -> float:
        return -self.loss

    @property
    def rate_ci(self) -> tuple[float, float]:
        return -self.fastest, -self.slowest


def _margin_of_saturation(account: Account, usable: Mask, scale: FloatArray, rate: float) -> float:
    """Saturation moves the rate by so much, and is known to so many standard deviations."""
    history = account.history
    if not history.saturation:
        return 0.0
    weight = usable * account.dry
    straight = (weight @ account.log.drop) / (weight @ (account.log.days * scale))
    if history.saturation_sigmas < SURE_SATURATION:
        return float(abs(rate - straight))
    return float(_Z95 * abs(rate - straight) / history.saturation_sigmas)


def _margin_of_mirrors(
    account: Account, usable: Mask, days: FloatArray, strata: FloatArray
) -> float:
    """The mirrors are a sample of the field, or of each of its rows."""
    log, weight = account.log, usable * account.dry
    mirror_days = np.bincount(log.mirror, weight * days, len(strata))
    rated = mirror_days > 0.25 * mirror_days.max()
    rates = (
        np.bincount(log.mirror, weight * account.history.clean_drop, len(strata))[rated]
        / mirror_days[rated]
    )
    _, stratum = np.unique(strata[rated], return_inverse=True)
    freedom = len(rates) - stratum.max() - 1
    if freedom < 1:
        return 0.0
    deviations = rates - (np.bincount(stratum, rates) / np.bincount(stratum))[stratum]
    return _Z95 * math.sqrt(deviations @ deviations / freedom / len(rates))


def _mirror_factors(
    account: Account, usable: Mask, days: FloatArray, strata: FloatArray
) -> FloatArray:
    """Each mirror's dust against the field's, in which rows count equally, and so do their mirrors.

    Without them the rate would lean to the rows with most mirrors, and the mirrors read longest.
    They are fitted by turns with each visit's dust, so a mirror is judged in its own weather.
    """
    mirror, visit, weight = (
        account.log.mirror[usable],
        account.log.visit[usable],
        account.dry[usable],
    )
    dry_days = weight * days[usable]
    drops = weight * account.history.clean_drop[usable]
    seen = np.maximum(np.bincount(mirror, drops, len(strata)), 0)
    factors = np.ones(len(strata))
    for _ in range(_TURNS):
        exposed = np.bincount(visit, dry_days * factors[mirror])
        of_visit = np.bincount(visit, drops) / np.maximum(exposed, 1e-9)
        due = np.bincount(mirror, dry_days * of_visit[visit], len(strata))
        factors = (seen + _UNSURE_PP) / (np.maximum(due, 0) + _UNSURE_PP)
    used = np.bincount(mirror, weight, len(strata)) >= 0.5
    if not used.any():
        return np.ones(len(strata))
    _, stratum = np.unique(strata[used], return_inverse=True)
    return np.asarray(factors / np.mean(np.bincount(stratum, factors[used]) / np.bincount(stratum)))


def _share_of_further_storms(
    account: Account, usable: Mask, days: FloatArray, rate: float
) -> float:
    """Storms are few, so a site may have more than its log shows: n + 2 + 2√n, by Poisson."""
    log, weight = account.log, usable * account.dry
    in_storms = weight * account.history.storm
    storms = float(
        np.sum(np.bincount(log.visit, in_storms) / np.bincount(log.visit, usable).clip(1))
    )
    storm_dust = float(in_storms @ np.maximum(account.history.clean_drop - rate * days, 0))
    if rate <= 0 or not storm_dust:
        return 0.0
    return storm_dust / float(rate * weight @ days) * (2 + 2 * math.sqrt(storms)) / max(storms, 1)


def _with_interval(found: Estimate, other_margin: float, unseen_share: float) -> FieldRate:
    """Dust is skewed: a log is likelier to have missed its worst days than to have had too many."""
    margin = math.hypot(found.margin, other_margin)
    slowest, fastest = found.rate - margin, found.rate + margin
    is_settled = False
    if found.rate > 0:
        skew = min(margin / found.rate, 1)
        fastest = found.rate + math.hypot(margin * (1 + skew / 2), unseen_share * found.rate)
        if found.is_beyond_noise:  # Dust never falls upwards, so the rate is unsure by a factor.
            slowest = found.rate * math.exp(-margin / found.rate)
            is_settled = found.steps >= 1.5 and found.margin < _MOST_SETTLED_MARGIN * found.rate
    return FieldRate(found.rate, slowest, fastest, found.steps, found.dry_days, is_settled)


def field_rate(
    account: Account, wanted: Mask, strata: FloatArray, scale: FloatArray | None = None
) -> FieldRate | None:
    """The rate over the `wanted` steps that were dry. None if there is none.

    `strata` number each mirror's row. `scale` is each step's dust against that of the mirror that
    the rate is for, where they differ in tilt.
    """
    history = account.history
    scale = np.ones(len(account.log)) if scale is None else scale
    usable = wanted & account.log.is_quiet
    days = history.dusty_days * scale
    own_days = days * _mirror_factors(account, usable, days, strata)[account.log.mirror]
    found = estimate_rate(history, usable, account.dry, own_days)
    if found is None:
        return None
    of_mirrors = _margin_of_mirrors(account, usable, days, strata)
    of_saturation = _margin_of_saturation(account, usable, scale, found.rate)
    margins = [of_saturation, of_mirrors]
    if account.cleanings_recur:
        margins.append(_DOUBT_OF_PARTIAL_CLEANINGS * history.partial[usable].mean() * found.rate)
    unseen_share = min(_DAYS_OF_A_STORM / found.dry_days, _MOST_UNSEEN_SHARE)
    storms_share = _share_of_further_storms(account, usable, own_days, found.rate)
    unseen_share = math.hypot(unseen_share, min(storms_share, 1), account.hidden_ratio - 1)
    rate = _with_interval(found, math.hypot(*margins), unseen_share)
    # Saturation that is barely shown leaves the straight line's rate possible.
    slowest = min(rate.slowest, found.rate - of_saturation)
    return replace(
        rate, slowest=slowest, needs_more_mirrors=rate.is_settled and of_mirrors > found.margin
    )


@dataclass(frozen=True)
class TiltChoice:
    """The steps that a rate for `tilt_deg` rests on, and each one's dust against that tilt's.

    `basis` is ``measured``, ``interpolated``, ``extrapolated``, or ``unknown`` where no mirror's
    tilt is known.
    """

    tilt_deg: float | None
    basis: str
    steps: Mask
    scale: FloatArray


def _dust_against_cosine(account: Account, known: Mask) -> tuple[float, float]:
    """a and b of rate = a + b cos(tilt), on any scale: fitted if the tilts differ, else assumed."""
    log = account.log
    weight = (known & log.is_quiet) * account.dry * account.history.dusty_days
    rows = weight > 0
    cosine = log.cosine[rows]
    if len(cosine) and np.ptp(cosine) >= _LEAST_SPAN_OF_COSINES:
        rates = account.history.clean_drop[rows] / account.history.dusty_days[rows]
        slope, upright = np.polyfit(cosine, rates, 1, w=np.sqrt(weight[rows]))
        if slope <= 0:
            return 1.0, 0.0
        if slope + upright > 0:
            return max(float(upright), 0.02 * slope), float(slope)
    return _UPRIGHT_SHARE, 1 - _UPRIGHT_SHARE


def choose_tilt(account: Account, stated_deg: float | None) -> TiltChoice:
    """For the stated tilt, or else the flattest. Mirrors at that tilt serve alone, if they can."""
    log = account.log
    dry = log.is_quiet & (account.dry > 0.5)
    known = ~np.isnan(log.cosine)
    if not (known & dry).any():
        return TiltChoice(None, "unknown", np.ones(len(log), dtype=bool), np.ones(len(log)))
    tilts_deg = np.degrees(np.arccos(np.nan_to_num(log.cosine, nan=1.0))).round(6)
    measured_deg = tilts_deg[known & dry]
    target_deg = float(measured_deg.min()) if stated_deg is None else stated_deg
    upright, slope = _dust_against_cosine(account, known)
    at_target = upright + slope * max(math.cos(math.radians(target_deg)), 0)
    scale = (upright + slope * np.nan_to_num(log.cosine)) / at_target

    # Past upright, a mirror catches no more and no less.
    cosine = math.cos(math.radians(target_deg))
    near = np.abs(tilts_deg - min(target_deg, 90)) <= _ALIKE_TILTS_DEG
    near = known & (near | (np.abs(np.nan_to_num(log.cosine) - cosine) <= _ALIKE_COSINES * cosine))
    if 2 * len(np.unique(log.visit[near & dry])) >= len(np.unique(log.visit[known & dry])):
        return TiltChoice(target_deg, "measured", near, scale)
    beyond_deg = max(measured_deg.min() - target_deg, min(target_deg, 90) - measured_deg.max())
    basis = "extrapolated" if beyond_deg > _ALIKE_TILTS_DEG else "interpolated"
    return TiltChoice(target_deg, basis, known, scale)
