"""Running a whole program: from the parameters to each measured point, and its slopes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from labkit.analysis.fitting.compiled import dispersions, optics, program
from labkit.analysis.fitting.compiled.program import BLOCK, NONE, Program
from labkit.analysis.fitting.compiled.rows import NODE_LENGTH, clear, compiled


class Workspace(NamedTuple):
    """All the memory that a run needs, since the compiled code allocates none. One to a thread."""

    coefficients: Any
    nodes: Any
    tape: Any
    films: Any
    runs: Any
    block_outputs: Any
    outputs: Any
    output_slopes: Any
    predicted: Any
    slopes: Any


def workspace_for(whole: Program, parameter_count: int) -> Workspace:
    materials, pane, points = whole
    column_count, point_count = pane.columns.shape[1], len(points.factors)
    return Workspace(
        coefficients=np.zeros(len(materials.followed) + 1),
        nodes=np.zeros((len(materials.node_varies), NODE_LENGTH)),
        tape=np.empty((len(materials.instructions), dispersions.TAPE_LENGTH)),
        films=np.empty((len(pane.media), optics.FILM_LENGTH)),
        runs=np.zeros(2 * optics.RUN_LENGTH),
        block_outputs=np.zeros(3 * BLOCK),
        outputs=np.empty((3, column_count)),
        output_slopes=np.empty((parameter_count, 3, column_count)),
        predicted=np.empty(point_count),
        slopes=np.empty((parameter_count, point_count)),
    )


@compiled
def _add_block_slopes(materials: Any, pane: Any, space: Any, first: int, count: int) -> None:
    back_begins = pane.front_films + 1
    is_semi_infinite = back_begins == len(pane.media)
    substrate_node, substrate_thickness = pane.media[back_begins - 1]
    substrate, slopes = space.nodes[substrate_node], space.output_slopes
    for face in range(1 if is_semi_infinite else 2):
        begin, end = (back_begins, len(pane.media)) if face else (0, back_begins)
        run, films = space.runs[face * optics.RUN_LENGTH :], space.films[begin:end]
        media = pane.media[begin:end]
        optics.add_film_slopes(
            run,
            films,
            media,
            space.nodes,
            space.coefficients,
            materials,
            pane,
            first,
            count,
            slopes,
        )
        if materials.node_varies[substrate_node]:
            optics.add_substrate_face(
                run, count, films[-1], substrate, is_semi_infinite, pane.wanted_outputs
            )
    parameter = materials.followed[substrate_thickness]
    if not is_semi_infinite and (materials.node_varies[substrate_node] or parameter != NONE):
        wavenumber = pane.columns[program.WAVENUMBER][first:]
        thickness_nm, by_thickness = space.coefficients[substrate_thickness], space.block_outputs
        for output in pane.wanted_outputs:
            optics.add_passage(
                space.runs, count, substrate, wavenumber, thickness_nm, output, by_thickness
            )
            for i in range(0 if parameter == NONE else count):
                slope = materials.scales[substrate_thickness] * by_thickness[i]
                slopes[parameter, output, first + i] += slope
    dispersions.chain_back(
        materials, pane.wanted_outputs, first, count, space.nodes, space.tape, slopes
    )


@compiled
def _solve_block(materials: Any, pane: Any, space: Any, first: int, count: int) -> int:
    """Fills in the outputs of `count` columns. Returns how many of their indices are unphysical."""
    columns, nodes, coefficients = pane.columns, space.nodes, space.coefficients
    energy_ev = columns[program.ENERGY_EV]
    dispersions.fill_nodes(materials, coefficients, energy_ev, first, count, nodes, space.tape)
    unphysical = 0
    for node in pane.medium_nodes:
        unphysical += optics.prepare_medium(nodes[node], columns, first, count, pane.is_oblique)
    back_begins = pane.front_films + 1
    is_semi_infinite = back_begins == len(pane.media)
    for face in range(1 if is_semi_infinite else 2):
        begin, end = (back_begins, len(pane.media)) if face else (0, back_begins)
        run, films = space.runs[face * optics.RUN_LENGTH :], space.films[begin:end]
        media = pane.media[begin:end]
        optics.solve_run(run, films, media, nodes, coefficients, columns, first, count)
    substrate = nodes[pane.media[back_begins - 1, 0]]
    if is_semi_infinite:
        optics.front_alone(space.runs, count, substrate, space.block_outputs)
    else:
        wavenumber = columns[program.WAVENUMBER][first:]
        thickness_nm = coefficients[pane.media[back_begins - 1, 1]]
        optics.join_faces(
            space.runs, count, substrate, wavenumber, thickness_nm, space.block_outputs
        )
    for output in pane.wanted_outputs:
        whole, block = space.outputs[output][first:], space.block_outputs[output * BLOCK :]
        for i in range(count):
            whole[i] = block[i]
    return unphysical


@compiled
def _gather(points: Any, outputs: Any, gathered: Any) -> None:
    """Each stretch of points takes its share of one stretch of columns."""
    clear(gathered)
    for place in range(len(points.stretches)):
        point, length, output, column = points.stretches[place]
        into, source = gathered[point:], outputs[output][column:]
        share, factors = points.shares[place], points.factors[point:]
        for i in range(length):
            into[i] += share * factors[i] * source[i]


@compiled
def predict(
    materials: Any, pane: Any, points: Any, space: Any, values: Any, with_slopes: bool
) -> bool:
    """Fills `space.predicted`, and `space.slopes` if asked. Returns whether all is physical."""
    for coefficient in range(len(materials.followed)):
        parameter = materials.followed[coefficient]
        varied = 0.0 if parameter == NONE else materials.scales[coefficient] * values[parameter]
        space.coefficients[coefficient] = varied + materials.offsets[coefficient]
    for parameter in range(len(values) if with_slopes else 0):
        for output in pane.wanted_outputs:
            clear(space.output_slopes[parameter, output])
    column_count = pane.columns.shape[1]
    for first in range(0, column_count, BLOCK):
        count = min(BLOCK, column_count - first)
        if _solve_block(materials, pane, space, first, count):
            return False
        if with_slopes:
            _add_block_slopes(materials, pane, space, first, count)

    _gather(points, space.outputs, space.predicted)
    for parameter in range(len(values) if with_slopes else 0):
        _gather(points, space.output_slopes[parameter], space.slopes[parameter])
    for place in range(len(points.scalings)):
        begin, end, scale = points.scalings[place]
        for point in range(begin, end):
            for parameter in range(len(values) if with_slopes else 0):
                space.slopes[parameter, point] *= values[scale]
            space.slopes[scale, point] = space.predicted[point]
            space.predicted[point] *= values[scale]
    return True
