"""Making a campaign's plan from the model's account, and judging whether the log can bear it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from labkit.analysis.soiling.account import Account
from labkit.analysis.soiling.conversion import Conversion
from labkit.analysis.soiling.economics import Costs
from labkit.analysis.soiling.field import row_numbers
from labkit.analysis.soiling.field_rate import (
    SURE_SATURATION,
    FieldRate,
    TiltChoice,
    choose_tilt,
    field_rate,
)
from labkit.analysis.soiling.habits import ageing_of, logged_interval_days, rain_effect
from labkit.analysis.soiling.mirrors import MirrorResult
from labkit.analysis.soiling.model.rain import wet_steps
from labkit.analysis.soiling.plan import Month, Plan
from labkit.analysis.soiling.series import to_days, to_time
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_DAYS_FOR_MONTHS = 80
_FEWEST_STEPS_A_MONTH = 1.5
# Past this ratio of the interval's ends, the best interval is unsure by a factor of 2.5 in all.
_ROUGH_RATIO = 6
_FEWEST_SURE_STEPS = 2.5
_NOTABLE_RIVAL = 1.25
_MOST_STRAIGHT_LOSS = 0.3
# Rates that differ by this factor, beyond their intervals, belong to different seasons.
_SEASONAL_RATIO = 2.5


def _months(account: Account, tilt: TiltChoice, rows: FloatArray) -> tuple[Month, ...]:
    log = account.log
    if np.ptp(log.day) < _DAYS_FOR_MONTHS:
        return ()
    first = to_time(log.day.min()).replace(day=1, hour=0, minute=0, second=0)
    starts = pd.date_range(first, to_time(log.day.max()), freq="MS")
    month_of_step = np.searchsorted(to_days(starts), log.day - log.days / 2, side="right") - 1
    months = []
    for number in np.unique(month_of_step[log.is_quiet]).tolist():
        rate = field_rate(account, tilt.steps & (month_of_step == number), rows, tilt.scale)
        if rate is not None and rate.steps >= _FEWEST_STEPS_A_MONTH:
            months.append(Month(starts[number].to_pydatetime(), rate))
    return tuple(months)


def make_plan(
    account: Account,
    mirrors: Sequence[MirrorResult],
    *,
    costs: Costs,
    tilt_deg: float | None,
    conversion: Conversion | None,
    rains: int,
) -> Plan:
    """The plan for `tilt_deg`, or the flattest. So many `rains` were seen to clean the mirrors.

    Its verdict is provisional, until the campaign's notices are all known.
    """
    tilt = choose_tilt(account, tilt_deg)
    rows = row_numbers(mirrors)
    rate = field_rate(account, tilt.steps, rows, tilt.scale)
    used = [mirrors[at] for at in np.unique(account.log.mirror[tilt.steps]).tolist()]
    return Plan(
        verdict="sound" if rate is not None and rate.is_settled else "unreliable",
        rate=rate,
        tilt_deg=tilt.tilt_deg,
        tilt_is_stated=tilt_deg is not None and tilt.tilt_deg is not None,
        tilt_basis=tilt.basis,
        mirrors=tuple(mirror.name for mirror in used),
        clean_reflectance=float(np.mean([mirror.clean_reflectance or 1.0 for mirror in used])),
        saturation_per_day=account.history.saturation,
        rain=rain_effect(account, rains),
        ageing=ageing_of(account),
        conversion=conversion,
        costs=costs,
        logged_interval_days=logged_interval_days(account),
        months=_months(account, tilt, rows) if rate is not None else (),
    )


def _what_to_record(account: Account, rate: FieldRate | None) -> str:
    log = account.log
    steps = (~log.is_first).sum()
    if rate is not None and rate.needs_more_mirrors:
        return "The mirrors differ widely. Read more of them, and log each one's row and tilt."
    if wet_steps(account.history).sum() > steps / 2:
        return "It rained in most steps. Read the mirrors several times within a dry spell."
    if account.not_dry.sum() > steps / 2:
        return "Most steps hold a wash. Read the mirrors just after each wash, and just before it."
    if rate is None or rate.loss <= 0:
        return "Go on reading for several weeks, and log every wash and rain."
    # The margin falls as the root of the time, and should come down to half the rate.
    days = rate.dry_days * min((2 * (rate.loss - rate.slowest) / rate.loss) ** 2, 10)
    wanted = max(days, 2 * rate.dry_days, 5)
    return f"Read the mirrors over about {wanted:.0f} dry days in all, and log every wash and rain."


def _rate_notices(account: Account, rate: FieldRate | None) -> list[Notice]:
    advice = _what_to_record(account, rate)
    if rate is None:
        return [Notice("rate-not-settled", f"No step between two readings is dry. {advice}")]
    found = f"{rate.dry_days:.3g} dry days give a loss of {rate.slowest:.2g} to {rate.fastest:.2g}"
    if not rate.is_settled:
        cause = "is too little to go on" if rate.slowest > 0 else "includes no soiling at all"
        return [Notice("rate-not-settled", f"{found} points a day, which {cause}. {advice}")]
    # A doubtful saturation is no scatter, but a choice between two rates.
    is_either_or = 0 < account.history.saturation_sigmas < SURE_SATURATION
    rough_ratio = _ROUGH_RATIO / 2 if is_either_or else _ROUGH_RATIO
    if rate.fastest > rough_ratio * rate.slowest or rate.steps < _FEWEST_SURE_STEPS:
        return [Notice("rate-is-rough", f"{found} points a day. {advice}")]
    return []


def _rival_notices(account: Account) -> list[Notice]:
    ratio = account.hidden_ratio
    if ratio < _NOTABLE_RIVAL:
        return []
    text = (
        f"The readings could also come from {ratio:.1f} times the dust, if showers or washes "
        "that nobody logged removed the rest. The rate's interval reaches that far."
    )
    return [Notice("cleanings-may-be-hidden", text)]


def _tilt_notices(plan: Plan, stated_deg: float | None) -> list[Notice]:
    if plan.tilt_deg is None:
        if stated_deg is None:
            return []
        text = f"No tilt is known, so the plan is for the mirrors as they are, not {stated_deg:g}°."
        return [Notice("plan-tilt-not-measured", text)]
    if plan.tilt_basis == "extrapolated":
        text = f"No mirror stood near {plan.tilt_deg:g}°, so its rate is scaled by the cosine."
        return [Notice("plan-tilt-not-measured", text)]
    if stated_deg is None:
        text = (
            f"The plan is for a tilt of {plan.tilt_deg:.3g}°, the flattest that was measured; "
            "--tilt-deg chooses another."
        )
        return [Notice("plan-for-flattest", text)]
    return []


def _season(months: Sequence[Month]) -> tuple[float, float]:
    """The months' mean loss, and the half-width of its interval."""
    rates = [month.rate for month in months]
    margins = [rate.fastest - rate.loss if rate.loss > 0 else rate.fastest for rate in rates]
    return float(np.mean([rate.loss for rate in rates])), math.hypot(*margins) / len(rates)


