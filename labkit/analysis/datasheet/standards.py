"""What each standard weights by, over which band, and what it is called on a datasheet."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from labkit.analysis import standard_tables
from labkit.analysis.light_sources import Weighting, WeightingTable, named_weighting, with_edges
from labkit.errors import InputError, require_choice
from labkit.spectrum import Band, format_band

STANDARDS = ("nfrc", "en410", "e903")
SOLAR_NM = (300.0, 2500.0)
VISIBLE_NM = (380.0, 780.0)
PHOTON_NM = (380.0, 1100.0)
_DAMAGE_NM = (300.0, 700.0)


@dataclass(frozen=True)
class Method:
    """A source over a band. `standard` names the document and its edition, and the source."""

    standard: str
    weighting: Weighting
    band_nm: Band

    def __str__(self) -> str:
        return f"{self.standard}, {format_band(self.band_nm)}"


@dataclass(frozen=True, kw_only=True)
class Standard:
    """`key` is one of STANDARDS, and `title` is what a page calls it."""

    key: str
    title: str
    solar: Method
    visible: Method


@functools.cache
def ultraviolet() -> Method:
    return Method("LBNL WINDOW's UV, ASTM E891-87 direct", named_weighting("e891"), (310.0, 380.0))


@functools.cache
def damage() -> Method:
    """The sun, times the CIE's action spectrum for fading."""
    sun = named_weighting("e891")
    grid_nm = with_edges(standard_tables.e891()[0], _DAMAGE_NM)
    weights = sun.density(grid_nm) * np.exp(3.6 - 12 * grid_nm / 1000)
    weighting = WeightingTable("damage weighting", wavelength_nm=grid_nm, irradiance=weights)
    return Method("NFRC 300-2003 damage-weighted, ASTM E891-87 direct", weighting, _DAMAGE_NM)


def photon(band_nm: Band | None = None) -> Method:
    return Method("Photons of ASTM G173-03 global", named_weighting("photon"), band_nm or PHOTON_NM)


@functools.cache
def solarpaces() -> Method:
    standard = "SolarPACES Reflectance Guideline 3.1, ASTM G173-03 direct"
    return Method(standard, named_weighting("g173-direct"), (320.0, 2500.0))


@functools.cache
def _en410_light() -> Weighting:
    seen = standard_tables.daylight_seen_by(2)[1]
    grid_nm = standard_tables.VISIBLE_NM
    weighting = WeightingTable(
        "D65 and the eye", wavelength_nm=grid_nm[::2], irradiance=seen[::2], summed=True
    )
    return weighting


def standard_named(key: str, sun: str | None = None) -> Standard:
    """`sun` is `g173-global` (the default) or `g173-direct`, between which only E903 chooses."""
    key = "".join(filter(str.isalnum, key.lower())).removeprefix("astm")
    require_choice("standard", key, STANDARDS)
    if sun is not None and key != "e903":
        raise InputError(f"The standard {key} fixes its own sun. Use --sun with --standard e903.")
    visible = Method(
        "NFRC 300-2003, D65 and the 2° observer", named_weighting("visible"), VISIBLE_NM
    )
    if key == "nfrc":
        solar = Method("NFRC 300-2003, ASTM E891-87 direct", named_weighting("e891"), SOLAR_NM)
        return Standard(key=key, title="NFRC 300-2003", solar=solar, visible=visible)
    if key == "en410":
        return Standard(
            key=key,
            title="EN 410 (tables of prEN 410:1998)",
            solar=Method("prEN 410:1998, air mass 1 global", named_weighting("en410"), SOLAR_NM),
            visible=Method("prEN 410:1998, D65 and the 2° observer", _en410_light(), VISIBLE_NM),
        )
    sun = (sun or "global").lower().removeprefix("g173-")
    require_choice("sun", sun, ("global", "direct"))
    solar = Method(f"ASTM E903-20, ASTM G173-03 {sun}", named_weighting(f"g173-{sun}"), SOLAR_NM)
    return Standard(key=key, title=f"ASTM E903-20 (G173-03 {sun})", solar=solar, visible=visible)
