"""Weighted sums of spectra, with their uncertainties, for averages, joins and totals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labkit.analysis.uncertainty import knows_scale
from labkit.notices import Notice
from labkit.shared_error import SharedError, shared_variance
from labkit.spectrum import FloatArray, Spectrum, collect_warnings

_UNKNOWN = SharedError(
    name="Error of scale", key="unknown", kind="unknown", wavelength_nm=np.ones(1), size=np.ones(1)
)


def made_from(
    first: Spectrum, step: str, sources: Sequence[Spectrum], notes: Sequence[Notice], **columns: Any
) -> Spectrum:
    """`first` with new columns. It inherits every source's warnings, and any simulated mark."""
    made = first.derive(step, warnings=(*collect_warnings(sources), *notes), **columns)
    simulated = any(each.origin.simulated for each in sources)
    return replace(made, origin=replace(made.origin, simulated=simulated))


def at_readings(spectrum: Spectrum) -> Spectrum:
    """A resampled spectrum back on its readings, for an analysis that counts every point."""
    if spectrum.measured_nm is None or not len(spectrum):
        return spectrum
    grid_nm = np.unique(np.clip(spectrum.readings_nm, *spectrum.range_nm))
    if len(grid_nm) >= len(spectrum):
        return spectrum
    columns = weighted_sum(grid_nm, [spectrum], [1.0])
    columns["measured_nm"] = None
    return replace(spectrum, **columns)


def with_shared_variance(
    own_noise: FloatArray | None,
    shared_errors: Sequence[SharedError],
    grid_nm: FloatArray,
    values: FloatArray,
) -> FloatArray | None:
    """A spectrum's `sigma`: its points' own noise and the shared errors, in quadrature."""
    if own_noise is None:
        return None
    return np.sqrt(own_noise**2 + shared_variance(shared_errors, grid_nm, values))


def _summed_errors(
    grid_nm: FloatArray, parts: Sequence[Spectrum], weights: FloatArray, table: FloatArray
) -> tuple[SharedError, ...]:
    """A relative error counts by its spectrum's share of the sum, at each wavelength."""
    amounts = np.abs(weights * table)
    amounts = np.where(amounts.any(axis=0), amounts, np.abs(weights))
    shares = amounts / amounts.sum(axis=0)
    is_any_known = any(knows_scale(part) for part in parts)

    summed: dict[str, SharedError] = {}
    for part, weight, share in zip(parts, weights, shares, strict=True):
        errors = list(part.shared_errors)
        if is_any_known and not knows_scale(part):
            errors.append(_UNKNOWN)
        for error in errors:
            earlier = summed.get(error.key)
            if error.kind == "baseline":
                # It stays on the baseline's own wavelengths, whose readings are independent.
                nodes_nm = (earlier or error).wavelength_nm
                size = error.size_at(nodes_nm) * np.interp(nodes_nm, grid_nm, weight)
            else:
                nodes_nm = grid_nm
                size = error.size_at(grid_nm) * share
            if earlier is not None:
                size = size + earlier.size_at(nodes_nm)
            summed[error.key] = replace(error, wavelength_nm=nodes_nm, size=np.round(size, 15))
    return tuple(summed.values())


def _sparsest_readings(
    grid_nm: FloatArray, parts: Sequence[Spectrum], weights: FloatArray
) -> FloatArray | None:
    """The readings behind a sum: in each stretch, those of the sparsest part that counts there.

    None means that the grid itself is no finer than that.
    """
    steps_nm = np.zeros(weights.shape)
    for row, part in enumerate(parts):
        readings_nm = part.readings_nm
        if len(readings_nm) > 1:
            after = np.clip(np.searchsorted(readings_nm, grid_nm), 1, len(readings_nm) - 1)
            steps_nm[row] = np.diff(readings_nm)[after - 1]
    sparsest = np.where(weights != 0, steps_nm, -1).argmax(axis=0)

    kept = [grid_nm[[0, -1]]]
    for row, part in enumerate(parts):
        readings_nm = part.readings_nm
        readings_nm = readings_nm[(readings_nm >= grid_nm[0]) & (readings_nm <= grid_nm[-1])]
        kept.append(readings_nm[sparsest[np.searchsorted(grid_nm, readings_nm)] == row])
    measured_nm = np.unique(np.concatenate(kept))
    # Scans of one step, on slightly different wavelengths, are as good as on one grid.
    return measured_nm if len(measured_nm) < 0.9 * len(grid_nm) else None


def weighted_sum(
    grid_nm: FloatArray, parts: Sequence[Spectrum], weights: Sequence[FloatArray | float]
) -> dict[str, Any]:
    """The columns of Σ weight × part on `grid_nm`, as keywords for a Spectrum.

    A weight is one number, or one for each wavelength. It must be 0 outside its part's range.
    """
    rows = [part.distinct() for part in parts]
    weight_table = np.array([np.broadcast_to(weight, grid_nm.shape) for weight in weights], float)
    table = np.array([np.interp(grid_nm, each.wavelength_nm, each.values) for each in rows])
    values = (weight_table * table).sum(axis=0)

    own_noise = None
    stated = [
        np.interp(grid_nm, each.wavelength_nm, each.own_noise)
        for each in rows
        if each.own_noise is not None
    ]
    if len(stated) == len(rows):
        own_noise = np.linalg.norm(weight_table * stated, axis=0)
    shared_errors = _summed_errors(grid_nm, rows, weight_table, table)
    return {
        "wavelength_nm": grid_nm,
        "values": values,
        "sigma": with_shared_variance(own_noise, shared_errors, grid_nm, values),
        "shared_errors": shared_errors,
        "measured_nm": _sparsest_readings(grid_nm, rows, weight_table),
    }
