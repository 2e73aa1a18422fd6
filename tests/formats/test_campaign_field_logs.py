"""Logs as technicians keep them. Each right answer is what the made-up log was written to say."""

from datetime import datetime

import pandas as pd
import pytest

from labkit.formats.campaigns import read_campaign
from labkit.formats.campaigns.remarks import deed_of
from labkit.notices import verdict_of

from support import ROOT, mentions, write

CASES = ROOT / "tests" / "cases" / "campaigns"


def case(name):
    weather = CASES / f"{name}-weather.csv"
    campaign = read_campaign(CASES / f"{name}.csv", weather=weather if weather.exists() else None)
    assert verdict_of(campaign.notes) == "sound"
    return campaign


def log(heading, *rows, **options):
    """A log with a row a day from 1 May, unless a row opens with its day, as in '3|'."""
    lines = [f"time,{heading}"]
    for at, row in enumerate(rows, 1):
        day, _, cells = row.rpartition("|")
        lines.append(f"2024-05-{int(day or at):02d} 08:00,{cells}")
    return read_campaign(write("log.csv", "\n".join(lines)), **options)


def names(campaign):
    return [mirror.name for mirror in campaign.mirrors]


def test_weather_in_utc_goes_on_the_clock_of_the_readings():
    campaign = case("zones")
    assert campaign.utc_offset_minutes == 600
    assert list(campaign.weather.query("rain_mm > 0")["time"]) == [datetime(2024, 5, 4, 13)]


def test_summer_time_and_a_zone_in_a_heading():
    readings = "time,A\n2024-03-30 08:00 CET,95\n31 Mar 2024 08:00 +02:00,94\n"
    weather = write("rain.csv", "Time (UTC-3),rain\n2024-03-30 12:00,2\n")
    campaign = read_campaign(write("log.csv", readings), weather=weather)
    assert list(campaign.readings["time"].dt.hour) == [8, 7]
    assert (campaign.utc_offset_minutes, campaign.weather["time"][0].hour) == (60, 16)


@pytest.mark.parametrize(("name", "total_mm"), [("tips", 4), ("uneven-steps", 1)])
def test_the_rain_of_the_cases(name, total_mm):
    assert case(name).weather["rain_mm"].sum() == pytest.approx(total_mm)


@pytest.mark.parametrize(
    ("heading", "hours", "values", "total_mm"),
    [
        ("rain (mm/h)", [0, 1, 2, 3, 90, 91, 92], [0, 0, 0, 0, 2, 2, 0], 4),
        ("rain", range(0, 48, 6), [0, 0.2, 0.2, 0.2, 0.2, 0.4, 0.4, 0.4], 2),
        ("rain", range(8), [0, 2, 2, 2, 2, 2, 0, 0], 10),
        ("rain", range(0, 96, 8), [50, 50, 50, 53, 53, 53, 0, 0, 2, 2, 2, 2], 5),
        ("Cumulative rain", range(6), [10, 12, 11.9, 12, 1, 1], 3),
        ("Rain today", range(0, 48, 6), [0, 1, 3, 3, 0, 0, 4, 4], 7),
        ("Daily rain", range(0, 48, 12), [3, 3, 5, 5], 8),
        ("Daily rain", range(0, 96, 24), [3, 3, 0, -9999], 6),
    ],
)
def test_gauges(heading, hours, values, total_mm):
    times = pd.Timestamp("2024-05-01") + pd.to_timedelta(list(hours), "h")
    weather = write("rain.csv", pd.DataFrame({"time": times, heading: values}).to_csv(index=False))
    assert log("A", "95", weather=weather).weather["rain_mm"].sum() == pytest.approx(total_mm)


def test_references():
    assert [each.is_reference for each in case("reference").mirrors] == [False, False, True]
    wide = log("Refinery,Control room,Standard,REF-1,clean standard", "95,95,95,95,95")
    assert [each.is_reference for each in wide.mirrors] == [False, False, False, True, True]
    marked = log("mirror,reflectance,Reference?", "A,95,", "K,95,yes")
    assert [each.is_reference for each in marked.mirrors] == [False, True]
    beside = log("mirror,reflectance,ref", "A,95,96.1", "A,94,96.0")
    assert [each.name for each in beside.mirrors if each.is_reference] == ["ref"]


