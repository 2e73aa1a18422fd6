"""What a column's label says about its quantity, unit and geometry."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from labkit.spectrum import Geometry

_X_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "um": r"[uμ]m|microns?|micromet(?:er|re)s?",
    "cm-1": r"cm\s?\^?[({]?[-−]1[)}]?|1\s?/\s?cm|/cm|per.cm|cm_1",
    "ev": r"ev",
    "angstrom": r"å|angstroms?",
}
_WAVELENGTH = (
    r"wave.?len|(?<![a-z])(?:wl|wvl|wave|lambda|lam)(?![a-z])|λ"
    r"|wellenl|longueur|longitud|lunghezza|파장|波長|波长"
)
_WAVENUMBER = r"wave.?n(?:um|o)|wellenzahl|파수|波数"
_LONG_NAMES = {
    "transmittance": r"transmi|trasmi|투과|透過|透射|透过",
    "reflectance": r"(?<!anti)(?<!anti[- ])refle[ckx](?!tive|tor)|réfle|riflet|반사|反射",
    "absorbance": r"absorban|(?<![a-z])(?:abs|od)(?![a-z])|optical.density|extinktion|흡광|吸光",
}
# T, Rf, Rh, Rns1, Trel: a letter, then perhaps a side or a geometry.
_SHORT_NAME = re.compile(r"([tr])(f|b|s|p|h|d|ns|tot|rel|spec|hem|dif|diff|dir)?[0-9]?")
_AFTER_PERCENT = re.compile(r"%\s?([tr])(?![a-z])")
_BEFORE_PERCENT = re.compile(r"(?<![a-z])([tr][a-z]?)\s?[(\[]?%")
# '5% doped' describes the sample; '%T' and 'T (%)' give the unit.
_PERCENT = re.compile(
    r"(?<![0-9])(?<![0-9] )(?<!wt)(?<!vol)(?<!mol)%|%[tr](?![a-z])"
    r"|per.?cent|prozent|(?<![a-z])pct(?![a-z])"
)
_FRACTION = re.compile(
    r"(?<![a-z])frac(?:tion)?(?![a-z])|[(\[](?:-|1|0\s?(?:-|\.\.|to)\s?1)[)\]]",
)
_Y_UNIT_ALONE = r"%\s?[tr]?|[tr]\s?%|percent|fraction|abs|a\.?u|-|1|0-1"
_SIGMA = re.compile(
    r"sigma|σ|uncert|(?<![a-z])(?:std?.?dev|std.?err(?:or)?|unc)(?![a-z])|±|^u\s?[(_]|deviation"
)
# These also stand for 'standard mirror', or in a sample's name.
_MAYBE_SIGMA = frozenset(("std", "sd", "err", "error"))
_FILLER_WORDS = frozenset(
    (*_MAYBE_SIGMA, "of", "the", "in", "mean", "standard", "percent", "pct", "fraction", "abs")
)
_RAW = re.compile(
    r"raw signal|(?<![a-z])counts?(?![a-z])|intensity|arbitrary|kubelka"
    r"|f\(r\)|log ?\(?(?:1/r|abs)|single.?(?:beam|channel)"
)
_NOT_OPTICAL = re.compile(
    r"(?<![a-z])(?:time|date|temp|temperature|index|row|point|pixel|humidity|no|id)(?![a-z])"
)
_DEGREES = r"([0-9]{1,2}(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"(?<![0-9.,]){_DEGREES}[\s_]?(?:°|º|deg|도|度)(?![cfk])"
    rf"|(?:aoi|θ|theta|angle)[\s_=:]*{_DEGREES}(?![0-9])"
)
_SIMULATED = re.compile(r"simulated(?:\W*$| (?:data|spectr|scan|reading|measurement|campaign))")


def normalise(label: str) -> str:
    """Lower case, with µ, superscripts and full-width signs in their plain forms."""
    return unicodedata.normalize("NFKC", label.replace("º", "°")).lower().strip()


def words_of(label: str) -> list[str]:
    """The runs of letters and digits in a label, normalised."""
    return re.findall(r"[^\W_]+", normalise(label))


def x_unit(label: str) -> str | None:
    """The spectral unit that a label names anywhere: nm, um, cm-1, ev or angstrom."""
    text = normalise(label)
    for unit, spellings in _X_UNITS.items():
        if re.search(rf"(?<![a-z])(?:{spellings})(?![a-z])", text):
            return unit
    return None


def x_axis(label: str) -> str | None:
    """For a label of the spectral axis: its unit, or else ``wavelength``. Otherwise None."""
    text = normalise(label)
    unit = x_unit(text)
    if re.search(_WAVENUMBER, text):
        return unit or "cm-1"
    if re.search(_WAVELENGTH, text):
        return unit or "wavelength"
    # 'nm', 'x (nm)' and 'Energy (eV)' name the axis. 'Film 100 nm' and 'W/m2/nm' do not.
    bare = re.sub(r"^(?:x|e|l|(?:photon.)?energy|energie)(?![a-z])", "", text).strip(" _()[]{}./")
    return unit if unit and re.fullmatch(_X_UNITS[unit], bare) else None


def y_unit(label: str) -> str | None:
    """``percent`` or ``fraction``, if the label says either."""
    text = normalise(label)
    if _PERCENT.search(text):
        return "percent"
    if _FRACTION.search(text):
        return "fraction"
    return None


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units under a header."""
    bare = normalise(cell).strip("()[]. ")
    return any(re.fullmatch(unit, bare) for unit in (*_X_UNITS.values(), _Y_UNIT_ALONE))


