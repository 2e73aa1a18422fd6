"""A result in brief, for Python's prompt and for a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from labkit._text import printable
from labkit.errors import naming_arguments
from labkit.notices import Notice
from labkit.reports import text, verdicts
from labkit.reports.content import Section, Table
from labkit.reports.page import render_template

_WIDTH = 80
_MOST_LINES = 15
_MOST_HTML_ROWS = 20


def _for_python(line: str) -> str:
    return naming_arguments(printable(line))


def _sentences(sections: Sequence[Section], messages: Sequence[str]) -> list[str]:
    if not sections:
        return list(messages)
    first = sections[0]
    title = f"{first.title} (SIMULATED data)" if first.simulated else first.title
    return [title, *verdicts.headlines(first)]


def _main_table(sections: Sequence[Section], most_rows: int) -> Table | None:
    tables = verdicts.marked_tables(sections[0]) if sections else []
    shown = [table for table in tables if table.in_terminal and table.rows]
    if not shown:
        return None
    table = shown[0]
    if len(table.rows) <= most_rows:
        return table
    title = f"{table.title}: the first {most_rows} of {len(table.rows)} rows"
    return replace(table, title=title, rows=table.rows[:most_rows])


def summary_text(
    sections: Sequence[Section], notices: Sequence[Notice], messages: Sequence[str]
) -> str:
    """At most 15 lines: the verdict, the findings, and as much of the main table as fits."""
    opening = verdicts.opening(notices, sections)
    lines = []
    for sentence in (opening.headline, opening.next_step, *_sentences(sections, messages)):
        if sentence:
            lines += text.wrap(_for_python(sentence), _WIDTH)
    room = _MOST_LINES - 1 - len(lines)
    for row_count in range(room, 0, -1):
        table = _main_table(sections, row_count)
        table_lines = [] if table is None else text.table_lines(table, _WIDTH)[0]
        if len(table_lines) <= room:
            lines += table_lines
            break
    last_line = f"See .notices ({len(notices)}), .to_frame(), .plot() and .report(path)."
    return "\n".join([*lines[: _MOST_LINES - 1], last_line])


def summary_html(
    sections: Sequence[Section], notices: Sequence[Notice], messages: Sequence[str]
) -> str:
    return render_template(
        "summary.html",
        _for_python,
        opening=verdicts.opening(notices, sections),
        lines=_sentences(sections, messages),
        table=_main_table(sections, _MOST_HTML_ROWS),
        notices=verdicts.condensed(notices, most_alike=3),
    )
