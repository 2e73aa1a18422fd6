"""Right answers: soiling.md, campaign_slopes.csv, scipy's regression, and simulated campaigns."""

import functools
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import mirror_soiling_data
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from labkit.analysis.soiling import Campaign, Costs, Mirror, Settings, study_campaigns
from labkit.analysis.soiling.campaign import LoggedEvent
from labkit.formats.campaigns import read_campaign
from labkit.reports.soiling import campaign_sections, campaign_tables

from support import mentions, shared

WORKBOOKS = {
    path.stem: path
    for path in sorted(Path(mirror_soiling_data.__file__).parent.glob("*/*_20*.xlsx"))
}
START = pd.Timestamp("2024-01-01 08:00")


@functools.cache
def real(name):
    return read_campaign(next(path for stem, path in WORKBOOKS.items() if stem.startswith(name)))


def study(campaign, **options):
    result = study_campaigns([campaign], **options)
    return result.to_dict() | {"warnings": result.warnings}


def simulated(columns, days=None, **details):
    days = np.arange(len(next(iter(columns.values())))) if days is None else days
    rows = [
        pd.DataFrame({"time": START + pd.to_timedelta(days, "D"), "mirror": k, "reflectance": v})
        for k, v in columns.items()
    ]
    return Campaign(name="simulated", readings=pd.concat(rows), **details)


def test_all_fourteen_campaigns_report():
    result = study_campaigns([real(name) for name in WORKBOOKS])
    assert len(campaign_sections(result)) == 1 + 14
    assert len(campaign_tables(result)[0].rows) == 105
    assert all(np.isfinite(each["slope_se"]) for each in result.to_dict()["mirrors"])


@pytest.mark.parametrize("name", [each for each in WORKBOOKS if "20220220" not in each])
def test_dry_campaigns_show_no_cleaning_and_match_the_reference_slopes(name):
    table = (
        pd.read_csv(shared("mirrors/campaign_slopes.csv"))
        .set_index(["file", "mirror"])
        .sort_index()
        .loc[f"{name}.xlsx"]
    )
    result = study(real(name))
    assert result["events"] == []
    assert {each["name"] for each in result["mirrors"]} == set(table.index)
    for each in result["mirrors"]:
        if any(each["name"] in dip["mirrors"] for dip in result["dips"]):
            assert name[:12] in ("ablrf_202304", "qut_20170905", "qut_20170915")
            assert each["readings"] == table.loc[each["name"], "readings"] - 1
            continue
        keys = ["readings", "slope_pp_per_day", "slope_se"]
        assert [each[key] for key in keys] == pytest.approx(
            table.loc[each["name"], keys].tolist(), abs=1e-4
        )


def test_irregularities_are_noted_and_columns_join_by_name():
    assert mentions(study(real("ablrf_20230419"))["warnings"], "Trailing blanks", "OW_M1_T00 (4)")
    assert mentions(study(real("ablrf_20230421"))["warnings"], "OS_M2_T00", "Tilts")
    assert mentions(study(real("qut_20170915"))["warnings"], "Dirty start")
    assert mentions(study(real("qut_20170828"))["warnings"], "rose together", "2017-08-30 18:00")
    assert mentions(study(real("mount_isa_2022"))["warnings"], "check the labels", "ON_M5_T85")
    assert all(each.tilt_deg == int(each.name[-2:]) for each in real("mount_isa_2021").mirrors)


def test_wodonga_s_two_rains():
    result = study(real("wodonga_20220220"))
    assert [(each["kind"], each["time"].day) for each in result["events"]] == [
        ("rain", 23),
        ("rain", 25),
    ]
    first_intervals = [each["intervals"][0]["slope_pp_per_day"] for each in result["mirrors"]]
    assert first_intervals == pytest.approx([-1.3534, -1.3413, -1.1275, -1.2187, -0.6836], abs=1e-4)
    assert all(each["slope_ci"][1] < 0 for each in result["mirrors"])


def test_the_deposition_model_matches_heliosoil_on_qut():
    campaigns = [
        replace(each, settings=replace(each.settings, dust_factor=2.404))
        for each in map(real, ("qut_20170807", "qut_20170828"))
    ]
    fit = study_campaigns(campaigns, deposition_mirror="Mirror_1").deposition
    assert fit.dust_reference_ug_m3 == pytest.approx(5.9533, rel=1e-3)
    assert fit.mu == pytest.approx(9.57e-5, rel=0.05)
    assert fit.mu_interval == pytest.approx((5.60e-5, 1.63e-4), rel=0.05)
    assert 2.3e-4 < fit.sigma < 2.8e-4
    assert fit.mu_per_day == pytest.approx(24 * fit.mu)


def covered(result, key, truth):
    return np.mean([each[key][0] <= truth <= each[key][1] for each in result["mirrors"]])


@pytest.mark.parametrize("readings", [5, 30])
def test_the_slope_s_interval_is_honest_about_a_straight_line(readings):
    random = np.random.default_rng(readings)
    lines = {
        f"m{at}": 0.95 - 0.002 * np.arange(readings) + random.normal(0, 0.002, readings)
        for at in range(1000)
    }
    assert 0.92 <= covered(study(simulated(lines)), "slope_ci", -0.2) <= 0.98


