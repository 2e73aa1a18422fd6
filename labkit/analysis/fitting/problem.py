"""The least-squares problem: parameter values in, weighted residuals and their Jacobian out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from labkit.analysis import fresnel, transfer_matrix
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.setup import Trace
from labkit.analysis.layers import Slices
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.spectrum import FloatArray

Remembered = TypeVar("Remembered")
BANDWIDTH, SPREAD = "bandwidth_nm", "thickness_spread"
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_GAUSSIAN = (_NODES, _NODE_WEIGHTS / _NODE_WEIGHTS.sum())
_SHARP = (np.zeros(1), np.ones(1))
_FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
# What an optimiser is told where the model is unphysical, so that it steps back.
_UNPHYSICAL = 1e3


@dataclass(frozen=True)
class _State:
    """The stack at one set of values, on the wavelengths that the slit function needs."""

    stack: Slices
    grid_nm: FloatArray
    spread: float


class Problem:
    """`most_points` thins each trace, which makes a quicker problem for the global search.

    The kernel's derivatives by thickness and index are exact. They are chained to a material's own parameters
    by differencing its closed form, which costs no further transfer matrix.
    """

    def __init__(
        self,
        model: Model,
        traces: Sequence[Trace],
        measurement: Measurement,
        *,
        most_points: int | None = None,
    ) -> None:
        self.model, self.traces, self.measurement = model, traces, measurement
        own = model.free_parameters()
        self._own_names = list(own)
        blurs = {
            name: value
            for name in (BANDWIDTH, SPREAD)
            if isinstance(value := getattr(measurement, name), Free)
        }
        error = measurement.scale_error
        scales = {
            f"scale of {at} {t.spectrum.name}".strip(): Free(1, 1 - error, 1 + error)
            for at, t in enumerate(traces, 1)
            if error
        }
        self.free = own | blurs | scales
        self.names = list(self.free)
        self._first_scale = len(own) + len(blurs)
        self.start = np.array(list(self.free.values()), dtype=float)
        self.lower = np.array([self._lowest(name, number) for name, number in self.free.items()])
        self.upper = np.array([number.max for number in self.free.values()])
        self.typical = np.where(
            np.isfinite(self.upper - self.lower),
            self.upper - self.lower,
            np.maximum(np.abs(self.start), 1e-3),
        )

        kept = [_thinned(trace.spectrum.wavelength_nm, most_points) for trace in traces]
        wavelengths = [
            trace.spectrum.wavelength_nm[rows] for trace, rows in zip(traces, kept, strict=True)
        ]
        self.wavelength_nm = np.concatenate(wavelengths)
        self.measured = np.concatenate(
            [trace.spectrum.values[rows] for trace, rows in zip(traces, kept, strict=True)]
        )
        self._trace_weights = [
            trace.weights[rows] for trace, rows in zip(traces, kept, strict=True)
        ]
        self.weights = np.concatenate(self._trace_weights)
        self._grid_nm = np.unique(self.wavelength_nm)
        self._grid_nm.flags.writeable = False  # Which lets materials remember their index on it.
        self._columns = [
            slice(None)
            if np.array_equal(each, self._grid_nm)
            else np.searchsorted(self._grid_nm, each)
            for each in wavelengths
        ]
        self._slit, self._patches = (
            _GAUSSIAN if each or isinstance(each, Free) else _SHARP
            for each in (measurement.bandwidth_nm, measurement.thickness_spread)
        )
        self._fixed_grid_nm = self._slit_grid(measurement.bandwidth_nm)
        self._base = model.stack(self._fixed_grid_nm)
        self._classify()
        self._bare: dict[int, FloatArray] = {}
        self._remembered: dict[str, tuple[bytes, Any]] = {}

    def _lowest(self, name: str, number: Free) -> float:
        """A number with no `min` still may not go negative if the model forbids that."""
        try:
            if number.min < 0 and name in self._own_names:
                self.model.with_values({name: -1e-9})
        except InputError:
            return 0.0
        return number.min if name in self._own_names else max(number.min, 0.0)

    def _classify(self) -> None:
        """Plain thicknesses move the stack linearly. Parameters of the set-up are differenced whole."""
        relative = self.measurement.relative_to_substrate
        self._whole = [
            at
            for at, name in enumerate(self.names[: self._first_scale])
            if name in (BANDWIDTH, SPREAD)
            or (relative and name.startswith(("substrate.", "ambient.")))
        ]
        self._thickness_map = np.zeros((len(self._base.thickness_nm), len(self.names)))
        own = [at for at in range(len(self._own_names)) if at not in self._whole]
        self._through_stack = [at for at in own if not self._is_plain_thickness(self.names[at])]
        plain = [at for at in own if at not in self._through_stack]
        if plain:
            # A slice follows at most one of them, so two probes tell how strongly, and which.
            probes = (
                {self.names[at]: self.start[at] + (at + 1) ** power for at in plain}
                for power in (0, 1)
            )
            slope, marked = (
                self.model.with_values(each).stack(self._fixed_grid_nm).thickness_nm
                - self._base.thickness_nm
                for each in probes
            )
            moved = np.flatnonzero(slope)
            self._thickness_map[moved, np.rint(marked[moved] / slope[moved]).astype(int) - 1] = (
                np.round(slope[moved], 12)
            )
        self._is_linear = not self._through_stack and not self._whole

    def _is_plain_thickness(self, name: str) -> bool:
        followers = [
            path for path, tie in self.model.ties.items() if tie.same_as == name and tie.scale > 0
        ]
        tied = sum(tie.same_as == name for tie in self.model.ties.values())
        return tied == len(followers) and all(
            each.endswith(("thickness_nm", "roughness_nm")) for each in (name, *followers)
        )

    def fringes(self, values: FloatArray) -> float:
        """About how many fringes the band holds when the plain thicknesses have these values."""
        thickness_nm = (
            self._base.thickness_nm + self._thickness_map @ (values - self.start)
        ) * self._base.coherent
        return float(
            2 * thickness_nm @ self._base.index.real.max(axis=1) * np.ptp(1 / self._grid_nm)
        )

    def _slit_grid(self, bandwidth_nm: float) -> FloatArray:
        if self._slit is _SHARP:
            return self._grid_nm
        spread_nm = self._grid_nm + bandwidth_nm / _FWHM_PER_SIGMA * self._slit[0][:, None]
        low_nm, high_nm = self.model.range_nm
        # The slit's wings may reach past the materials' tables, but the points themselves may not.
        grid_nm: FloatArray = np.clip(
            spread_nm, min(max(low_nm, 1), self._grid_nm[0]), max(high_nm, self._grid_nm[-1])
        ).ravel()
        grid_nm.flags.writeable = False
        return grid_nm

    def model_at(self, values: FloatArray) -> Model:
        return self.model.with_values(dict(zip(self._own_names, values.tolist(), strict=False)))

    def _state(self, values: FloatArray) -> _State:
        named = dict(zip(self.names, values.tolist(), strict=True))
        spread = named.get(SPREAD, self.measurement.thickness_spread)
        if self._is_linear:
            thickness_nm = np.maximum(
                self._base.thickness_nm + self._thickness_map @ (values - self.start), 0
            )
            return _State(
                Slices(self._base.index, thickness_nm, self._base.coherent),
                self._fixed_grid_nm,
                spread,
            )
        grid_nm = self._slit_grid(named[BANDWIDTH]) if BANDWIDTH in named else self._fixed_grid_nm
        return _State(self.model_at(values).stack(grid_nm), grid_nm, spread)

    def _to_points(self, on_grid: Any, trace: int) -> Any:
        """Applies the slit function along the last axis, and picks a trace's wavelengths."""
        if self._slit is not _SHARP:
            on_grid = self._slit[1] @ on_grid.reshape(*on_grid.shape[:-1], len(self._slit[1]), -1)
        return on_grid[..., self._columns[trace]]

    def _patch_arguments(
        self, state: _State
    ) -> list[tuple[float, FloatArray, tuple[Any, Any, Any]]]:
        """For each patch of an uneven film: its weight, its stretch of each layer, and the kernel's arguments."""
        stack, patches = state.stack, []
        for node, weight in zip(*self._patches, strict=True):
            stretch = 1 + state.spread * node * np.array(stack.coherent[1:-1])
            patches.append(
                (weight, stretch, (stack.index, stack.thickness_nm[1:-1] * stretch, state.grid_nm))
            )
        return patches

    def _ideal(self, state: _State) -> list[FloatArray]:
        totals: list[Any] = [0.0] * len(self.traces)
        for weight, _, arguments in self._patch_arguments(state):
            solutions = {
                (side, angle): transfer_matrix.solve(
                    *arguments, angle, state.stack.coherent[1:-1], side=side
                )
                for side, angle in {(trace.side, trace.angle_deg) for trace in self.traces}
            }
            for at, trace in enumerate(self.traces):
                s, p = (
                    getattr(
                        solutions[trace.side, trace.angle_deg], f"{trace.spectrum.quantity}_{each}"
                    )[0]
                    for each in "sp"
                )
                totals[at] += weight * fresnel.for_polarisation(
                    s, p, trace.spectrum.geometry.polarisation
                )
        return [self._to_points(total, at) for at, total in enumerate(totals)]

    def _factor(self, values: FloatArray, at: int) -> Any:
        """What a trace's ideal value is multiplied by: its scale, over the bare substrate's T."""
        trace = self.traces[at]
        scale = values[self._first_scale + at] if self.measurement.scale_error else 1.0
        if not self.measurement.relative_to_substrate or trace.spectrum.quantity != "transmittance":
            return scale
        if at not in self._bare or self._whole:
            bare = replace(self.model_at(values), layers=(), back_layers=()).solve(
                self._grid_nm, angle_deg=trace.angle_deg
            )
            both = (bare.transmittance_s[0], bare.transmittance_p[0])
            self._bare[at] = np.maximum(
                fresnel.for_polarisation(*both, trace.spectrum.geometry.polarisation), 1e-12
            )[self._columns[at]]
        return scale / self._bare[at]

    def predict(self, values: FloatArray) -> list[FloatArray]:
        def compute() -> list[FloatArray]:
            return [
                ideal * self._factor(values, at)
                for at, ideal in enumerate(self._ideal(self._state(values)))
            ]

        return self._remember("prediction", values, compute)

    def _remember(
        self, kind: str, values: FloatArray, compute: Callable[[], Remembered]
    ) -> Remembered:
        """Optimisers ask for the same point several times over."""
        key = values.tobytes()
        if self._remembered.get(kind, (None,))[0] != key:
            self._remembered[kind] = key, compute()
        return cast(Remembered, self._remembered[kind][1])

    def residuals(self, values: FloatArray) -> FloatArray:
        try:
            return np.asarray((np.concatenate(self.predict(values)) - self.measured) * self.weights)
        except InputError:
            return np.asarray(_UNPHYSICAL * self.weights)

    def cost(self, values: FloatArray) -> float:
        return float(np.sum(self.residuals(values) ** 2))

    def jacobian(self, values: FloatArray) -> FloatArray:
        """Of the residuals, shaped (parameters, points)."""
        try:
            return self._remember("jacobian", values, lambda: self._jacobian(values))
        except InputError:
            return np.zeros((len(values), len(self.weights)))

    def _step(self, values: FloatArray, at: int, share: float) -> float:
        step = float(share * max(abs(values[at]), 0.01 * self.typical[at]))
        return step if values[at] + step < self.upper[at] else -step

    def _stack_slopes(
        self, values: FloatArray, state: _State
    ) -> tuple[FloatArray, dict[int, tuple[Any, Any]]]:
        """How each layer's thickness moves with each parameter; and by parameter, which indices move and how."""
        thickness_map, index_slopes = self._thickness_map.copy(), {}
        model = self.model_at(values) if self._through_stack else self.model
        for at in self._through_stack:
            step = self._step(values, at, 1e-7)
            moved = model.with_values({self.names[at]: values[at] + step}).stack(state.grid_nm)
            thickness_map[:, at] = (moved.thickness_nm - state.stack.thickness_nm) / step
            change = moved.index - state.stack.index
            if len(rows := np.flatnonzero(change.any(axis=1))):
                index_slopes[at] = rows, change[rows] / step
        return thickness_map[1:-1], index_slopes

    def _jacobian(self, values: FloatArray) -> FloatArray:
        state = self._state(values)
        thickness_map, index_slopes = self._stack_slopes(values, state)
        blocks = []
        for at, trace in enumerate(self.traces):
            slopes: Any = None
            polarisation = trace.spectrum.geometry.polarisation if trace.angle_deg else "s"
            for weight, stretch, arguments in self._patch_arguments(state):
                found = transfer_matrix.derivatives(
                    *arguments,
                    trace.angle_deg,
                    state.stack.coherent[1:-1],
                    of=trace.spectrum.quantity,
                    side=trace.side,
                    with_index=bool(index_slopes),
                )
                by_thickness = found.by_thickness[:, 0]
                patch = (weight * thickness_map.T * stretch) @ fresnel.for_polarisation(
                    by_thickness[0], by_thickness[1], polarisation
                )
                slopes = patch if slopes is None else slopes + patch
                if found.by_index is not None:
                    s, p = found.by_index[:, 0]
                    by_index = (
                        s if polarisation == "s" else p if polarisation == "p" else (s + p) / 2
                    )
                    for parameter, (rows, index_slope) in index_slopes.items():
                        slopes[parameter] += weight * (by_index[rows] * index_slope).real.sum(
                            axis=0
                        )
            blocks.append(
                self._to_points(slopes, at) * (self._factor(values, at) * self._trace_weights[at])
            )
        if self.measurement.scale_error:
            for at, predicted in enumerate(self.predict(values)):
                blocks[at][self._first_scale + at] = (
                    predicted * self._trace_weights[at] / values[self._first_scale + at]
                )
        jacobian: FloatArray = np.concatenate(blocks, axis=1) if len(blocks) > 1 else blocks[0]
        for at in self._whole:
            step, here = self._step(values, at, 1e-6), self.residuals(values)
            jacobian[at] = (self.residuals(values + step * np.eye(len(values))[at]) - here) / step
        return jacobian


def _thinned(wavelength_nm: FloatArray, most_points: int | None) -> Any:
    """Rows about evenly spaced in wavenumber, as fringes are."""
    if most_points is None or len(wavelength_nm) <= most_points:
        return slice(None)
    wanted_nm = 1 / np.linspace(1 / wavelength_nm[0], 1 / wavelength_nm[-1], most_points)
    return np.unique(np.searchsorted(wavelength_nm, wanted_nm).clip(max=len(wavelength_nm) - 1))
