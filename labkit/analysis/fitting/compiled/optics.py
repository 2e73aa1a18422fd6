"""T and both reflectances of a coated pane, with their derivatives by each medium.

Each face is a run of coherent films from the ambient (admittance η₀) to the substrate (η_s). As in
`transfer_matrix.kernel`, q = N cos θ, δ = 2πqd/λ, and a film's matrix is

    M = [[cos δ, −i sin δ / η], [−i η sin δ, cos δ]].

The column (E, H) starts as (1, η_s) at the substrate, and the row (e, h) as (η₀, 1) at the ambient.
Then D = eE + hH is the same at every interface. One sweep each way gives the run's three figures:

    ρ_out = |(η₀E − H)/D|²      ρ_in = |(hη_s − e)/D|²      U = 4η₀|η_s|/|D|²,

where U is the geometric mean of the transmittances inwards and outwards. Because det M = 1, a
change in one film alters each by a product of the fields at that film alone. The two runs are
joined through the substrate, of internal transmittance τ, as a geometric series of powers.
"""

from __future__ import annotations

import math
from typing import Any

from labkit.analysis.fitting.compiled import program
from labkit.analysis.fitting.compiled.program import BLOCK, NONE
from labkit.analysis.fitting.compiled.rows import (
    ADMITTANCE,
    COMPLEX,
    IMPEDANCE,
    LOG_ADMITTANCE_SLOPE,
    NORMAL,
    NORMAL_SLOPE,
    SENSITIVITY,
    clear,
    compiled,
    get,
    put,
)
from labkit.analysis.formulas import passive_root, reciprocal
from labkit.analysis.transfer_matrix.kernel import sin_cos

# A medium's row in a run: the fields at its outer face, and then its matrix.
_E, _H, _ROW_E, _ROW_H, _COS, _OVER, _TIMES = (COMPLEX * place for place in range(7))
FILM_LENGTH = 7 * COMPLEX
# A run's row. First its three figures, and the factor on the fields in each one's derivative.
_OUTSIDE, _INSIDE, _THROUGH = (BLOCK * place for place in range(3))
_FACTORS = 3 * BLOCK
# Then the derivatives of the three outputs by ρ_out, ρ_in and ln U, and by ln τ.
_WEIGHTS = _FACTORS + 3 * COMPLEX
_WEIGHTS_OF_OUTPUT = 4 * BLOCK
# Last, room for one film's derivatives of the three figures: by δ, by thickness and by index.
_BY_PHASE = _WEIGHTS + 3 * _WEIGHTS_OF_OUTPUT
_BY_THICKNESS = _BY_PHASE + 3 * COMPLEX
_BY_INDEX = _BY_THICKNESS + 3 * BLOCK
RUN_LENGTH = _BY_INDEX + 3 * COMPLEX

_MOST_FILM_DECAY = 25.0  # A film this opaque passes e⁻⁵⁰, and any more could overflow.
_MOST_SUBSTRATE_DECAY = 60.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(9, -1, -1))


@compiled
def _exp(x: float) -> float:
    """For |x| up to 60: a series for x/512, squared nine times. math.exp does not vectorise."""
    y = x / 512
    c = _TAYLOR
    value = ((((c[0] * y + c[1]) * y + c[2]) * y + c[3]) * y + c[4]) * y + c[5]
    value = (((value * y + c[6]) * y + c[7]) * y + c[8]) * y + c[9]
    for _ in range(9):
        value *= value
    return value


