"""Saved results, with everything that went into them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit._version import __version__
from labkit.db import checksums, rows
from labkit.db.database import Database
from labkit.db.tables import FileRow, ResultInputRow, ResultRow, ScanRow
from labkit.errors import StoreError
from labkit.provenance import Inputs

__all__ = ["Results", "SavedResult"]


@dataclass(frozen=True)
class SavedResult:
    """A result as `Results.save` kept it. `created_at` is in UTC.

    Each of `inputs` has a `name`, the `sha256` of its file, a scan's `source`, and its `facts` at
    the time.
    """

    id: int
    command: str
    created_at: str
    labkit_version: str
    libraries: dict[str, str]
    parameters: dict[str, Any]
    inputs: list[dict[str, Any]]
    materials: list[dict[str, Any]]
    output: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The fields, by name."""
        return dict(vars(self))


def _result_row(session: Session, result_id: int) -> ResultRow:
    row = session.get(ResultRow, result_id) if 0 < result_id <= rows.LARGEST_INTEGER else None
    if row is None:
        raise StoreError(
            f"There is no result {result_id} in this store. List them with `labkit results`."
        )
    checksums.require(f"Result {result_id}", row.data_sha256, checksums.of_result(row))
    return row


def _input_rows(session: Session, result_id: int) -> Sequence[ResultInputRow]:
    return session.scalars(
        select(ResultInputRow).filter_by(result_id=result_id).order_by(ResultInputRow.id)
    ).all()


def _described(session: Session, row: ResultInputRow) -> dict[str, Any]:
    source = None
    file_id = row.file_id
    if row.scan_id is not None:
        scan = session.get_one(ScanRow, row.scan_id)
        source = scan.source
        file_id = scan.file_id
    return {
        "name": row.name,
        "scan_id": row.scan_id,
        "source": source,
        "sha256": None if file_id is None else session.get_one(FileRow, file_id).sha256,
        "facts": row.facts,
    }


class Results:
    """The saved results of one store. Get it as `Store.results`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def save(
        self,
        command: str,
        *,
        parameters: Mapping[str, Any],
        output: Mapping[str, Any],
        inputs: Inputs,
        materials: Sequence[Mapping[str, Any]] = (),
        libraries: Mapping[str, str] | None = None,
    ) -> int:
        """Saves a result, and returns its id.

        Parameters
        ----------
        command : str
            The command that made it, such as ``"solar"``.
        parameters, output : mapping
            What the command was given, and its JSON document.
        inputs : Inputs
            The files, scans and campaigns that it read. The files are kept whole.
        materials : list of mapping
            The tabulated n,k that it used.
        libraries : mapping, optional
            The version of each numerical library, by name.
        """
        result = ResultRow(
            command=command,
            labkit_version=__version__,
            libraries=dict(libraries or {}),
            parameters=dict(parameters),
            listings=inputs.listings,
            materials=list(materials),
            output=dict(output),
        )
        result.data_sha256 = checksums.of_result(result)
        with self._database.session(write=True) as session:
            session.add(result)
            session.flush()
            for name, content in inputs.files.items():
                file_id = rows.file_row(session, name, content).id
                session.add(
                    ResultInputRow(result_id=result.id, name=name, file_id=file_id, facts={})
                )
            for name, facts in inputs.stored.items():
                scan_id = int(name.removeprefix("scan:")) if name.startswith("scan:") else None
                session.add(
                    ResultInputRow(result_id=result.id, name=name, scan_id=scan_id, facts=facts)
                )
            return result.id

    def listing(self, *, scan_id: int | None = None) -> list[dict[str, Any]]:
        """One row per result, oldest first; with `scan_id`, only those that used that scan."""
        query = select(
            ResultRow.id, ResultRow.command, ResultRow.created_at, ResultRow.labkit_version
        )
        if scan_id is not None:
            query = query.where(
                ResultRow.id.in_(select(ResultInputRow.result_id).filter_by(scan_id=scan_id))
            )
        with self._database.session() as session:
            found = {
                row.id: {**row._mapping, "inputs": []}
                for row in session.execute(query.order_by(ResultRow.id))
            }
            names = select(ResultInputRow.result_id, ResultInputRow.name)
            for result_id, name in session.execute(names.order_by(ResultInputRow.id)):
                if result_id in found:
                    found[result_id]["inputs"].append(name)
        return list(found.values())

    def load(self, result_id: int) -> SavedResult:
        """The saved result with this id, once its checksum holds."""
        with self._database.session() as session:
            row = _result_row(session, result_id)
            inputs = [_described(session, each) for each in _input_rows(session, result_id)]
        return SavedResult(
            id=row.id,
            command=row.command,
            created_at=row.created_at,
            labkit_version=row.labkit_version,
            libraries=row.libraries,
            parameters=row.parameters,
            inputs=inputs,
            materials=row.materials,
            output=row.output,
        )

    def inputs(self, result_id: int) -> Inputs:
        """What the result read, with each file's bytes as they were then."""
        with self._database.session() as session:
            found = Inputs(listings=_result_row(session, result_id).listings)
            for row in _input_rows(session, result_id):
                if row.file_id is None:
                    found.stored[row.name] = row.facts
                else:
                    file = session.get_one(FileRow, row.file_id)
                    found.files[row.name] = rows.verified_content(file)
        return found
