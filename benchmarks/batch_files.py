"""Importing and summarising folders of simulated 2,200-point files, beside numpy reading the same files.

Give the counts as arguments; the default is 1000 and 10000. Peak memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

BARE_READ = "import sys, numpy, pathlib\n"
BARE_READ += (
    "for f in pathlib.Path(sys.argv[1]).iterdir(): numpy.loadtxt(f, delimiter=',', skiprows=2)"
)


def write_files(folder, count):
    folder.mkdir()
    random, wavelengths = np.random.default_rng(0), range(2500, 300, -1)
    for at in range(count):
        rows = (
            f"{nm}.00,{value:.6f}\n"
            for nm, value in zip(wavelengths, random.normal(90, 0.1, 2200).tolist(), strict=True)
        )
        (folder / f"sample-{at}.csv").write_text(
            "# simulated\nnm,%R\n" + "".join(rows), encoding="utf-8"
        )


def run(*arguments):
    """Seconds, and peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    status, usage = os.wait4(process.pid, 0)[1:] if hasattr(os, "wait4") else (process.wait(), None)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    ) if usage else np.nan


first = {}
for count in map(int, sys.argv[1:] or (1000, 10000)):
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "files")
        write_files(files, count)
        bare_s, _ = run("-c", BARE_READ, files)
        for name, flags in (
            ("import", ("--db", Path(scratch, "a.db"))),
            ("solar", ("--out", Path(scratch, "s.csv"))),
        ):
            seconds, megabytes = run("-m", "labkit", name, files, *flags)
            growth = seconds / first.setdefault(name, seconds)
            print(
                f"{name} {count}: {seconds:.1f} s, {seconds / bare_s:.1f} x numpy.loadtxt, {growth:.1f} x the first "
                f"count, {megabytes:.0f} MB"
            )
