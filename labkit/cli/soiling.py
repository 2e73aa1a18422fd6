"""Commands for soiling losses and field campaigns."""

from typing import Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.commands import ANALYSIS, command, group
from labkit.cli.reading import Reading

group("soiling", "Soiling losses, field campaigns and coupon studies.", panel=o.ANALYSE)
_ABOUT = "The mirrors and instruments"
_FILE = "What the file does not say"
_CAMPAIGN = "A CSV or workbook, or campaign:NAME from the store."
State = Annotated[
    list[str] | None,
    Option(
        metavar="ITEM=TEXT",
        help="Fills in the guideline table: instrument, reference, spot, sample, "
        "kind, wavelength, uncertainty.",
        rich_help_panel=_ABOUT,
    ),
]
Stored = Annotated[str, Argument(metavar="CAMPAIGN", help="Its name in the store.")]


def _about(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=_ABOUT)


class CampaignFacts:
    """What a campaign's file may leave unsaid."""

    weather: Annotated[
        str | None,
        Option(metavar="FILE", help="A table of time, rain_mm and dust.", rich_help_panel=_FILE),
    ] = None
    day_first: Annotated[
        bool | None,
        Option(
            "--day-first/--month-first",
            help="How to read dates such as 03/04/2024.",
            show_default=False,
            rich_help_panel=_FILE,
        ),
    ] = None
    y_unit: Annotated[
        str | None,
        Option(
            metavar="UNIT",
            help="fraction or percent, if the file leaves it open.",
            rich_help_panel=_FILE,
        ),
    ] = None
    clean_reflectance: Annotated[
        float | None, _about("R", "A clean mirror's reflectance, as a fraction.")
    ] = None
    incidence_deg: Annotated[float | None, _about("DEG", "The reflectometer's angle.")] = None
    wavelength_nm: Annotated[float | None, _about("NM", "The reflectometer's wavelength.")] = None
    repeats: Annotated[int | None, _about("N", "The readings behind each sigma.")] = None
    surface: Annotated[str | None, _about("WHICH", "first or second: where the metal is.")] = None
    dust_factor: Annotated[float | None, _about("K", "The dust sensor's calibration factor.")] = (
        None
    )
    dust_reference_ug_m3: Annotated[float | None, _about("C", "The deposition model's C_ref.")] = (
        None
    )
    db: o.Db = None


@command(
    "soiling loss",
    options=ANALYSIS,
    example="--clean-specular clean.csv --soiled-specular soiled.csv",
)
class Loss(Reading):
    """Solar-weighted loss of a soiled mirror, and its split into scattering and absorption."""

    clean_specular: Annotated[
        list[str], Option(metavar="SPECTRUM", help="Repeat it for several angles.")
    ]
    soiled_specular: Annotated[
        list[str], Option(metavar="SPECTRUM", help="One for each clean scan.")
    ]
    clean_hemispherical: Annotated[
        str | None, Option(metavar="SPECTRUM", help="For the scattering share.")
    ] = None
    soiled_hemispherical: Annotated[
        str | None, Option(metavar="SPECTRUM", help="For the scattering share.")
    ] = None
    angles_deg: Annotated[
        str | None, Option(metavar="LIST", help="The pairs' angles, where the scans state none.")
    ] = None
    field_angles_deg: Annotated[
        str, Option(metavar="LIST", help="The angles to predict cleanliness at.")
    ] = "0:75:15"
    repeatability: Annotated[
        float, Option(metavar="U", help="Of a weighted value, on remounting the sample.")
    ] = 0.001
    spectrum: o.SourceSpectrum = "g173-direct"
    range_nm: o.RangeNm = None
    state: State = None


