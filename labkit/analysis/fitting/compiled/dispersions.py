"""Running a program's instructions: forwards for the indices, and backwards for their slopes."""

from __future__ import annotations

from typing import Any

from numba.extending import overload

from labkit.analysis import formulas
from labkit.analysis.fitting.compiled import program
from labkit.analysis.fitting.compiled.program import BLOCK, MOST_ARGUMENTS, NONE
from labkit.analysis.fitting.compiled.rows import COMPLEX, SENSITIVITY, clear, compiled, get, put

# An instruction's row of the tape: its value, and then its derivative by each argument.
_FIRST, _SECOND, _THIRD, _FOURTH = (COMPLEX * place for place in range(1, 5))
TAPE_LENGTH = (1 + MOST_ARGUMENTS) * COMPLEX

for _formula in (formulas.reciprocal, formulas.passive_root, *program.FORMULAS):
    compiled(_formula)

(
    _PRODUCT,
    _INDEX_OF,
    _WITHOUT_GAIN,
    _URBACH_TAIL,
    _SELLMEIER_TERM,
    _OSCILLATOR,
    _FREE_CARRIERS,
    _SCREENED_CARRIERS,
    _BRUGGEMAN,
    _MAXWELL_GARNETT,
    _POROUS,
) = range(len(program.FORMULAS))


@overload(formulas.select)
def _select_one(condition, if_true, if_false):  # type: ignore[no-untyped-def]
    return lambda condition, if_true, if_false: if_true if condition else if_false


@compiled
def _put_three(row: Any, at: int, value: complex, first: complex, second: complex) -> None:
    put(row, at, value)
    put(row, at + _FIRST, first)
    put(row, at + _SECOND, second)


@compiled
def _of_coefficients(
    operation: int, row: Any, count: int, energy_ev: Any, a: float, b: float, c: float, d: float
) -> None:
    """The dispersion formulas, whose arguments `a` to `d` are all coefficients."""
    if operation == _OSCILLATOR:
        for i in range(count):
            value, by_a, by_b, by_c = formulas.oscillator(energy_ev[i], a, b, c)
            _put_three(row, i, value, by_a, by_b)
            put(row, i + _THIRD, by_c)
    elif operation == _FREE_CARRIERS:
        for i in range(count):
            value, by_a, by_b = formulas.free_carriers(energy_ev[i], a, b)
            _put_three(row, i, value, by_a, by_b)
    elif operation == _SCREENED_CARRIERS:
        for i in range(count):
            value, by_a, by_b, by_c, by_d = formulas.screened_carriers(energy_ev[i], a, b, c, d)
            _put_three(row, i, value, by_a, by_b)
            put(row, i + _THIRD, by_c)
            put(row, i + _FOURTH, by_d)
    elif operation == _URBACH_TAIL:
        for i in range(count):
            value, by_a, by_b = formulas.urbach_tail(energy_ev[i], a, b)
            _put_three(row, i, value, by_a, by_b)
    else:
        for i in range(count):
            real, real_by_a, real_by_b = formulas.sellmeier_term(energy_ev[i], a, b)
            _put_three(row, i, complex(real), complex(real_by_a), complex(real_by_b))


@compiled
def _of_one_node(operation: int, row: Any, count: int, node: Any, b: float) -> None:
    """The formulas whose first argument is a node, and whose second is a coefficient, if any."""
    if operation == _INDEX_OF:
        for i in range(count):
            value, by_node = formulas.index_of(0.0, get(node, i))
            put(row, i, value)
            put(row, i + _FIRST, by_node)
    elif operation == _WITHOUT_GAIN:
        for i in range(count):
            value, absorbs = formulas.without_gain(0.0, get(node, i))
            put(row, i, value)
            put(row, i + _FIRST, complex(absorbs))
    elif operation == _POROUS:
        for i in range(count):
            value, by_node, by_b = formulas.porous(0.0, get(node, i), b)
            _put_three(row, i, value, by_node, by_b)
    else:
        for i in range(count):
            value, weight, by_b = formulas.product(0.0, get(node, i), b)
            _put_three(row, i, value, complex(weight), by_b)


