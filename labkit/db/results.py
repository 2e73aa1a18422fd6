"""Saved results, with everything that went into them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from labkit._version import __version__
from labkit.db import rows
from labkit.db.database import Database
from labkit.db.tables import ResultInputRow, ResultRow


class Results:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(
        self,
        command: str,
        *,
        parameters: Mapping[str, Any],
        output: Mapping[str, Any],
        files: Mapping[str, bytes] | None = None,
        scan_ids: Sequence[int] = (),
        materials: Sequence[Mapping[str, Any]] = (),
    ) -> int:
        """`files` are the inputs' bytes by path; they are kept whole."""
        with self._database.session(write=True) as session:
            result = ResultRow(
                command=command,
                labkit_version=__version__,
                parameters=dict(parameters),
                materials=list(materials),
                output=dict(output),
            )
            session.add(result)
            session.flush()
            for name, content in (files or {}).items():
                file_id = rows.file_row(session, name, content).id
                session.add(ResultInputRow(result_id=result.id, name=name, file_id=file_id))
            session.add_all(ResultInputRow(result_id=result.id, name=f"scan:{each}", scan_id=each) for each in scan_ids)
            return result.id
