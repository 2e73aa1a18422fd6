"""A simulated year of daily readings on 500 mirrors and on 5,000, from the CSV to the report.

It is timed beside pandas reading that CSV. Give a folder to keep the report in.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = 365
MIRRORS = 500
WASH_EVERY_DAYS = 28
BARE_READ = "import sys, pandas; pandas.read_csv(sys.argv[1], comment='#')"


def write_campaign(path, mirrors):
    """Writes the readings to `path`. One mirror has none after day 100."""
    random = np.random.default_rng(0)
    days = np.arange(DAYS)
    tilts_deg = random.integers(0, 80, mirrors)
    last_wash = days // WASH_EVERY_DAYS * WASH_EVERY_DAYS
    fallen_pp = np.cumsum(random.gamma(2, 0.1, DAYS))
    loss_pp = np.outer(fallen_pp - fallen_pp[last_wash], np.cos(np.radians(tilts_deg)))
    percents = 95 - loss_pp + random.normal(0, 0.15, (DAYS, mirrors))
    percents[100:, 7] = np.nan
    times = pd.Timestamp("2024-01-01 08:00") + pd.to_timedelta(days, "D")
    table = pd.DataFrame(
        {
            "time": np.repeat(times, mirrors),
            "mirror": np.tile([f"H{number:03d}" for number in range(mirrors)], DAYS),
            "reflectance": percents.ravel().round(2),
            "tilt_deg": np.tile(tilts_deg, DAYS),
            "event": np.repeat(np.where(days == last_wash, "wash", ""), mirrors),
        }
    )
    path.write_text("# simulated\n" + table.to_csv(index=False), encoding="utf-8")


def seconds(*arguments):
    """How long Python takes with these arguments."""
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def main(folder):
    """Writes the readings and the reports in `folder`, and prints the times."""
    times_s = []
    for mirrors in (MIRRORS, 10 * MIRRORS):
        readings, page = folder / f"year-{mirrors}.csv", folder / f"year-{mirrors}.html"
        write_campaign(readings, mirrors)
        report_s = seconds("-m", "labkit", "soiling", "report", readings, "--out", page)
        read_s = seconds("-c", BARE_READ, readings)
        times_s.append(report_s)
        print(
            f"{mirrors} mirrors: {report_s:.1f} s, {report_s / read_s:.1f} times a bare pandas "
            f"read; the page is {page.stat().st_size / 1000:.0f} kB"
        )
    print(f"Ten times the mirrors take {times_s[1] / times_s[0]:.1f} times as long.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