def _season_notices(plan: Plan) -> list[Notice]:
    """Sets the dustiest run of months against the cleanest. One storm makes no season."""
    length = min(max(len(plan.months) // 3, 1), 3)
    runs = [plan.months[at : at + length] for at in range(len(plan.months) - length + 1)]
    if len(runs) < 2:
        return []
    slow, *_, fast = sorted(runs, key=lambda run: _season(run)[0])
    (low, low_margin), (high, high_margin) = _season(slow), _season(fast)
    if high < _SEASONAL_RATIO * low or high - low < math.hypot(low_margin, high_margin):
        return []
    text = (
        f"The mirrors lost {high:.2g} points a day around {fast[length // 2].start:%B %Y}, and "
        f"{low:.2g} around {slow[length // 2].start:%B %Y}. The plan is for the mean of the period."
    )
    return [Notice("rate-is-seasonal", text)]


def _behaviour_notices(plan: Plan) -> list[Notice]:
    notices = []
    if plan.saturation_pp is not None:
        text = (
            f"The loss levels off towards {plan.saturation_pp:.3g} points, so the plan's rate is "
            "that of a clean mirror, and steeper than the slopes."
        )
        notices.append(Notice("soiling-saturates", text))
    if plan.ageing is not None:
        text = (
            f"Each wash leaves the mirrors {plan.ageing.pp_per_wash:.2g} points lower than the one "
            f"before, and now reaches a cleanliness of {plan.behaviour.washed_cleanliness:.3f}."
        )
        notices.append(Notice("clean-level-falls", text))
    soiling, interval_days = plan.soiling, plan.wash_interval_days
    if soiling and interval_days and soiling.loss(interval_days) > _MOST_STRAIGHT_LOSS:
        text = "The best cleaning interval implies a loss of over 30 %, far beyond the log's."
        notices.append(Notice("wash-interval-too-long", text))
    return notices


def plan_notices(account: Account, plan: Plan, stated_tilt_deg: float | None) -> list[Notice]:
    """What the plan assumes, and whether the log settles its rate."""
    return [
        *_rate_notices(account, plan.rate),
        *_rival_notices(account),
        *_tilt_notices(plan, stated_tilt_deg),
        *_behaviour_notices(plan),
        *_season_notices(plan),
    ]
