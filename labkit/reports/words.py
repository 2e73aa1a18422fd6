"""A parameter's dotted path, as words for a reader."""

from __future__ import annotations

import re

__all__ = ["in_words"]

_FIELDS = {
    # Parts.
    "center_nm": "centre (nm)",
    "count": "number of repeats",
    "pairs": "number of pairs",
    "steps": "number of steps",
    # Materials.
    "n": "refractive index n",
    "k": "extinction coefficient k",
    "a": "constant term A",
    "b": "strength B",
    "b_um2": "Cauchy B (µm²)",
    "c_um2": "resonance C (µm²)",
    "c_um4": "Cauchy C (µm⁴)",
    "ir_per_um2": "infrared term (1/µm²)",
    "k_400nm": "k at 400 nm",
    "urbach_ev": "Urbach energy (eV)",
    "eps_inf": "high-frequency permittivity",
    "plasma_ev": "plasma energy (eV)",
    "crossover_ev": "crossover energy (eV)",
    "exponent": "damping exponent",
    "gap_ev": "band gap (eV)",
    "fraction": "volume fraction",
    # Tinted glass.
    "clear": "share of clear glass",
    "low_iron": "share of low-iron glass",
    "green": "share of green glass",
    "grey": "share of grey glass",
    "bronze": "share of bronze glass",
    "extra_per_mm": "extra absorption (1/mm)",
    # A measurement.
    "bandwidth_nm": "instrument bandwidth (nm)",
}
# Any other field is spelled out, with its unit in brackets. Longer endings come first.
_UNITS = {
    "_per_um2": "1/µm²",
    "_per_mm": "1/mm",
    "_um2": "µm²",
    "_um4": "µm⁴",
    "_um": "µm",
    "_nm": "nm",
    "_mm": "mm",
    "_ev": "eV",
    "_deg": "°",
}
# The fields that hold a part's materials. The first of them in a path ends the part's name.
_MATERIAL_SLOTS = ("material", "start", "end", "high", "low")
_STEPS = {
    "material": "",
    "start": "start material",
    "end": "end material",
    "high": "high material",
    "low": "low material",
    "oscillators": "oscillator",
    "terms": "term",
}
_FIELDS_OF_PARTS = ("thickness_nm", "thickness_mm", "roughness_nm", "center_nm", "grading")
_SCALE = re.compile(r"scale of (?P<place>\d+)(?: (?P<name>.+))?")


def _field_in_words(field: str) -> str:
    if field in _FIELDS:
        return _FIELDS[field]
    for ending, unit in _UNITS.items():
        if field.endswith(ending):
            return f"{field.removesuffix(ending).replace('_', ' ')} ({unit})"
    return field.replace("_", " ")


def _length_of_name(steps: list[str]) -> int:
    """How many of a path's steps are the part's name, which may itself hold dots."""
    if steps[-1] in _FIELDS_OF_PARTS:
        return len(steps) - 1
    if steps[0] == "ambient":
        return 1
    for place in range(1, len(steps) - 1):
        names_a_repeated_layer = place > 1 and steps[place - 1] == "layers"
        if steps[place] in _MATERIAL_SLOTS and not names_a_repeated_layer:
            return place
    return len(steps) - 1


def _part_in_words(name: str) -> str:
    """A layer inside a repeat follows the repeat's name, by its own name or by its place."""
    outer, *inner = name.split(".layers.")
    return ", ".join([outer, *(f"layer {each}" if each.isdigit() else each for each in inner)])


def in_words(path: str) -> str:
    """The label of the parameter at `path`, with its unit.

    Examples
    --------
    >>> in_words("top oxide.thickness_nm")
    'top oxide: thickness (nm)'
    >>> in_words("silver.material.oscillators.1.strength")
    'silver: oscillator 1 strength'
    """
    scale = _SCALE.fullmatch(path)
    if scale and scale["name"]:
        return f"scale of {scale['name']} (spectrum {scale['place']})"
    if scale:
        return f"scale of spectrum {scale['place']}"
    steps = path.split(".")
    if len(steps) == 1:
        return _field_in_words(path)

    length = _length_of_name(steps)
    *between, field = steps[length:]
    if field.isdigit() and between:  # One of a list of plain numbers.
        quantity = f"{_field_in_words(between.pop())}, point {field}"
    else:
        quantity = _field_in_words(field)
    words = [_STEPS.get(step, step.replace("_", " ")) for step in between]
    what = " ".join(word for word in [*words, quantity] if word)
    return f"{_part_in_words('.'.join(steps[:length]))}: {what}"
