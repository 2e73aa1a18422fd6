"""A stored campaign grows and is corrected. The right answer is the log that each test wrote."""

import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from labkit import Store, cli
from labkit.analysis.soiling.campaign import Campaign, LoggedEvent, Mirror
from labkit.errors import InputError, StoreError

from support import ROOT, mentions, sql, write

START = datetime(2024, 3, 1, 9)


def at(day):
    return START + timedelta(days=day)


def log(days, mirrors="AB", level=0.95, /, **facts):
    rows = [(at(day), name, level - day / 1e4) for day in days for name in mirrors]
    readings = pd.DataFrame(rows, columns=["time", "mirror", "reflectance"])
    return Campaign(name="field", readings=readings, **facts)


def csv(days):
    rows = (f"{at(day)},{name},{95 - 0.3 * day:.1f}\n" for day in days for name in "AB")
    return "time,mirror,reflectance\n" + "".join(rows)


def rain(days, rain_mm):
    return pd.DataFrame({"time": [at(day) for day in days], "rain_mm": rain_mm})


def codes(notices):
    return [each.code for each in notices]


def dump():
    tables = sql("labkit.db", "SELECT name FROM sqlite_master WHERE type = 'table'")
    return [sql("labkit.db", f"SELECT * FROM {name}") for (name,) in tables]


@pytest.fixture
def campaigns():
    store = Store()
    yield store.campaigns
    assert store.check().ok


def full_campaign():
    mirrors = (Mirror("A", 30, "S", START, "Row 2"), Mirror("B", is_reference=True))
    campaign = log(range(3), mirrors=mirrors, utc_offset_minutes=570, weather=rain([1], 2.0))
    return replace(
        campaign,
        readings=campaign.readings.assign(instrument=["15R", "D&S"] * 3),
        tilts=pd.DataFrame({"time": [at(0), at(1)], "mirror": "A", "tilt_deg": [30, 90]}),
        events=(LoggedEvent(at(1), "wash"),),
    )


def test_every_fact_comes_back_and_a_second_import_changes_nothing(campaigns):
    given = full_campaign()
    campaigns.add(given)
    loaded, before = campaigns.load("field"), dump()
    assert (loaded.mirrors, loaded.events) == (given.mirrors, given.events)
    assert loaded.utc_offset_minutes == 570
    for table in ("readings", "tilts", "weather"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(given, table))
    assert not any(campaigns.extend(given).added.values())
    assert dump() == before


@pytest.mark.parametrize(
    "damage",
    [
        "mirrors SET is_reference = 0",
        "readings SET instrument = NULL",
        "tilts SET tilt_deg = 0",
        "campaigns SET utc_offset_minutes = 0",
        "weather SET rain_mm = 0",
        "corrections SET reason = ''",
    ],
)
def test_damage_is_found_and_no_later_write_hides_it(damage):
    store = Store()
    store.campaigns.add(full_campaign())
    store.campaigns.exclude("field", at(1), mirror="A", reason="dew")
    sql("labkit.db", f"UPDATE {damage}")
    with pytest.raises(StoreError, match="checksum"):
        store.campaigns.extend(log([3]))
    assert mentions(store.check().problems, "campaign:field fails")


def test_a_log_grows_by_its_whole_or_its_new_rows_and_repeats_stay(campaigns):
    campaigns.add(log([0, 0, 1]))
    assert campaigns.extend(log([0, 0, 1, 1, 2], "ABC")).added["readings"] == 15 - 6
    assert campaigns.extend(log([40, 41], "ab")).added["readings"] == 4
    counts = campaigns.load("field").readings["mirror"].value_counts()
    assert counts.to_dict() == {"A": 7, "B": 7, "C": 5}


def test_another_zone_is_put_on_the_stored_clock(campaigns):
    campaigns.add(log(range(3), utc_offset_minutes=600))
    later = log(range(4), utc_offset_minutes=0)
    in_utc = later.readings.assign(time=later.readings["time"] - timedelta(hours=10))
    campaigns.extend(replace(later, readings=in_utc))
    assert campaigns.load("field").readings.equals(later.readings)
    wash = LoggedEvent(datetime.fromisoformat("2024-03-01T23:00Z"), "wash")
    assert campaigns.add_event("field", wash).time == at(1)


def test_another_tilt_for_later_days_is_a_move(campaigns):
    campaigns.add(log([0, 1], "A", mirrors=(Mirror("A", 0),)))
    for _ in range(2):
        assert campaigns.extend(log([2, 3], "A", mirrors=(Mirror("A", 45),))).corrected == 0
    tilts = campaigns.load("field").tilts
    assert (list(tilts["time"]), list(tilts["tilt_deg"])) == ([at(0), at(2)], [0, 45])


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (log(range(8), "AB", 0.9), "differs in 16 of the 16"),
        (log([day + 0.1 for day in range(8)]), "differs in"),
        (log([9], "XY"), "no mirror in common"),
        (log([8, 374]), "2025-03-10 is far outside"),
        (log([-358, 8]), "2023-03-09 is far outside"),
        (log([8], events=(LoggedEvent(at(374), "wash"),)), "far outside"),
        (log([8], weather=rain([0.5, 2.5, 4.5], 2.0)), "rain is logged at other times"),
    ],
)
def test_another_log_or_a_wrong_year_is_refused_whole_unless_forced(campaigns, other, cause):
    campaigns.add(log(range(8), weather=rain(range(8), 1.0)))
    before = dump()
    with pytest.raises(InputError, match=f"{cause}.*`name`.*`force`"):
        campaigns.extend(other, original=b"other")
    assert dump() == before
    forced = campaigns.extend(other, force=True)
    assert forced.corrected or forced.added["readings"]


