"""Which installed fonts can draw a text, and which of its characters none can."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

HOUSE_FONT = "DejaVu Sans"  # It comes with matplotlib.


@dataclass(frozen=True)
class Coverage:
    """The font families to try after the house font, and the characters that none of them has."""

    fallbacks: tuple[str, ...]
    missing: str


def _has(font_file: str, character: str) -> bool:
    from matplotlib import font_manager

    try:
        return bool(font_manager.get_font(font_file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # The font is damaged, or has been removed.
        return False


@cache
def _family_with(character: str) -> str | None:
    from matplotlib import font_manager

    if _has(font_manager.findfont(HOUSE_FONT), character):
        return HOUSE_FONT
    for name in sorted({font.name for font in font_manager.fontManager.ttflist}):
        # A font of last resort claims every character, and draws each as a box.
        if "lastresort" in name.replace(" ", "").lower():
            continue
        if _has(_regular_file(name), character):
            return name
    return None


@cache
def _regular_file(family: str) -> str:
    """The file of the family's upright face whose weight is nearest to normal."""
    from matplotlib import font_manager

    def oddness(face: font_manager.FontEntry) -> tuple[bool, int]:
        weight = font_manager.weight_dict.get(str(face.weight)) or int(face.weight)
        return face.style != "normal", abs(weight - 400)

    faces = [font for font in font_manager.fontManager.ttflist if font.name == family]
    return str(min(faces, key=oddness).fname)


def coverage(text: str) -> Coverage:
    unusual = [each for each in dict.fromkeys(text) if not each.isascii() and each.isprintable()]
    families = {character: _family_with(character) for character in unusual}
    fallbacks = [name for name in families.values() if name and name != HOUSE_FONT]
    missing = [character for character, name in families.items() if name is None]
    return Coverage(tuple(dict.fromkeys(fallbacks)), "".join(missing))


def code_point(character: str) -> str:
    return f"U+{ord(character):04X}"