def says_simulated(titles: str) -> bool:
    """Whether the titles say so of the data themselves. A real mirror may meet simulated rain."""
    return _SIMULATED.search(normalise(titles)) is not None


def subject_words(label: str) -> set[str]:
    """The words that say whose column it is, without those for quantity, unit or uncertainty."""
    outside_brackets = re.sub(r"[(\[].*?[)\]]", " ", normalise(label))
    words = set(words_of(outside_brackets)) - _FILLER_WORDS
    return {word for word in words if not _SHORT_NAME.fullmatch(word) and not _long_names(word)}


@dataclass(frozen=True)
class ValueLabel:
    """What the label of a column of values says. None means that it does not say.

    `is_sigma` marks an uncertainty, and `may_be_sigma` a word such as 'std' that often means one.
    A column of times, temperatures or row numbers has `is_optical` false.
    """

    quantity: str | None
    unit: str | None
    geometry: Geometry
    is_sigma: bool
    may_be_sigma: bool
    is_optical: bool


def value_label(label: str) -> ValueLabel:
    """Reads a label such as '%T', 'Rb 8°' or 'Diffuse reflectance (fraction)'."""
    text = normalise(label)
    words = words_of(text)
    short_name = _short_name(text, words)
    unit = y_unit(text)
    quantity = _quantity(text, short_name, unit)
    if unit is None and _RAW.search(text):
        quantity = None
        unit = "raw"
    if quantity == "absorbance":
        unit = "absorbance"

    suffix = short_name[2] if short_name else None
    angle = _ANGLE.search(text)
    geometry = Geometry(
        collection=_collection(text, words, suffix),
        angle_deg=_incidence_deg(angle),
        polarisation=_polarisation(text, words, suffix, letter_counts=bool(quantity or angle)),
        side=_side(words, suffix),
    )
    return ValueLabel(
        quantity=quantity,
        unit=unit,
        geometry=geometry,
        is_sigma=_SIGMA.search(text) is not None,
        may_be_sigma=not _MAYBE_SIGMA.isdisjoint(words),
        is_optical=quantity is not None or not _NOT_OPTICAL.match(text),
    )


def _long_names(text: str) -> list[str]:
    return [quantity for quantity, pattern in _LONG_NAMES.items() if re.search(pattern, text)]


def _short_name(text: str, words: list[str]) -> re.Match[str] | None:
    """A single letter counts only where it cannot be a sample's name: first, or beside a % sign."""
    beside_percent = _AFTER_PERCENT.search(text) or _BEFORE_PERCENT.search(text)
    if beside_percent:
        return _SHORT_NAME.fullmatch(beside_percent[1])
    if not words or re.fullmatch(r"[tr][0-9]", words[0]):  # R1 and T2 are samples.
        return None
    return _SHORT_NAME.fullmatch(words[0])


def _quantity(text: str, short_name: re.Match[str] | None, unit: str | None) -> str | None:
    named = _long_names(text)
    if "absorbance" in named and (len(named) > 1 or short_name or unit):
        named.remove("absorbance")  # 'Abs. reflectance' is absolute, and 'Abs (%)' is absorptance.
    quantity = named[0] if len(named) == 1 else None
    # %T outranks a word, and a word outranks a lone letter, which may name the sample.
    if short_name and (quantity is None or _AFTER_PERCENT.search(text)):
        return "transmittance" if short_name[1] == "t" else "reflectance"
    return quantity


def _collection(text: str, words: list[str], suffix: str | None) -> str | None:
    if suffix in ("d", "dif", "diff") or {"dif", "diffuse"}.intersection(words):
        return "diffuse"
    if suffix in ("h", "hem", "tot") or "hemi" in text or "total" in words:
        return "hemispherical"
    if suffix in ("ns", "spec", "dir") or {"dir", "spec", "specular"}.intersection(words):
        return "specular"
    return None


def _incidence_deg(angle: re.Match[str] | None) -> float | None:
    if angle is None:
        return None
    angle_deg = float((angle[1] or angle[2]).replace(",", "."))
    return angle_deg if angle_deg <= 90 else None


def _polarisation(
    text: str, words: list[str], suffix: str | None, *, letter_counts: bool
) -> Literal["s", "p"] | None:
    """A lone s or p may name a sample, so it counts only beside a quantity or an angle."""

    def names(letter: str) -> bool:
        if suffix == letter or re.search(rf"(?<![a-z]){letter}[-_ ]?pol", text):
            return True
        return letter_counts and letter in words

    if names("s"):
        return "s"
    if names("p"):
        return "p"
    return None


def _side(words: list[str], suffix: str | None) -> Literal["front", "back"] | None:
    if suffix == "b" or "back" in words or "rear" in words:
        return "back"
    if suffix == "f" or "front" in words:
        return "front"
    return None
