"""Making a user's text safe to show."""

import re

_LINE_BREAKS_AND_TABS = re.compile(r"[\t\n\v\f\r\x85\u2028\u2029]+")
# A terminal's colour or cursor command goes whole. So do the other control characters, and the
# marks that turn the direction of writing, with which a name could reorder the figures beside it.
_CONTROLS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# What Python makes of the bytes in a file's name that are not valid text.
_UNDECODED = re.compile(r"[\ud800-\udfff]")


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would obey."""
    if text.isprintable():
        return text
    one_line = _LINE_BREAKS_AND_TABS.sub(" ", text)
    return _UNDECODED.sub("\ufffd", _CONTROLS.sub("", one_line))
