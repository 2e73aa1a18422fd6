"""A dish with a black receiver behind a cover (Rostami 2019, chapter 5). Its power is heat, before any engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from labkit.analysis.collectors.covers import NO_COVER, Cover
from labkit.analysis.collectors.thermal import STEFAN_BOLTZMANN, concentration_limits, stagnation_k
from labkit.errors import require_kelvin, require_number
from labkit.spectrum import data_frame

if TYPE_CHECKING:
    import pandas as pd

_REAL_SUNSHINE_W_M2 = 1400


@dataclass(frozen=True, kw_only=True)
class Dish:
    """`area_m2` is the receiver's. The irradiance is that of ASTM G173 direct; the rest are the thesis's values."""

    irradiance_w_m2: float = 900.0
    optical_efficiency: float = 0.9
    area_m2: float = 0.0785
    convection_w_m2k: float = 17.4
    ambient_k: float = 300.0

    def __post_init__(self) -> None:
        require_number("optical_efficiency", self.optical_efficiency, above=0, at_most=1)
        require_number("convection_w_m2k", self.convection_w_m2k, at_least=0)
        require_kelvin("ambient_k", self.ambient_k)
        for name in ("irradiance_w_m2", "area_m2"):
            require_number(name, getattr(self, name), above=0)

    def power_w(
        self,
        solar_transmittance: float,
        thermal_reflectance: float,
        *,
        concentration: float,
        receiver_k: float,
    ) -> float:
        """P = I η₀ τ C A − A [h (T − T₀) + (1 − R) σ (T⁴ − T₀⁴)]."""
        require_number(
            "concentration", concentration, above=0, at_most=concentration_limits()["ideal_3d"]
        )
        require_number("receiver_k", receiver_k, at_least=self.ambient_k)
        gained = (
            self.irradiance_w_m2 * self.optical_efficiency * solar_transmittance * concentration
        )
        radiated = (
            (1 - thermal_reflectance) * STEFAN_BOLTZMANN * (receiver_k**4 - self.ambient_k**4)
        )
        return self.area_m2 * (
            gained - self.convection_w_m2k * (receiver_k - self.ambient_k) - radiated
        )

    def break_even_concentration(self, cover: Cover, receiver_k: float) -> float | None:
        """Above this, the sunlight that the cover blocks outweighs the radiation that it saves."""
        blocked = self.irradiance_w_m2 * self.optical_efficiency * (1 - cover.solar_transmittance)
        saved = (
            cover.thermal_reflectance(receiver_k)
            * STEFAN_BOLTZMANN
            * (receiver_k**4 - self.ambient_k**4)
        )
        return max(saved / blocked, 0.0) if blocked > 1e-9 else None

    def stagnation_k(self, cover: Cover, concentration: float) -> float | None:
        def useful(kelvin: float) -> float:
            return self.power_w(
                cover.solar_transmittance,
                cover.quick_reflectance(kelvin),
                concentration=concentration,
                receiver_k=kelvin,
            )

        return stagnation_k(useful, self.ambient_k)


@dataclass(frozen=True)
class DishStudy:
    dish: Dish
    covers: tuple[Cover, ...]
    reference: Cover
    results: tuple[dict[str, Any], ...]
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in (*self.covers, self.reference))

    def to_dict(self) -> dict[str, Any]:
        return {
            "results": self.results,
            "reference_cover": self.reference.name,
            "simulated": self.simulated,
            **vars(self.dish),
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(list(self.results))


def compare_covers(
    covers: Sequence[Cover],
    *,
    concentrations: Sequence[float],
    receivers_k: Sequence[float],
    dish: Dish | None = None,
    reference: Cover = NO_COVER,
) -> DishStudy:
    """One result for each cover, temperature and concentration. The power is negative past stagnation."""
    dish, results = dish or Dish(), list[dict[str, Any]]()
    for each in receivers_k:
        require_number("receiver_k", each, at_least=dish.ambient_k)
    for cover in covers:
        stagnation = {each: dish.stagnation_k(cover, each) for each in concentrations}
        for receiver_k in receivers_k:
            for concentration in concentrations:
                power_w, reference_w = (
                    dish.power_w(
                        each.solar_transmittance,
                        each.thermal_reflectance(receiver_k),
                        concentration=concentration,
                        receiver_k=receiver_k,
                    )
                    for each in (cover, reference)
                )
                results.append(
                    {
                        "cover": cover.name,
                        "receiver_k": receiver_k,
                        "concentration": concentration,
                        "power_w": power_w,
                        "efficiency": power_w
                        / (dish.irradiance_w_m2 * concentration * dish.area_m2),
                        "gain_w": power_w - reference_w,
                        "gain": power_w / reference_w - 1 if reference_w > 0 else None,
                        "stagnation_k": stagnation[concentration],
                        "break_even_concentration": dish.break_even_concentration(
                            cover, receiver_k
                        ),
                        "solar_transmittance": cover.solar_transmittance,
                        "thermal_reflectance": cover.thermal_reflectance(receiver_k),
                    }
                )
    warnings = [text for each in (*covers, reference) for text in each.warnings]
    if any(each["power_w"] < 0 for each in results):
        warnings.append(
            "A negative power means that the receiver cannot reach that temperature at that concentration."
        )
    if dish.irradiance_w_m2 > _REAL_SUNSHINE_W_M2:
        warnings.append(f"{dish.irradiance_w_m2:g} W/m² is more than the sun gives, even in space.")
    return DishStudy(dish, tuple(covers), reference, tuple(results), tuple(dict.fromkeys(warnings)))
