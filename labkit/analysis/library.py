"""Optical constants from the refractiveindex.info database (public domain), by key or alias."""

from __future__ import annotations

import functools
import numbers
import os
import re
from typing import Any

import numpy as np

from labkit.analysis.materials import Constant, Material, MaterialLike, Tabulated
from labkit.errors import InputError, suggest
from labkit.notices import Notice
from labkit.spectrum import Band, ComplexArray, FloatArray, format_band

__all__ = ["ALIASES", "LibraryMaterial", "search"]

WIDEBAND_GLASS = "wideband-glass"
# Results depend on these, so an alias never changes its meaning.
ALIASES = {
    "silver": "main/Ag/Yang",
    "aluminium": "main/Al/Rakic",
    "aluminum": "main/Al/Rakic",
    "gold": "main/Au/Olmon-ev",
    "copper": "main/Cu/Babar",
    "low-iron-glass": "glass/soda-lime/Rubin-lowiron",
    "clear-glass": "glass/soda-lime/Rubin-clear",
    "soda-lime": "glass/soda-lime/Rubin-clear",
    "bk7": "specs/SCHOTT-optical/N-BK7",
    "fused-silica": "main/SiO2/Malitson",
    "silica": "main/SiO2/Franta",
    "sapphire": "main/Al2O3/Malitson-o",
    "titania": "main/TiO2/Siefke",
    "zinc-selenide": "main/ZnSe/Querry",
    "magnesium-fluoride": "main/MgF2/Dodge-o",
    "silicon": "main/Si/Franta-25C",
    "silicon-nitride": "main/Si3N4/Luke",
    "sio2": "main/SiO2/Franta",
    "tio2": "main/TiO2/Siefke",
    "znse": "main/ZnSe/Querry",
    "mgf2": "main/MgF2/Dodge-o",
}
# A backslash, a leading dot, slash or tilde, or an extension.
_LIKE_A_PATH = re.compile(r"\\|^[./~]|\.[A-Za-z]\w*(#.*)?$")

# Windows are used over this band. A table that was not measured in transmission cannot resolve a k
# below the floor. Solids above the index are semiconductors, which are truly opaque in part of it.
_WINDOW_BAND_NM = (400.0, 2500.0)
_K_NOISE_FLOOR = 0.05
_HIGHEST_WINDOW_INDEX = 3.0
_DARK_BELOW = 0.1


def _key(match: Any) -> str:
    return f"{match.shelf}/{match.book}/{match.page}"


@functools.cache
def _catalogue() -> dict[str, Any]:
    import refractiveindex

    return {_key(match): match for match in refractiveindex.search()}


def _known_key(name: str) -> str | None:
    key = ALIASES.get(name.lower(), name)
    if key in _catalogue():
        return key
    # Case matters in chemistry (Co, CO), so it is ignored only where that leaves one choice.
    alike = [known for known in _catalogue() if known.lower() == key.lower()]
    return alike[0] if len(alike) == 1 else None


def _suggestion(name: str) -> str:
    choices = [*ALIASES, *_catalogue()] if "/" in name else list(ALIASES)
    return f"{suggest(name, choices)} See `labkit materials WORD`."


class LibraryMaterial(Material):
    """One page of the database.

    `name` is a key such as ``"main/Ag/Yang"``, or one of `ALIASES`, such as ``"silver"``.
    """

    def __init__(self, name: str) -> None:
        import refractiveindex

        key = _known_key(name)
        if key is None:
            raise InputError(
                f"'{name}' is neither a file nor a known material. {_suggestion(name)}"
            )
        self.key = key
        self.database_version: str = refractiveindex.DATABASE_VERSION
        try:
            self._page = _catalogue()[self.key].material()
            low, high = self._page.get_wl_range()
        except Exception as error:  # The package raises a bare Exception for a page without n.
            raise InputError(
                f"{self.key} has no usable n,k ({error}); choose another page."
            ) from error
        self._range_nm = round(float(low), 6), round(float(high), 6)
        try:
            self._page.get_wl_range(quantity="k")
            self.has_k = True
        except refractiveindex.NoExtinctionCoefficient:
            self.has_k = False

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return LibraryMaterial, (self.key,)

    @property
    def label(self) -> str:
        return self.key

    @property
    def range_nm(self) -> Band:
        return self._range_nm

    def _listed_k(self, wavelength_nm: FloatArray) -> FloatArray:
        if not self.has_k:
            return np.zeros_like(wavelength_nm)
        return np.asarray(
            self._page.get_extinction_coefficient(self._onto_range(wavelength_nm)), dtype=float
        )

    def _onto_range(self, wavelength_nm: FloatArray) -> FloatArray:
        # Only moves a wavelength that rounding put just past the end; the range was checked before.
        return np.asarray(np.clip(wavelength_nm, *self._page.get_wl_range()), dtype=float)

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        with np.errstate(invalid="ignore"):
            n = self._page.get_refractive_index(self._onto_range(wavelength_nm))
        index = np.asarray(n + 1j * np.maximum(self._listed_k(wavelength_nm), 0), dtype=complex)
        if not np.isfinite(index).all():
            where_nm = wavelength_nm[~np.isfinite(index)][0]
            raise InputError(
                f"{self.key} gives no index at {where_nm:g} nm; choose another material."
            )
        return index

    def caveats(self, band_nm: Band) -> list[Notice]:
        if not self.has_k:
            text = f"{self.key} lists no k, so it is taken as lossless."
            return [Notice("library-lists-no-k", text)]
        if (self._listed_k(np.geomspace(*band_nm, 2000)) < 0).any():
            text = f"{self.key} lists a negative k within {format_band(band_nm)}; it is taken as 0."
            return [Notice("library-k-negative", text)]
        return []