@compiled
def prepare_medium(node: Any, columns: Any, first: int, count: int, is_oblique: bool) -> int:
    """Fills in a medium's row from its index. Returns how many columns have a negative n."""
    if is_oblique:
        lateral = columns[program.LATERAL_SQUARED][first:]
        is_p = columns[program.IS_P][first:]
        for i in range(count):
            index = get(node, i)
            normal = passive_root(index * index - lateral[i])
            per_normal, per_index = reciprocal(normal), reciprocal(index)
            admittance = normal * (1 + is_p[i] * (per_index * per_index - 1))
            slope = index * per_normal
            put(node, NORMAL + i, normal)
            put(node, ADMITTANCE + i, admittance)
            put(node, IMPEDANCE + i, reciprocal(admittance))
            put(node, NORMAL_SLOPE + i, slope)
            put(node, LOG_ADMITTANCE_SLOPE + i, slope * per_normal - 2 * is_p[i] * per_index)
    else:
        for i in range(count):
            index = get(node, i)
            per_index = reciprocal(index)
            put(node, NORMAL + i, index)
            put(node, ADMITTANCE + i, index)
            put(node, IMPEDANCE + i, per_index)
            put(node, NORMAL_SLOPE + i, 1 + 0j)
            put(node, LOG_ADMITTANCE_SLOPE + i, per_index)
    unphysical = 0
    for i in range(count):
        unphysical += node[i] < 0
    return unphysical


@compiled
def _matrix(film: Any, count: int, node: Any, wavenumber: Any, thickness_nm: float) -> None:
    for i in range(count):
        phase = wavenumber[i] * thickness_nm * get(node, NORMAL + i)
        sine, cosine = sin_cos(phase.real * (1 / math.pi))
        growth = _exp(min(phase.imag, _MOST_FILM_DECAY))
        cosh, sinh = 0.5 * (growth + 1 / growth), 0.5 * (growth - 1 / growth)
        minus_i_sin = complex(cosine * sinh, -sine * cosh)
        put(film, _COS + i, complex(cosine * cosh, -sine * sinh))
        put(film, _OVER + i, minus_i_sin * get(node, IMPEDANCE + i))
        put(film, _TIMES + i, minus_i_sin * get(node, ADMITTANCE + i))


@compiled
def _carry_outwards(film: Any, count: int, inner: Any) -> None:
    for i in range(count):
        e, h, cosine = get(inner, _E + i), get(inner, _H + i), get(film, _COS + i)
        put(film, _E + i, cosine * e + get(film, _OVER + i) * h)
        put(film, _H + i, cosine * h + get(film, _TIMES + i) * e)


@compiled
def _carry_inwards(film: Any, count: int, inner: Any) -> None:
    for i in range(count):
        e, h, cosine = get(film, _ROW_E + i), get(film, _ROW_H + i), get(film, _COS + i)
        put(inner, _ROW_E + i, cosine * e + get(film, _TIMES + i) * h)
        put(inner, _ROW_H + i, cosine * h + get(film, _OVER + i) * e)


@compiled
def _figures(run: Any, count: int, outer: Any, last: Any, ambient: Any) -> None:
    for i in range(count):
        admittance = get(last, _H + i)
        e, h = ambient[i] * get(outer, _E + i), get(outer, _H + i)
        unit = reciprocal(e + h)
        outside = (e - h) * unit
        inside = (get(last, _ROW_H + i) * admittance - get(last, _ROW_E + i)) * unit
        size = math.sqrt(admittance.real**2 + admittance.imag**2)
        run[_OUTSIDE + i] = outside.real**2 + outside.imag**2
        run[_INSIDE + i] = inside.real**2 + inside.imag**2
        run[_THROUGH + i] = 4 * ambient[i] * size * (unit.real**2 + unit.imag**2)
        put(run, _FACTORS + i, 4 * ambient[i] * outside.conjugate() * unit * unit)
        put(run, _FACTORS + COMPLEX + i, 4 * admittance * inside.conjugate() * unit * unit)
        put(run, _FACTORS + 2 * COMPLEX + i, -2 * unit)


