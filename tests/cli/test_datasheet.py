"""Datasheets and comparisons, on made-up inputs. Each test names the source of its answer."""

import json
import subprocess
import sys

import numpy as np
import pytest

import labkit as labkit_package
from labkit import Geometry, Sample, Spectrum
from labkit.analysis import standard_tables
from labkit.errors import InputError

from support import FILM_MODEL, mentions, write

SOLAR_NM = np.arange(300, 2501, 5)
WHOLE_NM = np.concatenate([SOLAR_NM, np.arange(2600, 50001, 100)])


def table(name, wavelength_nm=SOLAR_NM, **columns):
    values = [np.broadcast_to(each, len(wavelength_nm)) for each in columns.values()]
    heading = ",".join(["Wavelength (nm)", *(f"{key} (%)" for key in columns)])
    rows = [
        ",".join([f"{nm:g}", *(f"{100 * each:.6f}" for each in row)])
        for nm, *row in zip(wavelength_nm, *values, strict=True)
    ]
    return write(name, "\n".join([heading, *rows]) + "\n")


def only(labkit, *words):
    (sample,) = labkit("datasheet", *words)["samples"]
    return sample


def codes(document):
    return {each["code"] for each in document["notices"] if each["level"] != "info"}


@pytest.mark.parametrize("standard", ["nfrc", "en410", "e903"])
def test_a_grey_pane_has_its_own_values_and_no_hue(labkit, standard):
    found = only(labkit, table("p.csv", T=0.6, Rf=0.1, Rb=0.2), "--standard", standard)
    for band in ("solar", "visible"):
        assert found[band] == pytest.approx({"T": 0.6, "Rf": 0.1, "Rb": 0.2, "Af": 0.3, "Ab": 0.2})
    assert [found[key] for key in ("uv_t", "damage_t", "photon_t")] == pytest.approx([0.6] * 3)
    assert found["lab"]["T"] == pytest.approx([116 * 0.6 ** (1 / 3) - 16, 0, 0], abs=1e-9)
    assert found["emissivity"] == {"front": None, "back": None}
    assert "not measured" in found["figures"]["emissivity.front"]["reason"]


def test_summed_and_integrated_tables_follow_their_own_rules(labkit):
    """A step at 790 nm: EN 410's weights up to 780 nm are added by hand, and E891's integrated."""
    path = table("p.csv", T=np.where(SOLAR_NM < 790, 1.0, 0.0))
    nm, weights = standard_tables.en410()
    assert weights.sum() == pytest.approx(1, abs=1e-9)  # As the standard states.
    summed = only(labkit, path, "--standard", "en410")["solar"]["T"]
    assert summed == pytest.approx(weights[nm < 790].sum())
    nm, irradiance = standard_tables.e891()
    grid_nm = np.append(nm[nm < 2500], 2500)
    sun = np.interp(grid_nm, nm, irradiance)
    expected = np.trapezoid(sun * (grid_nm < 790), grid_nm) / np.trapezoid(sun, grid_nm)
    assert only(labkit, path)["solar"]["T"] == pytest.approx(expected)
    assert np.trapezoid(irradiance, nm) / 1000 == pytest.approx(768, abs=5)  # Its total, in W/m².


# In its own process, because importing colour-science changes numpy's printing.
BY_COLOUR_SCIENCE = """
import json, warnings
warnings.simplefilter("ignore")
import colour, numpy as np
shape = colour.SpectralShape(380, 780, 5)
sample = colour.SpectralDistribution(0.5 + 0.4 * np.sin(shape.wavelengths / 50), shape.wavelengths)
light = colour.SDS_ILLUMINANTS["D65"]
def xyz(degrees, year, of):
    observer = colour.MSDS_CMFS[f"CIE {year} {degrees} Degree Standard Observer"]
    observer = observer.copy().align(shape)
    return colour.sd_to_XYZ(of, observer, light.copy().align(shape), method="Integration") / 100
white = colour.XYZ_to_xy(xyz(10, 1964, sample * 0 + 1))
seen = xyz(10, 1964, sample)
rgb = colour.XYZ_to_sRGB(seen, white)
print(json.dumps([xyz(2, 1931, sample)[1], list(colour.XYZ_to_Lab(seen, white)), list(rgb)]))
"""


