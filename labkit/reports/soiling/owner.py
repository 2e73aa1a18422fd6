"""Page one of a campaign's report: the answers that a plant's owner needs, and their basis."""

from __future__ import annotations

from collections import Counter

from labkit.analysis.soiling.field import Field, Part
from labkit.analysis.soiling.field_rate import FieldRate
from labkit.analysis.soiling.plan import Plan
from labkit.analysis.soiling.study import CampaignStudy
from labkit.reports.content import Answer, Brief, counted
from labkit.reports.figures import shorten
from labkit.reports.soiling.plain import (
    date,
    day_count,
    days,
    money,
    percent,
    period,
    plain_opening,
    two_digits,
)

_EVENT_WORDS = {
    "wash": ("logged wash", "logged washes"),
    "rain": ("rain that cleaned them", "rains that cleaned them"),
    "cleaning": ("cleaning that nobody logged", "cleanings that nobody logged"),
}
_LEAST_SAVING = 0.01  # Of the yearly cost.
_CLEANLINESS = (
    "Cleanliness is how much light a mirror reflects, where 100 % is the same mirror when clean; "
    "readings scatter, so they can pass 100 %."
)
_RANGES = "Each range holds the true value 19 times in 20."


def what_was_followed(study: CampaignStudy) -> str:
    """The mirrors, the period and the cleanings, in one sentence."""
    mirrors = counted(len(study.mirrors), "mirror was", "mirrors were")
    counts = Counter(event.kind for event in study.events)
    events = " and ".join(counted(count, *_EVENT_WORDS[kind]) for kind, count in counts.items())
    return f"{mirrors} followed, {period(study)}, with {events or 'no cleaning'}."


def shown_field(study: CampaignStudy) -> Field | None:
    """None if the cleanliness is in doubt. A log too short for a rate still shows it."""
    faults = {notice.code for notice in study.notices if notice.level == "unreliable"}
    return study.field if faults <= {"rate-not-settled"} else None


def _with_mean(part: Part) -> str:
    return f"{shorten(part.name)} ({percent(part.mean_cleanliness)})"


def _dirt_answer(field: Field) -> Answer | None:
    mean, margin = field.overall.cleanliness, field.overall.margin
    if mean is None or margin is None:
        return None
    subject = "the mirrors' average" if len(field.overall.mirrors) > 1 else "the one mirror's"
    detail = (
        f"That is {subject} cleanliness on {date(field.day)} "
        f"(range {100 * (mean - margin):.1f} to {percent(mean + margin)})."
    )
    detail += f" Over the whole period it averaged {percent(field.overall.mean_cleanliness)}"
    # Just after a wash all rows are alike, so they are ranked over the period.
    ranked = sorted(field.groups, key=lambda part: part.mean_cleanliness)
    if ranked and percent(ranked[0].mean_cleanliness) != percent(ranked[-1].mean_cleanliness):
        detail += f", from {_with_mean(ranked[0])} to {_with_mean(ranked[-1])}"
    return Answer("How dirty the field is", f"{percent(mean)} clean", f"{detail}.")


def tilt_words(plan: Plan) -> str:
    """Which mirrors the plan is for."""
    if plan.tilt_deg is None:
        return "for the mirrors as they stood (no tilt is on record)"
    tilt = f"for mirrors tilted {plan.tilt_deg:.0f}° from level"
    if round(plan.tilt_deg) == 0:
        tilt = "for level mirrors (tilt 0°)"
    if not plan.tilt_is_stated:
        return f"{tilt}, the flattest measured"
    if plan.tilt_basis == "measured":
        return f"{tilt}, as asked"
    return f"{tilt}, as asked, and worked out from other tilts"


def _rate_answer(plan: Plan, rate: FieldRate) -> Answer:
    detail = (
        f"That is the loss in dry weather (range {two_digits(rate.slowest)} to "
        f"{two_digits(rate.fastest)}), {tilt_words(plan)}"
    )
    if plan.saturation_pp is not None:
        detail += f"; it slows as dirt builds up, and ends near {plan.saturation_pp:.0f} points"
    detail += ". A point is 1 % of the light that falls on a mirror."
    if len(plan.months) > 1:
        dustiest = max(plan.months, key=lambda month: month.rate.loss)
        if dustiest.rate.slowest > min(month.rate.fastest for month in plan.months):
            detail += f" The dustiest month was {dustiest.start:%B %Y}."
    return Answer("How fast it gets dirty", f"{two_digits(rate.loss)} points a day", detail)


def _todays_practice(plan: Plan) -> str:
    if plan.current_interval_days is None:
        return "Today's interval is not known: none was given, and the log shows none."
    source = "as stated" if plan.costs.current_interval_days else "going by the log"
    return f"Today they are washed every {days(plan.current_interval_days)}, {source}."


