"""What a customer is sent, apart from whether it is a page or a workbook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from labkit.analysis.datasheet.sheet import Datasheet
from labkit.notices import with_code
from labkit.reports.content import counted
from labkit.reports.datasheet import rows
from labkit.reports.datasheet.names import bare_name, distinct_names
from labkit.reports.datasheet.rows import ColourRow, Row

_COATINGS = {
    "front": "Coated on the front",
    "back": "Coated on the back",
    "both": "Coated on both faces",
    "neither": "No coated outer face",
}
_GROUP_TITLES = {"absorber": "Solar absorbers", "mirror": "Mirrors"}
_MEANINGS = {
    "sound": "The checks on the data raised no doubt.",
    "caution": "A figure so marked may be off by more than its uncertainty.",
    "unreliable": "A figure so marked must not be used.",
}


@dataclass(frozen=True, kw_only=True)
class Letterhead:
    """`logo` is an image file's content, and `logo_type` its media type."""

    title: str | None = None
    lab_name: str = ""
    logo: bytes = b""
    logo_type: str = ""


@dataclass(frozen=True)
class Entry:
    """One sample. `number` counts from 1, and no other sample has its `name`."""

    number: int
    name: str
    sheet: Datasheet

    @property
    def heading(self) -> str:
        return self.sheet.product or self.name

    @property
    def facts(self) -> list[str]:
        sheet = self.sheet
        facts = [
            f"Sample {self.name}" if self.heading != self.name else None,
            sheet.maker and f"Maker: {sheet.maker}",
            rows.KIND_NAMES[sheet.kind],
            f"{sheet.thickness_mm:.3g} mm thick" if sheet.thickness_mm else None,
            _COATINGS.get(sheet.coated_side or ""),
        ]
        return [fact for fact in facts if fact]

    @property
    def doubts(self) -> list[str]:
        return rows.reasons(each for each in self.sheet.notices if each.level != "info")

    @property
    def verdict_in_words(self) -> str:
        verdict = self.sheet.verdict
        meaning = _MEANINGS[verdict]
        is_marked = any(row.verdict == verdict for row in self.figures)
        if verdict == "caution" and not is_marked:
            meaning = "The figures may be off by more than their uncertainties."
        return " ".join([*self.doubts, meaning])

    @property
    def notes(self) -> list[str]:
        """What is assumed of the whole sample."""
        notices = rows.general_notices(self.sheet)
        notices += with_code(self.sheet.notices, "diffusing-product", "not-single-pane")
        return rows.reasons(each for each in notices if each.level == "info")

    @cached_property
    def headlines(self) -> dict[str, Row]:
        """By label."""
        return {row.label: row for row in rows.headline_rows(self.sheet)}

    @cached_property
    def figures(self) -> list[Row]:
        return rows.figure_rows(self.sheet)

    @cached_property
    def colours(self) -> list[ColourRow]:
        return rows.colour_rows(self.sheet)


def entries_of(sheets: Sequence[Datasheet]) -> list[Entry]:
    pairs = zip(distinct_names(sheets), sheets, strict=True)
    return [Entry(number, name, sheet) for number, (name, sheet) in enumerate(pairs, 1)]


def headline_labels(entries: Sequence[Entry]) -> list[str]:
    """The columns of a table of these samples. Glazing's come first."""
    in_order = sorted(entries, key=lambda each: list(rows.KIND_NAMES).index(each.sheet.kind))
    return list(dict.fromkeys(label for each in in_order for label in each.headlines))


def column_row(entry: Entry, label: str) -> Row | None:
    """The sample's figure for a column, even if that is another kind's headline."""
    if label in entry.headlines:
        return entry.headlines[label]
    return rows.row_labelled(entry.sheet, label)


@dataclass(frozen=True)
class Group:
    """Samples that share a table of the overview."""

    title: str
    entries: list[Entry]
    labels: list[str]


class Delivery:
    """All the samples, under a letterhead. `other_files` are the inputs that gave no sample."""

    def __init__(
        self, sheets: Sequence[Datasheet], letterhead: Letterhead, other_files: Sequence[str] = ()
    ) -> None:
        self.entries = entries_of(sheets)
        self.letterhead = letterhead
        default_title = "Optical datasheet" if len(sheets) == 1 else "Optical datasheets"
        self.title = letterhead.title or default_title
        self.standard = sheets[0].standard.title
        self.other_files = list(dict.fromkeys([bare_name(each) for each in other_files]))
        self.date = date.today()

    @property
    def groups(self) -> list[Group]:
        by_title: dict[str, list[Entry]] = {}
        for entry in self.entries:
            title = _GROUP_TITLES.get(entry.sheet.kind, "Glazing and cover glass")
            by_title.setdefault(title, []).append(entry)
        return [Group(title, found, headline_labels(found)) for title, found in by_title.items()]

    @property
    def verdict(self) -> str:
        """The worst sample's."""
        verdicts = {each.sheet.verdict for each in self.entries}
        return next(each for each in reversed(_MEANINGS) if each in verdicts)

    @property
    def verdict_in_words(self) -> str:
        verdicts: list[str] = [each.sheet.verdict for each in self.entries]
        if self.verdict == "sound":
            return f"Verdict: sound. {_MEANINGS['sound']}"
        names = {"sound": "sound", "caution": "to be used with caution", "unreliable": "unreliable"}
        del names[self.verdict]
        counts = [f"{verdicts.count(key)} {word}" for key, word in names.items() if key in verdicts]
        extent = f"{verdicts.count(self.verdict)} of {counted(len(verdicts), 'sample')}"
        others = f" Of the others: {', '.join(counts)}." if counts else ""
        return f"Verdict: {self.verdict}, for {extent}.{others}"
