"""Comparing the rows of a log with those that are stored."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

Record = dict[str, Any]
"""A row by its columns, with its time as it is stored and None for a blank."""

# More than this share of disputed readings is no longer a matter of typing errors.
_MOST_DISPUTED = 0.25


def is_same(stored: Any, given: Any) -> bool:
    """Numbers may differ by rounding: 95.1 % is not exactly 0.951."""
    if isinstance(stored, float) and isinstance(given, float):
        return math.isclose(stored, given, rel_tol=1e-9, abs_tol=1e-12)
    return bool(stored == given)


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+|\+", name.casefold()))


def stored_spellings(given: Iterable[str], stored: Iterable[str]) -> dict[str, str]:
    """The stored name for each given one that differs from it only in case or punctuation."""
    new, absent = set(given) - set(stored), set(stored) - set(given)
    alike: dict[tuple[str, ...], list[str]] = {}
    for name in [*sorted(new), *absent]:
        alike.setdefault(_words(name), []).append(name)
    pairs = [names for names in alike.values() if len(names) == 2]
    return {first: second for first, second in pairs if first in new and second in absent}


def spans(records: Iterable[Record]) -> dict[str, tuple[str, str]]:
    """Each mirror's first and last time."""
    times: dict[str, list[str]] = {}
    for record in records:
        times.setdefault(record["mirror"], []).append(record["time"])
    return {mirror: (min(each), max(each)) for mirror, each in times.items()}


def _count_within(records: list[Record], others: list[Record]) -> int:
    span_of = spans(others)
    count = 0
    for record in records:
        first, last = span_of.get(record["mirror"], ("", ""))
        count += first <= record["time"] <= last
    return count


@dataclass
class Match:
    """Pairs of a stored and a given reading, and the readings that only one side has."""

    agreeing: list[tuple[Record, Record]] = field(default_factory=list)
    differing: list[tuple[Record, Record]] = field(default_factory=list)
    new: list[Record] = field(default_factory=list)
    absent: list[Record] = field(default_factory=list)

    def dispute(self, stored: list[Record], given: list[Record]) -> str | None:
        """Why the given readings cannot be of the stored log, if they cannot."""
        shared = _count_within(stored, given)
        # Another log of the same weeks may differ in its times, and so contradict no value.
        moved = min(_count_within(self.absent, given), _count_within(self.new, stored))
        disputed = len(self.differing) + moved
        if disputed > _MOST_DISPUTED * shared:
            return f"it differs in {disputed} of the {shared} stored reading(s) of the same period"
        return None


def _take_partner(candidates: list[Record], given: Record, *, equal: bool) -> Record | None:
    for place, stored in enumerate(candidates):
        instruments = {stored["instrument"], given["instrument"]} - {None}
        fits = len(instruments) < 2
        if equal:
            fits = is_same(stored["reflectance"], given["reflectance"])
        if fits:
            return candidates.pop(place)
    return None


def match_readings(stored: list[Record], given: list[Record]) -> Match:
    """Each stored reading answers for one given reading, so that equal repeats stay repeats."""
    unpaired: dict[tuple[str, str], list[Record]] = {}
    for record in stored:
        unpaired.setdefault((record["time"], record["mirror"]), []).append(record)
    match = Match()
    for equal, pairs in ((True, match.agreeing), (False, match.differing)):
        left = []
        for record in given:
            candidates = unpaired.get((record["time"], record["mirror"]), [])
            partner = _take_partner(candidates, record, equal=equal)
            if partner is None:
                left.append(record)
            else:
                pairs.append((partner, record))
        given = left
    match.new = given
    match.absent = [record for records in unpaired.values() for record in records]
    return match
