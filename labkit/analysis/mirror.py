"""Solar reflectance of a metal mirror, bare or behind glass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from labkit.analysis import fresnel
from labkit.analysis.materials import Material
from labkit.analysis.weighting import DEFAULT_SPECTRUM, Weighting, choose_band, named_weighting
from labkit.errors import InputError, require_number
from labkit.spectrum import Band, FloatArray, Geometry, Origin, Spectrum, data_frame, overlap

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["MirrorCase", "MirrorStudy", "mirror_reflectance", "study_mirror"]


def mirror_reflectance(
    wavelength_nm: ArrayLike,
    *,
    metal: Material,
    glass: Material | None = None,
    thickness_mm: float = 0.0,
    angle_deg: float = 0.0,
    polarisation: str | None = None,
) -> FloatArray:
    """Spectral R of opaque metal: a second-surface mirror with `glass`, a first-surface one without."""
    require_number("angle_deg", angle_deg, at_least=0, at_most=90)
    backing = metal.index(wavelength_nm)
    if glass is None:
        s, p = fresnel.interface_reflectance(1.0, backing, angle_deg=angle_deg)
    else:
        require_number("thickness_mm", thickness_mm, above=0)
        (s, p), _ = fresnel.pane(
            glass.index(wavelength_nm),
            thickness_mm=thickness_mm,
            wavelength_nm=wavelength_nm,
            angle_deg=angle_deg,
            backing=backing,
        )
    return fresnel.for_polarisation(s, p, polarisation)


@dataclass(frozen=True, kw_only=True)
class MirrorCase:
    thickness_mm: float
    angle_deg: float
    solar_reflectance: float
    reflectance: Spectrum


@dataclass(frozen=True, kw_only=True)
class MirrorStudy:
    cases: tuple[MirrorCase, ...]
    glass: str | None
    metal: str
    spectrum: str
    range_nm: Band
    coverage: float
    simulated: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        results = [
            {key: v for key, v in vars(case).items() if key != "reflectance"} for case in self.cases
        ]
        return {"results": results} | {key: v for key, v in vars(self).items() if key != "cases"}

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.to_dict()["results"])


def study_mirror(
    *,
    metal: Material,
    glass: Material | None = None,
    thicknesses_mm: Sequence[float] = (),
    angles_deg: Sequence[float] = (0.0,),
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> MirrorStudy:
    """Solar-weighted R for every thickness and angle. A thickness of 0 is the bare metal."""
    if glass is not None and not len(thicknesses_mm):
        raise InputError("A second-surface mirror needs the glass thickness; add --thickness-mm.")
    if glass is None and any(thicknesses_mm):
        raise InputError(
            "A thickness was given but no glass. Add --glass, or drop --thickness-mm for bare metal."
        )
    source = named_weighting(weighting)
    materials = [metal] if glass is None else [glass, metal]
    known_nm = overlap((material.label, material.range_nm) for material in materials)
    label = " on ".join(material.label for material in materials)
    band_nm, warnings = choose_band(label, known_nm, source, range_nm)
    grid_nm = source.grid(band_nm)
    simulated = any(material.simulated for material in materials)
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
                name=f"{f'{thickness_mm:g} mm' if cover else 'bare metal'}, {angle_deg:g}°",
                geometry=Geometry(
                    collection="specular", angle_deg=angle_deg, polarisation="unpolarised"
                ),
                origin=Origin(source=label, simulated=True),
            )
            solar = float(source.weights(grid_nm) @ values)
            cases.append(
                MirrorCase(
                    thickness_mm=thickness_mm,
                    angle_deg=angle_deg,
                    solar_reflectance=solar,
                    reflectance=curve,
                )
            )
    warnings += [caveat for material in materials for caveat in material.caveats(band_nm)]
    if metal.index(grid_nm).imag.max() < 1:
        warnings.append(
            f"{metal.label} absorbs too weakly to be a metal; light that enters it counts as lost."
        )
    return MirrorStudy(
        cases=tuple(cases),
        glass=None if glass is None else glass.label,
        metal=metal.label,
        spectrum=source.name,
        range_nm=band_nm,
        coverage=source.coverage(band_nm),
        simulated=simulated,
        warnings=tuple(warnings),
    )
