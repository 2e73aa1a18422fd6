"""Sections that say where a saved result came from, and how it compares when run again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from labkit.reports.content import Section, Table, counted

_MOST_ROWS, _MOST_IN_A_CELL = 60, 6


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(
            f"{key} {_text(each)}" for key, each in value.items() if each not in (None, {})
        )[:200]
    if isinstance(value, list):
        return (
            ", ".join(map(_text, value))
            if len(value) <= _MOST_IN_A_CELL
            else f"{len(value)} values"
        )
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _leaves(value: Any, path: str) -> Iterator[list[str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for place, each in enumerate(value):
            yield from _leaves(each, f"{path}[{place}]")
    elif value not in (None, []) and not path.endswith("warnings") and ".metadata." not in path:
        yield [path, _text(value)]


def result_section(saved: Mapping[str, Any]) -> Section:
    """`saved` is a SavedResult's dictionary."""
    inputs = [
        [
            each["name"],
            each["source"],
            each["sha256"] and each["sha256"][:16] + "…",
            _text(each["facts"]) or None,
        ]
        for each in saved["inputs"]
    ]
    given = [
        [key, _text(value)]
        for key, value in saved["parameters"].items()
        if value is not None and value is not False
    ]
    materials = [[each["name"], each["source"], len(each["n"])] for each in saved["materials"]]
    output = list(_leaves(saved["output"], ""))
    shown = (
        f"Output (the first {_MOST_ROWS} of {len(output)}; --json has all)"
        if len(output) > _MOST_ROWS
        else "Output"
    )
    tables = [
        Table("Inputs", {"Input": "", "From": "", "SHA-256": "", "As it was then": ""}, inputs),
        Table("Parameters", {"Name": "", "Value": ""}, given),
        Table("Material data", {"Material": "", "Source": "", "Points kept": "d"}, materials),
        Table(shown, {"Key": "", "Value": ""}, output[:_MOST_ROWS]),
    ]
    return Section(
        title=f"Result {saved['id']}",
        findings=[
            f"Result {saved['id']} is from labkit {saved['command']}, at {saved['created_at']}.",
            f"It was made by {_text({'labkit': saved['labkit_version']} | saved['libraries'])}.",
        ],
        tables=[each for each in tables if each.rows],
        warnings=saved["output"].get("warnings", []),
        simulated=any(key.endswith("simulated") and value == "True" for key, value in output),
    )


def comparison_section(comparison: Mapping[str, Any], tolerance: float) -> Section:
    """`comparison` is a Comparison's dictionary."""
    differences = comparison["differences"]
    verdict = (
        counted(len(differences), "value differs", "values differ")
        if differences
        else "every value is the same"
    )
    rows = [
        [each["key"], _text(each["saved"]), _text(each["now"])]
        for each in islice(differences, _MOST_ROWS)
    ]
    title = (
        f"The first {_MOST_ROWS} differences" if len(differences) > _MOST_ROWS else "Differences"
    )
    return Section(
        title=f"Result {comparison['id']}, run again",
        findings=[
            f"Result {comparison['id']} was run again: {verdict}, to a relative tolerance of {tolerance:g}.",
            *comparison["changes"],
        ],
        tables=[Table(title, {"Key": "", "Saved": "", "Now": ""}, rows)] if rows else [],
        warnings=comparison["output"].get("warnings", []),
    )
