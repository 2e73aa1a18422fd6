"""Putting right what was said about a scan's sample. Its numbers, and the earlier facts, stay as they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from labkit.db import rows
from labkit.db.tables import AmendmentRow, ResultInputRow, SampleRow, ScanRow
from labkit.errors import InputError, StoreError, suggest

__all__ = ["Amended"]


@dataclass(frozen=True)
class Amended:
    """`changes` says, by scan id, what changed."""

    changes: dict[int, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "scans": [{"id": scan_id, "change": text} for scan_id, text in self.changes.items()]
        }


def _scans_named(session: Session, target: str | int) -> Sequence[ScanRow]:
    if isinstance(target, int):
        if (row := rows.scan_row(session, target)).role != "sample":
            raise InputError(
                f"scan:{target} is a {row.role} scan, which has no sample. Leave it out."
            )
        return [row]
    of_samples = select(ScanRow).filter_by(role="sample").join(SampleRow)
    if found := session.scalars(of_samples.where(SampleRow.name == target)).all():
        return found
    names = session.scalars(of_samples.with_only_columns(SampleRow.name).distinct()).all()
    raise StoreError(
        f"There is no sample '{target}' in this store. {suggest(target, names) if names else ''}"
    )


def _shown(value: Any) -> str:
    return "none" if value is None else repr(value)


def _consequences(session: Session, row: ScanRow, earlier_sample_id: int) -> list[str]:
    # `== None` would match every scan that has no file, or no capture.
    together = [
        getattr(ScanRow, key) == getattr(row, key)
        for key in ("file_id", "capture_id")
        if getattr(row, key)
    ]
    left = select(ScanRow.id).where(
        ScanRow.sample_id == earlier_sample_id, or_(ScanRow.id == 0, *together)
    )
    used = select(ResultInputRow.result_id).filter_by(scan_id=row.id)
    return [
        f"scan:{each} is from the same file or capture, and keeps the earlier facts."
        for each in session.scalars(left)
    ] + [
        f"Result {each} used these scans. Compare with `labkit results {each} --rerun`."
        for each in session.scalars(used)
    ]


def amend(
    session: Session, targets: Sequence[str | int], facts: Mapping[str, Any], reason: str
) -> Amended:
    if not facts or facts.get("name", "unchanged").strip() == "":
        raise InputError(
            "Say what to change: a --name that is not blank, --thickness-mm or --coated-side."
        )
    scans = {row.id: row for target in targets for row in _scans_named(session, target)}
    changes, moved = {}, []
    namesakes = session.scalars(
        select(ScanRow.id).join(SampleRow).where(SampleRow.name == facts.get("name"))
    ).all()
    for row in scans.values():
        was = rows.sample_of(row)
        right = replace(was, **facts)
        if right != was:
            changed = (key for key in facts if getattr(was, key) != facts[key])
            text = "; ".join(
                f"sample {key} from {_shown(getattr(was, key))} to {_shown(facts[key])}"
                for key in changed
            )
            changes[row.id] = f"{text} ({reason})" if reason else text
            session.add(
                AmendmentRow(
                    scan_id=row.id, earlier_sample_id=row.sample_id, description=changes[row.id]
                )
            )
            moved.append((row, row.sample_id))
            row.sample = rows.sample_row(session, right)
    session.flush()
    warnings = [
        text for row, earlier_id in moved for text in _consequences(session, row, earlier_id)
    ]
    if changes and (other := next((each for each in namesakes if each not in scans), None)):
        warnings.append(
            f"scan:{other} is already of a sample '{facts['name']}'; that name now stands for them all."
        )
    return Amended(changes, tuple(dict.fromkeys(warnings)))
