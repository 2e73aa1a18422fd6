import csv
from pathlib import Path

import openpyxl
import pytest

from support import write

HOSTILE = ["<script>alert(1)</script>", "=1+1"]


def campaign_csv():
    rows = [
        f"2024-01-{day + 1:02d},{name},{95 - day * (0.2 + at / 10):.2f},{30 * at}"
        for day in range(8)
        for at, name in enumerate(HOSTILE)
    ]
    return write("site.csv", "\n".join(["time,mirror,reflectance,tilt_deg", *rows]))


def test_mirror_names_stay_text_in_the_page_and_the_spreadsheets(labkit):
    result = labkit(
        "soiling",
        "report",
        campaign_csv(),
        "--out",
        "r.html",
        "--tables",
        "t.xlsx",
        "--tables",
        "t.csv",
        "--state",
        "instrument=<b>15R",
    )
    assert [(each["name"], each["slope_pp_per_day"]) for each in result["mirrors"]] == [
        (HOSTILE[0], pytest.approx(-0.2)),
        (HOSTILE[1], pytest.approx(-0.3)),
    ]
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "&lt;b&gt;15R" in page
    cell = openpyxl.load_workbook("t.xlsx")["Soiling rates"]["B3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    row = list(csv.reader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines()))[2]
    assert (row[1], float(row[5])) == ("'=1+1", pytest.approx(-0.3))


def test_a_stored_campaign_reports_like_its_file_and_takes_a_wash(labkit):
    weather = write(
        "w.csv",
        "time,rain_mm,dust\n" + "".join(f"2024-01-{day:02d},0,{day}\n" for day in range(1, 9)),
    )
    first = labkit("soiling", "import", campaign_csv(), "--site", "roof", "--weather", weather)
    assert (
        labkit("soiling", "import", "site.csv", "--site", "roof", "--weather", weather)["id"]
        == first["id"]
    )
    assert "--name" in labkit.error("soiling", "import", "site.csv", "--site", "yard")
    stored, filed = (
        labkit("soiling", "report", "campaign:site", "--report", "r.html"),
        labkit("soiling", "report", "site.csv", "--weather", weather),
    )
    assert (stored["mirrors"], stored["deposition"]) == (
        filed["mirrors"],
        filed["deposition"],
    ) and stored["deposition"]
    labkit("soiling", "add-wash", "site", "--time", "2024-01-04T12:00")
    assert [each["kind"] for each in labkit("soiling", "report", "campaign:1")["events"]] == [
        "wash"
    ]
    assert labkit("soiling", "campaigns")["campaigns"] == [
        {"id": 1, "name": "site", "site": "roof", "mirrors": 2, "readings": 16, "scans": 0}
    ]


def test_a_coupon_study_from_captured_scans(labkit):
    def scans(sample, *flags):
        words = [
            "--sample",
            sample,
            "--quantity",
            "R",
            "--range-nm",
            640,
            680,
            "--step-nm",
            20,
            "--sim-seed",
            1,
            *flags,
        ]
        return [f"scan:{each['id']}" for each in labkit("capture", *words)["scans"]]

    clean, soiled = (
        scans(each, "--bench", "sim-gonio", "--angles-deg", "8,30,60")
        + scans(each, "--bench", "sim-spectrophotometer", "--collection", "hemispherical")
        for each in ("silver-mirror", "soiled-mirror")
    )
    labkit(
        "soiling",
        "add-scans",
        "roof",
        *clean,
        "--coupon",
        "H1",
        "--tilt-deg",
        0,
        "--days",
        0,
        "--exposure-start",
        "2024-01-01",
    )
    labkit("soiling", "add-scans", "roof", *soiled, "--coupon", "H1", "--time", "2024-02-05")
    labkit("soiling", "add-scans", "roof", *clean, "--coupon", "V1", "--tilt-deg", 90, "--days", 35)
    level, upright = labkit(
        "soiling", "report", "campaign:roof", "--out", "r.html", "--tables", "t.xlsx"
    )["coupons"]
    # The simulated dust takes 12 % at 660 nm, scatters four fifths of that, and goes as 1/cos^0.9.
    assert (level["exposure_days"], level["scattering_share"]) == (35, pytest.approx(0.8, abs=0.01))
    assert level["angles"][2]["loss"] == pytest.approx(1 - 0.88 ** (2**0.9), abs=0.002)
    assert upright["scattering_share"] is None

    pairs = [
        word
        for c, s in zip(clean[:3], soiled[:3], strict=True)
        for word in ("--clean-specular", c, "--soiled-specular", s)
    ]
    loss = labkit(
        "soiling",
        "loss",
        *pairs,
        "--clean-hemispherical",
        clean[3],
        "--soiled-hemispherical",
        soiled[3],
        "--report",
        "l.html",
    )
    assert loss["scattering_share"] == level["scattering_share"] and loss["simulated"]
    assert loss["predictions"][-1]["cleanliness"] == pytest.approx(
        0.88 ** (1 / 0.2588**0.9), abs=0.02
    )
