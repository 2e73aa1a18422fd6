"""Soda-lime glass of a tint that a fit can find, and any glass carried into the infrared."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from labkit.analysis import formulas
from labkit.analysis.formulas import Term, term
from labkit.analysis.library import LibraryMaterial, soda_lime_glass
from labkit.analysis.materials import Formula, Material
from labkit.analysis.parameters import Free
from labkit.errors import InputError, require_number
from labkit.notices import Notice
from labkit.spectrum import Band, ComplexArray, FloatArray

__all__ = ["FloatGlass", "WithInfrared"]

# They are close where colourants have their bands, and at the water band near 2200 nm.
KNOTS_NM = (380, 400, 440, 500, 560, 630, 700, 800, 950, 1150, 1400, 1700, 2000, 2150, 2250, 2500)
_PAGES = {
    "clear": "clear",
    "low_iron": "lowiron",
    "green": "green",
    "grey": "grey",
    "bronze": "bronze",
}
_SHORTEST_NM = 320.0
# Here the water in any soda-lime glass begins to absorb, and its colourants cease to matter.
_TINT_ENDS_NM = 2700.0
_OPAQUE_FROM_NM = 4600.0
_GLASS_INDICES = (1.4, 1.65)


@functools.cache
def _tint_table(name: str) -> tuple[FloatArray, FloatArray]:
    """One of Rubin's glasses: wavelengths, and its k at each."""
    grid_nm = np.arange(_SHORTEST_NM, _TINT_ENDS_NM + 1, 5.0)
    return grid_nm, LibraryMaterial(f"glass/soda-lime/Rubin-{_PAGES[name]}").index(grid_nm).imag


@dataclass(frozen=True, kw_only=True)
class FloatGlass(Formula):
    """Soda-lime glass whose absorption is a mix of five known glasses, with a smooth correction.

    Beyond 2.7 µm it is Rubin's clear glass, and then his infrared data, to 300 µm.

    Parameters
    ----------
    clear, low_iron, green, grey, bronze : float
        How many times each glass's own absorption is added. They need not sum to 1.
    extra_per_mm : tuple of float
        An absorption coefficient that is added at 380, 400, 440, 500, 560, 630, 700, 800, 950,
        1150, 1400, 1700, 2000, 2150, 2250 and 2500 nm, and is linear between them. It may be
        negative, but the total never is. Empty means none.
    index_offset : float
        Is added to n, which is the same for all five glasses.

    References
    ----------
    M. Rubin's soda-lime glasses (1985), as the refractiveindex.info database lists them.
    """

    clear: float = 0.0
    low_iron: float = 0.0
    green: float = 0.0
    grey: float = 0.0
    bronze: float = 0.0
    extra_per_mm: tuple[float, ...] = ()
    index_offset: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "extra_per_mm", tuple(self.extra_per_mm))
        for name in _PAGES:
            require_number(name, getattr(self, name), at_least=0)
        require_number("index_offset", self.index_offset, above=-0.4, below=0.6)
        if len(self.extra_per_mm) not in (0, len(KNOTS_NM)):
            raise InputError(
                f"extra_per_mm has {len(self.extra_per_mm)} values. Give {len(KNOTS_NM)}, or none."
            )

    @property
    def label(self) -> str:
        return "float glass of fitted tint"

    @property
    def range_nm(self) -> Band:
        return _SHORTEST_NM, soda_lime_glass().range_nm[1]

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        is_tinted = wavelength_nm <= _TINT_ENDS_NM
        plain = soda_lime_glass().index(wavelength_nm)
        absorption = []
        for name in _PAGES:
            k = np.interp(wavelength_nm, *_tint_table(name), right=0)
            absorption.append(term(formulas.product, getattr(self, name), 1j * k))
        k_per_absorption = np.where(is_tinted, wavelength_nm * 1e-6 / (4 * np.pi), 0)
        for peak, extra in zip(np.eye(len(KNOTS_NM)), self.extra_per_mm, strict=False):
            k = np.interp(wavelength_nm, KNOTS_NM, peak) * k_per_absorption
            absorption.append(term(formulas.product, extra, 1j * k))
        return [
            term(formulas.product, 1.0, np.where(is_tinted, plain.real, plain)),
            term(formulas.product, self.index_offset, np.where(is_tinted, 1.0, 0.0)),
            term(formulas.without_gain, absorption),
        ]


def unknown_glass(*, most_index_offset: float = 0.03) -> FloatGlass:
    """Clear glass, free to take any tint that window glass has."""
    return FloatGlass(
        clear=Free(1.0, 0.0, 2.5),
        low_iron=Free(0.0, 0.0, 2.5),
        green=Free(0.0, 0.0, 2.5),
        grey=Free(0.0, 0.0, 2.5),
        bronze=Free(0.0, 0.0, 2.5),
        extra_per_mm=tuple(Free(0.0, -0.3, 0.3) for _ in KNOTS_NM),
        index_offset=Free(0.0, -most_index_offset, most_index_offset),
    )


@dataclass(frozen=True, kw_only=True)
class WithInfrared(Material):
    """A glass as far as it is known, and Rubin's soda-lime glass beyond that, to 300 µm.

    From 4.6 µm on it is always Rubin's, since every silicate glass is opaque there.
    """

    material: Material

    @property
    def label(self) -> str:
        return self.material.label

    @property
    def range_nm(self) -> Band:
        return self.material.range_nm[0], soda_lime_glass().range_nm[1]

    @property
    def simulated(self) -> bool:
        return self.material.simulated

    @property
    def _seam_nm(self) -> float:
        return min(self.material.range_nm[1], _OPAQUE_FROM_NM)

    def caveats(self, band_nm: Band) -> list[Notice]:
        found = []
        if band_nm[0] < self._seam_nm:
            for each in self.material.constituents():
                found += each.caveats((band_nm[0], min(band_nm[1], self._seam_nm)))
        if band_nm[1] > self._seam_nm:
            text = f"Beyond {self._seam_nm:g} nm, {self.label} is taken as Rubin's soda-lime glass."
            found.append(Notice("infrared-glass-assumed", text))
        return found

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        is_own = wavelength_nm <= self._seam_nm * (1 + 1e-7)
        beyond = soda_lime_glass().index(np.maximum(wavelength_nm, self._seam_nm))
        own = self.material.index(np.minimum(wavelength_nm, self._seam_nm))
        return np.asarray(np.where(is_own, own, beyond), dtype=complex)


def carried_into_infrared(material: Material) -> Material:
    """A glass that lacks infrared data gets soda-lime's. Any other material stays as it is."""
    low_nm, high_nm = material.range_nm
    probe_nm = np.clip(1000.0, low_nm, high_nm)
    if not _GLASS_INDICES[0] < material.index(probe_nm).real < _GLASS_INDICES[1]:
        return material
    # A constant or a Cauchy formula is known everywhere, but leaves glass transparent at 10 µm.
    if high_nm >= 25_000 and material.index(10_000).imag > 0.1:
        return material
    return WithInfrared(material=material)
