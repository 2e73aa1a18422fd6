"""Commands for soiling losses and field campaigns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command, group
from labkit.cli.reading import Reading
from labkit.errors import InputError

group("soiling", "Soiling losses, field campaigns and coupon studies.", panel=o.ANALYSE)

_ABOUT = "The mirrors and instruments"
_CAMPAIGN = "A CSV or workbook, or campaign:NAME from the store."
State = Annotated[
    list[str] | None,
    Option(
        metavar="ITEM=TEXT",
        help="Fills in the guideline table: instrument, reference, spot, sample, kind, wavelength, uncertainty.",
        rich_help_panel=_ABOUT,
    ),
]
Stored = Annotated[str, Argument(metavar="CAMPAIGN", help="Its name in the store.")]


def _about(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=_ABOUT)


@dataclass(frozen=True)
class CampaignFacts:
    """What a campaign's file may leave unsaid."""

    weather: Annotated[
        str | None, Option(metavar="FILE", help="A table of time, rain_mm and dust.")
    ] = None
    day_first: Annotated[
        bool | None,
        Option(
            "--day-first/--month-first",
            help="How to read dates such as 03/04/2024.",
            show_default=False,
        ),
    ] = None
    y_unit: Annotated[
        str | None, Option(metavar="UNIT", help="fraction or percent, if the file leaves it open.")
    ] = None
    clean_reflectance: Annotated[
        float | None, _about("R", "A clean mirror's reflectance, as a fraction.")
    ] = None
    incidence_deg: Annotated[float | None, _about("DEG", "The reflectometer's angle.")] = None
    repeats: Annotated[int | None, _about("N", "The readings behind each sigma.")] = None
    surface: Annotated[str | None, _about("WHICH", "first or second: where the metal is.")] = None
    dust_factor: Annotated[float | None, _about("K", "The dust sensor's calibration factor.")] = (
        None
    )
    dust_reference_ug_m3: Annotated[float | None, _about("C", "The deposition model's C_ref.")] = (
        None
    )
    db: o.Db = None

    def arguments(self) -> dict[str, Any]:
        from labkit.analysis.soiling import Settings

        stated = dict(vars(self))
        reading = {key: stated.pop(key) for key in ("weather", "day_first", "y_unit", "db")}
        return reading | {"settings": Settings(**stated)}


def _stated(items: list[str] | None) -> dict[str, str]:
    return {
        key.strip(): text.strip() for key, _, text in (item.partition("=") for item in items or ())
    }


@command(
    "soiling loss",
    options=ANALYSIS,
    example="--clean-specular clean.csv --soiled-specular soiled.csv",
)
def loss(
    clean_specular: Annotated[
        list[str], Option(metavar="SPECTRUM", help="Repeat it for several angles.")
    ],
    soiled_specular: Annotated[
        list[str], Option(metavar="SPECTRUM", help="One for each clean scan.")
    ],
    clean_hemispherical: Annotated[
        str | None, Option(metavar="SPECTRUM", help="For the scattering share.")
    ] = None,
    soiled_hemispherical: Annotated[
        str | None, Option(metavar="SPECTRUM", help="For the scattering share.")
    ] = None,
    angles_deg: Annotated[
        str | None, Option(metavar="LIST", help="The pairs' angles, where the scans state none.")
    ] = None,
    field_angles_deg: Annotated[
        str, Option(metavar="LIST", help="The angles to predict cleanliness at.")
    ] = "0:75:15",
    repeatability: Annotated[
        float, Option(metavar="U", help="Of a weighted value, on remounting the sample.")
    ] = 0.001,
    spectrum: o.SourceSpectrum = "g173-direct",
    range_nm: o.RangeNm = None,
    state: State = None,
    *,
    reading: Reading,
) -> Outcome:
    """Solar-weighted loss of a soiled mirror, and its split into scattering and absorption."""
    from labkit.analysis.soiling import soiling_loss
    from labkit.formats.weighting_file import load_weighting
    from labkit.reports.soiling import loss_section
    from labkit.workflows.sources import only_trace

    sphere = [
        only_trace(reading.load(name)) if name else None
        for name in (clean_hemispherical, soiled_hemispherical)
    ]
    result = soiling_loss(
        reading.load(*clean_specular),
        reading.load(*soiled_specular),
        *sphere,
        angles_deg=o.numbers("--angles-deg", angles_deg),
        field_angles_deg=o.numbers("--field-angles-deg", field_angles_deg),
        weighting=load_weighting(spectrum),
        range_nm=range_nm,
        repeatability=repeatability,
    )
    return Outcome(result.to_dict(), [loss_section(result, stated=_stated(state))])


