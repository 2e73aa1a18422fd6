"""Commands that search, amend, check and back up the store."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import command, group

group("db", "Check the store, or back it up.", panel=o.DATA)


@command("scans", panel=o.DATA, example='--sample "pane-*" --quantity T --since 2026-01-01')
class Scans:
    """List the scans in the store, or search them.

    A scan whose file states no date goes by the day of its import.
    """

    sample: Annotated[
        str | None, Option(metavar="NAME", help="Only this sample; `*` and `?` are wild.")
    ] = None
    campaign: Annotated[
        str | None, Option(metavar="NAME", help="Only this campaign's coupons.")
    ] = None
    quantity: Annotated[
        str | None, Option(metavar="Q", help="R, T, brdf, …; or several, as T,R.")
    ] = None
    instrument: Annotated[
        str | None, Option(metavar="TEXT", help="Any part of its name, or the bench's.")
    ] = None
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="Measured on or after: 2024-03-25, today or yesterday."),
    ] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Measured on or before.")] = None
    last: Annotated[int | None, Option(metavar="N", help="Only the newest N.")] = None
    baselines: Annotated[bool, Option("--baselines", help="List dark and reference scans too.")] = (
        False
    )
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the list, with all its columns: .csv or .xlsx."),
    ] = None
    db: o.Db = None


@command("edit-sample", panel=o.DATA, example='pane-7 --thickness-mm 3.9 --reason "measured again"')
class EditSample:
    """Put right a sample's name, thickness or coated side. The measured data stay as they are."""

    targets: Annotated[
        list[str], Argument(metavar="SAMPLE|scan:ID", help="A name stands for all its scans.")
    ]
    name: Annotated[str | None, Option("--name", metavar="NAME", help="The right name.")] = None
    thickness_mm: Annotated[float | None, Option(metavar="MM", help="The right thickness.")] = None
    coated_side: Annotated[
        str | None, Option(metavar="SIDE", help="front, back, both or neither.")
    ] = None
    reason: Annotated[str, Option(metavar="TEXT", help="Kept in the log of the change.")] = ""
    db: o.Db = None


@command("db check", example="--db labkit.db")
class Check:
    """Read the whole store, and verify its structure and every checksum."""

    db: o.Db = None


@command("db backup", example="backups/")
class Backup:
    """Copy the store safely, even during a capture. To restore, put the copy in its place."""

    target: Annotated[
        str | None,
        Argument(metavar="PATH", help="A new file, or a folder. Default: beside the store, dated."),
    ] = None
    out: Annotated[str | None, Option(metavar="PATH", help="The same as PATH.")] = None
    verify: Annotated[bool, Option("--check/--no-check", help="Verify the copy's checksums.")] = (
        True
    )
    db: o.Db = None
