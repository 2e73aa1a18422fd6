"""The errors a user can act on. Each message is one line: what failed, why, and the next step."""

import difflib
import math
import re
from collections.abc import Iterable

__all__ = [
    "Cancelled",
    "FileError",
    "InputError",
    "InstrumentError",
    "LabkitError",
    "RangeError",
    "StoreError",
]


# A flag stands alone, so that a file such as `old--new.csv` is left as it is. Whole commands
# are quoted in backticks, and stay commands.
_FLAG_OR_COMMAND = re.compile(
    r"`labkit [^`]*`"
    r"|(?<![^\s(])--(?P<flag>[a-z][a-z0-9-]*+)(?![./\\]?\w)(?: (?P<number>[0-9]+(?:\.[0-9]+)?))?"
)
_MOST_CHOICES_LISTED = 24
_NOT_NAMED_ALIKE = {
    "day-first": "day_first=True",
    "month-first": "day_first=False",
    "json": "to_dict()",
}


def naming_arguments(text: str) -> str:
    """The text for someone in Python, where the flag --range-nm is the argument `range_nm`."""

    def as_argument(match: re.Match[str]) -> str:
        flag, number = match["flag"], match["number"]
        if flag is None:
            return match[0]
        name = _NOT_NAMED_ALIKE.get(flag, flag.replace("-", "_"))
        return f"`{name}`" if number is None else f"`{name}={number}`"

    text = re.sub(r"`labkit capture --resume ([0-9]+)`", r"`labkit.capture(resume=\1)`", text)
    return _FLAG_OR_COMMAND.sub(as_argument, text)


class LabkitError(Exception):
    """Base of every error that labkit raises on purpose.

    A message is written as a command prints it, with flags. As a string, the error names the
    Python arguments instead.
    """

    _in_python: str | None = None

    def __str__(self) -> str:
        return self._in_python or naming_arguments(super().__str__())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


def in_python(error: LabkitError, message: str) -> LabkitError:
    """The error with a second wording, where Python's next step differs by more than a name."""
    error._in_python = message
    return error


def message_of(error: BaseException) -> str:
    """The message with its flags: for the terminal, a JSON document, or quoting in another."""
    if isinstance(error, LabkitError):
        return Exception.__str__(error)
    return str(error)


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


class Cancelled(LabkitError):
    """A job was stopped by its `cancel` callback."""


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
    if getattr(value, "is_pending", False):
        return  # A tied number has no value yet. It is checked when its model gives it one.
    try:
        is_finite = math.isfinite(value)
    except TypeError:
        raise InputError(f"{name} is of type {type(value).__name__}; give one number.") from None
    if (
        is_finite
        and (above is None or value > above)
        and (at_least is None or value >= at_least)
        and (below is None or value < below)
        and (at_most is None or value <= at_most)
    ):
        return
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    stated = [f"{word} {limit:g}" for word, limit in limits.items() if limit is not None]
    wanted = " and ".join(stated) or "finite"
    raise InputError(f"{name} is {value:g}; give a value that is {wanted}.")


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
    if len(listed) > _MOST_CHOICES_LISTED:
        listed = [*listed[:_MOST_CHOICES_LISTED], "..."]
    return f"Use one of: {', '.join(listed)}."


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    options = list(choices)
    if not isinstance(value, str):
        raise InputError(f"The {name} is of type {type(value).__name__}. {suggest('', options)}")
    if value not in options:
        raise InputError(f"'{value}' is not a known {name}. {suggest(value, options)}")
