"""Which mirror a line of a log concerns, by its name and its row or sector."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

from labkit.analysis.soiling.campaign import listed
from labkit.formats.campaigns.headings import GROUP_WORD, words_of
from labkit.formats.campaigns.log_table import LogTable, filled_down
from labkit.formats.tabular import labels

ALL_MIRRORS = ("", "*", "all", "all mirrors", "whole field")
TICKS = ("1", "x", "y", "yes", "true", "done", "✓", "✔")
# 'Standard' alone is no reference: in a trial of coatings it is the plain mirror.
_REFERENCE = re.compile(
    r"(?:(?:clean|lab|indoor|master|working|mirror) )*"
    r"(?:ref|reference|referenz(?:spiegel)?|referencia|control|ctrl|calibration"
    r"|(?:clean|cal|lab|working) standard)"
    r"(?: ?(?:mirror|coupon|sample|standard|clean|reading|reflectance))*(?: ?\d+| [a-z])?"
)
_GROUP_IN_NAME = re.compile(rf"({GROUP_WORD})[ _-]?(\d+|(?<=[ _-])[a-z]+)[\W_]+\w", re.IGNORECASE)


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """A name without the case and punctuation that do not tell mirrors apart.

    A mark between two numbers stays, since 1-11 is not 11-1. So do the signs of A+, A- and A'.
    """
    pieces = re.findall(r"\d+|[^\W\d_]+|[+'′*]|-$", labels.normalise(name))
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(pieces)) or name


def names_a_reference(name: str) -> bool:
    """Whether the whole name says so. 'Refinery gate' and 'Control room' are field mirrors."""
    return bool(_REFERENCE.fullmatch(words_of(name)))


def group_in_name(name: str) -> str | None:
    """'Row 2' for a mirror named 'row 2 east'."""
    found = _GROUP_IN_NAME.match(name)
    return f"{found[1].capitalize()} {found[2]}" if found else None


def one_spelling(cells: list[str]) -> dict[str, str]:
    """Each distinct cell, and how that name was first spelled."""
    first_spellings: dict[str, str] = {}
    return {cell: first_spellings.setdefault(folded(cell), cell) for cell in dict.fromkeys(cells)}


def mirror_names(table: LogTable) -> list[str]:
    """Each row's mirror, or '' for none. 'h205' and 'H-205' are one, spelled as it first was."""
    cells = table.cells("mirror")
    names = one_spelling(cells)
    respelled = [f"'{cell}' as '{name}'" for cell, name in names.items() if cell != name]
    if respelled:
        table.note("log-mirror-respelled", f"read {listed(respelled)}.")
    names |= {cell: "" for cell in names if cell.lower() in ALL_MIRRORS}
    return [names[cell] for cell in cells]


def _worded(heading: str, cell: str) -> str:
    """'Row 2', whether the cell says 2, 02 or row 2."""
    if cell.lower() in (*ALL_MIRRORS, "-", "n/a"):
        return ""
    word = words_of(heading).split()[0]
    label = re.sub(rf"^{word}s?(?![a-z])[\W_]*", "", cell, flags=re.IGNORECASE)
    label = re.sub(r"^0+(?=\d+$)|(?<=\d)\.0$", "", label)
    return f"{word.capitalize()} {label}"


def _with_blanks_filled(table: LogTable, groups: list[str], names: list[str]) -> list[str]:
    """A mirror's row may be given only once, or in a merged cell above it."""
    stated = defaultdict(set)
    for name, group in zip(names, groups, strict=True):
        if group:
            stated[name].add(group)
    filled = list(groups)
    guessed = []
    for at, above in enumerate(filled_down(groups)):
        name = names[at]
        if groups[at] or not name or names_a_reference(name):
            continue
        if len(stated[name]) == 1:
            filled[at] = next(iter(stated[name]))
        elif above:
            filled[at] = above
            guessed.append(name)
    if guessed:
        text = f"where {listed(guessed)} has no row or sector, it takes the one above."
        table.note("log-group-filled-down", text)
    return filled


def row_groups(table: LogTable, names: list[str]) -> list[str]:
    """Each row's part of the field, such as 'Row 2' or 'Sector N / Row 2', or '' for none."""
    levels = []
    for at in table.places("group"):
        cells = table.columns[at]
        worded = {cell: _worded(table.header[at], cell) for cell in dict.fromkeys(cells)}
        spellings = one_spelling(list(worded.values()))
        groups = [spellings[worded[cell]] for cell in cells]
        levels.append(_with_blanks_filled(table, groups, names))
    if not levels:
        return [""] * len(names)
    return [" / ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


@dataclass
class Register:
    """The mirrors of all the sheets of a log.

    Until all are read, a mirror in a row is named with that row, as in 'Row 2 A'. `placed` gives
    the group and the short name of each such full name.
    """

    placed: dict[str, tuple[str, str]] = field(default_factory=dict)

    def full_names(self, groups: list[str], names: list[str]) -> list[str]:
        """Each name with its group before it."""
        if not any(groups):
            return names
        full = {}
        for group, name in dict.fromkeys(zip(groups, names, strict=True)):
            full[group, name] = name
            if group and name:
                full[group, name] = name if name == group else f"{group} {name}"
                self.placed[full[group, name]] = (group, name)
        return [full[pair] for pair in zip(groups, names, strict=True)]

    def final_names(self, names: list[str]) -> dict[str, str]:
        """The name to report for each. It keeps its group only if it has a namesake elsewhere."""
        groups_of = defaultdict(set)
        for group, name in self.placed.values():
            groups_of[folded(name)].add(folded(group))
        shortest = {}
        for name in names:
            short = self.placed.get(name, ("", name))[1]
            shortest[name] = short if len(groups_of[folded(short)]) <= 1 else name
        spellings = one_spelling(list(shortest.values()))
        return {name: spellings[short] for name, short in shortest.items()}
