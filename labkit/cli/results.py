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


def rerun(
    result_id: int, *, db: str | os.PathLike[str] | None = None, tolerance: float = 1e-6
) -> Comparison:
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
        outcome = COMMANDS[saved.command].with_saved(
            saved.parameters, None if db is None else os.fspath(db)
        )
        gather_warnings(outcome)
        return outcome.document, outcome.materials

    return results.rerun(result_id, compute, db=db, tolerance=tolerance)


def _listing(store: Store, scan: str | None) -> Outcome:
    from labkit.reports.content import Section, Table
    from labkit.workflows.sources import scan_id_of

    found = store.results.listing(
        scan_id=None if scan is None else scan_id_of(f"scan:{scan.removeprefix('scan:')}")
    )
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
    table = Table(
        "Results", {"Id": "d", "Saved": "", "Command": "", "Inputs": "", "labkit": ""}, rows
    )
    count = (
        f"{len(found)} result(s)"
        if found or scan
        else "No result is saved. Add --save to an analysis command."
    )
    return Outcome({"results": found}, [Section(title="Results", tables=[table])], messages=[count])


def _extract(store: Store, result_id: int, folder: str) -> list[str]:
    """Laid out as they were, so that a model still finds its files. No stored path can lead out of the folder."""
    import posixpath
    from pathlib import Path

    from labkit.formats.files import is_file, write_file

    files = store.results.inputs(result_id).files
    plain = {name: name.replace("\\", "/").replace(":", "") for name in files}
    start = "/in" * (1 + max((each.count("..") for each in plain.values()), default=0))
    places = {
        name: "/" + posixpath.normpath(posixpath.join(start, each)).lstrip("/")
        for name, each in plain.items()
    }
    root = posixpath.commonpath(list(map(posixpath.dirname, places.values())) or ["/"])
    targets = {
        Path(folder, place.removeprefix(root).lstrip("/")): files[name]
        for name, place in places.items()
    }
    if taken := next((each for each in targets if is_file(each)), None):
        raise InputError(
            f"{taken} already exists, and is not overwritten. Extract to a new folder."
        )
    written = []
    for target, content in targets.items():
        write_file(target, content)
        written.append(f"Wrote {target}")
    return written


@command("results", panel=o.DATA, example="3 --rerun", options=("report",))
def results(
    result_id: Annotated[
        int | None, Argument(metavar="ID", help="Show this one. Leave out to list them.")
    ] = None,
    run_again: Annotated[
        bool, Option("--rerun", help="Run it again and compare. Exits with 1 if it differs.")
    ] = False,
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="The relative change that counts.")
    ] = 1e-6,
    extract: Annotated[
        str | None, Option(metavar="DIR", help="Write out its input files, as they were.")
    ] = None,
    scan: Annotated[
        str | None, Option(metavar="ID", help="List only the results that used this scan.")
    ] = None,
    db: o.Db = None,
) -> Outcome:
    """List the results kept with --save, show where one came from, or run it again."""
    from labkit.db.store import Store
    from labkit.reports.results import comparison_section, result_section

    store = Store(db, create=False)
    if result_id is None:
        if run_again or extract:
            raise InputError(
                "Say which result, as `labkit results 3 --rerun`. `labkit results` lists them."
            )
        return _listing(store, scan)
    written = _extract(store, result_id, extract) if extract else []
    if not run_again:
        saved = store.results.load(result_id).to_dict()
        return Outcome(saved, [result_section(saved)], messages=written)
    found = rerun(result_id, db=db, tolerance=tolerance).to_dict()
    errors = (
        []
        if found["same"]
        else [f"Result {result_id} comes out differently now. The saved one is unchanged."]
    )
    return Outcome(found, [comparison_section(found, tolerance)], messages=written, errors=errors)
