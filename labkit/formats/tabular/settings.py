"""What the lines of settings over a table, such as 'Y Units: Reflectance (percent)', state."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from labkit.formats.tabular import labels
from labkit.spectrum import Geometry

_X_KEY = r"(?:x|wave\w*?|abscissa)[ _-]?(?:axis)?[ _-]?(?:units?|label|axis|mode|in(?= ))|abscissa"
# The keys that describe the values, from the surest to the least sure.
_Y_KEYS = (
    r"y[ _-]?(?:axis)?[ _-]?(?:units?|label|axis|mode|type)|ordinate(?: mode| type)?",
    r"(?:data|photometric|measuring|measurement|scan)[ _]?(?:mode|type|units?)|quantity",
    r"measurement(?= ?[:=])|mode|units?|geometry",
)
_ANGLE_KEY = r"(?:angle of incidence|inciden(?:ce|t) angle|aoi)(?: ?[(\[](?:deg\w*|°)[)\]])?"
_POLARISATION_KEY = r"polari[sz]ation"


def _values_of(key: str, titles: Sequence[str]) -> Iterator[str]:
    for title in titles:
        text = labels.normalise(title[:200])
        setting = re.match(rf"\W*(?:{key})(?![a-z])[\s:=,;\"]*(.+)", text)
        value = setting[1].strip(' \t,;"') if setting else ""
        if value:
            yield value


@lru_cache(maxsize=256)
def is_setting(line: str) -> bool:
    """Whether a line is a key and its value, and so no row of headings."""
    text = labels.normalise(line[:200])
    has_colon = re.match(r"[^:,;\t(\[]{1,24}(?:\[\w+\])?: ", text) is not None
    is_of_an_axis = re.match(r"\W*[xy][ _-]?(?:axis)?[ _-]?(?:units?|label)(?![a-z])", text)
    if re.match(r"\W*wave\w+ (?:scan|range|step|interval|accuracy)(?! ?[(\[])", text):
        return True
    first_word = text.lstrip("# ").split(" ")[0]
    return bool(
        is_of_an_axis or (has_colon and not labels.is_unit(first_word) and not _heads_axis(text))
    )


def _heads_axis(text: str) -> bool:
    """As in 'Wavelength (nm) Sample 1: %T'."""
    before_colon = text.partition(":")[0]
    return labels.x_unit(before_colon) is not None and labels.x_axis(before_colon) is not None


def stated_x_unit(titles: Sequence[str]) -> str | None:
    """The unit in a line such as 'X Units: Wavelength (micrometers)'."""
    for value in _values_of(rf"(?:.*\W)?(?:{_X_KEY})", titles):
        # In 'wavelength in 100 nm film', the unit is a number's own.
        without_amounts = re.sub(r"[0-9.]+ ?(?:nm|[uμ]m)", "", value)
        unit = labels.x_unit(without_amounts) or labels.x_axis(without_amounts)
        if unit not in (None, "wavelength"):
            return unit
    return None


def stated_label(titles: Sequence[str]) -> labels.ValueLabel:
    """The quantity, unit and geometry that the settings give for the table's values."""
    values = [value for key in _Y_KEYS for value in _values_of(key, titles)]
    values += [f"aoi {value}" for value in _values_of(_ANGLE_KEY, titles)]
    values += [f"{value.split()[0]} pol" for value in _values_of(_POLARISATION_KEY, titles)]
    stated = labels.value_label("")
    for value in values:
        label = labels.value_label(value)
        if label.is_optical:
            stated = completed(stated, label)
    return stated


def completed(label: labels.ValueLabel, other: labels.ValueLabel) -> labels.ValueLabel:
    """`label`, with what it leaves open taken from `other`, unless the two disagree."""
    if label.quantity and other.quantity not in (None, label.quantity):
        return label
    scales = {label.unit, other.unit} - {None}
    if len(scales) > 1 and scales != {"fraction", "percent"}:
        return label
    if label.unit == "raw" or (label.quantity and other.unit == "raw"):
        return label
    own_facts = {key: value for key, value in vars(label.geometry).items() if value is not None}
    geometry: Geometry = replace(other.geometry, **own_facts)
    return replace(
        label,
        quantity=label.quantity or other.quantity,
        unit=label.unit or other.unit,
        geometry=geometry,
    )
