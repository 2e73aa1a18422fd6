"""Washes and rains as a technician writes them down."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from labkit.analysis.soiling.campaign import LoggedEvent, listed
from labkit.formats.campaigns.log_table import Sheet
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing

ALL_MIRRORS = ("", "*", "all")
_WASH = re.compile(r"wash|cleaned|cleaning|^clean|rins|wipe|wäsche|reinig|lava|세척|洗浄")
_NOT_DONE = re.compile(
    r"(?<![a-z])(?:no(?!\.? ?\d)|not|none|needs?|before|pre|un|due|skip\w*|false|n|(?<!\d)0)(?![a-z0-9])"
    r"|unwashed|prewash"
)
_YES = ("1", "x", "y", "yes", "true")
# A remark is free text, so it counts only where it begins with the deed.
_DEED = re.compile(
    r"(?:after |mirrors? |all )?(?:wash(?:ed|ing)?|cleaned|cleaning|rinsed|rain(?:ed)?)\b"
)


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _kind(cell: str) -> str | None:
    text = labels.normalise(cell)
    if _NOT_DONE.search(text):
        return None
    if re.search(r"(?<![a-z])rain|shower|regen|lluvia", text):
        return "rain"
    return "wash" if _WASH.search(text) else None


def _column_kinds(sheet: Sheet, at: int) -> dict[str, str | None]:
    heading, cells = sheet.header[at], dict.fromkeys(sheet.columns[at])
    # A tick means what the heading says.
    kinds = {cell: _kind(heading if labels.normalise(cell) in _YES else cell) for cell in cells}
    if sheet.meanings[at] == "remark":
        hinted = [cell for cell, kind in kinds.items() if kind]
        kinds = {
            cell: kinds[cell] if _DEED.match(labels.normalise(cell)) else None for cell in cells
        }
        notes = {
            f"in '{heading}', these are taken as events": [cell for cell in hinted if kinds[cell]],
            f"in '{heading}', these change nothing; use an 'event' column": [
                c for c in hinted if not kinds[c]
            ],
        }
    else:
        silent = [cell for cell in cells if is_missing(cell) or _NOT_DONE.fullmatch(cell.lower())]
        notes = {
            "events other than 'wash' and 'rain' change nothing": [
                c for c in cells if not (kinds[c] or c in silent)
            ]
        }
    for text, found in ((text, found) for text, found in notes.items() if found):
        quoted = (f"'{cell[:30]}'" for cell in found)
        sheet.notes.append(f"{sheet.grid.where}: {text}: {listed(quoted)}.")
    return kinds


def row_events(sheet: Sheet) -> list[tuple[str | None, str]]:
    """Each row's kind of event, if any, with the words that said so."""
    found: list[tuple[str | None, str]] = [(None, "")] * len(sheet.rows)
    for at in (at for at, meaning in enumerate(sheet.meanings) if meaning in ("event", "remark")):
        kinds = _column_kinds(sheet, at)
        found = [
            (kinds[cell], cell) if kinds[cell] and was[0] != "wash" else was
            for was, cell in zip(found, sheet.columns[at], strict=True)
        ]
    return found


def logged_events(
    sheet: Sheet, times: pd.DatetimeIndex, names: list[str], rows: list[tuple[str | None, str]]
) -> list[LoggedEvent]:
    """In a wide table an event concerns the mirrors that it mentions, or else all of them."""
    columns = [
        label
        for label, meaning in zip(sheet.header, sheet.meanings, strict=True)
        if label and meaning is None
    ]
    events = []
    for at, (kind, words) in enumerate(rows):
        if kind is None:
            continue
        mirrors: list[str | None] = [names[at]]
        if names[at].lower() in ALL_MIRRORS:
            # A lone letter counts only as a capital: 'a wash' names no mirror A.
            flags = {each: re.IGNORECASE if len(each) > 1 else 0 for each in columns}
            mirrors = [
                e for e in columns if re.search(rf"(?<!\w){re.escape(e)}(?!\w)", words, flags[e])
            ] or [None]
        events += [LoggedEvent(times[at].to_pydatetime(), kind, each) for each in mirrors]
    return events


def with_known_mirrors(
    events: Iterable[LoggedEvent], mirrors: Sequence[str], notes: list[str]
) -> list[LoggedEvent]:
    """Spells each event's mirror as the readings do. One cell may list several."""
    known, matched, strangers = {folded(each): each for each in mirrors}, [], []
    for event in events:
        if event.mirror is None:
            matched.append(event)
            continue
        parts = (
            [event.mirror]
            if folded(event.mirror) in known
            else re.split(r"[,;+&/]| and ", event.mirror)
        )
        matched += [
            replace(event, mirror=known[folded(each)]) for each in parts if folded(each) in known
        ]
        strangers += [each.strip() for each in parts if folded(each) not in known]
    if strangers:
        notes.append(
            f"Events of {listed(strangers)} are left out, since no mirror of that name has readings."
        )
    return list(dict.fromkeys(matched))
