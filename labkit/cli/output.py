"""Running a command, and sending its outcome to the terminal, files and the store."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from labkit import _json
from labkit.cli.app import Command, Outcome
from labkit.errors import InputError
from labkit.formats.files import write_file
from labkit.formats.spreadsheets import write_tables
from labkit.provenance import Inputs, expect_distinct_outputs, recording
from labkit.reports.content import Section, Table
from labkit.reports.figures import plot_format, render_chart
from labkit.reports.page import render_page
from labkit.spectrum import Progress

_MAX_WARNINGS_SHOWN = 30
_MAX_RICH_ROWS = 200  # rich wraps cells to the terminal, at a millisecond each.
_LOG_EVERY_S = 2.0


def _console(*, stderr: bool = False) -> Console:
    # Users' text is never markup. In a pipe, rows stay whole.
    stream = sys.stderr if stderr else sys.stdout
    return Console(
        stderr=stderr,
        markup=False,
        highlight=False,
        emoji=False,
        width=None if stream.isatty() else 400,
    )


def _print_table(table: Table) -> None:
    print(f"\n{table.title}")
    rows = table.formatted_rows()
    if len(rows) > _MAX_RICH_ROWS:
        widths = [max(map(len, column)) for column in zip(table.columns, *rows, strict=True)]
        for row in (table.columns, *rows):
            cells = zip(row, widths, table.columns.values(), strict=True)
            print(
                "   ".join(
                    cell.rjust(width) if spec else cell.ljust(width) for cell, width, spec in cells
                ).rstrip()
            )
        return
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, spec in table.columns.items():
        shown.add_column(heading, justify="right" if spec else "left", overflow="fold")
    for row in rows:
        shown.add_row(*row)
    _console().print(shown)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left, on standard error. Without a terminal, a line every few seconds."""
    if not sys.stderr.isatty():
        last_s = time.monotonic()

        def log(task: str, done: int, total: int) -> None:
            nonlocal last_s
            if time.monotonic() - last_s > _LOG_EVERY_S:
                last_s = time.monotonic()
                print(f"{task}: {done} of {total}", file=sys.stderr, flush=True)

        yield log
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns, console=_console(stderr=True), transient=True, redirect_stdout=False
    )
    handle = bar.add_task("")

    def show(task: str, done: int, total: int) -> None:
        if bar.tasks[0].description != task or done < bar.tasks[0].completed:
            bar.reset(handle, description=task, total=total, completed=done)
        bar.update(handle, completed=done)
        # Between tasks the bar is off, which leaves the terminal free for a prompt.
        bar.start() if done < total else bar.stop()

    try:
        yield show
    finally:
        bar.stop()


@contextmanager
def stopping_on_termination() -> Iterator[None]:
    """Treats a polite kill like Ctrl-C, so that a bench is still made safe."""
    previous = {
        each: signal.signal(each, signal.default_int_handler)
        for each in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)


def export_tables(path: str, tables: Sequence[Table]) -> list[str]:
    """Returns the lines that say what was written."""
    sheets: dict[str, list[Sequence[Any]]] = {}
    for table in tables:
        sheets.setdefault(table.title, [list(table.columns)]).extend(table.rows)
    return [f"Wrote {each}" for each in write_tables(path, sheets)]


def batch_outcome(
    document: dict[str, Any],
    sections: list[Section],
    records: Sequence[dict[str, Any]],
    warnings: Sequence[str],
    out: str | None,
) -> Outcome:
    """`out` gets one table: a row for each record, then one for each failure in `document`."""
    outcome = Outcome(
        document, sections, warnings, errors=[each["error"] for each in document["failed"]]
    )
    for section in sections:
        section.warnings = [*section.warnings, *warnings]
        if outcome.errors:
            section.tables.append(
                Table(
                    "Files that failed",
                    {"File": "", "Cause": ""},
                    [list(each.values()) for each in document["failed"]],
                    False,
                )
            )
    failures = ({"source": each["file"], "error": each["error"]} for each in document["failed"])
    outcome.messages += write_records(out, [*records, *failures])
    return outcome


