"""The acceptance test. Each fault is put into the simulator, and must be named at its true size."""

from pathlib import Path

import numpy as np
import pytest

import labkit as labkit_package
from labkit import Store
from labkit.analysis.bench.acceptance import silica
from labkit.drivers.sim.benches import BENCH_NAMES
from labkit.errors import InputError
from labkit.workflows.jobs.benches import verify
from labkit.workflows.verifying.standard import certified_bands_nm

from support import write


def verified(labkit, bench, *options):
    return labkit("bench", "verify", bench, "--sim-seed", 1, *options)


def failures(result):
    return {each["name"]: each["value"] for each in result["checks"] if not each["passed"]}


def test_the_window_follows_malitson():
    """n = 1.45846 at the helium d line, and a plate passes 2n/(n² + 1)."""
    _, transmittance = silica(np.array([587.56]), angle_deg=0)
    assert transmittance == pytest.approx(2 * 1.45846 / (1.45846**2 + 1), abs=2e-6)


@pytest.mark.parametrize("bench", BENCH_NAMES)
def test_a_sound_bench_passes(labkit, bench):
    result = verified(labkit, bench, "--wavelength-standard", "536.4")
    assert (result["verdict"], result["passed"], failures(result)) == ("sound", True, {})
    names = {each["name"] for each in result["checks"]}
    assert {"100 % line", "0 % line", "noise", "drift", "photometric accuracy"} <= names
    assert ("arm angle zero" in names) == ("gonio" in bench)
    assert result["verified_at"][:10] in result["report"]
    assert "simulated" in Path(result["report"]).read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(
    "bench, fault, name, size, word",
    [
        (
            "sim-spectrophotometer",
            "wavelength_offset_nm=1.5",
            "wavelength at 536.4 nm",
            -1.5,
            "offset",
        ),
        ("sim-shimadzu", "wavelength_offset_nm=-2", "wavelength at 536.4 nm", 2, "offset"),
        ("sim-gonio", "wavelength_offset_nm=15", "wavelength at 536.4 nm", 6.4, "No band lies"),
        ("sim-spectrophotometer", "stray_light=0.001", "stray light", 0.001, "white light"),
        ("sim-shimadzu", "stray_light=0.01", "stray light with the beam blocked", 0.012, "Stray"),
        ("sim-spectrophotometer", "non_linearity=0.05", "detector linearity", 0.0125, "non-linear"),
        ("sim-shimadzu", "non_linearity=0.05", "photometric accuracy", 0.0035, "non-linear"),
        ("sim-gonio", "drift=0.02", "drift", 0.02, "drifts"),
        ("sim-gonio", "arm_offset_deg=2.5", "arm angle zero", 2.5, "arm_zero_deg = -2.5"),
        ("sim-gonio", "sample_offset_deg=-0.5", "sample angle zero", -0.5, "sample_zero_deg = 0.5"),
        ("sim-gonio", "arm_offset_deg=20", "arm angle zero", 8, "No beam"),
    ],
)
def test_a_fault_is_named_with_its_size(labkit, bench, fault, name, size, word):
    result = verified(labkit, bench, "--wavelength-standard", "536.4", "--sim-faults", fault)
    failed = failures(result)
    assert result["verdict"] == "unreliable" and word in " ".join(result["warnings"])
    assert failed[name] == pytest.approx(size, rel=0.3)
    assert failed.keys() - {name} <= {"photometric accuracy", "100 % line"}


def test_later_scans_record_the_last_result_and_take_their_scale_error_from_it(labkit):
    scan = {"sample": "s", "quantity": "T", "range_nm": (400, 1000), "step_nm": 50}

    def solar(**options):
        result = labkit_package.capture("sim-gonio", new_baseline=True, **scan, **options)
        figures = labkit("solar", f"scan:{result.scan_ids[0]}", "--range-nm", 400, 1000)
        return result, figures["results"][0]

    unverified, before = solar()
    assert before["sigma_scale"] is None
    assert unverified.spectra[0].origin.metadata["verification"] is None
    passed = verified(labkit, "sim-gonio")
    result, after = solar()
    assert result.verdict == "sound" and 0.0002 < after["sigma_scale"] < 0.001
    assert result.spectra[0].origin.metadata["verification"]["id"] == passed["id"]
    verified(labkit, "sim-gonio", "--sim-faults", "non_linearity=0.1")
    result, faulty = solar(sim_faults={"non_linearity": 0.1})
    assert "bench-failed-before" in [each.code for each in result.notices]
    assert 0.002 < abs(faulty["value"] - after["value"]) < 2 * faulty["sigma"]
    assert Store().check().counts["verifications"] == 2


def test_a_filter_wheel_that_stays_open_is_a_caution_now_and_later(labkit, monkeypatch):
    monkeypatch.setattr("labkit.drivers.sim.optics.FILTER_EDGES_NM", dict.fromkeys(range(7), 0))
    scan = ["--sample", "s", "--quantity", "T", "--range-nm", 500, 500]
    for result in (verified(labkit, "sim-gonio"), labkit("capture", "--bench", "sim-gonio", *scan)):
        assert "filters-do-not-block" in [each["code"] for each in result["notices"]]


def test_strict_gives_a_failed_bench_an_exit_status(labkit):
    words = ["bench", "verify", "sim-gonio", "--sim-faults", "arm_offset_deg=20", "--strict"]
    status, out, _ = labkit.raw(*words, "--report", "r.html")
    assert status == 3 and out.startswith("Verdict: unreliable")
    assert [each.name for each in Path().glob("*.html")] == ["r.html"]


def test_a_real_bench_is_not_verified_without_an_operator(labkit):
    labkit("bench", "init")
    with pytest.raises(InputError, match="needs an operator"):
        verify("bench.toml")
    assert "needs an operator" in labkit.error("bench", "verify", "--yes")


@pytest.mark.parametrize(
    "text",
    [
        "Holmium glass, lot 2034\nBand,Wavelength (nm),U\n1,360.8,0.2\n2,536.4,0.2\n",
        "nm\r\n360,8\r\n536,4\r\n",
        "360.8, 536.4",
        "Wavelength (nm),T (%)\n"
        + "".join(
            f"{nm},{90 - sum(50 * np.exp(-(((nm - at) / 3) ** 2)) for at in (360.8, 536.4)):.3f}\n"
            for nm in np.arange(300, 700, 0.5)
        ),
    ],
)
def test_a_standard_is_read_from_its_certificate_or_its_spectrum(text):
    assert certified_bands_nm(write("ho.csv", text)) == pytest.approx([360.8, 536.4], abs=0.03)
