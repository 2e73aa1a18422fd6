"""The plan: one rate with its range, the washing interval, and what it costs and saves."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from labkit.analysis.soiling.conversion import Conversion
from labkit.analysis.soiling.economics import DAYS_A_YEAR, Behaviour, Costs, Soiling
from labkit.analysis.soiling.field_rate import FieldRate
from labkit.analysis.soiling.habits import Ageing, RainEffect
from labkit.notices import Verdict


@dataclass(frozen=True)
class Month:
    """The rate of the plan's mirrors in the calendar month that begins at `start`."""

    start: datetime
    rate: FieldRate

    def to_dict(self) -> dict[str, Any]:
        return {
            "month": f"{self.start:%Y-%m}",
            "rate_pp_per_day": self.rate.rate_pp_per_day,
            "rate_ci": self.rate.rate_ci,
            "dry_days": self.rate.dry_days,
        }


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to do about a campaign's soiling. An unreliable plan gives no advice: each is None.

    Attributes
    ----------
    verdict : {"sound", "caution", "unreliable"}
        That of the campaign.
    rate_pp_per_day, rate_ci : float, and pair of float
        What a clean mirror's reflectance does in a dry day, storms included, in points, with its
        95 % interval. It is negative for a loss. None if no step of the log is dry.
    rate : FieldRate or None
        The same, with the steps and the dry days that it rests on.
    tilt_deg : float or None
        The tilt that the plan is for. None if no mirror's tilt is known.
    tilt_is_stated : bool
        False where the flattest tilt was taken.
    tilt_basis : {"measured", "interpolated", "extrapolated", "unknown"}
    mirrors : tuple of str
        Those that the rate rests on.
    clean_reflectance : float
        Their mean reflectance when clean, as a fraction.
    saturation_pp : float or None
        The loss that an unwashed mirror tends to, in points, if the log shows one.
    rain, ageing, conversion : optional
        What rain does, how the clean level falls, and the step from readings to sunlight.
    costs : Costs
    wash_interval_days, wash_interval_range : float, and pair of float
        The cheapest days between washes, and those at the two ends of `rate_ci`. None without
        prices, and where no wash pays.
    washing_pays : bool or None
        False where rain or saturation keep the loss below the worth of any wash.
    days_to_threshold : float or None
        From a wash, in dry weather. It is 0 if a wash no longer reaches the threshold.
    current_interval_days : float or None
        Today's days between washes: as stated in `costs`, or else as the log shows.
    yearly_cost, current_yearly_cost, yearly_saving : float or None
        Washes and lost energy at the best interval and at today's, and their difference.
    months : tuple of Month
        Each month's own rate, for a log of three months or more.
    """

    verdict: Verdict = "unreliable"
    rate: FieldRate | None = None
    tilt_deg: float | None = None
    tilt_is_stated: bool = False
    tilt_basis: str = "unknown"
    mirrors: tuple[str, ...] = ()
    clean_reflectance: float = 1.0
    saturation_per_day: float = 0.0
    rain: RainEffect | None = None
    ageing: Ageing | None = None
    conversion: Conversion | None = None
    costs: Costs = field(default_factory=Costs)
    logged_interval_days: float | None = None
    months: tuple[Month, ...] = ()

    def __repr__(self) -> str:
        if self.rate is None or self.verdict == "unreliable":
            return "<Plan, unreliable: no advice>"
        fastest, slowest = self.rate.rate_ci
        facts = f"{self.rate.rate_pp_per_day:.3f} points/day ({fastest:.3f} to {slowest:.3f})"
        if self.wash_interval_days is not None:
            facts += f", wash every {self.wash_interval_days:.1f} days"
        return f"<Plan, {self.verdict}: {facts}>"

    @property
    def rate_pp_per_day(self) -> float | None:
        return None if self.rate is None else self.rate.rate_pp_per_day

    @property
    def rate_ci(self) -> tuple[float, float] | None:
        return None if self.rate is None else self.rate.rate_ci

    @property
    def saturation_pp(self) -> float | None:
        if self.rate is None or not self.saturation_per_day:
            return None
        return self.rate.loss / self.saturation_per_day

    @property
    def behaviour(self) -> Behaviour:
        """What the advice allows for, beside the rate."""
        lasting_pp = self.ageing.pp_so_far if self.ageing else 0.0
        return Behaviour(
            saturation=self.saturation_per_day,
            rain_decay=self.rain.decay_per_day if self.rain else 0.0,
            washed_cleanliness=1 - lasting_pp / 100 / self.clean_reflectance,
            loss_factor=self.conversion.factor if self.conversion else 1.0,
        )

    def _cleanliness_per_day(self) -> tuple[float, float, float] | None:
        """The loss that the advice rests on, and its fastest and slowest."""
        if self.rate is None or self.verdict == "unreliable":
            return None
        rate, per_point = self.rate, 0.01 / self.clean_reflectance
        return rate.loss * per_point, rate.fastest * per_point, rate.slowest * per_point

    @property
    def soiling(self) -> Soiling | None:
        """How the plant loses energy after a wash."""
        losses = self._cleanliness_per_day()
        return None if losses is None else self.behaviour.of_energy(losses[0])

    @property
    def wash_interval_days(self) -> float | None:
        return None if self.soiling is None else self.soiling.best_interval_days(self.costs)

    @property
    def wash_interval_range(self) -> tuple[float | None, float | None]:
        losses = self._cleanliness_per_day()
        if losses is None:
            return None, None
        shortest, longest = (self.behaviour.of_energy(loss) for loss in losses[1:])
        return shortest.best_interval_days(self.costs), longest.best_interval_days(self.costs)

    @property
    def washing_pays(self) -> bool | None:
        if self.soiling is None or self.costs.wash_cost is None:
            return None
        return self.wash_interval_days is not None

    @property
    def days_to_threshold(self) -> float | None:
        losses = self._cleanliness_per_day()
        if losses is None:
            return None
        allowed = self.behaviour.washed_cleanliness - self.costs.threshold
        return self.behaviour.of_readings(losses[0]).days_to(allowed)

    @property
    def current_interval_days(self) -> float | None:
        return self.costs.current_interval_days or self.logged_interval_days

    def yearly_cost_at(self, interval_days: float | None) -> float | None:
        """Washes and lost energy in a year, with so many days between washes."""
        if self.soiling is None or interval_days is None:
            return None
        per_day = self.soiling.cost_per_day(interval_days, self.costs)
        return None if per_day is None else DAYS_A_YEAR * per_day

    @property
    def yearly_cost(self) -> float | None:
        return self.yearly_cost_at(
            math.inf if self.washing_pays is False else self.wash_interval_days
        )

    @property
    def current_yearly_cost(self) -> float | None:
        return self.yearly_cost_at(self.current_interval_days)

    @property
    def yearly_saving(self) -> float | None:
        if self.yearly_cost is None or self.current_yearly_cost is None:
            return None
        return float(np.maximum(self.current_yearly_cost - self.yearly_cost, 0))

    def to_dict(self) -> dict[str, Any]:
        """The `plan` of the JSON."""
        names = (
            "verdict rate_pp_per_day rate_ci tilt_deg tilt_is_stated tilt_basis mirrors "
            "clean_reflectance saturation_pp wash_interval_days wash_interval_range washing_pays "
            "days_to_threshold current_interval_days yearly_cost current_yearly_cost yearly_saving"
        )
        return {name: getattr(self, name) for name in names.split()} | {
            "currency": self.costs.currency,
            "dry_days": self.rate and self.rate.dry_days,
            "lasting_loss_pp_per_wash": self.ageing and self.ageing.pp_per_wash,
            "rain": self.rain and dict(vars(self.rain)),
            "conversion": self.conversion and self.conversion.to_dict(),
            "months": [month.to_dict() for month in self.months],
        }
