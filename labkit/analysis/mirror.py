"""Solar reflectance of a metal mirror, bare or behind glass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from labkit.analysis import fresnel
from labkit.analysis.library import as_material
from labkit.analysis.light_sources import DEFAULT_SPECTRUM
from labkit.analysis.materials import Material, MaterialLike
from labkit.analysis.sample import standing
from labkit.analysis.weighting import (
    MOST_OF_THE_POWER,
    Weighting,
    choose_band,
    coverage_warnings,
    named_weighting,
)
from labkit.errors import InputError, require_number
from labkit.notices import Judged, Notice
from labkit.spectrum import (
    Band,
    FloatArray,
    Geometry,
    Origin,
    Spectrum,
    data_frame,
    format_band,
    overlap,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["MirrorCase", "MirrorStudy", "mirror_reflectance", "study_mirror"]

# Every metal has a larger k than this somewhere in the solar band.
_LEAST_METAL_K = 1


def mirror_reflectance(
    wavelength_nm: ArrayLike,
    *,
    metal: MaterialLike,
    glass: MaterialLike | None = None,
    thickness_mm: float = 0.0,
    angle_deg: float = 0.0,
    polarisation: str | None = None,
) -> FloatArray:
    """The spectral reflectance of opaque metal, bare or behind glass.

    Parameters
    ----------
    wavelength_nm : array_like
        Vacuum wavelengths.
    metal, glass : Material, float, complex or str
        Each is a material, an index, or a name in the library. With no `glass`, it is a
        first-surface mirror.
    thickness_mm : float
        The thickness of the glass.
    angle_deg : float
        The angle of incidence, from the normal.
    polarisation : {"s", "p", "unpolarised"}, optional
        In either case. The default is unpolarised light.
    """
    require_number("angle_deg", angle_deg, at_least=0, at_most=90)
    backing = as_material(metal).index(wavelength_nm)
    if glass is None:
        for_s, for_p = fresnel.interface_reflectance(1.0, backing, angle_deg=angle_deg)
    else:
        require_number("thickness_mm", thickness_mm, above=0)
        (for_s, for_p), _ = fresnel.pane(
            as_material(glass).index(wavelength_nm),
            thickness_mm=thickness_mm,
            wavelength_nm=wavelength_nm,
            angle_deg=angle_deg,
            backing=backing,
        )
    return fresnel.for_polarisation(for_s, for_p, polarisation)


def _case_name(thickness_mm: float, angle_deg: float) -> str:
    cover = f"{thickness_mm:g} mm" if thickness_mm else "bare metal"
    return f"{cover}, {angle_deg:g}°"


@dataclass(frozen=True, kw_only=True)
class MirrorCase:
    """A mirror at one thickness of glass and one angle.

    Attributes
    ----------
    thickness_mm : float
        The thickness of the glass, in mm. It is 0 for the bare metal.
    angle_deg : float
        The angle of incidence, in degrees from the normal.
    solar_reflectance : float
        The specular reflectance for unpolarised light, weighted by the study's source.
    reflectance : Spectrum
        The computed spectrum that was weighted.

    References
    ----------
    Lee et al. (2010), "A Study of Reflectance Variations of Solar Concentrators".

    Examples
    --------
    >>> study_mirror(metal=0.1 + 4j).cases[0]
    <MirrorCase bare metal, 0°: solar reflectance 0.9768>
    """

    thickness_mm: float
    angle_deg: float
    solar_reflectance: float
    reflectance: Spectrum

    def __repr__(self) -> str:
        name = _case_name(self.thickness_mm, self.angle_deg)
        return f"<MirrorCase {name}: solar reflectance {self.solar_reflectance:.4f}>"


@dataclass(frozen=True, kw_only=True)
class MirrorStudy(Judged):
    """The solar reflectance of one kind of mirror, at several thicknesses and angles.

    Attributes
    ----------
    cases : tuple of MirrorCase
        Every angle at the first thickness, then every angle at the next.
    glass : str or None
        The glass's name, or None for a first-surface mirror.
    metal : str
        The metal's name. Quote it: the choice of silver data moves the result by up to 0.04.
    spectrum : str
        The name of the source that weights the reflectance.
    range_nm : tuple of float
        The band that was weighted, in nm.
    coverage : float
        The share of the source's whole power that lies in that band.
    simulated : bool
        Whether a material's constants came from simulated scans.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

    References
    ----------
    Lee et al. (2010), "A Study of Reflectance Variations of Solar Concentrators". Echoes in the
    glass add as powers, for s and p apart.

    Examples
    --------
    >>> study_mirror(
    ...     metal="silver", glass="low-iron-glass", thicknesses_mm=[4], weighting="blackbody:5777"
    ... )
    <MirrorStudy glass/soda-lime/Rubin-lowiron on main/Ag/Yang: sound
     solar reflectance 0.9187 in 1 case(s)
     5777 K blackbody, 320-2500 nm, 92.0% of its power>
    """

    cases: tuple[MirrorCase, ...]
    glass: str | None
    metal: str
    spectrum: str
    range_nm: Band
    coverage: float
    simulated: bool
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        name = self.metal if self.glass is None else f"{self.glass} on {self.metal}"
        values = sorted(case.solar_reflectance for case in self.cases)
        extremes = dict.fromkeys(f"{value:.4f}" for value in values[:1] + values[-1:])
        return (
            f"<MirrorStudy {name}: {standing(self.verdict, self.simulated)}\n"
            f" solar reflectance {' to '.join(extremes)} in {len(values)} case(s)\n"
            f" {self.spectrum}, {format_band(self.range_nm)}, {self.coverage:.1%} of its power>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain JSON types, with the cases as `results`, less their spectra."""
        results = [
            {
                "thickness_mm": case.thickness_mm,
                "angle_deg": case.angle_deg,
                "solar_reflectance": case.solar_reflectance,
            }
            for case in self.cases
        ]
        shared = {key: value for key, value in vars(self).items() if key != "cases"}
        return {"results": results} | shared

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with one row for each case."""
        return data_frame(self.to_dict()["results"])


def _material_warnings(
    metal: Material, cases: Sequence[MirrorCase], grid_nm: FloatArray, weights: FloatArray
) -> list[Notice]:
    if metal.index(grid_nm).imag.max() < _LEAST_METAL_K:
        text = (
            f"{metal.label} absorbs too weakly to be a metal; light that enters it counts as lost."
        )
        return [Notice("mirror-is-no-metal", text)]
    covered = [case for case in cases if case.thickness_mm]
    if not covered:
        return []
    darkest = min(covered, key=lambda case: case.solar_reflectance)
    bare = weights @ mirror_reflectance(grid_nm, metal=metal, angle_deg=darkest.angle_deg)
    if bare - darkest.solar_reflectance <= MOST_OF_THE_POWER * bare:
        return []
    text = (
        f"{darkest.thickness_mm:g} mm of the glass lowers the solar reflectance from {bare:.2f} "
        f"to {darkest.solar_reflectance:.2f}. Its k may be the noise floor of its table."
    )
    return [Notice("mirror-glass-dark", text)]


def study_mirror(
    *,
    metal: MaterialLike,
    glass: MaterialLike | None = None,
    thicknesses_mm: Sequence[float] = (),
    angles_deg: Sequence[float] = (0.0,),
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> MirrorStudy:
    """The solar-weighted reflectance of a mirror, for every thickness and angle.

    Parameters
    ----------
    metal, glass : Material, float, complex or str
        Each is a material, an index, or a name in the library. With no `glass`, it is a
        first-surface mirror.
    thicknesses_mm : sequence of float
        Thicknesses of the glass. A thickness of 0 is the bare metal.
    angles_deg : sequence of float
        Angles of incidence, from the normal.
    weighting : Weighting or str
        The source, as for `solar_weighted`.
    range_nm : pair of float, optional
        The band. The default is 320-2500 nm, or as much of that as the materials are known over.
    """
    if glass is not None and not len(thicknesses_mm):
        raise InputError("A second-surface mirror needs the glass thickness; add --thickness-mm.")
    if glass is None and any(thicknesses_mm):
        raise InputError(
            "A thickness was given but no glass. "
            "Add --glass, or drop --thickness-mm for bare metal."
        )
    metal = as_material(metal)
    glass = None if glass is None else as_material(glass)
    source = named_weighting(weighting)
    materials = [metal] if glass is None else [glass, metal]
    known_nm = overlap((material.label, material.range_nm) for material in materials)
    label = " on ".join(material.label for material in materials)
    band_nm, warnings = choose_band(label, known_nm, source, range_nm)
    grid_nm = source.grid(band_nm)
    weights = source.weights(grid_nm)

    cases = []
    for thickness_mm in list(thicknesses_mm) or [0.0]:
        for angle_deg in angles_deg:
            cover = glass if thickness_mm else None
            values = mirror_reflectance(
                grid_nm, metal=metal, glass=cover, thickness_mm=thickness_mm, angle_deg=angle_deg
            )
            curve = Spectrum(
                wavelength_nm=grid_nm,
                values=values,
                quantity="reflectance",
                name=_case_name(thickness_mm, angle_deg),
                geometry=Geometry(
                    collection="specular", angle_deg=angle_deg, polarisation="unpolarised"
                ),
                origin=Origin(source=label, simulated=True),
            )
            cases.append(
                MirrorCase(
                    thickness_mm=thickness_mm,
                    angle_deg=angle_deg,
                    solar_reflectance=float(weights @ values),
                    reflectance=curve,
                )
            )

    coverage = source.coverage(band_nm)
    warnings += coverage_warnings(
        source, band_nm, coverage, was_asked=range_nm is not None, said=warnings
    )
    for material in materials:
        warnings += material.caveats(band_nm)
    warnings += _material_warnings(metal, cases, grid_nm, weights)
    return MirrorStudy(
        cases=tuple(cases),
        glass=None if glass is None else glass.label,
        metal=metal.label,
        spectrum=source.name,
        range_nm=band_nm,
        coverage=coverage,
        simulated=any(material.simulated for material in materials),
        warnings=tuple(warnings),
    )
