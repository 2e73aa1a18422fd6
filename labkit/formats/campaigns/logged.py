"""Washes and rains as a technician writes them down."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from labkit.analysis.soiling.campaign import LoggedEvent, listed
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing
from labkit.notices import Notice

ALL_MIRRORS = ("", "*", "all")
_WASH = re.compile(r"wash|cleaned|cleaning|^clean|rins|wipe|wäsche|reinig|lava|세척|洗浄")
_NOT_DONE = re.compile(
    r"(?<![a-z])(?:no(?!\.? ?\d)|not|none|needs?|before|pre|un|due|skip\w*|false|n|(?<!\d)0)"
    r"(?![a-z0-9])|unwashed|prewash"
)
_YES = ("1", "x", "y", "yes", "true")
# A remark is free text, so it counts only where it begins with the deed.
_DEED = re.compile(
    r"(?:after |mirrors? |all )?(?:wash(?:ed|ing)?|cleaned|cleaning|rinsed|rain(?:ed)?)\b"
)


class RowEvent(NamedTuple):
    """What a row logs ('wash', 'rain' or None), and the words that said so."""

    kind: str | None = None
    words: str = ""


def folded(name: str) -> str:
    """A mirror's name without the case and spacing that do not tell mirrors apart."""
    return " ".join(name.casefold().split())


def _kind(cell: str) -> str | None:
    text = labels.normalise(cell)
    if _NOT_DONE.search(text):
        return None
    if re.search(r"(?<![a-z])rain|shower|regen|lluvia", text):
        return "rain"
    return "wash" if _WASH.search(text) else None


def _note_cells(table: LogTable, code: str, text: str, cells: list[str]) -> None:
    if cells:
        quoted = (f"'{cell[:30]}'" for cell in cells)
        table.note(code, f"{text}: {listed(quoted)}.")


def _says_nothing(cell: str) -> bool:
    return is_missing(cell) or bool(_NOT_DONE.fullmatch(cell.lower()))


def _column_kinds(table: LogTable, at: int) -> dict[str, str | None]:
    """The kind of event that each distinct cell of a column logs."""
    heading = table.header[at]
    kinds = {}
    for cell in dict.fromkeys(table.columns[at]):
        is_tick = labels.normalise(cell) in _YES  # A tick means what the heading says.
        kinds[cell] = _kind(heading if is_tick else cell)
    if table.meanings[at] != "remark":
        others = [cell for cell, kind in kinds.items() if not (kind or _says_nothing(cell))]
        text = "events other than 'wash' and 'rain' change nothing"
        _note_cells(table, "log-other-event", text, others)
        return kinds
    hints = [cell for cell, kind in kinds.items() if kind]
    deeds = [cell for cell in hints if _DEED.match(labels.normalise(cell))]
    ignored = [cell for cell in hints if not _DEED.match(labels.normalise(cell))]
    _note_cells(table, "log-remark-is-event", f"in '{heading}', these are taken as events", deeds)
    text = f"in '{heading}', these change nothing; use an 'event' column"
    _note_cells(table, "log-remark-ignored", text, ignored)
    return kinds | dict.fromkeys(ignored)


def row_events(table: LogTable) -> list[RowEvent]:
    """What each row logs, in any column of events or remarks. A wash outranks a rain."""
    found = [RowEvent()] * len(table.rows)
    for at, meaning in enumerate(table.meanings):
        if meaning not in ("event", "remark"):
            continue
        kinds = _column_kinds(table, at)
        for row, cell in enumerate(table.columns[at]):
            if kinds[cell] and found[row].kind != "wash":
                found[row] = RowEvent(kinds[cell], cell)
    return found


def _mentions(words: str, mirror: str) -> bool:
    # A lone letter counts only as a capital: 'a wash' names no mirror A.
    flags = re.IGNORECASE if len(mirror) > 1 else 0
    return bool(re.search(rf"(?<!\w){re.escape(mirror)}(?!\w)", words, flags))


def logged_events(
    table: LogTable, times: pd.DatetimeIndex, names: list[str], rows: list[RowEvent]
) -> list[LoggedEvent]:
    """The table's washes and rains, from each row's time, mirror name and event.

    In a wide table an event concerns the mirrors that it mentions, or else all of them.
    """
    mirror_columns = [
        label
        for label, meaning in zip(table.header, table.meanings, strict=True)
        if label and meaning is None
    ]
    events = []
    for at, (kind, words) in enumerate(rows):
        if kind is None:
            continue
        mirrors: list[str | None] = [names[at]]
        if names[at].lower() in ALL_MIRRORS:
            mirrors = [name for name in mirror_columns if _mentions(words, name)] or [None]
        events += [LoggedEvent(times[at].to_pydatetime(), kind, name) for name in mirrors]
    return events


def with_known_mirrors(
    events: Iterable[LoggedEvent], mirrors: Sequence[str], notes: list[Notice]
) -> list[LoggedEvent]:
    """The events, with their mirrors spelled as in `mirrors`. One cell may list several."""
    known = {folded(name): name for name in mirrors}
    matched = []
    strangers = []
    for event in events:
        if event.mirror is None:
            matched.append(event)
            continue
        names = [event.mirror]
        if folded(event.mirror) not in known:
            names = re.split(r"[,;+&/]| and ", event.mirror)
        for name in names:
            if folded(name) in known:
                matched.append(replace(event, mirror=known[folded(name)]))
            else:
                strangers.append(name.strip())
    if strangers:
        text = (
            f"Events of {listed(strangers)} are left out, "
            "since no mirror of that name has readings."
        )
        notes.append(Notice("log-event-of-unknown-mirror", text))
    return list(dict.fromkeys(matched))
