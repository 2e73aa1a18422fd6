"""Rises that are taken for no cleaning, and so stay in the rates."""

from __future__ import annotations

import numpy as np

from labkit.analysis.soiling.account import Account, by_visit
from labkit.analysis.soiling.campaign import listed
from labkit.analysis.soiling.series import Series, stamp
from labkit.notices import Notice

# In points.
_NOTABLE_RISE = 0.3
_LARGE_RISE = 1.5
# Rises that stay in a series lower its rate by about the share of its falls that they undo. Slopes
# in the open database are good to about a quarter.
_SHARE_THAT_BIASES = 0.25
# In a long log, rises that the fitted noise explains are that noise, and bias nothing.
_FEWEST_VISITS_TO_KNOW_NOISE = 20


def _beyond_noise(account: Account) -> float:
    if account.log.visit.max() < _FEWEST_VISITS_TO_KNOW_NOISE:
        return 0.0
    return 4 * 2**0.5 * account.history.parameters.noise


def _common_rises(account: Account) -> list[Notice]:
    log = account.log
    least = max(_NOTABLE_RISE, _beyond_noise(account))
    fallen = risen = 0.0
    times = []
    for rows in by_visit(log, log.is_quiet & ~account.unlogged):
        rise = -float(np.median(log.drop[rows]))
        fallen -= min(rise, 0)
        is_common = len(rows) > 1 and (log.drop[rows] < 0).mean() >= 0.8
        if is_common and rise > least:
            risen += rise
            times.append(f"{stamp(log.day[rows].min())} (+{rise:.2f} points)")
    if not times:
        return []
    text = (
        f"The mirrors rose together, with no cleaning on record, at {listed(times)}. "
        "Dew, wind or the instrument may be the cause; the series is not split there."
    )
    biases = risen > _SHARE_THAT_BIASES * fallen
    return [Notice("large-common-rise" if biases else "small-common-rise", text)]


def _lone_rises(account: Account, all_series: list[Series]) -> list[Notice]:
    log = account.log
    is_large = -log.drop > max(_LARGE_RISE, _beyond_noise(account))
    rows = np.flatnonzero(log.is_quiet & ~account.unlogged & is_large)
    if not len(rows):
        return []
    where = (f"{all_series[log.mirror[row]].mirror.name} at {stamp(log.day[row])}" for row in rows)
    text = (
        "Single mirrors rose by over 1.5 points with no cleaning on record, "
        f"and are not split: {listed(where)}."
    )
    return [Notice("lone-rise", text)]


def rise_notices(account: Account, all_series: list[Series]) -> list[Notice]:
    """Names the rises of the whole field, and the large ones of single mirrors."""
    return [*_common_rises(account), *_lone_rises(account, all_series)]
