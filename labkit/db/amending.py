"""Putting right what was said about a scan's sample. Its numbers and the earlier facts are kept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from labkit.db import rows
from labkit.db.tables import AmendmentRow, ResultInputRow, SampleRow, ScanRow
from labkit.errors import InputError, StoreError, suggest
from labkit.notices import Judged, Notice, as_notices
from labkit.spectrum import Sample

__all__ = ["Amended"]


@dataclass(frozen=True)
class Amended(Judged):
    """What `Store.edit_sample` did. `changes` says in words, by scan id, what changed."""

    changes: dict[int, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The changes, for JSON."""
        return {
            "scans": [{"id": scan_id, "change": text} for scan_id, text in self.changes.items()]
        }


def _scans_named(session: Session, target: str | int) -> Sequence[ScanRow]:
    if isinstance(target, int):
        row = rows.scan_row(session, target)
        if row.role != "sample":
            raise InputError(
                f"scan:{target} is a {row.role} scan, which has no sample. Leave it out."
            )
        return [row]
    of_samples = select(ScanRow).filter_by(role="sample").join(SampleRow)
    found = session.scalars(of_samples.where(SampleRow.name == target)).all()
    if found:
        return found
    names = session.scalars(of_samples.with_only_columns(SampleRow.name).distinct()).all()
    advice = suggest(target, names) if names else ""
    raise StoreError(f"There is no sample '{target}' in this store. {advice}")


def _shown(value: Any) -> str:
    return "none" if value is None else repr(value)


def _description(was: Sample, facts: Mapping[str, Any], reason: str) -> str:
    """The change in words, for the log."""
    parts = []
    for fact, value in facts.items():
        earlier = getattr(was, fact)
        if earlier != value:
            parts.append(f"sample {fact} from {_shown(earlier)} to {_shown(value)}")
    text = "; ".join(parts)
    return f"{text} ({reason})" if reason else text


def _siblings_left(session: Session, row: ScanRow, earlier: SampleRow) -> list[Notice]:
    """The scans from the same file or capture that still have the earlier sample."""
    together = []
    if row.file_id is not None:
        together.append(ScanRow.file_id == row.file_id)
    if row.capture_id is not None:
        together.append(ScanRow.capture_id == row.capture_id)
    if not together:
        return []
    left = select(ScanRow.id).where(ScanRow.sample_id == earlier.id, or_(*together))
    return [
        Notice(
            "sibling-scan-unchanged",
            f"scan:{scan_id} is from the same file or capture, and keeps the earlier facts.",
        )
        for scan_id in session.scalars(left.order_by(ScanRow.id))
    ]


def _results_affected(session: Session, row: ScanRow, *, only_renamed: bool) -> list[Notice]:
    code = "saved-result-old-name" if only_renamed else "saved-result-outdated"
    used = select(ResultInputRow.result_id).filter_by(scan_id=row.id)
    return [
        Notice(
            code, f"Result {each} used these scans. Compare with `labkit results {each} --rerun`."
        )
        for each in session.scalars(used)
    ]


def amend(
    session: Session, targets: Sequence[str | int], facts: Mapping[str, Any], reason: str
) -> Amended:
    """Moves scans to a sample that has the right `facts`, which are fields of Sample.

    `targets` are scan ids or sample names. Each move is logged, with `reason`.
    """
    has_blank_name = "name" in facts and not facts["name"].strip()
    if not facts or has_blank_name:
        raise InputError(
            "Say what to change: a --name that is not blank, --thickness-mm or --coated-side."
        )
    scans = {row.id: row for target in targets for row in _scans_named(session, target)}
    with_new_name = select(ScanRow.id).join(SampleRow).where(SampleRow.name == facts.get("name"))
    namesakes = [scan_id for scan_id in session.scalars(with_new_name) if scan_id not in scans]

    changes = {}
    moved = []
    only_renamed = True
    for row in scans.values():
        was = rows.sample_of(row)
        right = replace(was, **facts)
        if right == was:
            continue
        if right != replace(was, name=right.name):
            only_renamed = False
        changes[row.id] = _description(was, facts, reason)
        session.add(
            AmendmentRow(
                scan_id=row.id, earlier_sample_id=row.sample_id, description=changes[row.id]
            )
        )
        moved.append((row, row.sample))
        row.sample = rows.sample_row(session, right)
    session.flush()

    warnings: list[Notice] = []
    for row, earlier in moved:
        warnings += _siblings_left(session, row, earlier)
        warnings += _results_affected(session, row, only_renamed=only_renamed)
    if changes and namesakes:
        text = (
            f"scan:{namesakes[0]} is already of a sample '{facts['name']}'; "
            "that name now stands for them all."
        )
        warnings.append(Notice("sample-name-shared", text))
    return Amended(changes, as_notices(warnings))