def test_visible_t_and_colour_agree_with_colour_science(labkit):
    answer = subprocess.run(
        [sys.executable, "-c", BY_COLOUR_SCIENCE], capture_output=True, check=True
    )
    visible_t, lab, rgb = json.loads(answer.stdout)
    path = table("p.csv", T=0.5 + 0.4 * np.sin(SOLAR_NM / 50))
    found = only(labkit, path)
    assert found["visible"]["T"] == pytest.approx(visible_t, abs=1e-5)
    assert found["lab"]["T"] == pytest.approx(lab, abs=0.02)
    swatch = bytes.fromhex(found["colours"]["T"]["swatch"][1:])
    assert list(swatch) == pytest.approx(255 * np.clip(rgb, 0, 1), abs=4)
    (weighted,) = labkit("solar", path, "--spectrum", "visible")["results"]
    assert (weighted["value"], weighted["verdict"]) == (pytest.approx(visible_t, abs=1e-5), "sound")


@pytest.mark.parametrize(
    "name, key, band_nm",
    [
        ("e891", "solar.T", [300, 2500]),
        ("en410", "solar.T", [300, 2500]),
        ("photon", "photon_t", [380, 1100]),
    ],
)
def test_a_named_spectrum_brings_its_own_band(labkit, name, key, band_nm):
    path = table("p.csv", T=0.2 + SOLAR_NM / 4000)
    (weighted,) = labkit("solar", path, "--spectrum", name)["results"]
    sheet = only(labkit, path, "--standard", "en410" if name == "en410" else "nfrc")
    assert (weighted["range_nm"], weighted["verdict"]) == (band_nm, "sound")
    assert weighted["value"] == pytest.approx(sheet["figures"][key]["value"])


def test_photon_and_damage_weights_are_the_sun_times_their_factors(labkit):
    """By pvlib's own G173, and by the action spectrum exp(3.6 − 12 λ/µm)."""
    import pvlib

    found = only(labkit, table("p.csv", T=SOLAR_NM / 2500))
    sun = pvlib.spectrum.get_reference_spectra()["global"].loc[380:1100]
    nm = sun.index.to_numpy()
    assert found["photon_t"] == pytest.approx(
        np.trapezoid(sun * nm**2, nm) / np.trapezoid(sun * nm, nm) / 2500
    )
    nm = np.arange(300, 700.1, 0.5)
    weights = np.interp(nm, *standard_tables.e891()) * np.exp(-12 * nm / 1000)
    assert found["damage_t"] == pytest.approx(np.average(nm, weights=weights) / 2500, abs=3e-4)


def low_e(name="e.csv", wavelength_nm=WHOLE_NM):
    is_solar = wavelength_nm <= 2500
    columns = {"T": 0.7 * is_solar, "Rf": np.where(is_solar, 0.1, 0.9), "Rb": 0.1}
    return table(name, wavelength_nm, **columns)


def test_each_standard_turns_a_grey_emissivity_by_its_polynomial(labkit):
    """The polynomials of NFRC 301 and EN 12898, worked by hand for 0.1 and 0.9."""
    nfrc, en = (only(labkit, low_e(), "--standard", each) for each in ("nfrc", "en410"))
    assert nfrc["normal_emissivity"] == pytest.approx({"front": 0.1, "back": 0.9})
    assert nfrc["emissivity"] == pytest.approx({"front": 0.117506, "back": 0.849517}, abs=1e-6)
    assert en["emissivity"] == pytest.approx({"front": 0.114148, "back": 0.846254}, abs=1e-6)
    short = low_e("short.csv", WHOLE_NM[WHOLE_NM <= 25000])
    assert codes(only(labkit, short, "--standard", "en410")) == {"ordinates-held"}
    assert codes(only(labkit, short, "--coated-side", "back")) == {"coated-side-contradicted"}


