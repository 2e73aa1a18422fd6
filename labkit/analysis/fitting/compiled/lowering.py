"""Turning a model and its traces into a program."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from labkit.analysis import formulas
from labkit.analysis.fitting.compiled import program
from labkit.analysis.fitting.compiled.program import NONE, Materials, Pane, Points, Program
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.sampling import Sampled, blur_for, slit_grid
from labkit.analysis.formulas import Term, term
from labkit.analysis.layers import Graded, Layer, Part, Repeat, ramp
from labkit.analysis.materials import Formula, Material
from labkit.analysis.model import Model, require_known_thickness
from labkit.analysis.parameters import Free, Tied, numbers_in
from labkit.spectrum import HC_EV_NM, FloatArray

# The compiled matrices are not rescaled, and in a stop band they grow with every film.
_MOST_FILMS = 300
_NM_PER_MM = 1e6


class NotCompilableError(Exception):
    """The model has a part that only `stepwise` can follow."""


class _Medium(NamedTuple):
    node: int
    thickness: int


def _varies(node: Any) -> bool:
    return any(isinstance(number, Free | Tied) for _, number in numbers_in(node, ""))


class _Builder:
    """Collects the coefficients, curves and instructions of a model, on one row of wavelengths."""

    def __init__(self, model: Model, names: Sequence[str], wavelength_nm: FloatArray) -> None:
        self._wavelength_nm = wavelength_nm
        # Each number is known by its identity, so every path first gets an object of its own.
        free = model.free_parameters()
        if len({id(number) for number in free.values()}) < len(free) or model.ties:
            model = model.with_values({name: float(number) for name, number in free.items()})
            free = model.free_parameters()
        self.model = model
        place_of = {name: place for place, name in enumerate(names)}
        self._links = {id(number): (place_of[name], 1.0, 0.0) for name, number in free.items()}
        for path, number in model.numbers().items() if model.ties else ():
            if path in model.ties and model.ties[path].same_as in free:
                tie = model.ties[path]
                self._links[id(number)] = (place_of[tie.same_as], tie.scale, tie.offset)
        self._coefficients: dict[tuple[int, float, float], int] = {}
        self._curves: dict[bytes, int] = {}
        self._nodes: dict[Hashable, int] = {}
        self._instructions: list[tuple[int, ...]] = []
        self._node_varies: list[bool] = []

    def coefficient(self, number: float, factor: float = 1.0) -> int:
        parameter, scale, offset = self._links.get(id(number), (NONE, 0.0, float(number)))
        key = (parameter, scale * factor, offset * factor)
        return self._coefficients.setdefault(key, len(self._coefficients))

    def _curve(self, values: Any) -> int:
        whole = np.empty(len(self._wavelength_nm), dtype=complex)
        whole[:] = values
        return self._curves.setdefault(whole.tobytes(), len(self._curves))

    def _instruction(self, each: Term) -> tuple[tuple[int, ...], bool]:
        """All of it but its target, and whether a parameter moves it."""
        curve, varies = NONE, False
        coefficients, inputs = [NONE] * program.MOST_ARGUMENTS, [NONE] * program.MOST_ARGUMENTS
        for place, argument in enumerate(each.arguments):
            if isinstance(argument, np.ndarray):
                curve = self._curve(argument)
            elif isinstance(argument, Material | list | _Medium):
                inputs[place] = self.node(argument)
                varies |= self._node_varies[inputs[place]]
            else:
                coefficients[place] = self.coefficient(argument)
                varies |= id(argument) in self._links
        operation = program.FORMULAS.index(each.formula)
        return (operation, curve, *coefficients, *inputs), varies

    def _terms_of(self, material: Material) -> list[Term]:
        if not _varies(material):
            return [term(formulas.product, 1.0, material.compact_index(self._wavelength_nm))]
        # A user's own subclass may have changed the formula.
        if not isinstance(material, Formula) or not type(material).__module__.startswith("labkit."):
            raise NotCompilableError
        material.compact_index(self._wavelength_nm)  # It refuses a band that it does not cover.
        return material._terms(self._wavelength_nm)

    def node(self, given: Material | list[Term] | _Medium) -> int:
        """The node of a material or of a sum of terms. Equal ones share a node."""
        if isinstance(given, _Medium):
            return given.node
        terms = self._terms_of(given) if isinstance(given, Material) else given
        lowered = tuple(self._instruction(each) for each in terms)
        if lowered not in self._nodes:
            target = self._nodes[lowered] = len(self._nodes)
            self._node_varies.append(any(varies for _, varies in lowered))
            self._instructions += [(row[0], target, *row[1:]) for row, _ in lowered]
        return self._nodes[lowered]

    def _rough_face(self, outer: _Medium, inner: _Medium, roughness_nm: float) -> list[_Medium]:
        if not roughness_nm and not isinstance(roughness_nm, Free | Tied):
            return []
        mixture = formulas.root_of(term(formulas.bruggeman, outer, inner, 0.5))
        return [_Medium(self.node(mixture), self.coefficient(roughness_nm))]

    def _graded(self, part: Graded) -> list[_Medium]:
        thickness = self.coefficient(part.thickness_nm, 1 / part.steps)
        ends = [_Medium(self.node(each), NONE) for each in (part.start, part.end)]
        media = []
        for share in ramp(part.profile, (np.arange(part.steps) + 0.5) / part.steps).tolist():
            blend = [
                term(formulas.product, ends[0], 1 - share),
                term(formulas.product, ends[1], share),
            ]
            media.append(_Medium(self.node(blend), thickness))
        return media

    def _repeat(self, part: Repeat) -> list[_Medium]:
        own = [self.films(each) for each in part.layers]
        faces = [
            self._rough_face(own[at - 1][-1], own[at][0], each.roughness_nm)
            for at, each in enumerate(part.layers)
        ]
        period = [medium for face, films in zip(faces, own, strict=True) for medium in face + films]
        return (period * part.count)[len(faces[0]) :]

    def films(self, part: Part) -> list[_Medium]:
        """As `Part.slices` gives them."""
        if type(part) is Layer and part.coherent:
            return [_Medium(self.node(part.material), self.coefficient(part.thickness_nm))]
        if type(part) is Graded:
            return self._graded(part)
        if type(part) is Repeat:
            return self._repeat(part)
        slices = part.slices(self._wavelength_nm)
        if _varies(part) or not all(slices.coherent):
            raise NotCompilableError
        return [
            _Medium(self.node([term(formulas.product, 1.0, index)]), self.coefficient(thickness_nm))
            for index, thickness_nm in zip(slices.index, slices.thickness_nm.tolist(), strict=True)
        ]

    def face(self, parts: Sequence[Part], *, is_back: bool) -> list[_Medium]:
        """One face's films from the ambient inwards, and then the substrate."""
        media: list[_Medium] = []
        for part in reversed(parts) if is_back else parts:
            films = self.films(part)[::-1] if is_back else self.films(part)
            if part.roughness_nm or isinstance(part.roughness_nm, Free | Tied):
                outer = media[-1] if media else _Medium(self.node(self.model.ambient), NONE)
                media += self._rough_face(outer, films[0], part.roughness_nm)
            media += films
        substrate = self.model.substrate
        thickness = self.coefficient(substrate.thickness_mm or 1.0, _NM_PER_MM)
        return [*media, _Medium(self.node(substrate.material), thickness)]

    def materials(self) -> Materials:
        followed, scales, offsets = zip(*self._coefficients, strict=True)
        curves = np.frombuffer(b"".join(self._curves), dtype=float)
        by_column = curves.reshape(len(self._curves), len(self._wavelength_nm), 2)
        return Materials(
            followed=np.array(followed, dtype=np.int64),
            scales=np.array(scales, dtype=float),
            offsets=np.array(offsets, dtype=float),
            instructions=np.array(self._instructions, dtype=np.int64),
            node_varies=np.array(self._node_varies),
            curves=by_column.transpose(0, 2, 1).copy(),
        )


