"""One clock for the readings, washes and weather of a campaign."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import LoggedEvent, listed
from labkit.formats.campaigns.log_table import LogTable
from labkit.notices import Notice

_WIDEST_OFFSET = np.timedelta64(14, "h")


@dataclass
class Clock:
    """The campaign's clock, and the tables with hours but no zone that are taken to keep it."""

    utc_offset_minutes: int | None
    unzoned: list[str] = field(default_factory=list)

    @staticmethod
    def of(tables: list[LogTable]) -> Clock:
        """That of the first table that states a zone. UTC gives way if the first states none."""
        stated = [t.utc_offset_minutes for t in tables if t.utc_offset_minutes is not None]
        if stated and tables[0].utc_offset_minutes is None:
            stated.sort(key=lambda offset: offset == 0)
        return Clock(stated[0] if stated else None)

    def shown(self, table: LogTable, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """A table's times on this clock."""
        if self.utc_offset_minutes is None:
            return times
        if table.utc_offset_minutes is None:
            self.unzoned.append(table.grid.where)
            return times
        return times + pd.Timedelta(minutes=self.utc_offset_minutes - table.utc_offset_minutes)

    def note_assumption(
        self,
        readings: pd.DataFrame,
        weather: pd.DataFrame,
        events: list[LoggedEvent],
        notes: list[Notice],
    ) -> None:
        """Says which tables were taken to be on this clock.

        People keep local time, so UTC is a doubtful guess. It matters near a rain or a wash.
        """
        if self.utc_offset_minutes is None or not self.unzoned:
            return
        zone = timezone(timedelta(minutes=self.utc_offset_minutes))
        text = f"{listed(self.unzoned)} states no time zone, and is taken to be in {zone}."
        read = np.unique(readings["time"].to_numpy())
        cleanings = [event.time for event in events]
        if "rain_mm" in weather:
            cleanings += weather["time"][weather["rain_mm"] > 0].tolist()
        moments = pd.DatetimeIndex(cleanings).to_numpy().astype(read.dtype)
        earliest = np.searchsorted(read, moments - _WIDEST_OFFSET)
        latest = np.searchsorted(read, moments + _WIDEST_OFFSET)
        if self.utc_offset_minutes == 0 and (earliest != latest).any():
            text += (
                " If it is in local time, a rain or wash may fall on the wrong side of a reading."
            )
            notes.append(Notice("log-zone-doubtful", text))
        else:
            notes.append(Notice("log-zone-assumed", text))
