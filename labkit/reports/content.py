"""What a report is made of, apart from how it is shown."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from labkit.spectrum import Spectrum, format_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Chart", "Section", "Table"]


@dataclass(frozen=True)
class Table:
    """`columns` maps each heading to a format, such as `.4f`, or to '' for text. Rows keep their raw values."""

    title: str
    columns: dict[str, str]
    rows: Sequence[Sequence[Any]]
    in_terminal: bool = True
    lesser: tuple[str, ...] = ()

    def formatted_rows(self) -> list[list[str]]:
        return [
            [_format(cell, spec) for cell, spec in zip(row, self.columns.values(), strict=True)]
            for row in self.rows
        ]


def _format(cell: Any, spec: str) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    return cell if isinstance(cell, str) else format(cell, spec)


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn only if a page or a plot file asks for it."""

    caption: str
    draw: Callable[[Figure], None]
    height_in: float = 3.8


@dataclass(kw_only=True)
class Section:
    title: str
    findings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    warnings: Sequence[str] = ()
    simulated: bool = False


def describe_inputs(spectra: Iterable[Spectrum]) -> list[str]:
    lines = []
    for each in spectra:
        parts = [f"{each.quantity} of {each.sample.name or 'a sample'}", f"{len(each)} points"]
        parts += [format_band(each.range_nm)] if len(each) else []
        parts.append(f"geometry: {each.geometry}")
        parts += [f"from {each.origin.source}"] if each.origin.scan_id else []
        parts += [f"SHA-256 {each.origin.sha256[:16]}…"] if each.origin.sha256 else []
        parts += [*each.origin.steps, *["simulated"] * each.origin.simulated]
        lines.append(f"{each.label}: {'; '.join(parts)}.")
    return lines


def with_uncertainty(value: float, sigma: float | None, spec: str = ".4f") -> str:
    """To two digits of the uncertainty, where there is one."""
    if sigma is None or not 0 < sigma < math.inf:
        return format(value, spec)
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return (
        f"{value:.{decimals}f} ± {sigma:.{decimals}f}"
        if decimals <= 6
        else f"{value:.7g} ± {sigma:.2g}"
    )


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"{count} {one if count == 1 else several or one + 's'}"
