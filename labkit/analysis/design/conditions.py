"""The conventions that a coating is judged by, and the band averages that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.library import soda_lime_glass
from labkit.analysis.model import Model
from labkit.analysis.weighting import (
    DEFAULT_SPECTRUM,
    Blackbody,
    Weighting,
    choose_band,
    named_weighting,
)
from labkit.errors import RangeError, require_choice, require_number
from labkit.spectrum import (
    Band,
    FloatArray,
    check_band,
    covers,
    format_band,
    overlap,
    wavelength_grid,
)

# Wavelength × temperature, between which a blackbody emits 99.3 % of its power.
_THERMAL_BAND_NM_K = (1.1e6, 2.8e7)
_HEMISPHERE_NODES, _ROUGH_NODES = 20, 6
_CONVERGED, _CHUNK_SLICE_POINTS = 5e-5, 2_000_000
# The second limit keeps a stack of thousands of slices to about a minute.
_MOST_POINTS, _MOST_SLICE_POINTS = 200_000, 1.5e9


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The defaults flatter nothing: G173 direct, all angles of emission, 99 % of the emitter's power, a converged grid.

    `thermal` is `hemispherical`, `normal`, or `directional` (at the sunlight's angle and polarisation). Thermal
    radiation meets the model's front, so the coating faces the receiver.
    """

    receiver_k: float = 500.0
    spectrum: Weighting | str = DEFAULT_SPECTRUM
    range_nm: Band | None = None
    thermal_range_nm: Band | None = None
    thermal: str = "hemispherical"
    step_nm: float | None = None
    angle_deg: float = 0.0
    polarisation: str = "unpolarised"

    def __post_init__(self) -> None:
        require_number("receiver_k", self.receiver_k, above=0, at_most=6000)
        require_number("angle_deg", self.angle_deg, at_least=0, at_most=90)
        require_choice("--thermal", self.thermal, ("hemispherical", "normal", "directional"))
        require_choice("polarisation", self.polarisation, ("s", "p", "unpolarised"))
        if self.step_nm is not None:
            require_number("step_nm", self.step_nm, above=0)
        for band_nm in filter(None, (self.range_nm, self.thermal_range_nm)):
            check_band(band_nm)

    @property
    def thermal_band_nm(self) -> Band:
        return self.thermal_range_nm or (
            _THERMAL_BAND_NM_K[0] / self.receiver_k,
            _THERMAL_BAND_NM_K[1] / self.receiver_k,
        )


@dataclass(frozen=True)
class Directions:
    angles_deg: FloatArray
    weights: FloatArray
    polarisation: str

    def spectra(self, model: Model, grid_nm: FloatArray) -> FloatArray:
        """R and T, averaged over the directions. A long grid goes in pieces, to keep a dispersive stack small."""
        pieces = (
            1 + len(grid_nm) * sum(part.slice_count for part in model.parts) // _CHUNK_SLICE_POINTS
        )
        found = []
        for piece_nm in np.array_split(grid_nm, min(pieces, len(grid_nm))):
            solution = model.solve(piece_nm, angle_deg=self.angles_deg)
            both = (
                (solution.reflectance_s, solution.reflectance_p),
                (solution.transmittance_s, solution.transmittance_p),
            )
            found.append(
                [self.weights @ fresnel.for_polarisation(s, p, self.polarisation) for s, p in both]
            )
        return np.concatenate(found, axis=1)


def sunlight(conditions: Conditions) -> Directions:
    return Directions(np.array([conditions.angle_deg]), np.ones(1), conditions.polarisation)


def emission(conditions: Conditions, *, rough: bool = False) -> Directions:
    if conditions.thermal == "hemispherical":
        return Directions(
            *fresnel.hemisphere(_ROUGH_NODES if rough else _HEMISPHERE_NODES), "unpolarised"
        )
    return (
        sunlight(conditions)
        if conditions.thermal == "directional"
        else Directions(np.zeros(1), np.ones(1), "s")
    )


