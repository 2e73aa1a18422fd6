"""Options that several commands take."""

from typing import Annotated

from typer import Argument, Option

DATA = "Files and the store"
CAPTURE = "Instruments"
ANALYSE = "Analysis"
SOURCES = (
    "g173-direct, g173-global, am0, e891, en410, visible, photon, blackbody:KELVIN, "
    "or a table's file."
)

Db = Annotated[
    str | None,
    Option("--db", metavar="PATH", help="The store. Default: $LABKIT_DB, or ./labkit.db."),
]
Spectra = Annotated[
    list[str],
    Argument(metavar="SPECTRUM", help="A file, file#trace, scan:ID, scan:1-8, folder or pattern."),
]
RangeNm = Annotated[tuple[float, float] | None, Option(metavar="LO HI", help="The band, in nm.")]
RequiredRangeNm = Annotated[tuple[float, float], Option(metavar="LO HI", help="The band, in nm.")]
StepNm = Annotated[float, Option(metavar="NM", help="The wavelength step.")]
AnglesDeg = Annotated[
    str | None, Option(metavar="LIST", help="Angles of incidence, as 8,30,60 or 0:60:10.")
]
ThicknessMm = Annotated[
    float | None, Option(metavar="MM", help="The sample's thickness; overrides the file's.")
]
CoatedSide = Annotated[
    str | None, Option(metavar="SIDE", help="front, back, both or neither; overrides the file's.")
]
SourceSpectrum = Annotated[
    str,
    Option(
        "--spectrum",
        metavar="S",
        help=SOURCES,
    ),
]
Summary = Annotated[
    str | None, Option("--out", metavar="FILE", help="Write the summary table: .csv or .xlsx.")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seeds the global search.")]
SaveModel = Annotated[
    str | None, Option(metavar="FILE.toml", help="Write the result as a model file.")
]
SampleName = Annotated[
    str | None, Option(metavar="NAME", help="The sample's name. Default: the file's.")
]
BenchName = Annotated[
    str | None,
    Option(
        metavar="NAME_OR_FILE",
        help="A bench file, or a simulated bench such as sim-spectrophotometer or sim-gonio.",
    ),
]
_SIMULATION = "Simulated benches"
SimSample = Annotated[
    str | None,
    Option(
        metavar="SAMPLE",
        help="low-iron-glass (default), silver-mirror, soiled-mirror, heat-mirror, "
        "double-silver or a model file.",
        rich_help_panel=_SIMULATION,
    ),
]
SimSeed = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Makes the noise repeatable.", rich_help_panel=_SIMULATION),
]
SimRealtime = Annotated[
    bool,
    Option(
        "--sim-realtime", help="Wait as long as the hardware would.", rich_help_panel=_SIMULATION
    ),
]
SimFaults = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="As drift=0.02,stray_light=0.001. Also non_linearity, wavelength_offset_nm, "
        "arm_offset_deg and sample_offset_deg.",
        rich_help_panel=_SIMULATION,
    ),
]
LogTraffic = Annotated[
    str | None,
    Option(metavar="FILE", help="Add every byte to and from the instruments, with its time."),
]
MATERIAL = "A number, library key or alias, n,k file, or bare pane's R and T file."