@command(
    "soiling report",
    options=ANALYSIS,
    example="readings.csv --out report.html --wash-cost 900 --energy-value-per-day 12000",
)
class Report(CampaignFacts):
    """Soiling rates, cleanings and washing advice from field campaigns. A negative rate is a loss.

    A stored campaign's whole scans become a coupon study, weighted as --spectrum and --range-nm
    say.
    """

    campaigns: Annotated[list[str], Argument(metavar="CAMPAIGN", help=_CAMPAIGN)]
    out: Annotated[str | None, Option(metavar="FILE", help="Write the report: html or pdf.")] = None
    tables: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Export the tables: .xlsx, .csv, or a folder."),
    ] = None
    wash_cost: Annotated[float | None, Option(metavar="COST", help="Of one wash.")] = None
    energy_value_per_day: Annotated[
        float | None, Option(metavar="VALUE", help="Of the same mirrors' output when clean.")
    ] = None
    currency: Annotated[str | None, Option(metavar="NAME", help="Of both, such as EUR.")] = None
    current_interval_days: Annotated[
        float | None, Option(metavar="DAYS", help="Between washes today. Default: as logged.")
    ] = None
    tilt_deg: Annotated[
        float | None, Option(metavar="DEG", help="The tilt to plan for. Default: the flattest.")
    ] = None
    site: Annotated[str | None, Option(metavar="NAME", help="The site, for the title.")] = None
    precision: Annotated[
        float, Option(metavar="CLEANLINESS", help="How closely the field's must be known.")
    ] = 0.01
    loss: Annotated[
        str | None,
        Option(metavar="FILE", help="Convert to sunlight by `soiling loss --json`, or result:ID."),
    ] = None
    field_angles_deg: Annotated[
        str, Option(metavar="LIST", help="The field's angles of incidence, for --loss.")
    ] = "30"
    threshold: Annotated[
        float, Option(metavar="CLEANLINESS", help="The lowest that is acceptable.")
    ] = 0.95
    deposition_mirror: Annotated[
        str | None, Option(metavar="NAME", help="The mirror to fit. Default: the flattest.")
    ] = None
    spectrum: o.SourceSpectrum = "g173-direct"
    range_nm: o.RangeNm = None
    state: State = None


@command("soiling import", example="readings.csv --site north-field --day-first")
class Import(CampaignFacts):
    """Store a campaign with its file's original bytes, or extend the stored one of that name."""

    file: Annotated[str, Argument(metavar="FILE", help="A CSV or workbook of readings.")]
    name: Annotated[str | None, Option("--name", metavar="NAME", help="Default: the file's.")] = (
        None
    )
    site: Annotated[str | None, Option(metavar="NAME", help="Where it was.")] = None
    force: Annotated[
        bool, Option("--force", help="Extend it even with a log that looks like another's.")
    ] = False


@command("soiling campaigns", example="--db labkit.db")
class ListCampaigns:
    """List the campaigns in the store."""

    db: o.Db = None


@command("soiling add-wash", example="readings --time 2024-03-25T08:00")
class AddWash:
    """Log a wash in a stored campaign."""

    campaign: Stored
    time: Annotated[str, Option(metavar="WHEN", help="As 2024-03-25T08:00.")]
    mirror: Annotated[str | None, Option(metavar="NAME", help="Default: all of them.")] = None
    db: o.Db = None


When = Annotated[
    str, Option(metavar="WHEN", help="As 2024-03-25T08:00, or a date that has only one.")
]
Reason = Annotated[str, Option(metavar="TEXT", help="Why, for the record. Needed unless --undo.")]
Undo = Annotated[bool, Option("--undo", help="Make it count again.")]


@command("soiling withdraw-wash", example='readings --time 2024-03-17 --reason "not done"')
class WithdrawWash:
    """Withdraw a logged wash from a stored campaign, with a record."""

    campaign: Stored
    time: When
    mirror: Annotated[str | None, Option(metavar="NAME", help="Default: all of them.")] = None
    reason: Reason = ""
    undo: Undo = False
    db: o.Db = None


@command("soiling exclude", example='readings --mirror A --time 2024-03-25 --reason "dew"')
class Exclude:
    """Leave a reading out of a stored campaign, with a record."""

    campaign: Stored
    mirror: Annotated[str, Option(metavar="NAME", help="The mirror that was read.")]
    time: When
    reason: Reason = ""
    repeat: Annotated[
        int | None, Option(metavar="N", help="Only the Nth repeat. Default: all of them.")
    ] = None
    undo: Undo = False
    db: o.Db = None


@command("soiling corrections", example="readings")
class ListCorrections:
    """List the corrections to a stored campaign, with their dates and reasons."""

    campaign: Stored
    db: o.Db = None


@command("soiling add-scans", example="roof scan:4 scan:7 --coupon H1 --tilt-deg 0 --days 35")
class AddScans:
    """Add stored scans of a coupon to a campaign, which is made if it is new."""

    campaign: Stored
    scans: Annotated[list[str], Argument(metavar="scan:ID", help="Scans of one coupon on one day.")]
    coupon: Annotated[str, Option(metavar="NAME", help="The coupon or mirror.")]
    days: Annotated[
        float | None, Option(metavar="D", help="Days of exposure; 0 is the clean state.")
    ] = None
    time: Annotated[
        str | None, Option(metavar="WHEN", help="When it was taken in, instead of --days.")
    ] = None
    exposure_start: Annotated[str | None, Option(metavar="WHEN", help="When it was put out.")] = (
        None
    )
    tilt_deg: Annotated[
        float | None, Option(metavar="DEG", help="0 is horizontal, 90 vertical.")
    ] = None
    facing: Annotated[str | None, Option(metavar="WHERE", help="Such as S.")] = None
    db: o.Db = None
