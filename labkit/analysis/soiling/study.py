"""A campaign analysed: cleanings, rates for each mirror, advice, and the deposition model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as default
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.soiling import account as accounts
from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.conversion import FIELD_ANGLES_DEG, NOT_CONVERTED, conversion_from
from labkit.analysis.soiling.deposition import Deposition, assumptions, fit_deposition
from labkit.analysis.soiling.dust import DustRecord
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.events import Dip, Event
from labkit.analysis.soiling.field import PRECISION, Field, field_notices, study_field
from labkit.analysis.soiling.habits import washed_reflectances
from labkit.analysis.soiling.instruments import Instrument, less_reference_drift, on_one_instrument
from labkit.analysis.soiling.loss import SoilingLoss
from labkit.analysis.soiling.mirrors import MirrorResult, study_mirror, with_advice
from labkit.analysis.soiling.plan import Plan
from labkit.analysis.soiling.planning import make_plan, plan_notices
from labkit.analysis.soiling.quality import quality_notices
from labkit.analysis.soiling.rises import rise_notices
from labkit.analysis.soiling.series import build_series, clean_reflectances, to_days, to_time
from labkit.analysis.soiling.washes import logged_washes
from labkit.errors import InputError, message_of, require_number
from labkit.notices import Judged, Notice, about, as_notices, judgement, verdict_of

SIGN_CONVENTION = "A negative rate is a loss. A point is one percentage point of reflectance."


@dataclass(frozen=True)
class CampaignStudy(Judged):
    """One field campaign, analysed.

    Attributes
    ----------
    campaign : Campaign
        What was analysed.
    plan : Plan
        One rate with its interval, the washing interval, and its cost.
    field : Field or None
        The cleanliness overall and by row or tilt, and how many mirrors should be read.
    mirrors : tuple of MirrorResult
        The rates and the washing advice of each mirror. A reference mirror is not among them.
    rated : list of MirrorResult
        Those with enough readings for a rate.
    events : tuple of Event
        The washes, rains and unlogged cleanings at which the series are split, in order of time.
    dips : tuple of Dip
        The readings that were left out as passing dips.
    instruments : tuple of Instrument
        The reflectometers that the log names, each with the offset that was taken off.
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
    plan: Plan = default(default_factory=Plan)
    field: Field | None = None
    dips: tuple[Dip, ...] = ()
    instruments: tuple[Instrument, ...] = ()

    def __repr__(self) -> str:
        start, end = map(to_time, self.span_days)
        facts = f"{len(self.mirrors)} mirror(s), {start:%Y-%m-%d} to {end:%Y-%m-%d}"
        if self.verdict != "unreliable":
            facts += f", {self.plan.rate_pp_per_day:.3f} points/day"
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
            "plan": self.plan.to_dict(),
            "field": self.field.to_dict() if self.field else None,
            "instruments": [dict(vars(each)) for each in self.instruments],
            "simulated": self.campaign.origin.simulated,
            **judgement(self.warnings),
        }


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `study_campaigns` that hold for every campaign."""

    costs: Costs
    deposition_mirror: str | None
    tilt_deg: float | None
    precision: float
    loss: Mapping[str, Any] | None
    field_angles_deg: Sequence[float]

    def __post_init__(self) -> None:
        require_number("precision, a cleanliness,", self.precision, at_least=1e-4, below=1)
        if self.tilt_deg is not None:
            require_number("tilt_deg", self.tilt_deg, at_least=0, at_most=180)


def _with_deposition(study: CampaignStudy, mirror: str | None) -> CampaignStudy:
    if study.dust is None and not mirror:
        return study
    try:
        deposition = fit_deposition([study], mirror=mirror)
    except InputError as error:
        text = f"The deposition model is not fitted: {message_of(error)}."
        return replace(study, notes=(*study.notes, Notice("deposition-not-fitted", text)))
    return replace(study, deposition=deposition, notes=(*study.notes, *assumptions(study.campaign)))


def study_campaign(given: Campaign, request: Request) -> CampaignStudy:
    """One campaign, from its readings to its plan."""
    if given.readings.empty:
        raise InputError(
            f"The campaign {given.name} has no readings. Import some with `labkit soiling import`."
        )
    notes = list(as_notices(given.notes))
    campaign, instruments = on_one_instrument(given, notes)
    campaign = less_reference_drift(campaign, notes)
    all_series = build_series(campaign, notes)

    account, dips = None, []
    events: list[Event] = []
    all_cuts = [np.zeros(0, dtype=bool) for _ in all_series]
    if any(len(series.day) > 1 for series in all_series):
        events, washed_ago = logged_washes(campaign, all_series, notes)
        account = accounts.account_of(campaign, all_series, washed_ago)
        all_series = accounts.without_dips(account, all_series)
        all_cuts = accounts.cuts_of(account, all_series)
        dips = accounts.dips_of(account, all_series, notes)
        events += accounts.cleaning_rains(campaign, account, notes)
        events += accounts.unlogged_cleanings(account, all_series, notes)
        notes += rise_notices(account, all_series)
        notes += accounts.last_reading_notices(account, all_series)
    washed = {} if account is None else washed_reflectances(account)
    cleans = clean_reflectances(all_series, campaign.settings.clean_reflectance, washed, notes)
    mirrors = list(map(study_mirror, all_series, all_cuts, cleans))

    conversion = None
    if request.loss is None:
        notes.append(NOT_CONVERTED)
    else:
        conversion = conversion_from(
            request.loss, campaign.settings, request.field_angles_deg or FIELD_ANGLES_DEG, notes
        )
    plan, of_plan = Plan(costs=request.costs), []
    if account is not None:
        plan = make_plan(
            account,
            mirrors,
            costs=request.costs,
            tilt_deg=request.tilt_deg,
            conversion=conversion,
            rains=sum(event.kind == "rain" for event in events),
        )
        of_plan = plan_notices(account, plan, request.tilt_deg)
    notes += [*quality_notices(campaign, mirrors, plan), *field_notices(account, mirrors), *of_plan]
    plan = replace(plan, verdict=verdict_of(notes))
    if plan.verdict != "unreliable":
        mirrors = [with_advice(mirror, request.costs, plan.behaviour) for mirror in mirrors]

    study = CampaignStudy(
        campaign=given,
        mirrors=tuple(mirrors),
        events=tuple(sorted(events, key=lambda event: event.day)),
        dust=DustRecord.of(campaign),
        deposition=None,
        notes=tuple(notes),
        plan=plan,
        field=study_field(account, mirrors, request.precision),
        dips=tuple(dips),
        instruments=tuple(instruments),
    )
    return _with_deposition(study, request.deposition_mirror)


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
        summaries = [study.summary() for study in self.campaigns]
        only = summaries[0] if len(summaries) == 1 else {}
        return {
            "sign_convention": SIGN_CONVENTION,
            "plan": only.get("plan"),
            "field": only.get("field"),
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
            "dips": [
                {"campaign": study.campaign.name, **dip.to_dict()}
                for study in self.campaigns
                for dip in study.dips
            ],
            "campaigns": summaries,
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


def together(studies: Sequence[CampaignStudy], request: Request) -> SoilingStudy:
    """The studies as one result, with a joint deposition model for each site."""
    alike: dict[object, list[CampaignStudy]] = {}
    for study in studies:
        if study.deposition and study.dust and study.campaign.site:
            conditions = (study.campaign.site, study.dust.step_days, study.dust.reference_ug_m3)
            alike.setdefault(conditions, []).append(study)
    joint = [
        fit_deposition(group, mirror=request.deposition_mirror)
        for group in alike.values()
        if len(group) > 1
    ]
    return SoilingStudy(tuple(studies), tuple(joint), request.costs)


def study_campaigns(
    campaigns: Sequence[Campaign],
    *,
    costs: Costs | None = None,
    deposition_mirror: str | None = None,
    tilt_deg: float | None = None,
    precision: float = PRECISION,
    loss: SoilingLoss | Mapping[str, Any] | None = None,
    field_angles_deg: Sequence[float] = FIELD_ANGLES_DEG,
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
    tilt_deg : float, optional
        The tilt to plan for, in degrees from the horizontal. By default it is the flattest.
    precision : float
        The half-width that is wanted of the field's cleanliness, as a fraction.
    loss : SoilingLoss or its JSON, optional
        A scanned sample of the site's dust, which converts the readings to the loss of sunlight.
    field_angles_deg : sequence of float
        The field's angles of incidence, which that loss is averaged over.

    Returns
    -------
    SoilingStudy
    """
    costs = costs or Costs()
    request = Request(
        costs=costs,
        deposition_mirror=deposition_mirror,
        tilt_deg=tilt_deg,
        precision=precision,
        loss=loss.to_dict() | {"verdict": loss.verdict} if isinstance(loss, SoilingLoss) else loss,
        field_angles_deg=field_angles_deg,
    )
    return together([study_campaign(campaign, request) for campaign in campaigns], request)
