"""What a coating is worth in a dish, an evacuated tube or a flat plate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from labkit.analysis.collectors import (
    Dish,
    FlatPlate,
    Tube,
    compare_covers,
    concentration_limits,
    hot_water_area_m2,
)
from labkit.analysis.collectors.thermal import (
    Collector,
    emissivity_notices,
    heating_efficiency,
    irradiance_notices,
    ranges_at,
    stagnation_range_k,
    usual_temperatures_k,
)
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError, require_choice
from labkit.formats.files import PathLike
from labkit.reports.collectors import collector_section, dish_section
from labkit.reports.content import Answer, Section, Table, files_of
from labkit.reports.labels import named
from labkit.workflows.arguments import Numbers, as_list, numbers
from labkit.workflows.coatings import Conventions, conditions_of
from labkit.workflows.collectors import Properties, Property
from labkit.workflows.materials import MaterialSource, material_of
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import export_tables, records_frame

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["concentration", "dish", "flat", "hot_water", "tube"]

_COLLECTORS: dict[str, type[Tube] | type[FlatPlate]] = {"tube": Tube, "flat": FlatPlate}
_DEFAULT_HEATING_EFFICIENCY = 0.6
_ZERO_CELSIUS_K = 273.15
_INDEX_TAKEN_AT_NM = 600


class OpticsOptions(TypedDict, total=False):
    """The absorber's and the glass's properties, each a number or spectra, and the weather."""

    absorptance: Property
    transmittance: Property
    emissivity: Property
    spectrum: Weighting | PathLike
    irradiance_w_m2: float
    ambient_k: float


_DEFAULT_OPTICS: OpticsOptions = {
    "absorptance": 0.95,
    "transmittance": 0.92,
    "emissivity": 0.05,
    "spectrum": "g173-global",
    "irradiance_w_m2": 1000.0,
    "ambient_k": 300.0,
}


def _resolve(
    given: OpticsOptions, db: Store | PathLike | None
) -> tuple[Properties, dict[str, Any]]:
    """Where the properties came from, and the fields that a Tube and a FlatPlate share."""
    optics = _DEFAULT_OPTICS | given
    found = Properties(conditions_of({"spectrum": optics["spectrum"]}), db)
    found.warnings += irradiance_notices(optics["irradiance_w_m2"])
    return found, {
        "absorptance": found.absorptance(optics["absorptance"]),
        "transmittance": found.transmittance(optics["transmittance"]),
        "emissivity": found.emissivity(optics["emissivity"], ambient_k=optics["ambient_k"]),
        "irradiance_w_m2": optics["irradiance_w_m2"],
        "ambient_k": optics["ambient_k"],
    }


def with_properties(document: dict[str, Any], section: Section, found: Properties) -> Outcome:
    """The section gains a line on where each property came from, and their notices."""
    section.inputs += found.inputs
    section.files = files_of(found.spectra)
    section.subject = section.subject or named(each.sample.name for each in found.spectra)
    section.warnings = list(dict.fromkeys([*section.warnings, *found.warnings]))
    section.simulated |= found.simulated
    document = document | {"simulated": section.simulated}
    return Outcome(document, [section], materials=found.materials)


def _curve(collector: Collector, temperatures_k: Numbers | None, found: Properties) -> JobResult:
    wanted_k = numbers("--temperatures-k", temperatures_k) or usual_temperatures_k(collector)
    document = {
        "results": [
            {**point, **ranges_at(collector, point["temperature_k"])}
            for point in collector.curve(wanted_k)
        ],
        "stagnation_k": collector.stagnation_k,
        "stagnation_range_k": stagnation_range_k(collector),
        "absorptance": collector.absorptance,
        "transmittance": collector.transmittance,
    }
    if isinstance(collector, FlatPlate):
        document["loss_coefficient_w_m2k"] = collector.loss_coefficient_w_m2k
    return JobResult(with_properties(document, collector_section(collector, wanted_k), found))


@job
def dish(
    cover: Property | Sequence[Property],
    *,
    concentration: Numbers = "5,10,20,50,100,200",
    receiver_k: Numbers = 500,
    reference_cover: Property = "none",
    irradiance_w_m2: float = 900.0,
    optical_efficiency: float = 0.9,
    area_m2: float = 0.0785,
    convection_w_m2k: float = 17.4,
    ambient_k: float = 300.0,
    out: PathLike | None = None,
    db: Store | PathLike | None = None,
    **conventions: Unpack[Conventions],
) -> JobResult:
    """The useful heat of a dish for each cover, against concentration and temperature.

    A cover is a model, a file of T and R, `low-e` or `none`. A list is of several covers, so one
    cover's spectra go in a list within it. The gain is counted against `reference_cover`.
    """
    collector = Dish(
        irradiance_w_m2=irradiance_w_m2,
        optical_efficiency=optical_efficiency,
        area_m2=area_m2,
        convection_w_m2k=convection_w_m2k,
        ambient_k=ambient_k,
    )
    found = Properties(conditions_of(conventions), db)
    study = compare_covers(
        [found.cover(each) for each in as_list(cover)],
        concentrations=numbers("--concentration", concentration),
        receivers_k=numbers("--receiver-k", receiver_k),
        dish=collector,
        reference=found.cover(reference_cover),
    )
    section = dish_section(study)
    outcome = with_properties(study.to_dict(), section, found)
    if out:
        outcome.messages += export_tables(out, section.tables)
    return JobResult(outcome)


@job
def tube(
    *,
    temperatures_k: Numbers | None = None,
    inner_diameter_mm: float = 47.0,
    outer_diameter_mm: float = 58.0,
    db: Store | PathLike | None = None,
    **optics: Unpack[OpticsOptions],
) -> JobResult:
    """The efficiency curve of an evacuated tube. The absorber is inner, and the glass outer."""
    found, fields = _resolve(optics, db)
    collector = Tube(
        inner_diameter_mm=inner_diameter_mm, outer_diameter_mm=outer_diameter_mm, **fields
    )
    return _curve(collector, temperatures_k, found)


@job
def flat(
    *,
    temperatures_k: Numbers | None = None,
    gap_mm: float = 10.0,
    gap_w_mk: float = 0.026,
    glass_mm: float = 0.3,
    glass_w_mk: float = 1.2,
    outside_w_m2k: float = 5.0,
    insulation_mm: float = 30.0,
    insulation_w_mk: float = 0.1,
    db: Store | PathLike | None = None,
    **optics: Unpack[OpticsOptions],
) -> JobResult:
    """The efficiency curve of a flat plate, from each layer's thickness and conductivity."""
    found, fields = _resolve(optics, db)
    collector = FlatPlate(
        gap_mm=gap_mm,
        gap_w_mk=gap_w_mk,
        glass_mm=glass_mm,
        glass_w_mk=glass_w_mk,
        outside_w_m2k=outside_w_m2k,
        insulation_mm=insulation_mm,
        insulation_w_mk=insulation_w_mk,
        **fields,
    )
    return _curve(collector, temperatures_k, found)


