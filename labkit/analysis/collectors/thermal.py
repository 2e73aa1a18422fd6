"""Evacuated tubes, flat plates, hot water and the limits of concentration.

The equations are from MIT OpenCourseWare 2.997 (2009), lecture 9.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from labkit.analysis.collectors.measured import MeasuredEmissivity, one_for_all_temperatures
from labkit.analysis.emission.directions import Limits
from labkit.errors import InputError, require_kelvin, require_number
from labkit.notices import Notice

_SUNLIGHT_IN_SPACE_W_M2 = 1400
STEFAN_BOLTZMANN = 5.670374419e-8  # W/m²K⁴
ZERO_CELSIUS_K = 273.15
_WATER_J_PER_KG_K = 4180.0
_WATER_CRITICAL_C = 374
_SECONDS_PER_HOUR = 3600
_HOTTEST_K = 6000.0
_BRACKET_GROWTH = 1.3
_STAGNATION_WITHIN_K = 1e-3
_CURVE_POINTS = 6


def stagnation_k(useful: Callable[[float], float], ambient_k: float) -> float | None:
    """The temperature at which the losses take all that comes in, or None if it cannot be told.

    `useful` gives the useful heat, in any unit, at a temperature in kelvin. It is NaN where the
    data do not reach. The search starts at `ambient_k`.
    """
    low_k = ambient_k
    high_k = 1.1 * ambient_k
    at_high = useful(high_k)
    while at_high > 0 and high_k < _HOTTEST_K / _BRACKET_GROWTH:
        low_k = high_k
        high_k *= _BRACKET_GROWTH
        at_high = useful(high_k)
    if at_high > 0 or math.isnan(at_high):
        return None
    while high_k - low_k > _STAGNATION_WITHIN_K:
        middle_k = (low_k + high_k) / 2
        if useful(middle_k) > 0:
            low_k = middle_k
        else:
            high_k = middle_k
    return (low_k + high_k) / 2


def stagnation_limits_k(
    useful: Callable[[float, float], float], emissivity: MeasuredEmissivity, ambient_k: float
) -> Limits | None:
    """Stagnation with the most and with the least that a measured `emissivity` can be.

    `useful` takes a temperature and an emissivity. It is None if either end cannot be told.
    """

    def with_limit(end: int) -> float | None:
        def at(temperature_k: float) -> float:
            return useful(temperature_k, emissivity.range_at(temperature_k)[end])

        try:
            return stagnation_k(at, ambient_k)
        except InputError:  # The search has passed the temperatures that the data serve.
            return None

    coldest_k, hottest_k = with_limit(1), with_limit(0)
    if coldest_k is None or hottest_k is None:
        return None
    return coldest_k, hottest_k


@dataclass(frozen=True, kw_only=True)
class Collector(ABC):
    """An absorber behind glass, in a steady state.

    Parameters
    ----------
    absorptance : float
        The absorber's, for sunlight: α, a fraction.
    transmittance : float
        The glass's, for sunlight: τ, a fraction.
    emissivity : float or callable
        The absorber's: ε, as a fraction or as a function of its temperature in kelvin.
    irradiance_w_m2 : float
        The sunlight on the collector, I.
    ambient_k : float
        The temperature of the surroundings, T₀.
    """

    absorptance: float = 0.95
    transmittance: float = 0.92
    emissivity: float | Callable[[float], float] = 0.05
    irradiance_w_m2: float = 1000.0
    ambient_k: float = 300.0

    def __post_init__(self) -> None:
        for name in ("absorptance", "transmittance", "emissivity"):
            value = getattr(self, name)
            if not callable(value):
                require_number(name, value, at_least=0, at_most=1)
        require_number("irradiance_w_m2", self.irradiance_w_m2, above=0)
        require_kelvin("ambient_k", self.ambient_k)

    def emissivity_at(self, temperature_k: float) -> float:
        """The absorber's emissivity when it is at `temperature_k`."""
        if callable(self.emissivity):
            return self.emissivity(temperature_k)
        return self.emissivity

    def _radiated_w_m2(self, temperature_k: float) -> float:
        require_kelvin("temperature_k", temperature_k)
        emissivity = self.emissivity_at(temperature_k)
        return emissivity * STEFAN_BOLTZMANN * (temperature_k**4 - self.ambient_k**4)

    @abstractmethod
    def efficiency(self, temperature_k: float) -> float:
        """Useful heat over sunlight, with the absorber at `temperature_k`.

        It is negative past stagnation.
        """

    @property
    def stagnation_k(self) -> float | None:
        """The absorber's temperature when no heat is drawn, or None if it cannot be told."""
        return stagnation_k(self.efficiency, self.ambient_k)

    def curve(self, temperatures_k: Sequence[float]) -> list[dict[str, float]]:
        """The `efficiency` and the `emissivity` at each of the absorber's `temperatures_k`."""
        return [
            {
                "temperature_k": temperature_k,
                "efficiency": self.efficiency(temperature_k),
                "emissivity": self.emissivity_at(temperature_k),
            }
            for temperature_k in temperatures_k
        ]


