"""What is in doubt about a scan before it has begun."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from labkit.analysis.fresnel import pane
from labkit.db.store import Store
from labkit.drivers.benches.base import Bench
from labkit.drivers.plan import Sweep
from labkit.notices import Notice

# Up to this angle, the polarisation of the light moves R and T of glass by under 0.0015.
_NEAR_NORMAL_DEG = 10.0
GRATING_S_SHARE = 0.7
_VERIFICATION_LASTS_DAYS = 365
_KEPT_OF_A_VERIFICATION = (
    "id",
    "created_at",
    "passed",
    "failed",
    "scale",
    "stray_light",
    "open_filters",
)


def bench_key(bench: Bench) -> str:
    """Stands for a connected bench. With another instrument in it, it is another bench."""
    identities = {section: each.get("identity") for section, each in bench.instruments.items()}
    facts = json.dumps([bench.config.name, identities], sort_keys=True)
    return hashlib.sha256(facts.encode()).hexdigest()


def last_verification(bench: Bench, store: Store) -> dict[str, Any] | None:
    """What a scan records of the bench's last acceptance test."""
    found = store.captures.records.last_verification(bench_key(bench))
    return found and {key: found[key] for key in _KEPT_OF_A_VERIFICATION}


def verification_notices(bench: Bench, verification: Mapping[str, Any] | None) -> list[Notice]:
    name = bench.config.name
    if verification is None:
        text = f"This store holds no verification of {name}. `labkit bench verify` makes one."
        return [] if bench.simulated else [Notice("bench-not-verified", text)]
    made = datetime.fromisoformat(verification["created_at"])
    day = f"{made.astimezone():%Y-%m-%d}"
    if not verification["passed"]:
        failed = ", ".join(verification["failed"])
        return [
            Notice("bench-failed-before", f"{name} failed its verification of {day}: {failed}.")
        ]
    if verification["open_filters"]:
        text = f"On {day}, the order-sorting filters of {name} did not block the beam."
        return [Notice("filters-do-not-block", text)]
    if (datetime.now(UTC) - made).days > _VERIFICATION_LASTS_DAYS:
        return [Notice("bench-verified-long-ago", f"{name} was last verified on {day}.")]
    return [Notice("bench-verified", f"{name} passed its verification of {day}.")]


def polarisation_error(bench: Bench, sweep: Sweep) -> float:
    """How far a grating's light would move the R or T of plain glass. 0 where it cannot matter."""
    angle_deg = sweep.geometry.angle_deg or 0.0
    is_called_unpolarised = sweep.geometry.polarisation == "unpolarised"
    if angle_deg <= _NEAR_NORMAL_DEG or not is_called_unpolarised or bench.fixes_polarisation():
        return 0.0
    reflectance, _ = pane(1.52, thickness_mm=1.0, wavelength_nm=550.0, angle_deg=angle_deg)
    return (GRATING_S_SHARE - 0.5) * float((reflectance[0] - reflectance[1]).item())


def polarisation_notices(bench: Bench, sweep: Sweep) -> list[Notice]:
    error, angle_deg = polarisation_error(bench, sweep), sweep.geometry.angle_deg
    if not error:
        return []
    text = (
        f"{sweep.name} is labelled unpolarised, but a grating polarises its light, and this bench "
        f"has no polariser. At {angle_deg:g}°, light that is 70 % s-polarised moves R and T of "
        f"plain glass by {error:.3f}."
    )
    return [Notice("polarisation-unknown", text)]
