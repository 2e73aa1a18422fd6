"""What a log shows of a site over time: its washing, its rain, and its mirrors' ageing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from labkit.analysis.soiling.account import Account
from labkit.analysis.soiling.model.log import Indices, Mask
from labkit.analysis.soiling.model.rain import removal_by, wet_steps
from labkit.spectrum import FloatArray

# A log says how often rain helps only if it is this long, and saw so many rains that did.
_DAYS_TO_COVER_RAIN = 60
_RAINS_TO_COVER_RAIN = 3
# Unlogged cleanings are washes if there are so many, and their gaps vary by no more than this.
_FEWEST_ON_A_ROTA, _MOST_UNEVEN_ROTA = 3, 0.35
_EARLY_WASHES = 5
_LEAST_LASTING_LOSS = 0.5  # In points, over the whole log.


def washes_of(account: Account) -> tuple[Mask, FloatArray]:
    """The steps with a wash, logged or found, and how long before each reading it came."""
    log, history = account.log, account.history
    is_logged = ~log.is_first & ~np.isnan(log.washed_ago)
    is_found = account.unlogged & (history.whole > history.partial)
    return is_logged | is_found, np.where(is_logged, log.washed_ago, log.days / 2)


def _washed_level(account: Account, days_ago: FloatArray) -> FloatArray:
    """Each reading, plus the dust that its mirror gathers in so many days."""
    log, history = account.log, account.history
    weight = log.is_quiet * account.dry
    days = np.bincount(log.mirror, weight * history.dusty_days)
    drops = np.bincount(log.mirror, weight * history.clean_drop)
    own_rate = np.divide(drops, days, out=np.zeros(len(days)), where=days > 0)
    return np.asarray(log.value + np.maximum(own_rate, 0)[log.mirror] * days_ago)


def washed_reflectances(account: Account) -> dict[int, float]:
    """What each mirror's first few washes brought it to, as a fraction, by its place."""
    log = account.log
    is_washed, days_ago = washes_of(account)
    # An unlogged wash came at any time in its step. In a day's step, that is too little to add.
    days_ago = np.where(np.isnan(log.washed_ago), np.maximum(days_ago - 0.5, 0), days_ago)
    levels: dict[int, list[float]] = {}
    level = _washed_level(account, is_washed * days_ago)
    for mirror, value in zip(log.mirror[is_washed].tolist(), level[is_washed], strict=True):
        levels.setdefault(mirror, []).append(value / 100)
    return {mirror: float(np.median(found[:_EARLY_WASHES])) for mirror, found in levels.items()}


def _interval_days(wash_days: FloatArray, *, are_logged: bool) -> float:
    """The time between one mirror's washes. It is infinite where they show none."""
    gaps_days = np.sort(np.diff(wash_days))
    if not gaps_days.any():
        return np.inf
    # A round of washing may be logged on several nights, so a typical day's gap sets the scale.
    typical_days = gaps_days[np.searchsorted(np.cumsum(gaps_days), gaps_days.sum() / 2)]
    rounds = gaps_days[gaps_days >= typical_days / 3]
    if not are_logged and rounds.std() > _MOST_UNEVEN_ROTA * rounds.mean():
        return np.inf  # Cleanings at random are rain.
    return float(gaps_days.sum() / len(rounds))


def logged_interval_days(account: Account) -> float | None:
    """The time between the median mirror's washes. None if most were not washed twice."""
    log = account.log
    is_washed, days_ago = washes_of(account)
    intervals_days = []
    for rows in np.split(np.arange(len(log)), np.flatnonzero(log.is_first)[1:]):
        washed = rows[is_washed[rows]]
        logged = washed[~np.isnan(log.washed_ago[washed])]
        are_logged = 2 * len(logged) >= len(washed)
        washed = logged if are_logged else washed
        if are_logged or len(washed) >= _FEWEST_ON_A_ROTA:
            wash_days = log.day[washed] - days_ago[washed]
            intervals_days.append(_interval_days(wash_days, are_logged=are_logged))
        else:
            intervals_days.append(np.inf)
    median_days = float(np.quantile(intervals_days, 0.5, method="lower"))
    return median_days if np.isfinite(median_days) else None


