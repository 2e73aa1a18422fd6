"""The errors a user can act on. Each message is one line: what failed, why, and the next step."""

import difflib
import math
from collections.abc import Iterable

__all__ = ["FileError", "InputError", "InstrumentError", "LabkitError", "RangeError", "StoreError"]


class LabkitError(Exception):
    """Base of every error that labkit raises on purpose."""


class InputError(LabkitError, ValueError):
    """An argument is missing, unphysical, or does not suit the data."""


class RangeError(InputError):
    """Data or a material do not cover the wavelengths asked for."""


class FileError(LabkitError):
    """A file is missing, damaged or ambiguous, or cannot be written."""


class StoreError(LabkitError):
    """The database cannot be opened, read or written."""


class InstrumentError(LabkitError):
    """An instrument is unreachable, reports a fault, or did not do what was asked."""


def require_number(
    name: str,
    value: float,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> None:
    """Refuse, by name, a number that is not finite or lies outside its physical limits."""
    if (
        math.isfinite(value)
        and (above is None or value > above)
        and (at_least is None or value >= at_least)
        and (below is None or value < below)
        and (at_most is None or value <= at_most)
    ):
        return
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(
        f"{word} {limit:g}" for word, limit in limits.items() if limit is not None
    )
    raise InputError(f"{name} is {value:g}; give a value that is {wanted or 'finite'}.")


def require_kelvin(name: str, value: float) -> None:
    """For a collector or its surroundings, where anything colder was typed in °C."""
    require_number(f"{name}, in kelvin,", value, at_least=150, at_most=6000)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word, or lists the valid ones."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    listed = list(by_lower.values())
    return f"Use one of: {', '.join(listed[:24])}{', ...' if len(listed) > 24 else ''}."


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    options = list(choices)
    if value not in options:
        raise InputError(f"'{value}' is not a known {name}. {suggest(value, options)}")
