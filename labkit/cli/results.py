"""The command that lists saved results, shows where one came from, and runs it again."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import COMMANDS, Outcome, command
from labkit.cli.store import local_time
from labkit.errors import InputError

if TYPE_CHECKING:
    from labkit.db.results import SavedResult
    from labkit.db.store import Store
    from labkit.workflows.results import Comparison


def rerun(result_id: int, *, db: str | os.PathLike[str] | None = None, tolerance: float = 1e-6) -> Comparison:
    """Runs the command behind a saved result again, and compares each number within a relative `tolerance`."""
    from labkit.cli.output import gather_warnings
    from labkit.workflows import results

    def compute(saved: SavedResult) -> tuple[dict[str, Any], Any]:
        # Only an analysis is ever run, whatever a store says.
        if saved.command not in COMMANDS or "save" not in COMMANDS[saved.command].shared:
            raise InputError(
                f"Result {saved.id} is from '{saved.command}', which is no command of this labkit. "
                "Upgrade labkit, or give its function to labkit.workflows.results.rerun."
            )
        outcome = COMMANDS[saved.command].with_saved(saved.parameters, None if db is None else os.fspath(db))
        gather_warnings(outcome)
        return outcome.document, outcome.materials

    return results.rerun(result_id, compute, db=db, tolerance=tolerance)


def _listing(store: Store, scan: str | None) -> Outcome:
    from labkit.reports.content import Section, Table
    from labkit.workflows.sources import scan_id_of

    found = store.results.listing(scan_id=None if scan is None else scan_id_of(f"scan:{scan.removeprefix('scan:')}"))
    rows = [
        [
            each["id"],
            local_time(each["created_at"]),
            each["command"],
            ", ".join(each["inputs"][:3]) + ", …" * (len(each["inputs"]) > 3),
            each["labkit_version"],
        ]
        for each in found
    ]
    table = Table("Results", {"Id": "d", "Saved": "", "Command": "", "Inputs": "", "labkit": ""}, rows)
    count = f"{len(found)} result(s)" if found or scan else "No result is saved. Add --save to an analysis command."
    return Outcome({"results": found}, [Section(title="Results", tables=[table])], messages=[count])


def _extract(store: Store, result_id: int, folder: str) -> list[str]:
    """Under their bare names, so that a stored path cannot lead out of the folder."""
    from pathlib import Path, PureWindowsPath

    from labkit.db.database import unused_name
    from labkit.formats.files import write_file

    written = []
    for name, content in store.results.inputs(result_id).files.items():
        write_file(target := unused_name(Path(folder) / PureWindowsPath(name).name), content)
        written.append(f"Wrote {target}")
    return written


@command("results", panel=o.DATA, example="3 --rerun", options=("report",))
def results(
    result_id: Annotated[int | None, Argument(metavar="ID", help="Show this one. Leave out to list them.")] = None,
    run_again: Annotated[bool, Option("--rerun", help="Run it again and compare. Exits with 1 if it differs.")] = False,
    tolerance: Annotated[float, Option(metavar="SHARE", help="The relative change that counts.")] = 1e-6,
    extract: Annotated[str | None, Option(metavar="DIR", help="Write out its input files, as they were.")] = None,
    scan: Annotated[str | None, Option(metavar="ID", help="List only the results that used this scan.")] = None,
    db: o.Db = None,
) -> Outcome:
    """List the results kept with --save, show where one came from, or run it again."""
    from labkit.db.store import Store
    from labkit.reports.results import comparison_section, result_section

    store = Store(db, create=False)
    if result_id is None:
        if run_again or extract:
            raise InputError("Say which result, as `labkit results 3 --rerun`. `labkit results` lists them.")
        return _listing(store, scan)
    written = _extract(store, result_id, extract) if extract else []
    if not run_again:
        saved = store.results.load(result_id).to_dict()
        return Outcome(saved, [result_section(saved)], messages=written)
    found = rerun(result_id, db=db, tolerance=tolerance).to_dict()
    errors = [] if found["same"] else [f"Result {result_id} comes out differently now. The saved one is unchanged."]
    return Outcome(found, [comparison_section(found, tolerance)], messages=written, errors=errors)
