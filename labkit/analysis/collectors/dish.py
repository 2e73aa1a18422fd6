"""A dish with a black receiver behind a cover (Rostami 2019, chapter 5).

Its power is heat, before any engine.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from labkit.analysis.collectors.covers import (
    NO_COVER,
    Cover,
    measured_loss,
    notices_at,
    reflectance_range,
)
from labkit.analysis.collectors.thermal import (
    STEFAN_BOLTZMANN,
    concentration_limits,
    irradiance_notices,
    stagnation_k,
    stagnation_limits_k,
)
from labkit.analysis.emission.directions import Limits, format_limits
from labkit.errors import require_kelvin, require_number
from labkit.notices import Judged, Notice, as_notices, judgement, with_code
from labkit.spectrum import data_frame

if TYPE_CHECKING:
    import pandas as pd

_MOST_CONCENTRATION = concentration_limits()["ideal_3d"]
_PAST_STAGNATION = Notice(
    "past-stagnation",
    "A negative power means that the receiver cannot reach that temperature at that concentration.",
)


@dataclass(frozen=True, kw_only=True)
class Dish:
    """A dish and its receiver: P = I η₀ τ C A − A [h (T − T₀) + (1 − R) σ (T⁴ − T₀⁴)].

    The default irradiance is that of ASTM G173 direct. The other defaults are Rostami's (2019).

    Parameters
    ----------
    irradiance_w_m2 : float
        The direct sunlight on the dish, I.
    optical_efficiency : float
        The fraction of it that the dish brings to the cover, η₀.
    area_m2 : float
        The receiver's area, A.
    convection_w_m2k : float
        The receiver's coefficient of loss by convection, h.
    ambient_k : float
        The temperature of the surroundings, T₀.
    """

    irradiance_w_m2: float = 900.0
    optical_efficiency: float = 0.9
    area_m2: float = 0.0785
    convection_w_m2k: float = 17.4
    ambient_k: float = 300.0

    def __post_init__(self) -> None:
        require_number("optical_efficiency", self.optical_efficiency, above=0, at_most=1)
        require_number("convection_w_m2k", self.convection_w_m2k, at_least=0)
        require_kelvin("ambient_k", self.ambient_k)
        require_number("irradiance_w_m2", self.irradiance_w_m2, above=0)
        require_number("area_m2", self.area_m2, above=0)

    def _radiation_w_m2(self, share: float, receiver_k: float) -> float:
        """A share of the black receiver's net radiation."""
        return share * STEFAN_BOLTZMANN * (receiver_k**4 - self.ambient_k**4)

    def power_w(
        self,
        solar_transmittance: float,
        thermal_reflectance: float,
        *,
        concentration: float,
        receiver_k: float,
    ) -> float:
        """The useful heat P, which is negative past stagnation.

        Parameters
        ----------
        solar_transmittance, thermal_reflectance : float
            The cover's τ and R, as fractions.
        concentration : float
            The dish's area over the receiver's, C.
        receiver_k : float
            The receiver's temperature, T.
        """
        require_number("concentration", concentration, above=0, at_most=_MOST_CONCENTRATION)
        require_number("receiver_k", receiver_k, at_least=self.ambient_k)
        one_sun_w_m2 = self.irradiance_w_m2 * self.optical_efficiency
        gained_w_m2 = one_sun_w_m2 * solar_transmittance * concentration
        convected_w_m2 = self.convection_w_m2k * (receiver_k - self.ambient_k)
        radiated_w_m2 = self._radiation_w_m2(1 - thermal_reflectance, receiver_k)
        return self.area_m2 * (gained_w_m2 - convected_w_m2 - radiated_w_m2)

    def break_even_concentration(self, cover: Cover, receiver_k: float) -> float | None:
        """The concentration above which a receiver at `receiver_k` is better off without `cover`.

        There the sunlight that the cover blocks equals the radiation that it saves. It is None
        for a cover that blocks nothing.
        """
        one_sun_w_m2 = self.irradiance_w_m2 * self.optical_efficiency
        blocked_w_m2 = one_sun_w_m2 * (1 - cover.solar_transmittance)
        saved_w_m2 = self._radiation_w_m2(cover.thermal_reflectance(receiver_k), receiver_k)
        if blocked_w_m2 <= 1e-9:
            return None
        return max(saved_w_m2 / blocked_w_m2, 0.0)

    def stagnation_k(self, cover: Cover, concentration: float) -> float | None:
        """The receiver's temperature behind `cover` at `concentration`, when no heat is drawn.

        It is None if the cover's data do not reach so hot.
        """

        def useful_w(receiver_k: float) -> float:
            return self.power_w(
                cover.solar_transmittance,
                cover.quick_reflectance(receiver_k),
                concentration=concentration,
                receiver_k=receiver_k,
            )

        return stagnation_k(useful_w, self.ambient_k)


@dataclass(frozen=True)
class DishStudy(Judged):
    """Covers compared on one dish.

    `results` has a row for each cover, temperature and concentration. Each row has its own
    `verdict` and `notices`, and its `gain_w` and `gain` are counted against `reference`. For a
    measured cover, its three ranges allow for what was not measured.
    """

    dish: Dish
    covers: tuple[Cover, ...]
    reference: Cover
    results: tuple[dict[str, Any], ...]
    warnings: tuple[Notice, ...]

    @property
    def simulated(self) -> bool:
        """Whether any cover comes from simulated scans."""
        return any(cover.simulated for cover in (*self.covers, self.reference))

    def to_dict(self) -> dict[str, Any]:
        """The results and the dish's settings, as `--json` gives them."""
        return {
            "results": self.results,
            "reference_cover": self.reference.name,
            "simulated": self.simulated,
            **vars(self.dish),
        }

    def to_frame(self) -> pd.DataFrame:
        """One row for each result, with its verdict."""
        return data_frame(list(self.results)).drop(columns="notices", errors="ignore")


