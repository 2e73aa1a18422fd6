"""When to wash."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from labkit.analysis.soiling.rates import Rate
from labkit.errors import InputError, require_number

DAYS_A_YEAR = 365.25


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
    currency : str, optional
        That currency's name or sign, such as ``"EUR"``.
    current_interval_days : float, optional
        The days between washes today. By default it is what the log shows.
    """

    wash_cost: float | None = None
    energy_value_per_day: float | None = None
    threshold: float = 0.95
    currency: str | None = None
    current_interval_days: float | None = None

    def __post_init__(self) -> None:
        require_number("threshold, a cleanliness,", self.threshold, above=0, below=1)
        if (self.wash_cost is None) != (self.energy_value_per_day is None):
            raise InputError(
                "The best cleaning interval needs both --wash-cost and --energy-value-per-day."
            )
        for name in ("wash_cost", "energy_value_per_day", "current_interval_days"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), above=0)


@dataclass(frozen=True)
class Soiling:
    """How a washed mirror loses cleanliness: dL/dt = `rate` − `decay` × L, with both per day.

    `decay` is for saturation, and for rain that removes a share of the dust. Without it the loss
    is a straight line, and with it the loss tends to rate/decay.
    """

    rate: float
    decay: float = 0.0

    def loss(self, days: float) -> float:
        """The cleanliness that is lost so many days after a wash."""
        if self.decay * days < 1e-6:
            return self.rate * days
        return -self.rate * math.expm1(-self.decay * days) / self.decay

    def mean_loss(self, interval_days: float) -> float:
        """The mean loss, if the mirror is washed at this interval."""
        if self.decay * interval_days < 1e-4:
            return self.rate * interval_days / 2
        return (self.rate - self.loss(interval_days) / interval_days) / self.decay

    def days_to(self, loss: float) -> float | None:
        """How long that loss takes. None if it is never reached."""
        if loss <= 0:
            return 0.0
        if self.rate <= 1e-12 or self.decay * loss >= self.rate:
            return None
        if not self.decay:
            return loss / self.rate
        return -math.log1p(-self.decay * loss / self.rate) / self.decay

    def cost_per_day(self, interval_days: float, costs: Costs) -> float | None:
        """Of washes and lost energy. An infinite interval is no washing, which needs a `decay`."""
        if costs.wash_cost is None or costs.energy_value_per_day is None:
            return None
        lost = costs.energy_value_per_day * min(self.mean_loss(interval_days), 1)
        return costs.wash_cost / interval_days + lost

    def best_interval_days(self, costs: Costs) -> float | None:
        """The cheapest interval. None without prices, or if no wash ever pays.

        It is where the loss just before a wash, less the mean loss, is worth the wash's cost per
        day. For a straight line that gives √(2C/(V·r)), with C a wash's cost and V a day's energy.
        """
        if costs.wash_cost is None or costs.energy_value_per_day is None or self.rate <= 1e-12:
            return None
        days_of_energy = costs.wash_cost / costs.energy_value_per_day
        straight = math.sqrt(2 * days_of_energy / self.rate)
        if self.decay * straight < 1e-3:
            return straight

        def gain(days: float) -> float:
            return days * (self.loss(days) - self.mean_loss(days)) - days_of_energy

        longest = 50 / self.decay
        return float(brentq(gain, straight / 2, longest)) if gain(longest) > 0 else None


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


@dataclass(frozen=True)
class Behaviour:
    """What a campaign's mirrors have in common, beyond each one's rate.

    `saturation` and `rain_decay` add up to a Soiling's `decay`. `washed_cleanliness` is what the
    last wash reached, and `loss_factor` turns a reflectometer's loss into one of sunlight.
    """

    saturation: float = 0.0
    rain_decay: float = 0.0
    washed_cleanliness: float = 1.0
    loss_factor: float = 1.0

    def of_readings(self, loss_per_day: float) -> Soiling:
        """As the reflectometer would show it in dry weather, which a threshold must allow for."""
        return Soiling(loss_per_day, self.saturation)

    def of_energy(self, loss_per_day: float) -> Soiling:
        """As the plant feels it, on average."""
        return Soiling(loss_per_day * self.loss_factor, self.saturation + self.rain_decay)


def advise(
    cleanliness_per_day: Rate, latest_cleanliness: float, costs: Costs, behaviour: Behaviour
) -> Advice:
    """When to wash a mirror that soils at this rate when clean, and was last this clean."""
    loss = -cleanliness_per_day.value
    if not loss > 1e-12:
        return Advice()
    fast, slow = (-each if each < 0 else 0.0 for each in cleanliness_per_day.interval)
    allowed = behaviour.washed_cleanliness - costs.threshold
    soiling = behaviour.of_readings(loss)
    days_to_threshold = soiling.days_to(allowed)
    days_so_far = soiling.days_to(behaviour.washed_cleanliness - latest_cleanliness)
    days_left = None
    if latest_cleanliness <= costs.threshold:
        days_left = 0.0
    elif not behaviour.saturation:
        days_left = (latest_cleanliness - costs.threshold) / loss
    elif days_to_threshold is not None and days_so_far is not None:
        days_left = days_to_threshold - days_so_far

    energy = behaviour.of_energy(loss)
    best_days = energy.best_interval_days(costs)
    return Advice(
        days_to_threshold=days_to_threshold,
        days_to_threshold_range=(
            behaviour.of_readings(fast).days_to(allowed),
            behaviour.of_readings(slow).days_to(allowed),
        ),
        days_left=days_left,
        best_interval_days=best_days,
        best_interval_range=(
            behaviour.of_energy(fast).best_interval_days(costs),
            behaviour.of_energy(slow).best_interval_days(costs),
        ),
        cost_per_day=None if best_days is None else energy.cost_per_day(best_days, costs),
    )
