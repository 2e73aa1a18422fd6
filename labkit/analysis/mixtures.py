"""Effective media: mixtures that are much finer than the wavelength."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis import formulas
from labkit.analysis.formulas import Term, term
from labkit.analysis.library import hold_as_materials
from labkit.analysis.materials import Formula, Material, MaterialLike
from labkit.errors import require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Bruggeman", "MaxwellGarnett", "Porous"]


def bruggeman_index(host: ComplexArray, inclusion: ComplexArray, fraction: float) -> ComplexArray:
    """The index of a mixture of two indices. It does not depend on the photon energy."""
    permittivity = formulas.bruggeman(None, host, inclusion, fraction)[0]
    return np.asarray(formulas.passive_root(permittivity), dtype=complex)


@dataclass(frozen=True, kw_only=True)
class Bruggeman(Formula):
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

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        return formulas.root_of(term(formulas.bruggeman, self.host, self.inclusion, self.fraction))


class MaxwellGarnett(Bruggeman):
    """Separate spheres of `inclusion` in `host`, which fill `fraction` of the volume."""

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        mixture = term(formulas.maxwell_garnett, self.host, self.inclusion, self.fraction)
        return formulas.root_of(mixture)


@dataclass(frozen=True, kw_only=True)
class Porous(Formula):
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

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        return formulas.root_of(term(formulas.porous, self.material, self.porosity))
