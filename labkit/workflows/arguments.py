"""A job's arguments, which come as Python values or as the text that a command was given."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from labkit.analysis.weighting import Weighting
from labkit.errors import Cancelled, InputError
from labkit.formats.files import PathLike
from labkit.formats.weighting_file import load_weighting
from labkit.spectrum import Band, Progress, no_progress

Numbers = float | str | Iterable[float]
"""One number, several, or text such as `8,30,60` or `0:60:10`."""
Words = str | Sequence[str]
"""One word, several, or text such as `s,p`."""
Cancel = Callable[[], bool]
"""Asked between steps whether to stop. `threading.Event().is_set` is one."""

_MOST_STEPS = 10_000


def _numbers_in(item: str) -> list[float]:
    if ":" not in item:
        return [float(item)]
    start, stop, step = map(float, item.split(":"))
    steps = (stop - start) / step
    if not 0 <= steps <= _MOST_STEPS:
        raise ValueError
    # The allowance keeps the last value of 0:0.3:0.1, which rounding would lose.
    return [round(start + step * place, 10) for place in range(int(steps + 1e-9) + 1)]


def numbers(flag: str, given: Numbers | None) -> list[float]:
    if given is None:
        return []
    try:
        if isinstance(given, str):
            return [number for item in given.split(",") for number in _numbers_in(item)]
        if isinstance(given, Iterable):
            return [float(number) for number in given]
        return [float(given)]
    except (TypeError, ValueError, ZeroDivisionError):
        raise InputError(
            f"{flag} is '{given}'. Give numbers parted by commas, as 8,30,60, or START:STOP:STEP."
        ) from None


def needed_band(flag: str, given: Sequence[float]) -> Band:
    ends: list[Any] = list(given) if isinstance(given, Iterable) else []
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends):
        raise InputError(f"{flag} is {given!r}. Give the band's two ends in nm, as (320, 2500).")
    return float(ends[0]), float(ends[1])


def band(flag: str, given: Sequence[float] | None) -> Band | None:
    return None if given is None else needed_band(flag, given)


def words(given: Words | None) -> list[str]:
    if given is None:
        return []
    listed = given.split(",") if isinstance(given, str) else given
    return [word.strip() for word in listed]


def spelled(word: str) -> str:
    return word.strip().lower().replace("unpolarized", "unpolarised")


def as_list(given: object) -> list[Any]:
    """For an argument that takes one thing or several."""
    if given is None:
        return []
    # A mapping or a DataFrame would give only its keys.
    is_whole = isinstance(given, str) or hasattr(given, "keys")
    if isinstance(given, Iterable) and not is_whole:
        return list(given)
    return [given]


def named_values(given: Mapping[str, Any] | Words | None) -> list[tuple[str, Any]]:
    """The items of a mapping, or of texts such as `receiver=0.76`."""
    if isinstance(given, Mapping):
        return list(given.items())
    pairs = []
    for item in as_list(given):
        name, _, value = item.partition("=")
        pairs.append((name.strip(), value.strip()))
    return pairs


def weighting_of(spectrum: Weighting | PathLike) -> Weighting:
    if isinstance(spectrum, Weighting):
        return spectrum
    if not isinstance(spectrum, str | os.PathLike):
        raise InputError("--spectrum names the source, such as g173-global, or its table's file.")
    return load_weighting(spectrum)


def cancellable(progress: Progress | None, cancel: Cancel | None) -> Progress:
    """A job reports its progress between steps, which is also where it can safely stop."""
    show = progress or no_progress
    if cancel is None:
        return show

    def show_or_stop(task: str, done: int, total: int) -> None:
        show(task, done, total)
        if cancel():
            raise Cancelled("The job was cancelled.")

    return show_or_stop
