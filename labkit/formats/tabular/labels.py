"""What a column's label says about its quantity, unit and geometry."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from labkit.spectrum import Geometry

_X_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "um": r"[uμ]m|microns?|micromet(?:er|re)s?",
    "cm-1": r"cm\s?\^?[({]?[-−]1[)}]?|1\s?/\s?cm|/cm|per.cm|cm_1",
    "ev": r"ev",
    "angstrom": r"å|angstroms?",
}
_WAVELENGTH = r"wave.?len|(?<![a-z])(?:wl|wvl|wave|lambda|lam)(?![a-z])|λ|wellenl|longueur|longitud|lunghezza|파장|波長|波长"
_WAVENUMBER = r"wave.?n(?:um|o)|wellenzahl|파수|波数"
_LONG_NAMES = {
    "transmittance": r"transmi|trasmi|투과|透過|透射|透过",
    "reflectance": r"(?<!anti)(?<!anti[- ])refle[ckx](?!tive|tor)|réfle|riflet|반사|反射",
    "absorbance": r"absorban|(?<![a-z])(?:abs|od)(?![a-z])|optical.density|extinktion|흡광|吸光",
}
# T, Rf, Rh, Rns1, Trel: a letter, then perhaps a side or a geometry.
_SHORT_NAME = re.compile(r"([tr])(f|b|s|p|h|d|ns|tot|rel|spec|hem|dif|diff|dir)?[0-9]?")
_SIGMA = re.compile(
    r"sigma|σ|uncert|(?<![a-z])(?:std?.?dev|std.?err(?:or)?|unc)(?![a-z])|±|^u\s?[(_]|deviation"
)
# These also stand for 'standard mirror', or in a sample's name.
_MAYBE_SIGMA = frozenset(("std", "sd", "err", "error"))
_AFTER_PERCENT = re.compile(r"%\s?([tr])(?![a-z])")
_RAW = re.compile(
    r"raw signal|(?<![a-z])counts?(?![a-z])|intensity|arbitrary|kubelka"
    r"|f\(r\)|log ?\(?(?:1/r|abs)|single.?(?:beam|channel)"
)
_NOT_OPTICAL = re.compile(
    r"(?<![a-z])(?:time|date|temp|temperature|index|row|point|pixel|humidity|no|id)(?![a-z])"
)
_ANGLE = re.compile(
    r"(?<![0-9.,])([0-9]{1,2}(?:[.,][0-9]+)?)[\s_]?(?:°|º|deg|도|度)(?![cfk])|(?:aoi|θ|theta|angle)[\s_=:]*([0-9]{1,2}(?:[.,][0-9]+)?)(?![0-9])"
)


def normalise(label: str) -> str:
    """Lower case, with µ, superscripts and full-width signs in their plain forms."""
    return unicodedata.normalize("NFKC", label.replace("º", "°")).lower().strip()


def x_unit(label: str) -> str | None:
    text = normalise(label)
    return next(
        (
            unit
            for unit, word in _X_UNITS.items()
            if re.search(rf"(?<![a-z])(?:{word})(?![a-z])", text)
        ),
        None,
    )


def x_axis(label: str) -> str | None:
    """For a label of the spectral axis: its unit, or else `wavelength`. Otherwise None."""
    text = normalise(label)
    unit = x_unit(text)
    if re.search(_WAVENUMBER, text):
        return unit or "cm-1"
    if re.search(_WAVELENGTH, text):
        return unit or "wavelength"
    # 'Film 100 nm' names a sample and 'W/m2/nm' an irradiance; 'nm', 'x (nm)' and 'Energy (eV)' name the axis.
    bare = re.sub(r"^(?:x|e|l|(?:photon.)?energy|energie)(?![a-z])", "", text).strip(" _()[]{}./")
    return unit if unit and re.fullmatch(_X_UNITS[unit], bare) else None


def says_simulated(titles: str) -> bool:
    """Of the data themselves: a real mirror may have met simulated rain."""
    return bool(
        re.search(
            r"simulated(?:\W*$| (?:data|spectr|scan|reading|measurement|campaign))",
            normalise(titles),
        )
    )


def subject_words(label: str) -> set[str]:
    """The words that say whose column it is, without those for its quantity, unit or uncertainty."""
    filler = {
        *_MAYBE_SIGMA,
        "of",
        "the",
        "in",
        "mean",
        "standard",
        "percent",
        "pct",
        "fraction",
        "abs",
    }
    named = "|".join(_LONG_NAMES.values())
    words = set(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", normalise(label))))
    return {
        word
        for word in words - filler
        if not (_SHORT_NAME.fullmatch(word) or re.search(named, word))
    }


def is_unit(cell: str) -> bool:
    bare = normalise(cell).strip("()[]. ")
    words = (*_X_UNITS.values(), r"%\s?[tr]?|[tr]\s?%|percent|fraction|abs|a\.?u|-|1|0-1")
    return any(re.fullmatch(word, bare) for word in words)


def y_unit(label: str) -> str | None:
    text = normalise(label)
    # '5% doped' describes the sample; '%T' and 'T (%)' give the unit.
    if re.search(
        r"(?<![0-9])(?<![0-9] )(?<!wt)(?<!vol)(?<!mol)%|%[tr](?![a-z])|per.?cent|prozent|(?<![a-z])pct(?![a-z])",
        text,
    ):
        return "percent"
    if re.search(r"(?<![a-z])frac(?:tion)?(?![a-z])|[(\[](?:-|1|0\s?(?:-|\.\.|to)\s?1)[)\]]", text):
        return "fraction"
    return None


@dataclass(frozen=True)
class ValueLabel:
    quantity: str | None
    unit: str | None
    geometry: Geometry
    is_sigma: bool
    may_be_sigma: bool
    is_optical: bool


def _short_name(text: str, words: list[str]) -> re.Match[str] | None:
    """A single letter counts only where it cannot be a sample's name: first, or beside a % sign."""
    beside_percent = _AFTER_PERCENT.search(text) or re.search(
        r"(?<![a-z])([tr][a-z]?)\s?[(\[]?%", text
    )
    candidate = beside_percent[1] if beside_percent else words[0] if words else ""
    match = _SHORT_NAME.fullmatch(candidate)
    return (
        match if match and (beside_percent or not re.fullmatch(r"[tr][0-9]", candidate)) else None
    )


