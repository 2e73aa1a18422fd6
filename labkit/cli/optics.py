"""Commands for glass, mirrors, materials and weighted values."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command
from labkit.cli.reading import Reading


@command(
    "glass",
    panel=o.ANALYSE,
    example="pane.csv --thickness-mm 4 --angle-deg 8 --out nk.csv",
    options=ANALYSIS,
)
class Glass(Reading):
    """Extract n and k from a bare pane's R and T.

    Given both a specular and a hemispherical T, it inverts their mean. It checks that n behaves as
    a bare pane's does, and flags a step at a detector change.
    """

    spectra: o.Spectra
    thickness_mm: o.ThicknessMm = None
    sigma_r: Annotated[
        float | None, Option(metavar="U", help="Standard uncertainty of R, as a fraction.")
    ] = None
    sigma_t: Annotated[
        float | None, Option(metavar="U", help="Standard uncertainty of T, as a fraction.")
    ] = None
    sigma_thickness_mm: Annotated[
        float | None, Option(metavar="MM", help="Standard uncertainty of the thickness.")
    ] = None
    smooth: Annotated[
        bool, Option("--smooth", help="Fit a dispersion curve to n, for use as a substrate.")
    ] = False
    out: Annotated[str | None, Option(metavar="FILE.csv", help="Write n,k as a material file.")] = (
        None
    )


@command("solar", panel=o.ANALYSE, example="exports --out summary.xlsx", options=ANALYSIS)
class Solar(Reading):
    """Weight R or T by a solar spectrum, over 320-2500 nm unless told otherwise."""

    spectra: o.Spectra
    spectrum: o.SourceSpectrum = "g173-direct"
    range_nm: o.RangeNm = None
    out: o.Summary = None


@command("emissivity", panel=o.ANALYSE, example="low-e.csv --temperature-k 300", options=ANALYSIS)
class Emissivity(Reading):
    """Normal and hemispherical emissivity, from an infrared reflectance or emissivity."""

    spectra: o.Spectra
    temperature_k: Annotated[float, Option(metavar="K", help="The emitter's temperature.")] = 300.0
    range_nm: o.RangeNm = None
    surface: Annotated[
        str | None,
        Option(metavar="KIND", help="conductor, glass or dielectric. Default: judged from R."),
    ] = None
    out: o.Summary = None


@command(
    "mirror",
    panel=o.ANALYSE,
    example="--glass low-iron-glass --thickness-mm 1,4 --angles-deg 0,60",
    options=ANALYSIS,
)
class Mirror:
    """Predict the solar reflectance of a second-surface or first-surface mirror."""

    glass: Annotated[
        str | None, Option(metavar="MATERIAL", help=f"{o.MATERIAL} Leave out for bare metal.")
    ] = None
    thickness_mm: Annotated[
        str | None, Option(metavar="LIST", help="Glass thicknesses, as 1,2,4; 0 is bare metal.")
    ] = None
    metal: Annotated[
        str | None, Option(metavar="MATERIAL", help="Default: silver (main/Ag/Yang).")
    ] = None
    angles_deg: o.AnglesDeg = "0"
    spectrum: o.SourceSpectrum = "g173-direct"
    range_nm: o.RangeNm = None


@command("materials", panel=o.ANALYSE, example="silver")
class Materials:
    """Search the refractiveindex.info library for materials."""

    word: Annotated[
        str | None,
        Argument(metavar="WORD", help="A name or formula. Leave out to list the aliases."),
    ] = None
