"""Fitting many samples side by side, one to a file."""

from __future__ import annotations

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from labkit.analysis import transfer_matrix
from labkit.analysis.fitting import FitResult, fit
from labkit.analysis.model import Model
from labkit.analysis.transfer_matrix.stack import core_count
from labkit.errors import LabkitError, message_of, require_number
from labkit.formats.files import PathLike
from labkit.formats.folders import expand
from labkit.spectrum import Progress, Spectrum, data_frame, no_progress
from labkit.workflows.preparing import Preparation

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["FittedSamples", "fit_each"]


@dataclass
class FittedSamples:
    fits: dict[str, FitResult] = field(default_factory=dict)
    failed: list[dict[str, str]] = field(default_factory=list)

    def records(self) -> list[dict[str, Any]]:
        """One flat row for each sample."""
        rows = []
        for source, result in self.fits.items():
            row: dict[str, Any] = {"source": source, "rms": result.rms}
            for name, each in result.parameters.items():
                row |= {name: each.value, f"{name} stderr": each.stderr}
            rows.append(
                row
                | {
                    "other_minima": len(result.alternatives),
                    "simulated": result.simulated,
                    "warnings": result.warnings,
                }
            )
        return rows

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.records())


def _fit_or_explain(
    model: Model, spectra: list[Spectrum], options: dict[str, Any]
) -> FitResult | str:
    try:
        return fit(model, spectra, **options)
    except LabkitError as error:
        return message_of(error)


def fit_each(
    names: Sequence[PathLike],
    model: Model,
    *,
    preparation: Preparation | None = None,
    jobs: int | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> FittedSamples:
    """`options` go to `fit`. With more than one job, a script must call this under `if __name__ == "__main__":`."""
    jobs = core_count() if jobs is None else jobs
    require_number("jobs", jobs, at_least=1)
    files, preparation = expand(names), preparation or Preparation()
    outcomes: dict[str, FitResult | str] = {}
    samples = {}
    for name in files:
        try:
            samples[name] = preparation.load(name)
        except LabkitError as error:
            outcomes[name] = message_of(error)
    progress("Fitting", len(outcomes), len(files))
    if min(jobs, len(samples)) <= 1:
        for name, spectra in samples.items():
            outcomes[name] = _fit_or_explain(model, spectra, options)
            progress("Fitting", len(outcomes), len(files))
    else:
        transfer_matrix.solve([1, 2], [], [500])  # Compiles the kernel once, not in every worker.
        pool = ProcessPoolExecutor(min(jobs, len(samples)), multiprocessing.get_context("spawn"))
        try:
            running = {
                pool.submit(_fit_or_explain, model, spectra, options): name
                for name, spectra in samples.items()
            }
            for future in as_completed(running):
                outcomes[running[future]] = future.result()
                progress("Fitting", len(outcomes), len(files))
        finally:
            pool.shutdown(cancel_futures=True)
    done = FittedSamples()
    for name in files:
        if isinstance(outcome := outcomes[name], str):
            done.failed.append(
                {"file": name, "error": outcome if name in outcome else f"{name}: {outcome}"}
            )
        else:
            done.fits[name] = outcome
    return done
