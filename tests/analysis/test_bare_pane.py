"""Whether a sample is a bare pane, its detector steps, its smooth n and its uncertainty.

Right answers: the refractiveindex.info pages that the simulated panes are made of, the closed form
of a slab (physics.md section 1) and, for films, Airy's sum. None goes through labkit's inverse.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import labkit as front_door
from labkit import load_material, read_spectra
from labkit.analysis.correction import with_scale_error
from labkit.analysis.glass import extract_constants
from labkit.analysis.processing import resample
from labkit.errors import InputError, RangeError
from labkit.shared_error import SharedError

from support import curve, mentions, shared, write

SOLAR_NM = np.arange(320, 2501, 5.0)
GLASS = "glass/soda-lime/Rubin-clear"
COATED = [
    "CSR42_3.afg",
    "ILC2019_2_LowEonFrits.txt",
    "LOW-E_5.LOF",
    "nfrc_18000.json",
    "nfrc_20748.oag",
    "nfrc_2191.json",
    "nfrc_6046.json",
    "nfrc_6400.json",
]


def slab(material=GLASS, grid_nm=SOLAR_NM, thickness_mm=3, film=(1, 0)):
    """R and T along the normal. `film` is the index and the nm of a lossless film on the front."""
    index = load_material(material).index(grid_nm)
    film_n, film_nm = film
    outer, inner = (1 - film_n) / (1 + film_n), (film_n - index) / (film_n + index)
    echo = np.exp(4j * np.pi * film_n * film_nm / grid_nm)
    front = np.abs((outer + inner * echo) / (1 + outer * inner * echo)) ** 2
    back = np.abs((index - 1) / (index + 1)) ** 2
    passage = np.exp(-4 * np.pi * index.imag * thickness_mm * 1e6 / grid_nm)
    series = 1 / (1 - front * back * passage**2)
    r = front + back * (1 - front) ** 2 * passage**2 * series
    return r, (1 - front) * (1 - back) * passage * series


def scans(r, t, grid_nm=SOLAR_NM, noise=0.0005, seed=0, sigma=None):
    r, t = np.random.default_rng(seed).normal([r, t], noise)
    details = {"sigma": sigma, "thickness_mm": 3}
    return [
        curve(grid_nm, r, name="R", **details),
        curve(grid_nm, t, "transmittance", name="T", **details),
    ]


def doubts(result):
    return [each.code for each in result.notices if each.level != "info"]


def as_csv(name, grid_nm, columns, axis="Wavelength (nm)"):
    rows = np.column_stack([grid_nm, *columns.values()])
    lines = [",".join([axis, *columns]), *(",".join(f"{x:.12g}" for x in row) for row in rows)]
    return write(name, "\n".join(lines) + "\n")


def true_n(grid_nm=SOLAR_NM):
    return load_material(GLASS).index(grid_nm).real


@pytest.mark.parametrize("side", ["front", "back"])
@pytest.mark.parametrize("name", COATED)
def test_a_real_coated_pane_in_a_plain_table_is_unreliable(name, side):
    traces = read_spectra(shared(f"glazing/{name}"))
    t = next(each for each in traces if each.quantity == "transmittance")
    r = next(e for e in traces if (e.quantity, e.geometry.side) == ("reflectance", side))
    path = as_csv("pane.csv", t.wavelength_nm, {"T": t.values, "R": r.values})
    result = front_door.glass(path, thickness_mm=4)
    assert result.verdict == "unreliable"
    assert result.constants.steps == ()


def test_a_real_film_is_unreliable(labkit):
    assert labkit("glass", shared("cary/uma_film.csv"), "--thickness-mm", 1)["verdict"] == (
        "unreliable"
    )


@pytest.mark.parametrize("name", ["CLEAR_3.DAT", "CLEAR_6.DAT", "21000.json"])
def test_real_bare_panes_are_sound(name):
    assert doubts(extract_constants(read_spectra(shared(f"glazing/{name}")))) == []


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize(
    "material, low_nm, high_nm",
    [
        ("silica", 200, 25000),
        ("bk7", 300, 2500),
        ("sapphire", 250, 5000),
        ("main/CaF2/Malitson", 230, 9700),
        ("main/ZnSe/Marple", 480, 2500),
        ("main/ZnSe/Connolly", 550, 18000),
        ("silicon", 700, 14000),
        ("organic/poly_methyl_methacrylate/Zhang-Tomson", 400, 2500),
        ("organic/polycarbonate/Sultanova", 440, 1050),
        ("specs/SCHOTT-optical/N-SF66", 390, 2500),
        ("glass/soda-lime/Rubin-green", 320, 2500),
        ("glass/soda-lime/Rubin-grey", 320, 2500),
        ("wideband-glass", 320, 25000),
    ],
)
def test_simulated_windows_are_sound_and_their_smooth_n_is_right(material, low_nm, high_nm, noise):
    grid_nm = np.geomspace(low_nm, high_nm, 400)
    r, t = slab(material, grid_nm)
    pane = scans(r, t, grid_nm, noise)
    assert doubts(extract_constants(pane)) == []
    smooth = extract_constants(pane, smooth=True)
    expected = load_material(material).index(grid_nm).real
    assert smooth.n[t > 0.05] == pytest.approx(expected[t > 0.05], abs=0.01)


@pytest.mark.parametrize(
    "film", [(1.38, 100), (1.25, 120), (1.46, 500), (2.4, 12), (2.0, 80), (1.6, 300), (1.6, 3000)]
)
def test_a_thin_film_is_unreliable_and_so_is_its_material(film):
    result = extract_constants(scans(*slab(film=film)))
    assert result.verdict == "unreliable"
    assert "unreliable" in [each.level for each in result.material().caveats((400, 2400))]


@pytest.mark.parametrize("film", [(1.38, 60), (1.7, 8000)])
def test_a_film_that_a_visible_scan_barely_shows_is_not_sound(film):
    grid_nm = np.arange(380, 781, 5.0)
    assert extract_constants(scans(*slab(GLASS, grid_nm, film=film), grid_nm)).verdict != "sound"


def test_an_index_below_any_solid_is_unreliable():
    flat = np.ones(len(SOLAR_NM))
    assert doubts(extract_constants(scans(0.012 * flat, 0.97 * flat))) == ["index-below-any-glass"]


def test_a_few_spikes_are_neither_a_coating_nor_a_step():
    r, t = slab()
    r[[40, 110, 111, 300]] += 0.03
    t[[40, 110, 111, 300]] -= 0.03
    assert doubts(extract_constants(scans(r, t))) == []


def test_a_real_phonon_band_has_no_n_and_the_rest_still_serves(labkit):
    """Rubin gives 0.74 + 0.76i at 9 µm, where R alone would give 2.67."""
    found = labkit("glass", shared("glazing/21000.json"), "--out", "nk.csv")
    at = found["wavelength_nm"].index(9000)
    assert (found["n"][at], found["n_sigma"][at], found["flags"][at]) == (None, None, "opaque")
    for source in ("nk.csv", shared("glazing/21000.json")):
        assert labkit("mirror", "--glass", source, "--thickness-mm", 3)["verdict"] == "sound"
        with pytest.raises(RangeError, match="where the pane is opaque"):
            load_material(source).index(9000)


def test_noise_in_a_phonon_band_does_not_pass_for_transmission():
    grid_nm = np.geomspace(310, 25000, 600)
    result = extract_constants(scans(*slab("wideband-glass", grid_nm), grid_nm, noise=0.003))
    assert np.isnan(result.n[grid_nm > 5500]).all()
    assert set(np.array(result.flags)[grid_nm > 5500]) == {"opaque"}


def test_a_scan_of_phonon_bands_alone_is_refused():
    grid_nm = np.geomspace(6000, 25000, 50)
    with pytest.raises(InputError, match="opaque throughout"):
        extract_constants(scans(*slab("wideband-glass", grid_nm), grid_nm))


def test_an_absorption_edge_keeps_its_n_only_while_k_is_small():
    grid_nm = np.arange(250, 2501, 5.0)
    result = extract_constants(scans(*slab("silicon", grid_nm), grid_nm, noise=0))
    given = ~np.isnan(result.n)
    assert given[grid_nm >= 600].all()
    assert result.n[given] == pytest.approx(
        load_material("silicon").index(grid_nm[given]).real, abs=0.005
    )


@pytest.mark.parametrize("with_total", [False, True])
@pytest.mark.parametrize("share, expected", [(0.4, []), (0.6, ["pane-diffuses"])])
def test_mostly_diffuse_light_is_no_clear_pane(share, expected, with_total):
    r, t = scans(*slab())
    parts = [
        curve(SOLAR_NM, (1 - share) * t.values, "transmittance", collection="specular"),
        curve(SOLAR_NM, share * t.values, "transmittance", collection="diffuse"),
    ]
    assert doubts(extract_constants([r, *parts, *[t] * with_total])) == expected


def test_each_trace_that_is_not_used_is_named():
    r, t = scans(*slab())
    others = [
        curve(SOLAR_NM, r.values, name="Rb", side="back"),
        curve(SOLAR_NM, 0.2, name="R60", angle_deg=60),
        curve(SOLAR_NM, 0.7, "transmittance", name="T60", angle_deg=60),
        curve(SOLAR_NM, 0.1, "absorptance", name="A"),
    ]
    result = extract_constants([*others, t, r])
    assert (result.inputs, result.verdict) == ((r, t), "sound")
    left_out = [each.split()[0] for each in result.notices if each.code == "trace-left-out"]
    assert left_out == ["Rb", "R60", "T60", "A"]


def test_a_real_detector_step_is_flagged_and_smoothed_away(labkit):
    path = shared("glazing/CLEAR5.LOF")
    found = labkit("glass", path)
    assert found["verdict"] == "caution"
    assert mentions(found["warnings"], "from 1.515 to 1.594", "865 nm", "--smooth")
    assert [step["wavelength_nm"] for step in found["steps"]] == [862.5]
    smooth = labkit("glass", path, "--smooth", "--out", "nk.csv")
    assert smooth["verdict"] == "sound"
    grid_nm = np.array([550, 865, 900, 1500])
    saved_n = load_material("nk.csv").index(grid_nm).real
    assert saved_n == pytest.approx(true_n(grid_nm), abs=0.012)
    assert saved_n == pytest.approx(np.interp(grid_nm, smooth["wavelength_nm"], smooth["n"]))


@pytest.mark.parametrize("step_nm", [1, 5, 20])
@pytest.mark.parametrize("at_nm, size", [(862, 0.01), (862, -0.02), (1652, 0.012)])
def test_a_step_in_r_is_a_caution_and_no_coating(at_nm, size, step_nm):
    grid_nm = np.arange(320, 2501.0, step_nm)
    r, t = slab(GLASS, grid_nm)
    pane = scans(r + size * (grid_nm > at_nm), t, grid_nm)
    result = extract_constants(pane)
    assert doubts(result) == ["pane-n-steps"]
    assert result.steps[0].wavelength_nm == pytest.approx(at_nm, abs=step_nm)
    smooth = extract_constants(pane, smooth=True)
    assert smooth.verdict == "sound"
    misses = np.abs(smooth.material().index(grid_nm).real - true_n(grid_nm))
    assert (misses < 2 * smooth.n_sigma).all()
    assert misses.max() < 0.2 * abs(result.steps[0].size)
    at = np.searchsorted(grid_nm, 1000)
    assert smooth.k[at] == pytest.approx(load_material(GLASS).index(1000).imag, rel=0.02)


def test_a_step_that_the_instrument_has_blurred_is_still_found():
    grid_nm = np.arange(320, 2501.0)
    r, t = slab(GLASS, grid_nm)
    ramp = np.clip((grid_nm - 858) / 8, 0, 1)
    assert doubts(extract_constants(scans(r + 0.012 * ramp, t, grid_nm))) == ["pane-n-steps"]


def test_a_step_in_t_is_a_caution_that_smoothing_does_not_lift():
    r, t = slab()
    pane = scans(r, t - 0.012 * (SOLAR_NM > 862))
    assert doubts(extract_constants(pane, smooth=True)) == ["pane-t-steps"]


def test_noise_raises_no_false_alarm():
    r, t = slab()
    noises = np.resize([0.0003, 0.001, 0.002], 30)
    found = [extract_constants(scans(r, t, noise=n, seed=seed)) for seed, n in enumerate(noises)]
    assert [doubts(each) for each in found] == [[]] * 30


def test_the_stated_coefficients_give_the_smooth_n():
    found = extract_constants(scans(*slab(), noise=0.001), smooth=True).to_dict()
    a, b, c, d, e = found["dispersion"]["coefficients"].values()
    square = (SOLAR_NM / 1000) ** 2
    n_squared = a + b * square / (square - c) - d * square - e * square**2
    assert found["n"] == pytest.approx(np.sqrt(n_squared))
    scatter = np.std(found["dispersion"]["measured_n"] - true_n())
    assert found["dispersion"]["rms"] == pytest.approx(scatter, rel=0.05)


def test_too_few_points_cannot_be_smoothed():
    with pytest.raises(InputError, match="needs 8 readings"):
        extract_constants(scans(*slab(GLASS, SOLAR_NM[:5]), SOLAR_NM[:5]), smooth=True)


@pytest.mark.parametrize("smooth", [False, True])
def test_two_sigma_covers_the_truth(smooth):
    """A normal error lies within 2σ in 95.4 % of cases."""
    grid_nm = np.arange(400, 2401, 25.0)
    truth, random = load_material(GLASS).index(grid_nm), np.random.default_rng(5)
    covered = []
    for seed in range(150):
        r, t = slab(GLASS, grid_nm, random.normal(3, 0.01))
        r, t = r * random.normal(1, 0.005), t * random.normal(1, 0.001)
        r, t = scans(r, t, grid_nm, noise=0.001, seed=seed, sigma=0.001)
        pane = [with_scale_error(r, 0.005), with_scale_error(t, 0.001)]
        found = extract_constants(pane, smooth=smooth)
        misses = [(found.n - truth.real) / found.n_sigma, (found.k - truth.imag) / found.k_sigma]
        covered.append(np.mean(np.abs(misses) < 2, axis=1))
    assert np.mean(covered, axis=0) == pytest.approx([0.954, 0.954], abs=0.025)


def test_one_certificate_moves_r_and_t_together():
    """The right answer is the change in n when both are really scaled."""
    pane = scans(*slab(), noise=0)
    error = SharedError(name="Certificate", key="one", wavelength_nm=[500], size=[1e-4])
    found = extract_constants([replace(each, shared_errors=(error,)) for each in pane])
    moved = extract_constants([replace(each, values=each.values * 1.0001) for each in pane])
    assert found.n_sigma_scale == pytest.approx(np.abs(moved.n - found.n), rel=0.01)


def test_the_two_parts_and_the_budget_are_reported(labkit):
    r, t = slab()
    words = ["glass", as_csv("pane.csv", SOLAR_NM, {"T": t, "R": r}), "--thickness-mm", 3]
    unknown = labkit(*words)
    assert (unknown["n_sigma_scale"], unknown["k_sigma_scale"]) == (None, None)
    assert "(without the error of scale)" in labkit.text(*words)

    known = labkit(*words, "--sigma-scale", 0.005, "--report", "page.html")
    assert known["n_sigma_noise"] == pytest.approx(unknown["n_sigma"])
    for name in "nk":
        parts = known[f"{name}_sigma_noise"], known[f"{name}_sigma_scale"]
        assert known[f"{name}_sigma"] == pytest.approx(np.hypot(*parts))
        lines = [line["sigma"] for line in known["headline"][f"{name}_budget"]]
        at = known["wavelength_nm"].index(550)
        assert np.linalg.norm(lines) == pytest.approx(known[f"{name}_sigma"][at])
    page = Path("page.html").read_text(encoding="utf-8")
    assert mentions([page], "Uncertainty budget", "Noise of R", "Noise of T", "Thickness")


def test_a_certificate_for_r_alone_still_counts():
    r, t = scans(*slab())
    without, partly = extract_constants([r, t]), extract_constants([with_scale_error(r, 0.05), t])
    assert partly.n_sigma_scale is None
    assert (partly.n_sigma > 1.3 * without.n_sigma).all()


COARSE_NM = np.arange(320, 2501, 20.0)
SAMPLES = {
    "sound": lambda: slab(GLASS, COARSE_NM),
    "caution": lambda: np.add(slab(GLASS, COARSE_NM), [0.012 * (COARSE_NM > 870), 0 * COARSE_NM]),
    "unreliable": lambda: slab(GLASS, COARSE_NM, film=(1.38, 100)),
}


def assert_alike(found, expected):
    """To 1e-6, which is far above the rounding of the files and far below any uncertainty."""
    rows = np.abs(found.wavelength_nm[:, None] - expected.wavelength_nm).argmin(axis=0)
    assert doubts(found) == doubts(expected)
    for name in ("n", "k", "n_sigma", "k_sigma"):
        column = getattr(found, name)[rows]
        assert column == pytest.approx(getattr(expected, name), rel=1e-6, abs=1e-13, nan_ok=True)
    assert found.headline.n_budget.combined == pytest.approx(expected.headline.n_budget.combined)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("verdict", SAMPLES)
def test_the_form_of_the_data_changes_nothing(verdict, smooth):
    pane = scans(*SAMPLES[verdict](), COARSE_NM)
    r, t = (each.values for each in pane)

    def glass(source):
        return front_door.glass(source, thickness_mm=3, sigma_scale=0.004, smooth=smooth).constants

    expected = glass(as_csv("pane.csv", COARSE_NM, {"T": t, "R": r}))
    assert expected.verdict == ("sound" if smooth and verdict == "caution" else verdict)
    percent = {"T (%)": 100 * t, "R (%)": 100 * r}
    parts = {
        "T diffuse": 0.3 * t,
        "R specular": 0.9 * r,
        "T specular": 0.7 * t,
        "R diffuse": 0.1 * r,
    }
    finer = [replace(resample(each, step_nm=2), measured_nm=COARSE_NM) for each in pane]
    for source in (
        as_csv("opaque coated low-e back.csv", COARSE_NM, {"T": t, "R": r}),
        as_csv("reordered.csv", COARSE_NM, {"R": r, "T": t}),
        as_csv("microns.csv", COARSE_NM / 1000, percent, "Wavelength (µm)"),
        as_csv("wavenumbers.csv", 1e7 / COARSE_NM, percent, "Wavenumber (cm-1)"),
        as_csv("parts.csv", COARSE_NM, parts),
        finer,
    ):
        assert_alike(glass(source), expected)
