"""One analysis over many files. A bad file is listed and passed over, and memory stays flat."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from labkit.analysis.emissivity import Emissivity, emissivities
from labkit.analysis.light_sources import DEFAULT_SPECTRUM
from labkit.analysis.totals import sums_of_parts, total_traces
from labkit.analysis.weighting import WeightedValue, Weighting, solar_weighted, with_energy_checked
from labkit.errors import FileError, InputError, LabkitError, message_of
from labkit.formats.files import PathLike
from labkit.notices import Notice
from labkit.reports.content import Section, Table, counted
from labkit.spectrum import Band, Progress, Spectrum, data_frame, no_progress
from labkit.workflows.outcome import Outcome
from labkit.workflows.outputs import records_frame, write_records
from labkit.workflows.preparing import Preparation
from labkit.workflows.sources import (
    OneOrMany,
    Source,
    expanded,
    name_of,
    named_sources,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Batch", "emissivity_batch", "solar_batch"]

Result = TypeVar("Result", WeightedValue, Emissivity)
_KEPT_FOR_FIGURES = 20
_MOST_FILES_OF_ONE_SAMPLE = 3  # T, and the R of each face.


@dataclass
class Batch(Generic[Result]):
    """`spectra` are only the first few, for a figure. `samples` name each result's sample."""

    results: list[Result] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    spectra: list[Spectrum] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    samples: list[str] = field(default_factory=list)

    def to_frame(self) -> pd.DataFrame:
        """A row for each result."""
        return data_frame([each.to_dict() for each in self.results]).drop(
            columns=["notices", "budget"], errors="ignore"
        )


def _run(
    batch: Batch[Result],
    groups: Sequence[Sequence[Source]],
    preparation: Preparation,
    analyse: Callable[[list[Spectrum]], tuple[list[Result], list[Spectrum]]],
    progress: Progress,
) -> Batch[Result]:
    """`analyse` gives its results, and the spectra that it used."""
    _ = preparation.corrections  # A bad reference is the whole run's fault, not each file's.
    for done, sources in enumerate(groups, 1):
        try:
            results, used = analyse(preparation.load(*sources))
        except LabkitError as error:
            if len(groups) == 1:
                raise
            batch.failed.append({"file": name_of(sources[0]), "error": message_of(error)})
        else:
            sample_of = {each.label: each.sample.name for each in used}
            batch.results += results
            batch.samples += [sample_of.get(result.source, "") for result in results]
            batch.spectra += used[: _KEPT_FOR_FIGURES - len(batch.spectra)]
        progress("Reading", done, len(groups))
    return batch


def _grouped(sources: list[Source], *, together: bool) -> list[list[Source]]:
    return [sources] if together else [[source] for source in sources]


def _loaded_if_few(sources: list[Source], preparation: Preparation) -> list[list[Spectrum]]:
    """Each input's traces, if the inputs are few enough to be one sample's and all can be read."""
    if not 1 < len(sources) <= 2 * _MOST_FILES_OF_ONE_SAMPLE:
        return []
    try:
        return [preparation.load(source) for source in sources]
    except (FileError, InputError):
        return []


def _are_parts(sources: list[Source], preparation: Preparation) -> bool:
    """Whether every input is a specular or a diffuse part, whose other part is another input."""
    loaded = _loaded_if_few(sources, preparation)
    if not loaded or any(len(spectra) != 1 for spectra in loaded):
        return False
    return 2 * len(sums_of_parts([spectra[0] for spectra in loaded])) == len(loaded)