@pytest.mark.parametrize(
    "band_nm, has, notes",
    [
        ((310, 2500), {"solar.T", "visible.T", "uv_t"}, set()),
        ((320, 2500), {"solar.T", "visible.T"}, set()),
        ((350, 2500), {"solar.T", "visible.T"}, {"standard-band-short"}),
        ((300, 1100), {"visible.T", "uv_t"}, set()),
    ],
)
def test_a_short_scan_gives_only_the_figures_that_it_covers(labkit, band_nm, has, notes):
    found = only(labkit, table("p.csv", np.arange(band_nm[0], band_nm[1] + 1, 5), T=0.8))
    figures = {key: found["figures"][key] for key in ("solar.T", "visible.T", "uv_t")}
    assert {key for key, each in figures.items() if each["value"]} == has and codes(found) == notes
    assert all("was measured" in each["reason"] for each in figures.values() if not each["value"])


def test_an_absorber_emits_as_planck_says_at_its_working_temperature(labkit):
    """A step at 2.5 µm. At 673.15 K, 1.89 % of a blackbody's power lies below it, by quadrature."""
    from scipy.integrate import quad

    below = quad(lambda x: x**3 / np.expm1(x), 14387.77 / 2.55 / 673.15, 200)[0] * 15 / np.pi**4
    found = only(labkit, table("a.csv", WHOLE_NM, R=np.where(WHOLE_NM <= 2500, 0.05, 0.95)))
    assert (found["kind"], found["absorber"]["alpha"]) == ("absorber", pytest.approx(0.95))
    cool, hot = found["absorber"]["emissivity"]
    assert (cool["temperature_k"], cool["normal"]) == (373.15, pytest.approx(0.05, abs=0.0005))
    assert hot["normal"] == pytest.approx(0.05 + 0.9 * below, abs=0.001)
    assert "opacity-assumed" not in codes(found)


def test_a_pane_s_r_alone_is_not_passed_off_as_an_absorber(labkit):
    path = table("r.csv", R=0.08)
    assert codes(only(labkit, path)) == {"opacity-assumed"}
    assert codes(only(labkit, path, "--kind", "absorber")) == set()
    assert only(labkit, path, "--kind", "glazing")["solar"]["Af"] is None


def test_a_mirror_gets_the_guideline_s_figures():
    def trace(wavelength_nm, value, **geometry):
        values = np.full(len(wavelength_nm), value)
        facts = {"quantity": "reflectance", "sample": Sample(name="m"), "name": str(geometry)}
        return Spectrum(
            wavelength_nm=wavelength_nm, values=values, geometry=Geometry(**geometry), **facts
        )

    specular = trace(
        [660], 0.90, collection="specular", angle_deg=15, acceptance_half_angle_deg=0.7
    )
    total = trace(SOLAR_NM, 0.94, collection="hemispherical", angle_deg=8)
    (found,) = labkit_package.datasheet([total, specular]).to_dict()["samples"]
    expected = {"solar_hemispherical": 0.94, "solar_specular": 0.90}
    assert found["mirror"] == pytest.approx(expected | {"specular": 0.90, "hemispherical": 0.94})
    assert "15°" in found["figures"]["mirror.solar_specular"]["method"]


def test_an_error_of_scale_does_not_average_down(labkit):
    found = only(labkit, table("p.csv", T=0.8, R=0.1), "--sigma-scale", 0.005)
    assert found["figures"]["visible.T"]["sigma_scale"] == pytest.approx(0.004)
    assert found["figures"]["solar.Af"]["sigma_scale"] == pytest.approx(np.hypot(0.004, 0.0005))
    # dL* = (116/3) Y^(1/3) dY/Y, and a grey stays grey.
    assert found["colours"]["T"]["sigma"] == pytest.approx(
        [116 / 3 * 0.8 ** (1 / 3) * 0.005, 0, 0], abs=1e-6
    )


