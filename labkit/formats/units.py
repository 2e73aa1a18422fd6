"""Settling units.

The file comes first, then the user's flag, then the one sensible reading. Failing all three, the
file is refused.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.errors import FileError, InputError, require_choice
from labkit.formats.tabular import labels
from labkit.notices import Notice
from labkit.spectrum import HC_EV_NM, QUANTITIES, FloatArray

X_UNITS = ("nm", "um", "cm-1", "ev", "angstrom")
Y_UNITS = ("fraction", "percent", "absorbance", "raw")
_QUANTITY_LETTERS = {
    "r": "reflectance",
    "t": "transmittance",
    "a": "absorbance",
    "emittance": "emissivity",
    "absorptivity": "absorptance",
}

_NM_PER_CM = 1e7
_NM_PER_UNIT = {"um": 1000, "angstrom": 0.1}
_OPTICAL_NM = (1e-3, 1e10)
_SOLAR_OR_THERMAL_NM = (100, 200_000)

# Noise and a drifting baseline take R or T a little past full scale, and a few points further.
_NEARLY_ALL = 0.98
LARGEST_FRACTION = 1.1
_LARGEST_PERCENT = 120
# A point of a real peak lies near the mean of its neighbours. A spike is off by its whole height.
_ROUGHNESS_OF_NOISE = 0.3
_POINTS_OF_A_LONG_SCAN = 40


def spelled_out(quantity: str) -> str:
    """R, T or A as its whole word. Any other text is only put in lower case."""
    word = quantity.strip().lower()
    return _QUANTITY_LETTERS.get(word, word)


def parse_quantity(word: str) -> str:
    """The quantity that a letter or a word names. An unknown one is refused."""
    quantity = spelled_out(word)
    require_choice("quantity", quantity, QUANTITIES)
    return quantity


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says about a file. What the file itself states comes first.

    `x_unit` is one of X_UNITS and `y_unit` one of Y_UNITS, in any usual spelling. `quantity` is
    R, T or A, or a whole word. With `relabel`, it overrules the quantity that the file states.
    """

    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    relabel: bool = False

    def __post_init__(self) -> None:
        if self.x_unit is not None:
            object.__setattr__(self, "x_unit", labels.x_unit(self.x_unit) or self.x_unit)
            require_choice("--x-unit", self.x_unit, X_UNITS)
        if self.y_unit is not None:
            object.__setattr__(self, "y_unit", self.y_unit.lower().replace("%", "percent"))
            require_choice("--y-unit", self.y_unit, Y_UNITS)
        if self.quantity is not None:
            object.__setattr__(self, "quantity", parse_quantity(self.quantity))


def require_quantity_to_relabel(relabel: bool, quantity: str | None) -> None:
    """Refuse --relabel without --quantity."""
    if relabel and not quantity:
        raise InputError("--relabel needs --quantity, to say what was measured.")


def hints_for(
    x_unit: str | None, y_unit: str | None, quantities: Sequence[str], relabel: bool
) -> Hints:
    """The hints in a user's flags. A list of several `quantities` is applied after reading."""
    require_quantity_to_relabel(relabel, ",".join(quantities))
    quantity = quantities[0] if len(quantities) == 1 else None
    return Hints(x_unit=x_unit, y_unit=y_unit, quantity=quantity, relabel=relabel)


def relabelled(where: str, stated: str, quantity: str) -> Notice:
    """The notice that the trace `where` is taken as `quantity`, against what it `stated`."""
    text = f"{where} states {stated}, and is relabelled as {quantity}."
    return Notice("quantity-relabelled", text)


def settled_quantity(
    where: str, stated: str | None, hints: Hints, warnings: list[Notice]
) -> str | None:
    """The quantity of the trace `where`, from what it `stated` and the user's `hints`."""
    # Absorbance is a logarithm, so no change of name makes it a fraction, or a fraction it.
    may_relabel = hints.relabel and "absorbance" not in (stated, hints.quantity)
    if may_relabel and stated and hints.quantity and hints.quantity != stated:
        warnings.append(relabelled(where, stated, hints.quantity))
        return hints.quantity
    return stated_or_hinted(where, "--quantity", stated, hints.quantity, warnings)


