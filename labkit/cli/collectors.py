"""Commands that say what a coating or a dirty mirror is worth in a collector."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from labkit.cli import options as o
from labkit.cli.app import ANALYSIS, Outcome, command, group
from labkit.cli.design import Conventions
from labkit.errors import InputError, require_choice

if TYPE_CHECKING:
    from labkit.reports.content import Section
    from labkit.workflows.collectors import Properties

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


@dataclass(frozen=True)
class Optics:
    absorptance: Annotated[
        str,
        Option(metavar="X|SPECTRUM", help="The absorber's: a number, or its solar reflectance."),
    ] = "0.95"
    transmittance: Annotated[
        str, Option(metavar="X|SPECTRUM", help="The glass's: a number, a spectrum or a model file.")
    ] = "0.92"
    emissivity: Annotated[
        str,
        Option(metavar="X|SPECTRUM", help="The absorber's: a number, or its infrared reflectance."),
    ] = "0.05"
    spectrum: o.SourceSpectrum = "g173-global"
    irradiance_w_m2: Irradiance = 1000.0
    ambient_k: Ambient = 300.0
    db: o.Db = None

    def resolve(self) -> tuple[Properties, dict[str, Any]]:
        from labkit.workflows.collectors import Properties

        found = Properties(Conventions(spectrum=self.spectrum).conditions(), self.db)
        return found, {
            "absorptance": found.absorptance(self.absorptance),
            "transmittance": found.transmittance(self.transmittance),
            "emissivity": found.emissivity(self.emissivity, noted_at_k=self.ambient_k + 50),
            "irradiance_w_m2": self.irradiance_w_m2,
            "ambient_k": self.ambient_k,
        }


def _outcome(document: dict[str, Any], section: Section, found: Properties) -> Outcome:
    section.inputs += found.inputs
    section.warnings = list(dict.fromkeys([*section.warnings, *found.warnings]))
    section.simulated |= found.simulated
    return Outcome(
        document | {"simulated": section.simulated}, [section], materials=found.materials
    )


def _curve_outcome(
    collector: Any, temperatures_k: str | None, found: Properties, **more: float
) -> Outcome:
    from labkit.reports.collectors import collector_section

    ambient_k, stagnation_k = collector.ambient_k, collector.stagnation_k
    wanted_k = o.numbers("--temperatures-k", temperatures_k) or [
        round(ambient_k + ((stagnation_k or 2 * ambient_k) - ambient_k) * at / 6) for at in range(6)
    ]
    document = {
        "results": collector.curve(wanted_k),
        "stagnation_k": stagnation_k,
        "absorptance": collector.absorptance,
        "transmittance": collector.transmittance,
    }
    return _outcome(document | more, collector_section(collector, wanted_k), found)


@command(
    "collector dish",
    options=ANALYSIS,
    example="--cover low-e --receiver-k 800 --concentration 20,50,200",
)
def dish(
    cover: Annotated[
        list[str],
        Option("--cover", metavar="COVER", help=f"{_COVER} Repeat it to compare several."),
    ],
    concentration: Annotated[
        str,
        Option("--concentration", "--concentrations", metavar="LIST", help="Concentration ratios."),
    ] = "5,10,20,50,100,200",
    receiver_k: Annotated[str, Option(metavar="LIST", help="Receiver temperatures.")] = "500",
    reference_cover: Annotated[
        str, Option(metavar="COVER", help="What the gain is counted against.")
    ] = "none",
    irradiance_w_m2: Irradiance = 900.0,
    optical_efficiency: Annotated[float, _number("The dish's own.")] = 0.9,
    area_m2: Annotated[float, _number("The receiver's.")] = 0.0785,
    convection_w_m2k: Annotated[float, _number("The receiver's loss coefficient.")] = 17.4,
    ambient_k: Ambient = 300.0,
    out: o.Summary = None,
    db: o.Db = None,
    *,
    conventions: Conventions,
) -> Outcome:
    """Useful heat of a dish for each cover, against concentration and temperature."""
    from labkit.analysis.collectors import Dish, compare_covers
    from labkit.cli.output import export_tables
    from labkit.reports.collectors import dish_section
    from labkit.workflows.collectors import Properties

    collector = Dish(
        irradiance_w_m2=irradiance_w_m2,
        optical_efficiency=optical_efficiency,
        area_m2=area_m2,
        convection_w_m2k=convection_w_m2k,
        ambient_k=ambient_k,
    )
    found = Properties(conventions.conditions(), db)
    study = compare_covers(
        [found.cover(each) for each in cover],
        concentrations=o.numbers("--concentration", concentration),
        receivers_k=o.numbers("--receiver-k", receiver_k),
        dish=collector,
        reference=found.cover(reference_cover),
    )
    outcome = _outcome(study.to_dict(), dish_section(study), found)
    outcome.messages += export_tables(out, outcome.sections[0].tables) if out else []
    return outcome


@command(
    "collector tube", options=ANALYSIS, example="--emissivity 0.08 --temperatures-k 320:440:40"
)
def tube(
    temperatures_k: Temperatures = None,
    inner_diameter_mm: Annotated[float, _number("The absorber's.")] = 47.0,
    outer_diameter_mm: Annotated[float, _number("The glass's.")] = 58.0,
    *,
    optics: Optics,
) -> Outcome:
    """The efficiency curve of an evacuated tube."""
    from labkit.analysis.collectors import Tube

    found, given = optics.resolve()
    return _curve_outcome(
        Tube(inner_diameter_mm=inner_diameter_mm, outer_diameter_mm=outer_diameter_mm, **given),
        temperatures_k,
        found,
    )


@dataclass(frozen=True)
class Plate:
    gap_mm: Annotated[float, _number("The air gap.")] = 10.0
    gap_w_mk: Annotated[float, _number("Its conductivity.")] = 0.026
    glass_mm: Annotated[float, _number("The cover's thickness.")] = 0.3
    glass_w_mk: Annotated[float, _number("Its conductivity.")] = 1.2
    outside_w_m2k: Annotated[float, _number("The film coefficient outside.")] = 5.0
    insulation_mm: Annotated[float, _number("The insulation behind.")] = 30.0
    insulation_w_mk: Annotated[float, _number("Its conductivity.")] = 0.1


@command("collector flat", options=ANALYSIS, example="--insulation-w-mk 0.04 --plot flat.png")
def flat(temperatures_k: Temperatures = None, *, plate: Plate, optics: Optics) -> Outcome:
    """The efficiency curve of a flat plate."""
    from labkit.analysis.collectors import FlatPlate

    found, given = optics.resolve()
    collector = FlatPlate(**vars(plate), **given)
    return _curve_outcome(
        collector, temperatures_k, found, loss_coefficient_w_m2k=collector.loss_coefficient_w_m2k
    )


@command("collector hot-water", options=ANALYSIS, example="--mass-kg 200 --collector tube")
def hot_water(
    mass_kg: Annotated[float, _number("The water heated in a day.")] = 320.0,
    cold_c: Annotated[float, _number("From this temperature, in °C.")] = 15.0,
    hot_c: Annotated[float, _number("To this one.")] = 60.0,
    sun_hours: Annotated[float, _number("Hours of full sun in a day.")] = 5.5,
    efficiency: Annotated[float | None, _number("The collector's. Default: 0.6.")] = None,
    collector: Annotated[
        str | None,
        Option(
            metavar="KIND", help="tube or flat: compute the efficiency from the optical properties."
        ),
    ] = None,
    *,
    optics: Optics,
) -> Outcome:
    """The collector area that heats a day's water."""
    from dataclasses import replace

    from labkit.analysis.collectors import FlatPlate, Tube, hot_water_area_m2
    from labkit.reports.collectors import collector_section
    from labkit.reports.content import Section

    has_optics = replace(optics, irradiance_w_m2=1000.0, db=None) != Optics()
    if (collector is None and has_optics) or (collector is not None and efficiency is not None):
        raise InputError(
            "Give either --efficiency, or --collector tube or flat with its optical properties."
        )
    found, given = optics.resolve()
    section, efficiency = Section(title="Hot water"), 0.6 if efficiency is None else efficiency
    if collector is not None:
        require_choice("collector", collector, ("tube", "flat"))
        built, mean_k = (
            (Tube if collector == "tube" else FlatPlate)(**given),
            273.15 + (cold_c + hot_c) / 2,
        )
        if not built.efficiency(273.15 + hot_c) > 0:
            raise InputError(
                f"This collector stagnates below {hot_c:g} °C. Lower --hot-c, or improve the collector."
            )
        section, efficiency = (
            replace(collector_section(built, [mean_k]), title="Hot water"),
            built.efficiency(mean_k),
        )
    needs = {
        "mass_kg": mass_kg,
        "cold_c": cold_c,
        "hot_c": hot_c,
        "sun_hours": sun_hours,
        "irradiance_w_m2": optics.irradiance_w_m2,
        "efficiency": efficiency,
    }
    area_m2 = hot_water_area_m2(**needs)
    section.findings.insert(
        0,
        f"Heating {mass_kg:g} kg a day from {cold_c:g} to {hot_c:g} °C takes {area_m2:.2f} m², at an efficiency of "
        f"{efficiency:.3f}.",
    )
    section.methods.append(
        "Area = m c ΔT / (I t η), with c = 4180 J/kg K. A computed η is that at the water's mean temperature."
    )
    section.inputs.append(f"{sun_hours:g} hours a day at {optics.irradiance_w_m2:g} W/m².")
    return _outcome({"area_m2": area_m2, **needs}, section, found)


