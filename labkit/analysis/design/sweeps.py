"""A design's figures against one or two of its settings."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from labkit.analysis.design.coatings import QuarterWaveMirror, mirrors_in, with_changed_layers
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.design.evaluation import Evaluation, evaluate
from labkit.analysis.materials import Constant, Material
from labkit.analysis.mixtures import Porous
from labkit.analysis.model import Model
from labkit.errors import InputError, in_python, require_choice
from labkit.notices import Judged, Notice, as_notices, judgement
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
    """The standard name of the setting that a user's `word` means, such as `angle_deg`.

    `center2_nm` is the second mirror's centre. `center_nm` is the first one's, with the others
    moving in proportion.
    """
    name = word.strip().lower().replace("-", "_")
    centre = re.fullmatch(r"cent(?:er|re)s?(?P<number>\d*)(?:_nm)?", name)
    if centre:
        return f"center{centre['number']}_nm"
    name = _SPELLINGS.get(name, name)
    require_choice("setting to sweep", name, _OF_CONDITIONS + _OF_MIRRORS)
    return name


def takes_words(name: str) -> bool:
    """Whether the values of the setting with this standard name are words, and not numbers."""
    return name in _WORDS


def _with_index(material: Material, index: float) -> Material:
    """A porous material keeps its pores."""
    if isinstance(material, Porous):
        return replace(material, material=Constant(index))
    return Constant(index)


def _mirror_changes(
    mirrors: Sequence[QuarterWaveMirror], name: str, value: Any
) -> dict[str, dict[str, Any]]:
    """The fields that a setting gives to each mirror, by the mirror's name."""
    if name in ("high", "low"):
        return {each.name: {name: _with_index(getattr(each, name), value)} for each in mirrors}
    if name in ("pairs", "steps"):
        if not float(value).is_integer():
            raise InputError(f"{name} is {value:g}; give whole numbers.")
        return {each.name: {name: int(value)} for each in mirrors}
    if name == "center_nm":
        first_nm = mirrors[0].center_nm
        return {each.name: {name: value * each.center_nm / first_nm} for each in mirrors}
    if name.startswith("center"):
        number = int(name.removeprefix("center").removesuffix("_nm"))
        if not 1 <= number <= len(mirrors):
            raise InputError(
                f"There is no mirror {number}; the design has {len(mirrors)}. "
                "Add it with --centers-nm."
            )
        return {mirrors[number - 1].name: {"center_nm": value}}
    return {each.name: {name: value} for each in mirrors}


def _case(
    model: Model, conditions: Conditions, setting: Mapping[str, Any]
) -> tuple[Model, Conditions]:
    """The design and the conditions with one value of each setting put in."""
    for name, value in setting.items():
        if name in _OF_CONDITIONS:
            conditions = replace(conditions, **{name: value})
            continue
        mirrors = mirrors_in(model.layers)
        if not mirrors:
            raise InputError(
                f"{model.name} has no quarter-wave mirror whose {name} could change. "
                "Sweep the angle, or add one."
            )
        model = with_changed_layers(model, _mirror_changes(mirrors, name, value))
    return model, conditions


def _combinations(settings: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every way to take one value of each setting, with the last setting changing fastest."""
    combinations = itertools.product(*settings.values())
    return [dict(zip(settings, values, strict=True)) for values in combinations]


@dataclass(frozen=True)
class Sweep(Judged):
    """One evaluation for each combination of `settings`, with the last setting changing fastest.

    Each evaluation has its own verdict, and the sweep's is the worst of them.
    """

    settings: dict[str, Sequence[Any]]
    evaluations: tuple[Evaluation, ...]

    @property
    def warnings(self) -> list[Notice]:
        """The notices of all the cases, each once."""
        return list(as_notices(notice for each in self.evaluations for notice in each.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The names that were `varied`, and the `results`: each case's figures and verdict."""
        cases = zip(_combinations(self.settings), self.evaluations, strict=True)
        results = [
            {**evaluation.to_dict(), **setting, **judgement(evaluation.warnings)}
            for setting, evaluation in cases
        ]
        return {"varied": list(self.settings), "results": results}

    def to_frame(self) -> pd.DataFrame:
        """One row for each case, with its verdict."""
        return data_frame(self.to_dict()["results"]).drop(columns="notices")


def _require_a_sweep(model: Model, settings: Mapping[str, Sequence[Any]]) -> None:
    cases = math.prod(len(values) for values in settings.values())
    if len(settings) not in (1, 2) or not 1 <= cases <= _MOST_CASES:
        rule = f"Sweep one or two settings, over at most {_MOST_CASES} cases"
        raise in_python(
            InputError(f"{rule}: --vary pairs=2:10:1."),
            f'{rule}: `settings={{"pairs": range(2, 11)}}`.',
        )
    own_profiles = [mirror.profile for mirror in mirrors_in(model.layers)]
    profiles = set(settings.get("profile", own_profiles))
    if profiles == {"step"} and ("grading" in settings or "steps" in settings):
        raise InputError(
            "A step profile has no grading and no steps to sweep. Choose a ramp with --profile."
        )


def sweep(
    model: Model,
    settings: Mapping[str, Sequence[Any]],
    conditions: Conditions | None = None,
    *,
    progress: Progress = no_progress,
) -> Sweep:
    """Evaluates a design for every combination of one or two settings.

    Parameters
    ----------
    model : Model
        The design to start from.
    settings : mapping
        One or two names, each with its list of values. The names are `angle_deg`, `polarisation`,
        `receiver_k`, `pairs`, `steps`, `grading`, `profile`, `high` and `low` (as indices),
        `center_nm` (all the mirrors in proportion), and `center1_nm`, `center2_nm` and so on.
    conditions : Conditions, optional
        The sunlight and the receiver. By default, G173 direct and 500 K.
    progress : callable
        Is called with a label, the cases done and the cases in all.
    """
    conditions = conditions or Conditions()
    named: dict[str, Sequence[Any]] = {
        setting_name(word): list(values) for word, values in settings.items()
    }
    _require_a_sweep(model, named)
    # All are built, and so checked, before any is computed.
    cases = [_case(model, conditions, setting) for setting in _combinations(named)]
    evaluations = []
    for case in cases:
        evaluations.append(evaluate(*case))
        progress("Sweeping", len(evaluations), len(cases))
    return Sweep(named, tuple(evaluations))
