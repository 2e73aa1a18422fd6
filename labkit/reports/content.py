"""What a report is made of, apart from how it is shown."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from labkit._text import printable
from labkit.notices import Judged, Verdict
from labkit.spectrum import Spectrum, format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Chart", "Section", "Table"]

_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Table:
    """Rows of raw values, with the way to show each column.

    `columns` maps each heading to a format, such as `.4f`, to `sigma` for an uncertainty, or
    to '' for text. The first column identifies the row. `lesser` lists the headings that a narrow
    terminal may drop, the least important first. In a batch, a column headed `Verdict` gives each
    row's own.

    The rest is for a page. `subjects` gives the file or scan of each row, as notices name it.
    `has_keys` says that the first column holds keys, to be put in words. `leads`, `notice_codes`
    and `is_evidence` are as for a Chart.
    """

    title: str
    columns: dict[str, str]
    rows: Sequence[Sequence[Any]]
    in_terminal: bool = True
    lesser: tuple[str, ...] = ()
    subjects: Sequence[str] = ()
    has_keys: bool = False
    leads: bool = False
    notice_codes: tuple[str, ...] = ()
    is_evidence: bool = False

    def formatted_rows(self) -> list[list[str]]:
        """Every cell as the text that is shown."""
        specs = list(self.columns.values())
        return [
            [_format(cell, spec) for cell, spec in zip(row, specs, strict=True)]
            for row in self.rows
        ]


def _format(cell: Any, spec: str) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, str):
        return printable(cell)
    if spec == "sigma":
        return _two_digits(cell)
    return format(cell, spec)


def _two_digits(sigma: float) -> str:
    """An uncertainty as plain decimals, unless it is too small for that."""
    if not 10**-_MOST_DECIMALS <= sigma < math.inf:
        return f"{sigma:.2g}"
    return f"{sigma:.{max(0, 1 - math.floor(math.log10(sigma)))}f}"


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only if a page or a plot file asks for it.

    On a page, one that `leads` comes before the others, and notices with its `notice_codes` stand
    under it. One that `is_evidence` shows why the verdict is bad, so it is not marked unreliable.
    """

    caption: str
    draw: Callable[[Figure], None]
    height_in: float = 3.8
    leads: bool = False
    notice_codes: tuple[str, ...] = ()
    is_evidence: bool = False


@dataclass(frozen=True)
class Opening:
    """What a reader sees first: the verdict with its reason, and then what to do."""

    verdict: Verdict
    headline: str
    next_step: str


@dataclass(frozen=True)
class Answer:
    """A reader's `question`, answered in a few words and then in `detail`."""

    question: str
    short: str
    detail: str


@dataclass(frozen=True, kw_only=True)
class Brief:
    """A first page in plain words, which stands alone. The rest of its section is technical.

    It has the section's first so many `charts`. `scope` says what was measured, and `basis` what
    the answers rest on. `terms` and `remarks` open the technical part.
    """

    opening: Opening
    scope: str
    answers: Sequence[Answer]
    basis: Sequence[str]
    charts: int
    terms: Mapping[str, str] = field(default_factory=dict)
    remarks: Sequence[str] = ()

    def sentences(self) -> list[str]:
        """The first page as findings, for a terminal or a notebook."""
        answers = [
            f"{each.question}: {each.short[0].lower()}{each.short[1:]}. {each.detail}"
            for each in self.answers
        ]
        return [self.scope, *answers, *self.basis]


@dataclass(kw_only=True)
class Section(Judged):
    """One result, as the terminal, a page and a notebook all show it.

    `findings` are its headlines. They are withheld if `warnings` make the section unreliable,
    unless `findings_always` says that they hold no figure which the verdict puts in doubt.
    With a `brief`, a page shows that first, and the rest as a technical part.

    A page adds the `subject`, such as the sample's name, to the title, and opens with the
    `key_figures`, which are withheld when the findings are. It gives the paths of the `files` only
    among the inputs, and their names elsewhere. `left_out` says why each failed input failed.
    """

    title: str
    findings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    warnings: Sequence[str] = ()
    simulated: bool = False
    findings_always: bool = False
    brief: Brief | None = None
    subject: str = ""
    key_figures: Sequence[Answer] = ()
    files: Sequence[str] = ()
    left_out: Sequence[str] = ()

    @property
    def full_title(self) -> str:
        if not self.subject or re.search(rf"(?<!\w){re.escape(self.subject)}(?!\w)", self.title):
            return self.title
        return f"{self.title}: {self.subject}"


def files_of(spectra: Iterable[Spectrum]) -> list[str]:
    return [each.origin.source for each in spectra if each.origin.scan_id is None]


def _describe_input(spectrum: Spectrum) -> str:
    origin = spectrum.origin
    parts = [f"{spectrum.quantity} of {spectrum.sample.name or 'a sample'}"]
    parts.append(f"{len(spectrum)} points")
    if len(spectrum):
        parts.append(format_band(spectrum.range_nm))
    parts.append(f"geometry: {spectrum.geometry}")
    if origin.scan_id:
        parts.append(f"from {origin.source}")
    if origin.sha256:
        parts.append(f"SHA-256 {origin.sha256[:16]}…")
    parts += origin.steps
    if origin.simulated:
        parts.append("simulated")
    return f"{spectrum.label}: {'; '.join(parts)}."


def describe_inputs(spectra: Iterable[Spectrum]) -> list[str]:
    return [_describe_input(spectrum) for spectrum in spectra]


def with_uncertainty(value: float, sigma: float | None, spec: str = ".4f") -> str:
    """To two digits of the uncertainty, where there is one."""
    if sigma is None or not 0 < sigma < math.inf:
        return format(value, spec)
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    if decimals > _MOST_DECIMALS:
        return f"{value:.7g} ± {sigma:.2g}"
    return f"{value:.{decimals}f} ± {sigma:.{decimals}f}"


def counted(count: int, one: str, several: str | None = None) -> str:
    """As in `1 mirror` and `2 mirrors`."""
    if count == 1:
        return f"1 {one}"
    return f"{count} {several or one + 's'}"
