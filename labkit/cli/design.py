"""Commands that design heat mirrors."""

from typing import Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command, group

group("design", "Design graded heat mirrors and antireflection coatings.", panel=o.ANALYSE)
ModelFile = Annotated[
    str | None, Argument(metavar="MODEL", help="A model file, instead of the mirror's flags.")
]
LayerTable = Annotated[
    str | None, Option(metavar="FILE", help="Write the films in coating order: .csv or .xlsx.")
]


def _mirror(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="The mirror")


def _convention(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Conventions")


class Conventions:
    spectrum: Annotated[str, _convention("S", o.SOURCES)] = "g173-direct"
    range_nm: Annotated[
        tuple[float, float] | None, _convention("LO HI", "The solar band. Default: 320 2500.")
    ] = None
    thermal_range_nm: Annotated[
        tuple[float, float] | None, _convention("LO HI", "Default: 99 % of the emitter's power.")
    ] = None
    thermal: Annotated[
        str, _convention("HOW", "hemispherical, normal, or directional (as the sunlight).")
    ] = "hemispherical"
    step_nm: Annotated[
        float | None, _convention("NM", "A fixed grid. Default: one fine enough to converge.")
    ] = None


class Judging(Conventions):
    receiver_k: Annotated[float, _convention("K", "The receiver's temperature.")] = 500.0
    angle_deg: Annotated[float, _convention("DEG", "The sunlight's angle of incidence.")] = 0.0
    polarisation: Annotated[
        str, _convention("P", "s, p or unpolarised.", "--polarisation", "--polarization")
    ] = "unpolarised"


class Coating:
    centers_nm: Annotated[
        str | None, _mirror("LIST", "One centre for each mirror, from the air side. Default: 5800.")
    ] = None
    profile: Annotated[
        str | None, _mirror("SHAPE", "step, linear, cubic or quintic (default).")
    ] = None
    grading: Annotated[
        str | None, _mirror("W", "From 0 to 0.5 (default); or one for each mirror.")
    ] = None
    pairs: Annotated[int | None, _mirror("N", "Default: 5.")] = None
    steps: Annotated[int | None, _mirror("N", "Slices in a ramp. Default: 20.")] = None
    high: Annotated[str | None, _mirror("MATERIAL", "Default: 2.0.")] = None
    low: Annotated[str | None, _mirror("MATERIAL", "Default: 1.3.")] = None
    low_porosity: Annotated[
        float | None,
        _mirror("SHARE", "Makes the low material porous. That is silica, unless --low says."),
    ] = None
    substrate: Annotated[str | None, _mirror("MATERIAL", "Default: 1.52.")] = None
    thickness_mm: Annotated[
        float | None, _mirror("MM", "The substrate's. Default: semi-infinite.")
    ] = None
    antireflection: Annotated[
        str | None,
        _mirror("KIND", "single, linear, cubic or quintic, on each bare face. Alone: no mirror."),
    ] = None
    antireflection_nm: Annotated[
        float, _mirror("NM", "The wavelength that it is designed for.")
    ] = 650.0


@command(
    "design evaluate",
    options=ANALYSIS,
    example="--centers-nm 5800,7800 --profile quintic --report design.html",
)
class Evaluate(Coating, Judging):
    """Solar T, thermal R, the stop band and the figure of merit of a coating."""

    model: ModelFile = None
    save_model: o.SaveModel = None
    layer_table: LayerTable = None
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the R, T and absorptance spectra: .csv or .xlsx."),
    ] = None


@command(
    "design sweep",
    options=ANALYSIS,
    example="--vary pairs=2:8:2 --vary profile=step,quintic --plot sweep.png",
)
class Sweep(Coating, Judging):
    """A design's figures against one or two settings, as a table and a line plot or heat map."""

    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=LIST",
            help="Once or twice: angle, polarisation, pairs, steps, grading, profile, "
            "high, low, center, center2 or receiver-k.",
        ),
    ]
    model: ModelFile = None
    out: o.Summary = None


@command(
    "design optimize",
    options=ANALYSIS,
    example="--stacks 2 --vary centers,grading --save-model best.toml",
)
class Optimize(Coating, Judging):
    """Find the best mirrors, or the best free parameters of a model, and what errors cost.

    --save-model also writes the layer table beside the model, unless --layer-table names another
    place.
    """

    model: ModelFile = None
    stacks: Annotated[
        int | None, Option(min=1, max=12, metavar="N", help="How many mirrors to stack.")
    ] = None
    vary: Annotated[
        str,
        Option(
            metavar="WHAT",
            help="centers, grading, or centers,grading. For a model file, also thicknesses "
            "(its free ones), or free (every free parameter).",
        ),
    ] = "centers"
    objective: Annotated[
        str, Option(metavar="GOAL", help="merit, or dish for a dish's useful heat.")
    ] = "merit"
    concentration: Annotated[float | None, Option(metavar="C", help="The dish's.")] = None
    irradiance_w_m2: Annotated[float, Option(metavar="I", help="On the dish.")] = 900.0
    thickness_errors: Annotated[
        str, Option(metavar="LIST", help="Relative random errors to try.")
    ] = "0.01,0.02,0.05"
    seed: o.Seed = 0
    save_model: o.SaveModel = None
    layer_table: LayerTable = None
