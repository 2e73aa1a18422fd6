"""The owner's page of a soiling report, and the technical part that follows it."""

import html
import re
from dataclasses import replace
from datetime import datetime, timedelta
from io import BytesIO
from pathlib import Path

import mirror_soiling_data
import pandas as pd
import pytest
from pypdf import PdfReader

from labkit._codes.soiling import KINDS
from labkit.analysis.soiling import Campaign, Costs, study_campaigns
from labkit.analysis.soiling.campaign import LoggedEvent, Mirror
from labkit.errors import FileError
from labkit.formats.campaigns import read_campaign
from labkit.notices import Notice
from labkit.reports.page import render_page
from labkit.reports.pdf import find_browser, print_to_pdf
from labkit.reports.soiling import campaign_sections, campaign_tables, plain
from labkit.reports.soiling.owner_charts import field_history

START = datetime(2024, 3, 1, 8)
PRICES = Costs(wash_cost=1000, energy_value_per_day=10_000, currency="EUR")
NOT_FOR_AN_OWNER = re.compile(
    r"--[a-z]|\w_\w|[/\\]|\.(csv|xlsx)|[μσ±]|slope|reflectometer|deposition|\bsteps\b|offset"
)


def made_up(rates_pp, *, days=41, wash_every=20, name="north_field_2024-03-01"):
    """Mirrors that start at 100 % and lose these points a day. Their initials are their rows."""
    rows = [
        (START + timedelta(day), mirror, 1 - rate / 100 * (day % wash_every))
        for day in range(days)
        for mirror, rate in rates_pp.items()
    ]
    washes = [START + timedelta(day) for day in range(wash_every, days, wash_every)]
    return Campaign(
        name=name,
        mirrors=tuple(Mirror(mirror, group=f"Row {mirror[0]}") for mirror in rates_pp),
        readings=pd.DataFrame(rows, columns=["time", "mirror", "reflectance"]),
        events=tuple(LoggedEvent(time, "wash") for time in washes),
    )


STEADY = made_up({"A_1": 0.3, "A_2": 0.3, "B_1": 0.1, "B_2": 0.1})
UNSOILED = made_up({"A_1": 0.0}, days=6, name="still")


def section_of(campaign, costs=PRICES):
    (section,) = campaign_sections(study_campaigns([campaign], costs=costs))
    return section


def answers(section):
    return [each.short for each in section.brief.answers]


def test_page_one_gives_the_closed_form():
    # With r = 0.002 a day, T = √(2C/(V·r)) = 10 days, at C/T + V·r·T/2 = 200 a day or 73,050 a
    # year. Today's 20 days cost 250 a day, which is 18,263 a year more.
    section = section_of(STEADY)
    assert section.title == "Soiling report: North Field, 1 March to 10 April 2024"
    assert answers(section) == [
        "100.0 % clean",
        "0.20 points a day",
        "Every 10 days",
        "About 73,000 EUR a year",
    ]
    text = " ".join(section.findings)
    assert "saves about 18,000 EUR a year" in text and "every 20 days, going by the log" in text
    assert "1,000 EUR for one wash, and 10,000 EUR for a day's energy" in text
    assert re.search("from Row A .* to Row B", text)
    assert "Rain is not allowed for" in text and "not converted" in text
    assert not NOT_FOR_AN_OWNER.search(text)


def test_a_stated_interval_and_no_currency():
    costs = replace(PRICES, currency=None, current_interval_days=40)
    text = " ".join(section_of(STEADY, costs).findings)
    # 1000/40 + 10,000 × 0.002 × 20 = 425 a day, against 200.
    assert "every 40 days, as stated" in text and "saves about 82,000 a year" in text
    assert "in the currency of the prices given" in text


def test_without_prices_the_interval_is_that_to_the_threshold():
    section = section_of(STEADY, Costs())
    assert answers(section)[2:] == ["Every 25 days", "No prices were given"]  # 0.05 / 0.002
    assert section.brief.charts == 2 and "cost" not in section.charts[1].caption
    assert render_page([section]).count("<figure>") == len(section.charts)


def test_an_unreliable_plan_says_only_what_to_record():
    section = section_of(UNSOILED)
    first_page = html.unescape(render_page([section]).partition('class="technical"')[0])
    assert "Verdict: unreliable" in first_page and "Next step: Go on reading" in first_page
    assert not re.search("points a day|EUR|Every ", first_page)
    assert first_page.count("<figure>") == 1


