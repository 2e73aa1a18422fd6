"""Importing and summarising folders of simulated files, beside numpy reading the same files.

Each file has 2,200 points. Give the counts of files as arguments; the default is 1000 and 10000.
Peak memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

BARE_READ = """
import pathlib, sys, numpy
for file in pathlib.Path(sys.argv[1]).iterdir():
    numpy.loadtxt(file, delimiter=",", skiprows=2)
"""
WAVELENGTHS_NM = range(2500, 300, -1)


def write_files(folder, count):
    """Makes `folder`, with `count` noisy spectra in it."""
    folder.mkdir()
    random = np.random.default_rng(0)
    for number in range(count):
        percents = random.normal(90, 0.1, len(WAVELENGTHS_NM)).tolist()
        points = zip(WAVELENGTHS_NM, percents, strict=True)
        rows = "".join(f"{nm}.00,{percent:.6f}\n" for nm, percent in points)
        path = folder / f"sample-{number}.csv"
        path.write_text(f"# simulated\nnm,%R\n{rows}", encoding="utf-8")


def run(*arguments):
    """Runs Python with these arguments. Returns the seconds, and the peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        # macOS counts in bytes, and Linux in kilobytes.
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    else:
        status = process.wait()
        megabytes = np.nan
    assert status == 0
    return time.perf_counter() - started, megabytes


def main(counts):
    """Times each command on a folder of each size."""
    first_s = {}
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            files = Path(scratch, "files")
            write_files(files, count)
            bare_s, _ = run("-c", BARE_READ, files)
            commands = {
                "import": ("--db", Path(scratch, "a.db")),
                "solar": ("--out", Path(scratch, "s.csv")),
                "datasheet": ("--out", Path(scratch, "d.csv")),
            }
            for name, flags in commands.items():
                seconds, megabytes = run("-m", "labkit", name, files, *flags)
                first_s.setdefault(name, seconds)
                print(
                    f"{name} {count}: {seconds:.1f} s, {seconds / bare_s:.1f} x numpy.loadtxt, "
                    f"{seconds / first_s[name]:.1f} x the first count, {megabytes:.0f} MB"
                )


if __name__ == "__main__":
    main([int(argument) for argument in sys.argv[1:]] or [1000, 10000])
