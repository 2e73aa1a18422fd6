"""Slips of an ordinary day in the lab. The right answers are sums and ratios of constants."""

import numpy as np
import pytest

from labkit import read_spectra

from support import write

SOLAR_NM = np.arange(300, 2501, 5)
INFRARED_NM = np.arange(5000, 25001, 250)


def table(name, headings, *columns, grid_nm=SOLAR_NM, title=""):
    cells = np.column_stack(np.broadcast_arrays(grid_nm, *columns))
    rows = "".join(",".join(f"{cell:.8g}" for cell in row) + "\n" for row in cells)
    return write(name, f"{title}nm,{headings}\n{rows}")


def codes(document):
    return {notice["code"] for notice in document["notices"]}


@pytest.mark.parametrize(
    "headings", ["Rs,Rd", "R specular,R non-specular", "R regular,R scattered", "R dir,R dif"]
)
def test_parts_are_added_under_their_other_names(labkit, headings):
    (row,) = labkit("emissivity", table("r.csv", headings, 0.7, 0.25, grid_nm=INFRARED_NM))[
        "results"
    ]
    assert row["normal"] == pytest.approx(0.05)


def test_beside_rp_rs_is_polarised():
    geometry = read_spectra(table("r.csv", "Rs,Rp,Rd", 0.7, 0.6, 0.1))[0].geometry
    assert (geometry.polarisation, geometry.collection) == ("s", None)


def test_a_curve_that_may_be_the_t_puts_opacity_in_doubt(labkit):
    film = table("film.csv", "R,Absorbance", 0.1, -np.log10(0.8), grid_nm=INFRARED_NM)
    assert "transmittance-unlabelled" in codes(labkit("emissivity", film))
    (row,) = labkit("emissivity", film, "--to-transmittance")["results"]
    assert row["normal"] == pytest.approx(0.1)
    abbreviated = table("short.csv", "%R,Transm. (%)", 10, 80, grid_nm=INFRARED_NM)
    assert labkit("emissivity", abbreviated)["results"][0]["normal"] == pytest.approx(0.1)


def test_a_certificate_is_for_an_uncorrected_reflectance(labkit):
    certificate = ("--certificate", table("white.csv", "R,sigma", 0.98, 0.005))
    assert "R or T behind it" in labkit.error(
        "solar", table("a.csv", "Absorptance", 0.05), *certificate
    )
    raw = table("raw.csv", "R", 0.9)
    labkit("export", raw, *certificate, "--out", "done.csv")
    assert labkit("solar", "done.csv", *certificate)["verdict"] == "unreliable"
    pair = ("--clean-specular", "done.csv", "--soiled-specular", table("dirty.csv", "R", 0.8))
    assert "pair-scales-differ" in codes(labkit("soiling", "loss", *pair))


@pytest.mark.parametrize(
    "title, heading", [("Expanded uncertainty, coverage factor k=2\n", "Uncertainty"), ("", "U95")]
)
def test_an_expanded_uncertainty_is_halved(title, heading):
    (white,) = read_spectra(table("white.csv", f"R,{heading}", 0.98, 0.01, title=title))
    assert white.sigma == pytest.approx(0.005)


def test_a_reference_that_states_no_noise_still_shares_it_among_the_repeats(labkit):
    rng = np.random.default_rng(7)
    reference = table("reference.csv", "R", rng.normal(0.9, 0.009, len(SOLAR_NM)))
    repeats = [table(f"{at}.csv", "R", rng.normal(0.45, 1e-4, len(SOLAR_NM))) for at in range(4)]
    one, mean = (
        labkit("solar", *scans, "--reference", reference)["results"][0]["sigma_noise"]
        for scans in (repeats[:1], [*repeats, "--average"])
    )
    # G173 weights about 180 steps of 5 nm, each of which is uncertain by 1 % of 0.5.
    assert (one, mean) == pytest.approx((0.005 / np.sqrt(180),) * 2, rel=0.15)


def test_zeros_and_minus_ones_that_stand_for_missing_readings(labkit):
    mirror = 0.93 + 0.02 * np.sin(SOLAR_NM / 300)
    missing = (SOLAR_NM > 840) & (SOLAR_NM < 860)
    truth = labkit("solar", table("whole.csv", "R", mirror))["results"][0]["value"]
    zeros = labkit("solar", table("zeros.csv", "R", np.where(missing, 0, mirror)))
    assert (zeros["verdict"], "values-drop-out" in codes(zeros)) == ("caution", True)
    marked = labkit("solar", table("marks.csv", "R (%)", np.where(missing, -1, 100 * mirror)))
    assert marked["results"][0]["value"] == pytest.approx(truth, abs=1e-5)
    assert labkit("solar", table("ideal.csv", "R", SOLAR_NM > 1500))["verdict"] == "sound"


def test_a_spheres_total_and_diffuse_scans_give_both_losses(labkit):
    clean = table("clean.csv", "R total,R diffuse", 0.94, 0.04)
    soiled = table("soiled.csv", "R total,R diffuse", 0.93, 0.12)
    document = labkit("soiling", "loss", "--clean-specular", clean, "--soiled-specular", soiled)
    assert document["specular_loss"] == pytest.approx(1 - 0.81 / 0.90)
    assert document["hemispherical_loss"] == pytest.approx(1 - 0.93 / 0.94)


def test_a_loss_in_decibels_is_no_transmittance():
    spectra = read_spectra(table("t.csv", "Transmission loss (dB),T", 0.4, 0.9))
    assert [each.name for each in spectra] == ["T"]


def test_an_uncertainty_never_stands_in_for_its_unreadable_curve(labkit):
    write("white.csv", "nm,R (%),Uncertainty (%)\n300,99,1\n400,about 99,1\n500,99,1\n600,99,1\n")
    assert "'about 99' is not a number" in labkit.error("inspect", "white.csv")
