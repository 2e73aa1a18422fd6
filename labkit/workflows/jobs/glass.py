"""A pane's optical constants, and the mirrors that can be made from glass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from labkit.analysis.glass import GlassConstants, extract_constants
from labkit.analysis.materials import Material
from labkit.analysis.mirror import MirrorStudy, study_mirror
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.material_file import write_material
from labkit.notices import Notice
from labkit.reports.glass import glass_section, mirror_section
from labkit.spectrum import FloatArray
from labkit.workflows.arguments import Numbers, band, numbers, weighting_of
from labkit.workflows.materials import MaterialSource, material_of, optional_material
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import wrote
from labkit.workflows.preparing import ReadingOptions, preparation_of
from labkit.workflows.sources import OneOrMany, all_sources

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["GlassResult", "MirrorResult", "glass", "mirror"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlassResult(JobResult):
    """What `labkit.glass` returns. It also has everything that a `JobResult` has.

    It can be given wherever a job takes a material, as in ``labkit.mirror(glass=result)``.

    Attributes
    ----------
    wavelength_nm, n, k : array
        The refractive index N = n + ik at each vacuum wavelength, in nm.
    constants : GlassConstants
        The same, with the uncertainties and each point's flag.

    Examples
    --------
    >>> import labkit
    >>> pane = labkit.glass("examples/simulated-pane.csv", thickness_mm=4, angle_deg=8)
    >>> labkit.mirror(glass=pane, thickness_mm=1).solar_reflectance > 0.9
    True
    """

    constants: GlassConstants

    @property
    def wavelength_nm(self) -> FloatArray:
        return self.constants.wavelength_nm

    @property
    def n(self) -> FloatArray:
        return self.constants.n

    @property
    def k(self) -> FloatArray:
        return self.constants.k

    def material(self) -> Material:
        """The table of n,k as a material, for a `Layer` or a `Substrate`."""
        return self.constants.material()


@job
def glass(
    spectra: OneOrMany,
    *,
    thickness_mm: float | None = None,
    sigma_r: float | None = None,
    sigma_t: float | None = None,
    sigma_thickness_mm: float | None = None,
    smooth: bool = False,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> GlassResult:
    """Extracts n and k from a bare pane's R and T.

    The pane is a thick slab with incoherent multiple reflections, solved at each wavelength. The
    result is unreliable unless n follows a normal dispersion where the sample is clear.

    Parameters
    ----------
    spectra : path, Spectrum, or a list of them
        One pane's R and T, named as for `solar`. Of a specular and a hemispherical T, the mean is
        inverted.
    thickness_mm : float, optional
        The pane's thickness, in mm. It is needed unless the file or the scan states it.
    sigma_r, sigma_t : float, optional
        Each point's standard uncertainty in R and T, as fractions. The default is the spectra's
        own, or else an assumed value that the notices state. Any stated error of scale is added.
    sigma_thickness_mm : float, optional
        The standard uncertainty of the thickness, in mm.
    smooth : bool
        Gives n as a fitted dispersion curve, without noise or detector steps, and k from T with
        that n. `out` and ``material()`` then hold these.
    out : path, optional
        Writes n,k as a material file, in CSV.
    db : path or Store, optional
        The store that holds the scans.
    **reading
        Labels and processing steps, as for `solar`. For a sphere, give ``angle_deg=8``.

    Returns
    -------
    GlassResult

    References
    ----------
    The slab's equations are those of Lee et al. (2010). The manual's page on methods gives them.

    Examples
    --------
    A lossless pane of n = 1.5 has T = 12/13 and R = 1/13.

    >>> import labkit
    >>> t = labkit.Spectrum(wavelength_nm=[500, 600], values=[12 / 13] * 2)
    >>> r = labkit.Spectrum(wavelength_nm=[500, 600], values=[1 / 13] * 2)
    >>> labkit.glass([t, r], quantity="T,R", thickness_mm=4).n.round(4).tolist()
    [1.5, 1.5]
    """
    constants = extract_constants(
        preparation_of(reading, db).load(all_sources(spectra, db)),
        thickness_mm=thickness_mm,
        sigma_r=sigma_r,
        sigma_t=sigma_t,
        sigma_thickness_mm=sigma_thickness_mm,
        smooth=smooth,
    )
    outcome = Outcome(constants.to_dict(), [glass_section(constants)], frame=constants.to_frame)
    if out:
        write_material(out, constants)
        outcome.messages += wrote(out)
    return GlassResult(outcome, constants=constants)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MirrorResult(JobResult):
    """What `labkit.mirror` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    study : MirrorStudy
        Its `cases` have the spectrum and the solar reflectance for each thickness and angle.
    solar_reflectance : float
        As a fraction, where there is only one thickness and one angle.

    Examples
    --------
    >>> import labkit
    >>> result = labkit.mirror(glass="low-iron-glass", thickness_mm=[1, 4])
    >>> thin, thick = result.study.cases
    >>> thin.solar_reflectance > thick.solar_reflectance
    True
    """

    study: MirrorStudy

    @property
    def solar_reflectance(self) -> float:
        if len(self.study.cases) != 1:
            raise InputError(
                f"This result has {len(self.study.cases)} cases, not one. Use its to_frame()."
            )
        return self.study.cases[0].solar_reflectance


@job
def mirror(
    glass: MaterialSource | None = None,
    *,
    thickness_mm: Numbers | None = None,
    metal: MaterialSource | None = None,
    angles_deg: Numbers = 0,
    spectrum: Weighting | PathLike = "g173-direct",
    range_nm: Sequence[float] | None = None,
) -> MirrorResult:
    """Predicts the solar reflectance of a second-surface or a first-surface mirror.

    Parameters
    ----------
    glass : material, optional
        An index, a library name, an n,k file, a bare pane's R and T file, or the result of
        `labkit.glass`. Leave it out for bare metal.
    thickness_mm : float or list of float
        The glass's thicknesses, in mm. 0 is bare metal.
    metal : material, optional
        The default is the library's silver. Other silver data give up to 0.04 less.
    angles_deg : float or list of float
        The angles of incidence, in degrees from the normal.
    spectrum : str, path or Weighting
        The source, as for `solar`.
    range_nm : (float, float), optional
        The band, in nm. The default is as much of 320-2500 nm as the materials are known over.

    Returns
    -------
    MirrorResult

    References
    ----------
    The sum over reflections inside the glass is that of Lee et al. (2010). Library materials are
    from the refractiveindex.info database.

    Examples
    --------
    By Fresnel's formula, a bare metal of N = 0.1 + 4i reflects 16.81 / 17.21.

    >>> import labkit
    >>> round(labkit.mirror(metal=0.1 + 4j).solar_reflectance, 4)
    0.9768
    """
    backing = material_of(metal or "silver")
    cover = optional_material(glass)
    study = study_mirror(
        metal=backing,
        glass=cover,
        thicknesses_mm=numbers("--thickness-mm", thickness_mm),
        angles_deg=numbers("--angles-deg", angles_deg),
        weighting=weighting_of(spectrum),
        range_nm=band("--range-nm", range_nm),
    )
    outcome = Outcome(study.to_dict(), [mirror_section(study)], frame=study.to_frame)
    outcome.materials = [backing] if cover is None else [backing, cover]
    if not metal:
        text = (
            f"The metal is taken as {backing.label}; other silver data give up to 0.04 less "
            "(see --metal)."
        )
        outcome.warnings = [Notice("default-metal", text)]
    return MirrorResult(outcome, study=study)
