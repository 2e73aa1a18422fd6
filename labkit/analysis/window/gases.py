"""Air, argon and their mixtures, as ISO 15099 gives them. The gases are ideal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import constants

from labkit.spectrum import FloatArray

# Each array has air, then argon.
_KG_PER_MOL = np.array([28.97e-3, 39.948e-3])


class Gas(NamedTuple):
    """In SI units, at one atmosphere."""

    temperature_k: float
    conductivity: float
    viscosity: float
    heat_capacity: float
    density: float

    def rayleigh(self, length_m: float, difference_k: float) -> float:
        buoyancy = constants.g * self.density**2 * abs(difference_k) / self.temperature_k
        damping = self.viscosity * self.conductivity / self.heat_capacity
        return float(buoyancy * length_m**3 / damping)


def _mixed(values: FloatArray, shares: FloatArray, coupling: FloatArray) -> float:
    return float(np.sum(shares * values / (coupling @ shares)))


def gas_at(temperature_k: float, argon: float = 0.0) -> Gas:
    """`argon` is its share by volume. The rest is air."""
    shares = np.array([1 - argon, argon])
    conductivity = np.array([2.873e-3, 2.285e-3]) + np.array([7.76e-5, 5.149e-5]) * temperature_k
    viscosity = np.array([3.723e-6, 3.379e-6]) + np.array([4.94e-8, 6.451e-8]) * temperature_k
    heat_capacity = np.array([1002.737 + 0.012324 * temperature_k, 521.9285])

    # Wilke's rule, by kinetic theory: how much the gas of each column hinders that of each row.
    masses = np.divide.outer(_KG_PER_MOL, _KG_PER_MOL)
    viscosities = np.divide.outer(viscosity, viscosity)
    coupling = (1 + np.sqrt(viscosities) / masses**0.25) ** 2 / np.sqrt(8 * (1 + masses))
    # Heat is carried by the molecules' motion and by their inner energy, which mix differently.
    by_motion = 15 / 4 * constants.R / _KG_PER_MOL * viscosity
    motion_coupling = coupling * (1 + 2.41 * (masses - 1) * (masses - 0.142) / (masses + 1) ** 2)
    kg_per_mol = float(shares @ _KG_PER_MOL)
    return Gas(
        temperature_k=temperature_k,
        conductivity=_mixed(by_motion, shares, motion_coupling)
        + _mixed(conductivity - by_motion, shares, coupling),
        viscosity=_mixed(viscosity, shares, coupling),
        heat_capacity=float(shares @ (heat_capacity * _KG_PER_MOL)) / kg_per_mol,
        density=constants.atm * kg_per_mol / (constants.R * temperature_k),
    )
