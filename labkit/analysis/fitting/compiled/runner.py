"""A compiled program, as the rest of the fit uses it."""

from __future__ import annotations

import os
from itertools import pairwise
from typing import Any

import numpy as np

from labkit.analysis.fitting.compiled.descent import compiled_descent, scratch_for
from labkit.analysis.fitting.compiled.prediction import workspace_for
from labkit.analysis.fitting.compiled.program import NONE, Objective, Program
from labkit.analysis.transfer_matrix.stack import core_count, thread_pool
from labkit.errors import InputError
from labkit.spectrum import FloatArray

_SLOPES_ONLY = -1
# Below this many film-columns in a batch, threads cost more than they save.
_LEAST_WORK_TO_SHARE = 50_000
# More pieces than cores, since descents differ in length.
_PIECES_PER_CORE = 3


class Runner:
    def __init__(self, program: Program, objective: Objective) -> None:
        self._program = program
        self._objective = objective
        self._spare: list[tuple[Any, Any]] = []
        self._slopes_at: tuple[bytes, FloatArray, FloatArray] | None = None

    def _run(
        self, objective: Objective, starts: FloatArray, held: Any, steps: int, tolerance: float
    ) -> tuple[FloatArray, Any]:
        """Moves `starts` in place. Returns their costs, and the workspace of the last one."""
        parameters = len(objective.lower)
        try:
            space, scratch = self._spare.pop()
        except IndexError:
            space = workspace_for(self._program, parameters)
            scratch = scratch_for(parameters, len(objective.measured))
        costs = np.empty(len(starts))
        arguments = (
            self._program,
            space,
            scratch,
            objective,
            starts,
            held,
            steps,
            tolerance,
            costs,
        )
        compiled_descent(arguments)(*arguments)
        self._spare.append((space, scratch))
        return costs, space

    def predict_with_slopes(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each point, and its derivatives shaped (parameters, points)."""
        key = values.tobytes()
        if self._slopes_at is None or self._slopes_at[0] != key:
            start = np.array([values], dtype=float)
            (cost,), space = self._run(self._objective, start, np.full(1, NONE), _SLOPES_ONLY, 0.0)
            if not np.isfinite(cost):
                raise InputError("The model gives no physical index here. Narrow its bounds.")
            self._slopes_at = key, space.predicted.copy(), space.slopes.copy()
        return self._slopes_at[1:]

    def predict(self, values: FloatArray) -> FloatArray:
        return self.predict_with_slopes(values)[0]

    def slopes(self, values: FloatArray) -> FloatArray:
        return self.predict_with_slopes(values)[1]

    def descend(
        self, objective: Objective, starts: FloatArray, held: Any, steps: int, tolerance: float
    ) -> tuple[FloatArray, FloatArray]:
        """Where each start ends, and its cost. The answer does not depend on the cores used."""
        ends = np.array(starts, dtype=float, order="C")
        pane = self._program.pane
        work = len(ends) * (steps + 1) * pane.columns.shape[1] * len(pane.media)
        pieces = 1
        if work > _LEAST_WORK_TO_SHARE and core_count() > 1:
            pieces = min(len(ends), _PIECES_PER_CORE * core_count())
        if pieces == 1:
            return ends, self._run(objective, ends, held, steps, tolerance)[0]
        edges = [len(ends) * piece // pieces for piece in range(pieces + 1)]
        pool = thread_pool(os.getpid())
        running = [
            pool.submit(self._run, objective, ends[begin:end], held[begin:end], steps, tolerance)
            for begin, end in pairwise(edges)
        ]
        return ends, np.concatenate([each.result()[0] for each in running])
