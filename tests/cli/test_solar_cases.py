"""Made-up inputs on which a solar value or an export was plausible and wrong.

The right answers are sums and trapezoid integrals, done here or apart from labkit.
"""

import csv
from pathlib import Path

import numpy as np
import pytest

from labkit import read_spectra

from support import ROOT, mentions, shared, write

CASES = ROOT / "tests" / "cases" / "numbers"
REPEATS = [CASES / f"relative-{number}.csv" for number in (1, 2, 3)]


def table(name, wavelength_nm, values, heading="R"):
    rows = "".join(f"{nm},{value}\n" for nm, value in zip(wavelength_nm, values, strict=True))
    return write(name, f"Wavelength (nm),{heading}\n{rows}")


def codes(document):
    return {notice["code"] for notice in document["notices"]}


def test_the_certificates_error_is_common_to_all_points(labkit):
    words = ("solar", *REPEATS, "--certificate", CASES / "certificate.csv", "--average")
    (row,) = labkit(*words, "--report", "page.html")["results"]
    assert row["value"] == pytest.approx(0.9401, abs=1e-4)
    assert (row["sigma"], row["sigma_scale"]) == pytest.approx((0.0048, 0.0048), rel=0.02)
    assert row["sigma_noise"] < 1e-4 and row["verdict"] == "sound"
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Uncertainty budget" in page and "<td>Certificate</td>" in page


def test_without_a_certificate_the_noise_is_not_printed_as_sigma(labkit):
    lines = labkit.text("solar", *REPEATS, "--average").splitlines()
    assert mentions(lines, "σ", "Noise alone") and mentions(lines, "not known")
    (row,) = labkit("solar", *REPEATS, "--average", "--sigma-scale", 0.01)["results"]
    assert row["sigma_scale"] == pytest.approx(0.01 * row["value"])
    assert "at most 0.1" in labkit.error("solar", REPEATS[0], "--sigma-scale", 0.5)


def test_resampling_adds_no_information(labkit):
    for flags in ((), ("--resample-nm", 1)):
        (row,) = labkit("solar", CASES / "coarse.csv", *flags)["results"]
        assert row["sigma_noise"] == pytest.approx(0.0022, rel=0.03)


def test_scans_of_two_geometries_are_not_joined(labkit):
    document = labkit("show", CASES / "near-normal.csv", CASES / "oblique.csv", "--join")
    found = [(each["geometry"]["angle_deg"], each["points"]) for each in document["spectra"]]
    assert (found, document["verdict"]) == ([(8, 15), (70, 31)], "caution")


def test_a_rough_surface_gets_the_sum_of_its_parts(labkit):
    values = {row["name"]: row["value"] for row in labkit("solar", CASES / "rough.csv")["results"]}
    assert values == pytest.approx(
        {"R specular": 0.006, "R diffuse": 0.054, "R total": 0.06}, abs=1e-5
    )


def test_parts_in_two_files_are_added_too(labkit):
    grid_nm = np.arange(300, 2501, 10)
    files = [
        table("a.csv", grid_nm, np.full(221, 0.8), "R specular"),
        table("b.csv", grid_nm, np.full(221, 0.1), "R diffuse"),
    ]
    values = [row["value"] for row in labkit("solar", *files)["results"]]
    assert values == pytest.approx([0.8, 0.1, 0.9])


def test_the_table_of_en_410_is_summed(labkit):
    """0.328 is the EN 410 solar transmittance by pywincalc, given the weights as a density."""
    files = (shared("glazing/nfrc_6400.json"), shared("weighting/prEN410_solar.ssp"))
    document = labkit("solar", files[0], "--spectrum", files[1], "--range-nm", 300, 2500)
    assert document["results"][0]["value"] == pytest.approx(0.328, abs=0.001)


@pytest.mark.parametrize(
    "heading, total, is_summed",
    [("Weight", 1, True), ("Weight", 100, True), ("S·Δλ", 7, True), ("Irradiance", 7, False)],
)
def test_a_table_that_holds_its_intervals_is_summed(labkit, heading, total, is_summed):
    grid_nm = np.array([*range(300, 800, 20), *range(800, 2501, 100)], dtype=float)
    weights = np.exp(-grid_nm / 900)
    weights *= total / weights.sum()
    sample = grid_nm / 3000
    files = (table("r.csv", grid_nm, sample), table("w.csv", grid_nm, weights, heading))
    document = labkit("solar", files[0], "--spectrum", files[1], "--range-nm", 300, 2500)
    expected = np.trapezoid(weights * sample, grid_nm) / np.trapezoid(weights, grid_nm)
    if is_summed:
        expected = weights @ sample / total
    assert document["results"][0]["value"] == pytest.approx(expected)
    assert ("weighting-summed" in codes(document)) == is_summed


def low_e(wavelength_nm):
    """A silver low-e's T: a steep ultraviolet edge, and a fall in the near infrared."""
    edge = 1 / (1 + np.exp((355 - wavelength_nm) / 12))
    return 0.85 * edge / (1 + (wavelength_nm / 850) ** 8)