@command(
    "soiling report",
    options=ANALYSIS,
    example="readings.csv --out report.html --wash-cost 900 --energy-value-per-day 12000",
)
def report(
    campaigns: Annotated[list[str], Argument(metavar="CAMPAIGN", help=_CAMPAIGN)],
    out: Annotated[str | None, Option(metavar="FILE.html", help="Write the report.")] = None,
    tables: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Export the tables: .xlsx, .csv, or a folder."),
    ] = None,
    wash_cost: Annotated[float | None, Option(metavar="COST", help="Of one wash.")] = None,
    energy_value_per_day: Annotated[
        float | None, Option(metavar="VALUE", help="Of the same mirrors' output when clean.")
    ] = None,
    threshold: Annotated[
        float, Option(metavar="CLEANLINESS", help="The lowest that is acceptable.")
    ] = 0.95,
    deposition_mirror: Annotated[
        str | None, Option(metavar="NAME", help="The mirror to fit. Default: the flattest.")
    ] = None,
    spectrum: o.SourceSpectrum = "g173-direct",
    range_nm: o.RangeNm = None,
    state: State = None,
    *,
    facts: CampaignFacts,
) -> Outcome:
    """Soiling rates, cleanings and washing advice from field campaigns. A negative rate is a loss.

    A stored campaign's whole scans become a coupon study, weighted as --spectrum and --range-nm say.
    """
    from labkit.analysis import soiling
    from labkit.cli.output import export_tables
    from labkit.formats.files import write_file
    from labkit.formats.folders import expand
    from labkit.formats.weighting_file import load_weighting
    from labkit.reports.page import render_page
    from labkit.reports.soiling import campaign_sections, campaign_tables, coupon_section
    from labkit.workflows.campaigns import load_campaign

    costs = soiling.Costs(
        wash_cost=wash_cost, energy_value_per_day=energy_value_per_day, threshold=threshold
    )
    loaded = [
        load_campaign(name, **facts.arguments())
        for name in expand(campaigns, passing_over="*parameters.xlsx")
    ]
    outcome = Outcome({"mirrors": [], "events": [], "coupons": []})
    sections, exported = [], []
    if read := [each for each in loaded if len(each.readings) or not each.scans]:
        study = soiling.study_campaigns(read, costs=costs, deposition_mirror=deposition_mirror)
        outcome.document |= study.to_dict()
        sections, exported = (
            campaign_sections(study, stated=_stated(state)),
            campaign_tables(study) if tables else [],
        )
    for campaign in (each for each in loaded if each.scans):
        coupons = soiling.study_coupons(
            campaign, weighting=load_weighting(spectrum), range_nm=range_nm
        )
        outcome.document["coupons"] += coupons.to_dict()["coupons"]
        sections.append(coupon_section(coupons, stated=_stated(state)))
        exported += sections[-1].tables
    outcome.sections = sections
    for path in tables or ():
        outcome.messages += export_tables(path, exported)
    if out:
        write_file(out, render_page(sections))
        outcome.document["report"] = out
        outcome.messages.append(f"Wrote {out}")
    return outcome


@command("soiling import", example="readings.csv --site north-field --day-first")
def import_(
    file: Annotated[str, Argument(metavar="FILE", help="A CSV or workbook of readings.")],
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Default: the file's.")
    ] = None,
    site: Annotated[str | None, Option(metavar="NAME", help="Where it was.")] = None,
    *,
    facts: CampaignFacts,
) -> Outcome:
    """Store a campaign, with its file's original bytes."""
    from labkit.workflows.campaigns import import_campaign

    campaign_id, campaign = import_campaign(file, name=name, site=site, **facts.arguments())
    document = {
        "id": campaign_id,
        "name": campaign.name,
        "mirrors": len(campaign.mirrors),
        "readings": len(campaign.readings),
    }
    message = f"Stored campaign:{campaign.name}, with {len(campaign.readings)} readings of {len(campaign.mirrors)} mirror(s)."
    return Outcome(document, warnings=campaign.notes, messages=[message])


