"""Ways that technicians keep a log.

Each mirror loses exactly 0.2 points a day, and is cleaned every sixth.
"""

from datetime import date, datetime, timedelta

import openpyxl
import pytest

from labkit.analysis.soiling import study_campaigns
from labkit.errors import FileError
from labkit.formats.campaigns import read_campaign

from support import mentions, write

DAYS = [date(2024, 3, 8) + timedelta(days=day) for day in range(18)]
LEVELS = [round(95 - 0.2 * (day % 6), 1) for day in range(18)]
CLEANED = [day in (6, 12) for day in range(18)]


def csv(heading, rows, name="log.csv"):
    return write(name, heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("log.xlsx")
    return "log.xlsx"


def slopes(path, **options):
    study = study_campaigns([read_campaign(path, **options)])
    return {
        each["name"]: round(each["slope_pp_per_day"], 6) for each in study.to_dict()["mirrors"]
    }, study.warnings


@pytest.mark.parametrize(
    ("heading", "when_cleaned", "otherwise"),
    [
        ("notes", "washed at dawn", "needs washing"),
        ("event", "wash no. 2", "looks clean"),
        ("event,Washed?", ",x", ","),
        ("Rain", "yes", ""),
        ("Rain (in)", 0.08, 0),
    ],
)
def test_cleanings_however_they_are_logged(heading, when_cleaned, otherwise):
    rows = [
        (d, "M1", r, when_cleaned if c else otherwise)
        for d, r, c in zip(DAYS, LEVELS, CLEANED, strict=True)
    ]
    assert slopes(csv(f"time,mirror,reflectance,{heading}", rows))[0] == {"M1": -0.2}


@pytest.mark.parametrize(
    ("sheet", "mirror"), [("Washes", "m1"), ("Cleanings", "M1, M9"), ("wash_log", "all")]
)
def test_a_sheet_of_washes(sheet, mirror):
    washes = [("time", "mirror", "litres"), (DAYS[6], mirror, 40), (DAYS[12], mirror, 45)]
    found, warnings = slopes(
        workbook(Unwashed=[("time", "M1"), *zip(DAYS, LEVELS, strict=True)], **{sheet: washes})
    )
    assert found == {"M1": -0.2}
    assert mentions(warnings, "M9", "left out") == ("M9" in mirror)


def test_a_wash_in_a_wide_table_is_for_the_mirror_that_it_names():
    path = csv("time,A,B,event", [(DAYS[0], 95, 95, "a wash of B"), (DAYS[1], 95, 95, "wash")])
    assert [each.mirror for each in read_campaign(path).events] == ["B", None]


@pytest.mark.parametrize(
    ("hour", "rain"),
    [
        (" 09:00", [(day, 8 * (at % 6 == 5)) for at, day in enumerate(DAYS)]),
        ("", [(f"{day} 04:00", 3 * wet) for day, wet in zip(DAYS, CLEANED, strict=True)]),
        (" 09:00", [(f"{day} 08:00", 20 + 3 * (at // 6)) for at, day in enumerate(DAYS)]),
    ],
    ids=["daily totals", "readings with no hour", "a running total"],
)
def test_rain_records(hour, rain):
    path = csv(
        "time,M1", [(f"{day}{hour}", level) for day, level in zip(DAYS, LEVELS, strict=True)]
    )
    assert slopes(path, weather=csv("date,rain_mm", rain, "rain.csv"))[0] == {"M1": -0.2}


def steady(stamps):
    return csv("time,M1", [(stamp, round(95 - 0.2 * day, 1)) for day, stamp in enumerate(stamps)])


@pytest.mark.parametrize("layout", ["%y/%m/%d", "%y.%m.%d 09:00", "%d/%m/%y", "%m/%d/%y"])
def test_two_digit_years(layout):
    assert slopes(steady(day.strftime(layout) for day in DAYS))[0] == {"M1": -0.2}


def test_a_mistyped_year_is_left_out_and_a_mistyped_month_is_named():
    found, warnings = slopes(steady([*DAYS[:9], DAYS[9].replace(year=2025), *DAYS[10:]]))
    assert found == {"M1": -0.2} and mentions(warnings, "line 11", "mistyped year")
    assert mentions(
        slopes(steady([*DAYS[:9], DAYS[9].replace(month=8), *DAYS[10:]]))[1], "line 11", "far from"
    )


def test_dates_that_excel_half_converted_are_refused():
    stamps = [datetime(2024, day.day, 3) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    with pytest.raises(FileError, match="swapped days and months"):
        read_campaign(workbook(Readings=[("time", "M1"), *zip(stamps, LEVELS, strict=True)]))


def test_repeats_a_minute_apart_are_repeats():
    def long_run(minutes):
        rows = [
            (f"{d} 09:0{k * minutes}", "M1", 95 - at / 5 + (at * k) % 3 / 4)
            for at, d in enumerate(DAYS)
            for k in range(3)
        ]
        return (
            study_campaigns([read_campaign(csv("time,mirror,reflectance", rows))])
            .campaigns[0]
            .mirrors[0]
            .long_run
        )

    assert long_run(1) == long_run(0)


def test_columns_are_known_for_what_they_are():
    heading = "time,Rain shielded,Dust coated,Mean,Ambient T (F),Wind km/h"
    campaign = read_campaign(csv(heading, [(day, 95, 94, 94.5, 86, 36) for day in DAYS]))
    assert [each.name for each in campaign.mirrors] == ["Rain shielded", "Dust coated"]
    assert list(campaign.weather.loc[0, ["air_temperature_c", "wind_m_s"]]) == pytest.approx(
        [30, 10]
    )


def test_a_sheet_for_each_mirror():
    rows = [("time", "Reflectance"), *zip(DAYS[:6], LEVELS, strict=False)]
    assert slopes(workbook(Weathered=rows, New=rows))[0] == {"Weathered": -0.2, "New": -0.2}


def test_two_series_under_one_name_are_refused():
    with pytest.raises(FileError, match="'site' tells apart"):
        read_campaign(
            csv(
                "time,site,mirror,reflectance",
                [(day, site, "M1", 95) for day in DAYS for site in "NS"],
            )
        )