@functools.cache
def soda_lime_glass() -> Tabulated:
    """Rubin's clear glass to 4.6 µm, and his infrared data from 5 to 300 µm."""
    pages = [LibraryMaterial(f"glass/soda-lime/Rubin-{each}") for each in ("clear", "IR")]
    grids_nm = [np.geomspace(*page.range_nm, 1500) for page in pages]
    index = np.concatenate(
        [page.index(grid_nm) for page, grid_nm in zip(pages, grids_nm, strict=True)]
    )
    # The two tables meet where the glass is already opaque, so a straight line bridges them.
    grid_nm = np.union1d(np.concatenate(grids_nm), np.linspace(4600, 5000, 9))
    index = np.interp(grid_nm, np.concatenate(grids_nm), index)
    return Tabulated(WIDEBAND_GLASS, wavelength_nm=grid_nm, n=index.real, k=index.imag)


def as_material(value: MaterialLike) -> Material:
    """The material that a real or complex index, or a name in the library, stands for."""
    given: object = value  # A user's program may pass anything.
    if isinstance(given, Material):
        return given
    extracted = getattr(given, "material", None)
    if callable(extracted):  # A pane's n,k, as `glass` returns them.
        return as_material(extracted())
    if isinstance(given, float):
        return Constant(given)  # Unconverted, so that a Free or a Tied number stays one.
    if isinstance(given, numbers.Complex) and not isinstance(given, bool):
        index = complex(given)
        return Constant(index.real, index.imag)
    if isinstance(given, str):
        if given.lower() == WIDEBAND_GLASS:
            return soda_lime_glass()
        if _known_key(given) is not None:
            return LibraryMaterial(given)
        if not _LIKE_A_PATH.search(given):
            raise InputError(f"'{given}' is not a known material. {_suggestion(given)}")
    if isinstance(given, str | os.PathLike):
        raise InputError(
            f"'{given}' looks like a file. Read it with labkit.load_material, and pass the result."
        )
    raise InputError(
        f"A value of type {type(given).__name__} is no material. Give a Material, an index such as "
        "1.5 or 0.1+4j, or a name in the library such as 'silver'."
    )


def dark_substrate_notices(material: Material, thickness_mm: float, band_nm: Band) -> list[Notice]:
    """Warns where a small tabulated k, which may be noise, makes a thick window nearly opaque."""
    if not any(isinstance(each, LibraryMaterial | Tabulated) for each in material.constituents()):
        return []
    low_nm = max(band_nm[0], _WINDOW_BAND_NM[0], material.range_nm[0])
    high_nm = min(band_nm[1], _WINDOW_BAND_NM[1], material.range_nm[1])
    if low_nm > high_nm:
        return []
    grid_nm = np.geomspace(low_nm, high_nm, 60)
    index = material.index(grid_nm)
    passage = np.exp(-4 * np.pi * index.imag * thickness_mm * 1e6 / grid_nm)
    is_like_a_window = (index.imag < _K_NOISE_FLOOR) & (index.real < _HIGHEST_WINDOW_INDEX)
    is_dark = is_like_a_window & (passage < _DARK_BELOW)
    if is_dark.mean() <= 0.5:
        return []
    text = (
        f"{thickness_mm:g} mm of {material.label} passes under {_DARK_BELOW:.0%} of the light over "
        f"most of {format_band((low_nm, high_nm))}. Its k of about "
        f"{np.median(index.imag[is_dark]):.1g} may be the noise floor of its table."
    )
    return [Notice("substrate-dark", text)]


def hold_as_materials(owner: object, *fields: str) -> None:
    """Turns what these fields of a frozen dataclass were given into materials."""
    for field in fields:
        object.__setattr__(owner, field, as_material(getattr(owner, field)))


def _matching_keys(word: str | None) -> list[str]:
    import refractiveindex

    if word is None:
        return list(ALIASES.values())
    keys = [key for alias, key in ALIASES.items() if word.lower() in alias]
    keys += [_key(match) for match in refractiveindex.search(word)]
    if "/" in word:
        keys += [key for key in _catalogue() if word.lower() in key.lower()]
    return keys


def search(word: str | None = None) -> list[dict[str, Any]]:
    """The pages that match `word`, or with no word those that have an alias.

    Each is a dictionary of `key`, `aliases`, `description`, `range_nm` and `has_k`.
    """
    found = []
    for key in dict.fromkeys(_matching_keys(word)):
        try:
            material = LibraryMaterial(key)
        except InputError:
            continue  # A page with k alone cannot serve as a material.
        match = _catalogue()[key]
        found.append(
            {
                "key": key,
                "aliases": [alias for alias, target in ALIASES.items() if target == key],
                "description": f"{match.book_name}: {match.name}",
                "range_nm": list(material.range_nm),
                "has_k": material.has_k,
            }
        )
    if word is None or word.lower() in WIDEBAND_GLASS:
        description = "Soda-lime glass: Rubin's clear and far-infrared pages, joined"
        found.append(
            {
                "key": WIDEBAND_GLASS,
                "aliases": [],
                "description": description,
                "range_nm": list(soda_lime_glass().range_nm),
                "has_k": True,
            }
        )
    return found
