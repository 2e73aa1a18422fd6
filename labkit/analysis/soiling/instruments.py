"""Taking the instruments out of the readings: their offsets, and a reference mirror's drift."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, listed
from labkit.analysis.soiling.layout import rain_log
from labkit.analysis.soiling.series import INSTANT, to_days
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# As fractions. Residuals beyond the first are dips and cleanings, and count for ever less.
_OUTLYING = 0.003
# A mirror that is kept clean cannot move by more than this through its instrument alone.
_MOST_DRIFT = 0.05
_SIMILAR_REFERENCE = 0.15


@dataclass(frozen=True)
class Instrument:
    """A reflectometer, and how many points it reads above the first one. None if not known."""

    name: str
    readings: int
    offset_pp: float | None


def _robust_least_squares(design: FloatArray, values: FloatArray) -> FloatArray:
    weights = np.ones(len(values))
    for _ in range(30):
        coefficients = np.linalg.lstsq(design * weights[:, None], values * weights, rcond=None)[0]
        residuals = np.abs(values - design @ coefficients)
        scale = max(2 * float(np.median(residuals)), _OUTLYING)
        weights = 1 / np.sqrt(1 + (residuals / scale) ** 2)
    return np.asarray(coefficients)


def _offsets(campaign: Campaign, names: list[str]) -> FloatArray:
    """From the steps with no wash or rain: change = slope × days + the change of offset."""
    ordered = campaign.readings.sort_values(["mirror", "time"], kind="stable")
    day = to_days(ordered["time"])
    washes = [event.time for event in campaign.events if event.kind == "wash"]
    disturbed = np.sort(np.concatenate([to_days(washes), rain_log(campaign)[0]]))
    is_step = (ordered["mirror"] == ordered["mirror"].shift()).to_numpy()[1:]
    is_quiet = is_step & (np.diff(np.searchsorted(disturbed, day + INSTANT)) == 0)
    used = np.array([(ordered["instrument"] == name).to_numpy() for name in names[1:]], float).T
    design = np.column_stack([np.diff(day), np.diff(used, axis=0)])[is_quiet]

    offsets = np.full(len(names), np.nan)
    offsets[0] = 0.0
    if len(design):
        fitted = _robust_least_squares(design, np.diff(ordered["reflectance"])[is_quiet])
        # An offset is known only if no other choice of the rest would hide a change of it.
        is_known = np.isclose(np.diag(np.linalg.pinv(design) @ design), 1)
        offsets[1:] = np.where(is_known, fitted, np.nan)[1:]
    return offsets


def on_one_instrument(campaign: Campaign, notes: list[Notice]) -> tuple[Campaign, list[Instrument]]:
    """The campaign with every reading on the scale of the instrument that was used first."""
    if "instrument" not in campaign.readings:
        return campaign, []
    readings = campaign.readings.sort_values("time", kind="stable")
    readings["instrument"] = readings["instrument"].ffill().bfill()
    counts = readings["instrument"].value_counts(sort=False)
    names = [str(name) for name in readings["instrument"].unique()]
    if readings.groupby("mirror")["instrument"].nunique().max() == 1:
        return campaign, [Instrument(name, int(counts[name]), None) for name in names]

    offsets = _offsets(replace(campaign, readings=readings), names)
    instruments = [
        Instrument(name, int(counts[name]), None if np.isnan(offset) else 100 * float(offset))
        for name, offset in zip(names, offsets, strict=True)
    ]
    known = [f"{e.name} by {e.offset_pp:+.2f}" for e in instruments[1:] if e.offset_pp is not None]
    if known:
        text = (
            f"The instrument changes. Readings differ from those of {names[0]}, in points: "
            f"{listed(known)}. That is taken off."
        )
        notes.append(Notice("instrument-offset-removed", text))
    unknown = [each.name for each in instruments if each.offset_pp is None]
    if unknown:
        text = (
            f"The instrument changes to {listed(unknown)} only along with a wash or rain, so its "
            "offset is not known. It counts in the cleanliness, but not in the rate."
        )
        notes.append(Notice("instrument-offset-unknown", text))
    offset_of = dict(zip(names, np.nan_to_num(offsets), strict=True))
    readings["reflectance"] -= readings["instrument"].map(offset_of).astype(float)
    return replace(campaign, readings=readings.sort_index()), instruments


def _drift(references: pd.DataFrame, day: FloatArray) -> FloatArray:
    """The instrument's scale on these days, against that of each reference's first reading."""
    ordered = references.sort_values("time", kind="stable")
    first = ordered.groupby("mirror")["reflectance"].transform("first")
    scale = (ordered["reflectance"] / first).groupby(ordered["time"]).mean()
    return np.asarray(np.interp(day, to_days(scale.index), scale.to_numpy()))


def less_reference_drift(campaign: Campaign, notes: list[Notice]) -> Campaign:
    """The campaign without its reference mirrors, and with their drift divided out of the rest."""
    names = [mirror.name for mirror in campaign.mirrors if mirror.is_reference]
    is_reference = campaign.readings["mirror"].isin(names)
    if not is_reference.any() or is_reference.all():
        return campaign
    references, readings = campaign.readings[is_reference], campaign.readings[~is_reference].copy()
    typical = references.groupby("mirror")["reflectance"].transform("median")
    references = references[abs(references["reflectance"] - typical) <= _SIMILAR_REFERENCE]
    scale = _drift(references, to_days(readings["time"]))
    readings["reflectance"] /= scale

    level = float(references["reflectance"].median())
    change_pp = 100 * level * float(scale[readings["time"].argmax()] - 1)
    text = (
        f"{listed(names)} is a reference, and no part of the field. It drifted by {change_pp:+.2f} "
        "points in all, and its drift is taken off the other mirrors."
    )
    is_gross = np.abs(scale - 1).max() > _MOST_DRIFT
    notes.append(Notice("reference-drifts-far" if is_gross else "reference-drift-removed", text))
    mirrors = tuple(mirror for mirror in campaign.mirrors if not mirror.is_reference)
    return replace(campaign, readings=readings, mirrors=mirrors)
