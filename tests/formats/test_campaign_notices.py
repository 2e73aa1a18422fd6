"""What reading a log notes. A store may hold only the texts, so each must give its code back."""

import re
from datetime import date, timedelta

import openpyxl
import pytest

from labkit._codes import KINDS, soiling
from labkit.analysis.soiling import Campaign
from labkit.formats.campaigns import read_campaign
from labkit.notices import verdict_of

from support import write

DAYS = [date(2024, 3, 8) + timedelta(days=day) for day in range(8)]
ROWS = [(day, 95 - at / 5) for at, day in enumerate(DAYS)]
TWO_MIRRORS = [("time", "A", "B"), *((day, value, value) for day, value in ROWS)]


def csv(heading, rows):
    lines = [heading, *(",".join(map(str, row)) for row in rows)]
    return write("log.csv", "\n".join(lines))


def with_column(heading, *first_cells):
    """A tidy log of mirror A with one more column, whose last given cell is repeated."""
    cells = [*first_cells, *[first_cells[-1]] * len(ROWS)]
    rows = [(*row, cell) for row, cell in zip(ROWS, cells, strict=False)]
    return csv(f"time,A,{heading}", rows)


def workbook(name="log.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def open_database():
    workbook("roof_parameters.xlsx", parameters=[("nominal_reflectance", 0.95)])
    return workbook(
        "roof_20240308.xlsx",
        Reflectance_Average=TWO_MIRRORS,
        Reflectance_Sigma=[("time", "A"), *((day, 0.1) for day in DAYS)],
        Tilts=[("time", "A", "C"), (DAYS[0], 0, 0), (DAYS[1], 30, 0)],
    )


def uneven_rain_rates():
    """2 mm/h for an hour, in a record that is mostly by the minute."""
    minutes = [(f"2024-03-08 00:0{minute}", 0) for minute in range(5)]
    weather = [("time", "rain (mm/h)"), *minutes, ("2024-03-08 01:04", 2)]
    return workbook(Log=TWO_MIRRORS, Weather=weather)


def rain_in_zone(zone):
    return workbook(Log=TWO_MIRRORS, Weather=[("time", "rain"), (f"{DAYS[2]}T03:00{zone}", 4)])


HARMLESS = {
    "log-zone-assumed": lambda: rain_in_zone("+10:00"),
    "log-group-filled-down": lambda: csv(
        "time,row,mirror,reflectance", [(DAYS[0], 1, "A", 95), (DAYS[0], "", "B", 94)]
    ),
    "log-rain-daily": lambda: csv(
        "time,A,daily rain", [(f"{DAYS[0]} {hour}:00", 95, 3) for hour in (8, 12, 16)]
    ),
    "log-words-left-out": lambda: with_column("B", "broken", 94),
    "log-date-filled-down": lambda: csv("time,A,B", [(DAYS[0], 95, 95), ("", 95, 95)]),
    "log-undated-row": lambda: csv("time,A", [*ROWS, ("Average", 94)]),
    "log-year-first": lambda: csv("time,A", [(f"{day:%y/%m/%d}", value) for day, value in ROWS]),
    "log-mixed-time-zones": lambda: csv(
        "time,A", [("2024-03-30T08:00+01:00", 95), ("2024-03-31T08:00+02:00", 94)]
    ),
    "log-remark-is-event": lambda: with_column("notes", "washed at dawn", ""),
    "log-other-event": lambda: with_column("event", "dust storm", ""),
    "log-sigma-missing": open_database,
    "log-repeats-assumed": open_database,
    "log-site-parameters": open_database,
    "log-tilt-without-readings": open_database,
    "log-no-single-tilt": lambda: csv("time,A", [("tilt", 200), *ROWS]),
    "log-sheet-left-out": lambda: workbook(
        Log=TWO_MIRRORS, About=[("by", "Kim")], Visits=[("time", "operator"), (DAYS[0], "Kim")]
    ),
    "log-sheet-per-mirror": lambda: workbook(
        A=[("time", "reflectance"), *ROWS], B=[("time", "reflectance"), *ROWS]
    ),
    "log-sheets-joined": lambda: workbook(A=[("time", "A"), *ROWS], B=[("time", "B"), *ROWS]),
    "log-column-left-out": lambda: csv("time,A,,mean", [(*row, 1, 2) for row in ROWS]),
    "log-blank-readings": lambda: with_column("B", 95, "", 94, ""),
    "log-mirror-respelled": lambda: csv(
        "time,mirror,reflectance", [(DAYS[0], "A", 95), (DAYS[1], "a", 94)]
    ),
    "log-rain-total": lambda: with_column("Rain cumulative", 0, 2),
}
DOUBTFUL = {
    "log-mistyped-year": lambda: csv("time,A", [*ROWS, (date(2025, 3, 16), 93)]),
    "log-distant-date": lambda: csv("time,A", [*ROWS, (date(2024, 8, 16), 93)]),
    "log-remark-ignored": lambda: with_column("notes", "crew came to wash", ""),
    "log-event-of-unknown-mirror": lambda: workbook(
        Log=TWO_MIRRORS, Washes=[("time", "mirror"), (DAYS[3], "Z")]
    ),
    "log-mixed-units": lambda: with_column("B", 0.95),
    "log-readings-too-high": lambda: with_column("B", 950, 95),
    "log-rain-total-guessed": lambda: with_column("rain_mm", 20, 23, 26),
    "log-zone-doubtful": lambda: rain_in_zone("Z"),
    "log-column-doubtful": lambda: with_column("B", 60, 80, 55, 85, 50, 75, 45, 70),
    "log-reference-soils": lambda: with_column("control", 95, 94, 93, 92, 91, 90),
    "log-rain-steps-uneven": uneven_rain_rates,
}
LOGS = HARMLESS | DOUBTFUL


def test_every_code_that_can_be_stored_has_a_log_here():
    only_in_old_stores = {"log-instrument-changes"}
    storable = {code for code, kind in soiling.KINDS.items() if kind.stored_as}
    assert set(LOGS) == storable - only_in_old_stores


@pytest.mark.parametrize("code", LOGS)
def test_a_note_has_its_level_and_is_recognised_by_its_text_alone(code):
    notes = read_campaign(LOGS[code]()).notes
    assert code in [note.code for note in notes]
    assert verdict_of(notes) == ("sound" if code in HARMLESS else "caution")
    patterns = {name: kind.stored_as for name, kind in KINDS.items() if kind.stored_as}
    for note in notes:
        found = [name for name, pattern in patterns.items() if re.search(pattern, note)]
        assert found == [note.code]


def test_a_campaign_takes_plain_texts_as_notes():
    notes = ("Blank readings are left out: A (1).", "The lamp flickered.")
    campaign = Campaign(name="roof", notes=notes)
    assert campaign.notes == notes
    assert [note.code for note in campaign.notes] == ["log-blank-readings", "uncoded"]


def test_each_mirror_may_have_an_instrument_of_its_own():
    rows = [(day, name, value, f"meter {name}") for day, value in ROWS for name in "AB"]
    assert read_campaign(csv("time,mirror,reflectance,instrument", rows)).notes == ()
