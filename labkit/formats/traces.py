"""What a reader hands over, and how that becomes spectra in labkit's units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from labkit.formats.files import SourceFile
from labkit.formats.units import Hints, infer_y_unit, stated_or_hinted, to_wavelength_nm
from labkit.spectrum import (
    MAX_POINTS,
    FloatArray,
    Geometry,
    Origin,
    Sample,
    Spectrum,
    format_band,
)


@dataclass(kw_only=True)
class RawTrace:
    """One curve as the file has it. A unit or quantity of None means that the file does not say.

    `x_unit` is nm, um, cm-1 or ev; `y_unit` is fraction, percent or absorbance, or `raw` for a signal that
    has no scale. Rows where x or y is NaN are missing. `declared_points` is the count that a header promises.
    """

    name: str
    x: FloatArray
    y: FloatArray
    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    sigma: FloatArray | None = None
    geometry: Geometry = field(default_factory=Geometry)
    sample: Sample = field(default_factory=Sample)
    metadata: dict[str, Any] = field(default_factory=dict)
    declared_points: int | None = None
    simulated: bool = False
    steps: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    percent_nearby: bool = False


def _drop_missing_rows(where: str, trace: RawTrace) -> RawTrace:
    has_x, has_y = np.isfinite(trace.x), np.isfinite(trace.y)
    keep, warnings = has_x & has_y, list(trace.warnings)
    if half_filled := int((has_x != has_y).sum()):
        warnings.append(
            f"{where}: {half_filled} row(s) lack a wavelength or a value and are left out."
        )
    if trace.declared_points not in (None, keep.sum()):
        warnings.append(
            f"{where} declares {trace.declared_points} points but holds {keep.sum()}; "
            "the file may be cut short or damaged."
        )
    sigma = None if trace.sigma is None else trace.sigma[keep]
    if sigma is not None and not (np.isfinite(sigma) & (sigma >= 0)).all():
        sigma = None
        warnings.append(f"{where}: some uncertainties are missing or negative, so none is used.")
    return replace(trace, x=trace.x[keep], y=trace.y[keep], sigma=sigma, warnings=warnings)


def _apply_hints(where: str, trace: RawTrace, hints: Hints) -> RawTrace:
    quantity = stated_or_hinted(where, "--quantity", trace.quantity, hints.quantity, trace.warnings)
    stated_unit = trace.y_unit or ("absorbance" if quantity == "absorbance" else None)
    unit = stated_or_hinted(where, "--y-unit", stated_unit, hints.y_unit, trace.warnings)
    if unit == "absorbance" and quantity not in (None, "absorbance"):
        trace.warnings.append(f"{where} is kept as absorbance; --to-transmittance converts it.")
    elif quantity == "absorbance" and unit != "absorbance":
        quantity = None
        trace.warnings.append(
            f"{where} is in {unit}, so it is not absorbance; --quantity is not applied."
        )
    return replace(trace, quantity="absorbance" if unit == "absorbance" else quantity, y_unit=unit)


def _value_warnings(
    where: str, trace: RawTrace, wavelength_nm: FloatArray, values: FloatArray
) -> list[str]:
    warnings = []
    if re.match(r"t_?rel|.*relative", trace.name.lower()):
        warnings.append(
            f"{where} is labelled as relative to a reference, so it is no absolute R or T."
        )
    steps = np.sign(np.diff(wavelength_nm))
    if (steps > 0).any() and (steps < 0).any():
        warnings.append(f"{where}: the wavelengths are not in order, so the rows are sorted.")
    if repeats := int((np.diff(np.sort(wavelength_nm)) == 0).sum()):
        warnings.append(
            f"{where} repeats {repeats} wavelength(s); all rows are kept, and analyses average them."
        )
    if trace.y_unit == "raw":
        warnings.append(
            f"{where} is a raw signal, not R or T; correct it with --reference and --dark."
        )
    elif trace.quantity != "absorbance" and (impossible := (values < 0) | (values > 1)).any():
        band_nm = wavelength_nm[impossible].min(), wavelength_nm[impossible].max()
        warnings.append(
            f"{where}: {impossible.sum()} value(s) in {format_band(band_nm)} lie outside 0-100 % (the values run from "
            f"{100 * values.min():.6g} to {100 * values.max():.6g} %). They are kept; check the baseline."
        )
    return warnings


def unique_names(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in names:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def to_spectra(
    source: SourceFile, format_name: str, raw: Sequence[RawTrace], hints: Hints
) -> list[Spectrum]:
    stem = PurePath(source.path).stem
    traces, empty = [], []
    for trace, name in zip(raw, unique_names([trace.name or stem for trace in raw]), strict=True):
        where = source.path if len(raw) == 1 else f"{source.path}#{name}"
        if len(trace.x) > MAX_POINTS:
            raise source.error(
                f"it has over {MAX_POINTS:,} points, which is the limit. Export a coarser step."
            )
        filled = _drop_missing_rows(where, replace(trace, name=name))
        if len(filled.x):
            traces.append((where, _apply_hints(where, filled, hints)))
        else:
            empty.append(f"{where} holds no points and is left out.")
    if not traces:
        raise source.error("it holds no points. Export it again.")

    inferred, inference = None, list[str]()
    if unlabelled := [(trace.y, trace.quantity) for _, trace in traces if trace.y_unit is None]:
        nearby = any(trace.percent_nearby or trace.y_unit == "percent" for _, trace in traces)
        inferred = infer_y_unit(source.path, unlabelled, percent_nearby=nearby, warnings=inference)

    spectra = []
    for where, trace in traces:
        warnings = [*empty, *trace.warnings, *(inference if trace.y_unit is None else ())]
        wavelength_nm = to_wavelength_nm(source.path, trace.x, trace.x_unit, hints, warnings)
        divisor = 100 if (trace.y_unit or inferred) == "percent" else 1
        values = trace.y / divisor
        if np.abs(values).max() > 1e30:
            raise source.error(
                f"it holds a value of {np.abs(values).max():.3g}, so it is damaged. Export it again."
            )
        spectra.append(
            Spectrum(
                wavelength_nm=wavelength_nm,
                values=values,
                sigma=None if trace.sigma is None else trace.sigma / divisor,
                quantity=trace.quantity or "unknown",
                name=trace.name,
                geometry=trace.geometry,
                sample=replace(trace.sample, name=trace.sample.name or stem),
                origin=Origin(
                    source=source.path,
                    format=format_name,
                    sha256=source.sha256,
                    simulated=trace.simulated,
                    metadata=trace.metadata
                    | ({"raw_signal": True} if trace.y_unit == "raw" else {}),
                    steps=trace.steps,
                ),
                warnings=tuple(
                    dict.fromkeys(warnings + _value_warnings(where, trace, wavelength_nm, values))
                ),
            )
        )
    return spectra