def test_a_single_visit_has_no_figure_and_no_cleanliness():
    section = section_of(made_up({"A_1": 0.3, "B_1": 0.1}, days=1))
    assert answers(section) == ["Not yet known"] and "<figure>" not in render_page([section])


@pytest.mark.parametrize("campaign", [STEADY, UNSOILED], ids=["steady", "unsoiled"])
def test_no_table_or_column_of_the_page_is_empty_and_none_advises(campaign):
    tables = section_of(campaign).tables
    for table in tables:
        assert table.rows and table.title != "When to wash"
        assert all(set(cells) != {"–"} for cells in zip(*table.formatted_rows(), strict=True))
    assert [row[0] for row in tables[-1].rows].count("Not stated") == 1


def test_a_long_campaign_has_months_and_the_export_has_the_plan():
    study = study_campaigns([made_up({"A_1": 0.2, "B_1": 0.2}, days=91), UNSOILED], costs=PRICES)
    tables = {table.title: table for table in campaign_tables(study)}
    assert {"When to wash", "Plan", "Field", "Months", "Dips"} <= set(tables)
    assert [row[1:3] for row in tables["Months"].rows] == [
        [month, pytest.approx(-0.2, rel=0.02)] for month in ("2024-03", "2024-04", "2024-05")
    ]
    best = list(tables["Plan"].columns).index("Best interval (days)")
    assert [row[best] for row in tables["Plan"].rows] == [pytest.approx(10, rel=0.02), None]
    sections = campaign_sections(study)
    assert "Months" in [table.title for table in sections[1].tables]
    assert "Verdict: unreliable, for 1 of the 2 results" in render_page(sections)


def test_each_row_counts_equally_in_the_field_s_curve():
    (study,) = study_campaigns([made_up({"A_1": 0.3, "A_2": 0.3, "B_1": 0.1}, days=11)]).campaigns
    overall, rows = field_history(study, study.field)
    assert rows.iloc[-1].tolist() == pytest.approx([0.97, 0.99])
    assert overall.iloc[-1] == pytest.approx(0.98)


def test_every_verdict_has_words_for_an_owner():
    for code in KINDS:
        opening = plain.plain_opening([Notice(code, "Text.")])
        assert not NOT_FOR_AN_OWNER.search(f"{opening.headline} {opening.next_step}"), code


@pytest.mark.parametrize(
    ("name", "site", "shown"),
    [
        ("mount_isa_20200901_20200908", None, "Mount Isa"),
        ("C:\\logs\\east-field.csv", None, "East Field"),
        ("20240301", None, "Unnamed site"),
        ("log", "port_augusta", "Port Augusta"),
        ("log", "Aix-en-Provence", "Aix-en-Provence"),
    ],
)
def test_the_site_is_never_a_file_name(name, site, shown):
    assert plain.site_name(replace(UNSOILED, name=name, site=site)) == shown


def test_the_terminal_opens_with_the_plain_findings_in_80_columns(labkit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    STEADY.readings.drop(columns="sigma").to_csv("site.csv", index=False)
    out = labkit.text("soiling", "report", "site.csv")
    assert max(map(len, out.splitlines())) <= 80
    assert out.index("How dirty the field is") < out.index("When to wash") < out.index("Slope")
    assert out.count("When to wash") == 1


@pytest.mark.parametrize("workbook", ["wodonga_20220220", "mount_isa_20200901"])
def test_page_one_prints_on_one_a4_sheet_in_plain_words(workbook):
    try:
        find_browser()
    except FileError:
        pytest.skip("no browser is installed")
    (path,) = Path(mirror_soiling_data.__file__).parent.glob(f"*/{workbook}*.xlsx")
    section = section_of(read_campaign(path), replace(PRICES, current_interval_days=14))
    first, second, *_ = PdfReader(BytesIO(print_to_pdf(render_page([section])))).pages
    size_mm = [float(side) * 25.4 / 72 for side in (first.mediabox.width, first.mediabox.height)]
    assert size_mm == pytest.approx([210, 297], abs=1)
    text = " ".join(first.extract_text().split())
    assert "EUR a year" in text and "other seasons may" in text
    assert not NOT_FOR_AN_OWNER.search(text)
    footer, first_line, *_ = second.extract_text().replace(" ", "").splitlines()
    assert footer.startswith("Page2of") and first_line == "Technicalpart"