@command("collector concentration", options=_TABLES_ONLY, example="--index sapphire")
def concentration(
    half_angle_arcmin: Annotated[
        float, _number("The source's half-angle; the sun's is 16′.")
    ] = 16.0,
    index: Annotated[
        str, Option(metavar="MATERIAL", help="The medium around the receiver, taken at 600 nm.")
    ] = "1",
) -> Outcome:
    """The limits of concentration, for ideal and for imaging optics."""
    from labkit.analysis.collectors import concentration_limits
    from labkit.formats.material_file import load_material
    from labkit.reports.content import Section, Table

    medium = load_material(index)
    limits = concentration_limits(
        half_angle_arcmin=half_angle_arcmin, index=float(medium.index(600).real)
    )
    rows = [
        ["Ideal", limits["ideal_3d"], limits["ideal_2d"]],
        ["Imaging onto a flat target", limits["imaging_3d"], limits["imaging_2d"]],
    ]
    section = Section(
        title="Limits of concentration",
        tables=[
            Table(
                "Highest concentration",
                {"Optics": "", "Point focus (3D)": ",.1f", "Line focus (2D)": ".1f"},
                rows,
            )
        ],
        methods=["Ideal: n²/sin²θ and n/sin θ. Imaging: 1/(4 sin²θ) and 1/(2 sin θ)."],
        inputs=[f"θ = {half_angle_arcmin:g}′; {medium.label}."],
    )
    return Outcome(dict(limits), [section], materials=[medium])


