"""A captured point, as the store keeps it."""

from dataclasses import dataclass, field
from typing import Any

from labkit.db.tables import now

# The flag of a point that was measured while the lamp may have been out. A resume takes it again.
NO_LIGHT = "no light"


@dataclass(frozen=True, kw_only=True)
class StoredPoint:
    """One measured point. `position` is its place in the sweep, from 0.

    A point with a `flag` has no value. `readings` are the raw [in-phase, quadrature] pairs, in the
    detector's unit. The two ids are those of the baselines that corrected it. `context` holds
    what else was read there, such as a monitor, and the factors that the value has been given.
    """

    position: int
    wavelength_nm: float
    scatter_angle_deg: float | None = None
    value: float | None
    sigma: float | None
    flag: str = ""
    readings: list[Any]
    dark_scan_id: int | None = None
    reference_scan_id: int | None = None
    measured_at: str = field(default_factory=now)
    context: dict[str, Any] = field(default_factory=dict)
