"""Washes and rains as a technician writes them down, and the mirrors that they concern."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import LoggedEvent, listed
from labkit.formats.campaigns.headings import GROUP_WORD, words_of
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.names import TICKS, folded
from labkit.formats.campaigns.remarks import CALLED_OFF, DENIED, UNCLEAR, deed_of, time_of
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing
from labkit.notices import Notice

_NO = ("no", "n", "0", "false", "not")
_LIST_MARK = r"\s*(?:[,;+&/]|\band\b)\s*"
_LABEL = r"(?:[a-z]?\d+[a-z]?|[a-z]|north|south|east|west)\b"
_GROUPS_IN_WORDS = re.compile(
    rf"\b({GROUP_WORD})s?(?: |(?=\d))({_LABEL}(?:\s*(?:[,+&-]|and|to)\s*{_LABEL}(?![/:]))*)",
    re.IGNORECASE,
)


class RowEvent(NamedTuple):
    """What a row logs ('wash', 'rain' or None), the words that said so, and whom they name."""

    kind: str | None = None
    words: str = ""
    mentioned: tuple[str, ...] = ()


class Entry(NamedTuple):
    """An event as it was written. `mirror` and `group` are its row's cells, and may be empty.

    `groups_in_words` are the parts of the field that its words name, such as 'Row 1-3'.
    """

    time: datetime
    kind: str
    mirror: str
    group: str
    groups_in_words: tuple[str, ...]


def _note_cells(table: LogTable, code: str, text: str, cells: list[str]) -> None:
    if cells:
        quoted = (f"'{cell[:30]}'" for cell in cells)
        table.note(code, f"{text}: {listed(quoted)}.")


def _mentions(words: str, mirror: str) -> bool:
    # A lone letter counts only as a capital: 'a wash' names no mirror A.
    flags = re.IGNORECASE if len(mirror) > 1 else 0
    pieces = re.findall(r"\d+|[^\W\d_]+", mirror)
    pattern = r"[-_. ]?".join(pieces)
    return bool(pieces and re.search(rf"(?<![\w/:]){pattern}(?![\w/:])", words, flags))


def _column_events(table: LogTable, at: int, mirrors: list[str]) -> dict[str, RowEvent]:
    """The event that each distinct cell of a column logs, for those that log one."""
    heading = table.header[at]
    is_remark = table.meanings[at] == "remark"
    deeds = {}
    for cell in dict.fromkeys(table.columns[at]):
        text = labels.normalise(cell)
        if is_missing(cell) or text in _NO or (is_remark and text == "clean"):
            continue
        # A tick means what the heading says.
        deeds[cell] = deed_of(words_of(heading) if text in TICKS else cell, mirrors)
    done = {cell: deed for cell, deed in deeds.items() if deed in ("wash", "rain")}
    if is_remark:
        text = f"in '{heading}', these are taken as events"
        _note_cells(table, "log-remark-is-event", text, list(done))
    unclear = [cell for cell, deed in deeds.items() if deed == UNCLEAR]
    text = f"in '{heading}', these change nothing; use an 'event' column"
    if not is_remark:
        text = f"in '{heading}', these change nothing; write just 'wash' or 'rain'"
    _note_cells(table, "log-remark-ignored", text, unclear)
    others = [cell for cell, deed in deeds.items() if deed == DENIED or not (deed or is_remark)]
    text = "events other than 'wash' and 'rain' change nothing"
    _note_cells(table, "log-other-event", text, others)
    return {
        cell: RowEvent(deed, cell, _mentioned(cell, mirrors) if " " in cell else ())
        for cell, deed in done.items()
    }


def _mentioned(words: str, mirrors: list[str]) -> tuple[str, ...]:
    whole_names = tuple(name for name in mirrors if " " in name and _mentions(words, name))
    # In 'row 1', 'wash no. 2' and 'rain 5 mm' the number is no mirror's.
    rest = _GROUPS_IN_WORDS.sub(" ", words)
    rest = re.sub(r"(?i)(?<=wash )(?:no\.?|nr\.?|#) ?\d+|[\d.]+ ?(?:mm|am|pm)\b", " ", rest)
    return whole_names or tuple(name for name in mirrors if _mentions(rest, name))


def _call_off(table: LogTable, found: list[RowEvent]) -> None:
    """One column may say 'wash', and the next 'cancelled'."""
    statuses = [at for at in table.places(None) if words_of(table.header[at]) in ("status", "done")]
    for at in (*table.places("remark"), *statuses):
        cells = table.columns[at]
        off = {cell for cell in set(cells) if CALLED_OFF.search(labels.normalise(cell))}
        if at in statuses:
            off |= {cell for cell in set(cells) if cell.lower() in _NO}
        rows = [row for row, cell in enumerate(cells) if cell in off and found[row].kind == "wash"]
        rows = [row for row in rows if found[row].words != cells[row]]
        for row in rows:
            found[row] = RowEvent()
        text = "events other than 'wash' and 'rain' change nothing"
        _note_cells(table, "log-other-event", text, [cells[row] for row in rows])


def row_events(table: LogTable, mirrors: list[str], *, is_wash_log: bool) -> list[RowEvent]:
    """What each row logs, in any column of events or remarks. A wash outranks a rain.

    `mirrors` are the table's. In a log of washes with no event column, every row is one.
    """
    if is_wash_log and table.find("event") is None:
        found = [RowEvent("wash")] * len(table.rows)
    else:
        found = [RowEvent()] * len(table.rows)
        for at in table.places("event", "remark"):
            events = _column_events(table, at, mirrors)
            for row, cell in enumerate(table.columns[at]):
                if cell in events and found[row].kind != "wash":
                    found[row] = events[cell]
    _call_off(table, found)
    return found


def _visit_starts(times: pd.DatetimeIndex, names: list[str], groups: list[str]) -> pd.Series:
    """For a mirror's first row of a day, the time of that day's first reading of any mirror."""
    rows = pd.DataFrame({"time": times, "day": times.normalize(), "name": names, "group": groups})
    first = rows["time"].where(rows["name"] != "").groupby(rows["day"]).transform("min")
    own_first = rows.groupby(["day", "name", "group"])["time"].transform("min")
    return first.where((rows["time"] == own_first) & (rows["name"] != ""), rows["time"])


def logged_entries(
    times: pd.DatetimeIndex, names: list[str], groups: list[str], rows: list[RowEvent]
) -> list[Entry]:
    """A table's washes and rains, from each row's time, mirror, part of the field and event."""
    kinds = {row.kind for row in rows}
    # Rain falls on all the mirrors, so one noted during a round came before that round.
    starts = _visit_starts(times, names, groups).to_numpy() if "rain" in kinds else None
    stamps = times.to_numpy()
    when = cache(time_of)
    groups_in = cache(_GROUPS_IN_WORDS.findall)
    entries = []
    for at, (kind, words, mentioned) in enumerate(rows):
        if kind is None:
            continue
        written = starts[at] if kind == "rain" and starts is not None else stamps[at]
        time = when(words, np.datetime64(written, "us").item())
        if time is None:
            continue
        in_words = tuple(f"{word} {label}" for word, label in groups_in(words))
        if any(map(_GROUPS_IN_WORDS.search, mentioned)):
            in_words = ()
        mirrors = [names[at]] if names[at] else list(mentioned) or [""]
        entries += [Entry(time, kind, name, groups[at], in_words) for name in mirrors]
    return entries


def _each_group(group: str) -> list[str]:
    """'Row 1', 'Row 2' and 'Row 3', for 'Row 1-3' or 'Row 1, 2 and 3'."""
    word, _, rest = group.partition(" ")
    found: list[str] = []
    for label in re.split(_LIST_MARK, rest):
        span = re.fullmatch(r"(\d{1,3})\s*(?:-|–|to)\s*(\d{1,3})", label)
        found += list(map(str, range(int(span[1]), int(span[2]) + 1))) if span else [label]
    return [f"{word} {label}" for label in found]


class _Field:
    """Finds the mirrors that an entry concerns. `groups` has each mirror's, or None."""

    def __init__(self, groups: dict[str, str | None]) -> None:
        self.names = {folded(name): name for name in groups}
        self.members: dict[str, list[str]] = {}
        for name, group in groups.items():
            if not group and _GROUPS_IN_WORDS.fullmatch(name):
                self.members[folded(name)] = [name]
            for level in group.split(" / ") if group else ():
                self.members.setdefault(folded(level), []).append(name)
        self.strangers: list[str] = []

    def _in_level(self, level: str) -> list[str]:
        if folded(level) in self.members:
            return self.members[folded(level)]
        found = [name for each in _each_group(level) for name in self.members.get(folded(each), [])]
        if not found:
            self.strangers.append(level)
        return found

    def _named(self, cell: str, group: str) -> list[str]:
        """One cell may list several mirrors."""
        for name in (f"{group} {cell}", cell):
            if folded(name) in self.names:
                return [self.names[folded(name)]]
        parts = re.split(_LIST_MARK, cell)
        if len(parts) > 1:
            return [name for part in parts if part for name in self._named(part, group)]
        if _GROUPS_IN_WORDS.fullmatch(cell):
            return self._in_level(cell)
        self.strangers.append(cell)
        return []

    def concerned(self, entry: Entry) -> list[str] | None:
        """None for all of them."""
        levels = entry.groups_in_words if entry.kind == "wash" else ()
        if entry.mirror:
            named = self._named(entry.mirror, entry.group or " / ".join(levels))
            if not (levels and self.members):
                return named
            # 'Row 1 washed' may be noted beside a mirror of another row.
            in_words = [name for level in levels for name in self._in_level(level)]
            return [name for name in named if name in in_words] or in_words
        if levels:
            return [name for level in levels for name in self._in_level(level)]
        if not entry.group or entry.kind == "rain":
            return None
        first, *others = map(self._in_level, entry.group.split(" / "))
        return [name for name in first if all(name in other for other in others)]


def with_known_mirrors(
    entries: Iterable[Entry], groups: dict[str, str | None], notes: list[Notice]
) -> list[LoggedEvent]:
    """An event for each mirror that an entry concerns. `groups` has every mirror that was read."""
    field = _Field(groups)
    events = []
    for entry in entries:
        names = field.concerned(entry)
        if names is None:
            events.append(LoggedEvent(entry.time, entry.kind))
        else:
            events += [LoggedEvent(entry.time, entry.kind, name) for name in names]
    if field.strangers:
        text = (
            f"Events of {listed(field.strangers)} are left out, "
            "since no mirror of that name has readings."
        )
        notes.append(Notice("log-event-of-unknown-mirror", text))
    return list(dict.fromkeys(events))
