"""Tables of what the store holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from labkit.reports.content import Table

_MOST_INPUTS_NAMED = 3


def _local_time(stamp: str) -> str:
    """labkit's own times are in UTC. A file's time has no zone, and is shown as it is."""
    if not stamp.endswith("+00:00"):
        return stamp
    return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M}"


def scans_table(scans: Sequence[Mapping[str, Any]]) -> Table:
    """From the rows that `Store.scans` gives."""
    keys = ("id", "sample", "name", "quantity", "angle_deg", "points", "status", "simulated")
    columns = {
        "Scan": "d",
        "Sample": "",
        "Trace": "",
        "Quantity": "",
        "Angle (°)": "g",
        "Points": "d",
        "Status": "",
        "Simulated": "",
        "Date": "",
    }
    rows = []
    for scan in scans:
        day = _local_time(scan["measured_at"] or scan["created_at"])[:10]
        rows.append([*(scan[key] for key in keys), day])
    return Table("Scans", columns, rows, lesser=("Points", "Quantity", "Angle (°)", "Date"))


def results_table(results: Sequence[Mapping[str, Any]]) -> Table:
    """From the rows that `Store.results.listing` gives."""
    rows = []
    for result in results:
        inputs = result["inputs"][:_MOST_INPUTS_NAMED]
        if len(result["inputs"]) > _MOST_INPUTS_NAMED:
            inputs.append("…")
        saved = _local_time(result["created_at"])
        version = result["labkit_version"]
        rows.append([result["id"], saved, result["command"], ", ".join(inputs), version])
    columns = {"Id": "d", "Saved": "", "Command": "", "Inputs": "", "labkit": ""}
    return Table("Results", columns, rows, lesser=("labkit",))


def _values_corrected(details: Mapping[str, Any]) -> str:
    if "what" not in details:
        return ", ".join(f"{value:g}" for value in details.get("reflectances", ()))
    was, now = (
        f"{value:g}" if isinstance(value, float) else value
        for value in (details["was"], details["now"])
    )
    return f"{details['what']} {was} to {'blank' if now is None else now}"


def corrections_table(corrections: Sequence[Mapping[str, Any]]) -> Table:
    """From the rows that `Store.campaigns.corrections` gives."""
    rows = [
        [
            _local_time(each["created_at"]),
            each["kind"],
            each["mirror"] or "all",
            each["time"],
            _values_corrected(each["details"]),
            each["reason"],
        ]
        for each in corrections
    ]
    columns = dict.fromkeys(("Made", "Kind", "Mirror", "Time", "Values", "Reason"), "")
    return Table("Corrections", columns, rows)
