"""The demonstration, as a job."""

from __future__ import annotations

from labkit.formats.files import PathLike
from labkit.spectrum import Progress, no_progress
from labkit.workflows.demo import run_demo
from labkit.workflows.outcome import JobResult, Outcome, job


@job
def demo(out: PathLike = "labkit-demo", *, progress: Progress | None = None) -> JobResult:
    """Runs the whole job on simulated benches, and writes one report in the folder `out`."""
    done = run_demo(out, progress=progress or no_progress)
    report = done.report.resolve()
    document = {"report": report, "db": done.database.resolve(), "findings": done.findings}
    messages = [*done.findings, f"Open {report}"]
    return JobResult(Outcome(document, warnings=done.warnings, messages=messages))
