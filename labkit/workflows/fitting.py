"""Fitting many samples side by side, one to a file."""

from __future__ import annotations

import multiprocessing
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from labkit.analysis.fitting import FitResult, find_structure, fit
from labkit.analysis.fitting.problem import compile_fit
from labkit.analysis.materials import Material
from labkit.analysis.model import Model
from labkit.analysis.transfer_matrix.stack import core_count
from labkit.errors import InputError, LabkitError, message_of, require_number
from labkit.spectrum import Progress, Spectrum, data_frame, no_progress
from labkit.workflows.cluster import map_on_cluster
from labkit.workflows.preparing import Preparation
from labkit.workflows.sources import OneOrMany, Source, all_sources, name_of

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["FittedSamples", "fit_each"]

_Attempt = FitResult | str
"""A fit, or the message that says why there is none."""


@dataclass
class FittedSamples:
    """`fits` are by each input's name. Each of `failed` has a `file` and an `error`."""

    fits: dict[str, FitResult] = field(default_factory=dict)
    failed: list[dict[str, str]] = field(default_factory=list)

    def records(self) -> list[dict[str, Any]]:
        """One flat row for each sample."""
        rows = []
        for source, result in self.fits.items():
            row: dict[str, Any] = {"source": source, "rms": result.rms}
            if result.structure:
                row |= {"structure": result.structure, "silver_layers": result.silver_layers}
            for name, parameter in result.parameters.items():
                # Each structure has dozens of material constants of its own.
                if name in result.thickness_ranges_nm or not result.structure:
                    row[name] = parameter.value
                    row[f"{name} stderr"] = parameter.stderr
            row["other_minima"] = len(result.alternatives)
            row["simulated"] = result.simulated
            row["warnings"] = result.warnings
            row["verdict"] = result.verdict
            for name, (low_nm, high_nm) in result.thickness_ranges_nm.items():
                row |= {f"{name} from": low_nm, f"{name} to": high_nm}
            row["noise"] = result.noise
            row["normal_emissivity"] = result.normal_emissivity
            row["emissivity_basis"] = result.emissivity_basis
            row["measured_normal_emissivity"] = result.measured_normal_emissivity
            row["sheet_resistance_ohm"] = result.sheet_resistance_ohm
            rows.append(row)
        keys = dict.fromkeys(key for row in rows for key in row)
        return [{key: row.get(key) for key in keys} for row in rows]

    def to_frame(self) -> pd.DataFrame:
        """The records, as a pandas DataFrame."""
        return data_frame(self.records())


def _attempt(model: Model | None, spectra: list[Spectrum], options: dict[str, Any]) -> _Attempt:
    try:
        if model is None:
            return find_structure(spectra, **options)
        return fit(model, spectra, **options)
    except LabkitError as error:
        return message_of(error)


def _attempts(
    model: Model | None, samples: dict[str, list[Spectrum]], options: dict[str, Any], jobs: int
) -> Generator[tuple[str, _Attempt], None, None]:
    """Each sample's name and fit, as they finish."""
    workers = min(jobs, len(samples))
    if workers <= 1:
        for name, spectra in samples.items():
            yield name, _attempt(model, spectra, options)
        return
    compile_fit()  # Once here, not in every worker.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        running = {
            pool.submit(_attempt, model, spectra, options): name
            for name, spectra in samples.items()
        }
        for future in as_completed(running):
            yield running[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _materials_of(model: Model | None, options: dict[str, Any]) -> list[Material]:
    if model is not None:
        return list(model.materials())
    return [options["substrate"]] if isinstance(options.get("substrate"), Material) else []


def _by_name(sources: list[Source]) -> dict[str, Source]:
    """Spectra in hand may share a name, as the samples of one file do."""
    named: dict[str, Source] = {}
    for place, source in enumerate(sources, 1):
        name = name_of(source)
        named[f"{name} ({place})" if name in named else name] = source
    return named


def fit_each(
    names: OneOrMany,
    model: Model | None,
    *,
    preparation: Preparation | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> FittedSamples:
    """Fits each file or scan as a sample of its own, `jobs` at a time. `options` go to `fit`.

    If `model` is None, each sample's structure is found, and they go to `find_structure`.
    With more than one job, a script must call this under `if __name__ == "__main__":`.
    `cluster` is the address of a Dask scheduler, whose workers then do the fits.
    """
    if cluster is not None and jobs is not None:
        raise InputError(
            "--jobs counts this machine's cores, and --cluster uses all of a cluster's workers. "
            "Give only one of them."
        )
    jobs = core_count() if jobs is None else jobs
    require_number("jobs", jobs, at_least=1)
    preparation = preparation or Preparation()
    sources = _by_name(all_sources(names, preparation.db))
    attempts: dict[str, _Attempt] = {}

    def readable_samples() -> Iterator[tuple[str, list[Spectrum]]]:
        for name, source in sources.items():
            try:
                yield name, preparation.load(source)
            except LabkitError as error:
                attempts[name] = message_of(error)

    def show_progress() -> None:
        progress("Fitting", len(attempts), len(sources))

    if cluster is None:
        finishing = _attempts(model, dict(readable_samples()), options, jobs)
    else:
        finishing = map_on_cluster(
            cluster,
            partial(_attempt, model, options=options),
            readable_samples(),
            shared=_materials_of(model, options),
            waiting=show_progress,
        )
    show_progress()
    with closing(finishing):
        for name, attempt in finishing:
            attempts[name] = attempt
            show_progress()
    done = FittedSamples()
    for name in sources:
        attempt = attempts[name]
        if isinstance(attempt, str):
            message = attempt if name in attempt else f"{name}: {attempt}"
            done.failed.append({"file": name, "error": message})
        else:
            done.fits[name] = attempt
    return done
