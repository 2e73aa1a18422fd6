"""Ending the scans of a capture: checking the reference, reviewing each scan, and sealing it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from labkit.db import rows
from labkit.db.point_writer import patiently
from labkit.db.store import Store
from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.notices import Notice
from labkit.shared_error import errors_to_json
from labkit.workflows.measuring import lamp
from labkit.workflows.measuring.baselines import Baseline, Certified
from labkit.workflows.measuring.correction import raw_ratio
from labkit.workflows.measuring.guide import Guide, NoAnswer
from labkit.workflows.measuring.lamp_review import has_lost_its_light
from labkit.workflows.measuring.review import finish
from labkit.workflows.measuring.under_review import Review

Read = Callable[[Sweep, str], list[StoredPoint]]
"""Measures a sweep that is set up already, under a task's name, and stores nothing."""


@dataclass
class SampleSweep:
    """A sweep of the sample, its scan in the store, and how many of its points are done."""

    sweep: Sweep
    certified: Certified | None
    scan_id: int = 0
    done: int = 0

    @property
    def is_measured(self) -> bool:
        return self.done == len(self.sweep.positions)


@dataclass(frozen=True, kw_only=True)
class ReferenceCheck:
    """Of one `reference`, which was taken by `sweep`, for the scans in `users`."""

    bench: Bench
    store: Store
    sweep: Sweep
    dark: Baseline
    reference: Baseline
    users: Sequence[SampleSweep]

    def _unmonitored(self) -> dict[float, StoredPoint]:
        """By planned wavelength, the sample's last good point that no monitor has corrected."""
        found = {}
        for user in self.users:
            for point in patiently(partial(self.store.captures.points, user.scan_id)):
                is_ours = point.reference_scan_id == self.reference.scan_id
                if is_ours and point.value is not None and "lamp" not in point.context:
                    found[user.sweep.positions[point.position].wavelength_nm] = point
        return found

    def make(self, guide: Guide, read: Read) -> list[Notice]:
        """Stores the check, unless it cannot be believed. A large change is asked about twice."""
        of_sample = self._unmonitored()
        if not of_sample:
            return []
        sweep = lamp.check_sweep(self.bench, self.sweep, list(of_sample))

        def take(because: str = "") -> lamp.Check:
            guide.set_up(sweep, because=because)
            raw = read(sweep, "Checking the reference")
            return lamp.Check(self.bench, lamp.check_points(sweep, raw, self.dark, self.reference))

        def sample_ratio(nm: float) -> float | None:
            if (of_sample[nm].value or 0) > 1:
                return None  # No sample reads that, so the lamp has changed.
            return raw_ratio(of_sample[nm], self.dark.points[nm], self.reference.points[nm]).value

        check = take()
        if abs(check.largest_change) > lamp.SUSPECT or check.reads_like(sample_ratio):
            with suppress(NoAnswer):  # The first check then stands.
                check = take(f"The reference has changed by {100 * check.largest_change:+.0f} %.")
        if check.reads_like(sample_ratio):
            text = "The check of the reference read like the sample, which may have been left in."
            return [Notice("reference-not-checked", text)]
        points = list(check.points)
        patiently(lambda: self.store.captures.records.add_check(self.reference.scan_id, points))
        return []


def conclude(bench: Bench, store: Store, measured: SampleSweep) -> bool:
    """Seals a scan whose points are all stored. If its light went out, it stays open: False."""
    scan_id = measured.scan_id
    stored = store.captures.points(scan_id)
    used = {each.dark_scan_id for each in stored} | {each.reference_scan_id for each in stored}
    review = Review(
        bench=bench,
        sweep=measured.sweep,
        label=f"scan:{scan_id}",
        points=list(stored),
        baselines={each: Baseline.load(store, each) for each in used if each is not None},
        certified=measured.certified,
        verification=store.captures.details(scan_id).get("verification"),
    )
    is_lit = not has_lost_its_light(review)
    details: dict[str, Any] = {}
    if is_lit:
        finish(review)
    if review.errors:
        details[rows.ERRORS_KEY] = errors_to_json(tuple(review.errors), None)
    store.captures.conclude(
        scan_id,
        status="complete" if is_lit else "running",
        revised=[now for now, was in zip(review.points, stored, strict=True) if now is not was],
        details=details,
        warnings=review.notices,
    )
    return is_lit
