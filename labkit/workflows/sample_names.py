"""What a file's name says: which sample it is of, and which face."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

_BACK = r"[rt]b|back|rear|reverse|glass[ _-]?side|uncoated(?:[ _-]?side)?"
_FRONT = r"[rt]f|front|film[ _-]?side|coat(?:ed|ing)(?:[ _-]?side)?"
_QUANTITY = r"%?[rt]|refl[a-z]*|trans[a-z]*"
_HOW = r"total|diffuse|specular|hemi[a-z]*|(?:ft|m|n)?ir|uv|vis|uvvis[a-z]*|solar|thermal|side"
_OF_THE_MAKER = r"sample|probe|raw"
_APART = r"[ _.-]+"
_REPEAT = re.compile(rf"{_APART}((?:rep(?:eat)?|run|scan|spot){_APART}?|#)?\d{{1,2}}$", re.I)


@dataclass(frozen=True)
class FileName:
    """`sample` is the name without its words for what was measured. `side` is None if unsaid."""

    folder: PureWindowsPath
    sample: str
    side: str | None

    @property
    def key(self) -> tuple[PureWindowsPath, str]:
        """Equal for the files of one sample."""
        return self.folder, re.sub(r"[ _]+", " ", self.sample).casefold()

    @property
    def shown(self) -> str:
        """Files that are called only T and R are named after their folder."""
        return self.sample or self.folder.name


def _without_last(stem: str, words: str) -> tuple[str, list[str]]:
    """Only the words at the end are labels: "Back sheet" and "Solar glass" are samples."""
    labels = []
    pattern = re.compile(rf"(?:^|{_APART})({words})$", re.I)
    found = pattern.search(stem)
    while found:
        labels.append(found[1])
        stem = stem[: found.start()]
        found = pattern.search(stem)
    return stem, labels


def read_name(path: str, *, has_faces: bool = True, has_repeats: bool = False) -> FileName:
    """Without `has_faces`, a word such as "coated" is part of the sample's name.

    With `has_repeats`, so is no number that counts the repeats of one scan.
    """
    file = PureWindowsPath(path)  # It splits at either kind of slash.
    words = "|".join(
        [_QUANTITY, _HOW, _OF_THE_MAKER, *([_BACK, _FRONT] if has_faces else ["[rt][fb]"])]
    )
    stem = file.stem
    repeat = _REPEAT.search(stem) if has_repeats else None
    if repeat and (repeat[1] or _without_last(stem[: repeat.start()], words)[1]):
        stem = stem[: repeat.start()]
    sample, labels = _without_last(stem, words)
    # A quantity may also come first, as in R_pane, but R-42 and T 2 are names.
    leading = re.match(rf"({_QUANTITY}|[rt][fb])[ _]+(?=[^\W\d])", sample, re.I)
    if leading and not labels:
        sample, labels = sample[leading.end() :], [leading[1]]
    side = None
    for face, of_face in (("front", _FRONT), ("back", _BACK)):
        if any(re.fullmatch(of_face, label, re.I) for label in labels):
            side = face
    return FileName(file.parent, sample, side)
