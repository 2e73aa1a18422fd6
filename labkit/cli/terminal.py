"""Printing a result, and showing progress."""

from __future__ import annotations

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from labkit._text import printable
from labkit.notices import Notice, without_code
from labkit.reports import text, verdicts
from labkit.reports.content import Section

if TYPE_CHECKING:
    from labkit.spectrum import Progress
    from labkit.workflows.outcome import Outcome

_MOST_ALIKE = 3
_LOG_EVERY_S = 2.0
_NARROWEST = 30
_VERDICT_STYLES = {"sound": "bold green", "caution": "bold yellow", "unreliable": "bold red"}
_stop_bars: list[Callable[[], None]] = []


def _width(stream: TextIO) -> int | None:
    """The terminal's, or what $COLUMNS says. In a pipe there is no limit, so rows stay whole."""
    if not stream.isatty() and not os.environ.get("COLUMNS", "").isdigit():
        return None
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def say(sentence: str, *, indent: str = "") -> None:
    print("\n".join(text.wrap(sentence, _width(sys.stdout), indent)))


def remark(sentence: str) -> None:
    """On standard error, after all that has gone to standard output so far."""
    sys.stdout.flush()
    lines = text.wrap(sentence, _width(sys.stderr), "  ")
    print("\n".join(lines), file=sys.stderr, flush=True)


def print_error(message: str) -> None:
    """In a log, an error is one line, whatever $COLUMNS says."""
    line = f"Error: {' '.join(printable(message).split())}"
    if sys.stderr.isatty():
        remark(line)
    else:
        print(line, file=sys.stderr)


def _print_opening(opening: verdicts.Opening) -> None:
    if sys.stdout.isatty():
        from rich.console import Console

        headline = "\n".join(text.wrap(opening.headline, _width(sys.stdout)))
        Console().out(headline, style=_VERDICT_STYLES[opening.verdict], highlight=False)
    else:
        say(opening.headline)
    if opening.next_step:
        say(opening.next_step)


def _print_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        remark(f"Note: {notice}" if notice.level == "info" else f"Warning: {notice}")


def _print_section(section: Section, *, where_else: str) -> None:
    if section.simulated:
        say("SIMULATED data")
    for finding in verdicts.headlines(section):
        say(finding)
    for table in verdicts.marked_tables(section):
        if table.in_terminal and table.rows:
            lines, dropped = text.table_lines(table, _width(sys.stdout))
            print("\n" + "\n".join(lines))
            if dropped:
                say(f"Not shown: {'; '.join(dropped)}. See {where_else}, or widen the window.")


def print_outcome(outcome: Outcome, *, judges_data: bool, has_report: bool) -> None:
    """The verdict and its doubts come first, then the figures, and last the plain notes.

    A command that judges no data, such as a listing, says nothing of a sound verdict.
    """
    sections = outcome.whole_sections()
    opening = verdicts.opening(outcome.notices, sections)
    # The errors, which are printed last, say these things already.
    errors = set(outcome.errors)
    not_failures = without_code(outcome.notices, "failed", "some-inputs-failed")
    not_errors = [notice for notice in not_failures if notice not in errors]
    first, last = verdicts.first_and_last(not_errors, sections, most_alike=_MOST_ALIKE)
    if judges_data or opening.verdict != "sound":
        _print_opening(opening)
    _print_notices(first)
    if opening.verdict != "sound" and len(sections) == 1 and verdicts.headlines(sections[0]):
        print()
    for section in sections:
        if len(sections) > 1:
            print()
            say(f"== {section.title}")
            if section.verdict != "sound":
                _print_opening(verdicts.opening(section.notices, [section]))
        _print_section(section, where_else="--report or --json" if has_report else "--json")
    if outcome.text:
        print(outcome.text)
    if sections and outcome.messages:
        print()
    for message in outcome.messages:
        say(message, indent="  ")
    _print_notices(last)


def _progress_log() -> Progress:
    last_s = time.monotonic()

    def log(task: str, done: int, total: int) -> None:
        nonlocal last_s
        if time.monotonic() - last_s > _LOG_EVERY_S:
            last_s = time.monotonic()
            remark(f"{task}: {done} of {total}")

    return log


def hide_progress() -> None:
    """Frees the terminal for a prompt. The bar comes back with the next step."""
    for stop in _stop_bars:
        stop()


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left, on standard error. Without a terminal, a line every few seconds."""
    if not sys.stderr.isatty():
        yield _progress_log()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    handle = bar.add_task("")

    def show(task: str, done: int, total: int) -> None:
        task = printable(task)
        if bar.tasks[0].description != task or done < bar.tasks[0].completed:
            bar.reset(handle, description=task, total=total, completed=done)
        bar.update(handle, completed=done)
        # Between tasks the bar is off, which leaves the terminal free for a prompt.
        if done < total:
            bar.start()
        else:
            stop()

    def stop() -> None:
        if bar.live.is_started:
            bar.stop()

    _stop_bars.append(stop)
    try:
        yield show
    finally:
        _stop_bars.remove(stop)
        stop()
