"""Notices say what a result assumed and where it is in doubt. The worst of them is its verdict."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from labkit._codes import KINDS
from labkit._codes.kind import Level
from labkit._text import printable
from labkit.errors import naming_arguments

__all__ = ["Notice"]

Verdict = Literal["sound", "caution", "unreliable"]
_WORST_FIRST: tuple[Level, ...] = ("unreliable", "caution", "info")


class Notice(str):
    """One remark on a result. It is also a string, so that `warnings` can hold notices.

    Parameters
    ----------
    code : str
        A stable name for this kind of remark, such as ``"poor-fit"``. Branch on this, never on
        the text, which may be reworded.
    text : str
        The remark itself, with the file and the figures that it is about.

    Attributes
    ----------
    level : {"info", "caution", "unreliable"}
        ``info`` states a convention, or a reading that has one sensible meaning. With ``caution``
        the figure stands, but may be off by more than its uncertainty. With ``unreliable`` the
        headline figure must not be used. All notices of one code have the same level.

    Examples
    --------
    >>> notice = Notice("poor-fit", "The fit is poor (rms 0.080).")
    >>> notice.level
    'unreliable'
    """

    code: str

    def __new__(cls, code: str, text: str) -> Notice:
        if code not in KINDS:
            raise ValueError(f"'{code}' is no notice code. The manual lists them.")
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type[Notice], tuple[str, str]]:
        return Notice, (self.code, self.text)

    def __repr__(self) -> str:
        return f"<{self.level} {self.code}: {printable(naming_arguments(self))}>"

    @property
    def text(self) -> str:
        return str(self)

    @property
    def level(self) -> Level:
        return KINDS[self.code].level

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "level": self.level, "text": self.text}


def about(subject: str, notice: Notice) -> Notice:
    """The same notice, opening with the file or campaign that it concerns."""
    return Notice(notice.code, f"{subject}: {notice}")


def _recognised(text: str) -> Notice:
    """A bare text comes from an old store or export, or from a user's own program."""
    for code, kind in KINDS.items():
        if kind.stored_as and re.search(kind.stored_as, text):
            return Notice(code, text)
    return Notice("uncoded", text)


def as_notices(texts: Iterable[str], codes: Mapping[str, str] | None = None) -> tuple[Notice, ...]:
    """The texts as notices, each once. `codes` is what `codes_of` gave when they were stored."""
    found = []
    for text in texts:
        if isinstance(text, Notice):
            found.append(text)
        elif codes and codes.get(text) in KINDS:
            found.append(Notice(codes[text], text))
        else:
            found.append(_recognised(text))
    return tuple(dict.fromkeys(found))


def codes_of(texts: Iterable[str]) -> dict[str, str]:
    """Each text's code, to be stored beside the texts."""
    return {notice.text: notice.code for notice in as_notices(texts)}


def with_code(notices: Iterable[Notice], *codes: str) -> list[Notice]:
    return [notice for notice in notices if notice.code in codes]


def without_code(notices: Iterable[Notice], *codes: str) -> list[Notice]:
    return [notice for notice in notices if notice.code not in codes]


def verdict_of(notices: Iterable[Notice]) -> Verdict:
    levels = {notice.level for notice in notices}
    if "unreliable" in levels:
        return "unreliable"
    if "caution" in levels:
        return "caution"
    return "sound"


def judgement(texts: Iterable[str]) -> dict[str, Any]:
    """The `verdict` and `notices` keys of a JSON document, or of one row of a batch."""
    notices = as_notices(texts)
    return {"verdict": verdict_of(notices), "notices": [each.to_dict() for each in notices]}


def grouped(notices: Iterable[Notice]) -> list[list[Notice]]:
    """The notices of each code together. The worst come first, and otherwise the earliest."""
    by_code: dict[str, list[Notice]] = {}
    for notice in notices:
        by_code.setdefault(notice.code, []).append(notice)
    return sorted(by_code.values(), key=lambda group: _WORST_FIRST.index(group[0].level))


class Judged:
    """Gives a class that has `warnings` its `notices` and its `verdict`."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was assumed, and what is in doubt. Each has a `code`, a `level` and a `text`."""
        return as_notices(self.warnings)  # type: ignore[attr-defined]

    @property
    def verdict(self) -> Verdict:
        """``"sound"``, ``"caution"`` or ``"unreliable"``: the worst of the notices."""
        return verdict_of(self.notices)