def write_records(out: str | None, records: Sequence[dict[str, Any]]) -> list[str]:
    """One table with a column for each key, if it was asked for. Returns the lines that say what was written."""
    if not out:
        return []
    if Path(out).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(
            f"{out} is no kind of table that labkit writes. End its name in .csv or .xlsx."
        )
    flat = list(map(_flat_record, records))
    headings = list(dict.fromkeys(key for each in flat for key in each))
    write_tables(
        out, {"Summary": [headings, *([each.get(key) for key in headings] for each in flat)]}
    )
    return [f"Wrote {out}"]


def _flat_record(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if key == "range_nm":
            flat |= {"from_nm": value[0], "to_nm": value[1]}
        else:
            flat[key] = " | ".join(value) if isinstance(value, tuple | list) else value
    return flat


def _write_files(outcome: Outcome, shared: dict[str, Any]) -> None:
    if path := shared["plot"]:
        section = next((each for each in outcome.sections if each.charts), None)
        if section is None:
            raise InputError("This result has no curve to plot. Leave out --plot.")
        write_file(
            path, render_chart(section.charts[0], plot_format(path), simulated=section.simulated)
        )
    if path := shared["report"]:
        write_file(path, render_page(outcome.sections))
    for key in ("plot", "report"):
        if shared[key]:
            outcome.document[key] = shared[key]
            outcome.messages.append(f"Wrote {shared[key]}")


def _save(
    name: str, parameters: dict[str, Any], outcome: Outcome, inputs: Inputs, db: str | None
) -> None:
    from labkit.workflows.results import save_result

    result_id = save_result(
        name,
        parameters=parameters,
        output=outcome.document,
        inputs=inputs,
        materials=outcome.materials,
        db=db,
    )
    outcome.document["result_id"] = result_id
    outcome.messages.append(f"Saved as result {result_id}")


def _print(outcome: Outcome) -> None:
    for section in outcome.sections:
        if len(outcome.sections) > 1:
            print(f"\n== {section.title}")
        for line in ["SIMULATED data"] * section.simulated + section.findings:
            print(line)
        for table in section.tables:
            if table.in_terminal and table.rows:
                _print_table(table)
    if outcome.messages:
        print("\n" * bool(outcome.sections) + "\n".join(outcome.messages))
    sys.stdout.flush()
    warnings = outcome.document["warnings"]
    for warning in warnings[:_MAX_WARNINGS_SHOWN]:
        print(f"Warning: {warning}", file=sys.stderr)
    if len(warnings) > _MAX_WARNINGS_SHOWN:
        print(
            f"Warning: and {len(warnings) - _MAX_WARNINGS_SHOWN} more; --json lists them all.",
            file=sys.stderr,
        )


def gather_warnings(outcome: Outcome) -> None:
    from_sections = (text for section in outcome.sections for text in section.warnings)
    outcome.document["warnings"] = list(dict.fromkeys([*outcome.warnings, *from_sections]))


def carry_out(command: Command, parameters: dict[str, Any], shared: dict[str, Any]) -> int:
    if shared["plot"]:
        plot_format(shared["plot"])
    with recording(keep_content=bool(shared["save"])) as inputs:
        expect_distinct_outputs()
        outcome = command(**parameters)
        gather_warnings(outcome)
        if outcome.sections or not outcome.errors:
            _write_files(outcome, shared)
    if shared["save"] and outcome.sections:
        _save(command.name, parameters, outcome, inputs, shared["db"])
    if shared["as_json"]:
        print(_json.dumps(outcome.document))
    else:
        _print(outcome)
    for error in outcome.errors:
        print(f"Error: {' '.join(error.split())}", file=sys.stderr)
    if outcome.afterwards is not None:
        sys.stdout.flush()
        outcome.afterwards()
    return 1 if outcome.errors else 0