def solar_batch(
    names: OneOrMany,
    *,
    preparation: Preparation | None = None,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
    progress: Progress = no_progress,
) -> Batch[WeightedValue]:
    """Solar-weighted values of every trace in files, folders, patterns and scans.

    A specular and a diffuse part also give a row for their sum. A lone bad input raises its
    error. Among several, it is listed in `failed`.
    """
    preparation = preparation or Preparation()
    batch = Batch[WeightedValue]()

    def analyse(spectra: list[Spectrum]) -> tuple[list[WeightedValue], list[Spectrum]]:
        results, used, errors = [], [], []
        for each in [*spectra, *sums_of_parts(spectra)]:
            try:
                results.append(solar_weighted(each, weighting=weighting, range_nm=range_nm))
                used.append(each)
            except InputError as error:
                errors.append(error)
        if not results:
            raise errors[0]
        for refusal in errors:
            batch.warnings.append(Notice("trace-not-weighted", f"Left out: {message_of(refusal)}"))
        return with_energy_checked(results, used), used

    named = named_sources(names, preparation.db)
    sources = expanded(named)
    were_all_named = len(sources) == len(named)
    together = preparation.spans_files or (were_all_named and _are_parts(sources, preparation))
    groups = _grouped(sources, together=together)
    return _run(batch, groups, preparation, analyse, progress)


def _is_one_sample(sources: list[Source], preparation: Preparation) -> bool:
    """A few inputs belong together if one is a lone T, or if they are the parts of one total."""
    loaded = _loaded_if_few(sources, preparation)
    if not loaded or any(len({each.quantity for each in spectra}) != 1 for spectra in loaded):
        return False
    totals, left_out = total_traces([each for spectra in loaded for each in spectra])
    if left_out or len(totals) > _MOST_FILES_OF_ONE_SAMPLE:
        return False
    has_a_lone_t = [each.quantity for each in totals].count("transmittance") == 1
    return has_a_lone_t or len(totals) < sum(len(total_traces(each)[0]) for each in loaded)


def emissivity_batch(
    names: OneOrMany,
    *,
    preparation: Preparation | None = None,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
    progress: Progress = no_progress,
) -> Batch[Emissivity]:
    """As `solar_batch`, with one result for each total reflectance, or each emissivity trace."""
    preparation = preparation or Preparation()
    named = named_sources(names, preparation.db)
    sources = expanded(named)
    were_all_named = len(sources) == len(named)
    together = preparation.spans_files or (were_all_named and _is_one_sample(sources, preparation))

    def analyse(spectra: list[Spectrum]) -> tuple[list[Emissivity], list[Spectrum]]:
        results = emissivities(
            spectra, temperature_k=temperature_k, range_nm=range_nm, surface=surface
        )
        return results, total_traces(spectra)[0]

    groups = _grouped(sources, together=together)
    return _run(Batch[Emissivity](), groups, preparation, analyse, progress)


def records_of(batch: Batch[Result]) -> list[dict[str, Any]]:
    """The rows of the JSON document."""
    pairs = zip(batch.results, batch.samples, strict=True)
    return [result.to_dict() | {"sample": sample} for result, sample in pairs]


def failure_notice(failed_count: int, *, any_succeeded: bool) -> Notice:
    inputs = counted(failed_count, "input")
    if any_succeeded:
        return Notice("some-inputs-failed", f"This result leaves out {inputs} that failed.")
    return Notice("failed", f"There is no result: {inputs} failed.")


def batch_outcome(
    document: dict[str, Any],
    sections: list[Section],
    records: Sequence[Mapping[str, Any]],
    warnings: Sequence[str],
    out: PathLike | None,
) -> Outcome:
    """`out` gets one table: a row for each record, then one for each of `document["failed"]`."""
    failed = document["failed"]
    outcome = Outcome(document, sections, warnings, errors=[each["error"] for each in failed])
    outcome.frame = lambda: records_frame(records)
    if failed:
        outcome.warnings = [*warnings, failure_notice(len(failed), any_succeeded=bool(records))]
        rows = [[each["file"], each["error"]] for each in failed]
        for section in sections:
            table = Table("Files that failed", {"File": "", "Cause": ""}, rows, in_terminal=False)
            section.tables.append(table)
    failures = [{"source": each["file"], "error": each["error"]} for each in failed]
    outcome.messages += write_records(out, [*records, *failures])
    return outcome
