"""A bench's description: the tables of a bench file, checked."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from labkit._tables import Table

FORMAT_VERSION = 1
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Tables = dict[str, Any] | list[dict[str, Any]]
"""One instrument's table, as [detector], or several, as [[detector]]."""


class ChangePoint(Table):
    """This grating or filter is used from `from_nm` up to the next change point."""

    number: int = Field(ge=1, le=9)
    from_nm: float = Field(ge=0)


class OpticsTable(Table):
    """The [optics] table: what the bench covers, and how its light meets the sample."""

    range_nm: Pair
    gratings: list[ChangePoint] = Field(default_factory=list)
    filters: list[ChangePoint] = Field(default_factory=list)
    settle_s: float = Field(0.0, ge=0)
    wavelength_tolerance_nm: float = Field(0.5, gt=0)
    transmittance_angle_deg: float = Field(0.0, ge=0, lt=90)
    reflectance_angle_deg: float = Field(8.0, ge=0, lt=90)
    acceptance_half_angle_deg: float | None = Field(None, gt=0, lt=90)
    has_sphere: bool = False
    is_depolarised: bool = False
    dark: Literal["shutter", "operator"] = "shutter"


class DetectorPlace(Table):
    """The keys of a detector's table that are the bench's. The rest belong to its meter."""

    name: str = ""
    range_nm: Pair | None = None
    from_nm: float | None = None
    exit_port: int | None = Field(None, ge=1, le=2)

    @field_validator("range_nm")
    @classmethod
    def _ascends(cls, band_nm: list[float] | None) -> list[float] | None:
        if band_nm is not None and not 0 < band_nm[0] < band_nm[1]:
            raise ValueError("it must go from a shorter wavelength to a longer one")
        return band_nm


class SphereTable(Table):
    """How the sample's effect on an integrating sphere's throughput is taken out.

    `other_ports_mm` are all the openings but the sample's own. `wall_reflectance` is a fraction, or
    a file of it against wavelength.
    """

    substitution: Literal["geometry", "comparison", "double-beam"] = "geometry"
    diameter_mm: float | None = Field(None, gt=0)
    sample_port_mm: float | None = Field(None, gt=0)
    other_ports_mm: list[Annotated[float, Field(gt=0)]] = Field(default_factory=list)
    wall_reflectance: Annotated[float, Field(gt=0.5, le=1)] | str | None = None
    wall_sigma: float = Field(0.005, ge=0, le=0.1)


class StandardsTable(Table):
    """Certificate files of the reflectance standards."""

    specular: str | None = None
    hemispherical: str | None = None


class GonioTable(Table):
    """A `zero` is what the controller reads when the part is at labkit's 0°.

    A `home` is the part's own angle at its home switch. Left out, the controller reads 0 there.
    """

    sample_axis: int = Field(1, ge=1)
    arm_axis: int = Field(2, ge=1)
    polariser_axis: int | None = Field(None, ge=1)
    sample_zero_deg: float = 0.0
    arm_zero_deg: float = 0.0
    polariser_s_deg: float = 0.0
    sample_home_deg: float | None = None
    arm_home_deg: float | None = None
    sample_limits_deg: Pair
    arm_limits_deg: Pair
    min_gap_deg: float = Field(gt=0, lt=180)
    settle_s: float = Field(0.2, ge=0)


class SimulatorTable(Table):
    """Written by `bench serve`: where to ask the simulator to swap samples."""

    resource: str
    realtime: bool = False


class BenchConfig(Table):
    """The instruments' own tables are checked by their drivers."""

    format: Literal[1] = 1
    name: str
    visa_library: str = "@py"
    repeats: int = Field(5, ge=1, le=1000)
    baseline_max_age_minutes: float = Field(60.0, ge=0)
    optics: OpticsTable
    standards: StandardsTable = StandardsTable()
    monochromator: dict[str, Any] | None = None
    detector: Tables | None = None
    monitor: dict[str, Any] | None = None
    stages: Tables | None = None
    sphere: SphereTable | None = None
    spectrophotometer: dict[str, Any] | None = None
    gonio: GonioTable | None = None
    simulator: SimulatorTable | None = None


def number_at(change_points: list[ChangePoint], wavelength_nm: float) -> int | None:
    """The grating or filter to use at a wavelength in nm. None below the first change point."""
    reached = [point for point in change_points if point.from_nm <= wavelength_nm]
    if not reached:
        return None
    return max(reached, key=lambda point: point.from_nm).number
