"""A model's R and T, averaged over a band, a source's spectrum and a set of directions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from labkit.analysis import fresnel
from labkit.analysis.design.conditions import Conditions, Polarisation
from labkit.analysis.design.ties import untied
from labkit.analysis.library import soda_lime_glass
from labkit.analysis.model import Model
from labkit.analysis.weighting import Blackbody, Weighting, choose_band, named_weighting
from labkit.errors import RangeError
from labkit.notices import Notice, as_notices
from labkit.spectrum import Band, FloatArray, covers, format_band, overlap, wavelength_grid

_HEMISPHERE_NODES = 20
_ROUGH_HEMISPHERE_NODES = 6
_FEWEST_POINTS = 150
_MOST_POINTS = 200_000
# Slices × wavelengths × angles. This keeps a stack of thousands of slices to about a minute.
_MOST_SLICE_POINTS = 1.5e9
_SLICE_POINTS_IN_A_PIECE = 2_000_000

# Changes in R or T when the grid is doubled. The second is about the least that a
# spectrophotometer could tell in the finished coating.
_CONVERGED = 5e-5
_NEARLY_CONVERGED = 1e-3

# Shares of the receiver's power that the thermal band holds. A mirror reflects little outside
# its stop band, so its R is overstated by about the share that is missing: with 63 % the
# thesis's mirror has 0.37, and with the whole band 0.26. From 97 % up, that is 0.01 at an R of 0.3.
_WHOLE_BAND = 0.99
_NEARLY_WHOLE_BAND = 0.97
_USABLE_BAND = 0.75
_REFUSED_BAND = 0.5

_GLASS_INDICES = (1.4, 1.6)
_GLASS_IS_OPAQUE_NM = 5000


def slices_in(model: Model) -> int:
    """The number of uniform films on both faces of the model."""
    return sum(part.slice_count for part in model.parts)


@dataclass(frozen=True)
class Directions:
    """Angles from the normal, their weights (which sum to 1), and the light's polarisation."""

    angles_deg: FloatArray
    weights: FloatArray
    polarisation: Polarisation

    def _averaged(self, for_s: FloatArray, for_p: FloatArray) -> FloatArray:
        return self.weights @ fresnel.for_polarisation(for_s, for_p, self.polarisation)

    def spectra(self, model: Model, grid_nm: FloatArray) -> FloatArray:
        """Two rows, the model's R and T at each of `grid_nm`, averaged over the directions."""
        # A long grid goes in pieces, to keep a dispersive stack small in memory.
        pieces = 1 + len(grid_nm) * slices_in(model) // _SLICE_POINTS_IN_A_PIECE
        found = []
        for piece_nm in np.array_split(grid_nm, min(pieces, len(grid_nm))):
            solution = model.solve(piece_nm, angle_deg=self.angles_deg)
            reflectance = self._averaged(solution.reflectance_s, solution.reflectance_p)
            transmittance = self._averaged(solution.transmittance_s, solution.transmittance_p)
            found.append([reflectance, transmittance])
        return np.concatenate(found, axis=1)


def sunlight(conditions: Conditions) -> Directions:
    """The one direction that the sunlight comes from."""
    return Directions(np.array([conditions.angle_deg]), np.ones(1), conditions.polarisation)


def emission(conditions: Conditions, *, rough: bool = False) -> Directions:
    """The directions of the receiver's radiation. `rough` takes fewer angles, for a search."""
    if conditions.thermal == "directional":
        return sunlight(conditions)
    if conditions.thermal == "normal":
        return Directions(np.zeros(1), np.ones(1), "s")
    nodes = _ROUGH_HEMISPHERE_NODES if rough else _HEMISPHERE_NODES
    angles_deg, weights = fresnel.hemisphere(nodes)
    return Directions(angles_deg, weights, "unpolarised")


