"""What a customer is told that samples and files are called. No name holds a path."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath

from labkit._text import printable
from labkit.analysis.datasheet.sheet import Datasheet


def _path(source: str) -> PureWindowsPath:
    """Without its `#trace`. A Windows path may be written with either slash."""
    return PureWindowsPath(re.sub(r"(\.\w+)#[^/\\]*$", r"\1", source))


def bare_name(source: str) -> str:
    if re.fullmatch(r"scan:[\d,-]+", source):
        return source.replace(":", " ")
    return printable(_path(source).name)


def _own_name(sheet: Datasheet) -> str:
    """A sample that has no name goes by its source."""
    is_a_source = any(sheet.name.partition("#")[0] == source for source in sheet.sources)
    return (bare_name(sheet.name) if is_a_source else printable(sheet.name)) or "Sample"


def _marks(namesakes: Sequence[Datasheet]) -> list[str]:
    """Their files' names, or else their folders' names, or else their order."""
    files = [bare_name(each.sources[0]) for each in namesakes]
    folders = [printable(_path(each.sources[0]).parent.name) for each in namesakes]
    for marks in (files, folders):
        if all(marks) and len(set(marks)) == len(marks):
            return marks
    return [f"{place} of {len(namesakes)}" for place in range(1, len(namesakes) + 1)]


def distinct_names(sheets: Sequence[Datasheet]) -> list[str]:
    names = [_own_name(each) for each in sheets]
    places_of = defaultdict(list)
    for place, name in enumerate(names):
        places_of[name].append(place)
    for name, places in places_of.items():
        if len(places) > 1:
            for place, mark in zip(places, _marks([sheets[at] for at in places]), strict=True):
                names[place] = f"{name} ({mark})"
    return names