def value_label(label: str) -> ValueLabel:
    text = normalise(label)
    words = re.findall(r"[^\W_]+", text)
    short = _short_name(text, words)
    suffix = short[2] if short else None
    named = [quantity for quantity, pattern in _LONG_NAMES.items() if re.search(pattern, text)]
    unit = y_unit(text)
    if "absorbance" in named and (len(named) > 1 or short or unit):
        named.remove("absorbance")  # 'Abs. reflectance' is absolute, and 'Abs (%)' is absorptance.
    quantity = named[0] if len(named) == 1 else None
    # %T outranks a word, and a word outranks a lone letter, which may name the sample.
    if short and (quantity is None or _AFTER_PERCENT.search(text)):
        quantity = "transmittance" if short[1] == "t" else "reflectance"

    if _RAW.search(text) and unit is None:
        quantity, unit = None, "raw"

    def first(options: dict[str, bool]) -> str | None:
        return next((option for option, holds in options.items() if holds), None)

    angle = _ANGLE.search(text)
    angle_deg = float((angle[1] or angle[2]).replace(",", ".")) if angle else None
    geometry = Geometry(
        collection=first(
            {
                "diffuse": suffix in ("d", "dif", "diff") or bool({"dif", "diffuse"} & set(words)),
                "hemispherical": suffix in ("h", "hem", "tot")
                or "hemi" in text
                or "total" in words,
                "specular": suffix in ("ns", "spec", "dir")
                or bool({"dir", "spec", "specular"} & set(words)),
            }
        ),
        angle_deg=angle_deg if angle_deg is not None and angle_deg <= 90 else None,
        polarisation=first(
            {
                each: suffix == each
                or bool(re.search(rf"(?<![a-z]){each}[-_ ]?pol", text))
                or (each in words and bool(quantity or angle))
                for each in "sp"
            }
        ),
        side=first(
            {
                "back": suffix == "b" or bool({"back", "rear"} & set(words)),
                "front": suffix == "f" or "front" in words,
            }
        ),
    )
    return ValueLabel(
        quantity=quantity,
        unit="absorbance" if quantity == "absorbance" else unit,
        geometry=geometry,
        is_sigma=_SIGMA.search(text) is not None,
        may_be_sigma=not _MAYBE_SIGMA.isdisjoint(words),
        is_optical=quantity is not None or not _NOT_OPTICAL.match(text),
    )
