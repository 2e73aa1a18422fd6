"""What a column's label says about its quantity, unit and geometry."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from labkit.formats.tabular.geometry_labels import GEOMETRY_WORDS, geometry_of
from labkit.spectrum import Geometry

_X_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "um": r"[uμ]m|microns?|micromet(?:er|re)s?",
    "cm-1": r"cm\s?\^?[({]?[-−]1[)}]?|1\s?/\s?cm|/cm|per.cm|cm_1",
    "ev": r"ev",
    "angstrom": r"å|angstroms?",
}
_WAVELENGTH = (
    r"wave.?len|(?<![a-z])(?:wl|wvl|wav|wave|wavel|lambda(?! ?[0-9]{2})|lam)(?![a-z])|λ"
    r"|wellenl|longueur|longitud|lunghezza|파장|波長|波长|golflengte|длина волны"
)
_WAVENUMBER = r"wave.?n(?:um|o)|wellenzahl|파수|波数"
_LONG_NAMES = {
    "transmittance": r"transm(?:i|(?![a-z]))|trasmi|^trans(?![a-z-])|투과|透過|透射|透过|пропускан",
    "reflectance": (
        r"(?<!anti)(?<!anti[- ])refl(?:e[ckx](?!tive|tor)|(?![a-z]))|réfle|riflet|반사|反射|отражен"
    ),
    "absorbance": r"absorban|(?<![a-z])(?:abs|od)(?![a-z])|optical.density|extinktion|흡광|吸光",
    "absorptance": r"absorptan|absorptivi|absorptionsgrad|absortan|흡수율|吸収率|吸收率",
    "emissivity": (r"(?<!low.)(?:[eé]miss?ivi|emittan|emitan|emissionsgrad)|방사율|放射率|发射率"),
}
_SYMBOLS = {
    "transmittance": ("t", "τ", "tau"),
    "reflectance": ("r", "ρ", "rho"),
    "absorptance": ("α", "alpha"),
    "emissivity": ("ε", "eps", "epsilon"),
}
_QUANTITY_OF_SYMBOL = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols}
_SUFFIXES = "|".join(sorted(GEOMETRY_WORDS | {"f", "b", "s", "p", "h", "d", "ns", "nh", "rel"}))
# T, Rf, ρh, Rns1, Trel: a symbol, then perhaps a side or a geometry.
_SHORT_NAME = re.compile(rf"({'|'.join(_QUANTITY_OF_SYMBOL)})(?:λ|(?<=[αε])n)?({_SUFFIXES})?[0-9]?")
# Words that may stand before or after a symbol, and leave it the label's subject.
_QUALIFIER = re.compile(
    rf"{'|'.join(sorted(GEOMETRY_WORDS))}|[sphnλθ]|lambda|theta|aoi|[sp]?pol|side|normal|spectral"
    r"|[0-9]*(?:deg|mrad)|mean|average|avg|measured|absolute|percent|pct|fraction"
)
_ANGLE_AMOUNT = re.compile(r"[0-9.]+ ?(?:°|deg\w*|mrad)")
# 1 − R, R + T and ΔR are made from R, and are not R.
_DERIVED = re.compile(
    r"(?<![0-9a-z.])1(?:00)? ?%? ?[-−] ?%?(?:[rt](?![a-z])|refl|transm)"
    r"|(?<![a-z])[rt] ?[-+−/] ?%?[rt](?![a-z])|δ ?[rt](?![a-z])"
)
# α is also an absorption coefficient, and ε a molar absorptivity or a permittivity.
_MATERIAL_CONSTANT = re.compile(
    r"(?:absorp|extinc|attenu)\w*.coef|molar.(?:abs|ext)|permittiv|dielectric.(?:const|func)"
    r"|^(?:α|ε|alpha|eps|absorp).*(?:[cnuμm]?m ?\^?[-−]1|/ ?[cnuμm]?m(?![a-z])|mol(?![a-z]))"
    r"|[(\[/ ]db(?![a-z])"  # Nor is a loss in decibels a fraction.
    r"|^(?:ε|eps|epsilon)[ _]?(?:[12]$|['′\"]|(?:r|re|real|im|imag)(?![a-z]))"
)
_RADIOMETRIC = re.compile(r"radiance|^(?:ir)?rad\.|^(?:norm\. )?dn \(|w ?/ ?\(?c?m|w.c?m ?\^?[-−]2")
_AFTER_PERCENT = re.compile(r"%\s?([tr])(?![a-z])")
_BEFORE_PERCENT = re.compile(r"(?<![a-z])([tr][a-z]?)\s?[(\[]?%")
# '5% doped' describes the sample; '%T' and 'T (%)' give the unit.
_PERCENT = re.compile(
    r"(?<![0-9])(?<![0-9] )(?<!wt)(?<!vol)(?<!mol)%|%[tr](?![a-z])"
    r"|per.?cent|prozent|(?<![a-z])pct(?![a-z])"
)
_FRACTION = re.compile(
    r"(?<![a-z])frac(?:tion)?(?![a-z])|[(\[](?:-|1|1\.0|0\s?(?:-|–|\.{2,3}|to)\s?1)[)\]]",
)
_Y_UNIT_ALONE = r"%\s?[tr]?|[tr]\s?%|percent|fraction|abs|a\.?u|-|1|0-1|counts"
_SIGMA = re.compile(
    r"sigma|σ|uncert|(?<![a-z])(?:std?.?dev|std.?err(?:or)?|unc)(?![a-z])|±|\+/-|deviation"
    r"|^u\s?[(_]|^u95(?![0-9])|unsicherheit|incert"
)
# These also stand for 'standard mirror', or in a sample's name.
_MAYBE_SIGMA = frozenset(("std", "sd", "err", "error", "u"))
_FILLER_WORDS = frozenset(
    (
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
        "u",
        "dev",
        "expanded",
        "combined",
        "relative",
        "rel",
        "absolute",
        "k",
    )
)
_RAW = re.compile(
    r"raw signal|(?<![a-z])counts?(?![a-z])|intensity|arbitrary|kubelka"
    r"|f\(r\)|log ?\(?(?:1/r|abs)|single.?(?:beam|channel)"
)
# With a number after it, such a word names a curve: 'Point 3', 'Time 24 h'.
_NOT_OPTICAL = re.compile(
    r"(?:time|timestamp|elapsed|date|temp|temperature|index|idx|row|point|pixel|humidity|nr|id"
    r"|zeit|datum|temperatur|pressure|slit|gain|notes?|comments?|remarks?)(?![a-z]| [0-9])"
    r"|(?:#|n°|no\.?|step|channel|chan\.?#?|sample (?:no\.?|id|name)|flag|status)$|rh ?\(%rh"
)
# These units make T a temperature, t a time and R a resistance. T (s) is s-polarised.
_OTHER_UNIT = re.compile(
    r"[(\[/] ?(?:[°º] ?[CF]|℃|deg ?C|ms|sec|min|[Oo]hms?|Ω) ?(?:[)\]]|$)"
    r"|^(?:T ?[(\[/] ?[KC]|t ?[(\[/] ?[sh])[)\]]?$"
)
_SIMULATED = re.compile(r"simulated(?:\W*$| (?:data|spectr|scan|reading|measurement|campaign))")


def normalise(label: str) -> str:
    """Lower case, with µ, superscripts and full-width signs in their plain forms."""
    return unicodedata.normalize("NFKC", label.replace("º", "°")).lower().strip()


def words_of(label: str) -> list[str]:
    """The runs of letters and digits in a label, normalised."""
    return re.findall(r"[^\W_]+", normalise(label))


@lru_cache(maxsize=1024)
def x_unit(label: str) -> str | None:
    """The spectral unit that a label names anywhere: nm, um, cm-1, ev or angstrom."""
    text = normalise(label)
    for unit, spellings in _X_UNITS.items():
        if re.search(rf"(?<![a-z])(?:{spellings})(?![a-z])", text):
            return unit
    return None


@lru_cache(maxsize=1024)
def x_axis(label: str) -> str | None:
    """For a label of the spectral axis: its unit, or else ``wavelength``. Otherwise None."""
    text = normalise(label)
    unit = x_unit(text)
    # 'ρ(λ,8°,h)' and 'T against wavelength' are values. 'Wavelength for T (nm)' is their axis.
    has_own_unit = unit and not re.search(r"[0-9] ?(?:nm|[uμ]m)", text)
    is_function = re.search(r"\w ?\((?:λ|lambda)[,;)]", text)
    is_of_the_scan = re.search(r"wave\w+ (?:scan|range|step|interval|accuracy)", text)
    if not has_own_unit and (is_of_the_scan or is_function or value_label(label).quantity):
        return None
    if not value_label(label).is_optical and not re.match(_WAVELENGTH, text):
        return None
    if re.search(_WAVENUMBER, text):
        return unit or "cm-1"
    if re.search(_WAVELENGTH, text):
        return unit or "wavelength"
    # 'nm', 'x (nm)' and 'Energy (eV)' name the axis. 'Film 100 nm' and 'W/m2/nm' do not.
    bare = re.sub(r"^(?:x|e|l|(?:photon.)?energy|energie)(?![a-z])", "", text).strip(" _()[]{}./")
    return unit if unit and re.fullmatch(_X_UNITS[unit], bare) else None


@lru_cache(maxsize=1024)
def is_axis_name(label: str) -> bool:
    """Whether a label is a word for the axis and at most a unit, as no title is."""
    text = normalise(label)
    for spellings in _X_UNITS.values():
        text = re.sub(rf"(?<![a-z])(?:{spellings})(?![a-z])", "", text)
    words = " ".join(word for word in words_of(text) if word != "in")
    name = rf"(?:{_WAVELENGTH}|{_WAVENUMBER}|(?:photon )?energy)[a-zäöü]*"
    return re.fullmatch(name, words) is not None


@lru_cache(maxsize=1024)
def is_qualifier(text: str) -> bool:
    """Whether a text only says how something was measured, as 'Diffuse', '8°' and 's-pol' do."""
    plain = normalise(text)
    words = words_of(_ANGLE_AMOUNT.sub(" ", re.sub(r"[(\[].*?[)\]]", " ", plain)))
    if not words:
        return _ANGLE_AMOUNT.search(plain) is not None
    return all(map(_QUALIFIER.fullmatch, words))


def y_unit(label: str) -> str | None:
    """``percent`` or ``fraction``, if the label says either."""
    text = normalise(label)
    if _PERCENT.search(text):
        return "percent"
    if _FRACTION.search(text):
        return "fraction"
    return None


@lru_cache(maxsize=1024)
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
    without_factor = re.sub(r"k ?= ?[0-9.]+|[123] ?(?=σ|sigma)|95 ?%|^u95", " ", outside_brackets)
    words = set(words_of(without_factor.replace("σ", " "))) - _FILLER_WORDS
    words = {word for word in words if not _SIGMA.search(word)}
    return {word for word in words if not _SHORT_NAME.fullmatch(word) and not _long_names(word)}


@dataclass(frozen=True)
class ValueLabel:
    """What the label of a column of values says. None means that it does not say.

    `is_sigma` marks an uncertainty, and `may_be_sigma` a word such as 'std' that often means one.
    A column of times, temperatures or row numbers has `is_optical` false, and one of radiance or
    irradiance `is_radiometric`.
    """

    quantity: str | None
    unit: str | None
    geometry: Geometry
    is_sigma: bool
    may_be_sigma: bool
    is_optical: bool
    is_radiometric: bool


@lru_cache(maxsize=1024)
def value_label(label: str) -> ValueLabel:
    """Reads a label such as '%T', 'Rb 8°', 'ρ(λ,8°,h)' or 'Diffuse reflectance (fraction)'."""
    text = normalise(label)
    unit = y_unit(text)
    short_name = _short_name(text, unit)
    quantity = _quantity(text, short_name, unit)
    has_other_unit = _OTHER_UNIT.search(label)
    is_other_thing = bool(
        _MATERIAL_CONSTANT.search(text) or (has_other_unit and not unit and not _long_names(text))
    )
    if is_other_thing or (unit is None and _RAW.search(text)):
        quantity = None
        unit = None if is_other_thing else "raw"
    if quantity == "absorbance":
        unit = "absorbance"

    suffix = short_name[2] if short_name else None
    return ValueLabel(
        quantity=quantity,
        unit=unit,
        geometry=geometry_of(text, suffix, names_quantity=quantity is not None),
        is_sigma=_SIGMA.search(text) is not None,
        may_be_sigma=not _MAYBE_SIGMA.isdisjoint(words_of(text)),
        is_optical=quantity is not None or not (is_other_thing or _NOT_OPTICAL.match(text)),
        is_radiometric=quantity is None and _RADIOMETRIC.search(text) is not None,
    )


def _long_names(text: str) -> list[str]:
    return [quantity for quantity, pattern in _LONG_NAMES.items() if re.search(pattern, text)]


def _short_name(text: str, unit: str | None) -> re.Match[str] | None:
    """A symbol counts only where it cannot be a sample's name: first, or beside a % sign."""
    if _DERIVED.search(text):
        return None
    after_percent = _AFTER_PERCENT.search(text)
    if after_percent:
        return _SHORT_NAME.fullmatch(after_percent[1])
    words = words_of(_ANGLE_AMOUNT.sub(" ", text.replace("σ", " ")))
    while len(words) > 1 and _may_lead_a_symbol(words[0]):
        words.pop(0)
    first = _SHORT_NAME.fullmatch(words[0]) if words else None
    if first and re.fullmatch(r"[tr][0-9]", words[0]):  # R1 and T2 are samples.
        first = None
    if first and first[1] not in ("t", "r") and _names_a_phase(text, first, unit):
        first = None
    before_percent = _BEFORE_PERCENT.search(text)
    beside_percent = _SHORT_NAME.fullmatch(before_percent[1]) if before_percent else None
    return beside_percent or first


