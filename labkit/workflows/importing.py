"""Importing files into the store. A bad file is listed and passed over."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from labkit.errors import FileError, InputError, message_of
from labkit.formats.files import PathLike, SourceFile
from labkit.formats.folders import expand
from labkit.formats.readers.plain import CampaignFileError
from labkit.formats.units import hints_for
from labkit.notices import Judged
from labkit.spectrum import Progress, Sample, Spectrum, collect_warnings, data_frame, no_progress
from labkit.workflows.preparing import with_geometry
from labkit.workflows.sources import open_store, read_traces, with_quantities

if TYPE_CHECKING:
    import pandas as pd

    from labkit.db.store import AddedScan, Store

__all__ = ["Imported", "import_files"]

# One transaction each: large enough to be quick, small enough to keep a capture's points flowing.
_FILES_AT_ONCE, _BYTES_AT_ONCE = 40, 10_000_000
Parsed = tuple[SourceFile, list[Spectrum]]


@dataclass
class Imported(Judged):
    """The scans and campaigns that were stored, and the `file` and `error` of each failure."""

    scans: list[AddedScan] = field(default_factory=list)
    failed: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    campaigns: list[dict[str, Any]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scans": [scan.to_dict() for scan in self.scans],
            "failed": self.failed,
            "campaigns": self.campaigns,
        }

    def to_frame(self) -> pd.DataFrame:
        return data_frame(self.to_dict()["scans"])


def _in_chunks(parsed: Iterator[Parsed]) -> Iterator[list[Parsed]]:
    chunk: list[Parsed] = []
    for each in parsed:
        chunk.append(each)
        if (
            len(chunk) == _FILES_AT_ONCE
            or sum(len(source.content) for source, _ in chunk) > _BYTES_AT_ONCE
        ):
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def _import_campaign(name: str, db: Store | PathLike | None, outcome: Imported) -> None:
    from labkit.workflows.campaigns import import_campaign

    try:
        campaign_id, campaign = import_campaign(name, db=db)
    except (FileError, InputError) as error:
        advice = "(`labkit soiling import` has the flags for campaigns.)"
        outcome.failed.append({"file": name, "error": f"{message_of(error)} {advice}"})
    else:
        outcome.campaigns.append({"id": campaign_id, "name": campaign.name})
        outcome.warnings += campaign.notes


def import_files(
    paths: Sequence[PathLike],
    *,
    db: Store | PathLike | None = None,
    sample: str | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    x_unit: str | None = None,
    y_unit: str | None = None,
    quantity: str | None = None,
    relabel: bool = False,
    geometry: dict[str, Sequence[Any]] | None = None,
    progress: Progress = no_progress,
) -> Imported:
    """Each trace of files, folders and patterns becomes a scan, and each file is kept whole.

    `geometry` maps fields of Geometry to one value, or to one for each trace of a file. A soiling
    campaign is stored as a campaign. No store is made until a file has been read.
    """
    words = quantity.split(",") if quantity else []
    hints = hints_for(x_unit, y_unit, words, relabel)
    stated = Sample(name=sample or "", thickness_mm=thickness_mm, coated_side=coated_side)
    overrides = {fact: value for fact, value in asdict(stated).items() if value}
    names, outcome = expand(paths), Imported()

    def parse_all() -> Iterator[Parsed]:
        for done, name in enumerate(names):
            progress("Importing", done, len(names))
            try:
                source, spectra = read_traces(name, hints)
                spectra = with_quantities(spectra, words, relabel=relabel)
                spectra = with_geometry(spectra, geometry or {})
            except CampaignFileError:
                _import_campaign(name, db, outcome)
            except (FileError, InputError) as error:
                outcome.failed.append({"file": name, "error": message_of(error)})
            else:
                outcome.warnings += collect_warnings(spectra)
                yield (
                    source,
                    [replace(each, sample=replace(each.sample, **overrides)) for each in spectra],
                )

    for chunk in _in_chunks(parse_all()):
        db = open_store(db, create=True)
        added = db.add_files([(source.content, spectra) for source, spectra in chunk])
        outcome.scans += added
        outcome.warnings += [text for scan in added for text in scan.warnings]
    progress("Importing", len(names), len(names))
    return outcome
