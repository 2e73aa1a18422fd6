"""Each mirror's readings as one series in time, with repeats merged and typing slips set aside."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, Mirror, listed
from labkit.spectrum import FloatArray

_EPOCH = datetime(2000, 1, 1)
_PLAUSIBLE = (0.05, 1.05)
_SLIP, _NEIGHBOURS_AGREE = 0.15, 0.05
_DIRTY_START = 0.02
_PAUSE_DAYS, _LONGEST_VISIT, _JUMP = 10 / 1440, timedelta(minutes=30), 0.015


def to_days(times: Any) -> FloatArray:
    return np.asarray(
        (np.asarray(times, dtype="datetime64[us]") - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
    )


def to_time(day: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(float(day) * 86400))


def stamp(day: float) -> str:
    return f"{to_time(day):%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class Series:
    """`spread` is the standard deviation of the `repeats` readings behind each point, or NaN."""

    mirror: Mirror
    day: FloatArray
    reflectance: FloatArray
    spread: FloatArray
    repeats: FloatArray

    @property
    def mean_variance(self) -> FloatArray:
        return np.asarray(np.nan_to_num(self.spread**2 / self.repeats))

    def without(self, unwanted: Any) -> Series:
        return replace(
            self,
            **{
                key: getattr(self, key)[~unwanted]
                for key in ("day", "reflectance", "spread", "repeats")
            },
        )


def _slips(reflectance: FloatArray) -> Any:
    """A lone reading far from two neighbours that agree with each other."""
    before, middle, after = reflectance[:-2], reflectance[1:-1], reflectance[2:]
    found = np.zeros(len(reflectance), dtype=bool)
    found[1:-1] = (np.minimum(abs(middle - before), abs(middle - after)) > _SLIP) & (
        abs(after - before) < _NEIGHBOURS_AGREE
    )
    return found


def _visit_times(readings: pd.DataFrame, campaign: Campaign) -> pd.Series:
    """Readings of one mirror some minutes apart are repeats, and take the first one's time.

    A logged wash parts them, as does a lone jump. A run that lasts longer is a sensor's log, and stays as it is.
    """
    ordered = readings.sort_values(["mirror", "time"], kind="stable")
    day, washes = (
        to_days(ordered["time"]),
        np.sort(to_days([e.time for e in campaign.events if e.kind == "wash"])),
    )
    washes_before = np.searchsorted(washes, day, side="right")
    starts = (np.diff(day, prepend=-np.inf) > _PAUSE_DAYS) | (
        np.diff(washes_before, prepend=0) != 0
    )
    visits = ordered.groupby((starts | (ordered["mirror"] != ordered["mirror"].shift())).cumsum())
    first, last = (visits[["time", "reflectance"]].transform(end) for end in ("first", "last"))
    jumps = (visits["time"].transform("nunique") == 2) & (
        last["reflectance"] - first["reflectance"] > _JUMP
    )
    return first["time"].where(
        (last["time"] - first["time"] <= _LONGEST_VISIT) & ~jumps, ordered["time"]
    )


def build_series(campaign: Campaign, notes: list[str]) -> list[Series]:
    readings = campaign.readings
    plausible = readings["reflectance"].between(*_PLAUSIBLE)
    if not plausible.all():
        where = (
            f"{row.mirror} on {row.time:%Y-%m-%d}" for row in readings[~plausible].itertuples()
        )
        notes.append(
            f"{(~plausible).sum()} reading(s) outside 5-105 % are left out: {listed(where)}."
        )
    kept = readings[plausible]
    times = _visit_times(kept, campaign).reindex(kept.index)
    if (times != kept["time"]).any():
        notes.append(
            "Readings of one mirror within ten minutes of each other are averaged as repeats."
        )
    merged = (
        kept.assign(time=times)
        .groupby(["mirror", "time"])
        .agg(
            mean=("reflectance", "mean"),
            spread=("reflectance", "std"),
            count=("reflectance", "size"),
            sigma=("sigma", "first"),
        )
    )
    repeated = merged["count"] > 1
    if (far_apart := merged["spread"] > 0.03).any():
        where = (f"{mirror} on {time:%Y-%m-%d}" for mirror, time in merged.index[far_apart])
        notes.append(
            f"Readings at one time are averaged as repeats, but spread by over 3 points for {listed(where)}."
        )
    columns = (
        to_days(merged.index.get_level_values("time")),
        merged["mean"].to_numpy(),
        np.where(repeated, merged["spread"], merged["sigma"]),
        np.where(repeated, merged["count"], campaign.settings.repeats or 1).astype(float),
    )
    rows_of = merged.groupby(level="mirror").indices
    found, slips, jumps = [], [], []
    for mirror in campaign.mirrors:
        series = Series(mirror, *(column[rows_of.get(mirror.name, slice(0))] for column in columns))
        slipped = _slips(series.reflectance)
        slips += [f"{mirror.name} at {stamp(day)}" for day in series.day[slipped]]
        found.append(series := series.without(slipped))
        jumps += [
            f"{mirror.name} at {stamp(day)}"
            for day in series.day[1:][np.diff(series.reflectance) < -_SLIP]
        ]
    if slips:
        notes.append(
            f"Readings over 15 points from both neighbours are taken as slips and left out: {listed(slips)}."
        )
    if jumps:
        notes.append(f"Drops of over 15 points are kept, but check them: {listed(jumps)}.")
    return found


def clean_reflectances(
    every: list[Series], nominal: float | None, notes: list[str]
) -> list[float | None]:
    """What cleanliness is counted from: a mirror's first reading, unless it began dirty."""
    best = max((each.reflectance[0] for each in every if len(each.day)), default=0.0)
    references: list[float | None] = []
    dirty, dim = [], []
    for each in every:
        if not len(each.day):
            references.append(None)
            continue
        first = float(each.reflectance[0])
        # The 95th percentile, since the highest of many readings is mostly noise.
        clean = nominal or float(np.quantile(each.reflectance, 0.95, method="higher"))
        began_dirty = clean - first > _DIRTY_START
        references.append(clean if began_dirty else first)
        if began_dirty:
            dirty.append(f"{each.mirror.name} ({100 * first:.1f} %)")
        elif nominal is None and best - first > _DIRTY_START:
            dim.append(f"{each.mirror.name} ({100 * first:.1f} %)")
    if dirty:
        basis = f"the nominal {100 * nominal:g} %" if nominal else "their best later readings"
        notes.append(
            f"Dirty start: {listed(dirty)}. Their cleanliness is counted from {basis}, not from the first reading."
        )
    if dim:
        notes.append(
            f"Possible dirty start: {listed(dim)} began over 2 points below the best mirror. Their cleanliness is "
            "counted from that first reading; --clean-reflectance sets the true one."
        )
    return references
