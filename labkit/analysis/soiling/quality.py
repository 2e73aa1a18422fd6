"""What in a campaign's rates and weather record should make a reader doubt them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.mirrors import MirrorResult, typical_mirror
from labkit.analysis.soiling.plan import Plan
from labkit.analysis.soiling.rates import long_run_rate
from labkit.analysis.soiling.series import stamp, to_days
from labkit.notices import Notice

# A field reflectometer repeats to about 0.002 (the D&S 15R), so two of its readings can differ by
# about 0.005 with no change in the mirror. An upright mirror often "gains" that much.
_INSTRUMENT_DRIFT = 0.005
_UNEVEN_SPREAD = 0.02
_MUCH_STEEPER_DEG = 20
_MAX_MIRRORS_TO_COMPARE = 50
_MIN_READINGS_TO_HALVE = 9
_ONE_HOUR = 1 / 24


def _naming(code: str, text: str, mirrors: Sequence[MirrorResult]) -> list[Notice]:
    """A notice with the mirrors' names in place of {}, or none if there are no mirrors."""
    if not mirrors:
        return []
    return [Notice(code, text.format(listed(mirror.name for mirror in mirrors)))]


def _too_few_readings(campaign: Campaign, mirrors: Sequence[MirrorResult]) -> list[Notice]:
    scanned = {scan.mirror for scan in campaign.scans}
    unrated = [mirror for mirror in mirrors if math.isnan(mirror.slope.value)]
    text = "No rate can be given for {}: fewer than two readings fall in any dry interval."
    # A coupon is followed by its scans, and needs no rate where other mirrors have one.
    not_coupons = [mirror for mirror in unrated if mirror.name not in scanned]
    if len(unrated) == len(mirrors):
        return _naming("too-few-readings", text, not_coupons or unrated)
    from_two = [
        mirror
        for mirror in mirrors
        if math.isfinite(mirror.slope.value) and math.isnan(mirror.slope.stderr)
    ]
    return _naming("mirror-without-rate", text, not_coupons) + _naming(
        "rate-from-two-readings",
        "The rate of {} rests on two readings, so it has no interval.",
        from_two,
    )


def _longest_dry_days(mirror: MirrorResult) -> float:
    return max(float(np.ptp(mirror.series.day[each.rows])) for each in mirror.intervals)


def _dry_gains(mirrors: Sequence[MirrorResult], typical: MirrorResult | None) -> list[Notice]:
    gaining = [mirror for mirror in mirrors if mirror.slope.interval[0] > 0]
    beyond_drift = [
        mirror
        for mirror in gaining
        if mirror.slope.value * _longest_dry_days(mirror) > _INSTRUMENT_DRIFT
    ]
    if any(mirror is typical for mirror in beyond_drift):
        code = "typical-dry-gain"
    elif beyond_drift or any(mirror is typical for mirror in gaining):
        code = "dry-gain"
    else:
        code = "slight-dry-gain"
    text = (
        "{} gained reflectance while dry, beyond the noise; "
        "check for an unlogged cleaning or instrument drift."
    )
    return _naming(code, text, gaining)


def _mirror_notices(campaign: Campaign, mirrors: Sequence[MirrorResult]) -> list[Notice]:
    notices = _naming(
        "uneven-dirt",
        "The repeats of {} spread by over 2 points at times, so the dirt is uneven.",
        [mirror for mirror in mirrors if (mirror.series.spread > _UNEVEN_SPREAD).any()],
    )
    notices += _naming(
        "rate-interval-hidden",
        "Every change of {} is the same, so its interval has no width. "
        "The readings' rounding hides the real one.",
        [mirror for mirror in mirrors if mirror.long_run.stderr < 1e-12],
    )
    moving = set(campaign.tilts["mirror"])
    untilted = [each for each in mirrors if each.tilt_deg is None and each.name not in moving]
    if len(untilted) < len(mirrors):
        notices += _naming("mirror-tilt-unknown", "The tilt of {} is not known.", untilted)
    return notices


def _weather_notices(campaign: Campaign) -> list[Notice]:
    weather = campaign.weather
    notices = []
    if weather["rain_mm"].isna().all():
        text = (
            "There is no record of rainfall, "
            "so light rain that cleaned the mirrors would go unseen."
        )
        notices.append(Notice("no-rain-record", text))
    if len(weather):
        days = np.unique(to_days(campaign.readings["time"]))
        recorded = to_days(weather["time"])
        outside = days[(days < recorded[0] - _ONE_HOUR) | (days > recorded[-1] + _ONE_HOUR)]
        if len(outside):
            times = listed(map(stamp, outside), 3)
            text = f"The weather record does not reach the readings of {times}."
            notices.append(Notice("weather-record-short", text))
    return notices


def _suspect_labels(mirrors: Sequence[MirrorResult]) -> list[Notice]:
    """Of two mirrors that face the same way, the much steeper one should not soil faster."""
    known = [
        (mirror.tilt_deg, mirror)
        for mirror in mirrors
        if mirror.tilt_deg is not None and math.isfinite(mirror.slope.margin)
    ]
    if len(known) > _MAX_MIRRORS_TO_COMPARE:
        return []
    odd = []
    for (steep_deg, steep), (flat_deg, flat) in permutations(known, 2):
        if steep_deg < flat_deg + _MUCH_STEEPER_DEG:
            continue
        face_alike = steep.series.mirror.facing == flat.series.mirror.facing
        if face_alike and steep.slope.interval[1] < min(flat.slope.interval[0], 0):
            odd.append(f"{steep.name} and {flat.name}")
    if not odd:
        return []
    text = (
        "The steeper mirror soils clearly faster than the flatter one, "
        f"so check the labels: {listed(odd, 3)}."
    )
    return [Notice("steeper-soils-faster", text)]


def _unsteady_rate(mirror: MirrorResult) -> list[Notice]:
    """Sets the two halves of the longest dry interval against each other.

    They must differ twofold, and their 95 % intervals must not overlap, which steady soiling
    does in fewer than one campaign in a hundred.
    """
    rows = max((each.rows for each in mirror.intervals), key=lambda rows: rows.stop - rows.start)
    day, values = mirror.series.day[rows], mirror.series.reflectance[rows]
    if len(day) < _MIN_READINGS_TO_HALVE:
        return []
    middle = len(day) // 2
    early, late = (
        long_run_rate(day[half], values[half], np.zeros(len(day[half]) - 1, dtype=bool))
        for half in (slice(middle + 1), slice(middle, None))
    )
    difference = abs(early.value - late.value)
    if difference <= max(early.margin + late.margin, abs(early.value) / 2, abs(late.value) / 2):
        return []
    text = (
        f"The rate of {mirror.name} goes from {100 * early.value:.2f} to {100 * late.value:.2f} "
        "points a day within one dry interval, so no straight line describes it."
    )
    return [Notice("rate-not-steady", text)]


def quality_notices(
    campaign: Campaign, mirrors: Sequence[MirrorResult], plan: Plan
) -> list[Notice]:
    """The doubts about a campaign. Those about the mirrors that its `plan` rests on weigh most."""
    planned = set(plan.mirrors)
    typical = typical_mirror(mirror for mirror in mirrors if mirror.name in planned)
    notices = [
        *_too_few_readings(campaign, mirrors),
        *_dry_gains(mirrors, typical),
        *_mirror_notices(campaign, mirrors),
        *_weather_notices(campaign),
        *_suspect_labels(mirrors),
    ]
    if typical is not None and not plan.saturation_per_day and not plan.months:
        notices += _unsteady_rate(typical)
    return notices
