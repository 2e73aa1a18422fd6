"""Settling units: the file first, then the user's flag, then the one sensible reading, else a refusal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.errors import FileError, require_choice
from labkit.formats.tabular import labels
from labkit.spectrum import HC_EV_NM, QUANTITIES, FloatArray

X_UNITS = ("nm", "um", "cm-1", "ev", "angstrom")
Y_UNITS = ("fraction", "percent", "absorbance", "raw")
_QUANTITY_LETTERS = {"r": "reflectance", "t": "transmittance", "a": "absorbance"}


def spelled_out(quantity: str) -> str:
    return _QUANTITY_LETTERS.get(quantity.strip().lower(), quantity.strip().lower())


def parse_quantity(word: str) -> str:
    quantity = spelled_out(word)
    require_choice("quantity", quantity, QUANTITIES)
    return quantity


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says about a file. A hint never overrules what the file itself states."""

    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None

    def __post_init__(self) -> None:
        if self.x_unit is not None:
            object.__setattr__(self, "x_unit", labels.x_unit(self.x_unit) or self.x_unit)
            require_choice("--x-unit", self.x_unit, X_UNITS)
        if self.y_unit is not None:
            object.__setattr__(self, "y_unit", self.y_unit.lower().replace("%", "percent"))
            require_choice("--y-unit", self.y_unit, Y_UNITS)
        if self.quantity is not None:
            object.__setattr__(self, "quantity", parse_quantity(self.quantity))


def stated_or_hinted(
    where: str, flag: str, stated: str | None, hint: str | None, warnings: list[str]
) -> str | None:
    if stated is not None and hint not in (None, stated):
        warnings.append(f"{where} states {stated}, so {flag} {hint} is not applied to it.")
    return stated or hint


def _only_sensible_x_unit(low: float, high: float, is_wavelength: bool) -> str | None:
    if is_wavelength:
        return "nm" if low >= 100 else "um" if low >= 0.1 and high <= 200 else None
    # Mid-infrared scans run 400-4000 cm⁻¹, and photon energies 0.45-12 eV; those ranges stay ambiguous.
    if low >= 100 and (high <= 3400 or 250 <= low <= 330 or (low < 1000 and high > 16000)):
        return "nm"
    if low >= 0.15 and high <= 100 and (low < 0.45 or high > 12):
        return "um"
    return None


def to_wavelength_nm(
    where: str, x: FloatArray, stated: str | None, hints: Hints, warnings: list[str]
) -> FloatArray:
    """`stated` is a unit, `wavelength` for a label without one, `likely cm-1`, or None."""
    low, high = float(x.min()), float(x.max())
    if low <= 0:
        raise FileError(
            f"{where}: the wavelength column holds {low:g}, which is not positive. Correct that row."
        )
    if (
        1 <= low < 30
        and 300 < high < 1000
        and not ((x > 30) & (x < 100)).any()
        and stated not in ("um", "ev")
    ):
        raise FileError(
            f"{where}: its axis holds both {low:.3f} and {high:g}. Save it without thousands separators."
        )
    unit = stated_or_hinted(
        where, "--x-unit", stated if stated in X_UNITS else None, hints.x_unit, warnings
    )
    if unit is None:
        unit = (
            "cm-1"
            if stated == "likely cm-1"
            else _only_sensible_x_unit(low, high, stated == "wavelength")
        )
        if unit is None:
            raise FileError(
                f"{where} gives no unit for its axis, and {low:g} to {high:g} can be read in more than one way. "
                "Add --x-unit nm, um, cm-1 or eV."
            )
        warnings.append(
            f"{where} gives no wavelength unit; {low:g} to {high:g} is read as {unit} (see --x-unit)."
        )
    with np.errstate(over="ignore"):
        if unit in ("cm-1", "ev"):
            wavelength_nm = (1e7 if unit == "cm-1" else HC_EV_NM) / x
        else:
            # Rounding undoes the binary error of the product: 0.305 µm is 305 nm, not 304.99999999999994.
            wavelength_nm = x if unit == "nm" else np.round(x * (1000 if unit == "um" else 0.1), 9)
    if not 1e-3 < wavelength_nm.min() <= wavelength_nm.max() < 1e10:
        raise FileError(
            f"{where}: {low:g} to {high:g} {unit} is no optical range. Check the wavelength column."
        )
    if wavelength_nm.max() < 100 or wavelength_nm.min() > 200_000:
        warnings.append(
            f"{where}: {low:g} to {high:g} {unit} is far from any solar or thermal band; check the unit."
        )
    return np.asarray(wavelength_nm, dtype=float)


def _only_sensible_y_unit(values: FloatArray, quantity: str | None) -> str | None:
    peak, nearly_all = float(values.max()), float(np.quantile(values, 0.98))
    if nearly_all <= 1.1 and peak < 2:
        return "fraction"
    # Absorbance reaches 10, and raw counts go far past 100.
    if peak > (3 if quantity in ("reflectance", "transmittance") else 10) and nearly_all <= 120:
        return "percent"
    return None


def infer_y_unit(
    where: str,
    unlabelled: Sequence[tuple[FloatArray, str | None]],
    *,
    percent_nearby: bool,
    warnings: list[str],
) -> str:
    """One unit for all of a file's unlabelled columns, each given with its quantity."""
    readings = {_only_sensible_y_unit(values, quantity) for values, quantity in unlabelled}
    low, high = (
        min(values.min() for values, _ in unlabelled),
        max(values.max() for values, _ in unlabelled),
    )
    unit = readings.pop()
    if unit is None or readings or (unit == "fraction" and percent_nearby):
        raise FileError(
            f"{where} gives no unit for values from {low:g} to {high:g}, which can be read in more than one way. "
            "Add --y-unit fraction, percent or absorbance (or raw, for counts)."
        )
    reading = "fractions" if unit == "fraction" else "percent"
    warnings.append(
        f"{where} gives no unit for its values; {low:g} to {high:g} is read as {reading} (see --y-unit)."
    )
    return unit
