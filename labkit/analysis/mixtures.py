"""Effective media: mixtures that are much finer than the wavelength."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from labkit.analysis.dispersion import index_from_permittivity
from labkit.analysis.materials import Material
from labkit.errors import require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Bruggeman", "MaxwellGarnett", "Porous"]


def bruggeman_index(host: ComplexArray, inclusion: ComplexArray, fraction: float) -> ComplexArray:
    """Solves (1 − f)(ε_h − ε)/(ε_h + 2ε) + f(ε_i − ε)/(ε_i + 2ε) = 0 for its passive root."""
    eps_host, eps_inclusion = host**2, inclusion**2
    b = (3 * fraction - 1) * eps_inclusion + (2 - 3 * fraction) * eps_host
    root = np.sqrt(b * b + 8 * eps_host * eps_inclusion)
    # The physical root lies in the wedge between the two permittivities, on the side of their geometric mean.
    root = np.where((root * np.conj(host * inclusion)).real >= 0, root, -root)
    return index_from_permittivity((b + root) / 4)


@dataclass(frozen=True, kw_only=True)
class Bruggeman(Material):
    """Two materials on an equal footing. `fraction` is the inclusion's share of the volume."""

    host: Material
    inclusion: Material
    fraction: float

    def __post_init__(self) -> None:
        require_number("fraction", self.fraction, at_least=0, at_most=1)

    @property
    def label(self) -> str:
        return f"{self.fraction:.0%} {self.inclusion.label} in {self.host.label}"

    def constituents(self) -> Iterator[Material]:
        yield from (*self.host.constituents(), *self.inclusion.constituents())

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        return bruggeman_index(
            self.host.compact_index(wavelength_nm),
            self.inclusion.compact_index(wavelength_nm),
            self.fraction,
        )


@dataclass(frozen=True, kw_only=True)
class MaxwellGarnett(Bruggeman):
    """Separate spheres of the inclusion in the host."""

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        host, inclusion = (
            each.compact_index(wavelength_nm) ** 2 for each in (self.host, self.inclusion)
        )
        contrast = self.fraction * (inclusion - host)
        return index_from_permittivity(
            host * (inclusion + 2 * host + 2 * contrast) / (inclusion + 2 * host - contrast)
        )


@dataclass(frozen=True, kw_only=True)
class Porous(Material):
    """Air-filled pores: (N_p² − 1)/(N² − 1) = 1 − porosity."""

    material: Material
    porosity: float

    def __post_init__(self) -> None:
        require_number("porosity", self.porosity, at_least=0, at_most=1)

    @property
    def label(self) -> str:
        return f"{self.porosity:.1%} porous {self.material.label}"

    def constituents(self) -> Iterator[Material]:
        return self.material.constituents()

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        return index_from_permittivity(
            1 + (1 - self.porosity) * (self.material.compact_index(wavelength_nm) ** 2 - 1)
        )
