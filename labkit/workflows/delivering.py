"""Giving a job's datasheets their page, their workbook and their flat table."""

from __future__ import annotations

from collections.abc import Sequence

from labkit.analysis.datasheet.sheet import Datasheet
from labkit.formats.files import PathLike
from labkit.formats.lab_settings import read_lab
from labkit.reports.datasheet.content import Delivery, Letterhead
from labkit.reports.datasheet.page import render_datasheets
from labkit.reports.datasheet.summary import summary_row
from labkit.reports.datasheet.workbook import workbook_bytes
from labkit.workflows import outputs
from labkit.workflows.outcome import Outcome


def _letterhead(title: str | None) -> Letterhead:
    lab = read_lab()
    if lab.logo is None:
        return Letterhead(title=title, lab_name=lab.name)
    return Letterhead(
        title=title, lab_name=lab.name, logo=lab.logo.content, logo_type=lab.logo.media_type
    )


def deliver(
    outcome: Outcome,
    sheets: Sequence[Datasheet],
    *,
    other_files: Sequence[str],
    title: str | None,
    out: PathLike | None,
) -> None:
    """Writes `out`, if there is one. All else is made only when it is asked for."""

    def delivery() -> Delivery:
        return Delivery(sheets, _letterhead(title), other_files)

    outcome.frame = lambda: outputs.records_frame([summary_row(each) for each in sheets])
    outcome.own_report = outputs.OwnReport(
        page=lambda: render_datasheets(delivery()), workbook=lambda: workbook_bytes(delivery())
    )
    if not out or not sheets:
        return
    if outputs.is_workbook(out):
        outputs.write_report(out, outcome.sections, outcome.own_report)
        outcome.messages += outputs.wrote(out)
    else:
        outcome.messages += outputs.write_records(out, [summary_row(each) for each in sheets])
