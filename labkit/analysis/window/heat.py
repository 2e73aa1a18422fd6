"""The heat balance of a vertical unit's four surfaces, by ISO 15099. Surface 1 is outside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import constants

from labkit.analysis.window.gases import gas_at
from labkit.spectrum import FloatArray

HEIGHT_M = 1.0
_MOST_STEPS = 100
_SETTLED_K = 1e-10


class Weather(NamedTuple):
    """The surroundings on each side are black, and at the air's temperature."""

    outside_c: float
    inside_c: float
    wind_m_s: float
    sun_w_m2: float


WINTER = Weather(outside_c=-18.0, inside_c=21.0, wind_m_s=5.5, sun_w_m2=0.0)
SUMMER = Weather(outside_c=32.0, inside_c=24.0, wind_m_s=2.75, sun_w_m2=783.0)


@dataclass(frozen=True, kw_only=True)
class Build:
    """All that the heat flow depends on. There are four emissivities, and the rest are by pane."""

    gap_mm: float
    argon: float
    emissivities: Sequence[float]
    conductances_w_m2k: Sequence[float]
    infrared_t: Sequence[float] = (0.0, 0.0)


class Balance(NamedTuple):
    """`inward_w_m2` is the heat that enters the room, apart from the sunlight itself."""

    surfaces_c: FloatArray
    inward_w_m2: float
    gap_rayleigh: float


def _gap_nusselt(rayleigh: float, gap_m: float) -> float:
    if rayleigh <= 1e4:
        tall = 1 + 1.7596678e-10 * rayleigh**2.2984755
    elif rayleigh <= 5e4:
        tall = 0.028154 * rayleigh**0.4134
    else:
        tall = 0.0673838 * rayleigh ** (1 / 3)
    return float(max(tall, 0.242 * (rayleigh * gap_m / HEIGHT_M) ** 0.272))


def _across_the_gap(build: Build, surfaces_k: FloatArray) -> tuple[float, float]:
    """The gas's conductance in W/m²K, and its Rayleigh number."""
    gap_m = build.gap_mm / 1000
    gas = gas_at((surfaces_k[1] + surfaces_k[2]) / 2, build.argon)
    rayleigh = gas.rayleigh(gap_m, surfaces_k[2] - surfaces_k[1])
    return _gap_nusselt(rayleigh, gap_m) * gas.conductivity / gap_m, rayleigh


def _to_the_room(surface_k: float, room_k: float) -> float:
    """Free convection, in W/m²K."""
    air = gas_at(room_k + (surface_k - room_k) / 4)
    nusselt = 0.56 * air.rayleigh(HEIGHT_M, surface_k - room_k) ** 0.25
    return float(nusselt * air.conductivity / HEIGHT_M)


def _radiation(build: Build) -> FloatArray:
    """The net radiation that each of six bodies gains, for a unit of σT⁴ at each of the six.

    They are the outside, the four surfaces and the room. A pane may let some radiation through.
    """
    emitted = np.array([1.0, *build.emissivities, 1.0])
    outer_t, inner_t = build.infrared_t
    passing = np.zeros((6, 6))
    passing[1, 2] = passing[2, 1] = outer_t
    passing[3, 4] = passing[4, 3] = inner_t
    reflected = np.diag(1 - emitted - passing.sum(axis=1))
    facing = np.eye(6)[[1, 0, 3, 2, 5, 4]]
    leaving = np.linalg.solve(np.eye(6) - (reflected + passing) @ facing, np.diag(emitted))
    return np.asarray(np.diag(emitted) @ (facing @ leaving - np.eye(6)))


def _conduction(links_w_m2k: Sequence[float]) -> FloatArray:
    """The heat that each of the six gains from its neighbours, for a kelvin at each."""
    steps = np.diff(np.eye(6), axis=0)
    return np.asarray(-steps.T @ np.diag(links_w_m2k) @ steps)


def balance(build: Build, weather: Weather, absorptances: Sequence[float] = (0.0, 0.0)) -> Balance:
    """Half of the sunlight that a pane absorbs goes to each of its faces."""
    sunlight = np.repeat(absorptances, 2) * weather.sun_w_m2 / 2
    radiation = constants.sigma * _radiation(build)
    outer, inner = build.conductances_w_m2k
    bodies_k = np.linspace(weather.outside_c, weather.inside_c, 6) + constants.zero_Celsius
    surfaces = slice(1, 5)
    # Newton's method, with the convection taken from the step before.
    for _ in range(_MOST_STEPS):
        gap, rayleigh = _across_the_gap(build, bodies_k[surfaces])
        room = _to_the_room(bodies_k[4], bodies_k[5])
        conduction = _conduction([4 + 4 * weather.wind_m_s, outer, gap, inner, room])
        gained = conduction @ bodies_k + radiation @ bodies_k**4
        slopes = conduction + radiation * 4 * bodies_k**3
        step_k = np.linalg.solve(slopes[surfaces, surfaces], gained[surfaces] + sunlight)
        bodies_k[surfaces] -= step_k
        if np.abs(step_k).max() < _SETTLED_K:
            break
    return Balance(bodies_k[surfaces] - constants.zero_Celsius, float(gained[5]), float(rayleigh))


def u_value(build: Build) -> float:
    """NFRC 100, in W/m²K."""
    return -balance(build, WINTER).inward_w_m2 / (WINTER.inside_c - WINTER.outside_c)


def inward_share(build: Build, absorptances: Sequence[float]) -> float:
    """NFRC 200: the share of the sunlight that is absorbed and then reaches the room as heat."""
    extra = balance(build, SUMMER, absorptances).inward_w_m2 - balance(build, SUMMER).inward_w_m2
    return extra / SUMMER.sun_w_m2
