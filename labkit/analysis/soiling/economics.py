"""When to wash."""

from __future__ import annotations

import math
from dataclasses import dataclass

from labkit.analysis.soiling.rates import Rate
from labkit.errors import InputError, require_number


@dataclass(frozen=True, kw_only=True)
class Costs:
    """One wash, and a day's energy from the same mirrors when clean, in one currency. `threshold` is a cleanliness."""

    wash_cost: float | None = None
    energy_value_per_day: float | None = None
    threshold: float = 0.95

    def __post_init__(self) -> None:
        require_number("threshold, a cleanliness,", self.threshold, above=0, below=1)
        if (self.wash_cost is None) != (self.energy_value_per_day is None):
            raise InputError(
                "The best cleaning interval needs both --wash-cost and --energy-value-per-day."
            )
        if self.wash_cost is not None and self.energy_value_per_day is not None:
            require_number("wash_cost", self.wash_cost, above=0)
            require_number("energy_value_per_day", self.energy_value_per_day, above=0)


@dataclass(frozen=True)
class Advice:
    """Each range follows from the rate's 95 % interval. None means never, or not known."""

    days_to_threshold: float | None = None
    days_to_threshold_range: tuple[float | None, float | None] = (None, None)
    days_left: float | None = None
    best_interval_days: float | None = None
    best_interval_range: tuple[float | None, float | None] = (None, None)
    cost_per_day: float | None = None


def advise(cleanliness_per_day: Rate, latest_cleanliness: float, costs: Costs) -> Advice:
    """Washing every T days costs C/T + V·r·T/2 a day, which is least at T = √(2C/(V·r))."""
    losses = [
        -each if each < -1e-12 else None
        for each in (cleanliness_per_day.value, *cleanliness_per_day.interval)
    ]
    if losses[0] is None:
        return Advice()
    days = [loss and (1 - costs.threshold) / loss for loss in losses]
    days_left = max(latest_cleanliness - costs.threshold, 0) / losses[0]
    if costs.wash_cost is None or costs.energy_value_per_day is None:
        return Advice(days[0], (days[1], days[2]), days_left)
    best = [
        loss and math.sqrt(2 * costs.wash_cost / (costs.energy_value_per_day * loss))
        for loss in losses
    ]
    cost_per_day = math.sqrt(2 * costs.wash_cost * costs.energy_value_per_day * losses[0])
    return Advice(days[0], (days[1], days[2]), days_left, best[0], (best[1], best[2]), cost_per_day)
