"""The best centres and gradings of stacked mirrors, and the table that a coater makes them from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design.averaging import for_the_infrared, solar_averager, thermal_averager
from labkit.analysis.design.coatings import MOST_GRADING, mirrors_in, with_changed_layers
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.design.evaluation import Evaluation, evaluate, figure_of_merit
from labkit.analysis.design.tolerances import Tolerance, tolerance
from labkit.analysis.layers import Part
from labkit.analysis.model import Model
from labkit.errors import InputError, require_choice, require_number
from labkit.notices import Judged, Notice
from labkit.spectrum import FloatArray, Progress, data_frame, no_progress

if TYPE_CHECKING:
    import pandas as pd

Objective = Callable[[float, float], float]
"""What to maximise, from the solar transmittance and the thermal reflectance."""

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
    """The best design found: its figures, its `objective`, and what thickness errors cost it."""

    evaluation: Evaluation
    objective: float
    tolerances: tuple[Tolerance, ...]
    seed: int
    warnings: tuple[Notice, ...]

    @property
    def model(self) -> Model:
        """The design itself."""
        return self.evaluation.model

    def to_dict(self) -> dict[str, Any]:
        """The design and its figures, as `--json` gives them."""
        mirrors = mirrors_in(self.model.layers)
        return self.evaluation.to_dict() | {
            "centers_nm": [each.center_nm for each in mirrors],
            "gradings": [0.0 if each.profile == "step" else each.grading for each in mirrors],
            "objective": self.objective,
            "tolerances": [vars(each) for each in self.tolerances],
            "seed": self.seed,
        }

    def to_frame(self) -> pd.DataFrame:
        """One row for each thickness error."""
        return data_frame([vars(each) for each in self.tolerances])


class _Scorer:
    """The objective on fixed, rough grids: smooth in the design, and quick."""

    def __init__(
        self, typical: Model, conditions: Conditions, objective: Objective, *, per_fringe: float
    ) -> None:
        infrared = for_the_infrared(typical, conditions.thermal_band_nm, [])
        self._objective = objective
        self._infrared_substrate = infrared.substrate
        self._solar = solar_averager(typical, conditions, [])
        self._thermal = thermal_averager(infrared, conditions, [], rough=True)
        self._solar_points = self._solar.points_for(typical, per_fringe)
        self._thermal_points = self._thermal.points_for(infrared, 2 * per_fringe)

    def __call__(self, model: Model) -> float:
        infrared = model
        if model.substrate is not self._infrared_substrate:
            infrared = replace(model, substrate=self._infrared_substrate)
        _, solar_transmittance = self._solar.on_grid(model, self._solar_points)
        thermal_reflectance, _ = self._thermal.on_grid(infrared, self._thermal_points)
        return self._objective(solar_transmittance, thermal_reflectance)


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


def _things_to_vary(model: Model, vary: Sequence[str]) -> set[str]:
    varied = set()
    for word in vary:
        name = word.strip().lower().replace("centres", "centers")
        require_choice("thing to vary", name, ("centers", "grading"))
        varied.add(name)
    mirrors = mirrors_in(model.layers)
    has_a_step_mirror = any(mirror.profile == "step" for mirror in mirrors)
    if not mirrors or not varied or ("grading" in varied and has_a_step_mirror):
        raise InputError(
            "There is nothing to vary: it takes quarter-wave mirrors, "
            "and for the grading a --profile other than step."
        )
    if model.ties:
        raise InputError("A model with tied numbers cannot be optimised. Write the numbers out.")
    return varied


def optimize(
    model: Model,
    conditions: Conditions | None = None,
    *,
    vary: Sequence[str] = ("centers",),
    objective: Objective = figure_of_merit,
    thickness_errors: Sequence[float] = (0.01, 0.02, 0.05),
    seed: int = 0,
    progress: Progress = no_progress,
) -> Optimum:
    """The best centres or gradings for a model's mirrors, and what thickness errors cost.

    The search is differential evolution, and then a simplex polish.

    Parameters
    ----------
    model : Model
        A design with quarter-wave mirrors on its front.
    conditions : Conditions, optional
        The sunlight and the receiver. By default, G173 direct and 500 K.
    vary : sequence of {"centers", "grading"}
        What may change. Centres range from 0.4 to 3.5 times the receiver's peak wavelength, and
        ascend from the air side.
    objective : callable
        What to maximise, as a function of the solar T and the thermal R.
    thickness_errors : sequence of float
        The random errors of thickness to try, as relative standard deviations.
    seed : int
        The same seed gives the same result.
    progress : callable
        Is called with a label, the steps done and the steps in all.
    """
    from scipy.optimize import differential_evolution, minimize

    conditions = conditions or Conditions()
    for error in thickness_errors:
        require_number("thickness_error, a fraction,", error, at_least=0, at_most=0.3)
    designs = _Designs(model, conditions, _things_to_vary(model, vary))
    bounds = [(0, 1)] * designs.dimensions
    search_steps = _GENERATIONS + 1
    all_steps = search_steps + len(thickness_errors)

    def report_generation(intermediate_result: Any) -> None:  # SciPy goes by this argument's name.
        progress("Optimising", intermediate_result.nit, all_steps)

    typical = designs.at(np.full(designs.dimensions, 0.6))
    rough_score = _Scorer(typical, conditions, objective, per_fringe=1.5)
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
    fine_score = _Scorer(designs.at(evolved.x), conditions, objective, per_fringe=5)
    polished = minimize(
        lambda point: -fine_score(designs.at(point)),
        evolved.x,
        method="Nelder-Mead",
        bounds=bounds,
        options={"maxfev": _POLISH_STEPS, "fatol": 1e-6},
    )
    best = evaluate(designs.at(polished.x), conditions)
    exact = objective(best.solar_transmittance, best.thermal_reflectance)

    random = np.random.default_rng(seed)
    tolerances = []
    for error in thickness_errors:
        tolerances.append(
            tolerance(best.model, fine_score, exact=exact, thickness_error=error, random=random)
        )
        progress("Optimising", search_steps + len(tolerances), all_steps)
    progress("Optimising", all_steps, all_steps)
    warnings = (*best.warnings, *designs.edge_notices(best.model))
    return Optimum(best, exact, tuple(tolerances), seed, warnings)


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
