"""Listing and loading in a large store, against a store of 1,000 scans: store_size.py [SCANS]

Each simulated scan has 441 points and 600 bytes of metadata. Each time includes opening the store,
and is the median of five runs with a warm disk cache.
"""

import statistics
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from labkit import Sample, Spectrum, Store
from labkit.analysis.soiling import Mirror
from labkit.spectrum import Origin

GRID_NM = np.arange(300.0, 2501, 5)
QUERIES = {
    "sample": lambda store: store.scans(sample="pane-77"),
    "sample pattern": lambda store: store.scans(sample="pane-7?"),
    "campaign": lambda store: store.scans(campaign="roof"),
    "instrument": lambda store: store.scans(instrument="model 07"),
    "one month": lambda store: store.scans(since="2020-03-01", until="2020-03-31"),
    "quantity and year": lambda store: store.scans(
        quantity="reflectance", since="2020-01-01", until="2020-12-31"
    ),
    "quantity alone": lambda store: store.scans(quantity="reflectance"),
    "one month as a DataFrame": lambda store: store.scans_frame(
        since="2020-03-01", until="2020-03-31"
    ),
    "load one scan": lambda store: [store.load(777)],
}


def scan(number):
    """A scan whose sample, quantity, instrument and date all follow from its number."""
    measured_at = f"{date(2016, 1, 1) + timedelta(days=number * 37 % 3650)}T12:00:00"
    return Spectrum(
        wavelength_nm=GRID_NM,
        values=np.full_like(GRID_NM, number / 1e6),
        quantity=("reflectance", "transmittance")[number % 2],
        sample=Sample(name=f"pane-{number // 10}"),
        origin=Origin(
            simulated=True,
            metadata={
                "instrument": f"Model {number % 20:02}",
                "measured_at": measured_at,
                "header": "x" * 520,
            },
        ),
    )


def filled(path, count):
    """Makes a store of `count` scans at `path`, and returns the path."""
    store = Store(path)
    for start in range(0, count, 1000):
        store.add([scan(number) for number in range(start, start + 1000)])
    store.campaigns.add_scans("roof", Mirror("H1"), range(1, 200, 2), exposure_days=30)
    return path


def timed(query, path):
    """The seconds that `query` takes on the store at `path`, and the rows that it gives."""
    times_s = []
    for _ in range(5):
        started = time.perf_counter()
        rows = len(query(Store(path)))
        times_s.append(time.perf_counter() - started)
    return statistics.median(times_s), rows


def main(count=100_000):
    """Times each query on a store of `count` scans."""
    with tempfile.TemporaryDirectory() as folder:
        small = filled(Path(folder) / "small.db", 1000)
        large = filled(Path(folder) / "large.db", count)
        print(f"{count:,} scans take {large.stat().st_size / 1e6:.0f} MB")
        for name, query in QUERIES.items():
            small_s, _ = timed(query, small)
            large_s, rows = timed(query, large)
            print(
                f"{name:26}{rows:7} rows {large_s:7.3f} s  "
                f"{large_s / small_s:5.1f} times the small store's"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
