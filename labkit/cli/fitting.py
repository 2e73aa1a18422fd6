"""Commands that run a model forwards, and fit it to spectra."""

from typing import Annotated

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command
from labkit.cli.reading import Reading

Substrate = Annotated[
    str | None, Option(metavar="MATERIAL", help=f"Replaces the model's substrate. {o.MATERIAL}")
]
_REAL = "Allowing for the measurement"


@command(
    "fit",
    panel=o.ANALYSE,
    options=ANALYSIS,
    example="coated.csv --thickness-mm 4 --save-model fitted.toml",
)
class Fit(Reading):
    """Fit a coating to T and R, and find its structure if none is given.

    With no model or template it tries one to three silvers, a conducting oxide, a transparent film
    and bare glass, and fits the glass too.
    The spectra named are one sample. A folder or a pattern is fitted file by file, in parallel.
    """

    spectra: o.Spectra
    model: Annotated[str | None, Option(metavar="FILE", help="A model file.")] = None
    template: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A built-in model, such as silver-low-e. `labkit templates` lists them.",
        ),
    ] = None
    substrate: Substrate = None
    range_nm: o.RangeNm = None
    thickness_mm: o.ThicknessMm = None
    coated_side: o.CoatedSide = None
    seed: o.Seed = 0
    infrared: Annotated[
        bool | None,
        Option(
            "--infrared/--no-infrared",
            help="Fit the coated side's R over 5-25 µm too. Default: yes, unless a model is given "
            "that does not ask for it.",
            show_default=False,
        ),
    ] = None
    local: Annotated[
        bool, Option("--local", help="Skip the global search, and start from the model's values.")
    ] = False
    profile: Annotated[
        bool, Option("--profile", help="Add profile confidence intervals. Slower.")
    ] = False
    each: Annotated[
        bool, Option("--each", help="Fit each file as a sample of its own, as a folder always is.")
    ] = False
    jobs: Annotated[
        int | None, Option(metavar="N", help="Samples to fit at once. Default: all cores.")
    ] = None
    cluster: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Fit the samples on this Dask cluster: tcp://HOST:8786."),
    ] = None
    save_model: o.SaveModel = None
    out: o.Summary = None
    relative_to_substrate: Annotated[
        bool,
        Option(
            "--relative-to-substrate",
            help="T was divided by the bare substrate's.",
            rich_help_panel=_REAL,
        ),
    ] = False
    bandwidth_nm: Annotated[
        str,
        Option(
            metavar="NM|fit", help="The slit's full width at half maximum.", rich_help_panel=_REAL
        ),
    ] = "0"
    thickness_spread: Annotated[
        str,
        Option(
            metavar="SHARE|fit", help="Relative unevenness across the beam.", rich_help_panel=_REAL
        ),
    ] = "0"
    scale_error: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="Fit a factor within this of 1 for each spectrum.",
            rich_help_panel=_REAL,
        ),
    ] = 0.0


@command("templates", panel=o.ANALYSE, example="single-film --out my-film.toml")
class Templates:
    """List the built-in model files, or show or copy one."""

    name: Annotated[str | None, Argument(metavar="NAME", help="Leave out to list them.")] = None
    out: Annotated[
        str | None, Option(metavar="FILE", help="Copy it to this model file, to edit.")
    ] = None


@command(
    "simulate",
    panel=o.ANALYSE,
    example="model.toml --range-nm 320 2500 --step-nm 5 --out simulated.csv",
    options=ANALYSIS,
)
class Simulate:
    """Compute T and R of a model."""

    model: Annotated[str, Argument(metavar="MODEL", help="A model file.")]
    range_nm: o.RequiredRangeNm
    step_nm: o.StepNm = 5.0
    angles_deg: o.AnglesDeg = "0"
    polarisation: Annotated[str, Option(metavar="P", help="s, p or unpolarised.")] = "unpolarised"
    substrate: Substrate = None
    thickness_mm: o.ThicknessMm = None
    out: Annotated[str | None, Option(metavar="FILE", help="Write the spectra.")] = None
