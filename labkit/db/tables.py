"""The schema. docs/store.md describes it for readers that do not use labkit."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import JSON, Double, ForeignKey, Index, MetaData, Text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship


def now() -> str:
    """The time as labkit stores it: ISO 8601 in UTC, to the second."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class Base(DeclarativeBase):
    """What all the tables share: column types, and names for constraints."""

    # SQLite can alter only the constraints that have names.
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        dict[str, Any]: JSON,
        list[Any]: JSON,
    }


class SampleRow(Base):
    """A sample's facts. Rows are never changed, and several may share a name."""

    __tablename__ = "samples"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(index=True)
    thickness_mm: Mapped[float | None]
    coated_side: Mapped[str | None]


class FileRow(Base):
    """An imported file, or an input of a saved result, byte for byte."""

    __tablename__ = "files"
    id: Mapped[int] = mapped_column(primary_key=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[str] = mapped_column(default=now)
    content: Mapped[bytes] = mapped_column(deferred=True)


class CaptureRow(Base):
    """One run of a bench: its dark, reference and sample scans."""

    __tablename__ = "captures"
    id: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[str] = mapped_column(default=now)
    plan: Mapped[dict[str, Any]]
    bench: Mapped[dict[str, Any]]


class ScanRow(Base):
    """All about a scan but its numbers, which are in an ArraysRow or in PointRows."""

    __tablename__ = "scans"
    __table_args__ = (
        Index("ix_scans_search", "role", "quantity", "instrument", "measured_at", "created_at"),
    )
    id: Mapped[int] = mapped_column(primary_key=True)
    sample_id: Mapped[int] = mapped_column(ForeignKey("samples.id"), index=True)
    name: Mapped[str]
    role: Mapped[str] = mapped_column(default="sample")
    quantity: Mapped[str]
    status: Mapped[str]
    points: Mapped[int]
    simulated: Mapped[bool]
    collection: Mapped[str | None]
    angle_deg: Mapped[float | None]
    acceptance_half_angle_deg: Mapped[float | None]
    polarisation: Mapped[str | None]
    side: Mapped[str | None]
    instrument: Mapped[str | None]
    measured_at: Mapped[str | None]
    created_at: Mapped[str] = mapped_column(default=now)
    source: Mapped[str]
    format: Mapped[str | None]
    file_id: Mapped[int | None] = mapped_column(ForeignKey("files.id"), index=True)
    trace: Mapped[int | None]
    capture_id: Mapped[int | None] = mapped_column(ForeignKey("captures.id"), index=True)
    baseline_key: Mapped[str | None] = mapped_column(index=True)
    data_sha256: Mapped[str | None]
    details: Mapped[dict[str, Any]] = mapped_column(default=dict)
    steps: Mapped[list[Any]] = mapped_column(default=list)
    warnings: Mapped[list[Any]] = mapped_column(default=list)

    sample: Mapped[SampleRow] = relationship()
    file: Mapped[FileRow | None] = relationship()


class AmendmentRow(Base):
    """A scan was moved from one sample to another, to put a name or a thickness right."""

    __tablename__ = "amendments"
    id: Mapped[int] = mapped_column(primary_key=True)
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), index=True)
    created_at: Mapped[str] = mapped_column(default=now)
    earlier_sample_id: Mapped[int] = mapped_column(ForeignKey("samples.id"))
    description: Mapped[str]


class ArraysRow(Base):
    """An imported scan's numbers. They stand apart so that listing scans never reads them."""

    __tablename__ = "scan_arrays"
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), primary_key=True)
    wavelength_nm: Mapped[bytes]
    value: Mapped[bytes]
    sigma: Mapped[bytes | None]


class PointRow(Base):
    """A captured point, stored as it is measured, with the raw readings behind it."""

    __tablename__ = "scan_points"
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    wavelength_nm: Mapped[float]
    scatter_angle_deg: Mapped[float | None]
    value: Mapped[float | None]
    sigma: Mapped[float | None]
    flag: Mapped[str]
    readings: Mapped[list[Any]]
    dark_scan_id: Mapped[int | None] = mapped_column(ForeignKey("scans.id"))
    reference_scan_id: Mapped[int | None] = mapped_column(ForeignKey("scans.id"))
    measured_at: Mapped[str]
    context: Mapped[dict[str, Any]] = mapped_column(server_default="{}")


class ReferenceCheckRow(Base):
    """A few wavelengths of a reference scan, read again after a sample."""

    __tablename__ = "reference_checks"
    id: Mapped[int] = mapped_column(primary_key=True)
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), index=True)
    created_at: Mapped[str]
    points: Mapped[list[Any]]
    data_sha256: Mapped[str]


class VerificationRow(Base):
    """An acceptance test. `bench_key` stands for the bench's name and its instruments."""

    __tablename__ = "verifications"
    id: Mapped[int] = mapped_column(primary_key=True)
    bench_key: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[str]
    document: Mapped[dict[str, Any]]
    data_sha256: Mapped[str]


