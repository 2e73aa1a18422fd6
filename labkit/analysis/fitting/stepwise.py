"""Predicting the points in plain Python, for the models that cannot be compiled.

Those have a free slit width or unevenness, a film too thick for fringes, a free Tauc-Lorentz
material or quarter-wave mirror, or a material of the user's own. The kernel's derivatives by
thickness and index are exact. They are chained to the other numbers by differencing the stack.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from labkit.analysis import fresnel, transfer_matrix
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.sampling import SHARP, Sampled, blur_for, slit_grid
from labkit.analysis.fitting.unknowns import BANDWIDTH, SPREAD, Unknowns
from labkit.analysis.layers import Slices
from labkit.analysis.model import Model
from labkit.spectrum import ComplexArray, FloatArray

Remembered = TypeVar("Remembered")


class _Patch(NamedTuple):
    """A part of an uneven film: its share of the beam, and the factor on each layer's thickness."""

    weight: float
    stretch: FloatArray
    thickness_nm: FloatArray


class _IndexSlope(NamedTuple):
    """The media whose index a parameter moves, and dN by that parameter for each of them."""

    media: Any
    slope: ComplexArray


@dataclass(frozen=True)
class _State:
    """The stack at one set of values, on the wavelengths that the slit function needs."""

    stack: Slices
    grid_nm: FloatArray
    spread: float


def bare_transmittance(model: Model, trace: Sampled) -> FloatArray:
    """What a T that is relative to the substrate was divided by."""
    bare = replace(model, layers=(), back_layers=())
    solution = bare.solve(trace.wavelength_nm, angle_deg=trace.angle_deg)
    return np.asarray(np.maximum(_reading(solution, trace), 1e-12))


