"""The best centres and gradings of stacked mirrors, and what thickness errors cost."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design.coatings import QuarterWaveMirror
from labkit.analysis.design.conditions import (
    Conditions,
    for_the_infrared,
    solar_averager,
    thermal_averager,
)
from labkit.analysis.design.evaluation import Evaluation, evaluate, figure_of_merit
from labkit.analysis.layers import Part, Slices
from labkit.analysis.materials import Material
from labkit.analysis.model import Model
from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import FloatArray, Progress, data_frame, no_progress

if TYPE_CHECKING:
    from collections.abc import Iterator

    import pandas as pd

Objective = Callable[[float, float], float]
"""What to maximise, from the solar transmittance and the thermal reflectance."""

_WIEN_NM_K = 2.898e6
_CENTRES_OVER_PEAK = (0.4, 3.5)
_GENERATIONS, _POPULATION_PER_VARIABLE, _POLISH_STEPS, _TRIALS = 30, 7, 200, 60


@dataclass(frozen=True)
class Tolerance:
    """The objective when every ramp and every flat has a random relative error of this standard deviation."""

    thickness_error: float
    mean: float
    fifth_percentile: float
    mean_loss: float


@dataclass(frozen=True)
class Optimum:
    evaluation: Evaluation
    objective: float
    tolerances: tuple[Tolerance, ...]
    seed: int
    warnings: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self.evaluation.model

    def to_dict(self) -> dict[str, Any]:
        mirrors = _mirrors(self.model)
        return self.evaluation.to_dict() | {
            "centers_nm": [each.center_nm for each in mirrors],
            "gradings": [0.0 if each.profile == "step" else each.grading for each in mirrors],
            "objective": self.objective,
            "tolerances": [vars(each) for each in self.tolerances],
            "seed": self.seed,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame([vars(each) for each in self.tolerances])


def _mirrors(model: Model) -> list[QuarterWaveMirror]:
    return [part for part in model.layers if isinstance(part, QuarterWaveMirror)]


class _Scorer:
    """The objective on fixed, rough grids: smooth in the design, and quick."""

    def __init__(
        self, thickest: Model, conditions: Conditions, objective: Objective, per_fringe: float
    ) -> None:
        infrared = for_the_infrared(thickest, conditions.thermal_band_nm, [])
        self._objective, self._infrared_substrate = objective, infrared.substrate
        self._solar, self._thermal = (
            solar_averager(thickest, conditions, []),
            thermal_averager(infrared, conditions, [], rough=True),
        )
        self._points = (
            self._solar.points_for(thickest, per_fringe),
            self._thermal.points_for(infrared, 2 * per_fringe),
        )

    def __call__(self, model: Model) -> float:
        infrared = (
            model
            if model.substrate is self._infrared_substrate
            else replace(model, substrate=self._infrared_substrate)
        )
        return self._objective(
            self._solar.on_grid(model, self._points[0])[1],
            self._thermal.on_grid(infrared, self._points[1])[0],
        )


@dataclass(frozen=True, kw_only=True)
class _AsMade(Part):
    """A part whose slices came out too thick or too thin."""

    intended: Part
    factors: tuple[float, ...]

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        slices = self.intended.slices(wavelength_nm)
        # A run of equal slices is one ramp, laid down at one rate.
        run = np.append(0, np.cumsum(np.diff(slices.thickness_nm) != 0))
        return Slices(
            slices.index,
            slices.thickness_nm * np.resize(self.factors, len(run))[run],
            slices.coherent,
        )

    def materials(self) -> Iterator[Material]:
        return self.intended.materials()

    @property
    def slice_count(self) -> int:
        return self.intended.slice_count

    @property
    def total_thickness_nm(self) -> float:
        return self.intended.total_thickness_nm


def _tolerance(
    model: Model, score: _Scorer, exact: float, error: float, random: np.random.Generator
) -> Tolerance:
    def made(parts: Sequence[Part]) -> tuple[Part, ...]:
        draws = (
            tuple(np.maximum(random.normal(1, error, part.slice_count), 0).tolist())
            for part in parts
        )
        return tuple(
            _AsMade(name=p.name, roughness_nm=p.roughness_nm, intended=p, factors=f)
            for p, f in zip(parts, draws, strict=True)
        )

    # Changes are taken on the rough grid, and added to the converged value.
    changes = np.array(
        [
            score(replace(model, layers=made(model.layers), back_layers=made(model.back_layers)))
            for _ in range(_TRIALS)
        ]
    ) - score(model)
    return Tolerance(
        error,
        exact + float(changes.mean()),
        exact + float(np.percentile(changes, 5)),
        -float(changes.mean()),
    )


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
    """Differential evolution over the `centers` and the `grading` of the model's mirrors, then a simplex polish.

    Centres range from 0.4 to 3.5 times the emitter's peak wavelength, and ascend from the air side.
    """
    from scipy.optimize import differential_evolution, minimize

    conditions, mirrors = conditions or Conditions(), _mirrors(model)
    wanted = [each.strip().lower().replace("centres", "centers") for each in vary]
    for each in wanted:
        require_choice("thing to vary", each, ("centers", "grading"))
    for error in thickness_errors:
        require_number("thickness_error, a fraction,", error, at_least=0, at_most=0.3)
    if (
        not mirrors
        or not wanted
        or ("grading" in wanted and any(each.profile == "step" for each in mirrors))
    ):
        raise InputError(
            "There is nothing to vary: it takes quarter-wave mirrors, and for the grading a --profile other than step."
        )
    if model.ties:
        raise InputError("A model with tied numbers cannot be optimised. Write the numbers out.")
    known_nm = for_the_infrared(model, conditions.thermal_band_nm, []).range_nm
    low_nm, high_nm = np.clip(
        np.array(_CENTRES_OVER_PEAK) * _WIEN_NM_K / conditions.receiver_k, *known_nm
    )

    def design_at(unit: FloatArray) -> Model:
        columns = dict(
            zip(sorted(set(wanted)), np.clip(unit, 0, 1).reshape(-1, len(mirrors)), strict=True)
        )
        order = np.argsort(columns.get("centers", np.arange(len(mirrors))))
        changes: dict[str, dict[str, Any]] = {each.name: {} for each in mirrors}
        for mirror, at in zip(mirrors, order, strict=True):
            if "centers" in columns:
                changes[mirror.name]["center_nm"] = round(
                    float(low_nm * (high_nm / low_nm) ** columns["centers"][at]), 1
                )
            if "grading" in columns:
                changes[mirror.name]["grading"] = round(0.5 * float(columns["grading"][at]), 4)
        return replace(
            model,
            layers=tuple(replace(part, **changes.get(part.name, {})) for part in model.layers),
        )

    size = len(mirrors) * len(set(wanted))
    rough = _Scorer(design_at(np.full(size, 0.6)), conditions, objective, 1.5)
    total = _GENERATIONS + 1 + len(thickness_errors)
    evolved = differential_evolution(
        lambda unit: -rough(design_at(unit)),
        [(0, 1)] * size,
        popsize=max(_POPULATION_PER_VARIABLE, 24 // size),
        maxiter=_GENERATIONS,
        tol=1e-4,
        init="halton",
        polish=False,
        seed=seed,
        callback=lambda intermediate_result: progress("Optimising", intermediate_result.nit, total),
    )
    fine = _Scorer(design_at(evolved.x), conditions, objective, 5)
    polished = minimize(
        lambda unit: -fine(design_at(unit)),
        evolved.x,
        method="Nelder-Mead",
        bounds=[(0, 1)] * size,
        options={"maxfev": _POLISH_STEPS, "fatol": 1e-6},
    )
    best = evaluate(design_at(polished.x), conditions)
    exact = objective(best.solar_transmittance, best.thermal_reflectance)
    tolerances, random = [], np.random.default_rng(seed)
    for done, error in enumerate(thickness_errors, _GENERATIONS + 2):
        tolerances.append(_tolerance(best.model, fine, exact, error, random))
        progress("Optimising", done, total)
    progress("Optimising", total, total)
    at_edge = [
        each.name
        for each in _mirrors(best.model)
        if "centers" in wanted and not low_nm * 1.01 < each.center_nm < high_nm / 1.01
    ]
    notes = [
        f"The centre of {name} is at the edge of the searched {low_nm:.0f}-{high_nm:.0f} nm."
        for name in at_edge
    ]
    return Optimum(best, exact, tuple(tolerances), seed, (*best.warnings, *notes))


def layer_table(model: Model, *, wavelength_nm: float) -> list[dict[str, Any]]:
    """The films in the order that a coater lays them down, from the substrate out. Equal neighbours are one film."""
    rows: list[dict[str, Any]] = []
    for face, parts, order in (("front", model.layers, -1), ("back", model.back_layers, 1)):
        first = len(rows)
        for part in parts[::order]:
            slices = part.slices(np.array([float(wavelength_nm)]))
            for index, thickness_nm in zip(
                slices.index[::order, 0].tolist(),
                slices.thickness_nm[::order].tolist(),
                strict=True,
            ):
                if len(rows) > first and abs(complex(rows[-1]["n"], rows[-1]["k"]) - index) < 1e-9:
                    rows[-1]["thickness_nm"] += thickness_nm
                elif thickness_nm > 0:
                    facts = {
                        "thickness_nm": thickness_nm,
                        "n": index.real,
                        "k": index.imag,
                        "at_nm": wavelength_nm,
                    }
                    rows.append(
                        {"face": face, "layer": len(rows) - first + 1, "part": part.name, **facts}
                    )
    return rows