class _Beam(NamedTuple):
    """A stretch of columns: one trace's wavelengths under one of its conditions."""

    wavelength_nm: FloatArray
    angle_deg: float
    is_p: bool
    stretch: float


def _beams(model: Model, trace: Sampled, measurement: Measurement) -> list[tuple[_Beam, float]]:
    """The beams whose sum a trace is, each with its share."""
    polarisations = [(False, 1.0)]  # At normal incidence p is the same as s.
    if trace.angle_deg and trace.polarisation == "p":
        polarisations = [(True, 1.0)]
    elif trace.angle_deg and trace.polarisation != "s":
        polarisations = [(False, 0.5), (True, 0.5)]
    slit, unevenness = blur_for(measurement.bandwidth_nm), blur_for(measurement.thickness_spread)
    grids_nm = slit_grid(model, trace.wavelength_nm, slit, measurement.bandwidth_nm)
    beams = []
    for grid_nm, slit_share in zip(grids_nm, slit.weights, strict=True):
        for node, patch_share in zip(*unevenness, strict=True):
            stretch = 1 + measurement.thickness_spread * node
            for is_p, share in polarisations:
                beam = _Beam(grid_nm, trace.angle_deg, is_p, stretch)
                beams.append((beam, slit_share * patch_share * share))
    return beams


