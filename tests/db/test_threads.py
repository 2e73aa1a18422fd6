"""Captures in threads. The right answer is the closed form T = 2n / (n² + 1) of a lossless pane."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from labkit import Sample, Store
from labkit.analysis.layers import Substrate
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model
from labkit.db.captures import Captures
from labkit.drivers.plan import ScanPlan
from labkit.drivers.sim.benches import Simulator
from labkit.drivers.sim.samples import SimulatedSample
from labkit.errors import StoreError
from labkit.workflows.benches import bench_on
from labkit.workflows.capture import capture

PLAN = ScanPlan(quantity="transmittance", range_nm=(400, 600), step_nm=20)
WAIT_S = 60


def capture_pane(store, index, bench_name="sim-spectrophotometer", **options):
    pane = SimulatedSample(Model(substrate=Substrate(material=Constant(index), thickness_mm=3)))
    with Simulator(bench_name, pane, seed=1) as simulator, bench_on(simulator) as bench:
        return capture(bench, PLAN, sample=Sample(name=f"n = {index}"), db=store, **options)


def assert_whole(store, captured, index):
    (scan_id,) = captured.scan_ids
    scan = store.load(scan_id)
    assert (len(scan), scan.verdict, scan.sample.name) == (11, "sound", f"n = {index}")
    assert scan.values == pytest.approx(2 * index / (index**2 + 1), abs=0.005)


def test_a_capture_runs_in_another_thread_than_made_its_store():
    store = Store()
    with ThreadPoolExecutor(1) as pool:
        captured = pool.submit(capture_pane, store, 1.5).result(WAIT_S)
    assert_whole(store, captured, 1.5)


@pytest.mark.parametrize("second_bench", ["sim-spectrophotometer", "sim-gonio"])
def test_two_captures_in_two_threads_share_one_store(second_bench):
    store = Store()
    seen = []

    def look():
        for reader in (store, Store()):
            seen.extend(row["status"] for row in reader.scans())

    both_halfway = threading.Barrier(2, action=look, timeout=WAIT_S)

    def progress(task, done, total):
        if task.startswith("Measuring T") and done == 5:
            both_halfway.wait()

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(capture_pane, store, 1.5, progress=progress)
        second = pool.submit(capture_pane, store, 2.0, second_bench, progress=progress)
    assert_whole(store, first.result(), 1.5)
    assert_whole(store, second.result(), 2.0)
    assert seen == ["running"] * 4
    assert store.check().ok
    assert [each.name for each in Path().iterdir()] == ["labkit.db"]


def test_a_capture_is_claimed_once_and_released_from_any_thread():
    captures = Store().captures
    captures.claim(1)
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(StoreError, match="still being captured"):
            pool.submit(captures.claim, 1).result(WAIT_S)
        pool.submit(captures.release, 1).result(WAIT_S)
    captures.claim(1)
    captures.release(1)


def test_a_capture_that_could_not_begin_does_not_block_the_next(monkeypatch):
    def full_disk(*arguments):
        raise StoreError("The disk is full.")

    store = Store()
    with monkeypatch.context() as patch:
        patch.setattr(Captures, "_add", full_disk)
        with pytest.raises(StoreError, match="disk is full"):
            capture_pane(store, 1.5)
    assert_whole(store, capture_pane(store, 1.5), 1.5)
