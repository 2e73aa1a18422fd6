"""Where on a page each notice goes: under the row, table or chart that it concerns.

A notice goes under a row if it opens with that row's subject, or quotes it. Failing that, it goes
under the first chart or table that lists its code. A doubt that has such a place is also stated
in brief at the top, and any other is stated there in full.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from labkit._codes import KINDS
from labkit.notices import Notice, grouped
from labkit.reports import verdicts
from labkit.reports.content import Chart, Section, Table, counted

_MOST_ALIKE = 8
_MOST_SUBJECTS_NAMED = 3
_END_OF_SUBJECT = re.compile(r"[: ]")
_QUOTED = re.compile(r"'([^']+)'")


@dataclass
class Block:
    """A chart or a table, with the notices under it and those under each of its rows."""

    item: Chart | Table
    notices: list[Notice] = field(default_factory=list)
    by_row: dict[int, list[Notice]] = field(default_factory=dict)

    @property
    def is_chart(self) -> bool:
        return isinstance(self.item, Chart)


@dataclass(frozen=True)
class Placement:
    """A section's `doubts` for the top, its charts and tables in order, and its other `notes`."""

    doubts: list[str]
    blocks: list[Block]
    notes: list[Notice]


@dataclass(frozen=True)
class _Row:
    block: Block
    place: int
    subject: str
    is_source: bool


def _rows_by_subject(blocks: Sequence[Block]) -> dict[str, _Row]:
    """Each subject's last row, in the first table that has it."""
    found: dict[str, _Row] = {}
    for block in reversed(blocks):
        table = block.item
        if isinstance(table, Chart):
            continue
        for place, subject in enumerate(table.subjects or [row[0] for row in table.rows]):
            if not isinstance(subject, str):
                continue
            # A notice may be about the whole of a trace's file.
            for name in (subject.rpartition("#")[0], subject):
                found[name] = _Row(block, place, name, is_source=bool(table.subjects))
    found.pop("", None)
    return found


def _row_of(notice: Notice, rows: dict[str, _Row]) -> _Row | None:
    for end in reversed(list(_END_OF_SUBJECT.finditer(notice))):
        row = rows.get(notice[: end.start()])
        # Without its colon, a name such as "A" or "Solar" may be just a sentence's first word.
        if row and (row.is_source or end[0] == ":"):
            return row
    return next((rows[name] for name in _QUOTED.findall(notice) if name in rows), None)


def _in_brief(code: str, subjects: Sequence[str], blocks: Sequence[Block]) -> str:
    reason = KINDS[code].reason
    if not subjects:
        item = blocks[0].item
        where = "its chart" if isinstance(item, Chart) else f"the table “{item.title}”"
        return f"{reason} The details are under {where}."
    distinct = list(dict.fromkeys(subjects))
    names = ", ".join(distinct[:_MOST_SUBJECTS_NAMED])
    if len(distinct) > _MOST_SUBJECTS_NAMED:
        names += f" and {counted(len(distinct) - _MOST_SUBJECTS_NAMED, 'other')}"
    return f"{reason} The details are under the table's row for {names}."


def place_notices(section: Section) -> Placement:
    charts = section.charts[section.brief.charts if section.brief else 0 :]
    items: list[Chart | Table] = [*charts, *verdicts.marked_tables(section)]
    blocks = [Block(item) for item in sorted(items, key=lambda item: not item.leads)]
    rows = _rows_by_subject(blocks)
    row_count = max((len(table.subjects) for table in section.tables), default=0)
    doubts: list[str] = []
    notes: list[Notice] = []
    for group in grouped(section.notices):
        code, is_doubt = group[0].code, group[0].level != "info"
        subjects, others = [], []
        # One that is repeated all down a batch would bury the rows, so it is said once.
        most_under_rows = max(_MOST_ALIKE, row_count // 2) if is_doubt else _MOST_ALIKE
        for notice in group:
            row = _row_of(notice, rows) if len(group) <= most_under_rows else None
            if row is None:
                others.append(notice)
            else:
                row.block.by_row.setdefault(row.place, []).append(notice)
                subjects.append(row.subject)
        others = verdicts.condensed(others, most_alike=_MOST_ALIKE)
        homes = [block for block in blocks if code in block.item.notice_codes]
        is_housed = bool(others and homes)
        if is_housed:
            homes[0].notices += others
        elif is_doubt:
            doubts += others
        else:
            notes += others
        if is_doubt and (subjects or is_housed):
            doubts.append(_in_brief(code, subjects, homes))
    if section.left_out:
        doubts.append("The list of inputs, at the end, names what was left out and says why.")
    return Placement(doubts, blocks, notes)
