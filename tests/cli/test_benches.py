import json
import socket
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import pytest

from labkit import Store
from labkit.drivers.driver import Driver
from labkit.drivers.link import Dialect
from labkit.drivers.roles import Signal
from labkit.workflows.benches import open_bench, serve_bench

from support import pane_csv, write

SCAN = ["--sample", "s", "--quantity", "T", "--range-nm", "500", "600"]


def start(*words):
    return subprocess.Popen(
        [sys.executable, "-m", "labkit", *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def test_a_killed_capture_is_interrupted_and_resumes_with_no_gap_or_repeat(labkit):
    labkit("capture", "--bench", "sim-spectrophotometer", *SCAN, "--step-nm", 1, "--baseline-only")
    with start(
        "capture",
        "--bench",
        "sim-spectrophotometer",
        *SCAN,
        "--step-nm",
        "1",
        "--sim-realtime",
        "--yes",
    ) as process:
        while not any(each["points"] >= 3 for each in Store().scans()):
            assert process.poll() is None
            time.sleep(0.1)
        process.kill()
    (scan,) = labkit("scans")["scans"]
    assert scan["status"] == "interrupted" and 3 <= scan["points"] < 101
    kept = labkit("show", f"scan:{scan['id']}")["values"]
    assert labkit("capture", "--resume", scan["id"])["scans"][0]["status"] == "complete"
    whole = labkit("show", f"scan:{scan['id']}")
    assert whole["wavelength_nm"] == list(range(500, 601))
    assert whole["values"][: len(kept)] == kept
    assert [path.name for path in Path().iterdir()] == ["labkit.db"]


def test_a_served_bench_works_from_another_process(labkit):
    with start(
        "bench",
        "serve",
        "sim-gonio",
        "--sim-sample",
        "silver-mirror",
        "--out",
        "served.toml",
        "--json",
    ) as server:
        try:
            assert len(json.loads(server.stdout.readline())["instruments"]) == 4
            assert labkit("bench", "check", "served.toml", "--home")["ok"]
            scans = labkit(
                "capture",
                "--bench",
                "served.toml",
                *SCAN[:3],
                "R",
                *SCAN[4:],
                "--angles-deg",
                "8,60",
                "--yes",
            )["scans"]
        finally:
            server.terminate()
    assert [(each["angle_deg"], each["simulated"]) for each in scans] == [(8, True), (60, True)]
    assert min(labkit("show", "scan:1")["values"]) > 0.95


@pytest.mark.parametrize(
    "kind, roles", [("spectrophotometer", 2), ("solar-band", 3), ("gonio", 3), ("shimadzu", 1)]
)
def test_init_writes_a_valid_file_and_never_overwrites(labkit, kind, roles):
    labkit("bench", "init", "--kind", kind)
    with open_bench("bench.toml") as bench:
        assert len(bench.drivers) == roles
    assert "not overwritten" in labkit.error("bench", "init")


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("range_nm", "rang_nm", "Did you mean 'range_nm'"),
        ("time_constant_s = 0.03", "time_constant_s = 0.02", "1 or 3 times"),
        ('driver = "sr830"', 'driver = "sr-830"', "Did you mean 'sr830'"),
        (
            'driver = "cornerstone-260"',
            'driver = "keithley-6485"',
            "cannot serve as the monochromator",
        ),
        ("format = 1", "format = 2", "newer labkit"),
        ("", "", "--certificate"),
    ],
)
def test_a_mistake_is_named_before_any_instrument_is_opened(labkit, old, new, cause):
    labkit("bench", "init")
    write("bench.toml", Path("bench.toml").read_text(encoding="utf-8").replace(old, new))
    assert cause in labkit.error("capture", "--bench", "bench.toml", *SCAN[:3], "R", *SCAN[4:])
    assert not Path("labkit.db").exists()


def test_check_goes_on_past_a_dead_instrument_and_names_each_fault(labkit):
    with serve_bench("sim-spectrophotometer", out="b.toml") as simulator, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        text = Path("b.toml").read_text(encoding="utf-8")
        write(
            "b.toml",
            text.replace(
                str(simulator.servers["monochromator"].port), str(unused.getsockname()[1])
            ),
        )
        simulator.optics.chopper_runs = False
        status, out, _ = labkit.raw("bench", "check", "b.toml", "--json")
    monochromator, detector = json.loads(out)["instruments"]
    assert status == 1 and "cable" in monochromator["problem"] and "chopper" in detector["problem"]


class PluginDetector(Driver):
    title = "Plug-in"

    def dialect(self):
        return Dialect(write_end="\n", read_end="\n")

    def connect(self):
        return {"identity": "from an entry point"}

    def read(self, *, repeats):
        return Signal((1.0,) * repeats)


def test_a_driver_is_found_through_its_entry_point(labkit, monkeypatch):
    point = metadata.EntryPoint("my-detector", f"{__name__}:PluginDetector", "labkit.drivers")
    monkeypatch.setattr(
        metadata, "entry_points", lambda group: [point] if group == point.group else []
    )
    with serve_bench("sim-gonio", out="b.toml"):
        write(
            "b.toml",
            Path("b.toml").read_text(encoding="utf-8").replace("keithley-6485", "my-detector"),
        )
        assert (
            labkit("bench", "check", "b.toml")["instruments"][1]["identity"]
            == "from an entry point"
        )


def test_a_scatter_scan_shows_as_a_polar_plot_and_is_no_spectrum(labkit):
    labkit(
        "capture",
        "--bench",
        "sim-gonio",
        "--sample",
        "soiled-mirror",
        "--quantity",
        "brdf",
        "--range-nm",
        600,
        600,
        "--scatter-angles-deg",
        "10:70:20",
        "--angles-deg",
        30,
    )
    assert labkit("show", "scan:1", "--plot", "p.svg")["scatter_angle_deg"] == [10, 30, 50, 70]
    assert "1/sr" in Path("p.svg").read_text(encoding="utf-8")
    assert "scatter scan" in labkit.error("solar", "scan:1")


def test_watch_once(labkit):
    pane_csv("in/a.csv"), write("in/b.csv", "nothing")
    result = labkit("watch", "in", "--once", "--quiet-s", 0)
    assert (len(result["scans"]), len(result["failed"])) == (2, 1)
