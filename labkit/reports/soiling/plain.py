"""Names, dates, sums and verdicts in the words of a plant's owner, who has no use for a flag."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from labkit.analysis.soiling.campaign import Campaign
from labkit.analysis.soiling.series import to_time
from labkit.analysis.soiling.study import CampaignStudy
from labkit.notices import Notice, grouped, verdict_of
from labkit.reports.content import Opening

_MOST_REASONS = 2
_KEEP_A_RECORD = "Have every wash and rain written in the log from now on."
_CHECK_THE_LOG = "Have the log's keeper check the entries that the technical part names."
_CHECK_THE_METER = "Have the measuring instrument checked against a clean mirror."
_READ_ON = "Have the mirrors read at least five times between two washes."
_DOUBTFUL_LOG = ("Some entries in the log are in doubt.", _CHECK_THE_LOG)
_UNSURE_OF_CLEAN = (
    "It is not sure how well these mirrors reflect when clean.",
    "Have a freshly washed mirror measured, and the report made again with that value.",
)
_UNEXPLAINED_GAIN = ("Mirrors got cleaner with no wash or rain on record.", _KEEP_A_RECORD)
# The reason and the next step for each code. Any other is a doubt about the log's entries.
_WORDS = {
    "rate-not-settled": ("The readings do not yet show how fast the mirrors get dirty.", _READ_ON),
    "rate-is-rough": ("The readings show only roughly how fast the mirrors get dirty.", _READ_ON),
    "too-few-readings": ("There are too few readings.", _READ_ON),
    "rate-from-two-readings": ("Some mirrors were read only twice between washes.", _READ_ON),
    "rate-is-seasonal": (
        "The mirrors get dirty much faster in some months than in others.",
        "Take the interval below as an average: shorten it in dusty months, and lengthen it in "
        "the others.",
    ),
    "rate-not-steady": (
        "The dirt did not build up at a steady pace.",
        "Keep the readings going, and have the report made again when the log is longer.",
    ),
    "plan-tilt-not-measured": (
        "No mirror is known to have stood at the tilt that was asked for.",
        "Have a test mirror set at that tilt, and each mirror's tilt written down.",
    ),
    "clean-level-falls": (
        "Washing no longer makes the mirrors as good as new.",
        "Have the washing method, the mirrors' surface and the measuring instrument checked.",
    ),
    "conversion-in-doubt": (
        "The step from the readings to lost sunlight is in doubt.",
        "Have a dirty sample measured again in the laboratory, at the angles of the field.",
    ),
    "wash-interval-too-long": (
        "At these prices the mirrors would get far dirtier than any that were measured.",
        "Check the two prices at the foot of this page.",
    ),
    "unlogged-cleaning": ("The mirrors were cleaned at times that nobody noted.", _KEEP_A_RECORD),
    "cleanings-may-be-hidden": (
        "Showers or washes that nobody noted may hide some of the dirt.",
        _KEEP_A_RECORD,
    ),
    "last-reading-low": (
        "The latest readings are low, from dew or from a dust storm.",
        "Have the mirrors read again when they are dry.",
    ),
    "many-mirrors-stop": (
        "Many mirrors are no longer read, so the rest may not stand for the field.",
        "Have all the mirrors read at the next visit.",
    ),
    "mirror-stays-clean": (
        "One of the mirrors stays far cleaner than the rest, and may not belong to the field.",
        _CHECK_THE_LOG,
    ),
    "large-common-rise": _UNEXPLAINED_GAIN,
    "typical-dry-gain": _UNEXPLAINED_GAIN,
    "dry-gain": ("A mirror got cleaner with no wash or rain on record.", _KEEP_A_RECORD),
    "lone-rise": ("A mirror got cleaner with no wash or rain on record.", _KEEP_A_RECORD),
    "many-passing-dips": (
        "Many readings were low for a short while only, as with dew.",
        "Have the mirrors read when they are dry, and at the same spots.",
    ),
    "uneven-dirt": (
        "The dirt on some mirrors is patchy.",
        "Have more spots read on each mirror, and the same ones each time.",
    ),
    "steeper-soils-faster": (
        "A steep mirror got dirty faster than a flatter one, which is unusual.",
        "Have the mirrors' labels checked, in case two are swapped.",
    ),
    "possible-dirty-start": _UNSURE_OF_CLEAN,
    "nominal-below-readings": _UNSURE_OF_CLEAN,
    "instrument-offset-unknown": (
        "Two measuring instruments were used, and they may not agree.",
        "Have a few mirrors read with both instruments on one day.",
    ),
    "reference-drifts-far": (
        "The mirror that is kept clean as a check did not read the same throughout.",
        _CHECK_THE_METER,
    ),
}
# These notices end with a sentence on what this very log lacks.
_SAY_WHAT_TO_RECORD = ("rate-not-settled", "rate-is-rough")


def plain_opening(notices: Sequence[Notice]) -> Opening:
    """The verdict, with its reason and the next step."""
    verdict = verdict_of(notices)
    if verdict == "sound":
        return Opening(
            verdict,
            "Verdict: sound. The readings passed every check, so the figures can be used.",
            "Next step: Plan by the figures below, and keep the readings going.",
        )
    worst = [group[0] for group in grouped(notices) if group[0].level == verdict]
    words = [_WORDS.get(notice.code, _DOUBTFUL_LOG) for notice in worst]
    reasons = list(dict.fromkeys(reason for reason, _ in words))
    stated = " ".join(reasons[:_MOST_REASONS])
    if len(reasons) > _MOST_REASONS:
        stated += " The technical part has the other reasons."
    next_step = words[0][1]
    for notice in worst:
        if notice.code in _SAY_WHAT_TO_RECORD:
            next_step = notice.rpartition(". ")[2]
    return Opening(verdict, f"Verdict: {verdict}. {stated}", f"Next step: {next_step}")


def site_name(campaign: Campaign) -> str:
    """As in `Mount Isa` for a campaign named `mount_isa_20200901_20200908`."""
    name = campaign.site
    if not name:
        name = re.split(r"[/\\]", campaign.name)[-1]
        name = re.sub(r"\.(csv|tsv|txt|xls[xm]?|ods)$", "", name, flags=re.IGNORECASE)
        name = re.sub(r"(?<!\d)(19|20)\d\d([-_.]?\d\d){2}(?!\d)", " ", name)
    elif " " in name or not name.islower():
        return name
    words = re.sub(r"[-_]+", " ", name).split()
    return " ".join(word[0].upper() + word[1:] for word in words) or "Unnamed site"


def date(day: float) -> str:
    """As in `6 March 2024`."""
    time = to_time(day)
    return f"{time.day} {time:%B %Y}"


def period(study: CampaignStudy) -> str:
    """As in `20 to 26 February 2022`."""
    first_day, last_day = study.span_days
    start, end = to_time(first_day), to_time(last_day)
    if start.date() == end.date():
        return date(last_day)
    if start.year != end.year:
        return f"{date(first_day)} to {date(last_day)}"
    if start.month != end.month:
        return f"{start.day} {start:%B} to {date(last_day)}"
    return f"{start.day} to {date(last_day)}"


def two_digits(value: float) -> str:
    """As in `120,000` and `0.083`. No rate or cost here is known any better."""
    rounded = float(f"{value:.2g}")
    if rounded == 0:
        return "0"
    decimals = max(0, 1 - math.floor(math.log10(abs(rounded))))
    return f"{rounded:,.{decimals}f}"


def money(amount: str, currency: str | None) -> str:
    """A sign stands before the amount, and a name after it."""
    if not currency:
        return amount
    return f"{amount} {currency}" if currency[-1].isalpha() else f"{currency}{amount}"


def day_count(count: float) -> str:
    """Whole days, unless they are so few that a tenth matters."""
    if count < 0.1:
        return two_digits(count)
    return f"{count:.1f}".removesuffix(".0") if count < 3 else f"{count:,.0f}"


def days(count: float) -> str:
    """As in `1 day` and `12 days`."""
    return "1 day" if day_count(count) == "1" else f"{day_count(count)} days"


def percent(fraction: float) -> str:
    """To a tenth, which is what a reflectometer shows."""
    return f"{100 * fraction:.1f} %"