def _columns(model: Model, beams: Sequence[_Beam]) -> tuple[FloatArray, FloatArray]:
    """Each column's wavelength, and the rows of `Pane.columns`."""
    lengths = [len(beam.wavelength_nm) for beam in beams]
    padding = -sum(lengths) % program.COLUMNS_IN_STEP
    lengths[-1] += padding
    last_nm = np.full(padding, beams[-1].wavelength_nm[-1])
    wavelength_nm = np.concatenate([*(beam.wavelength_nm for beam in beams), last_nm])
    wavelength_nm.flags.writeable = False  # Which lets materials remember their index on it.
    conditions = [(np.radians(beam.angle_deg), beam.is_p, beam.stretch) for beam in beams]
    angle, is_p, stretch = np.repeat(np.array(conditions).T, lengths, axis=1)
    ambient = model.ambient.compact_index(wavelength_nm)
    if ambient.imag.any() or _varies(model.ambient):
        raise NotCompilableError
    n = ambient.real
    columns = np.empty((6, len(wavelength_nm)))
    columns[program.ENERGY_EV] = HC_EV_NM / wavelength_nm
    columns[program.WAVENUMBER] = 2 * np.pi / wavelength_nm
    columns[program.FILM_WAVENUMBER] = columns[program.WAVENUMBER] * stretch
    columns[program.LATERAL_SQUARED] = (n * np.sin(angle)) ** 2
    columns[program.IS_P] = is_p
    columns[program.AMBIENT_ADMITTANCE] = np.cos(angle) * np.where(is_p, 1 / n, n)
    return wavelength_nm, columns


def _output_of(trace: Sampled) -> int:
    if trace.quantity == "transmittance":
        return program.TRANSMITTED
    return program.BACK_REFLECTED if trace.side == "back" else program.FRONT_REFLECTED


def lower(
    model: Model,
    names: Sequence[str],
    traces: Sequence[Sampled],
    measurement: Measurement,
    factors: FloatArray,
) -> Program:
    """The program whose parameters are `names`. Each point is multiplied by its entry in `factors`.

    Raises NotCompilableError for a model that it cannot express.
    """
    blurs = (measurement.bandwidth_nm, measurement.thickness_spread)
    if any(isinstance(each, Free) for each in blurs):
        raise NotCompilableError
    if sum(part.slice_count for part in model.parts) > _MOST_FILMS:
        raise NotCompilableError

    first_columns: dict[Hashable, int] = {}
    beams, stretches, shares, scalings = [], [], [], []
    point = column = 0
    for place, trace in enumerate(traces):
        length = len(trace.wavelength_nm)
        for beam, share in _beams(model, trace, measurement):
            key = (beam.wavelength_nm.tobytes(), *beam[1:])
            if key not in first_columns:  # T and both Rs usually share their columns.
                first_columns[key] = column
                beams.append(beam)
                column += length
            stretches.append((point, length, _output_of(trace), first_columns[key]))
            shares.append(share)
        if measurement.scale_error:
            scalings.append((point, point + length, len(names) - len(traces) + place))
        point += length

    wavelength_nm, columns = _columns(model, beams)
    require_known_thickness(model.substrate, wavelength_nm)
    builder = _Builder(model, names, wavelength_nm)
    front = builder.face(builder.model.layers, is_back=False)
    back = (
        []
        if model.substrate.semi_infinite
        else builder.face(builder.model.back_layers, is_back=True)
    )
    pane = Pane(
        media=np.array(front + back, dtype=np.int64),
        medium_nodes=np.array(sorted({medium.node for medium in front + back}), dtype=np.int64),
        front_films=len(front) - 1,
        columns=columns,
        is_oblique=any(trace.angle_deg for trace in traces),
        wanted_outputs=np.array(sorted({_output_of(trace) for trace in traces}), dtype=np.int64),
    )
    points = Points(
        stretches=np.array(stretches, dtype=np.int64),
        shares=np.array(shares, dtype=float),
        factors=factors,
        scalings=np.array(scalings, dtype=np.int64).reshape(-1, 3),
    )
    return Program(builder.materials(), pane, points)