def test_a_typo_is_corrected_on_record_and_the_old_file_does_not_bring_it_back(labkit):
    wrong = csv(range(8)).replace("A,94.1", "A,49.1")
    labkit("soiling", "import", write("field.csv", wrong))
    labkit("soiling", "report", "campaign:field", "--save")
    fixed = labkit("soiling", "import", write("field.csv", csv(range(8))))
    assert (fixed["verdict"], fixed["corrected"], fixed["readings"]) == ("caution", 1, 16)
    assert mentions(cli.rerun(1).changes, "corrections was 0, and is now 1")
    assert labkit("soiling", "import", write("field.csv", wrong))["corrected"] == 0
    (record,) = labkit("soiling", "corrections", "field")["corrections"]
    assert (record["details"]["was"], record["details"]["now"]) == pytest.approx((0.491, 0.941))
    assert Store().campaigns.load("field").readings["reflectance"].min() > 0.9
    assert sql("labkit.db", "SELECT count(*) FROM campaign_files") == [(2,)]


def test_rows_that_left_the_log_are_named(campaigns):
    campaigns.add(log(range(8), events=(LoggedEvent(at(2), "wash"),)))
    (notice,) = campaigns.extend(log([0, 1, 2, 4, 5, 6, 7, 8])).notices
    assert mentions([notice], "A at 2024-03-04T09:00", "wash of all mirrors at 2024-03-03")


def test_corrections_survive_an_import_and_can_be_undone(labkit):
    labkit("soiling", "import", write("field.csv", csv(range(8))))
    labkit("soiling", "add-wash", "field", "--time", "2024-03-03T07:00")
    wash = ("soiling", "withdraw-wash", "field", "--time", "2024-03-03", "--mirror", "A")
    reading = ("soiling", "exclude", "field", "--time", "2024-03-05", "--mirror", "B")
    assert "--reason" in labkit.error(*wash)
    labkit(*wash, "--reason", "out of reach"), labkit(*reading, "--reason", "dew")
    assert "excluded already" in labkit.error(*reading, "--reason", "dew")
    weather = write("w.csv", "time,rain_mm\n2024-03-01,0\n2024-03-02,0\n")
    grown = labkit("soiling", "import", write("field.csv", csv(range(10))), "--weather", weather)
    assert grown["verdict"] == "sound"
    assert (grown["added"]["readings"], grown["added"]["weather"], grown["readings"]) == (4, 2, 19)
    assert [each.mirror for each in Store().campaigns.load("field").events] == ["B"]
    stated = labkit("soiling", "report", "campaign:field")["warnings"]
    assert mentions(stated, "(dew)") and mentions(stated, "(out of reach)")
    labkit(*wash, "--undo"), labkit(*reading, "--undo")
    loaded = Store().campaigns.load("field")
    assert (len(loaded.readings), loaded.events[0].mirror, loaded.notes) == (20, None, ())
    assert "4 correction(s)" in labkit.text("soiling", "corrections", "field")
    assert labkit("db", "check")["ok"]


def test_a_date_must_mean_one_time_and_one_repeat_can_go(campaigns):
    campaigns.add(log([0, 0, 0.25, 1], "A"))
    with pytest.raises(InputError, match="more than one"):
        campaigns.exclude("field", date(2024, 3, 1), mirror="A", reason="dew")
    with pytest.raises(InputError, match="nearest is at 2024-03-02T09:00"):
        campaigns.exclude("field", date(2024, 3, 9), mirror="A", reason="dew")
    campaigns.exclude("field", at(0), mirror="A", reason="slipped", repeat=2)
    assert list(campaigns.load("field").readings["time"]) == [at(0), at(0.25), at(1)]


def test_a_wash_must_be_near_new_and_of_a_known_mirror(campaigns):
    campaigns.add(log(range(8)))
    campaigns.add_event("field", LoggedEvent(at(12), "wash"))
    for day, mirror, cause in [
        (370, None, "far outside"),
        (-360, None, "far outside"),
        (3, "Z", "not a known mirror"),
        (12, None, "already has"),
        (12, "A", "already has"),
    ]:
        with pytest.raises(InputError, match=cause):
            campaigns.add_event("field", LoggedEvent(at(day), "wash", mirror))
    campaigns.withdraw_wash("field", at(12), reason="only one was washed")
    campaigns.add_event("field", LoggedEvent(at(12), "wash", "A"))
    loaded = campaigns.load("field")
    assert loaded.events == (LoggedEvent(at(12), "wash", "A"),)
    assert codes(loaded.notes) == ["washes-withdrawn"]


def test_a_released_campaign_keeps_its_checksum_and_can_be_corrected():
    shutil.copy(ROOT / "tests" / "released" / "0003" / "labkit.db", "labkit.db")
    checksum = "SELECT data_sha256 FROM campaigns WHERE name = 'field'"
    released, store = sql("labkit.db", checksum), Store()
    first = store.campaigns.load("field").readings.iloc[0]
    store.campaigns.exclude("field", first["time"], mirror=first["mirror"], reason="dew")
    assert len(store.campaigns.load("field").readings) == 7
    assert sql("labkit.db", checksum) == released
    assert store.check().ok and Path("labkit.db.schema-0003.bak").exists()


def test_the_start_of_a_running_total_does_not_erase_stored_rain(labkit):
    write("field.csv", csv(range(8)))
    for totals in ("2024-03-01,0\n2024-03-02,5\n", "2024-03-02,5\n2024-03-03,7\n"):
        weather = write("w.csv", "time,rain cumulative (mm)\n" + totals)
        labkit("soiling", "import", "field.csv", "--weather", weather)
    assert list(Store().campaigns.load("field").weather["rain_mm"]) == [0, 5, 2]