def _may_lead_a_symbol(word: str) -> bool:
    is_of_sigma = _SIGMA.search(word) or word in _MAYBE_SIGMA or word in ("of", "dev")
    return bool(is_of_sigma or _QUALIFIER.fullmatch(word))


def _names_a_phase(text: str, symbol: re.Match[str], unit: str | None) -> bool:
    """Greek letters also name samples and crystal phases, as in 'α-Fe2O3' and 'Alpha quartz'."""
    after = text.partition(symbol[0])[2]
    if re.match(r"-\w\w", after):
        return True
    is_symbol_alone = symbol[1] == "α" and re.match(r",| [0-9]", after)
    if unit or is_symbol_alone or symbol[1] not in _SYMBOLS["absorptance"]:
        return False
    outside_brackets = re.sub(r"[(\[].*?[)\]]", " ", after)
    return bool(words_of(outside_brackets)) and not is_qualifier(outside_brackets)


def _quantity(text: str, short_name: re.Match[str] | None, unit: str | None) -> str | None:
    # Brackets may say how it was found, as in 'Emissivity (1 - reflectance)'.
    before_brackets = re.split(r"[(\[=]", text)[0]
    named = _long_names(before_brackets) or _long_names(text)
    if _DERIVED.search(text):
        named = [name for name in named if name not in ("reflectance", "transmittance")]
    if "absorbance" in named and (len(named) > 1 or short_name or unit):
        named.remove("absorbance")  # 'Abs. reflectance' is absolute, and no absorbance is in %.
    if not named and unit and not short_name and re.search(r"absorption(?! ?[a-z])", text):
        return "absorptance"  # Without a unit, the word may mean absorbance.
    quantity = named[0] if len(named) == 1 else None
    # %T outranks a word, and a word outranks a lone letter, which may name the sample.
    if short_name and (quantity is None or _AFTER_PERCENT.search(text)):
        return _QUANTITY_OF_SYMBOL[short_name[1]]
    return quantity
