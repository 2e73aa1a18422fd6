"""Commands that search, amend, check and back up the store."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import Outcome, command, group

if TYPE_CHECKING:
    from labkit.reports.content import Table

group("db", "Check the store, or back it up.", panel=o.DATA)
_PROBLEMS_SHOWN = 50


def scans_table(listed: list[dict[str, Any]]) -> Table:
    from labkit.reports.content import Table

    keys = ("id", "sample", "name", "quantity", "angle_deg", "points", "status", "simulated")
    columns = {
        "Id": "d",
        "Sample": "",
        "Trace": "",
        "Quantity": "",
        "Angle (°)": "g",
        "Points": "d",
        "Status": "",
        "Simulated": "",
        "Date": "",
    }
    rows = [
        [*(row[key] for key in keys), local_time(row["measured_at"] or row["created_at"])[:10]]
        for row in listed
    ]
    return Table("Scans", columns, rows)


def local_time(stamp: str) -> str:
    from datetime import datetime

    return (
        f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M}"
        if stamp.endswith("+00:00")
        else stamp
    )


@command("scans", panel=o.DATA, example='--sample "pane-*" --quantity T --since 2026-01-01')
def scans(
    sample: Annotated[
        str | None, Option(metavar="NAME", help="Only this sample; `*` and `?` are wild.")
    ] = None,
    campaign: Annotated[
        str | None, Option(metavar="NAME", help="Only this campaign's coupons.")
    ] = None,
    quantity: Annotated[
        str | None, Option(metavar="Q", help="reflectance (R), transmittance (T), brdf, ….")
    ] = None,
    instrument: Annotated[
        str | None, Option(metavar="TEXT", help="Any part of its name, or the bench's.")
    ] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="Measured on or after, as 2024-03-25.")
    ] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="Measured on or before.")] = None,
    last: Annotated[int | None, Option(metavar="N", help="Only the newest N.")] = None,
    baselines: Annotated[
        bool, Option("--baselines", help="List dark and reference scans too.")
    ] = False,
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the list, with all its columns: .csv or .xlsx."),
    ] = None,
    db: o.Db = None,
) -> Outcome:
    """List the scans in the store, or search them.

    A scan whose file states no date goes by the day of its import.
    """
    from pathlib import Path

    from labkit.cli.output import write_records
    from labkit.db.database import default_path
    from labkit.db.store import Store
    from labkit.formats.units import spelled_out
    from labkit.reports.content import Section

    path = Path(db) if db else default_path()
    if not path.exists():
        warning = f"There is no store at {path} yet. Import or capture a scan, or give --db."
        return Outcome({"scans": []}, warnings=[warning])
    found = Store(path, create=False).scans(
        sample=sample,
        campaign=campaign,
        quantity=quantity and spelled_out(quantity),
        instrument=instrument,
        since=since,
        until=until,
        baselines=baselines,
        last=last,
    )
    section = Section(title="Scans", tables=[scans_table(found)])
    return Outcome(
        {"scans": found}, [section], messages=[f"{len(found)} scan(s)", *write_records(out, found)]
    )


@command("edit-sample", panel=o.DATA, example='pane-7 --thickness-mm 3.9 --reason "measured again"')
def edit_sample(
    targets: Annotated[
        list[str], Argument(metavar="SAMPLE|scan:ID", help="A name stands for all its scans.")
    ],
    name: Annotated[str | None, Option("--name", metavar="NAME", help="The right name.")] = None,
    thickness_mm: Annotated[float | None, Option(metavar="MM", help="The right thickness.")] = None,
    coated_side: Annotated[
        str | None, Option(metavar="SIDE", help="front, back, both or neither.")
    ] = None,
    reason: Annotated[str, Option(metavar="TEXT", help="Kept in the log of the change.")] = "",
    db: o.Db = None,
) -> Outcome:
    """Put right a sample's name, thickness or coated side. The measured data stay as they are."""
    from labkit.db.store import Store
    from labkit.workflows.sources import scan_id_of

    done = Store(db, create=False).edit_sample(
        *(scan_id_of(each) or each for each in targets),
        name=name,
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        reason=reason,
    )
    lines = [f"scan:{scan_id}: {text}" for scan_id, text in done.changes.items()]
    return Outcome(
        done.to_dict(),
        warnings=done.warnings,
        messages=lines or ["It is so already; nothing changed."],
    )


@command("db check", example="--db labkit.db")
def check(db: o.Db = None) -> Outcome:
    """Read the whole store, and verify its structure and every checksum."""
    from labkit.cli.output import progress_bar
    from labkit.db.store import Store

    store = Store(db, create=False)
    with progress_bar() as progress:
        found = store.check(progress=progress)
    read = ", ".join(f"{count} {name}" for name, count in found.counts.items())
    if found.ok:
        return Outcome(found.to_dict(), messages=[f"{store.path} is sound: {read}."])
    advice = f"{store.path} has {len(found.problems)} problem(s). Keep a copy of it, and restore the latest backup."
    return Outcome(
        found.to_dict(), messages=list(found.problems[:_PROBLEMS_SHOWN]), errors=[advice]
    )


@command("db backup", example="backups/")
def backup(
    target: Annotated[
        str | None,
        Argument(metavar="PATH", help="A new file, or a folder. Default: beside the store, dated."),
    ] = None,
    out: Annotated[str | None, Option(metavar="PATH", help="The same as PATH.")] = None,
    verify: Annotated[
        bool, Option("--check/--no-check", help="Verify the copy's checksums.")
    ] = True,
    db: o.Db = None,
) -> Outcome:
    """Copy the store safely, even during a capture. To restore, put the copy in the store's place."""
    from labkit.cli.output import progress_bar
    from labkit.db.store import Store

    written = Store(db, create=False).backup(out or target)
    with progress_bar() as progress:
        problems = Store(written, create=False).check(progress=progress).problems if verify else ()
    errors = [
        f"{written} holds the store's damage too, so keep your earlier backups. {each}"
        for each in problems[:1]
    ]
    return Outcome(
        {"backup": written, "problems": problems}, messages=[f"Wrote {written}"], errors=errors
    )