def mean_reflectances(account: Account) -> FloatArray:
    """Each mirror's mean over time, as a fraction, with the dust that fell up to each wash."""
    log = account.log
    is_washed, days_ago = washes_of(account)
    before, after_days = np.roll(log.value, 1), is_washed * days_ago
    before_days = log.days - after_days
    dust_per_day = _washed_level(account, np.ones(len(log))) - log.value
    around_wash = before_days * (before - dust_per_day * before_days / 2)
    around_wash += after_days * (log.value + dust_per_day * after_days / 2)
    areas = np.where(is_washed, around_wash, log.days * (before + log.value) / 2)
    days = np.bincount(log.mirror, log.days)
    means = np.full(len(days), np.nan)
    return np.asarray(
        np.divide(np.bincount(log.mirror, areas), days, out=means, where=days > 0) / 100
    )


@dataclass(frozen=True)
class RainEffect:
    """A step with rain removes `share` of the dust, and so many `rains` were seen to remove some.

    `decay_per_day` is the share of the dust that rain removes on an average day. It is 0 where the
    log is too short to say how often it rains.
    """

    share: float
    rains: int
    decay_per_day: float


def rain_effect(account: Account, rains: int) -> RainEffect | None:
    """None if no rain was seen to clean."""
    log, history = account.log, account.history
    wet = wet_steps(history)
    removal = removal_by(history, wet) if rains else None
    if removal is None or removal.share <= 0:
        return None
    decay_per_day = 0.0
    if np.ptp(log.day) >= _DAYS_TO_COVER_RAIN and rains >= _RAINS_TO_COVER_RAIN:
        unwashed = wet | log.is_quiet
        mean_loss = (history.loss_before + np.maximum(history.loss, 0)) / 2
        dust_days = float((mean_loss * log.days)[unwashed].sum())
        decay_per_day = max(float(account.shortfall[wet].sum()), 0) / max(dust_days, 1e-9)
    return RainEffect(min(removal.share, 1.0), rains, decay_per_day)


@dataclass(frozen=True)
class Ageing:
    """The clean level falls by `pp_per_wash` points with each wash, and has by `pp_so_far`."""

    pp_per_wash: float
    pp_so_far: float


def ageing_of(account: Account) -> Ageing | None:
    """From the level that each mirror's first, second and later washes reached, if that falls."""
    log = account.log
    is_washed, days_ago = washes_of(account)
    level = _washed_level(account, is_washed * days_ago)

    starts = np.flatnonzero(log.is_first)
    counted = np.cumsum(is_washed)
    number: Indices = counted - np.repeat(counted[starts], np.diff(starts, append=len(log)))
    # A first reading counts as wash 0, unless the mirror began dirty.
    rows = is_washed | (log.is_first & (log.value >= log.clean - 0.5))
    mirror, number, level = log.mirror[rows], number[rows], level[rows]
    count = np.maximum(np.bincount(mirror), 1)
    x = number - (np.bincount(mirror, number) / count)[mirror]
    y = level - (np.bincount(mirror, level) / count)[mirror]
    washes = np.unique(number)
    if len(washes) < 3 or not x.any():
        return None
    slope = float(x @ y / (x @ x))
    # Mirrors that are washed together share an error, so each round of washes counts once.
    residuals = np.bincount(number, y - slope * x)[washes] / np.bincount(number)[washes]
    freedom = len(washes) - 2
    sigma = max(np.sqrt(residuals @ residuals / freedom), 0.03) / np.sqrt(
        len(washes) * washes.var()
    )
    so_far = -slope * float(np.median(np.maximum.reduceat(number, np.unique(mirror, True)[1])))
    if -slope < stdtrit(freedom, 0.99) * sigma or so_far < _LEAST_LASTING_LOSS:
        return None
    return Ageing(-slope, so_far)