def _washing_by_threshold(plan: Plan) -> tuple[str, str]:
    limit = f"{100 * plan.costs.threshold:g} %"
    if plan.days_to_threshold is None:
        return "No fixed interval", f"The dirt levels off before cleanliness falls to {limit}."
    if plan.days_to_threshold == 0:
        return "No interval is enough", f"Even a wash no longer brings cleanliness up to {limit}."
    detail = f"In dry weather that keeps the mirrors at least {limit} clean."
    return f"Every {days(plan.days_to_threshold)}", detail


def washing_advice(plan: Plan) -> tuple[str, str]:
    """The one piece of washing advice, in a few words and then in full."""
    if plan.washing_pays is None:
        return _washing_by_threshold(plan)
    if plan.wash_interval_days is None:
        cause = "Rain holds the dirt down" if plan.behaviour.rain_decay else "The dirt levels off"
        return "Washing does not pay", f"{cause}, so a wash costs more than it wins."
    detail = "That is the cheapest interval"
    shortest, longest = plan.wash_interval_range
    if shortest is not None and longest is not None:
        detail += f" (range {day_count(shortest)} to {days(longest)})"
    elif shortest is not None:
        detail += f" (range: from {days(shortest)} to no washing at all)"
    return f"Every {days(plan.wash_interval_days)}", f"{detail}."


def _saving(plan: Plan, yearly_cost: float) -> str:
    if plan.yearly_saving is None:
        return "The saving cannot be given without today's interval."
    if plan.yearly_saving < _LEAST_SAVING * yearly_cost:
        return "Today's practice costs about the same, so there is next to nothing to save."
    saving = money(two_digits(plan.yearly_saving), plan.costs.currency)
    return f"It saves about {saving} a year against today's practice."


def _cost_answer(plan: Plan) -> Answer:
    question = "What it costs"
    if plan.yearly_cost is None:
        detail = (
            "The cost of a wash and the value of a day's energy would give the cheapest interval, "
            "its yearly cost and the saving."
        )
        return Answer(question, "No prices were given", detail)
    detail = "That is the washes and the lost energy together"
    if not plan.washing_pays:
        detail = "That is the energy lost with no washing"
    if not plan.costs.currency:
        detail += ", in the currency of the prices given"
    cost = money(two_digits(plan.yearly_cost), plan.costs.currency)
    return Answer(question, f"About {cost} a year", f"{detail}. {_saving(plan, plan.yearly_cost)}")


def _prices(plan: Plan) -> list[str]:
    costs = plan.costs
    if costs.wash_cost is None or costs.energy_value_per_day is None:
        return []
    wash, energy = (
        money(f"{price:,.12g}", costs.currency)
        for price in (costs.wash_cost, costs.energy_value_per_day)
    )
    return [
        f"Prices given: {wash} for one wash, and {energy} for a day's energy from clean mirrors. "
        "The costs take every mirror to get dirty at the rate above, all year."
    ]


def _rain(plan: Plan) -> str:
    if not plan.behaviour.rain_decay:
        return "Rain is not allowed for, since the log does not show how often it cleans."
    if plan.washing_pays is None:
        return "Rain is not allowed for: the interval is to hold through a dry spell."
    return "Rain is allowed for, as often and as well as it cleaned in this period."


def _sunlight(plan: Plan) -> str:
    if plan.conversion is None:
        return (
            "The readings were not converted to lost sunlight, which is usually larger "
            "where the sun strikes at a slant."
        )
    if plan.washing_pays is None:
        return f"Sunlight loses {plan.conversion.factor:.2f} times what these readings show."
    where = "at the field's angles" if plan.conversion.angle_factor else "but not to a slanting sun"
    return (
        f"For the costs, the readings were converted to lost sunlight, {where}: "
        f"sunlight loses {plan.conversion.factor:.2f} times what the readings do."
    )


def owners_brief(study: CampaignStudy, *, charts: int) -> Brief:
    """So many `charts` of the section go with it. An unreliable one has no rate and no advice."""
    plan, field = study.plan, shown_field(study)
    dirt = _dirt_answer(field) if field else None
    answers = [dirt] if dirt else []
    basis = [f"{_CLEANLINESS} {_RANGES}" if dirt else _CLEANLINESS]
    if plan.rate is None or study.verdict == "unreliable":
        detail = "From this log no soiling rate is given, and so no washing interval or cost."
        answers.append(Answer("How fast it gets dirty, and when to wash", "Not yet known", detail))
    else:
        advice, reason = washing_advice(plan)
        answers += [
            _rate_answer(plan, plan.rate),
            Answer("When to wash", advice, f"{reason} {_todays_practice(plan)}"),
            _cost_answer(plan),
        ]
        basis += [*_prices(plan), f"{_rain(plan)} {_sunlight(plan)}"]
        basis.append("The figures hold for weather like this period's; other seasons may differ.")
    return Brief(
        opening=plain_opening(study.notices),
        scope=what_was_followed(study),
        answers=answers,
        basis=basis,
        charts=charts,
    )