def _dish_notices(dish: Dish, *, past_stagnation: bool) -> list[Notice]:
    notices = []
    if past_stagnation:
        notices.append(_PAST_STAGNATION)
    return notices + irradiance_notices(dish.irradiance_w_m2)


class _Stagnation(NamedTuple):
    temperature_k: float | None
    range_k: Limits | None
    notices: list[Notice]


def _stagnation(dish: Dish, cover: Cover, concentration: float) -> _Stagnation:
    """A measured cover is judged there too. That doubt leaves a row's other figures standing."""
    temperature_k = dish.stagnation_k(cover, concentration)
    loss = measured_loss(cover)
    if loss is None or temperature_k is None:
        return _Stagnation(temperature_k, None, [])

    def useful_w(receiver_k: float, lost: float) -> float:
        passed = cover.solar_transmittance
        return dish.power_w(passed, 1 - lost, concentration=concentration, receiver_k=receiver_k)

    range_k = stagnation_limits_k(useful_w, loss, dish.ambient_k)
    there = loss.notices_at(temperature_k)
    if not with_code(there, "emitter-partly-covered", "emitter-barely-covered"):
        return _Stagnation(temperature_k, range_k, [])
    text = (
        f"{cover.name} stagnates at {temperature_k:.0f} K at a concentration of {concentration:g}, "
        f"where its R covers {loss.found_at(temperature_k).coverage:.0%} of the emitter's power"
    )
    if range_k is not None:
        text += f", so that may be {format_limits(range_k, 0)} K"
    return _Stagnation(temperature_k, range_k, [Notice("stagnation-partly-covered", f"{text}.")])


def _result(
    dish: Dish,
    cover: Cover,
    reference: Cover,
    *,
    receiver_k: float,
    concentration: float,
    stagnation: _Stagnation,
) -> dict[str, Any]:
    def power_behind_w(window: Cover) -> float:
        return dish.power_w(
            window.solar_transmittance,
            window.thermal_reflectance(receiver_k),
            concentration=concentration,
            receiver_k=receiver_k,
        )

    power_w = power_behind_w(cover)
    reference_w = power_behind_w(reference)
    sunlight_w = dish.irradiance_w_m2 * concentration * dish.area_m2
    notices = [
        *notices_at(cover, receiver_k),
        *notices_at(reference, receiver_k),
        *_dish_notices(dish, past_stagnation=power_w < 0),
        *stagnation.notices,
    ]
    reflected = reflectance_range(cover, receiver_k)
    power_range_w = None
    if reflected is not None:
        case = {"concentration": concentration, "receiver_k": receiver_k}
        power_range_w = [dish.power_w(cover.solar_transmittance, r, **case) for r in reflected]
    return {
        "cover": cover.name,
        "receiver_k": receiver_k,
        "concentration": concentration,
        "power_w": power_w,
        "efficiency": power_w / sunlight_w,
        "gain_w": power_w - reference_w,
        "gain": power_w / reference_w - 1 if reference_w > 0 else None,
        "stagnation_k": stagnation.temperature_k,
        "break_even_concentration": dish.break_even_concentration(cover, receiver_k),
        "solar_transmittance": cover.solar_transmittance,
        "thermal_reflectance": cover.thermal_reflectance(receiver_k),
        "thermal_reflectance_range": reflected,
        "power_range_w": power_range_w,
        "stagnation_range_k": stagnation.range_k,
        **judgement(notices),
    }


def compare_covers(
    covers: Sequence[Cover],
    *,
    concentrations: Sequence[float],
    receivers_k: Sequence[float],
    dish: Dish | None = None,
    reference: Cover = NO_COVER,
) -> DishStudy:
    """A dish's useful heat for each cover, temperature and concentration.

    Parameters
    ----------
    covers : sequence of Cover
        From `model_cover`, `measured_cover` or `low_e_cover`, or `NO_COVER`.
    concentrations : sequence of float
        Ratios of the dish's area to the receiver's.
    receivers_k : sequence of float
        The receiver's temperatures. The power is negative at those that it cannot reach.
    dish : Dish, optional
        By default ``Dish()``.
    reference : Cover
        What each gain is counted against. By default, the bare receiver.
    """
    dish = dish or Dish()
    for receiver_k in receivers_k:
        require_number("receiver_k", receiver_k, at_least=dish.ambient_k)
    results = []
    at_stagnation: list[Notice] = []
    for cover in covers:
        stagnations = {each: _stagnation(dish, cover, each) for each in concentrations}
        at_stagnation += [notice for each in stagnations.values() for notice in each.notices]
        for receiver_k, concentration in itertools.product(receivers_k, concentrations):
            result = _result(
                dish,
                cover,
                reference,
                receiver_k=receiver_k,
                concentration=concentration,
                stagnation=stagnations[concentration],
            )
            results.append(result)
    warnings = [notice for cover in (*covers, reference) for notice in cover.warnings]
    warnings += at_stagnation
    warnings += _dish_notices(dish, past_stagnation=any(row["power_w"] < 0 for row in results))
    return DishStudy(dish, tuple(covers), reference, tuple(results), as_notices(warnings))