class ResultRow(Base):
    """A saved result, with what is needed to run it again."""

    __tablename__ = "results"
    id: Mapped[int] = mapped_column(primary_key=True)
    command: Mapped[str]
    created_at: Mapped[str] = mapped_column(default=now)
    labkit_version: Mapped[str]
    parameters: Mapped[dict[str, Any]]
    materials: Mapped[list[Any]]
    output: Mapped[dict[str, Any]]
    libraries: Mapped[dict[str, Any]] = mapped_column(server_default="{}")
    listings: Mapped[dict[str, Any]] = mapped_column(server_default="{}")
    data_sha256: Mapped[str | None]


class ResultInputRow(Base):
    """`name` is the input as the command was given it: a path, scan:ID or campaign:NAME."""

    __tablename__ = "result_inputs"
    id: Mapped[int] = mapped_column(primary_key=True)
    result_id: Mapped[int] = mapped_column(ForeignKey("results.id"), index=True)
    name: Mapped[str]
    file_id: Mapped[int | None] = mapped_column(ForeignKey("files.id"))
    scan_id: Mapped[int | None] = mapped_column(ForeignKey("scans.id"))
    facts: Mapped[dict[str, Any]] = mapped_column(server_default="{}")


class CampaignRow(Base):
    """Its own times (readings, events, weather) are local, with no zone."""

    __tablename__ = "campaigns"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    site: Mapped[str | None]
    created_at: Mapped[str] = mapped_column(default=now)
    file_id: Mapped[int | None] = mapped_column(ForeignKey("files.id"))
    origin: Mapped[dict[str, Any]]
    settings: Mapped[dict[str, Any]]
    notes: Mapped[list[Any]]
    data_sha256: Mapped[str | None]
    utc_offset_minutes: Mapped[int | None]
    facts_sha256: Mapped[str | None]


class CampaignFileRow(Base):
    """A file that was imported into a campaign."""

    __tablename__ = "campaign_files"
    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), primary_key=True)
    file_id: Mapped[int] = mapped_column(ForeignKey("files.id"), primary_key=True)
    created_at: Mapped[str] = mapped_column(default=now)


class CorrectionRow(Base):
    """A correction to a campaign, or the undoing of one. Rows are never changed."""

    __tablename__ = "corrections"
    id: Mapped[int] = mapped_column(primary_key=True)
    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), index=True)
    created_at: Mapped[str] = mapped_column(default=now)
    kind: Mapped[str]
    time: Mapped[str | None]
    mirror: Mapped[str | None]
    reason: Mapped[str]
    details: Mapped[dict[str, Any]]


class MirrorRow(Base):
    """A mirror or coupon of a campaign."""

    __tablename__ = "mirrors"
    id: Mapped[int] = mapped_column(primary_key=True)
    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), index=True)
    name: Mapped[str]
    tilt_deg: Mapped[float | None]
    facing: Mapped[str | None]
    exposure_start: Mapped[str | None]
    group_name: Mapped[str | None]
    is_reference: Mapped[bool] = mapped_column(server_default="0")


class TiltRow(Base):
    """The tilt of a mirror that moves, from this time on."""

    __tablename__ = "tilts"
    id: Mapped[int] = mapped_column(primary_key=True)
    mirror_id: Mapped[int] = mapped_column(ForeignKey("mirrors.id"), index=True)
    time: Mapped[str]
    tilt_deg: Mapped[float]


class ReadingRow(Base):
    """One reflectometer reading of a mirror, as a fraction."""

    __tablename__ = "readings"
    id: Mapped[int] = mapped_column(primary_key=True)
    mirror_id: Mapped[int] = mapped_column(ForeignKey("mirrors.id"), index=True)
    time: Mapped[str]
    reflectance: Mapped[float]
    sigma: Mapped[float | None]
    instrument: Mapped[str | None]


class MirrorScanRow(Base):
    """A whole scan of a mirror or coupon."""

    __tablename__ = "mirror_scans"
    mirror_id: Mapped[int] = mapped_column(ForeignKey("mirrors.id"), primary_key=True)
    scan_id: Mapped[int] = mapped_column(ForeignKey("scans.id"), primary_key=True)
    exposure_days: Mapped[float]


class EventRow(Base):
    """A logged wash or rain. With no mirror, it concerns them all."""

    __tablename__ = "events"
    id: Mapped[int] = mapped_column(primary_key=True)
    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), index=True)
    time: Mapped[str]
    kind: Mapped[str]
    mirror: Mapped[str | None]
    is_imported: Mapped[bool] = mapped_column(server_default="0")


class WeatherRow(Base):
    """The weather at one time of a campaign."""

    __tablename__ = "weather"
    id: Mapped[int] = mapped_column(primary_key=True)
    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), index=True)
    time: Mapped[str]
    rain_mm: Mapped[float | None]
    dust_ug_m3: Mapped[float | None]
    air_temperature_c: Mapped[float | None]
    wind_m_s: Mapped[float | None]
    humidity_pct: Mapped[float | None]