@compiled
def solve_run(
    run: Any,
    films: Any,
    media: Any,
    nodes: Any,
    thickness_nm: Any,
    columns: Any,
    first: int,
    count: int,
) -> None:
    """One face. `media` and `films` run from the ambient inwards, and end with the substrate."""
    ambient = columns[program.AMBIENT_ADMITTANCE][first:]
    wavenumber = columns[program.FILM_WAVENUMBER][first:]
    film_count = len(media) - 1
    outer, last, substrate = films[0], films[film_count], nodes[media[film_count, 0]]
    for i in range(count):
        put(last, _E + i, 1 + 0j)
        put(last, _H + i, get(substrate, ADMITTANCE + i))
    for i in range(count):
        put(outer, _ROW_E + i, complex(ambient[i]))
        put(outer, _ROW_H + i, 1 + 0j)
    for place in range(film_count):
        own_nm = max(thickness_nm[media[place, 1]], 0.0)
        _matrix(films[place], count, nodes[media[place, 0]], wavenumber, own_nm)
        _carry_inwards(films[place], count, films[place + 1])
    for place in range(film_count - 1, -1, -1):
        _carry_outwards(films[place], count, films[place + 1])
    _figures(run, count, outer, last, ambient)


@compiled
def _set_weights(
    run: Any, at: int, outside: float, inside: float, through: float, passage: float
) -> None:
    run[at], run[at + BLOCK] = outside, inside
    run[at + 2 * BLOCK], run[at + 3 * BLOCK] = through, passage


_OF_T = _WEIGHTS + program.TRANSMITTED * _WEIGHTS_OF_OUTPUT
_OF_FRONT = _WEIGHTS + program.FRONT_REFLECTED * _WEIGHTS_OF_OUTPUT
_OF_BACK = _WEIGHTS + program.BACK_REFLECTED * _WEIGHTS_OF_OUTPUT


@compiled
def join_faces(
    runs: Any, count: int, substrate: Any, wavenumber: Any, thickness_nm: float, outputs: Any
) -> None:
    """The pane's outputs, and their weights. `runs` is the front's row and then the back's."""
    for i in range(count):
        front, back = i, RUN_LENGTH + i
        decay = 2 * wavenumber[i] * thickness_nm * substrate[NORMAL + BLOCK + i]
        passage = _exp(-min(decay, _MOST_SUBSTRATE_DECAY))
        front_inside, back_inside = runs[front + _INSIDE], runs[back + _INSIDE]
        series = 1 / (1 - front_inside * back_inside * passage * passage + 1e-300)
        echo = passage * passage * series
        transmitted = runs[front + _THROUGH] * runs[back + _THROUGH] * passage * series
        front_unit, back_unit = (
            runs[front + _THROUGH] ** 2 * echo,
            runs[back + _THROUGH] ** 2 * echo,
        )
        front_echo, back_echo = front_unit * back_inside, back_unit * front_inside
        outputs[program.TRANSMITTED * BLOCK + i] = transmitted
        outputs[program.FRONT_REFLECTED * BLOCK + i] = runs[front + _OUTSIDE] + front_echo
        outputs[program.BACK_REFLECTED * BLOCK + i] = runs[back + _OUTSIDE] + back_echo
        t_by_front, t_by_back = transmitted * echo * back_inside, transmitted * echo * front_inside
        _set_weights(
            runs, front + _OF_T, 0.0, t_by_front, transmitted, transmitted * (2 * series - 1)
        )
        _set_weights(runs, back + _OF_T, 0.0, t_by_back, transmitted, 0.0)
        by_own_inside = front_echo * echo * back_inside
        _set_weights(
            runs, front + _OF_FRONT, 1.0, by_own_inside, 2 * front_echo, 2 * front_echo * series
        )
        _set_weights(runs, back + _OF_FRONT, 0.0, front_unit * series, 0.0, 0.0)
        _set_weights(runs, front + _OF_BACK, 0.0, back_unit * series, 0.0, 2 * back_echo * series)
        by_own_inside = back_echo * echo * front_inside
        _set_weights(runs, back + _OF_BACK, 1.0, by_own_inside, 2 * back_echo, 0.0)


