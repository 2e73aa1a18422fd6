"""Designing heat mirrors. Each job takes a model, or else builds a mirror from its options."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from labkit.analysis import design
from labkit.analysis.collectors import Dish
from labkit.analysis.design import sweeps
from labkit.analysis.design.evaluation import Evaluation, figure_of_merit
from labkit.analysis.model import Model
from labkit.errors import InputError, RangeError, require_choice, require_number
from labkit.formats import model_writer
from labkit.formats.files import PathLike
from labkit.formats.spreadsheets import write_tables
from labkit.reports.design import evaluation_section, optimum_section, sweep_section
from labkit.reports.words import in_words
from labkit.spectrum import Progress
from labkit.workflows.arguments import (
    Cancel,
    Numbers,
    Words,
    cancellable,
    named_values,
    numbers,
    spelled,
    words,
)
from labkit.workflows.coatings import DesignOptions, build_coating, conditions_of
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import export_tables, wrote

__all__ = ["evaluate", "optimize", "sweep"]

_LAYER_TABLE_NM = 550  # The wavelength of a layer table's indices, if the materials reach it.


def _write_design(
    model: Model, save_model: PathLike | None, layer_table: PathLike | None
) -> list[str]:
    messages = []
    if save_model:
        model_writer.save_model(save_model, model)
        messages += wrote(save_model)
    if layer_table:
        wavelength_nm = float(np.clip(_LAYER_TABLE_NM, *model.range_nm))
        films = design.layer_table(model, wavelength_nm=wavelength_nm)
        rows = [list(film.values()) for film in films]
        if films:
            rows.insert(0, list(films[0]))
        messages += wrote(*write_tables(layer_table, {"Layers": rows}))
    return messages


def _write_spectra(out: PathLike, result: Evaluation) -> list[str]:
    spectra = result.spectra()
    headings = [name if name == "wavelength_nm" else f"{name} (fraction)" for name in spectra]
    rows = [["# SIMULATED data"], headings, *zip(*spectra.values(), strict=True)]
    return wrote(*write_tables(out, {"Spectra": rows}))


@job
def evaluate(
    model: Model | PathLike | None = None,
    *,
    save_model: PathLike | None = None,
    layer_table: PathLike | None = None,
    out: PathLike | None = None,
    **options: Unpack[DesignOptions],
) -> JobResult:
    """Solar T, thermal R, the stop band and the figure of merit of a coating.

    `save_model` gets the model file, `layer_table` the films in coating order, and `out` the
    spectra.
    """
    result = design.evaluate(build_coating(model, options), conditions_of(options))
    outcome = Outcome(result.to_dict(), [evaluation_section(result)], frame=result.to_frame)
    outcome.materials = list(result.model.materials())
    if out:
        outcome.messages += _write_spectra(out, result)
    outcome.messages += _write_design(result.model, save_model, layer_table)
    return JobResult(outcome)


def _settings(vary: Mapping[str, Numbers | Words] | Words) -> dict[str, list[Any]]:
    settings: dict[str, list[Any]] = {}
    for word, values in named_values(vary):
        name = sweeps.setting_name(word)
        if name in settings:
            raise InputError(f"--vary names {word} twice. Give all its values in one list.")
        if sweeps.takes_words(name):
            settings[name] = [spelled(value) for value in words(values)]
        else:
            settings[name] = numbers(f"--vary {word}", values)
    return settings


@job
def sweep(
    model: Model | PathLike | None = None,
    *,
    vary: Mapping[str, Numbers | Words] | Words,
    out: PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **options: Unpack[DesignOptions],
) -> JobResult:
    """A design's figures against one or two settings, as in ``vary={"pairs": [2, 4, 6]}``."""
    settings = _settings(vary)
    start = build_coating(model, options)
    result = sweeps.sweep(
        start, settings, conditions_of(options), progress=cancellable(progress, cancel)
    )
    section = sweep_section(result)
    outcome = Outcome(result.to_dict(), [section], frame=result.to_frame)
    outcome.materials = list(start.materials())
    if out:
        outcome.messages += export_tables(out, section.tables)
    return JobResult(outcome)


@job
def optimize(
    model: Model | PathLike | None = None,
    *,
    stacks: int | None = None,
    vary: Words = "centers",
    objective: str = "merit",
    concentration: float | None = None,
    irradiance_w_m2: float = 900.0,
    thickness_errors: Numbers = "0.01,0.02,0.05",
    seed: int = 0,
    save_model: PathLike | None = None,
    layer_table: PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    **options: Unpack[DesignOptions],
) -> JobResult:
    """The best design, and what thickness errors cost.

    `vary` is the `centers` or `grading` of `stacks` mirrors, or else a model's free `thicknesses`,
    or all its `free` parameters.

    The `objective` is the figure of `merit`, or the useful heat of a `dish` at this
    `concentration` and irradiance. With `save_model`, the layer table is written beside the model,
    unless `layer_table` names another place.
    """
    require_choice("objective", objective, ("merit", "dish"))
    if (objective == "dish") != (concentration is not None):
        raise InputError("--objective dish and --concentration go together. Give both, or neither.")
    conditions = conditions_of(options)
    goal: Any = figure_of_merit
    goal_name = "Figure of merit"
    if concentration is not None:
        require_number("concentration", concentration, above=0)
        power_w = Dish(irradiance_w_m2=irradiance_w_m2).power_w
        goal = functools.partial(
            power_w, concentration=concentration, receiver_k=conditions.receiver_k
        )
        goal_name = "Useful heat (W)"
    given = build_coating(model, options, stacks=stacks)
    best = design.optimize(
        given,
        conditions,
        vary=words(vary),
        objective=goal,
        thickness_errors=numbers("--thickness-errors", thickness_errors),
        seed=seed,
        label=in_words,
        progress=cancellable(progress, cancel),
    )
    before = None
    if best.start is None:
        # The search sets its own centres, so those given may lie outside the materials' data.
        with contextlib.suppress(RangeError):
            start = design.evaluate(given, conditions)
            before = start, goal(start.solar_transmittance, start.thermal_reflectance)
    outcome = Outcome(best.to_dict(), [optimum_section(best, objective=goal_name, before=before)])
    outcome.materials = list(best.model.materials())
    if save_model and not layer_table:
        layer_table = Path(save_model).with_name(f"{Path(save_model).stem}-layers.csv")
    outcome.messages += _write_design(best.model, save_model, layer_table)
    return JobResult(outcome)