def test_files_and_scans_are_gathered_into_samples(labkit):
    for name, level in (("A1", 0.8), ("A2", 0.7)):
        table(f"in/{name}_T.csv", T=level), table(f"in/{name}_R.csv", R=level / 8)
        table(f"in/{name}_Rb.csv", R=0.15)
    table("in/A1 FTIR.csv", np.arange(2600, 25001, 100), R=0.9)
    write("in/notes.txt", "Measured on Monday.")
    result = labkit("datasheet", "in")
    rows = {each["name"]: [*each["solar"].values()][:3] for each in result["samples"]}
    assert rows == {"A1": pytest.approx([0.8, 0.1, 0.15]), "A2": pytest.approx([0.7, 0.0875, 0.15])}
    assert result["samples"][0]["normal_emissivity"]["front"] == pytest.approx(0.1)
    assert result["verdict"] == "sound" and mentions(result["warnings"], "notes.txt")
    for name in ("A1", "A2"):
        labkit("import", f"in/{name}_T.csv", f"in/{name}_R.csv", "--sample", f"pane {name}")
    stored = labkit("datasheet", "scan:1-4")["samples"]
    assert [(each["name"], each["solar"]["Af"]) for each in stored] == [
        ("pane A1", pytest.approx(0.1)),
        ("pane A2", pytest.approx(0.2125)),
    ]


@pytest.mark.parametrize(
    "files, names",
    [
        ({"Back sheet_T": 0.1, "Front sheet_R": 0.08}, ["Back sheet_T", "Front sheet_R"]),
        ({"IR-70_T": 0.7, "IR-70_R": 0.1, "UV-70_T": 0.6, "UV-70_R": 0.2}, ["IR-70", "UV-70"]),
        ({"b+50_T": 0.7, "b-50_R": 0.1}, ["b+50_T", "b-50_R"]),
        ({"x_T": 0.7, "x_R_film side": 0.1, "x_R_glass side": 0.12}, ["x"]),
        ({"x_coated_T": 0.7, "x_coated_R": 0.1, "x_uncoated_T": 0.9}, ["x_coated", "x_uncoated_T"]),
        ({"T": 0.7, "R": 0.1}, ["in"]),
        ({"T_pane": 0.7, "R_pane": 0.1}, ["pane"]),
    ],
)
def test_only_a_name_s_labels_may_differ_within_a_sample(labkit, files, names):
    for name, level in files.items():
        table(f"in/{name}.csv", **{"T" if "T" in name.split("_") else "R": level})
    labkit("import", "in")
    for given in ("in", "scan:1-9"):
        assert sorted(each["name"] for each in labkit("datasheet", given)["samples"]) == names


def test_repeats_are_averaged_within_each_sample(labkit):
    for name, level in {"A_T_1": 0.7, "A_T_2": 0.8, "B_T_1": 0.3, "B_T_2": 0.4}.items():
        table(f"in/{name}.csv", T=level)
    found = labkit("datasheet", "in", "--average")["samples"]
    assert {each["name"]: each["solar"]["T"] for each in found} == pytest.approx(
        {"A": 0.75, "B": 0.35}
    )


def test_a_film_is_not_taken_as_opaque_in_silence(labkit):
    table("f_T.csv", T=0.9), table("f_IR.csv", np.arange(2600, 25001, 100), R=0.08)
    assert codes(only(labkit, "f_T.csv", "f_IR.csv")) == {"infrared-t-missing"}


def test_a_slight_tilt_is_no_change_of_hue(labkit):
    pair = (
        table("a.csv", T=0.8),
        table("b.csv", T=0.8 + 0.001 * np.clip((SOLAR_NM - 580) / 200, -1, 1)),
    )
    assert not any(each["exceeds"] for each in labkit("compare", *pair)["changes"])


