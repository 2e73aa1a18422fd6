"""The words that a page puts in place of symbols, keys and paths.

A table's own headings stay short, since the terminal, exports and data frames use them.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from labkit.reports.content import counted

_HEADINGS = {
    "σ": "Uncertainty (σ)",
    "σ (k = 1)": "Standard uncertainty (σ)",
    "σ(n)": "Uncertainty of n",
    "σ(k)": "Uncertainty of k",
    "Partial σ(n)": "Partial uncertainty of n",
    "Partial σ(k)": "Partial uncertainty of k",
    "n": "Refractive index n",
    "k": "Extinction coefficient k",
    "T": "Transmittance",
    "R": "Reflectance",
    "Solar T": "Solar transmittance",
    "Thermal R": "Thermal reflectance",
    "Peak R": "Peak reflectance",
    "rms": "Misfit (rms)",
    "Std. error": "Standard error",
    "Min": "Lowest",
    "Max": "Highest",
    "Its range": "Hemispherical range",
    "Key": "Item",
}
_TRACES = {
    "T": "transmittance",
    "R": "reflectance",
    "Tf": "front transmittance",
    "Tb": "back transmittance",
    "Rf": "front reflectance",
    "Rb": "back reflectance",
}
_TRACE = "|".join(_TRACES)
_PERCENT = r"(?: ?\(%\)|%)?"
# Longer endings come first.
_UNITS = {
    "_w_m2k": "W/m²K",
    "_kwh_m2": "kWh/m²",
    "_w_m2": "W/m²",
    "_w_mk": "W/m K",
    "_m2": "m²",
    "_nm": "nm",
    "_um": "µm",
    "_mm": "mm",
    "_deg": "°",
    "_k": "K",
    "_w": "W",
}
_SEPARATOR = re.compile(r"[/\\]")
_MOST_NAMES = 3


def heading_in_words(heading: str) -> str:
    if heading.startswith("± "):
        return f"Uncertainty (±), {heading.removeprefix('± ')}"
    return _HEADINGS.get(heading, heading)


def trace_in_words(name: str, quantity: str) -> str:
    """As in `front reflectance 8°` for `Rf 8deg`.

    A name that a user chose is left alone, and so is one that its `quantity` overrules.
    """
    parts = re.fullmatch(rf"({_TRACE}){_PERCENT}( [\d.]+deg.*)?", name)
    if parts is None or quantity not in _TRACES[parts[1]]:
        return name
    return _TRACES[parts[1]] + (parts[2] or "").replace("deg", "°", 1)


def key_in_words(key: str) -> str:
    """As in `inputs 1, thickness (mm)` for `inputs[0].thickness_mm`."""
    steps = []
    for step in key.split("."):
        name, _, place = step.removesuffix("]").partition("[")
        for ending, unit in _UNITS.items():
            # The k of sigma_k is the extinction coefficient.
            if name.endswith(ending) and name != "sigma_k":
                name = f"{name.removesuffix(ending)} ({unit})"
                break
        if place.isdigit():
            name += f" {int(place) + 1}"
        steps.append(name.replace("_", " "))
    return ", ".join(steps)


def named(names: Iterable[str], noun: str = "sample") -> str:
    """For a title: a few names, or else how many there are."""
    distinct = list(dict.fromkeys(filter(None, names)))
    if len(distinct) > _MOST_NAMES:
        return counted(len(distinct), noun)
    return ", ".join(distinct)


def _endings(path: str) -> list[str]:
    """The file's name, then that with one folder, and so on up to the whole path."""
    starts = [separator.end() for separator in _SEPARATOR.finditer(path)]
    return [path[start:] for start in reversed(starts)] + [path]


class FileNames:
    """Shortens each of these paths to its name, with only the folders that tell it from others."""

    def __init__(self, paths: Iterable[str]) -> None:
        self.paths = list(dict.fromkeys(filter(None, paths)))
        uses = Counter(ending for path in self.paths for ending in _endings(path))
        self._names = {}
        for path in self.paths:
            unique = [ending for ending in _endings(path) if ending and uses[ending] == 1]
            self._names[path] = unique[0] if unique else path
        any_path = "|".join(map(re.escape, sorted(self.paths, key=len, reverse=True)))
        self._pattern = re.compile(
            rf"(?<![\w/\\])({any_path})(?:#({_TRACE}){_PERCENT}(?![\w%-]| [\d(]))?"
        )

    def shorten(self, text: str, quantity: str = "") -> str:
        """A trace such as `#Rf` is put in words too, unless its `quantity` overrules its name."""

        def short(found: re.Match[str]) -> str:
            name = self._names[found[1]]
            if found[2] and quantity in _TRACES[found[2]]:
                return f"{name} ({_TRACES[found[2]]})"
            return name + found[0].removeprefix(found[1])

        return self._pattern.sub(short, text) if self.paths else text