@command("soiling campaigns", example="--db labkit.db")
def list_campaigns(db: o.Db = None) -> Outcome:
    """List the campaigns in the store."""
    from labkit.db.store import Store
    from labkit.reports.content import Section, Table

    found = Store(db, create=False).campaigns.listing()
    columns = {"Id": "d", "Name": "", "Site": "", "Mirrors": "d", "Readings": "d", "Scans": "d"}
    section = Section(
        title="Campaigns",
        tables=[Table("Campaigns", columns, [list(row.values()) for row in found])],
    )
    return Outcome({"campaigns": found}, [section], messages=[f"{len(found)} campaign(s)"])


@command("soiling add-wash", example="readings --time 2024-03-25T08:00")
def add_wash(
    campaign: Stored,
    time: Annotated[str, Option(metavar="WHEN", help="As 2024-03-25T08:00.")],
    mirror: Annotated[str | None, Option(metavar="NAME", help="Default: all of them.")] = None,
    db: o.Db = None,
) -> Outcome:
    """Log a wash in a stored campaign."""
    from labkit.analysis.soiling.campaign import LoggedEvent
    from labkit.db.store import Store
    from labkit.workflows.campaigns import PREFIX, typed_time

    event = LoggedEvent(typed_time("--time", time), "wash", mirror)
    Store(db, create=False).campaigns.add_event(campaign.removeprefix(PREFIX), event)
    return Outcome(
        dict(vars(event)),
        messages=[f"Logged a wash of {mirror or 'all mirrors'} at {event.time:%Y-%m-%d %H:%M}."],
    )


@command("soiling add-scans", example="roof scan:4 scan:7 --coupon H1 --tilt-deg 0 --days 35")
def add_scans(
    campaign: Stored,
    scans: Annotated[
        list[str], Argument(metavar="scan:ID", help="Scans of one coupon on one day.")
    ],
    coupon: Annotated[str, Option(metavar="NAME", help="The coupon or mirror.")],
    days: Annotated[
        float | None, Option(metavar="D", help="Days of exposure; 0 is the clean state.")
    ] = None,
    time: Annotated[
        str | None, Option(metavar="WHEN", help="When it was taken in, instead of --days.")
    ] = None,
    exposure_start: Annotated[
        str | None, Option(metavar="WHEN", help="When it was put out.")
    ] = None,
    tilt_deg: Annotated[
        float | None, Option(metavar="DEG", help="0 is horizontal, 90 vertical.")
    ] = None,
    facing: Annotated[str | None, Option(metavar="WHERE", help="Such as S.")] = None,
    db: o.Db = None,
) -> Outcome:
    """Add stored scans of a coupon to a campaign, which is made if it is new."""
    from labkit.analysis.soiling import Mirror
    from labkit.db.store import Store
    from labkit.workflows.campaigns import PREFIX, typed_time
    from labkit.workflows.sources import scan_id_of

    scan_ids = [each for name in scans if (each := scan_id_of(name)) is not None]
    if len(scan_ids) < len(scans):
        raise InputError(
            "A coupon study uses stored scans. Import the files first, and give them as scan:ID."
        )
    mirror = Mirror(
        coupon,
        tilt_deg,
        facing,
        typed_time("--exposure-start", exposure_start) if exposure_start else None,
    )
    name, taken_in = campaign.removeprefix(PREFIX), typed_time("--time", time) if time else None
    days = Store(db, create=False).campaigns.add_scans(
        name, mirror, scan_ids, exposure_days=days, time=taken_in
    )
    document = {
        "campaign": name,
        "coupon": coupon,
        "exposure_days": days,
        "scans": [{"id": each} for each in scan_ids],
    }
    return Outcome(
        document,
        messages=[f"Added {len(scan_ids)} scan(s) of {coupon} at day {days:g} to campaign:{name}."],
    )
