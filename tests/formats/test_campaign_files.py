"""One small campaign, typed in many ways."""

from datetime import datetime

import openpyxl
import pytest

from labkit.errors import FileError
from labkit.formats.campaigns import read_campaign

from support import mentions, write

LONG = (
    "time,mirror,reflectance\n2024-03-05 08:30,A,95.5\n2024-03-05 08:30,B,94\n"
    "2024-03-25 16:00,A,91.25\n2024-03-25 16:00,B,90.5\n"
)
WIDE = "time,A,B\n2024-03-05 08:30,95.5,94\n2024-03-25 16:00,91.25,90.5\n"
EARLY, LATE = datetime(2024, 3, 5, 8, 30), datetime(2024, 3, 25, 16)
EXPECTED = {(EARLY, "A"): 0.955, (EARLY, "B"): 0.94, (LATE, "A"): 0.9125, (LATE, "B"): 0.905}


def dated(early, late):
    return WIDE.replace("2024-03-05 08:30", early).replace("2024-03-25 16:00", late)


def readings(campaign):
    return {(row.time, row.mirror): row.reflectance for row in campaign.readings.itertuples()}


SAME = {
    "long": LONG,
    "wide": WIDE,
    "fractions": "time,A,B\n2024-03-05 08:30,0.955,0.94\n2024-03-25 16:00,0.9125,0.905\n",
    "european": LONG.replace(",", ";").replace(".", ","),
    "tabs": WIDE.replace(",", "\t").replace(".", ","),
    "spaces": LONG.replace(",", "  "),
    "headings": LONG.replace("time,mirror,reflectance", "Date/Time, Mirror ID ,REFLECTANCE (%)"),
    "percent signs": WIDE.replace("A,B", "A (%),B [%]").replace("5,", "5%,"),
    "title and notes": "Site log\nDate,5 March\n\n" + WIDE + "\nAverage,93.4,92.3\nchecked\n",
    "empty rows": WIDE.replace("\n", "\n,,\n"),
    "day first": dated("05/03/2024 08:30", "25/03/2024 16:00"),
    "month first": dated("3/5/24 8:30 AM", "3/25/24 4:00 PM"),
    "dotted": dated("5.3.2024 8:30", "25.3.2024 16:00:00"),
    "named months": dated("5 Mar 2024 08:30", '"March 25, 2024 4 pm"'),
    "korean": dated("2024. 3. 5. 오전 8:30", "2024년 3월 25일 오후 4:00"),
    "zones": dated("2024-03-05T08:30:00+10:00", "2024-03-25T06:00Z"),
    "excel serials": dated("45356.354167", "45376.666667"),
    "date and clock apart": WIDE.replace("time", "date,time").replace(" ", ","),
    "merged dates": LONG.replace("2024-03-05 08:30,B", ",B").replace("2024-03-25 16:00,B", ",b"),
    "other columns": "time,A,Temp (C),B,notes\n"
    "2024-03-05 08:30,95.5,21,94,dew\n2024-03-25 16:00,91.25,30,90.5,\n",
}


@pytest.mark.parametrize("way", SAME)
def test_layouts(way):
    assert readings(read_campaign(write("c.csv", SAME[way]))) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "encoding, name",
    [
        ("utf-8-sig", "é"),
        ("utf-16", "é"),
        ("cp1252", "Süd"),
        ("cp949", "거울"),
        ("shift_jis", "ミラー"),
    ],
)
def test_encodings(encoding, name):
    assert (
        read_campaign(write("c.csv", LONG.replace("A", f"{name} 1"), encoding)).mirrors[0].name
        == f"{name} 1"
    )


def test_a_workbook_with_percent_cells_and_side_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Time", "Mirror", "Reflectance (%)"])
    for (time, mirror), value in EXPECTED.items():
        book.active.append([time, mirror, value])
        book.active.cell(book.active.max_row, 3).number_format = "0.00%"
    for name, rows in {
        "Mirrors": [["mirror", "tilt (deg)", "facing"], ["B", 30, "S"]],
        "Washes": [["time", "mirror"], [LATE, "A"]],
        "Weather": [
            ["time", "rain (mm/h)", "PM2.5", "PM10"],
            [EARLY, 0, 1, 5],
            [datetime(2024, 3, 5, 9), 3, 2, 7],
        ],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("c.xlsx")
    campaign = read_campaign("c.xlsx")
    assert readings(campaign) == pytest.approx(EXPECTED)
    assert (campaign.mirrors[1].tilt_deg, campaign.mirrors[1].facing) == (30, "S")
    assert [(each.time, each.kind, each.mirror) for each in campaign.events] == [
        (LATE, "wash", "A")
    ]
    assert campaign.weather[["rain_mm", "dust_ug_m3"]].to_numpy().tolist() == [[0, 5], [1.5, 7]]


def test_optional_columns():
    text = "time,mirror,reflectance,tilt_deg,sigma,event\n"
    text += "2024-01-01,A,95,30°,0.2,\n2024-01-02,,,,,Washed\n2024-01-03,A,broken,,,not washed\n"
    campaign = read_campaign(write("c.csv", text))
    assert (campaign.mirrors[0].tilt_deg, campaign.readings["sigma"].tolist()) == (30, [0.002])
    assert [(each.kind, each.mirror) for each in campaign.events] == [("wash", None)]
    assert mentions(campaign.notes, "'broken' on line 4")


def test_readings_before_and_after_a_wash_on_one_date_stay_apart():
    campaign = read_campaign(
        write("c.csv", "time,mirror,reflectance,event\n2024-01-05,A,90,\n2024-01-05,A,95,wash\n")
    )
    assert campaign.readings["time"].nunique() == 2


def test_dates_that_read_both_ways_need_a_flag():
    path = write("c.csv", dated("03/04/2024", "05/04/2024"))
    with pytest.raises(FileError, match="`day_first=True` or `day_first=False`"):
        read_campaign(path)
    assert [
        read_campaign(path, day_first=each).readings["time"][0].month for each in (True, False)
    ] == [4, 3]


@pytest.mark.parametrize(
    "text, cause",
    [
        (dated("25/03/2024", "03/26/2024"), "mixes day-first"),
        (dated("2024-02-30", "2024-03-01"), "line 2: '2024-02-30' is no date"),
        (LONG.replace("95.5", "95,5"), "more values than headings"),
        (LONG.replace("reflectance", "brightness"), "headed 'reflectance'"),
        (WIDE.replace("B", "A"), "two columns"),
        ("time,A (%)\n2024-01-01,0.95\n", "`y_unit` fraction"),
        ("time,mirror,reflectance\n", "no readings"),
        ("nm,R\n400,0.9\n500,0.9\n", "no readings"),
    ],
)
def test_broken_files_name_the_cause(text, cause):
    with pytest.raises(FileError, match=cause):
        read_campaign(write("c.csv", text))
