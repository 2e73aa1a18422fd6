"""Running a job by its command's name: with a report, a figure, or a record in the store."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.errors import InputError, require_choice
from labkit.formats.files import PathLike
from labkit.formats.writing import noting_backups
from labkit.notices import with_code
from labkit.provenance import expect_distinct_outputs, recording
from labkit.reports.figures import plot_format
from labkit.spectrum import Progress
from labkit.workflows import outputs
from labkit.workflows.outcome import JobResult, Outcome, argument_names, outcome_of

if TYPE_CHECKING:
    from labkit.db import Store
    from labkit.db.results import SavedResult
    from labkit.workflows.results import Comparison

__all__ = ["rerun_job", "run_job"]

# Each command's function in `jobs`. They are loaded on demand, so that no job waits for another's
# libraries. Only an analysis can be saved, or run again.
ANALYSES = {
    "solar": "weighted.solar",
    "emissivity": "weighted.emissivity",
    "compare": "compare.compare",
    "datasheet": "datasheet.datasheet",
    "window": "window.window",
    "glass": "glass.glass",
    "mirror": "glass.mirror",
    "fit": "fit.fit",
    "simulate": "models.simulate",
    "soiling loss": "soiling.soiling_loss",
    "soiling report": "soiling.soiling_report",
    "design evaluate": "design.evaluate",
    "design sweep": "design.sweep",
    "design optimize": "design.optimize",
    "collector dish": "collectors.dish",
    "collector tube": "collectors.tube",
    "collector flat": "collectors.flat",
    "collector hot-water": "collectors.hot_water",
    "collector concentration": "collectors.concentration",
    "collector annual": "annual.annual",
}
JOBS = ANALYSES | {
    "demo": "demo.demo",
    "capture": "capture.capture",
    "bench init": "benches.init",
    "bench check": "benches.check",
    "bench verify": "benches.verify",
    "bench serve": "benches.serve",
    "watch": "files.watch",
    "inspect": "files.inspect",
    "import": "files.import_files",
    "show": "files.show",
    "export": "files.export",
    "scans": "store.scans",
    "edit-sample": "store.edit_sample",
    "db check": "store.check",
    "db backup": "store.backup",
    "results": "results.results",
    "lab": "lab.lab",
    "materials": "models.materials",
    "templates": "models.templates",
    "soiling import": "campaigns.import_campaign",
    "soiling campaigns": "campaigns.list_campaigns",
    "soiling add-wash": "campaigns.add_wash",
    "soiling withdraw-wash": "campaigns.withdraw_wash",
    "soiling exclude": "campaigns.exclude",
    "soiling corrections": "campaigns.list_corrections",
    "soiling add-scans": "campaigns.add_scans",
}
# These say where and how a job runs, and are no part of what it computes.
_NOT_SAVED = ("db", "progress", "cancel", "cluster")


def find_job(command: str) -> Callable[..., JobResult]:
    require_choice("command", command, JOBS)
    module, name = JOBS[command].split(".")
    function: Callable[..., JobResult] = getattr(
        import_module(f"labkit.workflows.jobs.{module}"), name
    )
    return function


def _call(command: str, arguments: Mapping[str, Any], **offered: Any) -> JobResult:
    """What is `offered`, such as the store, goes only to a job that takes it."""
    function = find_job(command)
    taken = {name: value for name, value in offered.items() if name in argument_names(function)}
    return function(**(taken | dict(arguments)))


def _is_plain(value: Any) -> bool:
    """Whether it can be stored as JSON, and means the same when it is read back."""
    if value is None or isinstance(value, str | int | float | os.PathLike):
        return True
    if isinstance(value, np.ndarray | np.generic):
        return _is_plain(value.tolist())
    if isinstance(value, Mapping):
        return all(map(_is_plain, value.values()))
    return isinstance(value, list | tuple) and all(map(_is_plain, value))


def _to_save(command: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    if command not in ANALYSES:
        raise InputError(f"{command} is no analysis, so it has no result to save.")
    saved = {name: value for name, value in arguments.items() if name not in _NOT_SAVED}
    for name, value in saved.items():
        if not _is_plain(value):
            raise InputError(
                f"A saved result must be able to run again, but `{name}` exists only in memory. "
                "Give it as numbers, a file or a stored scan."
            )
    return saved


def _write_views(outcome: Outcome, plot: PathLike | None, report: PathLike | None) -> None:
    if outcome.errors and not outcome.sections:
        return
    sections = outcome.whole_sections()
    with noting_backups() as backups:
        # If a view fails there is no result, and the job's own backups must still be told of.
        backups += with_code(outcome.notices, "file-kept")
        if plot:
            outputs.write_plot(plot, sections)
            outcome.document["plot"] = plot
            outcome.messages += outputs.wrote(plot)
        if report:
            outputs.write_report(report, sections, outcome.own_report)
            outcome.document["report"] = report
            outcome.messages += outputs.wrote(report)
    outcome.warnings = [*outcome.warnings, *backups]


def run_job(
    command: str,
    arguments: Mapping[str, Any],
    *,
    report: PathLike | None = None,
    plot: PathLike | None = None,
    save: bool = False,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
) -> JobResult:
    """Does all that a command does, but prints nothing.

    Parameters
    ----------
    command : str
        Such as ``"solar"`` or ``"soiling report"``.
    arguments : dict
        The keywords of that command's function in `labkit.workflows.jobs`.
    report, plot : path, optional
        Where to write the page (.html or .pdf) and the main figure (.png, .svg or .pdf).
    save : bool
        Records an analysis in the store, with its input files whole. Its id is then the
        document's `result_id`. The arguments must be numbers, text and paths.
    db : path or Store, optional
        The store to read scans from, and to save in.
    progress : callable, optional
        Called with the task's name, the steps finished, and the steps in all.

    Returns
    -------
    JobResult

    Examples
    --------
    >>> result = run_job("solar", {"spectra": "examples/simulated-pane.csv"}, save=True)
    >>> rerun_job(result.to_dict()["result_id"]).same
    True
    """
    db = arguments.get("db", db)
    parameters = _to_save(command, arguments) if save else {}
    if plot:
        plot_format(os.fspath(plot))
    outputs.check_report_path(report)
    with recording(keep_content=save) as inputs:
        expect_distinct_outputs()
        result = _call(command, arguments, db=db, progress=progress)
        outcome = outcome_of(result)
        _write_views(outcome, plot, report)
    if save and outcome.sections:
        from labkit.workflows.results import save_result  # SQLAlchemy is slow to load.

        result_id = save_result(
            command,
            parameters=parameters,
            output=outcome.whole_document(),
            inputs=inputs,
            materials=outcome.materials,
            db=db,
        )
        outcome.document["result_id"] = result_id
        outcome.messages.append(f"Saved as result {result_id}")
    return result


def _refuse_to_rerun(saved: SavedResult) -> None:
    # Only an analysis is ever run, whatever a store says.
    if saved.command not in ANALYSES:
        raise InputError(
            f"Result {saved.id} is from '{saved.command}', which is no command of this labkit. "
            "Upgrade labkit, or give its function to labkit.workflows.results.rerun."
        )
    known = argument_names(find_job(saved.command)) - set(_NOT_SAVED)
    unknown = saved.parameters.keys() - known
    if unknown:
        raise InputError(
            f"This labkit's {saved.command} has no option {min(unknown)}. "
            "Upgrade labkit to run it again."
        )


def rerun_job(
    result_id: int, *, db: Store | PathLike | None = None, tolerance: float = 1e-6
) -> Comparison:
    """Runs the job behind a saved result again, and compares each number.

    `tolerance` is the relative change that counts as a difference.
    """
    from labkit.workflows.results import rerun

    def compute(saved: SavedResult) -> tuple[dict[str, Any], Any]:
        _refuse_to_rerun(saved)
        outcome = outcome_of(_call(saved.command, saved.parameters, db=db))
        return outcome.whole_document(), outcome.materials

    return rerun(result_id, compute, db=db, tolerance=tolerance)
