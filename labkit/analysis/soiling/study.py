"""A campaign analysed: cleanings, rates for each mirror, advice, and the deposition model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.deposition import Deposition, assumptions, fit_deposition
from labkit.analysis.soiling.dust import DustRecord
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.events import Event, find_cleanings
from labkit.analysis.soiling.mirrors import MirrorResult, study_mirror
from labkit.analysis.soiling.quality import quality_notices
from labkit.analysis.soiling.series import build_series, clean_reflectances, to_days, to_time
from labkit.errors import InputError, message_of
from labkit.notices import Judged, Notice, about, as_notices, judgement

SIGN_CONVENTION = "A negative rate is a loss. A point is one percentage point of reflectance."


@dataclass(frozen=True)
class CampaignStudy(Judged):
    """One field campaign, analysed.

    Attributes
    ----------
    campaign : Campaign
        What was analysed.
    mirrors : tuple of MirrorResult
        The rates and the washing advice of each mirror.
    rated : list of MirrorResult
        Those with enough readings for a rate.
    events : tuple of Event
        The washes, rains and unlogged cleanings at which the series are split, in order of time.
    span_days : tuple of float
        The first and the last reading, in days from 2000-01-01.
    dust : DustRecord or None
        The dust readings on an even grid, if there are any.
    deposition : Deposition or None
        The constant-mean deposition model [1]_, where the dust and a tilt are known.
    notes, warnings, notices : tuple of Notice
        What reading and analysing the log assumed, and what is in doubt.
    verdict : {"sound", "caution", "unreliable"}
        The worst of the notices. If it is unreliable, use neither the rates nor the advice.

    References
    ----------
    .. [1] Picotti, Cholette, Anderson, Steinberg and Manzolini, Solar Energy 263 (2023) 111945.
    """

    campaign: Campaign
    mirrors: tuple[MirrorResult, ...]
    events: tuple[Event, ...]
    dust: DustRecord | None
    deposition: Deposition | None
    notes: tuple[Notice, ...]

    def __repr__(self) -> str:
        start, end = map(to_time, self.span_days)
        facts = f"{len(self.mirrors)} mirror(s), {start:%Y-%m-%d} to {end:%Y-%m-%d}"
        median = self.summary()["median_slope_pp_per_day"]
        if median is not None and self.verdict != "unreliable":
            facts += f", median slope {median:.3f} points/day"
        return f"<CampaignStudy {self.campaign.name!r}, {self.verdict}: {facts}>"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.notes

    @property
    def span_days(self) -> tuple[float, float]:
        days = to_days(self.campaign.readings["time"])
        return float(days.min()), float(days.max())

    @property
    def rated(self) -> list[MirrorResult]:
        return [mirror for mirror in self.mirrors if np.isfinite(mirror.slope.value)]

    def summary(self) -> dict[str, Any]:
        """An entry of `campaigns` in the JSON. Slopes are in percentage points per day."""
        start, end = self.span_days
        slopes = [100 * mirror.slope.value for mirror in self.rated]
        return {
            "name": self.campaign.name,
            "site": self.campaign.site,
            "start": to_time(start),
            "end": to_time(end),
            "mirrors": len(self.mirrors),
            "events": len(self.events),
            "median_slope_pp_per_day": float(np.median(slopes)) if slopes else None,
            "steepest_slope_pp_per_day": min(slopes, default=None),
            "deposition": self.deposition.to_dict() if self.deposition else None,
            "simulated": self.campaign.origin.simulated,
            **judgement(self.warnings),
        }


def _study(campaign: Campaign, costs: Costs, deposition_mirror: str | None) -> CampaignStudy:
    if campaign.readings.empty:
        raise InputError(
            f"The campaign {campaign.name} has no readings. "
            "Import some with `labkit soiling import`."
        )
    notes = list(as_notices(campaign.notes))
    all_series = build_series(campaign, notes)
    cleans = clean_reflectances(all_series, campaign.settings.clean_reflectance, notes)
    events, all_cuts = find_cleanings(campaign, all_series, notes)
    mirrors = tuple(
        study_mirror(series, cuts, clean, costs)
        for series, cuts, clean in zip(all_series, all_cuts, cleans, strict=True)
    )
    notes += quality_notices(campaign, mirrors)
    study = CampaignStudy(campaign, mirrors, tuple(events), DustRecord.of(campaign), None, ())
    deposition = None
    if study.dust is not None or deposition_mirror:
        try:
            deposition = fit_deposition([study], mirror=deposition_mirror)
        except InputError as error:
            text = f"The deposition model is not fitted: {message_of(error)}."
            notes.append(Notice("deposition-not-fitted", text))
        else:
            notes += assumptions(campaign)
    return replace(study, deposition=deposition, notes=tuple(notes))


@dataclass(frozen=True)
class SoilingStudy(Judged):
    """The result of `study_campaigns`. A negative rate is a loss.

    Attributes
    ----------
    campaigns : tuple of CampaignStudy
        In the order given. Each has its own mirrors, cleanings and verdict.
    joint_depositions : tuple of Deposition
        One fit of the deposition model [1]_ for each site that has several campaigns.
    deposition : Deposition or None
        The fit that spans all the campaigns, if there is one.
    costs : Costs
        The prices, in any one currency, and the lowest cleanliness that the advice rests on.
    warnings, notices : sequence of Notice
        Those of every campaign. With several campaigns, each opens with its campaign's name.
    verdict : {"sound", "caution", "unreliable"}
        The worst of the campaigns' verdicts.

    References
    ----------
    .. [1] Picotti, Cholette, Anderson, Steinberg and Manzolini, Solar Energy 263 (2023) 111945.
    """

    campaigns: tuple[CampaignStudy, ...]
    joint_depositions: tuple[Deposition, ...]
    costs: Costs

    def __repr__(self) -> str:
        names = listed((study.campaign.name for study in self.campaigns), 3)
        mirrors = sum(len(study.mirrors) for study in self.campaigns)
        return f"<SoilingStudy, {self.verdict}: {mirrors} mirror(s) in {names}>"

    @property
    def deposition(self) -> Deposition | None:
        for fit in (*self.joint_depositions, self.campaigns[0].deposition):
            if fit and len(fit.campaigns) == len(self.campaigns):
                return fit
        return None

    @property
    def warnings(self) -> list[Notice]:
        if len(self.campaigns) == 1:
            return list(self.campaigns[0].notes)
        return [
            about(study.campaign.name, notice)
            for study in self.campaigns
            for notice in study.notices
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `labkit soiling report --json` prints of the campaigns."""
        return {
            "sign_convention": SIGN_CONVENTION,
            "mirrors": [
                {"campaign": study.campaign.name, **mirror.to_dict()}
                for study in self.campaigns
                for mirror in study.mirrors
            ],
            "events": [
                {"campaign": study.campaign.name, **event.to_dict()}
                for study in self.campaigns
                for event in study.events
            ],
            "campaigns": [study.summary() for study in self.campaigns],
            "deposition": self.deposition.to_dict() if self.deposition else None,
            "joint_depositions": [fit.to_dict() for fit in self.joint_depositions],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each mirror of each campaign, which ends with that campaign's `verdict`."""
        rows = []
        for study in self.campaigns:
            verdict = study.verdict
            rows += [
                {"campaign": study.campaign.name, **mirror.to_dict(), "verdict": verdict}
                for mirror in study.mirrors
            ]
        return pd.DataFrame(rows).drop(columns="intervals")


def study_campaigns(
    campaigns: Sequence[Campaign],
    *,
    costs: Costs | None = None,
    deposition_mirror: str | None = None,
) -> SoilingStudy:
    """Find the cleanings, soiling rates and washing advice of field campaigns.

    Parameters
    ----------
    campaigns : sequence of Campaign
        Each is analysed by itself. Those of one site also get a joint deposition model.
    costs : Costs, optional
        Without prices, the advice is only the days until the cleanliness falls to 0.95.
    deposition_mirror : str, optional
        The mirror to fit the deposition model to. By default it is the flattest.

    Returns
    -------
    SoilingStudy
    """
    costs = costs or Costs()
    studies = [_study(campaign, costs, deposition_mirror) for campaign in campaigns]
    alike: dict[object, list[CampaignStudy]] = {}
    for study in studies:
        if study.deposition and study.dust and study.campaign.site:
            conditions = (study.campaign.site, study.dust.step_days, study.dust.reference_ug_m3)
            alike.setdefault(conditions, []).append(study)
    joint = [
        fit_deposition(group, mirror=deposition_mirror)
        for group in alike.values()
        if len(group) > 1
    ]
    return SoilingStudy(tuple(studies), tuple(joint), costs)
