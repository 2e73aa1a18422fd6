"""Four processes write to one store while two read it: store_sharing.py [SECONDS]

Two writers add files as fast as they can, and two capture from simulated benches. The store does
not exist at the start, so they also race to make it. Any error, any lock warning, or any lost scan
fails the run.
"""

import logging
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from labkit import Sample, Spectrum, Store
from labkit.drivers.plan import ScanPlan
from labkit.workflows.benches import open_bench
from labkit.workflows.capture import capture

GRID_NM = np.arange(300.0, 2500)
PLAN = ScanPlan(quantity="transmittance", range_nm=(400, 1000), step_nm=10)


@dataclass
class Record:
    """What one process did. `stored` holds the id and the number of points of each of its scans."""

    stored: list = field(default_factory=list)
    turns_s: list = field(default_factory=list)
    lock_warnings: int = 0


def adding(store, name, turn):
    """One turn of a writer that adds a file."""
    values = np.full_like(GRID_NM, turn / 1e6)
    spectrum = Spectrum(wavelength_nm=GRID_NM, values=values, sample=Sample(name=name))
    added = store.add([spectrum], original=f"{name} {turn}.".encode())
    return [(scan.id, len(GRID_NM)) for scan in added]


def capturing(store, name, turn):
    """One turn of a writer that captures a scan."""
    with open_bench("sim-spectrophotometer", sim_seed=turn) as bench:
        captured = capture(bench, PLAN, sample=Sample(name=name), db=store)
    return [(scan_id, len(PLAN.wavelengths_nm())) for scan_id in captured.scan_ids]


def reading(store, name, turn):
    """One turn of a reader."""
    for scan in store.scans(last=20)[-3:]:
        store.load(scan["id"])
    return []


def keep_at(work, path, name, seconds, gate):
    """Waits for the others at `gate`, then takes turns of `work` for `seconds`, or at least one."""
    record = Record()

    def count_lock_warning(entry):
        if "locked" in entry.getMessage():
            record.lock_warnings += 1
        return False  # Nothing is logged.

    logging.getLogger("labkit").addFilter(count_lock_warning)
    gate.wait()
    store = Store(path)
    end = time.monotonic() + seconds
    while time.monotonic() < end or not record.turns_s:
        started = time.monotonic()
        record.stored += work(store, name, len(record.turns_s))
        record.turns_s.append(time.monotonic() - started)
    return record


def check(store, records):
    """Ends the run unless the store is sound, and holds just what was acknowledged."""
    acknowledged = sorted(scan for record in records for scan in record.stored)
    held = [(scan["id"], scan["points"]) for scan in store.scans() if scan["status"] == "complete"]
    was_locked = any(record.lock_warnings for record in records)
    if held != acknowledged or was_locked or not store.check().ok:
        sys.exit(
            f"FAILED: {len(acknowledged)} scans acknowledged, {len(held)} held, or a lock lasted."
        )
    print(f"{len(held)} scans acknowledged, none lost, no lock error")


def main(seconds=30.0):
    """Runs the six processes for `seconds`."""
    jobs = [adding, adding, capturing, capturing, reading, reading]
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        context.Manager() as manager,
        ProcessPoolExecutor(len(jobs), context) as pool,
    ):
        path = Path(folder) / "labkit.db"
        gate = manager.Barrier(len(jobs))
        running = [
            pool.submit(keep_at, work, path, f"simulated {place}", seconds, gate)
            for place, work in enumerate(jobs)
        ]
        records = [each.result() for each in running]
        for work, record in zip(jobs, records, strict=True):
            turns_s = record.turns_s
            print(f"{work.__name__}: {len(turns_s)} turns, the slowest {max(turns_s):.2f} s")
        check(Store(path), records)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
