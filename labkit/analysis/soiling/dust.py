"""A campaign's dust readings, summed between any two times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labkit.analysis.soiling.campaign import Campaign
from labkit.analysis.soiling.series import SECONDS_PER_DAY, to_days
from labkit.spectrum import FloatArray

_MAX_MISSING_SHARE = 0.2
_MAX_STEPS = 5_000_000


@dataclass(frozen=True)
class DustRecord:
    """The dust loading α = k·C/C_ref on an even grid of weather steps.

    `sums` has three rows of running sums: of α, of α², and of the steps that had no reading.
    `reference_ug_m3` is C_ref, where the campaign states one.
    """

    start_day: float
    step_days: float
    reference_ug_m3: float | None
    sums: FloatArray

    @staticmethod
    def of(campaign: Campaign) -> DustRecord | None:
        """The campaign's record, or None where it has no usable dust readings."""
        rows = campaign.weather[campaign.weather["dust_ug_m3"] >= 0].drop_duplicates("time")
        day = to_days(rows["time"])
        if len(day) < 3 or not rows["dust_ug_m3"].any():
            return None
        step_days = round(float(np.median(np.diff(day))) * SECONDS_PER_DAY) / SECONDS_PER_DAY
        if not step_days or (day[-1] - day[0]) / step_days > _MAX_STEPS:
            return None
        grid = day[0] + step_days * np.arange(round((day[-1] - day[0]) / step_days) + 1)
        settings = campaign.settings
        dust_ug_m3 = (settings.dust_factor or 1) * np.interp(grid, day, rows["dust_ug_m3"])
        alpha = dust_ug_m3 / (settings.dust_reference_ug_m3 or 1)
        after = np.clip(np.searchsorted(day, grid), 1, len(day) - 1)
        to_nearest_days = np.minimum(abs(grid - day[after - 1]), abs(day[after] - grid))
        missing = to_nearest_days > 0.75 * step_days
        sums = np.cumsum([alpha, alpha**2, missing], axis=1)
        return DustRecord(day[0], step_days, settings.dust_reference_ug_m3, sums)

    @property
    def mean_alpha(self) -> float:
        """The mean of α over the whole record."""
        return float(self.sums[0, -1] / self.sums.shape[1])

    def between(self, since: FloatArray, until: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Σα and Σα² from one day to another, each at its nearest step. NaN where not covered."""
        places = (np.array(np.broadcast_arrays(since, until)) - self.start_day) / self.step_days
        steps = np.clip(np.ceil(places - 0.5 - 1e-6), 0, self.sums.shape[1] - 1).astype(int)
        total, squares, missing = self.sums[:, steps[1]] - self.sums[:, steps[0]]
        within_record = (abs(places - steps) <= 1).all(axis=0)
        covered = within_record & (missing <= _MAX_MISSING_SHARE * (steps[1] - steps[0]))
        return np.where(covered, total, np.nan), np.where(covered, squares, np.nan)
