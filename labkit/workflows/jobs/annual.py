"""A collector's year at a site, from sunlight to electricity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from labkit.analysis.collectors import Site, annual_performance
from labkit.analysis.collectors.annual import SOLAR_TWO
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.weather_year import read_site
from labkit.reports.collectors import annual_section
from labkit.workflows.arguments import Words, named_values, numbers
from labkit.workflows.coatings import conditions_of
from labkit.workflows.collectors import Properties, Property
from labkit.workflows.jobs.collectors import with_properties
from labkit.workflows.materials import MaterialSource, material_of
from labkit.workflows.outcome import JobResult, job

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["annual"]

_COMPUTED_STAGES = ("cosine", "mirror", "collector")


def _stage_name(typed: str) -> str:
    name = " ".join(typed.lower().replace("-", " ").replace("_", " ").split())
    return "power cycle" if name in ("cycle", "engine", "turbine") else name


def _stages(given: Mapping[str, float] | Words | None, *, only_these: bool) -> dict[str, float]:
    stages: dict[str, float] = {}
    for typed, value in named_values(given):
        name, efficiencies = _stage_name(typed), numbers(f"--stage {typed}", value)
        if len(efficiencies) != 1 or name in stages or name in _COMPUTED_STAGES:
            raise InputError(
                "Give each --stage one efficiency and a name of its own, as --stage receiver=0.76."
            )
        stages[name] = efficiencies[0]
    return stages if only_these else SOLAR_TWO | stages


def _site(
    weather: PathLike | None,
    latitude_deg: float | None,
    longitude_deg: float | None,
    altitude_m: float,
) -> Site:
    if weather is not None and latitude_deg is None and longitude_deg is None:
        return read_site(weather)
    if weather is None and latitude_deg is not None and longitude_deg is not None:
        return Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg, altitude_m=altitude_m)
    raise InputError(
        "Give the site either as --latitude-deg and --longitude-deg, or as a --weather file."
    )


@job
def annual(
    *,
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
    altitude_m: float = 0.0,
    weather: PathLike | None = None,
    mount: str = "one-axis",
    tilt_deg: float | None = None,
    azimuth_deg: float | None = None,
    glass: MaterialSource = "low-iron-glass",
    thickness_mm: float = 4.0,
    metal: MaterialSource = "silver",
    reflectance: Property | None = None,
    cleanliness: float = 1.0,
    soiling_exponent: float = 1.0,
    stage: Mapping[str, float] | Words | None = None,
    own_stages: bool = False,
    collector_efficiency: float | None = None,
    spectrum: Weighting | PathLike = "g173-direct",
    db: Store | PathLike | None = None,
) -> JobResult:
    """The cosine loss, the mirror's reflectance clean and soiled, and the chain to electricity.

    The site is a latitude and longitude under a clear sky, or a TMY3 or EPW `weather` file. The
    mirror is `glass` on `metal`, scaled to a measured `reflectance` if one is given. Each `stage`
    joins Solar Two's chain of efficiencies, or with `own_stages` replaces it.
    """
    site = _site(weather, latitude_deg, longitude_deg, altitude_m)
    found = Properties(conditions_of({"spectrum": spectrum}), db)
    found.inputs.append(
        f"Site: {site.latitude_deg:g}° N, {site.longitude_deg:g}° E; "
        f"cleanliness {cleanliness:g}, exponent {soiling_exponent:g}."
    )
    mirror = found.mirror(
        glass=material_of(glass) if thickness_mm else None,
        metal=material_of(metal),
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
    return JobResult(with_properties(year.to_dict(), annual_section(year), found))