@dataclass(frozen=True)
class Averager:
    """Averages a model's R and T over one band, one source spectrum and one set of directions."""

    source: Weighting
    band_nm: Band
    directions: Directions
    step_nm: float | None
    _grids: dict[int, tuple[FloatArray, FloatArray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.coverage < 1e-4:
            raise RangeError(
                f"A {self.source.name} has almost no power within {format_band(self.band_nm)}. Give the band in nm."
            )

    def _most_points(self, model: Model) -> float:
        slices = 1 + sum(part.slice_count for part in model.parts)
        return min(_MOST_POINTS, _MOST_SLICE_POINTS / slices / len(self.directions.angles_deg))

    @property
    def coverage(self) -> float:
        return self.source.coverage(self.band_nm)

    def _grid(self, points: int) -> tuple[FloatArray, FloatArray]:
        """Bins of equal width in wavenumber, as fringes are, each weighted by the power that falls in it."""
        if points not in self._grids:
            fine_nm = self.source.grid(self.band_nm)
            density = self.source.density(fine_nm)
            power = np.append(0, np.cumsum(np.diff(fine_nm) * (density[1:] + density[:-1])))
            shortest_nm = fine_nm[max(np.searchsorted(power, 1e-7 * power[-1]) - 1, 0)]
            # Over a wide band the long waves, where the stop bands are, would otherwise get too few bins.
            even = np.union1d(
                np.linspace(1 / shortest_nm, 1 / self.band_nm[1], points + 1),
                np.geomspace(1 / shortest_nm, 1 / self.band_nm[1], points // 3),
            )
            edges_nm = 1 / even[::-1]
            weights = np.diff(np.interp(edges_nm, fine_nm, power))
            self._grids[points] = (edges_nm[1:] + edges_nm[:-1]) / 2, weights / weights.sum()
        return self._grids[points]

    def on_grid(self, model: Model, points: int) -> FloatArray:
        """R and T with about this many points, unless a step was asked for."""
        if self.step_nm is None:
            grid_nm, weights = self._grid(points)
            return self.directions.spectra(model, grid_nm) @ weights
        grid_nm = wavelength_grid(range_nm=self.band_nm, step_nm=self.step_nm)
        spectra = self.directions.spectra(model, grid_nm)
        if not isinstance(self.source, Blackbody):
            table_nm = self.source.grid(self.band_nm)
            return np.array(
                [
                    np.interp(table_nm, grid_nm, each) @ self.source.weights(table_nm)
                    for each in spectra
                ]
            )
        return spectra @ self.source.weights(grid_nm)

    def points_for(self, model: Model, per_fringe: float) -> int:
        grid_nm, _ = self._grid(64)
        stack = model.stack(grid_nm[::8])
        path_nm = 2 * (stack.thickness_nm * stack.coherent) @ stack.index.real.max(axis=1)
        return int(
            np.clip(
                per_fringe * path_nm * (1 / grid_nm[0] - 1 / grid_nm[-1]),
                150,
                self._most_points(model) / 2,
            )
        )

    def converged(self, model: Model, warnings: list[str]) -> FloatArray:
        """Doubles the grid until R and T stop changing."""
        points = self.points_for(model, 10)
        values = self.on_grid(model, points)
        while self.step_nm is None:
            coarser, values = values, self.on_grid(model, points := 2 * points)
            if (change := np.abs(values - coarser).max()) < _CONVERGED:
                break
            if points >= 0.99 * self._most_points(model):
                warnings.append(
                    "The grid has not converged; "
                    f"the figures weighted by {self.source.name} are good to about {change:.0e}."
                )
                break
        return values


def solar_averager(model: Model, conditions: Conditions, warnings: list[str]) -> Averager:
    source = named_weighting(conditions.spectrum)
    band_nm, shortened = choose_band(model.name, model.range_nm, source, conditions.range_nm)
    warnings += shortened + model.caveats(band_nm)
    return Averager(source, band_nm, sunlight(conditions), conditions.step_nm)


def for_the_infrared(model: Model, band_nm: Band, warnings: list[str]) -> Model:
    """A glass substrate known only in the solar band is carried on with published soda-lime constants."""
    substrate = model.substrate.material
    low_nm, high_nm = substrate.range_nm
    if high_nm < min(band_nm[1], 5000) and 1.4 < substrate.index((low_nm + high_nm) / 2).real < 1.6:
        warnings.append(
            f"{substrate.label} is known only to {high_nm:g} nm, so thermal figures use Rubin's soda-lime glass."
        )
        return replace(model, substrate=replace(model.substrate, material=soda_lime_glass()))
    return model


def thermal_averager(
    model: Model, conditions: Conditions, warnings: list[str], *, rough: bool = False
) -> Averager:
    """`model` should have come through `for_the_infrared`."""
    source, band_nm = Blackbody(temperature_k=conditions.receiver_k), conditions.thermal_band_nm
    if conditions.thermal_range_nm is None and not covers(model.range_nm, band_nm):
        band_nm = overlap(
            [(f"the materials of {model.name}", model.range_nm), (f"a {source.name}", band_nm)]
        )
    if (coverage := source.coverage(band_nm)) < 0.5 and conditions.thermal_range_nm is None:
        raise RangeError(
            f"The materials of {model.name} are known over {format_band(model.range_nm)}, which holds only "
            f"{coverage:.0%} of a "
            f"{source.name}'s power. Choose materials with infrared data, or set --thermal-range-nm."
        )
    if coverage < 0.99:
        warnings.append(
            f"The thermal band {format_band(band_nm)} holds only {coverage:.1%} of a {source.name}'s power."
        )
    warnings += model.caveats(band_nm)
    return Averager(source, band_nm, emission(conditions, rough=rough), conditions.step_nm)