@dataclass(frozen=True)
class Averager:
    """Averages a model's R and T over `band_nm` and `directions`, weighted by `source`.

    `step_nm` is a fixed wavelength step, or None for a grid that suits the model's fringes.
    """

    source: Weighting
    band_nm: Band
    directions: Directions
    step_nm: float | None
    _grids: dict[int, tuple[FloatArray, FloatArray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.coverage < 1e-4:
            raise RangeError(
                f"A {self.source.name} has almost no power within {format_band(self.band_nm)}. "
                "Give the band in nm."
            )

    @property
    def coverage(self) -> float:
        """The share of the source's power that lies in the band."""
        return self.source.coverage(self.band_nm)

    def _most_points(self, model: Model) -> float:
        angles = len(self.directions.angles_deg)
        return min(_MOST_POINTS, _MOST_SLICE_POINTS / (1 + slices_in(model)) / angles)

    def _grid(self, points: int) -> tuple[FloatArray, FloatArray]:
        """The middles of bins, in nm, and the share of the power that falls in each."""
        if points in self._grids:
            return self._grids[points]
        fine_nm = self.source.grid(self.band_nm)
        density = self.source.density(fine_nm)
        power_below = np.append(0, np.cumsum(np.diff(fine_nm) * (density[1:] + density[:-1])))
        first_with_power = np.searchsorted(power_below, 1e-7 * power_below[-1])
        shortest_nm = fine_nm[max(first_with_power - 1, 0)]

        # Fringes are evenly spaced in wavenumber, so the bins are too. Over a wide band that
        # leaves too few for the long waves, where the stop bands are, so those get more.
        wavenumbers = np.union1d(
            np.linspace(1 / shortest_nm, 1 / self.band_nm[1], points + 1),
            np.geomspace(1 / shortest_nm, 1 / self.band_nm[1], points // 3),
        )
        edges_nm = 1 / wavenumbers[::-1]
        weights = np.diff(np.interp(edges_nm, fine_nm, power_below))
        self._grids[points] = (edges_nm[1:] + edges_nm[:-1]) / 2, weights / weights.sum()
        return self._grids[points]

    def on_grid(self, model: Model, points: int) -> FloatArray:
        """The model's R and T from about this many points, unless a step was asked for."""
        if self.step_nm is None:
            grid_nm, weights = self._grid(points)
            return self.directions.spectra(model, grid_nm) @ weights
        grid_nm = wavelength_grid(range_nm=self.band_nm, step_nm=self.step_nm)
        spectra = self.directions.spectra(model, grid_nm)
        if isinstance(self.source, Blackbody):
            return spectra @ self.source.weights(grid_nm)
        # A table has lines finer than the step, so it is integrated on its own grid.
        table_nm = self.source.grid(self.band_nm)
        weights = self.source.weights(table_nm)
        return np.array([np.interp(table_nm, grid_nm, each) @ weights for each in spectra])

    def points_for(self, model: Model, per_fringe: float) -> int:
        """The size of grid that puts `per_fringe` points on each of the model's fringes."""
        grid_nm, _ = self._grid(64)
        stack = model.stack(grid_nm[::8])
        round_trip_nm = 2 * (stack.thickness_nm * stack.coherent) @ stack.index.real.max(axis=1)
        wanted = per_fringe * round_trip_nm * (1 / grid_nm[0] - 1 / grid_nm[-1])
        return int(np.clip(wanted, _FEWEST_POINTS, self._most_points(model) / 2))

    def converged(self, model: Model, warnings: list[Notice]) -> FloatArray:
        """R and T, from a grid that is doubled until they settle. Adds to `warnings` if not."""
        points = self.points_for(model, per_fringe=10)
        values = self.on_grid(model, points)
        if self.step_nm is not None:
            return values
        while True:
            points *= 2
            coarser = values
            values = self.on_grid(model, points)
            change = np.abs(values - coarser).max()
            if change < _CONVERGED:
                return values
            if points >= 0.99 * self._most_points(model):
                warnings.append(_unconverged_notice(self.source, change))
                return values


def _unconverged_notice(source: Weighting, change: float) -> Notice:
    code = "grid-nearly-converged" if change < _NEARLY_CONVERGED else "grid-not-converged"
    return Notice(
        code,
        "The grid has not converged; "
        f"the figures weighted by {source.name} are good to about {change:.0e}.",
    )


def solar_averager(model: Model, conditions: Conditions, warnings: list[Notice]) -> Averager:
    """The averager for sunlight on `model`. What it has to assume is added to `warnings`."""
    source = named_weighting(conditions.spectrum)
    band_nm, shortened = choose_band(model.name, model.range_nm, source, conditions.range_nm)
    warnings.extend(as_notices([*shortened, *model.caveats(band_nm)]))
    return Averager(source, band_nm, sunlight(conditions), conditions.step_nm)


def for_the_infrared(model: Model, band_nm: Band, warnings: list[Notice]) -> Model:
    """The model to use over the thermal `band_nm`.

    A glass substrate that is known only in the solar band is replaced by published soda-lime
    constants, and a notice of that is added to `warnings`.
    """
    substrate = model.substrate.material
    low_nm, high_nm = substrate.range_nm
    if high_nm >= min(band_nm[1], _GLASS_IS_OPAQUE_NM):
        return model
    index = substrate.index((low_nm + high_nm) / 2).real
    if not _GLASS_INDICES[0] < index < _GLASS_INDICES[1]:
        return model
    warnings.append(
        Notice(
            "infrared-glass-assumed",
            f"{substrate.label} is known only to {high_nm:g} nm, "
            "so thermal figures use Rubin's soda-lime glass.",
        )
    )
    # A number may be tied to one in the material that is being replaced.
    model = untied(model)
    return replace(model, substrate=replace(model.substrate, material=soda_lime_glass()))


def _short_band_notice(source: Weighting, band_nm: Band, coverage: float) -> Notice:
    if coverage >= _NEARLY_WHOLE_BAND:
        code = "design-band-trimmed"
    elif coverage >= _USABLE_BAND:
        code = "design-band-short"
    else:
        code = "design-band-too-short"
    return Notice(
        code,
        f"The thermal band {format_band(band_nm)} holds only {coverage:.1%} "
        f"of a {source.name}'s power.",
    )


def thermal_averager(
    model: Model, conditions: Conditions, warnings: list[Notice], *, rough: bool = False
) -> Averager:
    """The averager for the receiver's radiation. What it has to assume is added to `warnings`.

    `model` should have come through `for_the_infrared`. `rough` takes fewer angles, for a search.
    """
    source = Blackbody(temperature_k=conditions.receiver_k)
    band_nm = conditions.thermal_band_nm
    band_was_given = conditions.thermal_range_nm is not None
    if not band_was_given and not covers(model.range_nm, band_nm):
        band_nm = overlap(
            [(f"the materials of {model.name}", model.range_nm), (f"a {source.name}", band_nm)]
        )
    coverage = source.coverage(band_nm)
    if not band_was_given and coverage < _REFUSED_BAND:
        raise RangeError(
            f"The materials of {model.name} are known over {format_band(model.range_nm)}, "
            f"which holds only {coverage:.0%} of a {source.name}'s power. "
            "Choose materials with infrared data, or set --thermal-range-nm."
        )
    if coverage < _WHOLE_BAND:
        warnings.append(_short_band_notice(source, band_nm, coverage))
    warnings.extend(as_notices(model.caveats(band_nm)))
    return Averager(source, band_nm, emission(conditions, rough=rough), conditions.step_nm)
