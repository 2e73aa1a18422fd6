"""Verdicts of campaigns, losses and coupons, and what reports then say.

Right answers: made-up logs and flat spectra, whose faults are put in on purpose, and the list of
the open database's irregularities in soiling.md.
"""

from dataclasses import replace
from pathlib import Path

import mirror_soiling_data
import numpy as np
import pandas as pd
import pytest

from labkit import Sample
from labkit.analysis.soiling import (
    Campaign,
    Costs,
    CouponScan,
    Mirror,
    soiling_loss,
    study_campaigns,
    study_coupons,
)
from labkit.errors import InputError, message_of
from labkit.formats.campaigns import read_campaign
from labkit.reports.soiling import campaign_sections, campaign_tables, coupon_section, loss_section
from labkit.spectrum import Origin

from support import ROOT, curve

COSTS = Costs(wash_cost=900, energy_value_per_day=12000)
DAYS = np.arange(28)


def log(name="roof", **percent_by_mirror):
    """Daily readings, with a noise of 0.05 points."""
    random = np.random.default_rng(0)
    frames = []
    for mirror, percent in percent_by_mirror.items():
        times = pd.date_range("2024-05-01 08:00", periods=len(percent))
        values = random.normal(percent, 0.05) / 100
        frames.append(pd.DataFrame({"time": times, "mirror": mirror, "reflectance": values}))
    return Campaign(name=name, readings=pd.concat(frames))


STEADY = 95 - 0.3 * DAYS
TIDY = log("tidy", A=STEADY, B=STEADY)
# Each mirror loses 0.3 points a day, and is washed every ninth day in turn, with nothing logged.
ROTA = log("rota", **{name: 95 - 0.3 * ((DAYS + 3 * at) % 9) for at, name in enumerate("ABC")})
UNCHANGED = log("still", A=np.full(28, 95), B=np.full(28, 95))
UPRIGHT_GAINS = replace(
    log(A=STEADY, B=STEADY, C=95 + 0.01 * DAYS),
    mirrors=(Mirror("A", 0), Mirror("B", 0), Mirror("C", 90)),
)
ONE_VISIT = log("once", A=[95], B=[94])


def codes(result):
    return [notice.code for notice in result.notices]


def stepped(points):
    return STEADY + np.where(DAYS >= 14, points, 0)


