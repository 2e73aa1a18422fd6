"""Running one analysis over many files. A bad file is listed and passed over, and memory stays flat."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from labkit.analysis.emissivity import Emissivity, emissivities
from labkit.analysis.weighting import DEFAULT_SPECTRUM, WeightedValue, Weighting, solar_weighted
from labkit.errors import FileError, InputError, LabkitError, message_of
from labkit.formats.files import PathLike
from labkit.formats.folders import expand
from labkit.spectrum import Band, Progress, Spectrum, data_frame, no_progress
from labkit.workflows.preparing import Preparation

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Batch", "emissivity_batch", "solar_batch"]

Result = TypeVar("Result", WeightedValue, Emissivity)
_KEPT_FOR_FIGURES = 20


@dataclass
class Batch(Generic[Result]):
    """`spectra` are only the first few, for a figure."""

    results: list[Result] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    spectra: list[Spectrum] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_frame(self) -> pd.DataFrame:
        return data_frame([each.to_dict() for each in self.results])


def _run(
    batch: Batch[Result],
    groups: Sequence[Sequence[str]],
    preparation: Preparation,
    analyse: Callable[[list[Spectrum]], tuple[list[Result], list[Spectrum]]],
    progress: Progress,
) -> Batch[Result]:
    _ = preparation.corrections  # A bad reference is the whole run's fault, not each file's.
    for done, names in enumerate(groups, 1):
        try:
            results, used = analyse(preparation.load(*names))
        except LabkitError as error:
            if len(groups) == 1:
                raise
            batch.failed.append({"file": names[0], "error": message_of(error)})
        else:
            batch.results += results
            batch.spectra += used[: _KEPT_FOR_FIGURES - len(batch.spectra)]
        progress("Reading", done, len(groups))
    return batch


def solar_batch(
    names: Sequence[PathLike],
    *,
    preparation: Preparation | None = None,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
    progress: Progress = no_progress,
) -> Batch[WeightedValue]:
    """Solar-weighted values of every trace in files, folders, patterns and scans. A lone bad input raises."""
    preparation, files, batch = preparation or Preparation(), expand(names), Batch[WeightedValue]()

    def analyse(spectra: list[Spectrum]) -> tuple[list[WeightedValue], list[Spectrum]]:
        results, used, errors = [], [], []
        for each in spectra:
            try:
                results.append(solar_weighted(each, weighting=weighting, range_nm=range_nm))
                used.append(each)
            except InputError as error:
                errors.append(error)
        if not results:
            raise errors[0]
        batch.warnings += [f"Left out: {message_of(error)}" for error in errors]
        return results, used

    return _run(
        batch,
        [files] if preparation.spans_files else [[each] for each in files],
        preparation,
        analyse,
        progress,
    )


def _is_one_sample(files: list[str], preparation: Preparation) -> bool:
    """A few inputs among which one is a lone T belong together: that T serves the reflectances."""
    try:
        loaded = (
            [[each.quantity for each in preparation.load(name)] for name in files]
            if 1 < len(files) <= 3
            else []
        )
    except (FileError, InputError):
        return False
    return loaded.count(["transmittance"]) == 1 and all(len(each) == 1 for each in loaded)


def emissivity_batch(
    names: Sequence[PathLike],
    *,
    preparation: Preparation | None = None,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
    progress: Progress = no_progress,
) -> Batch[Emissivity]:
    """As `solar_batch`, with one result for each reflectance trace."""
    preparation, files = preparation or Preparation(), expand(names)
    together = preparation.spans_files or (
        len(files) == len(names) and _is_one_sample(files, preparation)
    )

    def analyse(spectra: list[Spectrum]) -> tuple[list[Emissivity], list[Spectrum]]:
        return emissivities(
            spectra, temperature_k=temperature_k, range_nm=range_nm, surface=surface
        ), spectra

    return _run(
        Batch[Emissivity](),
        [files] if together else [[each] for each in files],
        preparation,
        analyse,
        progress,
    )
