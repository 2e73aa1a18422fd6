"""Captures on the simulated benches. True spectra come from the `tmm` package or a closed form."""

import numpy as np
import pytest
import tmm

from labkit import Sample, Store
from labkit.analysis.photometry import corrected_ratio
from labkit.drivers.plan import ScanPlan
from labkit.errors import InputError
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture

from support import FILM_MODEL, curve, mentions, write


def measure(bench_name, sim_sample, *, seed=1, options=None, **plan):
    with open_bench(bench_name, sim_sample=sim_sample, sim_seed=seed) as bench:
        captured = capture(bench, ScanPlan(**plan), sample=Sample(name="s"), **options or {})
    return [Store().load_any(each) for each in captured.scan_ids]


def true_values(scan):
    stack = (
        [1, 2.0, 1.52, 1],
        [np.inf, 700, 3e6, np.inf],
        list("icii"),
        np.radians(scan.geometry.angle_deg),
    )
    polarisations = scan.geometry.polarisation.replace("unpolarised", "sp")
    key = scan.quantity[0].upper()
    return np.array(
        [
            np.mean([tmm.inc_tmm(p, *stack, nm)[key] for p in polarisations])
            for nm in scan.wavelength_nm
        ]
    )


@pytest.mark.parametrize(
    "bench, plans",
    [
        (
            "sim-spectrophotometer",
            [
                {"quantity": each, "range_nm": (300, 2500), "step_nm": 11}
                for each in ("transmittance", "reflectance")
            ],
        ),
        (
            "sim-gonio",
            [
                {
                    "quantity": "reflectance",
                    "range_nm": (380, 950),
                    "step_nm": 10,
                    "angles_deg": (8, 30, 60),
                    "polarisations": ("s", "p", "unpolarised"),
                }
            ],
        ),
        (
            "sim-shimadzu",
            [
                {"quantity": each, "range_nm": (700, 1100), "step_nm": 2}
                for each in ("transmittance", "reflectance")
            ],
        ),
    ],
)
def test_a_scan_matches_the_truth_with_an_honest_uncertainty(bench, plans):
    scans = [
        scan for plan in plans for scan in measure(bench, write("film.toml", FILM_MODEL), **plan)
    ]
    errors = np.concatenate([each.values - true_values(each) for each in scans])
    assert len(errors) >= 400
    assert np.abs(errors).max() < 0.005
    assert (
        0.92 <= np.mean(np.abs(errors) < 2 * np.concatenate([each.sigma for each in scans])) <= 0.98
    )
    assert all(each.origin.simulated for each in scans)


@pytest.mark.parametrize("repeats", [3, 5, 10])
def test_two_sigma_covers_95_percent_with_few_repeats(repeats):
    random = np.random.default_rng(repeats)
    ratios = [
        corrected_ratio(*random.normal([[0.7], [0.1], [1.1]], 0.002, (3, repeats)), certified=0.9)
        for _ in range(3000)
    ]
    assert np.mean([abs(each.value - 0.54) < 2 * each.sigma for each in ratios]) == pytest.approx(
        0.955, abs=0.015
    )


def test_a_dead_reference_or_a_changed_phase_gives_no_value():
    assert corrected_ratio([0.5, 0.5], [0.1, 0.11], [0.11, 0.11]).flag == "no reference signal"
    assert "phase" in corrected_ratio([0.4 + 0.3j, 0.4 + 0.3j], [0, 0], [1, 1]).flag


def test_the_uv1600_scans_too_and_an_odd_step_is_refused():
    (scan,) = measure(
        "sim-shimadzu-uv1600",
        write("film.toml", FILM_MODEL),
        quantity="transmittance",
        range_nm=(400, 450),
        repeats=2,
    )
    assert scan.values == pytest.approx(true_values(scan), abs=0.005)
    with pytest.raises(InputError, match=r"0\.1 nm"):
        measure("sim-shimadzu", None, quantity="transmittance", range_nm=(400, 450), step_nm=0.25)


def test_a_sphere_gathers_what_dust_scatters():
    plan = {"quantity": "reflectance", "range_nm": (660, 660)}
    clean, specular = (
        measure("sim-spectrophotometer", each, **plan)[0].values[0]
        for each in ("silver-mirror", "soiled-mirror")
    )
    (hemispherical,) = measure(
        "sim-spectrophotometer", "soiled-mirror", collection="hemispherical", **plan
    )
    assert 1 - specular / clean == pytest.approx(0.121, abs=0.002)
    assert 1 - hemispherical.values[0] / clean == pytest.approx(0.121 / 5, abs=0.002)


def test_the_brdf_of_lambertian_dust_is_its_diffuse_reflectance_over_pi():
    plan = {"range_nm": (660, 660), "angles_deg": (30,)}
    clean, soiled = (
        measure("sim-gonio", each, quantity="reflectance", **plan)[0].values[0]
        for each in ("silver-mirror", "soiled-mirror")
    )
    (scan,) = measure("sim-gonio", "soiled-mirror", quantity="brdf", **plan)
    assert scan.values[scan.scatter_angle_deg != 30] == pytest.approx(
        0.8 * (clean - soiled) / np.pi, rel=0.03
    )
    assert np.abs(scan.scatter_angle_deg + 30).min() >= 12
    assert (scan.geometry.acceptance_half_angle_deg, scan.verdict) == (1.14, "sound")


def test_the_btdf_peak_of_clear_glass_is_its_transmittance_over_the_aperture():
    (scan,) = measure(
        "sim-gonio",
        write("p.toml", "[substrate]\nmaterial = 1.5\nthickness_mm = 3"),
        quantity="btdf",
        range_nm=(600, 600),
        angles_deg=(0,),
        scatter_angles_deg=(0, 20),
    )
    assert scan.values == pytest.approx([12 / 13 / 1.2437e-3, 0], rel=0.003, abs=1e-3)


def test_baselines_are_reused_only_when_they_fit():
    def baselines(**changes):
        measure(
            "sim-spectrophotometer",
            None,
            **{"quantity": "transmittance", "range_nm": (500, 520)} | changes,
        )
        return sum(each["role"] != "sample" for each in Store().scans(baselines=True))

    assert baselines() == 2
    assert baselines(range_nm=(505, 515)) == 2
    assert baselines(range_nm=(500, 530)) == 4
    assert baselines(collection="hemispherical") == 6
    assert baselines(options={"new_baseline": True}) == 8


def test_the_certificate_scales_the_result_and_the_raw_signals_are_kept():
    standard = curve([400, 700], 0.5, sigma=0.005)
    (scan,) = measure(
        "sim-spectrophotometer",
        "silver-mirror",
        quantity="reflectance",
        range_nm=(600, 600),
        options={"standard": standard},
    )
    (point,) = Store().captures.points(scan.origin.scan_id)
    dark, reference = (
        Store().captures.points(each)[0] for each in (point.dark_scan_id, point.reference_scan_id)
    )
    s, d, r = (np.mean(each.readings, axis=0)[0] for each in (point, dark, reference))
    assert scan.values[0] == pytest.approx((s - d) / (r - d) * 0.5, rel=1e-3)
    assert scan.sigma[0] / scan.values[0] == pytest.approx(0.01, rel=0.02)
    detector = scan.origin.metadata["instruments"]["detector"]
    assert "SR830" in detector["identity"] and detector["time_constant_s"] == pytest.approx(0.003)


def test_one_repeat_gives_no_uncertainty_and_says_so():
    (scan,) = measure("sim-gonio", None, quantity="transmittance", range_nm=(500, 510), repeats=1)
    assert scan.sigma is None and mentions(scan.warnings, "--repeats")
