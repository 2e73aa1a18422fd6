"""Evacuated tubes, flat plates, hot water and the limits of concentration (MIT OpenCourseWare 2.997, lecture 9)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from labkit.errors import InputError, require_kelvin, require_number

STEFAN_BOLTZMANN = 5.670374419e-8
_WATER_J_PER_KG_K = 4180.0
_HOTTEST_K = 6000.0


def stagnation_k(useful: Callable[[float], float], ambient_k: float) -> float | None:
    """The temperature at which the losses take all that comes in. None where that cannot be told."""
    low_k, high_k = ambient_k, 1.1 * ambient_k
    while (left := useful(high_k)) > 0 and high_k < _HOTTEST_K / 1.3:
        low_k, high_k = high_k, 1.3 * high_k
    if not left <= 0:
        return None
    while high_k - low_k > 1e-3:
        middle_k = (low_k + high_k) / 2
        low_k, high_k = (middle_k, high_k) if useful(middle_k) > 0 else (low_k, middle_k)
    return (low_k + high_k) / 2


@dataclass(frozen=True, kw_only=True)
class Collector(ABC):
    """`emissivity` is the absorber's: a number, or a function of its temperature."""

    absorptance: float = 0.95
    transmittance: float = 0.92
    emissivity: float | Callable[[float], float] = 0.05
    irradiance_w_m2: float = 1000.0
    ambient_k: float = 300.0

    def __post_init__(self) -> None:
        for name in ("absorptance", "transmittance", "emissivity"):
            if not callable(value := getattr(self, name)):
                require_number(name, value, at_least=0, at_most=1)
        require_number("irradiance_w_m2", self.irradiance_w_m2, above=0)
        require_kelvin("ambient_k", self.ambient_k)

    def emissivity_at(self, temperature_k: float) -> float:
        return self.emissivity(temperature_k) if callable(self.emissivity) else self.emissivity

    def _radiated_w_m2(self, temperature_k: float) -> float:
        require_kelvin("temperature_k", temperature_k)
        return (
            self.emissivity_at(temperature_k)
            * STEFAN_BOLTZMANN
            * (temperature_k**4 - self.ambient_k**4)
        )

    @abstractmethod
    def efficiency(self, temperature_k: float) -> float:
        """Useful heat over the sunlight on the collector. It is negative past stagnation."""

    @property
    def stagnation_k(self) -> float | None:
        return stagnation_k(self.efficiency, self.ambient_k)

    def curve(self, temperatures_k: Sequence[float]) -> list[dict[str, float]]:
        return [
            {
                "temperature_k": each,
                "efficiency": self.efficiency(each),
                "emissivity": self.emissivity_at(each),
            }
            for each in temperatures_k
        ]


@dataclass(frozen=True, kw_only=True)
class Tube(Collector):
    """η = (D_i/D_o)(ατ − π ε σ (T⁴ − T₀⁴)/I): the absorber gathers over its width but radiates all round."""

    inner_diameter_mm: float = 47.0
    outer_diameter_mm: float = 58.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("inner_diameter_mm", self.inner_diameter_mm, above=0)
        require_number("outer_diameter_mm", self.outer_diameter_mm, at_least=self.inner_diameter_mm)

    def efficiency(self, temperature_k: float) -> float:
        net = (
            self.absorptance * self.transmittance
            - math.pi * self._radiated_w_m2(temperature_k) / self.irradiance_w_m2
        )
        return self.inner_diameter_mm / self.outer_diameter_mm * net


@dataclass(frozen=True, kw_only=True)
class FlatPlate(Collector):
    """η = ατ − [U(T − T₀) + ε σ (T⁴ − T₀⁴)]/I. The defaults are the lecture's; its air gap does not convect."""

    gap_mm: float = 10.0
    gap_w_mk: float = 0.026
    glass_mm: float = 0.3
    glass_w_mk: float = 1.2
    outside_w_m2k: float = 5.0
    insulation_mm: float = 30.0
    insulation_w_mk: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in (
            "gap_mm",
            "gap_w_mk",
            "glass_mm",
            "glass_w_mk",
            "outside_w_m2k",
            "insulation_mm",
            "insulation_w_mk",
        ):
            require_number(name, getattr(self, name), above=0)

    @property
    def loss_coefficient_w_m2k(self) -> float:
        front = (
            self.gap_mm / 1000 / self.gap_w_mk
            + self.glass_mm / 1000 / self.glass_w_mk
            + 1 / self.outside_w_m2k
        )
        return 1 / front + self.insulation_w_mk / (self.insulation_mm / 1000)

    def efficiency(self, temperature_k: float) -> float:
        lost_w_m2 = self.loss_coefficient_w_m2k * (
            temperature_k - self.ambient_k
        ) + self._radiated_w_m2(temperature_k)
        return self.absorptance * self.transmittance - lost_w_m2 / self.irradiance_w_m2


def hot_water_area_m2(
    *,
    mass_kg: float,
    cold_c: float,
    hot_c: float,
    sun_hours: float,
    irradiance_w_m2: float,
    efficiency: float,
) -> float:
    """The collector area that heats a day's water: m c ΔT / (I t η)."""
    require_number("mass_kg", mass_kg, above=0)
    require_number("cold_c", cold_c, at_least=0, at_most=100)
    require_number("hot_c", hot_c, above=cold_c, at_most=374)
    require_number("sun_hours", sun_hours, above=0, at_most=24)
    require_number("irradiance_w_m2", irradiance_w_m2, above=0)
    require_number("efficiency", efficiency, above=0, at_most=1)
    return (
        mass_kg
        * _WATER_J_PER_KG_K
        * (hot_c - cold_c)
        / (irradiance_w_m2 * sun_hours * 3600 * efficiency)
    )


def concentration_limits(
    *, half_angle_arcmin: float = 16.0, index: float = 1.0
) -> dict[str, float]:
    """For a source of this half-angle. Only the ideal limits use `index`, that of the receiver's medium."""
    require_number("half_angle_arcmin", half_angle_arcmin, above=0, at_most=5400)
    if not 1 <= index < 10:
        raise InputError(
            f"index is {index:g}; give the refractive index around the receiver, from 1 up."
        )
    sine = math.sin(math.radians(half_angle_arcmin / 60))
    return {
        "ideal_3d": (index / sine) ** 2,
        "ideal_2d": index / sine,
        "imaging_3d": 1 / (4 * sine**2),
        "imaging_2d": 1 / (2 * sine),
    }
