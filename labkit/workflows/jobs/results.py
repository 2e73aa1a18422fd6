"""Listing saved results, showing where one came from, and running it again."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable
from pathlib import Path

from labkit.db import Store
from labkit.errors import InputError
from labkit.formats.files import PathLike, is_file
from labkit.formats.writing import write_file
from labkit.reports.content import Section
from labkit.reports.results import comparison_section, result_section
from labkit.reports.store import results_table
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import wrote
from labkit.workflows.running import rerun_job
from labkit.workflows.sources import open_store, scan_id_given


def _listing(store: Store, scan: int | str | None) -> Outcome:
    found = store.results.listing(scan_id=None if scan is None else scan_id_given(scan))
    count = f"{len(found)} result(s)"
    if not found and scan is None:
        count = "No result is saved. Add --save to an analysis command."
    section = Section(title="Results", tables=[results_table(found)])
    return Outcome({"results": found}, [section], messages=[count])


def _relative_places(names: Iterable[str]) -> dict[str, str]:
    """Each path relative to the folder that holds them all, so none can lead out of it."""
    plain = {name: name.replace("\\", "/").replace(":", "") for name in names}
    # A made-up working folder, deep enough for every `..` to stay below the root.
    depth = 1 + max((path.count("..") for path in plain.values()), default=0)
    start = "/in" * depth
    absolute = {}
    for name, path in plain.items():
        absolute[name] = "/" + posixpath.normpath(posixpath.join(start, path)).lstrip("/")
    root = posixpath.commonpath([posixpath.dirname(path) for path in absolute.values()] or ["/"])
    return {name: path.removeprefix(root).lstrip("/") for name, path in absolute.items()}


def _extract(store: Store, result_id: int, folder: PathLike) -> list[str]:
    """Laid out as they were, so that a model still finds its files."""
    files = store.results.inputs(result_id).files
    places = _relative_places(files)
    targets = {Path(folder, places[name]): content for name, content in files.items()}
    for target in targets:
        if is_file(target):
            raise InputError(
                f"{target} already exists, and is not overwritten. Extract to a new folder."
            )
    for target, content in targets.items():
        write_file(target, content)
    return wrote(*targets)


@job
def results(
    result_id: int | None = None,
    *,
    run_again: bool = False,
    tolerance: float = 1e-6,
    extract: PathLike | None = None,
    scan: int | str | None = None,
    db: Store | PathLike | None = None,
) -> JobResult:
    """With no id, lists the saved results, or those that used `scan`. With one, shows it.

    `run_again` compares it with today's answer, within a relative `tolerance`. `extract` is a
    folder for its input files.
    """
    store = open_store(db, create=False)
    if result_id is None:
        if run_again or extract:
            raise InputError(
                "Say which result, as `labkit results 3 --rerun`. `labkit results` lists them."
            )
        return JobResult(_listing(store, scan))
    written = _extract(store, result_id, extract) if extract else []
    if not run_again:
        saved = store.results.load(result_id).to_dict()
        return JobResult(Outcome(saved, [result_section(saved)], messages=written))
    found = rerun_job(result_id, db=store, tolerance=tolerance).to_dict()
    outcome = Outcome(found, [comparison_section(found, tolerance)], messages=written)
    if not found["same"]:
        outcome.fail(
            "rerun-differs",
            f"Result {result_id} comes out differently now. The saved one is unchanged.",
        )
    return JobResult(outcome)