def stated_or_hinted(
    where: str, flag: str, stated: str | None, hint: str | None, warnings: list[Notice]
) -> str | None:
    """What the file `where` has `stated`, or else the `hint` that the user gave with `flag`.

    If the two differ, one of them is wrong, and a notice is added to `warnings`.
    """
    if stated is not None and hint not in (None, stated):
        text = f"{where} states {stated}, so {flag} {hint} is not applied to it."
        warnings.append(Notice("file-overrules-flag", text))
    return stated or hint


def to_wavelength_nm(
    where: str, x: FloatArray, stated: str | None, hints: Hints, warnings: list[Notice]
) -> FloatArray:
    """The spectral axis `x` of the file `where`, in nm. Notices are added to `warnings`.

    `stated` is what the file says of the axis: a unit, ``wavelength`` for a label without one,
    ``likely cm-1``, or None. `hints` may give the unit where the file does not.
    """
    low, high = float(x.min()), float(x.max())
    if low <= 0:
        raise FileError(
            f"{where}: the wavelength column holds {low:g}, which is not positive. "
            "Correct that row."
        )
    if stated not in ("um", "ev") and _has_thousands_as_decimals(x, low, high):
        raise FileError(
            f"{where}: its axis holds both {low:.3f} and {high:g}. "
            "Save it without thousands separators."
        )
    stated_unit = stated if stated in X_UNITS else None
    unit = stated_or_hinted(where, "--x-unit", stated_unit, hints.x_unit, warnings)
    if unit is None:
        unit = _infer_x_unit(where, low, high, stated, warnings)

    wavelength_nm = _in_nm(x, unit)
    shortest_nm, longest_nm = wavelength_nm.min(), wavelength_nm.max()
    span = f"{low:g} to {high:g} {unit}"
    if not _OPTICAL_NM[0] < shortest_nm <= longest_nm < _OPTICAL_NM[1]:
        raise FileError(f"{where}: {span} is no optical range. Check the wavelength column.")
    if longest_nm < _SOLAR_OR_THERMAL_NM[0] or shortest_nm > _SOLAR_OR_THERMAL_NM[1]:
        text = f"{where}: {span} is far from any solar or thermal band; check the unit."
        warnings.append(Notice("x-range-implausible", text))
    return wavelength_nm


def _has_thousands_as_decimals(x: FloatArray, low: float, high: float) -> bool:
    """An axis that runs 998, 999, 1.000, 1.001 has had its thousands marks read as decimal ones."""
    return 1 <= low < 30 and 300 < high < 1000 and not ((x > 30) & (x < 100)).any()


def _in_nm(x: FloatArray, unit: str) -> FloatArray:
    with np.errstate(over="ignore"):
        if unit == "nm":
            wavelength_nm = x
        elif unit == "cm-1":
            wavelength_nm = _NM_PER_CM / x
        elif unit == "ev":
            wavelength_nm = HC_EV_NM / x
        else:
            # Rounding undoes the product's binary error: 0.305 µm is not 304.99999999999994 nm.
            wavelength_nm = np.round(x * _NM_PER_UNIT[unit], 9)
    return np.asarray(wavelength_nm, dtype=float)


def _infer_x_unit(
    where: str, low: float, high: float, stated: str | None, warnings: list[Notice]
) -> str:
    code = "x-unit-inferred"
    unit: str | None
    if stated == "likely cm-1":
        unit = "cm-1"
        if _unit_of_bare_axis(low, high) == "nm":  # The clue and the range disagree.
            code = "x-unit-in-doubt"
    elif stated == "wavelength":
        unit = _unit_of_wavelengths(low, high)
    else:
        unit = _unit_of_bare_axis(low, high)
    if unit is None:
        raise FileError(
            f"{where} gives no unit for its axis, and {low:g} to {high:g} can be read in more "
            "than one way. Add --x-unit nm, um, cm-1 or eV."
        )
    text = (
        f"{where} gives no wavelength unit; {low:g} to {high:g} is read as {unit} (see --x-unit)."
    )
    warnings.append(Notice(code, text))
    return unit


def _unit_of_wavelengths(low: float, high: float) -> str | None:
    if low >= 100:
        return "nm"
    if low >= 0.1 and high <= 200:
        return "um"
    return None


