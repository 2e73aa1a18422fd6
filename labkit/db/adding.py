"""Adding spectra to the store, and recognising those that it already holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import InitVar, asdict, dataclass
from pathlib import PurePath
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.db import checksums, rows
from labkit.db.notice_codes import stored_notices, with_codes
from labkit.db.tables import ArraysRow, FileRow, ScanRow
from labkit.notices import Judged, Notice, as_notices, judgement, with_code
from labkit.spectrum import Spectrum

_VERSIONS_COMPARED = 10
_BLANK = b" \t\r\n\0\x1a"


@dataclass(frozen=True)
class AddedScan(Judged):
    """One spectrum, as the store now has it.

    Attributes
    ----------
    id : int
        The number in ``scan:ID``.
    sample, name : str
        The sample's name, and the trace's.
    quantity : str
        What was measured, such as ``"reflectance"``.
    points : int
        How many wavelengths it has.
    is_new : bool
        False where the store already held this trace of this file.
    warnings : tuple of str
        What storing it turned up. `notices` and `verdict` also cover the scan's own warnings.
    """

    id: int
    sample: str
    name: str
    quantity: str
    points: int
    is_new: bool
    warnings: tuple[str, ...] = ()
    # No field, since the fields are the released keys of a row in JSON.
    _scan_warnings: InitVar[Sequence[str]] = ()

    def __post_init__(self, _scan_warnings: Sequence[str]) -> None:
        object.__setattr__(self, "warnings", as_notices(self.warnings))
        object.__setattr__(self, "_notices", as_notices([*_scan_warnings, *self.warnings]))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The scan's own notices, and then those from storing it."""
        found: tuple[Notice, ...] = vars(self)["_notices"]
        return found

    def to_dict(self) -> dict[str, Any]:
        """This scan's row in JSON, with its `verdict` and `notices`."""
        return {**asdict(self), **judgement(self.notices)}


def add_spectra(
    session: Session, spectra: Sequence[Spectrum], original: bytes | None
) -> list[AddedScan]:
    """Stores the spectra of one file, whose bytes are `original`, unless they are there already."""
    file = None
    earlier: Sequence[ScanRow] = []
    if original is not None:
        file = rows.file_row(session, spectra[0].origin.source, original)
        earlier = _scans_of(session, file)
        if not earlier:
            _supersede_beginnings(session, file, original)
    return [
        _add_trace(session, spectrum, file, trace, earlier)
        for trace, spectrum in enumerate(spectra)
    ]


def _scans_of(session: Session, file: FileRow) -> Sequence[ScanRow]:
    return session.scalars(select(ScanRow).filter_by(file_id=file.id)).all()


def _earlier_versions(session: Session, file: FileRow) -> list[FileRow]:
    """The last few files of this path, and the unfinished ones of this name in any folder."""
    others = select(FileRow).where(FileRow.id != file.id).order_by(FileRow.id.desc())
    same_path = others.where(FileRow.name == file.name)
    unfinished = others.where(
        FileRow.id.in_(select(ScanRow.file_id).filter_by(status="interrupted")),
        FileRow.name.endswith(PurePath(file.name).name, autoescape=True),
    )
    found = [
        *session.scalars(same_path.limit(_VERSIONS_COMPARED)),
        *session.scalars(unfinished.limit(_VERSIONS_COMPARED)),
    ]
    return list(dict.fromkeys(found))


def _written(content: bytes) -> bytes:
    """A file without the blanks or the padding at its end."""
    last = content[-1:]
    if not last.isascii():
        content = content.rstrip(last)
    return content.rstrip(_BLANK)


def _supersede_beginnings(session: Session, file: FileRow, content: bytes) -> None:
    """A file that has grown, or been filled, since its import was not finished then."""
    written = _written(content)
    for previous in _earlier_versions(session, file):
        beginning = _written(previous.content)
        if not written.startswith(beginning):
            continue
        has_grown = len(written) > len(beginning)
        has_lost_padding = len(content) < len(previous.content)
        for row in _scans_of(session, previous):
            if has_grown or (has_lost_padding and row.status == "interrupted"):
                _supersede(row, file)


def _supersede(row: ScanRow, file: FileRow) -> None:
    notices = list(stored_notices(row.warnings, row.details))
    if not with_code(notices, "scan-superseded"):
        superseded = Notice(
            "scan-superseded",
            f"{file.name} grew after scan:{row.id} was imported; a later scan holds all of it.",
        )
        notices.append(superseded)
        row.status = "interrupted"
        row.warnings = notices
        row.details = with_codes(row.details, notices)


def _add_trace(
    session: Session,
    spectrum: Spectrum,
    file: FileRow | None,
    trace: int,
    earlier: Sequence[ScanRow],
) -> AddedScan:
    """`trace` is the spectrum's place in its file, and `earlier` are that file's stored scans."""
    arrays = {
        "wavelength_nm": rows.encode(spectrum.wavelength_nm),
        "value": rows.encode(spectrum.values),
        "sigma": None if spectrum.sigma is None else rows.encode(spectrum.sigma),
    }
    digest = checksums.of_bytes(arrays.values())
    # A trace with no name of its own is named after its file, which may have been renamed.
    same_trace = [row for row in earlier if row.name in (spectrum.name, PurePath(row.source).stem)]
    reading = (digest, spectrum.quantity, spectrum.geometry)
    for row in same_trace:
        if (row.data_sha256, row.quantity, rows.geometry_of(row)) == reading:
            return _added(row, _sample_notices(row, spectrum), is_new=False)

    is_unfinished = bool(with_code(spectrum.notices, "file-unfinished"))
    row = ScanRow(
        sample=rows.sample_row(session, spectrum.sample),
        status="interrupted" if is_unfinished else "complete",
        file=file,
        trace=trace,
        data_sha256=digest,
        **rows.scan_columns(spectrum),
    )
    session.add(row)
    session.flush()
    session.add(ArraysRow(scan_id=row.id, **arrays))
    warnings: list[Notice] = []
    if same_trace:
        text = (
            f"{spectrum.label} is already stored as scan:{same_trace[-1].id}, "
            "but was read differently then. Both are kept."
        )
        warnings.append(Notice("scan-read-differently", text))
    return _added(row, warnings, is_new=True)


def _sample_notices(row: ScanRow, spectrum: Spectrum) -> list[Notice]:
    """Importing a trace again never changes its sample, and says so where the two differ."""
    stored = rows.sample_of(row)
    given = spectrum.sample
    if stored == given:
        return []
    facts = ", ".join(f"{key} {value}" for key, value in vars(stored).items() if value)
    text = (
        f"{spectrum.label} is already stored as scan:{row.id}, whose sample stays as it is "
        f"({facts}). To change that, use `labkit edit-sample`."
    )
    # A name changes no figure, but n,k and fits rest on the other two facts.
    other_thickness = given.thickness_mm not in (None, stored.thickness_mm)
    other_side = given.coated_side not in (None, stored.coated_side)
    if other_thickness or other_side:
        return [Notice("sample-facts-not-applied", text)]
    return [Notice("stored-sample-kept", text)]


def _added(row: ScanRow, warnings: Sequence[Notice], *, is_new: bool) -> AddedScan:
    return AddedScan(
        id=row.id,
        sample=row.sample.name,
        name=row.name,
        quantity=row.quantity,
        points=row.points,
        is_new=is_new,
        warnings=tuple(warnings),
        _scan_warnings=stored_notices(row.warnings, row.details),
    )
