"""A simulated year of daily readings on 500 mirrors, from the CSV to the report, beside pandas reading that CSV.

Give a folder to keep the report in.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd


def write_campaign(path):
    random, days = np.random.default_rng(0), np.arange(365)
    tilts_deg = random.integers(0, 80, 500)
    dirt = np.cumsum(random.gamma(2, 0.1, 365))
    dirt -= dirt[days // 28 * 28]
    values = 95 - np.outer(dirt, np.cos(np.radians(tilts_deg))) + random.normal(0, 0.15, (365, 500))
    values[100:, 7] = np.nan
    table = pd.DataFrame(
        {
            "time": np.repeat(pd.Timestamp("2024-01-01 08:00") + pd.to_timedelta(days, "D"), 500),
            "mirror": np.tile([f"H{at:03d}" for at in range(500)], 365),
            "reflectance": values.ravel().round(2),
            "tilt_deg": np.tile(tilts_deg, 365),
            "event": np.repeat(np.where(days % 28 == 0, "wash", ""), 500),
        }
    )
    path.write_text("# simulated\n" + table.to_csv(index=False), encoding="utf-8")


def seconds(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
    write_campaign(folder / "year.csv")
    report_s = seconds(
        "-m", "labkit", "soiling", "report", folder / "year.csv", "--out", folder / "year.html"
    )
    read_s = seconds(
        "-c", "import sys, pandas; pandas.read_csv(sys.argv[1], comment='#')", folder / "year.csv"
    )
    size_kb = (folder / "year.html").stat().st_size / 1000
    print(
        f"report: {report_s:.1f} s, {report_s / read_s:.1f} times a bare pandas read; the page is {size_kb:.0f} kB"
    )