def _stages(items: list[str] | None, *, only_these: bool) -> dict[str, float]:
    from labkit.analysis.collectors.annual import SOLAR_TWO

    def spelled(name: str) -> str:
        words = " ".join(name.lower().replace("-", " ").replace("_", " ").split())
        return "power cycle" if words in ("cycle", "engine", "turbine") else words

    pairs = [
        (spelled(name), o.numbers(f"--stage {name}", value))
        for name, _, value in (each.partition("=") for each in items or ())
    ]
    names = [name for name, _ in pairs]
    if (
        any(len(values) != 1 for _, values in pairs)
        or len({*names, "cosine", "mirror", "collector"}) < len(names) + 3
    ):
        raise InputError(
            "Give each --stage one efficiency and a name of its own, as --stage receiver=0.76."
        )
    return ({} if only_these else SOLAR_TWO) | {name: values[0] for name, values in pairs}


@command(
    "collector annual",
    options=ANALYSIS,
    example="--latitude-deg 35 --longitude-deg -117 --mount one-axis --cleanliness 0.95",
)
def annual(
    latitude_deg: Annotated[float | None, _number("North is positive.")] = None,
    longitude_deg: Annotated[float | None, _number("East is positive.")] = None,
    altitude_m: Annotated[float, _number("Above sea level.")] = 0.0,
    weather: Annotated[
        str | None, Option(metavar="FILE", help="A TMY3 or EPW year, which also gives the site.")
    ] = None,
    mount: Annotated[str, Option(metavar="KIND", help="fixed, one-axis or two-axis.")] = "one-axis",
    tilt_deg: Annotated[
        float | None,
        _number("Of a fixed aperture (default: the latitude) or of the axis (default: 0)."),
    ] = None,
    azimuth_deg: Annotated[
        float | None, _number("From north. Default: towards the equator; 90 is an east-west axis.")
    ] = None,
    glass: Annotated[str, Option(metavar="MATERIAL", help="The mirror's.")] = "low-iron-glass",
    thickness_mm: Annotated[float, _number("The glass's; 0 is bare metal.")] = 4.0,
    metal: Annotated[str, Option(metavar="MATERIAL", help="The mirror's.")] = "silver",
    reflectance: Annotated[
        str | None, Option(metavar="X|SPECTRUM", help="The clean mirror's, as measured.")
    ] = None,
    cleanliness: Annotated[float, _number("At normal incidence.")] = 1.0,
    soiling_exponent: Annotated[
        float, _number("d in cleanliness^(1/cos^d θ), as `soiling loss` fits it.")
    ] = 1.0,
    stage: Annotated[
        list[str] | None,
        Option(metavar="NAME=X", help="Adds a stage, or replaces Solar Two's of that name."),
    ] = None,
    own_stages: Annotated[
        bool, Option("--own-stages", help="Keep none of Solar Two's stages.")
    ] = False,
    collector_efficiency: Annotated[
        float | None, _number("Replaces the computed cosine and clean-mirror stages.")
    ] = None,
    spectrum: o.SourceSpectrum = "g173-direct",
    db: o.Db = None,
) -> Outcome:
    """A year at a site: cosine loss, the mirror's reflectance clean and soiled, and the chain to electricity."""
    from labkit.analysis.collectors import Site, annual_performance
    from labkit.formats.material_file import load_material
    from labkit.formats.weather_year import read_site
    from labkit.reports.collectors import annual_section
    from labkit.workflows.collectors import Properties

    if weather is not None and (latitude_deg, longitude_deg) == (None, None):
        site = read_site(weather)
    elif weather is None and latitude_deg is not None and longitude_deg is not None:
        site = Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg, altitude_m=altitude_m)
    else:
        raise InputError(
            "Give the site either as --latitude-deg and --longitude-deg, or as a --weather file."
        )
    found = Properties(Conventions(spectrum=spectrum).conditions(), db)
    found.inputs.append(
        f"Site: {site.latitude_deg:g}° N, {site.longitude_deg:g}° E; "
        f"cleanliness {cleanliness:g}, exponent {soiling_exponent:g}."
    )
    mirror = found.mirror(
        glass=load_material(glass) if thickness_mm else None,
        metal=load_material(metal),
        thickness_mm=thickness_mm,
        measured=reflectance,
    )
    year = annual_performance(
        site,
        mirror,
        mount=mount,
        tilt_deg=tilt_deg,
        azimuth_deg=azimuth_deg,
        cleanliness=cleanliness,
        soiling_exponent=soiling_exponent,
        stages=_stages(stage, only_these=own_stages),
        collector_efficiency=collector_efficiency,
    )
    return _outcome(year.to_dict(), annual_section(year), found)
