"""The free parameters that an optimisation varies: their ranges, and the notices on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.notices import Notice

_THICKNESSES = ("thickness_nm", "thickness_mm")
_SET_BY_A_COATER = (*_THICKNESSES, "center_nm", "grading")
_ONE_IN_A_VACUUM = ("n", "a", "eps_inf")
_REACH_FROM_ZERO_NM = 100.0
_BISECTIONS = 50
_AT_A_BOUND = 1e-4  # As a share of the range.


def _field(path: str) -> str:
    return path.rpartition(".")[2]


def is_thickness(path: str) -> bool:
    """Whether the number at `path` is the thickness of a film or of the substrate."""
    return _field(path) in _THICKNESSES


@dataclass(frozen=True)
class Variable:
    """A free parameter, which is searched from `min` to `max`. `name` is its dotted path.

    `assumed` lists the ends, "min" or "max", that neither the model nor physics sets.
    """

    name: str
    label: str
    start: float
    min: float
    max: float
    assumed: tuple[str, ...]

    def bound_at(self, value: float) -> str | None:
        """The end of the range at which `value` lies, if any."""
        margin = _AT_A_BOUND * (self.max - self.min)
        if value <= self.min + margin:
            return "min"
        if value >= self.max - margin:
            return "max"
        return None

    def to_dict(self, optimum: float) -> dict[str, Any]:
        """Its entry in `--json`, where the search ended at `optimum`."""
        return {
            "name": self.name,
            "label": self.label,
            "start": self.start,
            "optimum": optimum,
            "min": self.min,
            "max": self.max,
            "at_bound": self.bound_at(optimum),
        }


def _is_allowed(model: Model, path: str, value: float) -> bool:
    try:
        model.with_values({path: value})
    except InputError:
        return False
    return True


def _furthest_allowed(model: Model, path: str, start: float, wanted: float) -> float:
    """`wanted`, or the limit on the way to it, such as a porosity of 1 or a tied film of 0 nm."""
    if _is_allowed(model, path, wanted):
        return wanted
    allowed, refused = start, wanted
    for _ in range(_BISECTIONS):
        middle = (allowed + refused) / 2
        if _is_allowed(model, path, middle):
            allowed = middle
        else:
            refused = middle
    tidy = round(allowed, 8) + 0.0  # Adding 0 clears the sign of −0.
    return tidy if _is_allowed(model, path, tidy) else allowed


def _variable(model: Model, path: str, number: Free, label: str) -> Variable:
    """With no bounds, the search runs from zero to twice the starting value, as a fit's does."""
    start = float(number)
    reach = abs(start)
    if not reach:
        reach = _REACH_FROM_ZERO_NM if path.endswith("_nm") else 1.0
    low = number.min if math.isfinite(number.min) else start - reach
    high = number.max if math.isfinite(number.max) else start + reach
    if math.isinf(number.min) and _field(path) in _ONE_IN_A_VACUUM and start >= 1:
        low = 1.0  # An index below 1 would flatter any design.
    low = _furthest_allowed(model, path, start, low)
    high = _furthest_allowed(model, path, start, high)

    assumed = []
    step = _AT_A_BOUND * reach
    if math.isinf(number.min) and _is_allowed(model, path, low - step):
        assumed.append("min")
    if math.isinf(number.max) and _is_allowed(model, path, high + step):
        assumed.append("max")
    return Variable(path, label, start, low, high, tuple(assumed))


def variables_of(
    model: Model, *, only_thicknesses: bool, label: Callable[[str], str]
) -> tuple[Variable, ...]:
    """The model's free parameters, or only the thicknesses among them. There must be one."""
    free = model.free_parameters()
    how = "thickness_nm = { value = 40, min = 10, max = 100 }"
    if not free:
        raise InputError(
            f"{model.name} has no free parameter to optimise. "
            f"Give a model file in which a number has bounds, as in {how}."
        )
    if only_thicknesses:
        free = {path: number for path, number in free.items() if is_thickness(path)}
    if not free:
        raise InputError(
            f"{model.name} has no free thickness. Give one bounds, as in {how}, "
            "or vary its other free parameters with --vary free."
        )
    return tuple(_variable(model, path, number, label(path)) for path, number in free.items())


def constant_notices(variables: Sequence[Variable]) -> list[Notice]:
    """For a search that varied what a coater cannot set: a material's constants, or roughness."""
    labels = [each.label for each in variables if _field(each.name) not in _SET_BY_A_COATER]
    if not labels:
        return []
    text = f"These were varied, but a coater cannot freely choose them: {'; '.join(labels)}."
    return [Notice("material-constants-varied", text)]


def range_notices(variables: Sequence[Variable], best: Model) -> list[Notice]:
    """For ranges that had to be assumed, and for an optimum at the end of a range."""
    values = best.free_parameters()
    unbounded = []
    at_bound = []
    at_assumed_bound = []
    for each in variables:
        number = values[each.name]
        if math.isinf(number.min) or math.isinf(number.max):
            unbounded.append(f"{each.label} from {each.min:.4g} to {each.max:.4g}")
        end = each.bound_at(number)
        if end is None:
            continue
        where = f"{each.label}, {end} {getattr(each, end):.4g}"
        if end in each.assumed:
            at_assumed_bound.append(where)
        else:
            at_bound.append(where)

    openings = [
        ("search-range-assumed", "Where the model lacks a bound, the search covered", unbounded),
        ("optimum-at-bound", "The optimum is at a bound for", at_bound),
        ("optimum-at-assumed-bound", "The optimum is at an assumed bound for", at_assumed_bound),
    ]
    return [
        Notice(code, f"{opening} {'; '.join(items)}.") for code, opening, items in openings if items
    ]
