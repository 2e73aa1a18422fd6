"""What a log says of its mirrors: their tilts, facings and rows, and which are references."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from labkit.analysis.soiling.campaign import TILT_COLUMNS, Mirror, listed, typed_frame
from labkit.formats.campaigns.headings import words_of
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.names import (
    TICKS,
    Register,
    folded,
    group_in_name,
    names_a_reference,
)
from labkit.formats.campaigns.times import parse_times
from labkit.notices import Notice

_ROLE = re.compile(r"(?:mirror |sample )?(?:type|role|kind|class|category|purpose|use)")
# An instrument drifts by less than this share of its reading; a mirror in the field soils by more.
_MOST_DRIFT = 0.02


def _marked_as_references(table: LogTable, names: list[str]) -> dict[str, bool]:
    """By a tick in a column headed 'reference', or by that word in one headed 'type'."""
    marked: dict[str, bool] = {}
    for at in table.places(None):
        heading = words_of(table.header[at]).removeprefix("is ")
        is_ticked = names_a_reference(heading)
        if not (is_ticked or _ROLE.fullmatch(heading)):
            continue
        for name, cell in dict.fromkeys(zip(names, table.columns[at], strict=True)):
            if names_a_reference(cell) or (is_ticked and cell.lower() in TICKS):
                marked[name] = True
            elif cell.lower() in ("0", "n", "no", "false", "field"):
                marked.setdefault(name, False)
    return marked


def tilt_changes(tilts: pd.DataFrame) -> pd.DataFrame:
    """Each mirror's first row, and those at which its tilt changes."""
    ordered = tilts.sort_values("time", kind="stable")
    return ordered[ordered.groupby("mirror")["tilt_deg"].diff() != 0]


def _soiling_like_the_field(readings: pd.DataFrame, names: list[str]) -> list[str]:
    """In a trial of coatings, the 'control' is a plain mirror that stands out with the rest."""
    by_mirror = readings.groupby("mirror")["reflectance"]
    spread = (by_mirror.quantile(0.95) - by_mirror.quantile(0.05)) / by_mirror.median()
    limit = max(_MOST_DRIFT, 0.7 * spread.drop(names, errors="ignore").median())
    return [name for name in names if spread.get(name, 0) > limit]


@dataclass
class MirrorFacts:
    """`stated` has fields of `Mirror` by its name. `tilts` have time, mirror and tilt_deg."""

    stated: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    tilts: list[pd.DataFrame] = field(default_factory=lambda: [typed_frame(None, TILT_COLUMNS)])

    def take(
        self,
        table: LogTable,
        names: list[str],
        times: pd.DatetimeIndex | None,
        day_first: bool | None,
    ) -> None:
        """Takes the facts of a table whose rows have these `names`. Each need be given once."""
        tilt = table.find("tilt")
        if tilt is not None:
            rows = {"time": times, "mirror": names, "tilt_deg": table.degrees(tilt)}
            self.tilts.append(typed_frame(rows, TILT_COLUMNS).dropna(subset="tilt_deg"))
        for fact in {"facing", "exposure_start"} & set(table.meanings):
            cells = table.cells(fact)
            values: dict[str, Any] = {cell: cell for cell in cells}
            if fact == "exposure_start":
                values = parse_times(table.grid.where, cells, day_first, table.notes)
            for name, cell in dict.fromkeys(zip(names, cells, strict=True)):
                if name and values[cell]:
                    self.stated[name].setdefault(fact, values[cell])
        for name, is_reference in _marked_as_references(table, names).items():
            if name:
                self.stated[name]["is_reference"] = is_reference

    def names(self) -> list[str]:
        """Every mirror of which something is stated."""
        tilted = [name for tilts in self.tilts for name in tilts["mirror"].unique()]
        return [name for name in (*self.stated, *tilted) if name]

    def rename(self, names: dict[str, str], register: Register, read: list[str]) -> None:
        """Gives the mirrors their final `names` and their groups. Those `read` come first."""
        # What is stated of plain 'A' holds for the A of every row.
        namesakes = defaultdict(list)
        for name in read:
            namesakes[folded(register.placed.get(name, ("", name))[1])].append(names[name])
        heirs = {name: namesakes.get(folded(name), [final]) for name, final in names.items()}
        renamed: dict[str, dict[str, Any]] = {names[name]: {} for name in read}
        for name in dict.fromkeys(self.names()):
            for heir in heirs[name]:
                renamed.setdefault(heir, {}).update(self.stated.get(name, {}))
        for name, (group, short) in register.placed.items():
            if names[name] in renamed:
                renamed[names[name]] |= {"group": group}
                if names_a_reference(short):
                    renamed[names[name]].setdefault("is_reference", None)
        self.stated = renamed
        tilts = pd.concat(self.tilts, ignore_index=True).dropna(subset="tilt_deg")
        # A dated tilt with no mirror is that of the whole field, as when it is stowed.
        heirs[""] = [names[name] for name in read]
        is_plain = all(len(heirs[name]) == 1 for name in tilts["mirror"].unique())
        if is_plain:
            tilts["mirror"] = tilts["mirror"].map({old: new[0] for old, new in heirs.items()})
        else:
            tilts = tilts.assign(mirror=tilts["mirror"].map(heirs)).explode("mirror")
        self.tilts = [tilts.reset_index(drop=True)]

    def group_of(self, name: str) -> str | None:
        """The mirror's row or sector, from its own column or from its name."""
        return self.stated[name].get("group") or group_in_name(name)

    def _references(self, readings: pd.DataFrame, notes: list[Notice]) -> set[str]:
        """A mark settles it. A name alone, for which `stated` may hold None, is checked."""
        marked = {name for name, facts in self.stated.items() if facts.get("is_reference")}
        named = [
            name
            for name, facts in self.stated.items()
            if facts.get("is_reference") is None
            and (names_a_reference(name) or "is_reference" in facts)
        ]
        if not named or len(named) == len(self.stated):
            return marked
        soiling = _soiling_like_the_field(readings, named)
        if soiling:
            text = (
                f"{listed(soiling)} is named as a reference, but changes as much as the field "
                "does, so it is taken as a field mirror."
            )
            notes.append(Notice("log-reference-soils", text))
        return marked | (set(named) - set(soiling))

    def mirrors(
        self, readings: pd.DataFrame, notes: list[Notice]
    ) -> tuple[dict[str, Mirror], pd.DataFrame]:
        """The mirrors, after `rename`, and the tilts of those that move."""
        references = self._references(readings, notes)
        mirrors = {}
        for name, facts in self.stated.items():
            described = Mirror(name, **facts)
            mirrors[name] = replace(
                described, group=self.group_of(name), is_reference=name in references
            )
        tilts = self.tilts[0]
        moving = []
        for name, stated_deg in tilts.groupby("mirror", sort=False)["tilt_deg"].unique().items():
            is_possible = min(stated_deg) >= 0 and max(stated_deg) <= 180
            if is_possible and len(stated_deg) == 1:
                mirrors[name] = replace(mirrors[name], tilt_deg=float(stated_deg[0]))
                continue
            dated = tilts[tilts["mirror"] == name].dropna()
            tilts_at_a_time = dated.groupby("time")["tilt_deg"].nunique()
            if is_possible and len(dated) and tilts_at_a_time.median() == 1:
                moving.append(name)
            else:
                stated = listed(f"{tilt:g}" for tilt in stated_deg)
                text = f"{name} has no single tilt from 0° to 180° ({stated}), so none is used."
                notes.append(Notice("log-no-single-tilt", text))
        return mirrors, tilts[tilts["mirror"].isin(moving)].dropna()
