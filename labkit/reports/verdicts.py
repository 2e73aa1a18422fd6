"""How a verdict and its notices are put to a reader, in the terminal, a page or a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from labkit._codes import KINDS
from labkit.notices import Notice, Verdict, grouped, verdict_of
from labkit.reports.content import Answer, Section, Table
from labkit.reports.content import Opening as Opening

_MOST_REASONS = 3


def with_verdicts(table: Table, verdicts: Sequence[str]) -> Table:
    """A batch's table, with a column for each row's verdict unless all are sound."""
    if set(verdicts) <= {"sound"}:
        return table
    rows = [[*row, verdict] for row, verdict in zip(table.rows, verdicts, strict=True)]
    return replace(table, columns=table.columns | {"Verdict": ""}, rows=rows)


def _row_verdicts(section: Section) -> list[str]:
    """In a batch, the verdict of each row. Otherwise nothing."""
    for table in section.tables:
        if "Verdict" in table.columns:
            place = list(table.columns).index("Verdict")
            return [row[place] for row in table.rows]
    return []


def _extent(verdict: Verdict, sections: Sequence[Section]) -> str:
    """One bad file among 500 must not read as if all were bad."""
    rows = _row_verdicts(sections[0]) if sections else []
    if 0 < rows.count(verdict) < len(rows):
        return f", for {rows.count(verdict)} of {len(rows)} rows"
    return ""


def opening(notices: Sequence[Notice], sections: Sequence[Section] = ()) -> Opening:
    verdict = verdict_of(notices)
    if verdict == "sound":
        return Opening(verdict, "Verdict: sound.", "")
    worst = [KINDS[group[0].code] for group in grouped(notices) if group[0].level == verdict]
    reasons = list(dict.fromkeys(kind.reason for kind in worst))
    stated = " ".join(reasons[:_MOST_REASONS])
    if len(reasons) > _MOST_REASONS:
        stated += " The other reasons follow."
    headline = f"Verdict: {verdict}{_extent(verdict, sections)}. {stated}"
    return Opening(verdict, headline, f"Next step: {worst[0].next_step}")


def page_opening(notices: Sequence[Notice], sections: Sequence[Section]) -> Opening:
    """In the plain words of a brief, if the verdict is that of a section which has one."""
    technical = opening(notices, sections)
    briefs = [section.brief for section in sections if section.brief]
    alike = [brief.opening for brief in briefs if brief.opening.verdict == technical.verdict]
    if alike and len(sections) == 1:
        return alike[0]
    if len(briefs) < 2 or not alike or technical.verdict == "sound":
        return technical
    headline = f"Verdict: {technical.verdict}, for {len(alike)} of the {len(briefs)} results below."
    return Opening(technical.verdict, headline, "Next step: Each one's page says what to do.")


def condensed(notices: Sequence[Notice], *, most_alike: int) -> list[Notice]:
    """The notices to show, worst first. Many of one code become the first, with a count."""
    shown = []
    for group in grouped(notices):
        # Each backup is named, since the reader may have to find it.
        if len(group) <= most_alike or group[0].code == "file-kept":
            shown += group
        else:
            more = f"There are {len(group) - 1} more of this kind; --json lists them all."
            shown.append(Notice(group[0].code, f"{group[0]} {more}"))
    return shown


def _is_wholly_unreliable(section: Section) -> bool:
    rows = _row_verdicts(section)
    return section.verdict == "unreliable" and (not rows or set(rows) == {"unreliable"})


def first_and_last(
    notices: Sequence[Notice], sections: Sequence[Section], *, most_alike: int
) -> tuple[list[Notice], list[Notice]]:
    """The notices to show before the figures, and those to show after them.

    Where no figure can be used, a caution about one must not crowd out the reason.
    """
    pressing = ["unreliable"]
    if not (sections and all(map(_is_wholly_unreliable, sections))):
        pressing.append("caution")
    shown = condensed(notices, most_alike=most_alike)
    first = [notice for notice in shown if notice.level in pressing]
    return first, shown[len(first) :]


def headlines(section: Section) -> list[str]:
    """The findings that may be shown. An unreliable figure is not headlined."""
    if _is_wholly_unreliable(section) and not section.findings_always:
        return []
    return section.findings


def key_figures(section: Section) -> Sequence[Answer]:
    """Those that may be shown, by the same rule as the findings."""
    if _is_wholly_unreliable(section) and not section.findings_always:
        return []
    return section.key_figures


def marked_tables(section: Section) -> list[Table]:
    """A table may be copied without its page, so its title carries an unreliable verdict."""
    if not _is_wholly_unreliable(section):
        return section.tables
    return [
        table if table.is_evidence else replace(table, title=f"{table.title} (unreliable)")
        for table in section.tables
    ]
