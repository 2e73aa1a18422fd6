"""Simulated field logs of each troublesome kind, and how well `soiling report` plans from them.

The generator uses nothing of labkit: it walks through the days, and writes a CSV file. Unless a
kind says otherwise, a log has 180 days, 6 mirrors, visits 2-5 days apart, a noise of 0.2 points,
daily dust from a gamma distribution of shape 4, and a logged wash every 28 days. Even seeds give
all the mirrors the same dust, and odd ones give each its own.

Usage: soiling_logs.py [RUNS] [KIND...]
"""

import csv
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

START = datetime(2024, 1, 1, 8)
NOISE_PP = 0.2
STORM_PP = 3.0


@dataclass(frozen=True)
class Kind:
    """Rates are in points a day, and chances are per day."""

    rate: float = 0.3
    days: int = 180
    mirrors: int = 6
    gaps_days: tuple[int, int] = (2, 5)
    wash_days: int = 28
    is_staggered: bool = False
    logs_washes: bool = True
    rain_chance: float = 0.0
    rain_removes: float = 0.5
    logs_rain: bool = True
    visit_offset_pp: float = 0.0
    ceiling_pp: float = np.inf
    lasting_pp: float = 0.0
    instrument_pp: float = 0.0
    storm_chance: float = 0.0
    dew_chance: float = 0.0
    may_miss_with_caution: bool = False

    @property
    def true_rate(self):
        return self.rate + self.storm_chance * STORM_PP


NEVER = 10_000
KINDS = {
    "washes-together": Kind(),
    "washes-staggered": Kind(is_staggered=True),
    "rota-14": Kind(wash_days=14, is_staggered=True, logs_washes=False),
    "rota-9": Kind(wash_days=9, is_staggered=True, logs_washes=False),
    "weekly-unlogged": Kind(rate=0.2, wash_days=7, logs_washes=False),
    "logged-rain": Kind(gaps_days=(7, 7), rain_chance=0.1),
    "unlogged-rain": Kind(
        gaps_days=(7, 7), rain_chance=0.1, logs_rain=False, may_miss_with_caution=True
    ),
    "visit-offsets": Kind(rate=0.1, visit_offset_pp=0.6),
    "drizzle": Kind(rain_chance=0.25, rain_removes=0.0, may_miss_with_caution=True),
    "saturation": Kind(ceiling_pp=12, wash_days=NEVER),
    "ageing": Kind(lasting_pp=0.5),
    "two-instruments": Kind(instrument_pp=1.5),
    "storms": Kind(storm_chance=1 / 30),
    "dew": Kind(dew_chance=0.1),
    "ten-readings": Kind(days=32, mirrors=1, wash_days=NEVER),
    "daily-year": Kind(rate=0.01, days=365, mirrors=1, gaps_days=(1, 1), wash_days=NEVER),
}


def write_log(path, kind, seed):
    """Dust, rain and washes come in the night, and the readings at eight in the morning."""
    random = np.random.default_rng([seed, *map(ord, str(kind))])
    gaps_days = random.integers(*kind.gaps_days, kind.days, endpoint=True)
    visits = {0, *np.cumsum(gaps_days).tolist()}
    clean = 95 + random.normal(0, 0.3, kind.mirrors)
    loss = np.zeros(kind.mirrors)
    turn = np.arange(kind.mirrors) * kind.wash_days // kind.mirrors * kind.is_staggered
    rows = [["time", "mirror", "reflectance", "instrument", "event", "rain_mm"]]
    for day in range(kind.days + 1):
        time = START + timedelta(days=day)
        if day:
            dust = random.gamma(4, kind.rate / 4, kind.mirrors if seed % 2 else 1)
            if random.random() < kind.storm_chance:
                dust = dust + random.exponential(STORM_PP)
            loss += dust * (1 - loss / kind.ceiling_pp)
            if random.random() < kind.rain_chance:
                loss *= 1 - kind.rain_removes
                if kind.logs_rain:
                    rain_mm = 5.0 if kind.rain_removes else 0.4
                    rows.append([time - timedelta(hours=3), "", "", "", "", rain_mm])
            for mirror in np.flatnonzero((day + turn) % kind.wash_days == 0):
                loss[mirror] = 0
                clean[mirror] -= kind.lasting_pp
                if kind.logs_washes:
                    rows.append([time - timedelta(hours=1), f"M{mirror}", "", "", "wash", ""])
        if day not in visits:
            continue
        is_second = bool(kind.instrument_pp) and random.random() < 0.4
        values = clean - loss + random.normal(0, NOISE_PP, kind.mirrors)
        values += random.normal(0, kind.visit_offset_pp) + is_second * kind.instrument_pp
        if random.random() < kind.dew_chance:
            values -= random.exponential(3) * random.uniform(0.5, 1.5, kind.mirrors)
        instrument = "second" if is_second else "first"
        rows += [[time, f"M{at}", f"{v:.1f}", instrument, "", ""] for at, v in enumerate(values)]
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        file.write("# SIMULATED data\n")
        csv.writer(file).writerows(rows)


def planned(name, seed):
    """The planned rate over the true one, whether its interval holds that, and the verdict."""
    import labkit

    kind = KINDS[name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        write_log(path, kind, seed)
        plan = labkit.soiling_report(path).plan
    if plan.rate_ci is None:
        return np.nan, False, plan.verdict
    fastest, slowest = plan.rate_ci
    return (
        -plan.rate_pp_per_day / kind.true_rate,
        fastest <= -kind.true_rate <= slowest,
        plan.verdict,
    )


def main(runs, names):
    print(f"{'kind':18} median  lowest highest  covered  caution  unreliable")
    has_failed = False
    with ProcessPoolExecutor(2) as pool:
        for name in names:
            found = list(pool.map(planned, [name] * runs, range(runs)))
            ratios, covers, verdicts = map(np.array, zip(*found, strict=True))
            is_used = verdicts != "unreliable"
            median, covered = np.nanmedian(ratios), covers[is_used].sum() / max(is_used.sum(), 1)
            is_excused = KINDS[name].may_miss_with_caution and "sound" not in verdicts
            passes = (abs(median - 1) <= 0.15 or is_excused) and covered >= 0.85
            passes = passes and is_used.mean() >= 0.9
            has_failed |= not passes
            print(
                f"{name:18} {median:6.2f} {np.nanmin(ratios):7.2f} {np.nanmax(ratios):7.2f} "
                f"{covered:8.0%} {(verdicts == 'caution').mean():8.0%} {1 - is_used.mean():11.0%}"
                f"{'' if passes else '  FAILS'}",
                flush=True,
            )
    return has_failed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 40, sys.argv[2:] or list(KINDS)))
