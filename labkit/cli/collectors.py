"""Commands that say what a coating or a dirty mirror is worth in a collector."""

from typing import Annotated, Any

from typer import Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command, group
from labkit.cli.design import Conventions

group("collector", "What a coating or a dirty mirror is worth in a collector.", panel=o.ANALYSE)
_COVER = "A model file, measured T and R (as file, or scan:1,scan:2), low-e, or none."
_TABLES_ONLY = ("report", "save", "db")
Irradiance = Annotated[
    float, Option("--irradiance-w-m2", "--irradiance", metavar="I", help="The sunlight, in W/m².")
]
Ambient = Annotated[float, Option(metavar="K", help="The surroundings' temperature.")]
Temperatures = Annotated[
    str | None, Option(metavar="LIST", help="The absorber's. Default: six, up to stagnation.")
]


def _number(text: str) -> Any:
    return Option(metavar="X", help=text)


class Optics:
    absorptance: Annotated[
        str,
        Option(metavar="X|SPECTRUM", help="The absorber's: a number, or a spectrum of it or of R."),
    ] = "0.95"
    transmittance: Annotated[
        str, Option(metavar="X|SPECTRUM", help="The glass's: a number, a spectrum or a model file.")
    ] = "0.92"
    emissivity: Annotated[
        str,
        Option(metavar="X|SPECTRUM", help="The absorber's: a number, or a spectrum of it or of R."),
    ] = "0.05"
    spectrum: o.SourceSpectrum = "g173-global"
    irradiance_w_m2: Irradiance = 1000.0
    ambient_k: Ambient = 300.0
    db: o.Db = None


@command(
    "collector dish",
    options=ANALYSIS,
    example="--cover low-e --receiver-k 800 --concentration 20,50,200",
)
class Dish(Conventions):
    """Useful heat of a dish for each cover, against concentration and temperature."""

    cover: Annotated[
        list[str],
        Option("--cover", metavar="COVER", help=f"{_COVER} Repeat it to compare several."),
    ]
    concentration: Annotated[
        str,
        Option("--concentration", "--concentrations", metavar="LIST", help="Concentration ratios."),
    ] = "5,10,20,50,100,200"
    receiver_k: Annotated[str, Option(metavar="LIST", help="Receiver temperatures.")] = "500"
    reference_cover: Annotated[
        str, Option(metavar="COVER", help="What the gain is counted against.")
    ] = "none"
    irradiance_w_m2: Irradiance = 900.0
    optical_efficiency: Annotated[float, _number("The dish's own.")] = 0.9
    area_m2: Annotated[float, _number("The receiver's.")] = 0.0785
    convection_w_m2k: Annotated[float, _number("The receiver's loss coefficient.")] = 17.4
    ambient_k: Ambient = 300.0
    out: o.Summary = None
    db: o.Db = None


@command(
    "collector tube", options=ANALYSIS, example="--emissivity 0.08 --temperatures-k 320:440:40"
)
class Tube(Optics):
    """The efficiency curve of an evacuated tube."""

    temperatures_k: Temperatures = None
    inner_diameter_mm: Annotated[float, _number("The absorber's.")] = 47.0
    outer_diameter_mm: Annotated[float, _number("The glass's.")] = 58.0


class Plate:
    gap_mm: Annotated[float, _number("The air gap.")] = 10.0
    gap_w_mk: Annotated[float, _number("Its conductivity.")] = 0.026
    glass_mm: Annotated[float, _number("The cover's thickness.")] = 0.3
    glass_w_mk: Annotated[float, _number("Its conductivity.")] = 1.2
    outside_w_m2k: Annotated[float, _number("The film coefficient outside.")] = 5.0
    insulation_mm: Annotated[float, _number("The insulation behind.")] = 30.0
    insulation_w_mk: Annotated[float, _number("Its conductivity.")] = 0.1


@command("collector flat", options=ANALYSIS, example="--insulation-w-mk 0.04 --plot flat.png")
class Flat(Plate, Optics):
    """The efficiency curve of a flat plate."""

    temperatures_k: Temperatures = None


@command("collector hot-water", options=ANALYSIS, example="--mass-kg 200 --collector tube")
class HotWater(Optics):
    """The collector area that heats a day's water."""

    mass_kg: Annotated[float, _number("The water heated in a day.")] = 320.0
    cold_c: Annotated[float, _number("From this temperature, in °C.")] = 15.0
    hot_c: Annotated[float, _number("To this one.")] = 60.0
    sun_hours: Annotated[float, _number("Hours of full sun in a day.")] = 5.5
    efficiency: Annotated[float | None, _number("The collector's. Default: 0.6.")] = None
    collector: Annotated[
        str | None,
        Option(
            metavar="KIND", help="tube or flat: compute the efficiency from the optical properties."
        ),
    ] = None


@command("collector concentration", options=_TABLES_ONLY, example="--index sapphire")
class Concentration:
    """The limits of concentration, for ideal and for imaging optics."""

    half_angle_arcmin: Annotated[float, _number("The source's half-angle; the sun's is 16′.")] = (
        16.0
    )
    index: Annotated[
        str, Option(metavar="MATERIAL", help="The medium around the receiver, taken at 600 nm.")
    ] = "1"


@command(
    "collector annual",
    options=ANALYSIS,
    example="--latitude-deg 35 --longitude-deg -117 --mount one-axis --cleanliness 0.95",
)
class Annual:
    """A year at a site: cosine loss, the mirror clean and soiled, and the chain to electricity."""

    latitude_deg: Annotated[float | None, _number("North is positive.")] = None
    longitude_deg: Annotated[float | None, _number("East is positive.")] = None
    altitude_m: Annotated[float, _number("Above sea level.")] = 0.0
    weather: Annotated[
        str | None, Option(metavar="FILE", help="A TMY3 or EPW year, which also gives the site.")
    ] = None
    mount: Annotated[str, Option(metavar="KIND", help="fixed, one-axis or two-axis.")] = "one-axis"
    tilt_deg: Annotated[
        float | None,
        _number("Of a fixed aperture (default: the latitude) or of the axis (default: 0)."),
    ] = None
    azimuth_deg: Annotated[
        float | None, _number("From north. Default: towards the equator; 90 is an east-west axis.")
    ] = None
    glass: Annotated[str, Option(metavar="MATERIAL", help="The mirror's.")] = "low-iron-glass"
    thickness_mm: Annotated[float, _number("The glass's; 0 is bare metal.")] = 4.0
    metal: Annotated[str, Option(metavar="MATERIAL", help="The mirror's.")] = "silver"
    reflectance: Annotated[
        str | None, Option(metavar="X|SPECTRUM", help="The clean mirror's, as measured.")
    ] = None
    cleanliness: Annotated[float, _number("At normal incidence.")] = 1.0
    soiling_exponent: Annotated[
        float, _number("d in cleanliness^(1/cos^d θ), as `soiling loss` fits it.")
    ] = 1.0
    stage: Annotated[
        list[str] | None,
        Option(metavar="NAME=X", help="Adds a stage, or replaces Solar Two's of that name."),
    ] = None
    own_stages: Annotated[bool, Option("--own-stages", help="Keep none of Solar Two's stages.")] = (
        False
    )
    collector_efficiency: Annotated[
        float | None, _number("Replaces the computed cosine and clean-mirror stages.")
    ] = None
    spectrum: o.SourceSpectrum = "g173-direct"
    db: o.Db = None
