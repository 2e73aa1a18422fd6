"""What happened to a campaign's mirrors, besides gathering dust."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.soiling.series import to_time

Cuts = NDArray[np.bool_]
"""For each step between two of a mirror's readings, whether it is left out as not dry."""


@dataclass(frozen=True)
class Event:
    """A `wash` (logged), a `rain`, or a `cleaning` (seen in the readings alone).

    `day` counts from 2000-01-01. No `mirrors` means all. `rise_pp` is in percentage points.
    """

    day: float
    kind: str
    mirrors: tuple[str, ...] = ()
    rise_pp: float | None = None
    rain_mm: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """An entry of `events` in the JSON."""
        return {
            "time": to_time(self.day),
            "kind": self.kind,
            "mirrors": self.mirrors,
            "rise_pp": self.rise_pp,
            "rain_mm": self.rain_mm,
        }


@dataclass(frozen=True)
class Dip:
    """Readings of one visit that lay `depth_pp` points too low, and recovered with no cleaning."""

    day: float
    mirrors: tuple[str, ...]
    depth_pp: float

    def to_dict(self) -> dict[str, Any]:
        """An entry of `dips` in the JSON."""
        return {"time": to_time(self.day), "mirrors": self.mirrors, "depth_pp": self.depth_pp}
