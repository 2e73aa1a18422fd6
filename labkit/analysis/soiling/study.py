"""A campaign analysed: cleanings, rates for each mirror, advice, and the deposition model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.soiling import deposition
from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.deposition import Deposition, DustRecord
from labkit.analysis.soiling.economics import Advice, Costs, advise
from labkit.analysis.soiling.events import Cuts, Event, find_cleanings
from labkit.analysis.soiling.rates import Rate, long_run_rate, pooled_slope
from labkit.analysis.soiling.series import (
    Series,
    build_series,
    clean_reflectances,
    stamp,
    to_days,
    to_time,
)
from labkit.errors import InputError

SIGN_CONVENTION = "A negative rate is a loss. A point is one percentage point of reflectance."


@dataclass(frozen=True)
class Interval:
    """A run of two or more readings with no cleaning in it. `rows` are its places in the series."""

    rows: slice
    slope: Rate


@dataclass(frozen=True)
class MirrorResult:
    """Rates are in reflectance per day, as fractions."""

    series: Series
    cuts: Cuts
    clean_reflectance: float | None
    intervals: tuple[Interval, ...]
    slope: Rate
    long_run: Rate
    advice: Advice

    @property
    def name(self) -> str:
        return self.series.mirror.name

    @property
    def tilt_deg(self) -> float | None:
        return self.series.mirror.tilt_deg

    @property
    def cleanliness(self) -> Any:
        return self.series.reflectance / (self.clean_reflectance or 1)

    def to_dict(self) -> dict[str, Any]:
        day, per_clean = self.series.day, 1 / (self.clean_reflectance or 1)
        return {
            "name": self.name,
            "tilt_deg": self.tilt_deg,
            "facing": self.series.mirror.facing,
            "readings": len(day),
            "clean_reflectance": self.clean_reflectance,
            "cleanliness": float(self.cleanliness[-1]) if len(day) else None,
            "slope_pp_per_day": 100 * self.slope.value,
            "slope_se": 100 * self.slope.stderr,
            "slope_ci": self.slope.times(100).interval,
            "cleanliness_per_day": self.slope.value * per_clean,
            "cleanliness_per_day_ci": self.slope.times(per_clean).interval,
            "long_run_pp_per_day": 100 * self.long_run.value,
            "long_run_ci": self.long_run.times(100).interval,
            "long_run_cleanliness_per_day": self.long_run.value * per_clean,
            "long_run_cleanliness_ci": self.long_run.times(per_clean).interval,
            **vars(self.advice),
            "intervals": [
                {
                    "start": to_time(day[each.rows][0]),
                    "end": to_time(day[each.rows][-1]),
                    "readings": len(day[each.rows]),
                    "slope_pp_per_day": 100 * each.slope.value,
                    "slope_se": 100 * each.slope.stderr,
                }
                for each in self.intervals
            ],
        }


def _mirror_result(series: Series, cuts: Cuts, clean: float | None, costs: Costs) -> MirrorResult:
    day, values = series.day, series.reflectance
    if clean is None:
        return MirrorResult(series, cuts, None, (), Rate(), Rate(), Advice())
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(day)]
    runs = [slice(start, end) for start, end in pairwise(edges) if end - start > 1]
    intervals = tuple(
        Interval(run, pooled_slope(day[run], values[run], np.zeros(len(day[run]), dtype=int)))
        for run in runs
    )
    slope = pooled_slope(day, values, np.append(0, np.cumsum(cuts)))
    long_run = long_run_rate(day, values, cuts)
    return MirrorResult(
        series,
        cuts,
        clean,
        intervals,
        slope,
        long_run,
        advise(long_run.times(1 / clean), values[-1] / clean, costs),
    )


@dataclass(frozen=True)
class CampaignStudy:
    campaign: Campaign
    mirrors: tuple[MirrorResult, ...]
    events: tuple[Event, ...]
    dust: DustRecord | None
    deposition: Deposition | None
    notes: tuple[str, ...]

    @property
    def span_days(self) -> tuple[float, float]:
        days = to_days(self.campaign.readings["time"])
        return float(days.min()), float(days.max())

    @property
    def rated(self) -> list[MirrorResult]:
        return [each for each in self.mirrors if np.isfinite(each.slope.value)]

    def summary(self) -> dict[str, Any]:
        start, end = self.span_days
        slopes = [100 * each.slope.value for each in self.rated]
        return {
            "name": self.campaign.name,
            "site": self.campaign.site,
            "start": to_time(start),
            "end": to_time(end),
            "mirrors": len(self.mirrors),
            "events": len(self.events),
            "median_slope_pp_per_day": float(np.median(slopes)) if slopes else None,
            "steepest_slope_pp_per_day": min(slopes, default=None),
            "deposition": self.deposition and self.deposition.to_dict(),
            "simulated": self.campaign.origin.simulated,
        }


def _quality_notes(campaign: Campaign, mirrors: Sequence[MirrorResult]) -> list[str]:
    scanned = {scan.mirror for scan in campaign.scans}
    tilted = any(each.tilt_deg is not None for each in mirrors)
    concerns = {
        "No rate can be given for {}: fewer than two readings fall in any dry interval.": [
            m.name for m in mirrors if np.isnan(m.slope.value) and m.name not in scanned
        ],
        "The rate of {} rests on two readings, so it has no interval.": [
            m.name for m in mirrors if np.isfinite(m.slope.value) and np.isnan(m.slope.stderr)
        ],
        "{} gained reflectance while dry, beyond the noise; check for an unlogged cleaning or instrument drift.": [
            m.name for m in mirrors if m.slope.interval[0] > 0
        ],
        "The repeats of {} spread by over 2 points at times, so the dirt is uneven.": [
            m.name for m in mirrors if (m.series.spread > 0.02).any()
        ],
        "Every change of {} is the same, so its interval has no width. The readings' rounding hides the real one.": [
            m.name for m in mirrors if m.long_run.stderr < 1e-12
        ],
        "The tilt of {} is not known.": [m.name for m in mirrors if tilted and m.tilt_deg is None],
        "The best cleaning interval of {} implies a loss of over 30 %, where a straight line no longer holds.": [
            m.name for m in mirrors if (m.advice.best_interval_days or 0) * -m.long_run.value > 0.3
        ],
    }
    notes = [text.format(listed(names)) for text, names in concerns.items() if names]
    weather = campaign.weather
    if weather["rain_mm"].isna().all():
        notes.append(
            "There is no record of rainfall, so light rain that cleaned the mirrors would go unseen."
        )
    if len(weather):
        days, recorded = np.unique(to_days(campaign.readings["time"])), to_days(weather["time"])
        if len(outside := days[(days < recorded[0] - 1 / 24) | (days > recorded[-1] + 1 / 24)]):
            notes.append(
                f"The weather record does not reach the readings of {listed(map(stamp, outside), 3)}."
            )
    return notes + _tilt_notes(mirrors)


def _tilt_notes(mirrors: Sequence[MirrorResult]) -> list[str]:
    """A mirror that soils clearly faster than a much flatter one facing the same way may be mislabelled."""
    known = [m for m in mirrors if m.tilt_deg is not None and np.isfinite(m.slope.margin)]
    if not 2 <= len(known) <= 50:
        return []
    odd = [
        f"{steep.name} and {flat.name}"
        for steep in known
        for flat in known
        if (steep.tilt_deg or 0) >= (flat.tilt_deg or 0) + 20
        and steep.series.mirror.facing == flat.series.mirror.facing
        and steep.slope.interval[1] < min(flat.slope.interval[0], 0)
    ]
    return (
        [
            f"The steeper mirror soils clearly faster than the flatter one, so check the labels: {listed(odd, 3)}."
        ]
        if odd
        else []
    )


def _study(campaign: Campaign, costs: Costs, deposition_mirror: str | None) -> CampaignStudy:
    if campaign.readings.empty:
        raise InputError(
            f"The campaign {campaign.name} has no readings. Import some with `labkit soiling import`."
        )
    notes = list(campaign.notes)
    every = build_series(campaign, notes)
    cleans = clean_reflectances(every, campaign.settings.clean_reflectance, notes)
    events, cuts = find_cleanings(campaign, every, notes)
    mirrors = tuple(_mirror_result(*each, costs) for each in zip(every, cuts, cleans, strict=True))
    study = CampaignStudy(campaign, mirrors, tuple(events), DustRecord.of(campaign), None, ())
    notes += _quality_notes(campaign, mirrors)
    if study.dust is not None or deposition_mirror:
        try:
            study = replace(
                study, deposition=deposition.fit_deposition([study], mirror=deposition_mirror)
            )
            notes += deposition.assumptions(campaign)
        except InputError as reason:
            notes.append(f"The deposition model is not fitted: {reason}.")
    return replace(study, notes=tuple(notes))


@dataclass(frozen=True)
class SoilingStudy:
    """`joint_depositions` has one fit for each site with several campaigns."""

    campaigns: tuple[CampaignStudy, ...]
    joint_depositions: tuple[Deposition, ...]
    costs: Costs

    @property
    def deposition(self) -> Deposition | None:
        """The fit that spans all the campaigns, if there is one."""
        fits = [*self.joint_depositions, self.campaigns[0].deposition]
        return next(
            (each for each in fits if each and len(each.campaigns) == len(self.campaigns)), None
        )

    @property
    def warnings(self) -> list[str]:
        several = len(self.campaigns) > 1
        return [
            f"{each.campaign.name}: " * several + note
            for each in self.campaigns
            for note in each.notes
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "sign_convention": SIGN_CONVENTION,
            "mirrors": [
                {"campaign": c.campaign.name, **m.to_dict()}
                for c in self.campaigns
                for m in c.mirrors
            ],
            "events": [
                {"campaign": c.campaign.name, **e.to_dict()}
                for c in self.campaigns
                for e in c.events
            ],
            "campaigns": [each.summary() for each in self.campaigns],
            "deposition": self.deposition and self.deposition.to_dict(),
            "joint_depositions": [each.to_dict() for each in self.joint_depositions],
        }

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.to_dict()["mirrors"]).drop(columns="intervals")


def study_campaigns(
    campaigns: Sequence[Campaign],
    *,
    costs: Costs | None = None,
    deposition_mirror: str | None = None,
) -> SoilingStudy:
    costs = costs or Costs()
    studies = [_study(each, costs, deposition_mirror) for each in campaigns]
    alike: dict[object, list[CampaignStudy]] = {}
    for each in studies:
        if each.deposition and each.dust and each.campaign.site:
            alike.setdefault(
                (each.campaign.site, each.dust.step_days, each.dust.reference_ug_m3), []
            ).append(each)
    joint = [
        deposition.fit_deposition(group, mirror=deposition_mirror)
        for group in alike.values()
        if len(group) > 1
    ]
    return SoilingStudy(tuple(studies), tuple(joint), costs)