def test_namesakes_in_two_rows_are_two_mirrors():
    expected = {f"Row {row} {name}": f"Row {row}" for row in "12" for name in "AB"}
    assert {each.name: each.group for each in case("rows").mirrors} == expected
    wide = log("row,A,B", "1|1,95,95", "1|2,95,95")
    assert {each.name: each.group for each in wide.mirrors} == expected


@pytest.mark.parametrize("name", ["instruments", "instruments-down"])
def test_instruments(name):
    assert set(case(name).readings["instrument"]) == {"D&S", "Condor"}


def test_instruments_in_a_wide_table():
    campaign = log("A,Reflectometer", "95,D&S", "94,d&s", "96,Condor")
    assert list(campaign.readings["instrument"]) == ["D&S", "D&S", "Condor"]


def test_columns_that_are_no_mirrors():
    campaign = case("station-battery")
    assert names(campaign) == ["A"]
    assert mentions(campaign.notes, "battery_pct") and mentions(campaign.notes, "gust")
    rows = [f"{95.1 - day:.1f},{93.2 - day:.1f},{100 - day // 2},1013,12.6,Kim" for day in range(6)]
    assert names(log("A,Battery shed,x1,x2,x3,who", *rows)) == ["A", "Battery shed"]


def test_a_mirror_may_be_named_for_its_tilt():
    assert names(log("Low tilt,30° tilt,Tilt 60", "95,95,95")) == [
        "Low tilt",
        "30° tilt",
        "Tilt 60",
    ]


def test_a_wash_of_one_row():
    assert [each.mirror for each in case("wash-row").events] == ["R1a", "R1b"]
    rows = ("1|1,A,95,", "1|2,B,95,", "1|3,C,95,", "2|,,,washed rows 2-3")
    assert [each.mirror for each in log("row,mirror,reflectance,notes", *rows).events] == ["B", "C"]


def test_washes_that_were_called_off():
    assert case("wash-words").events == ()
    assert log("A,event,notes", "95,wash,cancelled").events == ()


@pytest.mark.parametrize(
    ("words", "deed"),
    [
        *[(each, "wash") for each in ("post-wash", "no rain, washed", "Wash done by the crew")],
        *[(each, "wash") for each in ("washed before reading", "manual cleaning", "clean")],
        *[(each, "rain") for each in ("heavy rain overnight", "cleaned by rain", "rain 5 mm")],
        *[(each, "denied") for each in ("wash planned", "wash due", "wash - no water", "no rain")],
        *[(each, "denied") for each in ("wash not done", "wasn't washed", "to be washed")],
        *[(each, "unclear") for each in ("wash crew on strike", "washed?", "cleaned the lens")],
        ("wash scheduled", "denied"),
        ("scheduled wash", "wash"),
        ("rain, wash cancelled", "rain"),
        ("wash truck", "unclear"),
        ("drain blocked", None),
    ],
)
def test_only_words_that_affirm_a_deed_log_it(words, deed):
    assert deed_of(words) == deed


def test_three_readings():
    campaign = case("three-readings")
    assert (names(campaign), campaign.site) == (["H-101", "H-205"], "North field")
    assert len(campaign.readings) == 16 * 3 - 1
    days = {(each.kind, f"{each.time:%d/%m}") for each in campaign.events}
    assert days == {("wash", "03/06"), ("rain", "22/06"), ("wash", "14/07")}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("mirror,R1,R2,R3,Mean reflectance", "A,94,95,96,95"),
        ("mirror,spot a,spot b,spot c", "A,94,95,96"),
        ("A reading 1,A reading 2,A reading 3", "94,95,96"),
    ],
)
def test_repeats_across_columns(heading, cells):
    campaign = log(heading, cells)
    assert names(campaign) == ["A"]
    assert list(campaign.readings["reflectance"]) == pytest.approx([0.94, 0.95, 0.96])


def test_a_mark_between_numbers_tells_mirrors_apart():
    assert names(log("mirror,reflectance", "1-11,95", "11-1,95", "1_11,94")) == ["1-11", "11-1"]


@pytest.mark.parametrize(
    ("heading", "lead"), [("mirror,reflectance,tilt", "A,95"), ("A,A tilt", "95")]
)
def test_a_tilt_that_changes(heading, lead):
    campaign = log(heading, f"{lead},0", f"{lead},0", f"{lead},60")
    assert campaign.mirrors[0].tilt_deg is None
    assert [(row.time.day, row.tilt_deg) for row in campaign.tilts.itertuples()] == [
        (1, 0),
        (3, 60),
    ]
