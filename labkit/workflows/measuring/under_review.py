"""A measured scan while it is reviewed: its points, and the errors and notices found so far."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from labkit.db.stored_point import StoredPoint
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import SCATTER_QUANTITIES, Sweep
from labkit.notices import Notice
from labkit.shared_error import ErrorKind, SharedError
from labkit.spectrum import FloatArray, format_band
from labkit.workflows.measuring.baselines import Baseline, Certified
from labkit.workflows.measuring.levels import Level, reference_levels


@dataclass(kw_only=True)
class Review:
    """One scan of a sample. Its steps change `points`, and add `errors` and `notices`.

    `baselines` holds each dark and reference that it used, by scan id. `label` names the scan.
    """

    bench: Bench
    sweep: Sweep
    label: str
    points: list[StoredPoint]
    baselines: Mapping[int, Baseline]
    certified: Certified | None
    verification: Mapping[str, Any] | None
    errors: list[SharedError] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def good(self) -> list[StoredPoint]:
        return [point for point in self.points if point.value is not None]

    @property
    def is_scatter(self) -> bool:
        return self.sweep.quantity in SCATTER_QUANTITIES

    def planned_nm(self, points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([self.sweep.positions[each.position].wavelength_nm for each in points])

    @staticmethod
    def values(points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([point.value for point in points], dtype=float)

    @staticmethod
    def sigmas(points: Sequence[StoredPoint]) -> FloatArray:
        return np.array([point.sigma for point in points], dtype=float)

    def band(self, points: Sequence[StoredPoint]) -> str:
        planned_nm = self.planned_nm(points)
        if planned_nm.min() == planned_nm.max():
            return f"{planned_nm[0]:g} nm"
        return format_band((planned_nm.min(), planned_nm.max()))

    def note(self, code: str, text: str) -> None:
        self.notices.append(Notice(code, f"{self.label}: {text}"))

    def flag(self, points: Sequence[StoredPoint], flag: str) -> None:
        for point in points:
            self.points[point.position] = replace(point, value=None, sigma=None, flag=flag)

    def add_error(
        self, name: str, shares: Mapping[int, float], *, kind: ErrorKind, key: str = ""
    ) -> None:
        """`shares` are of the value, by position. Each point's own sigma holds the total."""
        good = self.good
        size = np.array([shares.get(point.position, 0.0) for point in good])
        if not size.any():
            return
        if kind != "unknown":
            for point, share in zip(good, size, strict=True):
                if point.sigma is not None and point.value is not None:
                    sigma = float(np.hypot(point.sigma, share * point.value))
                    self.points[point.position] = replace(point, sigma=sigma)
        if self.is_scatter:
            return
        error = SharedError(
            name=name,
            key=key or f"{name} {good[0].context.get('time_s')}",
            kind=kind,
            wavelength_nm=np.array([point.wavelength_nm for point in good]),
            size=size,
        )
        self.errors.append(error)

    def standard(self, point: StoredPoint) -> float:
        """The certified value of the reference at a point. The bare beam's is 1."""
        return float(self.certified["value"][point.position]) if self.certified else 1.0

    @cached_property
    def levels(self) -> dict[int, Level]:
        """By position. They depend on the baselines alone, so no step changes them."""
        by_baselines: dict[tuple[int, int], dict[float, Level]] = {}
        levels = {}
        for point, nm in zip(self.good, self.planned_nm(self.good), strict=True):
            ids = point.dark_scan_id or 0, point.reference_scan_id or 0
            if ids not in by_baselines:
                dark, reference = (self.baselines[each] for each in ids)
                by_baselines[ids] = reference_levels(self.bench, dark, reference)
            if nm in by_baselines[ids]:
                levels[point.position] = by_baselines[ids][nm]
        return levels
