"""The outcome of a bench's acceptance test."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from labkit.spectrum import FloatArray


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """One check. It passes if its `value` is no larger than its `limit`, whatever its sign.

    Both are fractions, unless there is a `unit`. `meaning` says what the value is, and `cause` what
    a failure points to.
    """

    name: str
    value: float
    limit: float
    unit: str = ""
    meaning: str
    cause: str

    @property
    def passed(self) -> bool:
        return bool(abs(self.value) <= self.limit)

    def shown(self, number: float) -> str:
        """A value or a limit, with its unit."""
        if not self.unit:
            return f"{100 * number:z.3f} %"
        space = "" if self.unit == "°" else " "
        return f"{number:z.{0 if self.unit == 'points' else 2}f}{space}{self.unit}"

    def to_dict(self) -> dict[str, Any]:
        facts = vars(self) | {"passed": self.passed}
        return facts | {"cause": None if self.passed else self.cause}


@dataclass(frozen=True)
class Line:
    """What was measured, less what it should be, at each wavelength."""

    wavelength_nm: FloatArray
    error: FloatArray
    sigma: FloatArray


@dataclass(kw_only=True)
class Verification:
    """`not_checked` gives the reason for each check that could not be made.

    `scale` holds two standard uncertainties of a later value v, as shares of it: `proportional`,
    and `non_linear`, which goes with −ln v. `stray_light` is by detector, as a share of its peak.
    `open_filters` passed light that they should block.
    """

    checks: list[Criterion] = field(default_factory=list)
    not_checked: dict[str, str] = field(default_factory=dict)
    lines: dict[str, Line] = field(default_factory=dict)
    scale: dict[str, float] | None = None
    stray_light: dict[str, float] = field(default_factory=dict)
    open_filters: list[int] = field(default_factory=list)

    @property
    def failed(self) -> list[Criterion]:
        return [each for each in self.checks if not each.passed]

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": not self.failed,
            "failed": [each.name for each in self.failed],
            "checks": [each.to_dict() for each in self.checks],
            "not_checked": [
                {"name": name, "reason": why} for name, why in self.not_checked.items()
            ],
            "scale": self.scale,
            "stray_light": self.stray_light,
            "open_filters": self.open_filters,
            "lines": {name: vars(line) for name, line in self.lines.items()},
        }
