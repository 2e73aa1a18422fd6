"""Readings with a column for each mirror, or for each repeat of each mirror."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import TILT_COLUMNS, typed_frame
from labkit.formats.campaigns.columns import SIGMA_WORD, leave_out, repeated_mirror, tilt_columns
from labkit.formats.campaigns.headings import meaning_of
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.names import Register, folded
from labkit.formats.campaigns.typed import (
    part_before_from_after,
    refuse_mixed_series,
    row_instruments,
)
from labkit.formats.tabular.cells import is_number, to_number

_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:%|percent|fraction)\s*[)\]]|%)$", re.IGNORECASE)


def take_tilt_row(table: LogTable) -> dict[int, float]:
    """Tilts in degrees by column, from a row that begins 'tilt'. That row leaves the table."""
    times = table.cells("time")
    tilt_words = {cell for cell in set(times) if meaning_of(cell) == "tilt"}
    is_tilts = [cell in tilt_words for cell in times]
    if not any(is_tilts):
        return {}
    cells = [column[is_tilts.index(True)].rstrip("°º ") for column in table.columns]
    table.take_rows([not each for each in is_tilts])
    return {at: to_number(cell) for at, cell in enumerate(cells) if is_number(cell)}


def mirror_columns(table: LogTable) -> dict[int, str]:
    """The mirror of each column of readings, by its place. Repeats share a name."""
    headings: dict[int, str] = {}
    for at in table.places(None, "reflectance"):
        heading = _UNIT.sub("", table.header[at])
        if not heading or SIGMA_WORD.search(heading):
            continue
        if heading in headings.values():
            raise table.grid.error(
                f"two columns are headed '{heading}'. Give each mirror its own name."
            )
        headings[at] = heading
    owners = {at: repeated_mirror(heading) for at, heading in headings.items()}
    counts = Counter(owners.values())
    return {
        at: owner if owner and counts[owner] > 1 else headings[at] for at, owner in owners.items()
    }


def _sigma_columns(table: LogTable, mirrors: dict[int, str]) -> dict[str, int]:
    found = {}
    for at, label in enumerate(table.header):
        name = _UNIT.sub("", label)
        if table.meanings[at] == "sigma" or SIGMA_WORD.search(name):
            # A bare 'sigma' belongs to the mirror on its left.
            on_the_left = [mirror for place, mirror in mirrors.items() if place < at]
            found[SIGMA_WORD.sub("", name) or "".join(on_the_left[-1:])] = at
    return found


def _frames(table: LogTable, times: pd.DatetimeIndex) -> dict[int, pd.DataFrame]:
    """For each mirror's column, a frame with a row for each of the table's."""
    mirrors = mirror_columns(table)
    if not mirrors:
        raise table.grid.error(
            "it has a time column but no mirror's. Add a column of readings for each mirror."
        )
    leave_out(table, [at for at in table.places(None) if not table.header[at]])
    leave_out(table, table.places("other"))
    sigmas = {name: table.numbers(at) for name, at in _sigma_columns(table, mirrors).items()}
    frames = {}
    for at, name in mirrors.items():
        values = {"reflectance": table.numbers(at), "sigma": sigmas.get(name, np.nan)}
        frames[at] = pd.DataFrame({"time": times, "mirror": name, **values})
    return frames


def _joined(frames: list[pd.DataFrame], kinds: list[str | None]) -> pd.DataFrame:
    readings = pd.concat(frames, ignore_index=True)
    if "wash" in kinds:
        part_before_from_after(readings, kinds * len(frames))
    # A row with no reading at all only logs an event or the weather.
    has_reading = np.any([frame["reflectance"].notna() for frame in frames], axis=0)
    return readings[np.tile(has_reading, len(frames))]


def wide_values(table: LogTable, times: pd.DatetimeIndex) -> pd.DataFrame:
    """A table with a column for each mirror. Whatever its values are, they go in 'reflectance'."""
    return _joined(list(_frames(table, times).values()), [])


def wide_readings(
    table: LogTable,
    times: pd.DatetimeIndex,
    *,
    tilt_row: dict[int, float],
    kinds: list[str | None],
    groups: list[str],
    register: Register,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings of a table with a column for each mirror, in the file's unit, and its tilts.

    `times`, `kinds` and `groups` give each row's time, kind of event and part of the field.
    `tilt_row` has tilts in degrees by column.
    """
    frames = _frames(table, times)
    own_tilts = tilt_columns(table)
    tilts = [typed_frame(None, TILT_COLUMNS)]
    for at, frame in frames.items():
        name = frame["mirror"].iloc[0]
        if any(groups):
            names = groups if meaning_of(name) == "reflectance" else [name] * len(frame)
            frame["mirror"] = register.full_names(groups, names)
        if "instrument" in table.meanings:
            frame["instrument"] = row_instruments(table)
        if "site" in table.meanings:
            refuse_mixed_series(table, frame)
        column = own_tilts.get(folded(name), table.find("tilt"))
        read = frame["reflectance"].notna()
        if column is not None:
            tilts.append(frame.assign(tilt_deg=table.degrees(column))[list(TILT_COLUMNS)])
        elif at in tilt_row:
            tilts.append(frame[read].assign(tilt_deg=tilt_row[at])[list(TILT_COLUMNS)])
    readings = _joined(list(frames.values()), kinds)
    if (readings["mirror"] == "").any():
        raise table.grid.error("a reading names no row or sector. Fill it in.")
    return readings, pd.concat(tilts, ignore_index=True)