def _describes_a_collector(optics: OpticsOptions) -> bool:
    """Whether anything but the sunlight differs from its default. A command gives them as text."""
    for name, value in optics.items():
        default = _DEFAULT_OPTICS.get(name)
        if name != "irradiance_w_m2" and value not in (default, str(default)):
            return True
    return False


@job
def hot_water(
    *,
    mass_kg: float = 320.0,
    cold_c: float = 15.0,
    hot_c: float = 60.0,
    sun_hours: float = 5.5,
    efficiency: float | None = None,
    collector: str | None = None,
    db: Store | PathLike | None = None,
    **optics: Unpack[OpticsOptions],
) -> JobResult:
    """The collector area that heats a day's water from `cold_c` to `hot_c`.

    Give the `efficiency`, or a `collector` (`tube` or `flat`) with its optical properties.
    """
    optics_are_unused = collector is None and _describes_a_collector(optics)
    if optics_are_unused or (collector is not None and efficiency is not None):
        raise InputError(
            "Give either --efficiency, or --collector tube or flat with its optical properties."
        )
    found, fields = _resolve(optics, db)
    section = Section(title="Hot water")
    if collector is not None:
        require_choice("collector", collector, _COLLECTORS)
        built = _COLLECTORS[collector](**fields)
        efficiency = heating_efficiency(built, cold_c=cold_c, hot_c=hot_c)
        mean_k = _ZERO_CELSIUS_K + (cold_c + hot_c) / 2
        section = replace(collector_section(built, [mean_k]), title=section.title)
        # The area rests on the water's temperatures only. Stagnation is stated with its range.
        section.warnings = emissivity_notices(built, [mean_k, _ZERO_CELSIUS_K + hot_c])
    elif efficiency is None:
        efficiency = _DEFAULT_HEATING_EFFICIENCY
    needs = {
        "mass_kg": mass_kg,
        "cold_c": cold_c,
        "hot_c": hot_c,
        "sun_hours": sun_hours,
        "irradiance_w_m2": fields["irradiance_w_m2"],
        "efficiency": efficiency,
    }
    area_m2 = hot_water_area_m2(**needs)
    daily = f"To heat {mass_kg:g} kg of water a day from {cold_c:g} to {hot_c:g} °C."
    section.key_figures = [Answer("Collector area", f"{area_m2:.2f} m²", daily)]
    section.findings.insert(
        0,
        f"Heating {mass_kg:g} kg a day from {cold_c:g} to {hot_c:g} °C takes {area_m2:.2f} m², "
        f"at an efficiency of {efficiency:.3f}.",
    )
    section.methods.append(
        "Area = m c ΔT / (I t η), with c = 4180 J/kg K. "
        "A computed η is that at the water's mean temperature."
    )
    section.inputs.append(f"{sun_hours:g} hours a day at {fields['irradiance_w_m2']:g} W/m².")
    outcome = with_properties({"area_m2": area_m2, **needs}, section, found)
    outcome.frame = lambda: records_frame([outcome.document])
    return JobResult(outcome)


@job
def concentration(*, half_angle_arcmin: float = 16.0, index: MaterialSource = 1) -> JobResult:
    """The limits of concentration for a source of this half-angle, in a medium of this index."""
    medium = material_of(index)
    limits = concentration_limits(
        half_angle_arcmin=half_angle_arcmin, index=float(medium.index(_INDEX_TAKEN_AT_NM).real)
    )
    columns = {"Optics": "", "Point focus (3D)": ",.1f", "Line focus (2D)": ".1f"}
    rows = [
        ["Ideal", limits["ideal_3d"], limits["ideal_2d"]],
        ["Imaging onto a flat target", limits["imaging_3d"], limits["imaging_2d"]],
    ]
    section = Section(
        title="Limits of concentration",
        key_figures=[
            Answer("Highest at a point focus", f"{limits['ideal_3d']:,.0f} times", "As in a dish."),
            Answer("Highest at a line focus", f"{limits['ideal_2d']:.0f} times", "As in a trough."),
        ],
        tables=[Table("Highest concentration", columns, rows)],
        methods=["Ideal: n²/sin²θ and n/sin θ. Imaging: 1/(4 sin²θ) and 1/(2 sin θ)."],
        inputs=[f"The source's half-angle θ is {half_angle_arcmin:g}′; {medium.label}."],
    )
    return JobResult(Outcome(dict(limits), [section], materials=[medium]))
