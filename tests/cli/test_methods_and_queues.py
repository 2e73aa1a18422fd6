"""Saved methods, queues, the closing summary and the traffic log."""

import json
import shlex
import tomllib
from pathlib import Path

import pytest
import tomli_w

import labkit as labkit_package
from labkit import Store
from labkit.drivers.sim.replay import Replay
from labkit.errors import InputError, InstrumentError
from labkit.workflows.benches import serve_bench

from rigs import CLEAR, open_rig
from support import write

SCAN = shlex.split(
    "--bench sim-gonio --quantity R --range-nm 500 600 --step-nm 50 --angles-deg 20,40"
)


def shapes(result):
    return [(each["name"], each["points"]) for each in result["scans"]]


def test_a_method_repeats_a_scan_and_a_flag_overrules_it(labkit):
    first = labkit(
        "capture", *SCAN, "--polarisation", "s", "--sample", "a", "--save-method", "m.toml"
    )
    assert shapes(first) == [("Rf 20deg s", 3), ("Rf 40deg s", 3)]
    for method in ("m.toml", "scan:2"):
        assert shapes(labkit("capture", "--method", method, "--sample", "b")) == shapes(first)
    finer = labkit(
        "capture", "--method", "m.toml", "--sample", "c", "--step-nm", 5, "--side", "back"
    )
    assert shapes(finer) == [("Rb 20deg s", 21), ("Rb 40deg s", 21)]


def test_a_method_finds_its_files_from_any_folder(labkit, monkeypatch):
    write("mirror.csv", "Wavelength (nm),R (%),sigma (%)\n400,45,0.1\n700,45,0.1\n")
    Path("methods").mkdir()
    scan = shlex.split("--quantity R --range-nm 500 500 --certificate mirror.csv --bench b.toml")
    with serve_bench("sim-spectrophotometer", sim_sample="silver-mirror", out="b.toml"):
        labkit("capture", *scan, "--save-method", "methods/r.toml")
        assert not Path("labkit.db").exists()
        monkeypatch.chdir("methods")
        for method in ("r.toml", "scan:1"):
            (found,) = labkit_package.capture(method=method, sample="s").spectra
            assert found.values == pytest.approx(0.47, abs=0.02)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("step = 5", "Did you mean 'step_nm'"),
        ('bench = "sim-gonio"', "needs --quantity, --range-nm"),
    ],
)
def test_a_mistake_in_a_method_is_named(labkit, text, cause):
    assert cause in labkit.error("capture", "--method", write("m.toml", text), "--sample", "s")


def test_a_queue_shares_one_baseline(labkit):
    write("q.csv", '\ufeff# Monday\r\n"pane, tinted",\r\n\r\n#7\r\n')
    samples = ["--sample", "silver-mirror", "--queue", "q.csv", "--new-baseline"]
    result = labkit("capture", *SCAN[:-1], 20, *samples)
    assert [each["sample"] for each in result["scans"]] == ["silver-mirror", "pane, tinted", "#7"]
    assert len(result["baselines"]) == 2 and result["verdict"] == "sound"
    values = [Store().load(each["id"]).values.mean() for each in result["scans"]]
    assert values == pytest.approx([0.96, 0.08, 0.08], abs=0.02)


def test_a_queue_asks_for_each_sample_and_says_what_is_left():
    with open_rig("sim-spectrophotometer") as rig:
        rig.without_robot().capture(sample=["a", "b"], prompt=rig.operator)
        mount = "Mount {} with its front to the beam.".format
        assert rig.told == [CLEAR, mount("a"), CLEAR, mount("b"), CLEAR]
        with pytest.raises(InputError, match="Changing the sample needs an operator"):
            rig.capture(sample=["a", "b"])
        rig.optics.chopper_runs = False
        with pytest.raises(InstrumentError, match="Not begun: transmittance of b"):
            rig.capture(sample=["a", "b"], prompt=rig.operator)


def test_a_capture_ends_by_showing_its_values(labkit):
    shown = labkit.text("capture", *SCAN, "--sample", "silver-mirror")
    for scan in map(Store().load, (1, 2)):
        assert f"to {scan.values.max():.4f} at" in shown
        assert all(f"{value:.4f}" in shown for value in scan.values)


def test_a_logged_capture_replays_to_the_same_values(labkit):
    scan = shlex.split("--sample s --quantity T --range-nm 500 600 --step-nm 50 --bench b.toml")
    with serve_bench("sim-solar-band", out="b.toml"):
        labkit("capture", *scan, "--log-traffic", "log.jsonl")
        document = tomllib.loads(Path("b.toml").read_text(encoding="utf-8"))
        with Replay(Path("log.jsonl").read_text(encoding="ascii").splitlines()) as replay:
            for section in ("monochromator", "monitor"):
                document[section] = replay.redirect(document[section])
            document["detector"] = [replay.redirect(each) for each in document["detector"]]
            write("again.toml", tomli_w.dumps(document))
            again = labkit_package.capture(
                "again.toml", method="scan:1", sample="s", new_baseline=True
            )
            assert replay.departures == []
    assert again.spectra[0].values.tolist() == Store().load(1).values.tolist()


def test_a_traffic_log_grows_and_never_replaces_another_file(labkit):
    for _ in range(2):
        labkit("bench", "check", "sim-gonio", "--log-traffic", "log.jsonl")
    entries = [json.loads(line) for line in Path("log.jsonl").read_text("ascii").splitlines()]
    assert sum(each["data"] == "VE?\r" for each in entries) == 2
    assert [each["time"] for each in entries] == sorted(each["time"] for each in entries)
    notes = write("notes.txt", "mine")
    assert "left untouched" in labkit.error("bench", "check", "sim-gonio", "--log-traffic", notes)
    assert Path(notes).read_text(encoding="utf-8") == "mine"