@compiled
def front_alone(run: Any, count: int, substrate: Any, outputs: Any) -> None:
    """On a semi-infinite substrate, T is what enters it: U times the cosine of η_s's phase."""
    clear(run[_WEIGHTS:_BY_PHASE])
    for i in range(count):
        admittance = get(substrate, ADMITTANCE + i)
        cosine = admittance.real / math.sqrt(admittance.real**2 + admittance.imag**2)
        transmitted = run[_THROUGH + i] * cosine
        outputs[program.TRANSMITTED * BLOCK + i] = transmitted
        outputs[program.FRONT_REFLECTED * BLOCK + i] = run[_OUTSIDE + i]
        run[_OF_T + 2 * BLOCK + i] = transmitted
        run[_OF_FRONT + i] = 1.0


@compiled
def _by_phase(run: Any, count: int, film: Any, node: Any, wavenumber: Any) -> None:
    """A film's effect on the run's three figures through δ, and so through its thickness."""
    for i in range(count):
        e, h = get(film, _E + i), get(film, _H + i)
        row_e, row_h = get(film, _ROW_E + i), get(film, _ROW_H + i)
        over = -1j * get(node, IMPEDANCE + i)
        times = -1j * get(node, ADMITTANCE + i)
        over_h, times_e = over * h, times * e
        outside = get(run, _FACTORS + i) * (over_h * h - times_e * e)
        inside = get(run, _FACTORS + COMPLEX + i) * (over * row_e * row_e - times * row_h * row_h)
        through = get(run, _FACTORS + 2 * COMPLEX + i) * (row_e * over_h + row_h * times_e)
        phase_per_nm = wavenumber[i] * get(node, NORMAL + i)
        put(run, _BY_PHASE + i, outside)
        put(run, _BY_PHASE + COMPLEX + i, inside)
        put(run, _BY_PHASE + 2 * COMPLEX + i, through)
        run[_BY_THICKNESS + i] = (outside * phase_per_nm).real
        run[_BY_THICKNESS + BLOCK + i] = (inside * phase_per_nm).real
        run[_BY_THICKNESS + 2 * BLOCK + i] = (through * phase_per_nm).real


@compiled
def _index_through_phase(
    run: Any, count: int, node: Any, wavenumber: Any, thickness_nm: float
) -> None:
    for i in range(count):
        phase_slope = wavenumber[i] * thickness_nm * get(node, NORMAL_SLOPE + i)
        put(run, _BY_INDEX + i, get(run, _BY_PHASE + i) * phase_slope)
        put(run, _BY_INDEX + COMPLEX + i, get(run, _BY_PHASE + COMPLEX + i) * phase_slope)
        put(run, _BY_INDEX + 2 * COMPLEX + i, get(run, _BY_PHASE + 2 * COMPLEX + i) * phase_slope)


@compiled
def _add_interface(run: Any, count: int, face: Any, node: Any, sign: float) -> None:
    """A medium's effect through ln η at one of its faces: + at its outer one, − at its inner."""
    for i in range(count):
        slope = sign * get(node, LOG_ADMITTANCE_SLOPE + i)
        h, row_h = get(face, _H + i), get(face, _ROW_H + i) * slope
        outside = -get(run, _FACTORS + i) * get(face, _E + i) * h * slope
        inside = get(run, _FACTORS + COMPLEX + i) * get(face, _ROW_E + i) * row_h
        through = get(run, _FACTORS + 2 * COMPLEX + i) * row_h * h
        put(run, _BY_INDEX + i, get(run, _BY_INDEX + i) + outside)
        put(run, _BY_INDEX + COMPLEX + i, get(run, _BY_INDEX + COMPLEX + i) + inside)
        put(run, _BY_INDEX + 2 * COMPLEX + i, get(run, _BY_INDEX + 2 * COMPLEX + i) + through)


