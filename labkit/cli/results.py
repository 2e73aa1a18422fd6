"""The command that lists saved results, shows where one came from, and runs it again."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import command


@command("results", panel=o.DATA, example="3 --rerun", options=("report",))
class Results:
    """List the results kept with --save, show where one came from, or run it again."""

    result_id: Annotated[
        int | None, Argument(metavar="ID", help="Show this one. Leave out to list them.")
    ] = None
    run_again: Annotated[
        bool, Option("--rerun", help="Run it again and compare. Exits with 1 if it differs.")
    ] = False
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="The relative change that counts.")
    ] = 1e-6
    extract: Annotated[
        str | None, Option(metavar="DIR", help="Write out its input files, as they were.")
    ] = None
    scan: Annotated[
        str | None, Option(metavar="ID", help="List only the results that used this scan.")
    ] = None
    db: o.Db = None
