"""Made-up logs on which thresholds went wrong. Each was written from the rate that it must give.

Washing at 900 a wash and 12,000 a day is cheapest every √(2C/(V·r)) days: 6.9 at 0.30 points a day.
"""

import json

import pytest

from support import ROOT, mentions

CASES = ROOT / "tests" / "cases" / "campaigns"
PRICES = ("--wash-cost", 900, "--energy-value-per-day", 12000)


@pytest.fixture
def report(labkit):
    def run(name, *flags):
        weather = CASES / f"{name}-weather.csv"
        if weather.exists():
            flags = (*flags, "--weather", weather)
        return labkit("soiling", "report", CASES / f"{name}.csv", *PRICES, *flags)

    return run


def slopes(document):
    return {each["name"]: each["slope_pp_per_day"] for each in document["mirrors"]}


@pytest.mark.parametrize(
    "name, rate, interval_days, events",
    [
        ("dew", -0.05, 16.9, set()),
        ("rota", -0.30, 6.9, {"cleaning"}),
        ("partial-rain", -0.30, 6.9, {"rain"}),
        ("rainy-week", -0.30, 6.9, {"rain"}),
        ("zones", -0.30, 6.9, {"rain"}),
        ("tips", -0.30, 6.9, {"rain"}),
        ("uneven-steps", -0.30, 6.9, {"rain"}),
        ("daily-noise", -0.010, 37.7, set()),
        ("aged", -0.10, 11.9, {"wash"}),
        ("instruments", -0.10, 11.9, set()),
        ("instruments-down", -0.10, 11.9, set()),
        ("station-battery", -0.40, 6.0, set()),
        ("wash-row", -0.30, 6.9, {"wash"}),
        ("wash-words", -0.30, 6.9, set()),
    ],
)
def test_the_rate_the_slopes_and_the_interval(report, name, rate, interval_days, events):
    document = report(name)
    plan = document["plan"]
    assert plan["verdict"] == document["verdict"] != "unreliable"
    assert plan["rate_pp_per_day"] == pytest.approx(rate, rel=0.03)
    assert plan["rate_ci"][0] < rate < plan["rate_ci"][1] < 0
    assert plan["wash_interval_days"] == pytest.approx(interval_days, rel=0.02)
    assert list(slopes(document).values()) == pytest.approx(
        [rate] * len(document["mirrors"]), rel=0.03
    )
    assert {each["kind"] for each in document["events"]} == events


def test_dew_makes_three_dips(report):
    assert [round(each["depth_pp"]) for each in report("dew")["dips"]] == [4, 4, 4]


def test_a_rota_is_found_mirror_by_mirror(report):
    document = report("rota")
    assert {len(each["mirrors"]) for each in document["events"]} == {1}
    assert document["plan"]["current_interval_days"] == pytest.approx(9)
    # The mirrors are read 0 to 8 days after a wash, and two of them begin dirty.
    assert document["field"]["mean_cleanliness"] == pytest.approx(1 - 0.3 * 4 / 95, abs=5e-4)


def test_saturation_gives_the_rate_when_clean(report):
    """The loss is 12(1 − exp(−t/40)), which reaches 5 % of 95 points after 20.2 days."""
    document = report("saturation")
    for advice in (document["plan"], document["mirrors"][0]):
        assert advice["days_to_threshold"] == pytest.approx(20.2, rel=0.03)
    assert document["plan"]["rate_pp_per_day"] == pytest.approx(-0.30, rel=0.03)
    assert document["plan"]["saturation_pp"] == pytest.approx(12, rel=0.03)
    assert document["plan"]["wash_interval_days"] == pytest.approx(7.3, abs=0.1)


@pytest.mark.parametrize("name, rain_mm", [("zones", 6), ("tips", 4), ("uneven-steps", 1)])
def test_one_rain_of_the_right_amount(report, name, rain_mm):
    assert [each["rain_mm"] for each in report(name)["events"]] == pytest.approx([rain_mm])


def test_a_clean_level_that_ages(report):
    document = report("aged")
    assert document["plan"]["lasting_loss_pp_per_wash"] == pytest.approx(1.3, rel=0.01)
    assert document["plan"]["days_to_threshold"] == document["mirrors"][0]["days_to_threshold"] == 0
    assert mentions(document["warnings"], "0.945")


def test_a_references_drift_comes_off(report):
    assert slopes(report("reference")) == pytest.approx({"A": -0.40, "B": -0.20}, rel=0.03)


def test_rows_keep_their_own_mirrors(report):
    groups = report("rows")["field"]["groups"]
    assert [each["rate_pp_per_day"] for each in groups] == pytest.approx([-0.60, -0.20])
    assert [len(each["mirrors"]) for each in groups] == [2, 2]


@pytest.mark.parametrize("name, offset_pp", [("instruments", 1.8), ("instruments-down", -1.5)])
def test_a_change_of_instrument_is_an_offset(report, name, offset_pp):
    instruments = report(name)["campaigns"][0]["instruments"]
    assert [each["offset_pp"] for each in instruments] == pytest.approx([0, offset_pp])


def test_only_the_row_that_was_washed_is_split(report):
    (event,) = report("wash-row")["events"]
    assert event["mirrors"] == ["R1a", "R1b"]


def test_the_plan_is_for_the_flattest_tilt_or_a_stated_one(report):
    level = report("typical-tilt")
    assert level["plan"]["tilt_deg"] == 0 and mentions(level["warnings"], "flattest")
    assert level["plan"]["wash_interval_days"] == pytest.approx(4.9, abs=0.05)
    # The mirrors lose 0.05 + 0.55 cos(tilt) points a day.
    for tilt_deg, rate in ((85, -0.10), (60, -0.325)):
        plan = report("typical-tilt", "--tilt-deg", tilt_deg)["plan"]
        assert (plan["tilt_deg"], plan["rate_pp_per_day"]) == pytest.approx(
            (tilt_deg, rate), rel=0.03
        )


def test_repeats_across_columns_and_events_in_remarks(report):
    document = report("three-readings")
    assert list(slopes(document)) == ["H-101", "H-205"]
    assert {each["kind"] for each in document["events"]} == {"rain", "wash"}
    assert document["plan"]["rate_pp_per_day"] == pytest.approx(-0.31, rel=0.1)


def test_one_bad_file_does_not_stop_the_others(labkit):
    files = [CASES / f"{name}.csv" for name in ("end-washes", "empty", "flat")]
    status, out, _ = labkit.raw("soiling", "report", *files, *PRICES, "--json")
    document = json.loads(out)
    assert (status, [each["file"] for each in document["failed"]]) == (1, [str(files[1])])
    washed, flat = (each["plan"] for each in document["campaigns"])
    assert washed["wash_interval_days"] == pytest.approx(6.9, abs=0.05)
    assert (flat["verdict"], flat["wash_interval_days"]) == ("unreliable", None)
