"""Effective media: mixtures that are much finer than the wavelength."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.dispersion import index_from_permittivity
from labkit.analysis.library import hold_as_materials
from labkit.analysis.materials import Material, MaterialLike
from labkit.errors import require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Bruggeman", "MaxwellGarnett", "Porous"]


def bruggeman_index(host: ComplexArray, inclusion: ComplexArray, fraction: float) -> ComplexArray:
    """Solves (1 − f)(ε_h − ε)/(ε_h + 2ε) + f(ε_i − ε)/(ε_i + 2ε) = 0 for its passive root."""
    eps_host, eps_inclusion = host**2, inclusion**2
    linear = (3 * fraction - 1) * eps_inclusion + (2 - 3 * fraction) * eps_host
    root = np.sqrt(linear * linear + 8 * eps_host * eps_inclusion)
    # The physical root lies in the wedge between the two permittivities,
    # on the side of their geometric mean.
    root = np.where((root * np.conj(host * inclusion)).real >= 0, root, -root)
    return index_from_permittivity((linear + root) / 4)


@dataclass(frozen=True, kw_only=True)
class Bruggeman(Material):
    """Two materials mixed on an equal footing.

    `host` and `inclusion` are each a material, an index, or a name in the library.
    `fraction` is the inclusion's share of the volume, from 0 to 1.
    """

    host: Material
    inclusion: Material
    fraction: float

    if TYPE_CHECKING:

        def __init__(
            self, *, host: MaterialLike, inclusion: MaterialLike, fraction: float
        ) -> None: ...

    def __post_init__(self) -> None:
        hold_as_materials(self, "host", "inclusion")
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


class MaxwellGarnett(Bruggeman):
    """Separate spheres of `inclusion` in `host`, which fill `fraction` of the volume."""

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        host = self.host.compact_index(wavelength_nm) ** 2
        inclusion = self.inclusion.compact_index(wavelength_nm) ** 2
        contrast = self.fraction * (inclusion - host)
        return index_from_permittivity(
            host * (inclusion + 2 * host + 2 * contrast) / (inclusion + 2 * host - contrast)
        )


@dataclass(frozen=True, kw_only=True)
class Porous(Material):
    """A solid with air-filled pores: (N_p² − 1)/(N² − 1) = 1 − porosity.

    `material` is the solid: a material, an index, or a name in the library.
    `porosity` is the pores' share of the volume, from 0 to 1.
    """

    material: Material
    porosity: float

    if TYPE_CHECKING:

        def __init__(self, *, material: MaterialLike, porosity: float) -> None: ...

    def __post_init__(self) -> None:
        hold_as_materials(self, "material")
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