@dataclass(frozen=True, kw_only=True)
class Tube(Collector):
    """An evacuated tube: η = (D_i/D_o)(ατ − π ε σ (T⁴ − T₀⁴)/I).

    The absorber gathers light over its width, but radiates all round; hence the π.

    Parameters
    ----------
    inner_diameter_mm, outer_diameter_mm : float
        The absorber's diameter D_i, and the glass's D_o.
    absorptance, transmittance, emissivity, irradiance_w_m2, ambient_k
        α, τ, ε, I and T₀, as in `Collector`.
    """

    inner_diameter_mm: float = 47.0
    outer_diameter_mm: float = 58.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("inner_diameter_mm", self.inner_diameter_mm, above=0)
        require_number("outer_diameter_mm", self.outer_diameter_mm, at_least=self.inner_diameter_mm)

    def efficiency(self, temperature_k: float) -> float:
        """Useful heat over the sunlight on the glass, with the absorber at `temperature_k`."""
        absorbed = self.absorptance * self.transmittance
        radiated = math.pi * self._radiated_w_m2(temperature_k) / self.irradiance_w_m2
        return self.inner_diameter_mm / self.outer_diameter_mm * (absorbed - radiated)


@dataclass(frozen=True, kw_only=True)
class FlatPlate(Collector):
    """A flat plate: η = ατ − [U(T − T₀) + ε σ (T⁴ − T₀⁴)]/I.

    The defaults are the lecture's. The air in the gap does not convect.

    Parameters
    ----------
    gap_mm, gap_w_mk : float
        The thickness and the thermal conductivity of the air between absorber and glass.
    glass_mm, glass_w_mk : float
        The same for the glass.
    outside_w_m2k : float
        The coefficient of heat transfer from the glass to the surroundings.
    insulation_mm, insulation_w_mk : float
        The thickness and the thermal conductivity of the insulation behind the absorber.
    absorptance, transmittance, emissivity, irradiance_w_m2, ambient_k
        α, τ, ε, I and T₀, as in `Collector`.
    """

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
        """U: the heat that is conducted away through the front and the back together."""
        gap_m2k_w = self.gap_mm / 1000 / self.gap_w_mk
        glass_m2k_w = self.glass_mm / 1000 / self.glass_w_mk
        front_w_m2k = 1 / (gap_m2k_w + glass_m2k_w + 1 / self.outside_w_m2k)
        back_w_m2k = self.insulation_w_mk / (self.insulation_mm / 1000)
        return front_w_m2k + back_w_m2k

    def efficiency(self, temperature_k: float) -> float:
        """Useful heat over the sunlight on the plate, with the absorber at `temperature_k`."""
        conducted_w_m2 = self.loss_coefficient_w_m2k * (temperature_k - self.ambient_k)
        lost_w_m2 = conducted_w_m2 + self._radiated_w_m2(temperature_k)
        return self.absorptance * self.transmittance - lost_w_m2 / self.irradiance_w_m2


def _efficiency_with(collector: Collector, temperature_k: float, emissivity: float) -> float:
    return replace(collector, emissivity=emissivity).efficiency(temperature_k)


def stagnation_range_k(collector: Collector) -> Limits | None:
    """What a measured emissivity's range makes of the stagnation. A given number has no range."""
    if not isinstance(collector.emissivity, MeasuredEmissivity):
        return None
    useful = functools.partial(_efficiency_with, collector)
    return stagnation_limits_k(useful, collector.emissivity, collector.ambient_k)


