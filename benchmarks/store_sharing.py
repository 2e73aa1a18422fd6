"""Four processes write to one store while two read it: store_sharing.py [SECONDS]

Two writers add files as fast as they can, and two capture from simulated benches. The store does not exist at the
start, so they also race to make it. Any error, any lock warning, or any lost scan fails the run.
"""

import logging
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from labkit import Sample, Spectrum, Store
from labkit.drivers.plan import ScanPlan
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture

GRID_NM = np.arange(300.0, 2500)


def adding(store, name, turn):
    spectrum = Spectrum(
        wavelength_nm=GRID_NM, values=GRID_NM * 0 + turn / 1e6, sample=Sample(name=name)
    )
    return [
        (each.id, len(GRID_NM))
        for each in store.add([spectrum], original=f"{name} {turn}".encode())
    ]


def capturing(store, name, turn):
    plan = ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=10)
    with open_bench("sim-spectrophotometer", sim_seed=turn) as bench:
        return [
            (each, 61) for each in capture(bench, plan, sample=Sample(name=name), db=store).scan_ids
        ]


def reading(store, name, turn):
    for each in store.scans(last=20)[-3:]:
        store.load(each["id"])
    return []


def keep_at(work, path, name, seconds, gate):
    complaints = []
    logging.getLogger("labkit").addFilter(
        lambda record: "locked" in record.getMessage() and complaints.append(record)
    )
    gate.wait()
    store, end, stored, waits_s = Store(path), time.monotonic() + seconds, [], []
    while (started := time.monotonic()) < end or not waits_s:
        stored += work(store, name, len(waits_s))
        waits_s.append(time.monotonic() - started)
    return stored, waits_s, len(complaints)


def main(seconds=30.0):
    jobs, context = (
        [adding, adding, capturing, capturing, reading, reading],
        multiprocessing.get_context("spawn"),
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        context.Manager() as manager,
        ProcessPoolExecutor(6, context) as pool,
    ):
        path, gate = Path(folder) / "labkit.db", manager.Barrier(len(jobs))
        running = [
            pool.submit(keep_at, work, path, f"simulated {at}", seconds, gate)
            for at, work in enumerate(jobs)
        ]
        done = [each.result() for each in running]
        for work, (_, waits_s, _) in zip(jobs, done, strict=True):
            print(f"{work.__name__}: {len(waits_s)} turns, the slowest {max(waits_s):.2f} s")
        store, acknowledged = Store(path), sorted(each for stored, _, _ in done for each in stored)
        held = [
            (each["id"], each["points"]) for each in store.scans() if each["status"] == "complete"
        ]
        if held != acknowledged or any(each[2] for each in done) or not store.check().ok:
            sys.exit(
                f"FAILED: {len(acknowledged)} scans acknowledged, {len(held)} held, or a lock lasted."
            )
        print(f"{len(held)} scans acknowledged, none lost, no lock error")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