@pytest.mark.parametrize("gap_nm", [(700, 1000), (340, 365)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_repeat_counts_only_where_it_was_measured(labkit, gap_nm, order):
    grid_nm = np.arange(300.0, 2501, 5)
    holed_nm = grid_nm[(grid_nm <= gap_nm[0]) | (grid_nm >= gap_nm[1])]
    files = [
        table("whole.csv", grid_nm, low_e(grid_nm), "T"),
        table("holed.csv", holed_nm, low_e(holed_nm), "T"),
    ]
    document = labkit("solar", *files[::order], "--average")
    expected = labkit("solar", files[0])["results"][0]["value"]
    assert document["results"][0]["value"] == pytest.approx(expected, abs=1e-12)
    assert document["verdict"] == "sound" and mentions(document["warnings"], "holed.csv", "gap")


@pytest.mark.parametrize("step_nm, verdict", [(10, "sound"), (25, "sound"), (100, "caution")])
@pytest.mark.parametrize("flags", [(), ("--resample-nm", 2)])
def test_steps_too_coarse_for_the_spectrum_are_a_caution(labkit, step_nm, verdict, flags):
    fine_nm, grid_nm = np.arange(300.0, 2501), np.arange(300.0, 2501, step_nm)
    truth = labkit("solar", table("fine.csv", fine_nm, low_e(fine_nm), "T"))["results"][0]["value"]
    (row,) = labkit("solar", table("t.csv", grid_nm, low_e(grid_nm), "T"), *flags)["results"]
    assert row["verdict"] == verdict
    assert (abs(row["value"] - truth) < 0.001) == (verdict == "sound")


def test_a_real_low_e_sampled_every_100_nm_is_a_caution(labkit):
    grid_nm = np.arange(300, 2501, 100)
    for name in ("nfrc_6400.json", "nfrc_6046.json", "nfrc_2191.json"):
        values = read_spectra(shared(f"glazing/{name}"))[0].at(grid_nm)
        assert labkit("solar", table("t.csv", grid_nm, values, "T"))["verdict"] == "caution"


def test_a_source_that_lies_outside_the_scan_is_unreliable(labkit):
    document = labkit("solar", CASES / "coarse.csv", "--spectrum", "blackbody:300")
    assert document["verdict"] == "unreliable"


def test_a_page_says_that_it_draws_only_some_of_a_folder(labkit):
    for number in range(21):
        table(f"folder/{number}.csv", [300, 400, 2500], [0.5, 0.5, 0.5])
    labkit("solar", "folder", "--report", "page.html")
    assert "The first 20 of the 21 spectra" in Path("page.html").read_text(encoding="utf-8")


def cells(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.reader(file) if not row[0].startswith("#")]


def test_an_export_in_fractions_has_no_percent_in_its_headings(labkit):
    write("t.csv", "nm,%T\n400,7\n500,91\n")
    document = labkit("export", "t.csv", "--y-unit", "percent", "--out", "out.csv")
    assert cells("out.csv")[:2] == [
        ["wavelength_nm", "T [transmittance as fraction]"],
        ["400.0", "0.07"],
    ]
    assert mentions(document["warnings"], "--percent")
    assert read_spectra("out.csv")[0].name == "%T"


def test_a_plain_export_in_percent_is_headings_and_numbers_and_reads_back(labkit):
    write("a.csv", "# SIMULATED data\nnm,R (%),sigma R (%),Abs\n400,7,0.5,1\n500,91,0.5,2\n")
    facts = ("--angle-deg", 8, "--side", "back")
    labkit("export", "a.csv", *facts, "--percent", "--plain", "--out", "out.csv")
    assert Path("out.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "Wavelength (nm),R 8° back SIMULATED [reflectance as percent],"
        "sigma of R 8° back SIMULATED,Abs 8° back SIMULATED [absorbance]",
        "400.0,7.0,0.5,1.0",
        "500.0,91.0,0.5,2.0",
    ]
    for was, now in zip(read_spectra("a.csv"), read_spectra("out.csv"), strict=True):
        assert (now.quantity, now.origin.simulated) == (was.quantity, True)
        assert (now.geometry.angle_deg, now.geometry.side) == (8, "back")
        assert now.values == pytest.approx(was.values)
    assert ".csv or .xlsx" in labkit.error("export", "a.csv", "--percent", "--out", "out.json")


def test_captured_scans_share_their_certificate_and_their_reference(labkit):
    write("white.csv", "Wavelength (nm),R,sigma\n250,0.99,0.005\n2600,0.99,0.005\n")
    capture = (
        "capture",
        "--bench",
        "sim-spectrophotometer",
        "--yes",
        "--sample",
        "mirror",
        "--quantity",
        "R",
    )
    band = ("--range-nm", 400, 900)
    scans = []
    for _ in range(2):
        taken = labkit(*capture, *band, "--step-nm", 50, "--certificate", "white.csv")
        scans.append(f"scan:{taken['scans'][0]['id']}")
    (one,) = labkit("solar", scans[0], *band)["results"]
    (mean,) = labkit("solar", *scans, "--average", *band)["results"]
    for row in (one, mean):
        assert row["sigma_scale"] == pytest.approx(row["value"] * 0.005 / 0.99)
    of_reference = [
        line["sigma"]
        for row in (one, mean)
        for line in row["budget"]
        if "reference" in line["name"]
    ]
    assert of_reference[1] == pytest.approx(of_reference[0], rel=0.01)
    pair = ("--clean-specular", scans[0], "--soiled-specular", scans[1])
    assert labkit("soiling", "loss", *pair, *band)["specular_loss_sigma_scale"] < 1e-12


@pytest.mark.parametrize("spike_nm, verdict", [(1850, "caution"), (550, "unreliable")])
def test_one_wild_point_is_judged_by_its_weight(labkit, spike_nm, verdict):
    grid_nm = np.arange(300, 2501, 25)
    name = table("r.csv", grid_nm, np.where(grid_nm == spike_nm, 4.9, 0.5))
    (row,) = labkit("solar", name)["results"]
    assert row["verdict"] == verdict
    assert (row["value"] == pytest.approx(0.5, abs=0.001)) == (verdict == "caution")
