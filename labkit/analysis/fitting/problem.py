"""The least-squares problem: parameter values in, residuals out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis import fresnel, transfer_matrix
from labkit.analysis.fitting.setup import Trace
from labkit.analysis.model import Model
from labkit.spectrum import FloatArray


class Problem:
    """`stride` keeps every nth wavelength, which makes a quicker problem for the global search."""

    def __init__(self, model: Model, traces: Sequence[Trace], *, stride: int = 1) -> None:
        self.model, self.traces = model, traces
        self.free = model.free_parameters()
        self.start = np.array(list(self.free.values()), dtype=float)
        self.lower = np.array([number.min for number in self.free.values()])
        self.upper = np.array([number.max for number in self.free.values()])
        wavelengths = [trace.spectrum.wavelength_nm[::stride] for trace in traces]
        self._grid_nm = np.unique(np.concatenate(wavelengths))
        self._columns = [np.searchsorted(self._grid_nm, each) for each in wavelengths]
        self.measured = np.concatenate([trace.spectrum.values[::stride] for trace in traces])

    def model_at(self, values: FloatArray) -> Model:
        return self.model.with_values(dict(zip(self.free, values.tolist(), strict=True)))

    def predict(self, values: FloatArray) -> list[FloatArray]:
        stack = self.model_at(values).stack(self._grid_nm)
        solutions = {
            (side, angle_deg): transfer_matrix.solve(
                stack.index,
                stack.thickness_nm[1:-1],
                self._grid_nm,
                angle_deg,
                stack.coherent[1:-1],
                side=side,
            )
            for side, angle_deg in {(trace.side, trace.angle_deg) for trace in self.traces}
        }
        predicted = []
        for trace, columns in zip(self.traces, self._columns, strict=True):
            solution, spectrum = solutions[trace.side, trace.angle_deg], trace.spectrum
            s, p = (getattr(solution, f"{spectrum.quantity}_{each}")[0, columns] for each in "sp")
            predicted.append(fresnel.for_polarisation(s, p, spectrum.geometry.polarisation))
        return predicted

    def residuals(self, values: FloatArray) -> FloatArray:
        return np.concatenate(self.predict(values)) - self.measured