@compiled
def _add_weighted(total: Any, count: int, scale: float, weights: Any, by: Any, apart: int) -> None:
    """Adds the three figures' derivatives, which lie `apart` in `by`, into one output's."""
    inside, through = by[apart:], by[2 * apart :]
    for i in range(count):
        weighted = weights[i] * by[i] + weights[BLOCK + i] * inside[i]
        total[i] += scale * (weighted + weights[2 * BLOCK + i] * through[i])


@compiled
def _add_to_sensitivity(node: Any, count: int, run: Any, wanted_outputs: Any) -> None:
    for output in wanted_outputs:
        weights = run[_WEIGHTS + output * _WEIGHTS_OF_OUTPUT :]
        for part in (0, BLOCK):  # The real parts, and then the imaginary ones.
            total = node[SENSITIVITY + output * COMPLEX + part :]
            _add_weighted(total, count, 1.0, weights, run[_BY_INDEX + part :], COMPLEX)


@compiled
def add_film_slopes(
    run: Any,
    films: Any,
    media: Any,
    nodes: Any,
    thickness_nm: Any,
    materials: Any,
    pane: Any,
    first: int,
    count: int,
    slopes: Any,
) -> None:
    """Adds each free thickness's slope to `slopes`, and each index's sensitivity to its node."""
    wavenumber = pane.columns[program.FILM_WAVENUMBER][first:]
    for place in range(len(media) - 1):
        node, coefficient = nodes[media[place, 0]], media[place, 1]
        parameter = materials.followed[coefficient]
        index_varies = materials.node_varies[media[place, 0]]
        if parameter != NONE or index_varies:
            _by_phase(run, count, films[place], node, wavenumber)
        if parameter != NONE:
            for output in pane.wanted_outputs:
                weights = run[_WEIGHTS + output * _WEIGHTS_OF_OUTPUT :]
                slope, scale = slopes[parameter, output][first:], materials.scales[coefficient]
                _add_weighted(slope, count, scale, weights, run[_BY_THICKNESS:], BLOCK)
        if index_varies:
            _index_through_phase(run, count, node, wavenumber, thickness_nm[coefficient])
            _add_interface(run, count, films[place], node, 1.0)
            _add_interface(run, count, films[place + 1], node, -1.0)
            _add_to_sensitivity(node, count, run, pane.wanted_outputs)


@compiled
def add_substrate_face(
    run: Any, count: int, face: Any, substrate: Any, is_semi_infinite: bool, wanted_outputs: Any
) -> None:
    """The substrate's index acts at each face, and through the |η_s| in U."""
    clear(run[_BY_INDEX:RUN_LENGTH])
    for i in range(count):
        admittance = get(substrate, ADMITTANCE + i)
        tangent = admittance.imag / (admittance.real + 1e-100) if is_semi_infinite else 0.0
        slope = get(substrate, LOG_ADMITTANCE_SLOPE + i)
        put(run, _BY_INDEX + 2 * COMPLEX + i, complex(1.0, tangent) * slope)
    _add_interface(run, count, face, substrate, 1.0)
    _add_to_sensitivity(substrate, count, run, wanted_outputs)


@compiled
def add_passage(
    front: Any,
    count: int,
    substrate: Any,
    wavenumber: Any,
    thickness_nm: float,
    output: int,
    by_thickness: Any,
) -> None:
    """Through ln τ = −2kd Im q. Leaves the output's derivative by d in `by_thickness`."""
    weights = front[_WEIGHTS + output * _WEIGHTS_OF_OUTPUT + 3 * BLOCK :]
    sensitivity = substrate[SENSITIVITY + output * COMPLEX :]
    for i in range(count):
        rate = 2 * wavenumber[i] * weights[i]
        by_index = 1j * (rate * thickness_nm) * get(substrate, NORMAL_SLOPE + i)
        put(sensitivity, i, get(sensitivity, i) + by_index)
        by_thickness[i] = -rate * substrate[NORMAL + BLOCK + i]