def _unit_of_bare_axis(low: float, high: float) -> str | None:
    """Mid-infrared scans run 400-4000 cm⁻¹ and photon energies 0.45-12 eV, so those stay open."""
    ends_like_a_spectrophotometer = high <= 3400
    starts_like_sunlight = 250 <= low <= 330
    is_solar_and_thermal = low < 1000 and high > 16000
    if low >= 100 and (
        ends_like_a_spectrophotometer or starts_like_sunlight or is_solar_and_thermal
    ):
        return "nm"
    could_be_ev = low >= 0.45 and high <= 12
    if low >= 0.15 and high <= 100 and not could_be_ev:
        return "um"
    return None


def infer_y_units(
    unlabelled: Sequence[tuple[FloatArray, str | None]], *, percent_nearby: bool
) -> list[str | None]:
    """``fraction`` or ``percent`` for each column of a file that has no unit, or None if in doubt.

    `unlabelled` holds each such column's values and quantity. They share one unit, which those of
    a stated quantity decide. With `percent_nearby`, something else in the file is in percent, so
    small values are not taken for fractions.
    """
    readings = [only_sensible_y_unit(values, quantity) for values, quantity in unlabelled]
    named = [unit for unit, (_, quantity) in zip(readings, unlabelled, strict=True) if quantity]
    shared = "fraction"
    if percent_nearby or "percent" in (named if any(named) else readings):
        shared = "percent"
    units: list[str | None] = []
    for (values, quantity), reading in zip(unlabelled, readings, strict=True):
        is_small_percent = quantity and LARGEST_FRACTION < np.median(values) <= _LARGEST_PERCENT
        fits = reading == shared or (shared == "percent" and is_small_percent)
        units.append(shared if fits else None)
    return units


def y_unit_doubt(where: str, columns: Sequence[FloatArray]) -> str:
    """Says that these `columns` of the file `where` can be read in more than one way."""
    return (
        f"{where} gives no unit for values from {_span(columns)}, which can be read in more "
        "than one way. Add --y-unit fraction, percent or absorbance (or raw, for counts)."
    )


def y_unit_notice(where: str, columns: Sequence[FloatArray], unit: str) -> Notice:
    """Says that these `columns` of the file `where` are read in a `unit` that it does not state."""
    code = "y-unit-inferred"
    # If only a few points speak for percent, they may be a fault, and the rest 100 times too small.
    if unit == "percent" and all(np.mean(values > LARGEST_FRACTION) <= 0.05 for values in columns):
        code = "y-unit-in-doubt"
    reading = "fractions" if unit == "fraction" else "percent"
    text = (
        f"{where} gives no unit for its values; "
        f"{_span(columns)} is read as {reading} (see --y-unit)."
    )
    return Notice(code, text)


def _span(columns: Sequence[FloatArray]) -> str:
    low = min(values.min() for values in columns)
    high = max(values.max() for values in columns)
    return f"{low:g} to {high:g}"


def only_sensible_y_unit(values: FloatArray, quantity: str | None) -> str | None:
    """``fraction`` or ``percent``, if the bulk of the `values`, in order, can be only one."""
    bulk = _without_noise_above(LARGEST_FRACTION, values, quantity)
    if bulk.max() < 2 and np.mean(bulk <= LARGEST_FRACTION) >= _NEARLY_ALL:
        return "fraction"
    # A column of no stated quantity may be absorbance, which reaches 10.
    least_percent_peak = 3 if quantity else 10
    bulk = _without_noise_above(_LARGEST_PERCENT, values, quantity)
    peak = _without_noise_above(least_percent_peak, bulk, quantity).max()
    if peak > least_percent_peak and np.mean(bulk <= _LARGEST_PERCENT) >= _NEARLY_ALL:
        return "percent"
    return None


def _without_noise_above(limit: float, values: FloatArray, quantity: str | None) -> FloatArray:
    """The values up to `limit`, if those above it are few and jagged. Otherwise all of them."""
    is_above = values > limit
    # R and T are ratios, which go wild over a whole band where the lamp or the detector gives out.
    share_allowed = 0.25 if quantity and len(values) >= _POINTS_OF_A_LONG_SCAN else 0.05
    if len(values) < 3 or not 0 < is_above.sum() <= max(1, share_allowed * len(values)):
        return values
    padded = np.pad(values, 1, mode="reflect")
    between_neighbours = (padded[:-2] + padded[2:]) / 2
    roughness = np.abs(values - between_neighbours)[is_above] / values[is_above]
    return values[~is_above] if np.median(roughness) > _ROUGHNESS_OF_NOISE else values
