"""Right answers: the rates behind simulated logs, direct searches, and closed forms."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import soiling_logs
from scipy import stats

from labkit import LabkitError, soiling_report
from labkit.analysis.soiling import Campaign, Costs, Mirror, soiling_loss, study_campaigns
from labkit.analysis.soiling.campaign import LoggedEvent

from support import curve, write

START = pd.Timestamp("2024-01-01 08:00")
COSTS = Costs(wash_cost=900, energy_value_per_day=12000)


def at(days):
    return START + pd.to_timedelta(days, "D")


def campaign(days, percent_by_mirror, **details):
    frames = [
        pd.DataFrame({"time": at(days), "mirror": name, "reflectance": np.divide(percent, 100)})
        for name, percent in percent_by_mirror.items()
    ]
    return Campaign(name="simulated", readings=pd.concat(frames), **details)


def studied(log, costs=COSTS, **options):
    return study_campaigns([log], costs=costs, **options).campaigns[0]


def washes(days):
    return tuple(LoggedEvent(at(day) - timedelta(hours=1), "wash") for day in days)


@pytest.mark.parametrize("name", soiling_logs.KINDS)
def test_each_kind_of_simulated_log_in_short(name):
    ratios, covers, verdicts = zip(
        *(soiling_logs.planned(name, seed) for seed in range(3)), strict=True
    )
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert sum(covers) >= 2 and "unreliable" not in verdicts


def test_mirrors_that_share_their_dust_are_no_further_evidence():
    days = np.arange(0, 60, 3)
    dust = np.cumsum(np.random.default_rng(2).gamma(2, 0.45, len(days)))
    few, many = (
        studied(campaign(days, {f"m{at}": 95 - dust for at in range(count)})).plan.rate_ci
        for count in (2, 40)
    )
    assert many == pytest.approx(few, rel=0.03)


def test_the_yearly_cost_and_the_saving_against_todays_washing():
    days = np.arange(0, 85, 4)
    log = campaign(days, {"A": 95 - 0.19 * (days % 28)}, events=washes([28, 56, 84]))
    plan = studied(log, replace(COSTS, currency="EUR")).plan

    def yearly(interval_days):
        return 365.25 * (900 / interval_days + 12000 * 0.002 * interval_days / 2)

    best = min(np.arange(1, 40, 0.01), key=yearly)
    assert (plan.wash_interval_days, plan.current_interval_days) == pytest.approx(
        (best, 28), abs=0.01
    )
    assert plan.yearly_saving == pytest.approx(yearly(28) - yearly(best), rel=1e-3)
    stated = studied(log, replace(COSTS, current_interval_days=14)).plan
    assert stated.current_yearly_cost == pytest.approx(yearly(14), rel=1e-3)


def rainy(removes, days=180):
    """Rain on every tenth day, and a reading on each."""
    loss, percent = 0.0, []
    for day in range(days):
        loss = (loss + 0.3 * (day > 0)) * (1 - removes * (day % 10 == 5))
        percent.append(95 - loss)
    rain_mm = np.where(np.arange(days) % 10 == 5, 6.0, 0.0)
    weather = pd.DataFrame({"time": at(np.arange(days) - 0.2), "rain_mm": rain_mm})
    return campaign(np.arange(days), {"A": percent}, weather=weather)


def test_what_rain_does_is_learned_and_lengthens_the_interval():
    plan = studied(rainy(0.5)).plan
    assert (plan.rate_pp_per_day, plan.rain.share) == pytest.approx((-0.3, 0.5), rel=0.05)

    # A direct search: each wash interval, begun on each day of the rain's cycle.
    def cost(interval_days):
        means = []
        for phase in range(10):
            loss, total = 0.0, 0.0
            for day in range(interval_days):
                total += loss + 0.15
                loss = (loss + 0.3) * (0.5 if (day + phase) % 10 == 0 else 1)
            means.append(total / interval_days / 95)
        return 900 / interval_days + 12000 * np.mean(means)

    assert plan.wash_interval_days == pytest.approx(min(range(3, 30), key=cost), abs=0.7)
    assert plan.wash_interval_days > 7.5
    assert studied(rainy(0.5, days=40)).plan.wash_interval_days == pytest.approx(6.9, abs=0.05)
    idle = studied(rainy(0.0, days=60))
    assert idle.events == () and "rain-is-idle" in [each.code for each in idle.notices]


def test_no_wash_pays_where_the_loss_saturates_below_its_worth():
    days = np.arange(0, 100, 2)
    log = campaign(days, {"A": 95 + 3 * np.expm1(-days / 10)})
    plan = studied(log, replace(COSTS, wash_cost=9000)).plan
    assert (plan.washing_pays, plan.wash_interval_days, plan.days_to_threshold) == (
        False,
        None,
        None,
    )
    assert plan.yearly_cost == pytest.approx(365.25 * 12000 * 3 / 95, rel=0.05)


def test_tilts_that_change_with_time():
    """It stands level for 20 days and then at 60°, where it gathers half the dust."""
    days = np.arange(41)
    percent = 95 - 0.4 * np.minimum(days, 20) - 0.2 * np.maximum(days - 20, 0)
    tilts = pd.DataFrame({"time": at([0, 20]), "mirror": "A", "tilt_deg": [0, 60]})
    log = campaign(days, {"A": percent}, tilts=tilts)
    for tilt_deg, rate in ((None, -0.4), (60, -0.2), (45, -0.4 * np.sqrt(0.5))):
        plan = studied(log, tilt_deg=tilt_deg).plan
        assert (plan.rate_pp_per_day, plan.verdict) == (pytest.approx(rate, rel=0.01), "sound")


def test_a_tilt_that_was_not_measured_is_a_caution():
    days = np.arange(12)
    log = campaign(days, {"A": 95 - 0.2 * days}, mirrors=(Mirror("A", 60),))
    plan = studied(log, tilt_deg=0).plan
    assert (plan.verdict, plan.rate_pp_per_day) == ("caution", pytest.approx(-0.4, rel=0.1))


def test_the_fields_cleanliness_is_a_sample_mean_and_says_how_many_to_read():
    days = np.arange(0, 31, 3)
    rates = np.random.default_rng(3).normal(0.3, 0.06, 12)
    log = campaign(days, {f"m{place}": 95 - rate * days for place, rate in enumerate(rates)})
    field = studied(log, precision=0.005).field
    last = 1 - rates * 30 / 95
    assert field.overall.cleanliness == pytest.approx(last.mean())
    assert field.overall.margin == pytest.approx(stats.t.ppf(0.975, 11) * stats.sem(last), rel=0.03)
    count = field.mirrors_needed
    margins = [stats.t.ppf(0.975, n - 1) * field.spread / np.sqrt(n) for n in (count - 1, count)]
    assert margins[1] <= 0.005 < margins[0]


def test_a_long_log_has_monthly_rates_and_says_if_they_are_seasonal():
    days = np.arange(0, 121, 2)
    dust = 0.05 * np.minimum(days, 60) + 0.3 * np.maximum(days - 60, 0)
    study = studied(campaign(days, {"A": 95 - dust}))
    assert [each.rate.loss for each in study.plan.months] == pytest.approx(
        [0.05, 0.05, 0.3, 0.3], rel=0.05
    )
    assert "rate-is-seasonal" in [each.code for each in study.notices]


def test_a_sensors_dense_log_with_dew_each_dawn():
    days = np.arange(0, 30, 1 / 48)
    dew = 3 * (np.abs((days + 8 / 24) % 1 - 0.25) < 0.06)
    noise = np.random.default_rng(4).normal(0, 0.1, len(days))
    study = studied(
        campaign(days, {"A": 95 - 0.2 * (days % 15) - dew + noise}, events=washes([15.04]))
    )
    assert study.plan.rate_pp_per_day == pytest.approx(-0.2, rel=0.1)
    assert [each.kind for each in study.events] == ["wash"]


def scanned_dust():
    """Its depth −ln ξ is 0.1 at 660 nm and below, twice that beyond, and grows as 1/cos θ."""
    grid_nm = np.arange(320.0, 2501, 5)
    depth = np.where(grid_nm <= 700, 0.1, 0.2)
    angles_deg = (15, 30, 45, 60)
    clean = [curve(grid_nm, 0.9, angle_deg=angle) for angle in angles_deg]
    paths = np.cos(np.radians(15)) / np.cos(np.radians(angles_deg))
    soiled = [
        curve(grid_nm, 0.9 * np.exp(-depth * path), angle_deg=angle)
        for angle, path in zip(angles_deg, paths, strict=True)
    ]
    return soiling_loss(clean, soiled)


def test_a_scanned_sample_converts_the_readings_to_sunlight_at_field_angles():
    days = np.arange(12)
    log, loss = campaign(days, {"A": 95 - 0.3 * days}), scanned_dust()
    plain = studied(log)
    assert "readings-not-converted" in [each.code for each in plain.notices]
    write("loss.json", json.dumps(loss.to_dict(), default=np.ndarray.tolist))
    prices = {"wash_cost": 900, "energy_value_per_day": 12000, "field_angles_deg": 45}
    for given in (loss, "loss.json"):
        plan = soiling_report(log, loss=given, **prices).plan
        factor = -np.log(loss.specular[2].cleanliness) / 0.1
        assert plan.conversion.factor == pytest.approx(factor, rel=0.01)
        assert plan.rate_pp_per_day == plain.plan.rate_pp_per_day
        assert plan.wash_interval_days == pytest.approx(
            plain.plan.wash_interval_days / np.sqrt(factor), rel=0.01
        )
    with pytest.raises(LabkitError, match="no soiling loss"):
        soiling_report(log, loss=write("other.json", "{}"))


def test_a_low_last_reading_is_never_dropped_as_dew_without_a_caution():
    days = np.arange(30)
    dew = 4 * np.isin(days, [6, 13, 21, 29])
    study = studied(campaign(days, {"A": 95 - 0.1 * days - dew}))
    assert study.plan.rate_pp_per_day == pytest.approx(-0.1, rel=0.02)
    assert (study.verdict, len(study.dips)) == ("caution", 4)


def ragged_campaign(seed):
    """A few mirrors with few readings, at any times, with anything logged among them."""
    random = np.random.default_rng(seed)
    frames, mirrors = [], []
    span_days = random.choice([0.5, 10, 200])
    for name in "ABCD"[: random.integers(1, 5)]:
        days = np.sort(random.integers(0, 12, random.integers(0, 10))) * span_days / 12
        days = days + random.choice([0, 0.03]) * random.random(len(days))
        percent = 95 - random.choice([0, 0.1, 3]) * np.cumsum(random.normal(0.5, 1, len(days)))
        instrument = random.choice(["one", "two"], len(days)) if seed % 3 == 0 else None
        columns = {"mirror": name, "reflectance": percent / 100, "instrument": instrument}
        frames.append(pd.DataFrame({"time": at(days).round("s"), **columns}))
        tilt_deg, group = random.choice([None, 0, 45, 90, 170]), random.choice([None, "Row 1"])
        mirrors.append(Mirror(name, tilt_deg, group=group, is_reference=random.random() < 0.1))
    rain_days = random.uniform(0, span_days, random.choice([0, 2, 20]))
    return Campaign(
        name="simulated",
        mirrors=tuple(mirrors),
        readings=pd.concat([each for each in frames if len(each)] or frames),
        events=washes(random.uniform(0, span_days, random.choice([0, 1, 6]))),
        weather=pd.DataFrame({"time": at(rain_days), "rain_mm": 2.0}),
    )


def test_a_ragged_log_gives_a_whole_plan_or_no_advice():
    for seed in range(500, 600):
        log = ragged_campaign(seed)
        if log.readings.empty:
            continue
        study = studied(log, tilt_deg=[None, 30][seed % 2])
        plan = study.summary()["plan"]
        if study.verdict == "unreliable":
            assert plan["wash_interval_days"] is plan["yearly_cost"] is None
        else:
            assert plan["rate_ci"][0] < plan["rate_pp_per_day"] < plan["rate_ci"][1] < 0
            assert plan["yearly_cost"] > 0


def codes(study):
    return {notice.code for notice in study.notices}


def test_a_sudden_last_drop_that_is_taken_for_dust_is_a_caution_too():
    days = np.arange(0, 60, 3)
    study = studied(campaign(days, {"A": 95 - 0.2 * days - 4 * (days == 57)}))
    assert "last-reading-low" in codes(study)


def test_rows_count_equally_and_so_do_mirrors_that_stop():
    days = np.arange(0, 40, 2)
    rates = {"edge1": 0.6, "edge2": 0.6, "edge3": 0.6, "inner": 0.2}
    mirrors = tuple(Mirror(name, group=name.rstrip("123")) for name in rates)
    log = campaign(days, {name: 95 - rate * days for name, rate in rates.items()}, mirrors=mirrors)
    assert studied(log).plan.rate_pp_per_day == pytest.approx(-0.4, rel=0.03)

    log = campaign(days, {name: 95 - rate * days for name, rate in rates.items()})
    is_late = log.readings["mirror"].str.startswith("edge") & (log.readings["time"] > at(12))
    study = studied(replace(log, readings=log.readings[~is_late]))
    assert study.plan.rate_pp_per_day == pytest.approx(-0.5, rel=0.1)
    assert "many-mirrors-stop" in codes(study)


def test_todays_practice_is_the_median_mirrors_and_the_mean_has_the_dust_before_each_wash():
    days = np.arange(0, 61, 5)
    field = dict.fromkeys("ABC", 95 - 0.3 * (days % 15))
    often = tuple(replace(wash, mirror="spare") for wash in washes(days[1:]))
    log = campaign(
        days, field | {"spare": np.full(13, 95)}, events=washes([15, 30, 45, 60]) + often
    )
    study = studied(log)
    assert study.plan.current_interval_days == pytest.approx(15)
    assert "mirror-stays-clean" in codes(study)
    alone = studied(campaign(days, field, events=washes([15, 30, 45, 60])))
    assert alone.field.overall.mean_cleanliness == pytest.approx(1 - 0.3 * 7.5 / 95, abs=3e-4)

    daily = np.arange(61)
    nights = washes([day + night for day in (13, 28, 43, 58) for night in range(3)])
    log = campaign(daily, {"A": 95 - 0.3 * (daily % 15) * (daily % 15 < 13)}, events=nights)
    assert studied(log).plan.current_interval_days == pytest.approx(15, rel=0.1)