@pytest.mark.parametrize("readings, dust_memory_h", [(10, 0), (30, 0), (30, 12), (100, 24)])
def test_the_long_run_interval_covers_campaigns_from_the_deposition_model(readings, dust_memory_h):
    random, mu, sigma, scale = (
        np.random.default_rng(readings),
        9.57e-5,
        2.68e-4,
        0.95 * 2 / np.cos(np.radians(15)),
    )
    hours, keep = 12 * readings, np.exp(-1 / dust_memory_h) if dust_memory_h else 0
    log_dust = random.normal(size=(hours, 600))
    for hour in range(1, hours):
        log_dust[hour] = keep * log_dust[hour - 1] + np.sqrt(1 - keep**2) * log_dust[hour]
    alpha = np.exp(0.6 * log_dust - 0.18)  # Log-normal, with a mean of 1.
    area = np.cumsum(alpha * random.normal(mu, sigma, alpha.shape), axis=0)[::12]
    values = 0.95 - scale * area + random.normal(0, 0.0005, area.shape)
    result = study(
        simulated({f"m{at}": each for at, each in enumerate(values.T)}, np.arange(readings) / 2)
    )
    truth = -100 * scale * mu * 24
    assert covered(result, "long_run_ci", truth) >= 0.90
    assert covered(result, "slope_ci", truth) < 0.65


def test_the_deposition_fit_recovers_simulated_parameters():
    random = np.random.default_rng(4)
    dust = random.uniform(1, 3, 24 * 200 + 1)
    area = np.cumsum(dust * 0.5 * random.normal(2e-5, 5e-5, len(dust)))[::24]
    weather = pd.DataFrame(
        {"time": START + pd.to_timedelta(np.arange(len(dust)), "h"), "dust_ug_m3": dust}
    )
    campaign = simulated(
        {"a": 0.95 * (1 - 2 * area)},
        weather=weather,
        mirrors=(Mirror("a", 60),),
        settings=Settings(incidence_deg=0),
    )
    fit = study_campaigns([campaign]).deposition
    assert fit.mu_interval[0] < 2e-5 < fit.mu_interval[1]
    assert fit.sigma_interval[0] < 5e-5 < fit.sigma_interval[1]


def sawtooth(period=5, loss=0.002, length=15):
    return 0.95 - loss * (np.arange(length) % period)


def test_one_interval_is_ordinary_regression():
    values = 0.95 - np.cumsum(np.random.default_rng(0).uniform(0, 0.004, 12))
    line, (mirror,) = (
        stats.linregress(np.arange(12), 100 * values),
        study(simulated({"a": values}))["mirrors"],
    )
    assert (mirror["slope_pp_per_day"], mirror["slope_se"]) == pytest.approx(
        (line.slope, line.stderr)
    )
    assert mirror["cleanliness_per_day"] == pytest.approx(line.slope / 100 / values[0])


@pytest.mark.parametrize(
    "washes",
    [
        ("2024-01-06 08:00", "2024-01-11 08:00"),
        ("2024-01-05 08:00", "2024-01-10 08:00"),
        ("2024-01-05", "2024-01-11"),
    ],
)
def test_a_logged_wash_splits_only_its_mirror_whichever_side_of_it_the_reading_lies(washes):
    events = tuple(LoggedEvent(datetime.fromisoformat(each), "wash", "a") for each in washes)
    washed, other = study(simulated({"a": sawtooth(), "b": sawtooth(period=99)}, events=events))[
        "mirrors"
    ]
    assert [len(each["intervals"]) for each in (washed, other)] == [3, 1]
    assert washed["slope_pp_per_day"] == pytest.approx(-0.2)


def test_unlogged_cleanings_are_found_for_all_mirrors_or_for_one():
    together = study(simulated(dict.fromkeys("abc", sawtooth(loss=0.005))))
    assert [(each["kind"], each["mirrors"]) for each in together["events"]] == [
        ("cleaning", ())
    ] * 2
    alone = study(simulated({"a": sawtooth(loss=0.01), "b": sawtooth(99), "c": sawtooth(99)}))
    assert [each["mirrors"] for each in alone["events"]] == [("a",)] * 2
    assert alone["mirrors"][0]["slope_pp_per_day"] == pytest.approx(-1)


def test_noise_alone_is_no_cleaning():
    assert (
        study(simulated({"a": 0.9 + np.random.default_rng(1).normal(0, 0.008, 200)}))["events"]
        == []
    )


def test_bad_mirrors_do_not_stop_the_others():
    slipped = np.where(np.arange(15) == 7, 0.59, sawtooth(99))
    campaign = simulated(
        {"good": sawtooth(99), "slip": slipped, "dead": np.zeros(15)}, mirrors=(Mirror("unread"),)
    )
    result = study(campaign)
    slopes = {each["name"]: each["slope_pp_per_day"] for each in result["mirrors"]}
    assert slopes == pytest.approx(
        {"good": -0.2, "slip": -0.2, "dead": np.nan, "unread": np.nan}, nan_ok=True
    )
    assert mentions(result["warnings"], "slips") and mentions(result["warnings"], "No rate", "dead")


def test_the_best_interval_is_the_cheapest_by_direct_search():
    (mirror,) = study(
        simulated({"a": sawtooth(99, 0.0019)}),
        costs=Costs(wash_cost=500, energy_value_per_day=2000, threshold=0.9),
    )["mirrors"]
    periods = np.arange(1, 60, 0.01)
    cost = [
        (500 + 2000 * np.trapezoid(0.002 * np.linspace(0, each, 9), np.linspace(0, each, 9))) / each
        for each in periods
    ]
    assert (mirror["best_interval_days"], mirror["cost_per_day"]) == pytest.approx(
        (periods[np.argmin(cost)], min(cost)), abs=0.01
    )
    assert (mirror["days_to_threshold"], mirror["days_left"]) == pytest.approx((50, 36))
