"""The best design for an objective, and the table that a coater makes it from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design import free_search
from labkit.analysis.design.averaging import for_the_infrared
from labkit.analysis.design.coatings import MOST_GRADING, mirrors_in, with_changed_layers
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.design.evaluation import Evaluation, evaluate, figure_of_merit
from labkit.analysis.design.scoring import Objective, Scorer
from labkit.analysis.design.tolerances import Tolerance, tolerance
from labkit.analysis.design.variables import Variable, constant_notices, range_notices, variables_of
from labkit.analysis.layers import Part
from labkit.analysis.model import Model
from labkit.errors import InputError, require_choice, require_number
from labkit.notices import Judged, Notice
from labkit.spectrum import FloatArray, Progress, data_frame, no_progress

if TYPE_CHECKING:
    import pandas as pd

_OF_MIRRORS = ("centers", "grading")
_OF_ANY_MODEL = ("free", "thicknesses")
_WIEN_NM_K = 2.898e6
_CENTRES_OVER_PEAK = (0.4, 3.5)
_AT_THE_EDGE = 1.01  # A centre within this factor of a limit has been stopped by it.
_GENERATIONS = 30
_POPULATION_PER_VARIABLE = 7
_LEAST_POPULATION = 24
_POLISH_STEPS = 200
_SAME_INDEX = 1e-9


@dataclass(frozen=True)
class Optimum(Judged):
    """The best design found: its figures, its `objective`, and what thickness errors cost it.

    Where free parameters were varied, `variables` lists them, and `start` and `start_objective`
    are the figures of the design that was given.
    """

    evaluation: Evaluation
    objective: float
    tolerances: tuple[Tolerance, ...]
    seed: int
    warnings: tuple[Notice, ...]
    variables: tuple[Variable, ...] = ()
    start: Evaluation | None = None
    start_objective: float | None = None

    @property
    def model(self) -> Model:
        """The design itself."""
        return self.evaluation.model

    def to_dict(self) -> dict[str, Any]:
        """The design and its figures, as `--json` gives them."""
        mirrors = mirrors_in(self.model.layers)
        document = self.evaluation.to_dict() | {
            "centers_nm": [each.center_nm for each in mirrors],
            "gradings": [0.0 if each.profile == "step" else each.grading for each in mirrors],
            "objective": self.objective,
            "tolerances": [vars(each) for each in self.tolerances],
            "seed": self.seed,
        }
        if self.start is not None:
            values = self.model.free_parameters()
            document["start"] = {
                "objective": self.start_objective,
                "solar_transmittance": self.start.solar_transmittance,
                "thermal_reflectance": self.start.thermal_reflectance,
                "figure_of_merit": self.start.figure_of_merit,
            }
            document["parameters"] = [
                each.to_dict(float(values[each.name])) for each in self.variables
            ]
        return document

    def to_frame(self) -> pd.DataFrame:
        """One row for each thickness error."""
        return data_frame([vars(each) for each in self.tolerances])


class _Designs:
    """The designs to be searched, each as a point whose coordinates run from 0 to 1.

    A point lists the mirrors' centres, on a logarithmic scale, and then their gradings. Whichever
    is not varied is left out.
    """

    def __init__(self, model: Model, conditions: Conditions, varied: set[str]) -> None:
        self._model = model
        self._mirrors = mirrors_in(model.layers)
        self._varied = sorted(varied)
        self.dimensions = len(self._mirrors) * len(varied)
        known_nm = for_the_infrared(model, conditions.thermal_band_nm, []).range_nm
        limits_nm = np.array(_CENTRES_OVER_PEAK) * _WIEN_NM_K / conditions.receiver_k
        self._low_nm, self._high_nm = np.clip(limits_nm, *known_nm)

    def at(self, point: FloatArray) -> Model:
        rows = np.clip(point, 0, 1).reshape(-1, len(self._mirrors))
        shares = dict(zip(self._varied, rows, strict=True))
        # The centres ascend from the air side, and each keeps its own grading.
        order = np.argsort(shares.get("centers", np.arange(len(self._mirrors))))
        changes = {}
        for mirror, place in zip(self._mirrors, order, strict=True):
            fields = {}
            if "centers" in shares:
                factor = (self._high_nm / self._low_nm) ** shares["centers"][place]
                fields["center_nm"] = round(float(self._low_nm * factor), 1)
            if "grading" in shares:
                fields["grading"] = round(MOST_GRADING * float(shares["grading"][place]), 4)
            changes[mirror.name] = fields
        return with_changed_layers(self._model, changes)

    def edge_notices(self, best: Model) -> list[Notice]:
        if "centers" not in self._varied:
            return []
        searched = f"{self._low_nm:.0f}-{self._high_nm:.0f} nm"
        notices = []
        for mirror in mirrors_in(best.layers):
            if not self._low_nm * _AT_THE_EDGE < mirror.center_nm < self._high_nm / _AT_THE_EDGE:
                text = f"The centre of {mirror.name} is at the edge of the searched {searched}."
                notices.append(Notice("optimum-at-edge", text))
        return notices


def _things_to_vary(vary: Sequence[str]) -> set[str]:
    varied = set()
    for word in vary:
        name = word.strip().lower().replace("centres", "centers")
        require_choice("thing to vary", name, (*_OF_MIRRORS, *_OF_ANY_MODEL))
        varied.add(name)
    if len(varied) > 1 and not varied.isdisjoint(_OF_ANY_MODEL):
        raise InputError(
            "--vary takes free or thicknesses alone. To vary a mirror's centre or grading with "
            "them, give it bounds in the model file, and choose free."
        )
    return varied


def _require_mirrors(model: Model, varied: set[str]) -> None:
    mirrors = mirrors_in(model.layers)
    has_a_step_mirror = any(mirror.profile == "step" for mirror in mirrors)
    if not mirrors and model.free_parameters():
        raise InputError(
            f"There is nothing to vary: {model.name} has no quarter-wave mirrors. "
            "For its free parameters, add --vary thicknesses or --vary free."
        )
    if not mirrors or not varied or ("grading" in varied and has_a_step_mirror):
        raise InputError(
            "There is nothing to vary: it takes quarter-wave mirrors, "
            "and for the grading a --profile other than step."
        )
    if model.ties:
        raise InputError(
            "The mirrors of a model with tied numbers cannot be varied. "
            "Write the numbers out, or give them bounds and use --vary free."
        )


def _best_mirrors(
    designs: _Designs,
    conditions: Conditions,
    objective: Objective,
    *,
    seed: int,
    report: Callable[[int], None],
) -> tuple[Evaluation, Scorer]:
    """The best design, by differential evolution and a simplex polish, and the polish's scorer."""
    from scipy.optimize import differential_evolution, minimize

    def report_generation(intermediate_result: Any) -> None:  # SciPy goes by this argument's name.
        report(intermediate_result.nit)

    bounds = [(0, 1)] * designs.dimensions
    typical = designs.at(np.full(designs.dimensions, 0.6))
    rough_score = Scorer(typical, conditions, objective, per_fringe=1.5)
    evolved = differential_evolution(
        lambda point: -rough_score(designs.at(point)),
        bounds,
        popsize=max(_POPULATION_PER_VARIABLE, _LEAST_POPULATION // designs.dimensions),
        maxiter=_GENERATIONS,
        tol=1e-4,
        init="halton",
        polish=False,
        seed=seed,
        callback=report_generation,
    )
    fine_score = Scorer(designs.at(evolved.x), conditions, objective, per_fringe=5)
    polished = minimize(
        lambda point: -fine_score(designs.at(point)),
        evolved.x,
        method="Nelder-Mead",
        bounds=bounds,
        options={"maxfev": _POLISH_STEPS, "fatol": 1e-6},
    )
    return evaluate(designs.at(polished.x), conditions), fine_score


def optimize(
    model: Model,
    conditions: Conditions | None = None,
    *,
    vary: Sequence[str] = ("centers",),
    objective: Objective = figure_of_merit,
    thickness_errors: Sequence[float] = (0.01, 0.02, 0.05),
    seed: int = 0,
    progress: Progress = no_progress,
    label: Callable[[str], str] = str,
) -> Optimum:
    """The best mirrors or free parameters for a model, and what thickness errors cost.

    Parameters
    ----------
    model : Model
        A design with quarter-wave mirrors on its front, or with `Free` numbers.
    conditions : Conditions, optional
        The sunlight and the receiver. By default, G173 direct and 500 K.
    vary : sequence of {"centers", "grading", "free", "thicknesses"}
        What may change. Centres range from 0.4 to 3.5 times the receiver's peak wavelength, and
        ascend from the air side. ``free`` is every free parameter, within its bounds, and
        ``thicknesses`` is only the free thicknesses. These two each stand alone, and never give
        a design that is worse than `model`.
    objective : callable
        What to maximise, as a function of the solar T and the thermal R.
    thickness_errors : sequence of float
        The random errors of thickness to try, as relative standard deviations.
    seed : int
        The same seed gives the same result.
    progress : callable
        Is called with a label, the steps done and the steps in all.
    label : callable
        Gives the name that notices call a parameter by, from its dotted path.
    """
    conditions = conditions or Conditions()
    for error in thickness_errors:
        require_number("thickness_error, a fraction,", error, at_least=0, at_most=0.3)
    varied = _things_to_vary(vary)
    varies_mirrors = varied.isdisjoint(_OF_ANY_MODEL)
    search_steps = 1 + (_GENERATIONS if varies_mirrors else free_search.STEPS)
    all_steps = search_steps + len(thickness_errors)

    def report(done: int) -> None:
        progress("Optimising", done, all_steps)

    variables: tuple[Variable, ...] = ()
    start = None
    start_objective = None
    if varies_mirrors:
        _require_mirrors(model, varied)
        designs = _Designs(model, conditions, varied)
        best, score = _best_mirrors(designs, conditions, objective, seed=seed, report=report)
        notices = designs.edge_notices(best.model)
    else:
        variables = variables_of(model, only_thicknesses="thicknesses" in varied, label=label)
        start = evaluate(model, conditions)
        start_objective = objective(start.solar_transmittance, start.thermal_reflectance)
        best = free_search.best_design(start, variables, objective, seed=seed, report=report)
        score = Scorer(best.model, conditions, objective, per_fringe=5)
        notices = [*constant_notices(variables), *range_notices(variables, best.model)]
    exact = objective(best.solar_transmittance, best.thermal_reflectance)

    random = np.random.default_rng(seed)
    tolerances = []
    for error in thickness_errors:
        tolerances.append(
            tolerance(best.model, score, exact=exact, thickness_error=error, random=random)
        )
        report(search_steps + len(tolerances))
    report(all_steps)
    warnings = (*best.warnings, *notices)
    return Optimum(
        best, exact, tuple(tolerances), seed, warnings, variables, start, start_objective
    )


@dataclass
class _Film:
    part: str
    index: complex
    thickness_nm: float


def _films(parts: Sequence[Part], wavelength_nm: float) -> Iterator[_Film]:
    """Every slice of the parts, in the order that light from the front meets them."""
    for part in parts:
        slices = part.slices(np.array([float(wavelength_nm)]))
        indices = slices.index[:, 0].tolist()
        for index, thickness_nm in zip(indices, slices.thickness_nm.tolist(), strict=True):
            yield _Film(part.name, index, thickness_nm)


def _merged(films: Sequence[_Film]) -> list[_Film]:
    """Equal neighbours become one film, and films of no thickness go."""
    merged: list[_Film] = []
    for film in films:
        if merged and abs(merged[-1].index - film.index) < _SAME_INDEX:
            merged[-1].thickness_nm += film.thickness_nm
        elif film.thickness_nm > 0:
            merged.append(film)
    return merged


def layer_table(model: Model, *, wavelength_nm: float) -> list[dict[str, Any]]:
    """The films of `model` in the order that a coater lays them down, from the substrate out.

    Each row has `face`, `layer` (counted from 1 on each face), `part`, `thickness_nm`, and the
    `n` and `k` at `wavelength_nm`, which is repeated as `at_nm`. Equal neighbours are one film.
    """
    faces = {
        "front": list(_films(model.layers, wavelength_nm))[::-1],
        "back": list(_films(model.back_layers, wavelength_nm)),
    }
    rows = []
    for face, films in faces.items():
        for number, film in enumerate(_merged(films), start=1):
            rows.append(
                {
                    "face": face,
                    "layer": number,
                    "part": film.part,
                    "thickness_nm": film.thickness_nm,
                    "n": film.index.real,
                    "k": film.index.imag,
                    "at_nm": wavelength_nm,
                }
            )
    return rows
