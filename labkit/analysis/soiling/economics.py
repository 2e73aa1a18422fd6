"""When to wash."""

from __future__ import annotations

import math
from dataclasses import dataclass

from labkit.analysis.soiling.rates import Rate
from labkit.errors import InputError, require_number


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What the washing advice rests on.

    Parameters
    ----------
    wash_cost : float, optional
        The cost of one wash, in any currency.
    energy_value_per_day : float, optional
        The worth of a day's energy from the same mirrors when clean, in that currency.
    threshold : float
        The lowest acceptable cleanliness, as a fraction.
    """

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
    """When to wash one mirror. None means never, or not known.

    `days_to_threshold` counts from a wash, and `days_left` from the last reading. `cost_per_day`
    is that of washes and lost energy at the best interval. Ranges follow the rate's 95 % interval.
    """

    days_to_threshold: float | None = None
    days_to_threshold_range: tuple[float | None, float | None] = (None, None)
    days_left: float | None = None
    best_interval_days: float | None = None
    best_interval_range: tuple[float | None, float | None] = (None, None)
    cost_per_day: float | None = None


def _loss_per_day(rate: float) -> float | None:
    """None for a rate that is a gain, nothing but rounding, or unknown."""
    return -rate if rate < -1e-12 else None


def _days_to_threshold(loss_per_day: float | None, costs: Costs) -> float | None:
    if loss_per_day is None:
        return None
    return (1 - costs.threshold) / loss_per_day


def _best_interval_days(loss_per_day: float | None, costs: Costs) -> float | None:
    if loss_per_day is None or costs.wash_cost is None or costs.energy_value_per_day is None:
        return None
    return math.sqrt(2 * costs.wash_cost / (costs.energy_value_per_day * loss_per_day))


def advise(cleanliness_per_day: Rate, latest_cleanliness: float, costs: Costs) -> Advice:
    """When to wash a mirror that soils at this rate, and was last this clean (a fraction).

    Washing every T days costs C/T + V·r·T/2 a day, which is least at T = √(2C/(V·r)). C is the
    cost of a wash, V a clean day's energy, and r the loss of cleanliness per day.
    """
    loss = _loss_per_day(cleanliness_per_day.value)
    if loss is None:
        return Advice()
    fast, slow = map(_loss_per_day, cleanliness_per_day.interval)
    cost_per_day = None
    if costs.wash_cost is not None and costs.energy_value_per_day is not None:
        cost_per_day = math.sqrt(2 * costs.wash_cost * costs.energy_value_per_day * loss)
    return Advice(
        days_to_threshold=_days_to_threshold(loss, costs),
        days_to_threshold_range=(_days_to_threshold(fast, costs), _days_to_threshold(slow, costs)),
        days_left=max(latest_cleanliness - costs.threshold, 0) / loss,
        best_interval_days=_best_interval_days(loss, costs),
        best_interval_range=(_best_interval_days(fast, costs), _best_interval_days(slow, costs)),
        cost_per_day=cost_per_day,
    )