def ranges_at(collector: Collector, temperature_k: float) -> dict[str, Limits | None]:
    """As `stagnation_range_k`, for the emissivity and the efficiency at one temperature."""
    if not isinstance(collector.emissivity, MeasuredEmissivity):
        return {"emissivity_range": None, "efficiency_range": None}
    limits = collector.emissivity.range_at(temperature_k)
    ends = [_efficiency_with(collector, temperature_k, each) for each in limits]
    return {"emissivity_range": limits, "efficiency_range": (min(ends), max(ends))}


def emissivity_notices(collector: Collector, temperatures_k: Sequence[float]) -> list[Notice]:
    """A measured emissivity's, with its coverage judged at each of these temperatures."""
    measured = collector.emissivity
    if not isinstance(measured, MeasuredEmissivity):
        return []
    by_temperature = [measured.notices_at(each) for each in sorted(temperatures_k)]
    return one_for_all_temperatures(by_temperature)


def usual_temperatures_k(collector: Collector) -> list[float]:
    """Six temperatures for a curve, in whole kelvin, from ambient to one step below stagnation.

    If the collector's stagnation cannot be told, twice the ambient temperature stands in for it.
    """
    ambient_k = collector.ambient_k
    span_k = (collector.stagnation_k or 2 * ambient_k) - ambient_k
    return [round(ambient_k + span_k * step / _CURVE_POINTS) for step in range(_CURVE_POINTS)]


def heating_efficiency(collector: Collector, *, cold_c: float, hot_c: float) -> float:
    """The collector's efficiency in heating water from `cold_c` to `hot_c`, both in °C.

    It is taken at the water's mean temperature. A collector that cannot reach `hot_c` is refused.
    """
    if not collector.efficiency(ZERO_CELSIUS_K + hot_c) > 0:
        raise InputError(
            f"This collector stagnates below {hot_c:g} °C. Lower --hot-c, or improve the collector."
        )
    return collector.efficiency(ZERO_CELSIUS_K + (cold_c + hot_c) / 2)


def hot_water_area_m2(
    *,
    mass_kg: float,
    cold_c: float,
    hot_c: float,
    sun_hours: float,
    irradiance_w_m2: float,
    efficiency: float,
) -> float:
    """The collector area that heats a day's water: m c ΔT / (I t η).

    Parameters
    ----------
    mass_kg : float
        The water that is heated in a day.
    cold_c, hot_c : float
        Its temperature before and after, in °C.
    sun_hours : float
        The hours of full sun in a day.
    irradiance_w_m2 : float
        The sunlight during those hours.
    efficiency : float
        The collector's, as a fraction.
    """
    require_number("mass_kg", mass_kg, above=0)
    require_number("cold_c", cold_c, at_least=0, at_most=100)
    require_number("hot_c", hot_c, above=cold_c, at_most=_WATER_CRITICAL_C)
    require_number("sun_hours", sun_hours, above=0, at_most=24)
    require_number("irradiance_w_m2", irradiance_w_m2, above=0)
    require_number("efficiency", efficiency, above=0, at_most=1)
    heat_j = mass_kg * _WATER_J_PER_KG_K * (hot_c - cold_c)
    collected_j_m2 = irradiance_w_m2 * sun_hours * _SECONDS_PER_HOUR * efficiency
    return heat_j / collected_j_m2


def concentration_limits(
    *, half_angle_arcmin: float = 16.0, index: float = 1.0
) -> dict[str, float]:
    """The highest concentration of ideal and of imaging optics, at a point (3D) and a line (2D).

    Parameters
    ----------
    half_angle_arcmin : float
        The source's half-angle. The default is the sun's.
    index : float
        The refractive index around the receiver. Only the ideal limits depend on it.
    """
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


def irradiance_notices(irradiance_w_m2: float) -> list[Notice]:
    """Every collector here takes the sunlight before any concentration."""
    if irradiance_w_m2 <= _SUNLIGHT_IN_SPACE_W_M2:
        return []
    text = f"{irradiance_w_m2:g} W/m² is more than the sun gives, even in space."
    return [Notice("more-than-sunlight", text)]