class Stepwise:
    def __init__(
        self, unknowns: Unknowns, traces: Sequence[Sampled], measurement: Measurement
    ) -> None:
        self.unknowns = unknowns
        self.model = unknowns.model
        self.names = unknowns.names
        self.start = unknowns.start
        self.traces = traces
        self.measurement = measurement
        self._first_scale = unknowns.first_scale
        self._grid_nm: FloatArray = np.unique(
            np.concatenate([each.wavelength_nm for each in traces])
        )
        self._columns = [_columns_of(each.wavelength_nm, self._grid_nm) for each in traces]
        self._slit = blur_for(measurement.bandwidth_nm)
        self._unevenness = blur_for(measurement.thickness_spread)
        self._fixed_grid_nm = self._slit_grid(measurement.bandwidth_nm)
        self._base = self.model.stack(self._fixed_grid_nm)
        self._classify()
        self._bare: dict[int, FloatArray] = {}
        self._remembered: dict[str, tuple[bytes, Any]] = {}

    def _classify(self) -> None:
        """Sorts the parameters by how their derivatives are found.

        Plain thicknesses move the stack linearly. The model's other numbers are differenced through
        the stack. Those that change the set-up are differenced through the whole prediction.
        """
        self._whole = []
        self._through_stack = []
        plain = []
        relative = self.measurement.relative_to_substrate
        for at, name in enumerate(self.names[: self._first_scale]):
            moves_bare_substrate = relative and name.startswith(("substrate.", "ambient."))
            if name in (BANDWIDTH, SPREAD) or moves_bare_substrate:
                self._whole.append(at)
            elif self._is_plain_thickness(name):
                plain.append(at)
            else:
                self._through_stack.append(at)
        self._thickness_map = self._map_thicknesses(plain)
        self._is_linear = not self._through_stack and not self._whole

    def _map_thicknesses(self, plain: list[int]) -> FloatArray:
        """How each slice's thickness moves with each plain one, shaped (slices, parameters)."""
        thickness_map = np.zeros((len(self._base.thickness_nm), len(self.names)))
        if not plain:
            return thickness_map

        def change_nm(moves_nm: dict[int, int]) -> FloatArray:
            values = {self.names[at]: self.start[at] + move for at, move in moves_nm.items()}
            moved = self.model.with_values(values).stack(self._fixed_grid_nm)
            return np.asarray(moved.thickness_nm - self._base.thickness_nm)

        # A slice follows at most one of them. Moving all by 1 nm tells how strongly, and moving
        # each by its own number tells which.
        slope = change_nm(dict.fromkeys(plain, 1))
        marked = change_nm({at: at + 1 for at in plain})
        slices = np.flatnonzero(slope)
        followed = np.rint(marked[slices] / slope[slices]).astype(int) - 1
        thickness_map[slices, followed] = np.round(slope[slices], 12)
        return thickness_map

    def _is_plain_thickness(self, name: str) -> bool:
        """Whether it is a thickness, to which only thicknesses that rise with it are tied."""
        followers = {path: tie for path, tie in self.model.ties.items() if tie.same_as == name}
        if not all(tie.scale > 0 for tie in followers.values()):
            return False
        return all(path.endswith(("thickness_nm", "roughness_nm")) for path in (name, *followers))

    def _linear_thickness_nm(self, values: FloatArray) -> FloatArray:
        return np.asarray(self._base.thickness_nm + self._thickness_map @ (values - self.start))

    def _slit_grid(self, bandwidth_nm: float) -> FloatArray:
        grid_nm = slit_grid(self.model, self._grid_nm, self._slit, bandwidth_nm).ravel()
        grid_nm.flags.writeable = False  # Which lets materials remember their index on it.
        return grid_nm

    def _state(self, values: FloatArray) -> _State:
        named = dict(zip(self.names, values.tolist(), strict=True))
        spread = named.get(SPREAD, self.measurement.thickness_spread)
        if self._is_linear:
            thickness_nm = np.maximum(self._linear_thickness_nm(values), 0)
            stack = Slices(self._base.index, thickness_nm, self._base.coherent)
            return _State(stack, self._fixed_grid_nm, spread)
        grid_nm = self._slit_grid(named[BANDWIDTH]) if BANDWIDTH in named else self._fixed_grid_nm
        return _State(self.unknowns.model_at(values).stack(grid_nm), grid_nm, spread)

    def _to_points(self, on_grid: Any, trace: int) -> Any:
        """Applies the slit function along the last axis, and picks a trace's wavelengths."""
        if self._slit is not SHARP:
            by_node = on_grid.reshape(*on_grid.shape[:-1], len(self._slit.nodes), -1)
            on_grid = self._slit.weights @ by_node
        return on_grid[..., self._columns[trace]]

    def _patches(self, state: _State) -> list[_Patch]:
        """An even film is one patch. Only the coherent layers are uneven."""
        is_film = np.array(state.stack.coherent[1:-1])
        patches = []
        for node, weight in zip(*self._unevenness, strict=True):
            stretch = 1 + state.spread * node * is_film
            patches.append(_Patch(weight, stretch, state.stack.thickness_nm[1:-1] * stretch))
        return patches

    def _ideal(self, state: _State) -> list[FloatArray]:
        """Each trace as it would read with no error of scale, and as an absolute value."""
        stack = state.stack
        geometries = {(trace.side, trace.angle_deg) for trace in self.traces}
        totals: list[Any] = [0.0] * len(self.traces)
        for patch in self._patches(state):
            solutions = {}
            for side, angle_deg in geometries:
                solutions[side, angle_deg] = transfer_matrix.solve(
                    stack.index,
                    patch.thickness_nm,
                    state.grid_nm,
                    angle_deg,
                    stack.coherent[1:-1],
                    side=side,
                )
            for at, trace in enumerate(self.traces):
                totals[at] += patch.weight * _reading(solutions[trace.side, trace.angle_deg], trace)
        return [self._to_points(total, at) for at, total in enumerate(totals)]

    def _factor(self, values: FloatArray, at: int) -> Any:
        """What a trace's ideal value is multiplied by: its scale, over the bare substrate's T."""
        trace = self.traces[at]
        scale = values[self._first_scale + at] if self.measurement.scale_error else 1.0
        if not self.measurement.relative_to_substrate or trace.quantity != "transmittance":
            return scale
        if at not in self._bare or self._whole:
            self._bare[at] = bare_transmittance(self.unknowns.model_at(values), trace)
        return scale / self._bare[at]

    def _by_trace(self, values: FloatArray) -> list[FloatArray]:
        ideals = self._ideal(self._state(values))
        return [ideal * self._factor(values, at) for at, ideal in enumerate(ideals)]

    def predict(self, values: FloatArray) -> FloatArray:
        """What each point would read at these values, with the traces end to end."""
        return self._remember("points", values, lambda: np.concatenate(self._by_trace(values)))

    def _remember(
        self, kind: str, values: FloatArray, compute: Callable[[], Remembered]
    ) -> Remembered:
        """Optimisers ask for the same point several times over."""
        key = values.tobytes()
        if self._remembered.get(kind, (None,))[0] != key:
            self._remembered[kind] = key, compute()
        return cast(Remembered, self._remembered[kind][1])

    def slopes(self, values: FloatArray) -> FloatArray:
        """The points' derivatives, shaped (parameters, points)."""
        return self._remember("slopes", values, lambda: self._slopes(values))

    def _step(self, values: FloatArray, at: int, share: float) -> float:
        step = float(share * max(abs(values[at]), 0.01 * self.unknowns.typical[at]))
        return step if values[at] + step < self.unknowns.upper[at] else -step

    def _stack_slopes(
        self, values: FloatArray, state: _State
    ) -> tuple[FloatArray, dict[int, _IndexSlope]]:
        """How the parameters move each inner layer's thickness, and each medium's index."""
        thickness_map = self._thickness_map.copy()
        index_slopes = {}
        model = self.unknowns.model_at(values) if self._through_stack else self.model
        for at in self._through_stack:
            step = self._step(values, at, 1e-7)
            moved = model.with_values({self.names[at]: values[at] + step}).stack(state.grid_nm)
            thickness_map[:, at] = (moved.thickness_nm - state.stack.thickness_nm) / step
            change = moved.index - state.stack.index
            media = np.flatnonzero(change.any(axis=1))
            if len(media):
                index_slopes[at] = _IndexSlope(media, change[media] / step)
        return thickness_map[1:-1], index_slopes

    def _ideal_slopes(
        self,
        trace: Sampled,
        state: _State,
        thickness_map: FloatArray,
        index_slopes: dict[int, _IndexSlope],
    ) -> Any:
        """The derivatives of one trace on the whole grid, shaped (parameters, wavelengths)."""
        # At normal incidence s and p are the same, so their mean need not be taken.
        polarisation = trace.polarisation if trace.angle_deg else "s"
        slopes: Any = None
        for patch in self._patches(state):
            found = transfer_matrix.derivatives(
                state.stack.index,
                patch.thickness_nm,
                state.grid_nm,
                trace.angle_deg,
                state.stack.coherent[1:-1],
                of=trace.quantity,
                side=trace.side,
                with_index=bool(index_slopes),
            )
            by_thickness = _polarised(found.by_thickness[:, 0], polarisation)
            own = (patch.weight * thickness_map.T * patch.stretch) @ by_thickness
            slopes = own if slopes is None else slopes + own
            if found.by_index is None:
                continue
            by_index = _polarised(found.by_index[:, 0], polarisation)
            for parameter, (media, slope) in index_slopes.items():
                slopes[parameter] += patch.weight * (by_index[media] * slope).real.sum(axis=0)
        return slopes

    def _slopes(self, values: FloatArray) -> FloatArray:
        state = self._state(values)
        thickness_map, index_slopes = self._stack_slopes(values, state)
        blocks = []
        for at, trace in enumerate(self.traces):
            slopes = self._ideal_slopes(trace, state, thickness_map, index_slopes)
            factor = self._factor(values, at)
            blocks.append(self._to_points(slopes, at) * factor)
        if self.measurement.scale_error:
            for at, predicted in enumerate(self._by_trace(values)):
                scale_at = self._first_scale + at
                blocks[at][scale_at] = predicted / values[scale_at]
        jacobian: FloatArray = np.concatenate(blocks, axis=1) if len(blocks) > 1 else blocks[0]
        for at in self._whole:
            here = self.predict(values)
            step = self._step(values, at, 1e-6)
            moved = values.copy()
            moved[at] += step
            jacobian[at] = (self.predict(moved) - here) / step
        return jacobian


def _reading(solution: transfer_matrix.Solution, trace: Sampled) -> FloatArray:
    """The trace's own quantity and polarisation, from a solution at one angle."""
    if trace.quantity == "reflectance":
        for_s, for_p = solution.reflectance_s, solution.reflectance_p
    else:
        for_s, for_p = solution.transmittance_s, solution.transmittance_p
    return fresnel.for_polarisation(for_s[0], for_p[0], trace.polarisation)


def _polarised(both: Any, polarisation: str | None) -> Any:
    """As `fresnel.for_polarisation`, but the values may be complex, with s and p on axis 0."""
    if polarisation == "s":
        return both[0]
    if polarisation == "p":
        return both[1]
    return (both[0] + both[1]) / 2


def _columns_of(wavelength_nm: FloatArray, grid_nm: FloatArray) -> Any:
    """Where the wavelengths lie on the grid. A slice, where one serves, spares a copy."""
    if np.array_equal(wavelength_nm, grid_nm):
        return slice(None)
    return np.searchsorted(grid_nm, wavelength_nm)