def test_one_file_may_hold_several_samples(labkit):
    columns = {"red T": 0.5, "red R": 0.1, "blue T": 0.4, "blue R": 0.2}
    found = labkit("datasheet", table("all.csv", **columns))["samples"]
    assert [(each["name"], each["solar"]["Rf"]) for each in found] == [
        ("red", pytest.approx(0.1)),
        ("blue", pytest.approx(0.2)),
    ]
    apart = labkit("datasheet", table("two.csv", **{"red T": 0.5, "blue R": 0.2}))["samples"]
    assert [each["name"] for each in apart] == ["red", "blue"]


def test_a_model_file_is_a_simulated_sample(labkit):
    found = only(labkit, write("p.toml", "[substrate]\nmaterial = 1.5\nthickness_mm = 3"))
    assert found["simulated"] and found["visible"]["T"] == pytest.approx(12 / 13)  # By Fresnel.
    assert found["emissivity"]["front"] is None  # A constant index says nothing of the infrared.
    assert only(labkit, write("film.toml", FILM_MODEL))["coated_side"] == "front"


def test_t_and_r_that_add_up_to_over_1_are_both_in_doubt(labkit):
    figures = only(labkit, table("p.csv", T=0.8, R=0.24))["figures"]
    assert all("r-plus-t-above-1" in codes(figures[key]) for key in ("visible.T", "solar.Rf"))


def test_an_oblique_scan_gives_no_standard_figure(labkit):
    assert "near the normal" in labkit.error("datasheet", table("p.csv", T=0.8), "--angle-deg", 60)


def changes(result):
    return {each["name"]: each for each in result["changes"]}


def test_a_change_is_judged_against_the_repeatability(labkit):
    before, after = table("a.csv", T=0.80, R=0.1), table("b.csv", T=0.78, R=0.101)
    result = labkit("compare", before, after)
    through, reflected = (changes(result)[key] for key in ("solar.T", "solar.Rf"))
    assert (through["difference"], through["sigma"]) == pytest.approx((-0.02, 0.002 * 2**0.5))
    assert (through["exceeds"], reflected["exceeds"], result["verdict"]) == (True, False, "sound")
    assert result["delta_e"]["T"] == pytest.approx(116 * (0.8 ** (1 / 3) - 0.78 ** (1 / 3)))
    assert result["differences"][0]["values"] == pytest.approx([-0.02] * len(SOLAR_NM))
    assert changes(labkit("compare", before, after, "--repeatability", 0.0001))["solar.Rf"][
        "exceeds"
    ]


def test_two_sigma_of_a_change_covers_the_noise_and_one_certificate_cancels():
    random, found = np.random.default_rng(4), []
    grid_nm = np.arange(300, 2501, 20)
    for _ in range(120):
        pair = [
            Spectrum(
                wavelength_nm=grid_nm,
                values=random.normal(0.9, 0.003, len(grid_nm)),
                sigma=np.full(len(grid_nm), 0.003),
                quantity="reflectance",
            )
            for _ in range(2)
        ]
        found.append(labkit_package.compare(*pair, sigma_scale=0.01).changes["solar.Rf"])
    assert np.std([each.difference for each in found]) == pytest.approx(found[0].sigma, rel=0.2)
    assert np.mean([each.exceeds for each in found]) < 0.1


def test_a_longer_scan_is_no_change(labkit):
    short_nm = np.arange(352, 2300, 4)
    pair = table("a.csv", T=SOLAR_NM / 3000), table("b.csv", short_nm, T=short_nm / 3000)
    assert changes(labkit("compare", *pair))["solar.T"]["difference"] == pytest.approx(0, abs=1e-7)


def test_samples_with_nothing_in_common_are_refused():
    with pytest.raises(InputError, match="no figure in common"):
        labkit_package.compare(table("a.csv", T=0.8), table("b.csv", R=0.9))
