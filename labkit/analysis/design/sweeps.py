"""A design's figures against one or two of its settings."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from labkit.analysis.design.coatings import QuarterWaveMirror
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.design.evaluation import Evaluation, evaluate
from labkit.analysis.materials import Constant, Material
from labkit.analysis.mixtures import Porous
from labkit.analysis.model import Model
from labkit.errors import InputError, require_choice
from labkit.spectrum import Progress, data_frame, no_progress

if TYPE_CHECKING:
    import pandas as pd

_OF_CONDITIONS = ("angle_deg", "polarisation", "receiver_k")
_OF_MIRRORS = ("pairs", "steps", "grading", "profile", "high", "low", "center_nm")
_WORDS = ("polarisation", "profile")
_SPELLINGS = {
    "angle": "angle_deg",
    "angles": "angle_deg",
    "angles_deg": "angle_deg",
    "polarization": "polarisation",
    "receiver": "receiver_k",
}
_MOST_CASES = 2500


def setting_name(word: str) -> str:
    """`center2_nm` is the second mirror's centre; `center_nm` is the first one's, with the others moving in step."""
    name = word.strip().lower().replace("-", "_")
    if centre := re.fullmatch(r"cent(?:er|re)s?(\d*)(?:_nm)?", name):
        return f"center{centre[1]}_nm"
    require_choice("setting to sweep", _SPELLINGS.get(name, name), _OF_CONDITIONS + _OF_MIRRORS)
    return _SPELLINGS.get(name, name)


def takes_words(name: str) -> bool:
    return name in _WORDS


def _with_index(material: Material, index: float) -> Material:
    """A porous material keeps its pores."""
    return (
        replace(material, material=Constant(index))
        if isinstance(material, Porous)
        else Constant(index)
    )


def _changed(model: Model, name: str, value: Any) -> Model:
    mirrors = [part for part in model.layers if isinstance(part, QuarterWaveMirror)]
    if not mirrors:
        raise InputError(
            f"{model.name} has no quarter-wave mirror whose {name} could change. Sweep the angle, or add one."
        )
    changes: dict[str, dict[str, Any]] = {
        each.name: {
            name: _with_index(getattr(each, name), value) if name in ("high", "low") else value
        }
        for each in mirrors
    }
    if name in ("pairs", "steps"):
        if not float(value).is_integer():
            raise InputError(f"{name} is {value:g}; give whole numbers.")
        changes = {each.name: {name: int(value)} for each in mirrors}
    elif name == "center_nm":
        changes = {
            each.name: {name: value * each.center_nm / mirrors[0].center_nm} for each in mirrors
        }
    elif name.startswith("center"):
        if not 1 <= (place := int(name[6:-3])) <= len(mirrors):
            raise InputError(
                f"There is no mirror {place}; the design has {len(mirrors)}. Add it with --centers-nm."
            )
        changes = {mirrors[place - 1].name: {"center_nm": value}}
    return replace(
        model, layers=tuple(replace(part, **changes.get(part.name, {})) for part in model.layers)
    )


@dataclass(frozen=True)
class Sweep:
    """`evaluations` run through the settings with the last one fastest."""

    settings: dict[str, Sequence[Any]]
    evaluations: tuple[Evaluation, ...]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(text for each in self.evaluations for text in each.warnings))

    def to_dict(self) -> dict[str, Any]:
        cases = zip(itertools.product(*self.settings.values()), self.evaluations, strict=True)
        return {
            "varied": list(self.settings),
            "results": [
                each.to_dict() | dict(zip(self.settings, values, strict=True))
                for values, each in cases
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.to_dict()["results"])


def sweep(
    model: Model,
    settings: Mapping[str, Sequence[Any]],
    conditions: Conditions | None = None,
    *,
    progress: Progress = no_progress,
) -> Sweep:
    """`settings` maps one or two names, such as `pairs` or `angle_deg`, to their values."""
    named = {setting_name(name): list(values) for name, values in settings.items()}
    if not 1 <= len(named) <= 2 or not 1 <= math.prod(map(len, named.values())) <= _MOST_CASES:
        raise InputError(
            f"Sweep one or two settings, over at most {_MOST_CASES} cases: --vary pairs=2:10:1."
        )
    profiles = {part.profile for part in model.layers if isinstance(part, QuarterWaveMirror)}
    if {"grading", "steps"} & named.keys() and set(named.get("profile", profiles)) == {"step"}:
        raise InputError(
            "A step profile has no grading and no steps to sweep. Choose a ramp with --profile."
        )
    cases = []
    for values in itertools.product(
        *named.values()
    ):  # All are built, and so checked, before any is computed.
        design, how = model, conditions or Conditions()
        for name, value in zip(named, values, strict=True):
            design, how = (
                (design, replace(how, **{name: value}))
                if name in _OF_CONDITIONS
                else (_changed(design, name, value), how)
            )
        cases.append((design, how))
    found = []
    for case in cases:
        found.append(evaluate(*case))
        progress("Sweeping", len(found), len(cases))
    return Sweep(dict(named), tuple(found))
