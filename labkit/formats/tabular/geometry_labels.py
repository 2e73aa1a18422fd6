"""What a label says of how the light met the sample.

The notation ρ(λ,θ,h) for hemispherical and ρ(λ,θ,φ) for specular reflectance, with φ the
acceptance half-angle, is that of the SolarPACES Reflectance Guideline, version 3.1.
"""

from __future__ import annotations

import math
import re

from labkit.spectrum import Geometry

_COLLECTIONS = {
    "diffuse": ("dif", "diff", "diffuse", "diffus", "sce", "scattered", "nonspecular"),
    "hemispherical": ("hem", "hemi", "hemispherical", "tot", "total", "sci"),
    "specular": ("dir", "direct", "spec", "specular", "regular", "collimated", "φ", "phi"),
}
_COLLECTION_LETTERS = {
    "d": "diffuse",
    "h": "hemispherical",
    "nh": "hemispherical",
    "ns": "specular",
}
_SIDES = {"back": ("back", "rear", "backside"), "front": ("front", "frontside")}
_UNPOLARISED = ("unpol", "unpolarised", "unpolarized")
GEOMETRY_WORDS = frozenset(
    word for words in (*_COLLECTIONS.values(), *_SIDES.values(), _UNPOLARISED) for word in words
)

_DEGREES = r"([0-9]{1,2}(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"(?<![0-9.])(?<![0-9],){_DEGREES}[\s_-]?(?:°|º|deg|도|度)(?![cfk](?![a-z]))"
    rf"|(?:aoi|θi?|theta|angle)[\s_=:]*{_DEGREES}(?![0-9])"
    r"|\((?:λ|lambda)[,;] ?([0-9]{1,2}(?:\.[0-9]+)?) ?[,;]"
)
_ACCEPTANCE = re.compile(
    r"(?:φ|phi) ?= ?([0-4](?:[.,][0-9]+)?)(?<!=0)(?<! 0) ?(°|deg)"  # A wider φ is some other angle.
    r"|(?<![0-9.])([0-9]+(?:\.[0-9]+)?) ?(mrad)"
)
# As in ρ(λ,8°,h), R_h and 8°/h. After a number and a space, h is hours.
_HEMISPHERE = re.compile(r"(?:[,;/_] ?|λ)h(?![a-z0-9])")
# The s of ρ_s,h is for solar.
_SOLAR_SUBSCRIPT = re.compile(r"(?<=[ρταεou_])s(?=, ?(?:h|φ|phi)(?![a-z]))")


def geometry_of(text: str, suffix: str | None, *, names_quantity: bool) -> Geometry:
    """The geometry in a normalised label. `suffix` follows its symbol, as the b of Rb does."""
    if _SOLAR_SUBSCRIPT.search(text):
        text = _SOLAR_SUBSCRIPT.sub("", text)
        suffix = None
    text = re.sub(r"(?<=[0-9]{3}),(?=[0-9])", ", ", text)  # As in ρ(660,15°,h).
    acceptance = _ACCEPTANCE.search(text)
    angle = _ANGLE.search(_ACCEPTANCE.sub("", text))
    words = {*re.findall(r"[^\W_]+", text.replace("φ", " φ ")), suffix}
    letters_count = names_quantity or angle is not None

    collection = _collection(text, words, suffix, letters_count)
    if acceptance and collection is None:
        collection = "specular"
    return Geometry(
        collection=collection,
        angle_deg=_incidence_deg(angle),
        acceptance_half_angle_deg=_acceptance_deg(acceptance),
        polarisation=_polarisation(text, words, letters_count),
        side=_side(words, suffix),
    )


def _collection(
    text: str, words: set[str | None], suffix: str | None, letters_count: bool
) -> str | None:
    if re.search(r"spec\w*.(?:component.)?excl|(?<![a-z])(?:non|off)[-_ ]spec", text):
        return "diffuse"
    if re.search(r"spec\w*.(?:component.)?incl|spec\w* ?\+ ?dif|dif\w* ?\+ ?spec", text):
        return "hemispherical"
    if suffix in _COLLECTION_LETTERS:
        return _COLLECTION_LETTERS[suffix]
    # In 'direct-diffuse' and 'direct-hemispherical', the first word is for the incoming light.
    if words.intersection(_COLLECTIONS["diffuse"]):
        return "diffuse"
    is_marked_h = letters_count and _HEMISPHERE.search(text)
    if words.intersection(_COLLECTIONS["hemispherical"]) or "hemi" in text or is_marked_h:
        return "hemispherical"
    if words.intersection(_COLLECTIONS["specular"]):
        return "specular"
    return None


def _incidence_deg(angle: re.Match[str] | None) -> float | None:
    if angle is None:
        return None
    angle_deg = float((angle[1] or angle[2] or angle[3]).replace(",", "."))
    return angle_deg if angle_deg <= 90 else None


def _acceptance_deg(acceptance: re.Match[str] | None) -> float | None:
    if acceptance is None:
        return None
    size = float((acceptance[1] or acceptance[3]).replace(",", "."))
    is_in_mrad = "mrad" in acceptance.groups()
    return math.degrees(size / 1000) if is_in_mrad else size


def _polarisation(text: str, words: set[str | None], letters_count: bool) -> str | None:
    """A lone s or p may name a sample, so it counts only beside a quantity or an angle."""
    if words.intersection(_UNPOLARISED):
        return "unpolarised"
    named = []
    for letter, mode in (("s", "te"), ("p", "tm")):
        is_spelled_out = re.search(rf"(?<![a-z])(?:{letter}|{mode})[-_ ]?pol", text)
        is_seconds = re.search(rf"[0-9] {letter}(?![a-z])", text) and letter == "s"
        if is_spelled_out or (letters_count and letter in words and not is_seconds):
            named.append(letter)
    return named[0] if len(named) == 1 else None


def _side(words: set[str | None], suffix: str | None) -> str | None:
    for side, names in _SIDES.items():
        if suffix == side[0] or words.intersection(names):
            return side
    return None
