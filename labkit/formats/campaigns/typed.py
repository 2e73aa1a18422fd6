"""Readings as a technician types them, with a row for each mirror at each visit."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from labkit.formats.campaigns.columns import leave_out, reading_columns, reference_column
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.names import one_spelling
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_missing

_SETS_A_SERIES = re.compile(
    r"site|state|status|condition|stage|phase|before|after|apert|accept|wavel|angle|incidence"
)


def row_instruments(table: LogTable) -> list[str | None]:
    """Each row's instrument, spelled one way. None where it is not given."""
    cells = table.cells("instrument")
    names = {cell: None if is_missing(cell) else name for cell, name in one_spelling(cells).items()}
    return [names[cell] for cell in cells]


def part_before_from_after(readings: pd.DataFrame, kinds: list[str | None]) -> None:
    """Readings before and after a wash often share a date, and are no repeats of each other."""
    washed = pd.Series([kind == "wash" for kind in kinds])
    keys = [readings["mirror"], readings["time"]]
    after = washed.groupby(keys).cummax()
    level_after = readings["reflectance"].where(after).groupby(keys).transform("mean")
    before = ~after & (readings["reflectance"] < 0.995 * level_after)
    readings.loc[before, "time"] -= pd.Timedelta(seconds=1)


def refuse_mixed_series(table: LogTable, readings: pd.DataFrame) -> None:
    """Rows of one time and mirror are averaged, which is wrong for two sites or two apertures."""
    read = readings["reflectance"].notna()
    if not read.any():
        return
    for label, meaning, cells in zip(table.header, table.meanings, table.columns, strict=True):
        if meaning in (None, "other", "site") and _SETS_A_SERIES.search(labels.normalise(label)):
            kinds = readings.assign(kind=cells)[read].groupby(["mirror", "time"])["kind"].nunique()
            if (kinds > 1).any():
                raise table.grid.error(
                    f"'{label}' tells apart readings of one mirror at one time, "
                    "which would be averaged. Give each series its own mirror name; "
                    "for a wash, write 'wash' in an 'event' column."
                )


def long_readings(
    table: LogTable, times: pd.DatetimeIndex, names: list[str], kinds: list[str | None]
) -> pd.DataFrame:
    """The readings of a table with a mirror in each row, in the file's unit.

    `times`, `names` and `kinds` give each row's time, mirror and kind of event.
    """
    columns = reading_columns(table)
    rows = pd.DataFrame({"time": times, "mirror": names, "sigma": np.nan})
    if "instrument" in table.meanings:
        rows["instrument"] = row_instruments(table)
    sigma = table.find("sigma")
    # Beside repeats, a sigma is only their own spread.
    if sigma is not None and len(columns) == 1:
        rows["sigma"] = table.numbers(sigma)
    repeats = [rows.assign(reflectance=table.numbers(at)) for at in columns]
    is_read = np.any([each["reflectance"].notna() for each in repeats], axis=0)
    is_named = (rows["mirror"] != "").to_numpy()
    nameless = is_read & ~is_named
    if nameless.any():
        raise table.grid.error(
            "this reading names no mirror. Fill it in.", table.rows[int(nameless.argmax())]
        )
    for each in repeats:
        refuse_mixed_series(table, each)
    readings = pd.concat(repeats, ignore_index=True)
    if "wash" in kinds:
        part_before_from_after(readings, kinds * len(repeats))
    is_event = np.array([kind is not None for kind in kinds], dtype=bool)
    readings = readings[np.tile(is_read | (is_named & ~is_event), len(repeats))]

    reference = reference_column(table, names)
    leave_out(table, [at for at in table.places(None) if at not in (*columns, reference)])
    if reference is None:
        return readings
    beside = rows.assign(
        mirror=table.header[reference], reflectance=table.numbers(reference), sigma=np.nan
    )
    return pd.concat([readings, beside.dropna(subset="reflectance")], ignore_index=True)
