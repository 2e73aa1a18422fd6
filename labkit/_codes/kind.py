"""What all the notices of one code have in common."""

from dataclasses import dataclass
from typing import Literal

Level = Literal["info", "caution", "unreliable"]


@dataclass(frozen=True)
class Kind:
    """A level, the reason in a short sentence, and what to do about it.

    `reason` and `next_step` make up a verdict's opening line, so they name no file or figure.

    Stores and exports from before notices had codes hold only their texts. `stored_as` is a
    regular expression that finds such a text. It describes those old files, so it never changes.
    """

    level: Level
    reason: str
    next_step: str = ""
    stored_as: str | None = None