@pytest.mark.parametrize(
    ("campaign", "code", "verdict"),
    [
        (TIDY, "no-rain-record", "sound"),
        (ONE_VISIT, "too-few-readings", "unreliable"),
        (log(A=STEADY, B=[95]), "mirror-without-rate", "sound"),
        (log(A=[95, 94]), "rate-not-settled", "unreliable"),
        (log(A=STEADY, B=[95, 94]), "rate-from-two-readings", "caution"),
        (ROTA, "unlogged-cleaning", "caution"),
        (UNCHANGED, "rate-not-settled", "unreliable"),
        (log(A=STEADY, B=STEADY, C=stepped(2.2)), "unlogged-cleaning", "caution"),
        (log(A=stepped(0.8), B=stepped(0.8)), "small-common-rise", "sound"),
        (log(A=stepped(1.5)[10:20], B=stepped(1.5)[10:20]), "large-common-rise", "unreliable"),
        (UPRIGHT_GAINS, "slight-dry-gain", "sound"),
        (log(A=STEADY, B=STEADY, C=95 + 0.1 * DAYS), "dry-gain", "caution"),
        (log(A=STEADY[::-1]), "typical-dry-gain", "unreliable"),
        (log(A=STEADY - np.where(DAYS == 9, 4, 0)), "passing-dips", "sound"),
        (log(A=83 + 12 * np.exp(-DAYS / 10)), "soiling-saturates", "sound"),
        (log(A=95 - 0.5 * np.maximum(DAYS - 13, 0)), "rate-not-steady", "caution"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_campaign_s_verdict(campaign, code, verdict):
    study = study_campaigns([campaign], costs=COSTS)
    (entry,) = study.to_dict()["campaigns"]
    assert code in [notice["code"] for notice in entry["notices"]]
    assert study.verdict == entry["verdict"] == verdict


def test_steady_soiling_by_random_dust_is_seldom_in_doubt():
    random = np.random.default_rng(1)
    campaigns = [log(A=95 - np.cumsum(random.gamma(4, 0.3 / 4, 20))) for _ in range(200)]
    verdicts = [study.verdict for study in study_campaigns(campaigns).campaigns]
    assert verdicts.count("sound") >= 198


def test_the_example_is_sound():
    campaign = read_campaign(ROOT / "examples" / "simulated-readings.csv")
    assert study_campaigns([campaign], costs=COSTS).verdict == "sound"


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("mount_isa_20200901", "sound"),
        ("qut_20170828", "sound"),
        ("wodonga_20220220", "sound"),
        ("mount_isa_20220604", "caution"),  # Two labels look swapped.
        ("ablrf_20230419", "caution"),  # Reflectance rebounds with no rain.
        ("ablrf_20230421", "unreliable"),  # Four visits, which show no loss.
    ],
)
def test_real_campaigns(name, verdict):
    (path,) = Path(mirror_soiling_data.__file__).parent.glob(f"*/{name}*.xlsx")
    assert study_campaigns([read_campaign(path)]).verdict == verdict


def flat(value, **geometry):
    return curve(np.arange(320, 2501, 10), value, **geometry)


def pair(clean=0.9, soiled=0.8, **geometry):
    return flat(clean, **geometry), flat(soiled, **geometry)


# With a repeatability of 0.001 and a clean value of 0.9, σ is 0.0016 in loss, or 0.0014 in R.
@pytest.mark.parametrize(
    ("scans", "code", "verdict"),
    [
        (pair(0.9, 0.9035), "soiled-slightly-brighter", "caution"),
        (pair(0.8, 0.9), "soiled-brighter", "unreliable"),
        (pair(collection="hemispherical"), "pair-wrong-collection", "unreliable"),
        ((flat(0.9, angle_deg=8), flat(0.8, angle_deg=15)), "pair-angles-differ", "caution"),
        ((flat(0.9, angle_deg=8), flat(0.8, angle_deg=60)), "pair-geometries-differ", "unreliable"),
        (pair(angle_deg=8, polarisation="s"), "loss-polarisation", "sound"),
        (pair(angle_deg=60, polarisation="s"), "loss-one-polarisation", "caution"),
        ((*pair(), *pair(0.9, 0.901)), "share-at-limit", "sound"),
        ((*pair(0.9, 0.88), *pair()), "share-impossible", "unreliable"),
        ((*pair(angle_deg=15), *pair(0.9, 0.88, angle_deg=8)), "share-near-normal", "sound"),
        ((*pair(angle_deg=60), *pair(0.9, 0.88, angle_deg=8)), "share-angles-differ", "caution"),
        ((flat(0.9), [flat(0.8, angle_deg=8), flat(0.81, angle_deg=8)]), "spots-averaged", "sound"),
        ((flat(0.9), [flat(0.8), flat(0.81)]), "spots-without-angle", "caution"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_loss_s_verdict(scans, code, verdict):
    result = soiling_loss(*scans)
    assert (set(codes(result)), result.verdict) == ({code, "loss-scale-taken-as-shared"}, verdict)
    is_withheld = "no loss is given" in loss_section(result).findings[0]
    assert is_withheld == (verdict == "unreliable")


def coupons(**soiled_by_coupon):
    scans = []
    for name, soiled in soiled_by_coupon.items():
        for days, value in ((0, 0.9), (30, soiled)):
            spectrum = replace(
                flat(value, collection="specular", angle_deg=8),
                sample=Sample(name=f"glass {name}"),
                origin=Origin(scan_id=len(scans) + 1),
            )
            scans.append(CouponScan(name, days, spectrum))
    return study_coupons(Campaign(name="roof", scans=tuple(scans)))


def test_each_coupon_has_its_own_verdict_and_names_its_scans():
    study = coupons(H1=0.81, H2=0.95)
    good, bad = study.to_dict()["coupons"]
    assert [each["code"] for each in good["notices"]] == ["loss-scale-taken-as-shared"]
    assert good["verdict"] == "sound"
    assert (bad["verdict"], bad["notices"][1]["code"]) == ("unreliable", "soiled-brighter")
    assert bad["specular_loss"] == pytest.approx(1 - 0.95 / 0.9)
    section = coupon_section(study)
    (finding,) = section.findings
    assert "no loss is given" in finding
    assert section.tables[0].rows[0][-4:] == ["glass H1", "scan:1", "scan:2", "sound"]
    assert "lost 10.0%" in coupon_section(coupons(H1=0.81)).findings[0]


def test_only_a_table_s_own_later_columns_may_be_dropped():
    (path,) = Path(mirror_soiling_data.__file__).parent.glob("*/wodonga_20220220*.xlsx")
    clean = [flat(0.9, angle_deg=angle) for angle in (8, 45)]
    soiled = [flat(0.8, angle_deg=8), flat(0.76, angle_deg=45)]
    study = study_campaigns([read_campaign(path), TIDY], costs=COSTS)
    sections = [
        *campaign_sections(study),
        loss_section(soiling_loss(clean, soiled)),
        coupon_section(coupons(H1=0.8)),
    ]
    shown = [table for section in sections for table in section.tables if table.in_terminal]
    for table in [*shown, campaign_tables(study)[0]]:
        assert table.lesser and set(table.lesser) <= set(list(table.columns)[1:])


def test_results_print_in_one_short_line():
    study = study_campaigns([TIDY])
    campaign = study.campaigns[0]
    for result in (study, campaign, campaign.mirrors[0], soiling_loss(*pair()), coupons(H1=0.8)):
        assert len(repr(result)) <= 110 and type(result).__name__ in repr(result)


def test_an_unknown_guideline_item_names_the_argument_or_the_flag():
    with pytest.raises(InputError, match="`stated`") as caught:
        loss_section(soiling_loss(*pair()), stated={"spots": "3"})
    assert "--state. Did you mean 'spot'?" in message_of(caught.value)
