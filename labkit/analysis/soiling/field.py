"""How clean the field is: overall and by row or tilt, now and over time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from labkit.analysis.soiling.account import Account
from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.field_rate import FieldRate, field_rate
from labkit.analysis.soiling.habits import mean_reflectances
from labkit.analysis.soiling.mirrors import MirrorResult
from labkit.analysis.soiling.series import to_time
from labkit.notices import Notice
from labkit.spectrum import FloatArray

PRECISION = 0.01
# A mirror's last reading stands for now if it is no older than so many of its usual steps.
_FRESH_STEPS = 2.5
_FEWEST_FOR_POOLING = 2  # Degrees of freedom.
_MOST_STOPPED_SHARE = 0.2
# Of the mirrors that are flatter than this, the median one must lose so much to show up another.
_STEEP_DEG, _DIRTY_ENOUGH = 50, 0.01
_MOST_TILTS = 8
_TILT_BAND_DEG = 15
_MOST_RATED_GROUPS = 40
_READING_SIGMA = 0.002  # That of a field reflectometer, where the log is too short to show it.


@dataclass(frozen=True)
class Part:
    """The field, or one row, sector or tilt of it. Cleanliness is a fraction of the clean value.

    `cleanliness` is the mean of its `mirrors` at their last reading, and `margin` the half-width of
    its 95 % interval. `mean_cleanliness` is that over the whole period.
    """

    name: str
    mirrors: tuple[str, ...]
    cleanliness: float | None
    margin: float | None
    mean_cleanliness: float
    rate: FieldRate | None = None

    def to_dict(self) -> dict[str, Any]:
        interval = None
        if self.cleanliness is not None and self.margin is not None:
            interval = (self.cleanliness - self.margin, self.cleanliness + self.margin)
        return {
            "name": self.name,
            "mirrors": self.mirrors,
            "cleanliness": self.cleanliness,
            "cleanliness_ci": interval,
            "mean_cleanliness": self.mean_cleanliness,
            "rate_pp_per_day": self.rate and self.rate.rate_pp_per_day,
            "rate_ci": self.rate and self.rate.rate_ci,
        }


@dataclass(frozen=True)
class Field:
    """The cleanliness of a campaign's mirrors, taken as a sample of the field.

    Attributes
    ----------
    day : float
        The last reading, in days from 2000-01-01.
    overall : Part
        Where there are rows or sectors, each counts equally. Otherwise each mirror does.
    groups : tuple of Part
        By row or sector, or else by tilt. It is empty if the mirrors differ in neither.
    grouped_by : {"row", "tilt", None}
    spread : float or None
        The standard deviation of cleanliness among the mirrors at a typical visit.
    precision : float
        The half-width of the 95 % interval that is wanted of the field's cleanliness.
    mirrors_needed : int or None
        How many mirrors, chosen at random, must be read for that. One mirror cannot show it.
    """

    day: float
    overall: Part
    groups: tuple[Part, ...]
    grouped_by: str | None
    spread: float | None
    precision: float
    mirrors_needed: int | None

    def to_dict(self) -> dict[str, Any]:
        """The `field` of the JSON."""
        overall = self.overall.to_dict()
        return {
            "time": to_time(self.day),
            **{key: overall[key] for key in ("cleanliness", "cleanliness_ci", "mean_cleanliness")},
            "mirrors": len(self.overall.mirrors),
            "spread": self.spread,
            "precision": self.precision,
            "mirrors_needed": self.mirrors_needed,
            "grouped_by": self.grouped_by,
            "groups": [group.to_dict() for group in self.groups],
        }


def tilt_names(mirrors: Sequence[MirrorResult]) -> list[str]:
    """A name for each mirror's tilt. Many different tilts are taken in bands."""
    tilts_deg = {mirror.tilt_deg for mirror in mirrors} - {None}
    names = []
    for mirror in mirrors:
        if mirror.tilt_deg is None:
            names.append("No fixed tilt")
        elif len(tilts_deg) <= _MOST_TILTS:
            names.append(f"Tilt {mirror.tilt_deg:g}°")
        else:
            start_deg = _TILT_BAND_DEG * int(mirror.tilt_deg // _TILT_BAND_DEG)
            names.append(f"Tilt {start_deg}-{start_deg + _TILT_BAND_DEG}°")
    return names


def row_numbers(mirrors: Sequence[MirrorResult]) -> FloatArray:
    """Equal for the mirrors of one row or sector."""
    groups = [mirror.series.mirror.group or "" for mirror in mirrors]
    return np.unique(groups, return_inverse=True)[1].astype(float)


def _grouping(mirrors: Sequence[MirrorResult]) -> tuple[str | None, dict[str, list[int]]]:
    by_row = any(mirror.series.mirror.group for mirror in mirrors)
    order = list(range(len(mirrors)))
    if by_row:
        names = [mirror.series.mirror.group or "Other mirrors" for mirror in mirrors]
    else:
        names = tilt_names(mirrors)
        order.sort(key=lambda at: (mirrors[at].tilt_deg is None, mirrors[at].tilt_deg or 0))
    places: dict[str, list[int]] = {}
    for at in order:
        if len(mirrors[at].series.day):
            places.setdefault(names[at], []).append(at)
    if len(places) < 2:
        return None, {}
    return "row" if by_row else "tilt", places


def _latest(mirror: MirrorResult, last_day: float) -> float:
    """NaN for a mirror that is no longer read."""
    day = mirror.series.day
    if not len(day):
        return math.nan
    usual_step = float(np.median(np.diff(day))) if len(day) > 1 else 1.0
    is_fresh = last_day - day[-1] <= _FRESH_STEPS * usual_step
    return float(mirror.cleanliness[-1]) if is_fresh else math.nan


def _period_means(account: Account | None, mirrors: Sequence[MirrorResult]) -> FloatArray:
    """Each mirror's mean cleanliness. One that was read only once has that reading's."""
    modelled = np.zeros(0) if account is None else mean_reflectances(account)
    means = np.full(len(mirrors), np.nan)
    for at, mirror in enumerate(mirrors):
        if at < len(modelled) and math.isfinite(modelled[at]):
            means[at] = modelled[at] / (mirror.clean_reflectance or 1)
        elif len(mirror.series.day):
            means[at] = mirror.cleanliness.mean()
    return means


def _mean_and_margin(
    strata: Sequence[FloatArray], all_strata: Sequence[FloatArray], reading_sigma: float
) -> tuple[float, float]:
    """The mean of some strata's means. Each is a sample, and one instrument read them all.

    How far mirrors differ within a stratum is pooled over `all_strata`, since each has few. If
    even that rests on too few, the whole field's spread stands in, which errs on the wide side.
    """
    if sum(len(each) - 1 for each in all_strata) < _FEWEST_FOR_POOLING:
        all_strata = [np.concatenate(all_strata)]
    freedom = sum(len(each) - 1 for each in all_strata)
    from_sampling = 0.0
    if freedom:
        variance = sum(float(np.sum((each - each.mean()) ** 2)) for each in all_strata) / freedom
        of_mean = variance * sum(1 / len(each) for each in strata) / len(strata) ** 2
        from_sampling = float(stdtrit(freedom, 0.975)) * math.sqrt(of_mean)
    # A cleanliness rests on two readings, whose errors every mirror may share.
    from_reading = 1.96 * math.sqrt(2) * reading_sigma
    return float(np.mean([each.mean() for each in strata])), math.hypot(from_sampling, from_reading)


def _spread(account: Account | None, mirrors: Sequence[MirrorResult], latest: FloatArray) -> float:
    """NaN where no visit read two mirrors."""
    if account is None:
        return float(np.nanstd(latest, ddof=1)) if np.isfinite(latest).sum() > 1 else math.nan
    log = account.log
    clean = np.array([mirror.clean_reflectance or 1.0 for mirror in mirrors])
    cleanliness = log.value / 100 / clean[log.mirror]
    count = np.bincount(log.visit)
    deviations = cleanliness - (np.bincount(log.visit, cleanliness) / count.clip(1))[log.visit]
    freedom = int(np.maximum(count - 1, 0).sum())
    return math.sqrt(deviations @ deviations / freedom) if freedom else math.nan


def mirrors_needed(spread: float, precision: float) -> int:
    """The fewest mirrors whose mean has a 95 % interval of ±`precision`, by Student's t."""
    count = max(2, math.floor((1.96 * spread / precision) ** 2))
    while stdtrit(count - 1, 0.975) * spread / math.sqrt(count) > precision:
        count += 1
    return count


def field_notices(account: Account | None, mirrors: Sequence[MirrorResult]) -> list[Notice]:
    """Where the mirrors that were read may not stand for the field."""
    read = [mirror for mirror in mirrors if len(mirror.series.day)]
    if account is None:
        return []
    notices = []
    last_day = max(float(mirror.series.day[-1]) for mirror in read)
    followed = [mirror for mirror in read if len(mirror.series.day) > 1]
    stopped = [mirror.name for mirror in followed if math.isnan(_latest(mirror, last_day))]
    if stopped:
        is_many = len(stopped) > _MOST_STOPPED_SHARE * len(read)
        text = f"The latest cleanliness leaves out {listed(stopped)}, whose readings stop earlier."
        notices.append(Notice("many-mirrors-stop" if is_many else "mirrors-stop", text))

    losses = 1 - _period_means(account, mirrors)
    exposed = [at for at, each in enumerate(mirrors) if len(each.series.day) > 3]
    exposed = [at for at in exposed if (mirrors[at].tilt_deg or 0) < _STEEP_DEG]
    typical = float(np.median(losses[exposed])) if len(exposed) > 2 else 0.0
    spotless = [mirrors[at].name for at in exposed if losses[at] < typical / 8]
    if typical > _DIRTY_ENOUGH and spotless:
        text = (
            f"{listed(spotless)} stayed clean while the others soiled, yet counts as part of the "
            "field. If it is kept clean as a check, name it 'reference'."
        )
        notices.append(Notice("mirror-stays-clean", text))
    return notices


def study_field(
    account: Account | None, mirrors: Sequence[MirrorResult], precision: float
) -> Field | None:
    """None if no mirror has a reading. `account` is None if none has two."""
    read = [at for at, mirror in enumerate(mirrors) if len(mirror.series.day)]
    if not read:
        return None
    last_day = max(float(mirrors[at].series.day[-1]) for at in read)
    latest = np.array([_latest(mirror, last_day) for mirror in mirrors])
    period_means = _period_means(account, mirrors)
    reading_sigma = _READING_SIGMA if account is None else account.history.parameters.noise / 100

    grouped_by, places_of = _grouping(mirrors)

    def fresh(strata: Iterable[list[int]]) -> list[FloatArray]:
        found = [latest[places][~np.isnan(latest[places])] for places in strata]
        return [each for each in found if len(each)]

    def part(name: str, strata: Sequence[list[int]], rate: FieldRate | None = None) -> Part:
        cleanliness = margin = None
        if fresh(strata):
            peers = fresh(strata if strata == [read] else places_of.values())
            cleanliness, margin = _mean_and_margin(fresh(strata), peers, reading_sigma)
        names = tuple(mirrors[at].name for places in strata for at in places)
        mean = float(np.mean([period_means[places].mean() for places in strata]))
        return Part(name, names, cleanliness, margin, mean, rate)

    groups = []
    for name, places in places_of.items():
        rate = None
        if account is not None and len(places_of) <= _MOST_RATED_GROUPS:
            rate = field_rate(account, np.isin(account.log.mirror, places), row_numbers(mirrors))
        groups.append(part(name, [places], rate))
    overall = part("Whole field", list(places_of.values()) if grouped_by == "row" else [read])

    spread = _spread(account, mirrors, latest)
    if math.isnan(spread):
        return Field(last_day, overall, tuple(groups), grouped_by, None, precision, None)
    needed = mirrors_needed(spread, precision)
    return Field(last_day, overall, tuple(groups), grouped_by, spread, precision, needed)
