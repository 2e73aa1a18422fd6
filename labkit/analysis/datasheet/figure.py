"""One figure of a datasheet, with its method, its uncertainty and its verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from labkit.analysis.uncertainty import Budget, Budgeted, Term, budget_of
from labkit.notices import Judged, Notice, judgement
from labkit.spectrum import Band


@dataclass(frozen=True, kw_only=True, eq=False)
class Figure(Judged, Budgeted):
    """`label` says in words what it is, and `method` names its standard and edition.

    `value` is a fraction. Where it is None, `reason` says why, in a sentence that names no file.
    `terms` say how it depends on each trace, so that a difference of two has the right sigma.
    """

    label: str
    method: str
    value: float | None = None
    reason: str = ""
    range_nm: Band | None = None
    warnings: tuple[Notice, ...] = ()
    terms: Sequence[Term] = ()
    budget: Budget = field(default_factory=Budget)

    @property
    def sigma(self) -> float | None:
        """The standard uncertainty. Where `sigma_scale` is None, it is only a lower limit."""
        return self.budget.combined

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "value": self.value,
            "sigma": self.sigma,
            "sigma_noise": self.sigma_noise,
            "sigma_scale": self.sigma_scale,
            "method": self.method,
            "range_nm": self.range_nm,
            "reason": self.reason or None,
            **judgement(self.warnings),
        }


def stated_budget(terms: Sequence[Term]) -> Budget:
    """Most files state no uncertainty at all, and then none is made up."""
    if all(term.spectrum.sigma is None and not term.spectrum.shared_errors for term in terms):
        return Budget()
    return budget_of(terms)


def scaled(terms: Sequence[Term], factor: float) -> list[Term]:
    """The terms of a figure that changes by `factor` times as much."""
    return [Term(term.spectrum, term.grid_nm, factor * term.sensitivity) for term in terms]