@compiled
def _of_two_nodes(
    operation: int, row: Any, count: int, host: Any, inclusion: Any, fraction: float
) -> None:
    if operation == _BRUGGEMAN:
        for i in range(count):
            found = formulas.bruggeman(0.0, get(host, i), get(inclusion, i), fraction)
            _put_three(row, i, found[0], found[1], found[2])
            put(row, i + _THIRD, found[3])
    else:
        for i in range(count):
            found = formulas.maxwell_garnett(0.0, get(host, i), get(inclusion, i), fraction)
            _put_three(row, i, found[0], found[1], found[2])
            put(row, i + _THIRD, found[3])


@compiled
def _of_a_curve(row: Any, count: int, a: float, real: Any, imaginary: Any) -> None:
    for i in range(count):
        value, by_a, _ = formulas.product(0.0, a, complex(real[i], imaginary[i]))
        put(row, i, value)
        put(row, i + _FIRST, by_a)


@compiled
def _add(node: Any, count: int, row: Any) -> None:
    for i in range(count):
        put(node, i, get(node, i) + get(row, i))


@compiled
def fill_nodes(
    materials: Any, coefficients: Any, energy_ev: Any, first: int, count: int, nodes: Any, tape: Any
) -> None:
    """Every node's value, for `count` columns from `first`. The tape keeps the derivatives.

    `coefficients` has a spare last entry, which NONE picks for an argument that is no coefficient.
    """
    for node in range(len(nodes)):
        clear(nodes[node][: 4 * COMPLEX])
    for place in range(len(materials.instructions)):
        instruction = materials.instructions[place]
        operation = instruction[program.OPERATION]
        a = coefficients[instruction[program.COEFFICIENTS]]
        b = coefficients[instruction[program.COEFFICIENTS + 1]]
        c = coefficients[instruction[program.COEFFICIENTS + 2]]
        d = coefficients[instruction[program.COEFFICIENTS + 3]]
        first_node, second_node = instruction[program.INPUTS], instruction[program.INPUTS + 1]
        row = tape[place]
        if instruction[program.CURVE] != NONE:
            curve = materials.curves[instruction[program.CURVE]]
            _of_a_curve(row, count, a, curve[0][first:], curve[1][first:])
        elif second_node != NONE:
            _of_two_nodes(operation, row, count, nodes[first_node], nodes[second_node], c)
        elif first_node != NONE:
            _of_one_node(operation, row, count, nodes[first_node], b)
        else:
            _of_coefficients(operation, row, count, energy_ev[first:], a, b, c, d)
        _add(nodes[instruction[program.TARGET]], count, row)


@compiled
def _add_to_slope(slope: Any, count: int, scale: float, sensitivity: Any, partial: Any) -> None:
    for i in range(count):
        slope[i] += scale * (
            sensitivity[i] * partial[i] - sensitivity[i + BLOCK] * partial[i + BLOCK]
        )


@compiled
def _pass_back(earlier: Any, count: int, sensitivity: Any, partial: Any) -> None:
    for i in range(count):
        put(earlier, i, get(earlier, i) + get(sensitivity, i) * get(partial, i))


@compiled
def chain_back(
    materials: Any, wanted_outputs: Any, first: int, count: int, nodes: Any, tape: Any, slopes: Any
) -> None:
    """The chain rule, from each medium's sensitivity back to the parameters.

    It adds to `slopes`, which is shaped (parameters, outputs, columns).
    """
    for place in range(len(materials.instructions) - 1, -1, -1):
        instruction = materials.instructions[place]
        target = nodes[instruction[program.TARGET]]
        for argument in range(MOST_ARGUMENTS):
            coefficient = instruction[program.COEFFICIENTS + argument]
            node = instruction[program.INPUTS + argument]
            parameter = NONE if coefficient == NONE else materials.followed[coefficient]
            partial = tape[place][(1 + argument) * COMPLEX :]
            for output in wanted_outputs:
                at = SENSITIVITY + output * COMPLEX
                if parameter != NONE:
                    slope = slopes[parameter, output][first:]
                    _add_to_slope(slope, count, materials.scales[coefficient], target[at:], partial)
                elif node != NONE and materials.node_varies[node]:
                    _pass_back(nodes[node][at:], count, target[at:], partial)
