"""Searching, amending, checking and backing up the store."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from labkit.db import Store
from labkit.db.database import default_path
from labkit.formats.files import PathLike
from labkit.formats.units import spelled_out
from labkit.notices import Notice
from labkit.reports.content import Section
from labkit.reports.store import scans_table
from labkit.spectrum import Progress, no_progress
from labkit.workflows.arguments import Cancel, Words, as_list, cancellable, words
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import records_frame, write_records, wrote
from labkit.workflows.sources import open_store, scan_id_of, scans_meant

_PROBLEMS_SHOWN = 50


@job
def scans(
    *,
    sample: str | None = None,
    campaign: str | None = None,
    quantity: Words | None = None,
    instrument: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    last: int | None = None,
    baselines: bool = False,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
) -> JobResult:
    """The scans in the store that meet every condition given. `out` gets the list."""
    if not isinstance(db, Store):
        db = Path(db) if db else default_path()
        if not db.exists():
            text = f"There is no store at {db} yet. Import or capture a scan, or give --db."
            return JobResult(Outcome({"scans": []}, warnings=[Notice("nothing-found", text)]))
    found = open_store(db, create=False).scans(
        sample=sample,
        campaign=campaign,
        quantity=[spelled_out(word) for word in words(quantity or None)] or None,
        instrument=instrument,
        since=since,
        until=until,
        baselines=baselines,
        last=last,
    )
    section = Section(title="Scans", tables=[scans_table(found)])
    outcome = Outcome({"scans": found}, [section], frame=lambda: records_frame(found))
    outcome.messages = [f"{len(found)} scan(s)", *write_records(out, found)]
    return JobResult(outcome)


@job
def edit_sample(
    targets: str | Sequence[str],
    *,
    name: str | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    reason: str = "",
    db: Store | PathLike | None = None,
) -> JobResult:
    """Puts right the sample of some scans, or of all the scans with a sample's name."""
    named = [each for target in as_list(targets) for each in scans_meant(target, db)]
    done = open_store(db, create=False).edit_sample(
        *(scan_id_of(each) or each for each in named),
        name=name,
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        reason=reason,
    )
    lines = [f"scan:{scan_id}: {text}" for scan_id, text in done.changes.items()]
    messages = lines or ["It is so already; nothing changed."]
    return JobResult(Outcome(done.to_dict(), warnings=done.warnings, messages=messages))


@job
def check(
    *,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> JobResult:
    """Reads the whole store, and verifies its structure and every checksum."""
    store = open_store(db, create=False)
    found = store.check(progress=cancellable(progress, cancel))
    outcome = Outcome(found.to_dict())
    if found.ok:
        read = ", ".join(f"{count} {name}" for name, count in found.counts.items())
        outcome.messages = [f"{store.path} is sound: {read}."]
    else:
        outcome.messages = list(found.problems[:_PROBLEMS_SHOWN])
        outcome.fail(
            "store-damaged",
            f"{store.path} has {len(found.problems)} problem(s). "
            "Keep a copy of it, and restore the latest backup.",
        )
    return JobResult(outcome)


@job
def backup(
    target: PathLike | None = None,
    *,
    verify: bool = True,
    db: Store | PathLike | None = None,
    progress: Progress | None = None,
) -> JobResult:
    """Copies the store to a new file or into a folder, and by default verifies the copy."""
    written = open_store(db, create=False).backup(target)
    problems: Sequence[str] = ()
    if verify:
        problems = Store(written, create=False).check(progress=progress or no_progress).problems
    outcome = Outcome({"backup": written, "problems": problems}, messages=wrote(written))
    if problems:
        outcome.fail(
            "store-damaged",
            f"{written} holds the store's damage too, so keep your earlier backups. {problems[0]}",
        )
    return JobResult(outcome)
