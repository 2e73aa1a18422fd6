"""What a reader hands over, and how that becomes spectra in labkit's units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from labkit.errors import FileError
from labkit.formats.files import SourceFile
from labkit.formats.units import (
    Hints,
    infer_y_units,
    settled_quantity,
    stated_or_hinted,
    to_wavelength_nm,
    y_unit_doubt,
    y_unit_notice,
)
from labkit.formats.value_checks import dropout_notices, order_notices, range_notices
from labkit.notices import Notice, as_notices
from labkit.shared_error import SharedError
from labkit.spectrum import MAX_POINTS, FloatArray, Geometry, Origin, Sample, Spectrum

# No instrument writes a larger number. It comes from bytes that were read as the wrong thing.
_LARGEST_VALUE = 1e30
_RELATIVE = re.compile(r"t_?rel|r_?rel(?![a-z])|.*relative", re.IGNORECASE)


@dataclass(kw_only=True)
class RawTrace:
    """One curve as the file has it. A unit or quantity of None means that the file does not say.

    Attributes
    ----------
    name : str
        The curve's name in the file. If it is empty, the file's name is used.
    x, y : ndarray
        The spectral axis and the values, in any order. A row where either is NaN is missing.
    x_unit : {"nm", "um", "cm-1", "ev", "angstrom"}, optional
    y_unit : {"fraction", "percent", "absorbance", "raw"}, optional
        ``raw`` is for a signal that has no scale, such as counts.
    quantity : {"reflectance", "transmittance", "absorbance", "absorptance", "emissivity"}, optional
    sigma : ndarray, optional
        The standard uncertainty of `y`, in the same unit.
    shared_errors, measured_nm : optional
        As in a Spectrum, and already in its units.
    geometry, sample : Geometry, Sample
        How the light met the sample, and what the sample was, as far as the file says.
    metadata : dict
        Anything else worth keeping, in JSON's own types.
    declared_points : int, optional
        The count that a header promises. Any other count gives a caution.
    simulated : bool
        Whether the file says that the values were computed, and not measured.
    steps : tuple of str
        What has been done to the values since they were measured.
    warnings : list of str
        Notices, or plain texts. labkit cannot judge a plain text, so it counts as a caution.
    percent_nearby : bool
        Something in the file suggests percent, so small values are not taken for fractions.
    """

    name: str
    x: FloatArray
    y: FloatArray
    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    sigma: FloatArray | None = None
    shared_errors: tuple[SharedError, ...] = ()
    measured_nm: FloatArray | None = None
    geometry: Geometry = field(default_factory=Geometry)
    sample: Sample = field(default_factory=Sample)
    metadata: dict[str, Any] = field(default_factory=dict)
    declared_points: int | None = None
    simulated: bool = False
    steps: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    percent_nearby: bool = False


def with_notices(trace: RawTrace, notices: Sequence[Notice]) -> RawTrace:
    """A copy of the trace, with these notices after its own."""
    return replace(trace, warnings=[*trace.warnings, *notices])


def unique_names(names: Sequence[str]) -> list[str]:
    """The names, with a number after each repeat: a, a (2), a (3)."""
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
    """The `raw` traces that a reader found in `source`, as spectra in nm and fractions.

    `format_name` is the reader's name, and `hints` settle what the file does not say.
    """
    traces, left_out = _filled_traces(source, raw, hints)
    traces = _with_units(source, traces, left_out)
    labelled = set(unique_names([trace.name for trace in raw]))

    spectra = []
    for where, trace in traces:
        notices = [*left_out, *as_notices(trace.warnings)]
        wavelength_nm = to_wavelength_nm(source.path, trace.x, trace.x_unit, hints, notices)
        full_scale = 100 if trace.y_unit == "percent" else 1
        values = trace.y / full_scale
        _refuse_huge_values(source, values)
        # A trace with no name has taken the file's, which says nothing of how to read it.
        is_relative = trace.name in labelled and _RELATIVE.match(trace.name) is not None
        notices += _value_notices(where, trace, wavelength_nm, values, is_relative)
        spectrum = Spectrum(
            wavelength_nm=wavelength_nm,
            values=values,
            sigma=None if trace.sigma is None else trace.sigma / full_scale,
            shared_errors=trace.shared_errors,
            measured_nm=trace.measured_nm,
            quantity=trace.quantity or "unknown",
            name=trace.name,
            geometry=trace.geometry,
            sample=replace(trace.sample, name=trace.sample.name or PurePath(source.path).stem),
            origin=_origin(source, format_name, trace),
            warnings=tuple(notices),
        )
        spectra.append(spectrum)
    return spectra


def _with_units(
    source: SourceFile, traces: list[tuple[str, RawTrace]], left_out: list[Notice]
) -> list[tuple[str, RawTrace]]:
    """The traces whose unit is stated or can be inferred. The others are named in `left_out`."""
    unlabelled = {where: trace for where, trace in traces if trace.y_unit is None}
    if not unlabelled:
        return traces
    nearby = any(trace.percent_nearby or trace.y_unit == "percent" for _, trace in traces)
    columns = [(trace.y, trace.quantity) for trace in unlabelled.values()]
    units = dict(zip(unlabelled, infer_y_units(columns, percent_nearby=nearby), strict=True))
    inferred = [unlabelled[where].y for where, unit in units.items() if unit]

    kept = []
    for where, trace in traces:
        unit = units.get(where)
        if trace.y_unit:
            kept.append((where, trace))
        elif unit:
            notice = y_unit_notice(source.path, inferred, unit)
            kept.append((where, with_notices(replace(trace, y_unit=unit), [notice])))
    if all(trace.y_unit == "raw" for _, trace in kept):
        raise FileError(y_unit_doubt(source.path, [values for values, _ in columns]))

    has_named_curve = any(trace.quantity for _, trace in kept)
    for where, trace in unlabelled.items():
        if units[where] is None:
            is_an_aside = has_named_curve and trace.quantity is None
            code = "unitless-column-left-out" if is_an_aside else "curve-unit-unknown"
            left_out.append(Notice(code, f"{y_unit_doubt(where, [trace.y])} It is left out."))
    return kept


def _filled_traces(
    source: SourceFile, raw: Sequence[RawTrace], hints: Hints
) -> tuple[list[tuple[str, RawTrace]], list[Notice]]:
    """The traces that hold points, each after its name in messages, and notices of the others."""
    names = unique_names([trace.name or PurePath(source.path).stem for trace in raw])
    traces = []
    left_out = []
    for trace, name in zip(raw, names, strict=True):
        where = source.path if len(raw) == 1 else f"{source.path}#{name}"
        if len(trace.x) > MAX_POINTS:
            raise source.error(
                f"it has over {MAX_POINTS:,} points, which is the limit. Export a coarser step."
            )
        filled = _drop_missing_rows(where, replace(trace, name=name))
        if len(filled.x):
            traces.append((where, _apply_hints(where, filled, hints)))
        else:
            text = f"{where} holds no points and is left out."
            left_out.append(Notice("empty-trace-left-out", text))
    if not traces:
        raise source.error("it holds no points. Export it again.")
    return traces, left_out


def _drop_missing_rows(where: str, trace: RawTrace) -> RawTrace:
    has_x = np.isfinite(trace.x)
    has_y = np.isfinite(trace.y)
    keep = has_x & has_y
    notices = []
    half_filled = int((has_x != has_y).sum())
    if half_filled:
        text = f"{where}: {half_filled} row(s) lack a wavelength or a value and are left out."
        notices.append(Notice("incomplete-rows-left-out", text))
    if trace.declared_points not in (None, keep.sum()):
        text = (
            f"{where} declares {trace.declared_points} points but holds {keep.sum()}; "
            "the file may be cut short or damaged."
        )
        notices.append(Notice("cut-short", text))
    sigma = None if trace.sigma is None else trace.sigma[keep]
    if sigma is not None and not (np.isfinite(sigma) & (sigma >= 0)).all():
        sigma = None
        text = f"{where}: some uncertainties are missing or negative, so none is used."
        notices.append(Notice("sigma-column-left-out", text))
    return with_notices(replace(trace, x=trace.x[keep], y=trace.y[keep], sigma=sigma), notices)


def _apply_hints(where: str, trace: RawTrace, hints: Hints) -> RawTrace:
    notices: list[Notice] = []
    quantity = settled_quantity(where, trace.quantity, hints, notices)
    stated_unit = trace.y_unit
    if not stated_unit and quantity == "absorbance":
        stated_unit = "absorbance"
    unit = stated_or_hinted(where, "--y-unit", stated_unit, hints.y_unit, notices)

    if unit == "absorbance":
        if quantity not in (None, "absorbance"):
            text = f"{where} is kept as absorbance; --to-transmittance converts it."
            notices.append(Notice("kept-as-absorbance", text))
        quantity = "absorbance"
    elif quantity == "absorbance":
        quantity = None
        text = f"{where} is in {unit}, so it is not absorbance; --quantity is not applied."
        notices.append(Notice("file-overrules-flag", text))
    return with_notices(replace(trace, quantity=quantity, y_unit=unit), notices)


def _refuse_huge_values(source: SourceFile, values: FloatArray) -> None:
    largest = np.abs(values).max()
    if largest > _LARGEST_VALUE:
        raise source.error(f"it holds a value of {largest:.3g}, so it is damaged. Export it again.")


def _value_notices(
    where: str, trace: RawTrace, wavelength_nm: FloatArray, values: FloatArray, is_relative: bool
) -> list[Notice]:
    notices = []
    if is_relative:
        text = f"{where} is labelled as relative to a reference, so it is no absolute R or T."
        notices.append(Notice("labelled-relative", text))
    notices += order_notices(where, wavelength_nm, values)
    if trace.y_unit == "raw":
        text = f"{where} is a raw signal, not R or T; correct it with --reference and --dark."
        notices.append(Notice("raw-signal", text))
    elif trace.quantity != "absorbance":
        notices += range_notices(where, wavelength_nm, values, is_relative=is_relative)
        notices += dropout_notices(where, wavelength_nm, values)
    return notices


def _origin(source: SourceFile, format_name: str, trace: RawTrace) -> Origin:
    metadata = dict(trace.metadata)
    if trace.y_unit == "raw":
        metadata["raw_signal"] = True
    return Origin(
        source=source.path,
        format=format_name,
        sha256=source.sha256,
        simulated=trace.simulated,
        metadata=metadata,
        steps=trace.steps,
    )
