"""Sections that say where a saved result came from, and how it compares when run again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from labkit.notices import Notice, as_notices
from labkit.reports.content import Section, Table, counted
from labkit.reports.labels import named

_MOST_ROWS = 60
_MOST_IN_A_CELL = 6
_MOST_FACTS = 8
# Notices are shown as notices, and a file's header would swamp the figures.
_NOT_LISTED = ("warnings", "notices", "metadata")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        facts = [f"{key} {_text(each)}" for key, each in value.items() if each not in (None, {})]
        if len(facts) > _MOST_FACTS:
            facts = [*facts[:_MOST_FACTS], "…"]
        return "; ".join(facts)
    if isinstance(value, list):
        if len(value) > _MOST_IN_A_CELL:
            return f"{len(value)} values"
        return ", ".join(map(_text, value))
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _leaves(value: Any, path: str) -> Iterator[list[str]]:
    """Each value in a document, with the path of keys that leads to it."""
    if isinstance(value, dict):
        for key, each in value.items():
            if key not in _NOT_LISTED:
                yield from _leaves(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for place, each in enumerate(value):
            yield from _leaves(each, f"{path}[{place}]")
    elif value not in (None, []):
        yield [path, _text(value)]


def _notices(output: Mapping[str, Any]) -> tuple[Notice, ...]:
    texts = output.get("warnings", [])
    if "notices" in output:
        return as_notices(texts, {each["text"]: each["code"] for each in output["notices"]})
    # Its warnings were never given levels, so none of them can be taken as harmless.
    return tuple(Notice("saved-without-verdict", text) for text in texts)


def _inputs_table(saved: Mapping[str, Any]) -> Table:
    rows = []
    for each in saved["inputs"]:
        checksum = f"{each['sha256'][:16]}…" if each["sha256"] else None
        rows.append([each["name"], each["source"], checksum, _text(each["facts"]) or None])
    columns = {"Input": "", "From": "", "SHA-256": "", "As it was then": ""}
    return Table("Inputs", columns, rows, lesser=("SHA-256",))


def result_section(saved: Mapping[str, Any]) -> Section:
    """`saved` is a SavedResult's dictionary."""
    given = [
        [key, _text(value)]
        for key, value in saved["parameters"].items()
        if value is not None and value is not False
    ]
    materials = [[each["name"], each["source"], len(each["n"])] for each in saved["materials"]]
    output = list(_leaves(saved["output"], ""))
    title = "Output"
    if len(output) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(output)}; --json has all)"
    tables = [
        _inputs_table(saved),
        Table("Parameters", {"Name": "", "Value": ""}, given, has_keys=True),
        Table("Material data", {"Material": "", "Source": "", "Points kept": "d"}, materials),
        Table(title, {"Key": "", "Value": ""}, output[:_MOST_ROWS], has_keys=True),
    ]
    samples = named(value for key, value in output if key.rpartition(".")[2] == "sample")
    versions = {"labkit": saved["labkit_version"]} | saved["libraries"]
    return Section(
        title=f"Result {saved['id']}",
        subject=" of ".join(filter(None, [saved["command"], samples])),
        files=[value for key, value in output if key.endswith("origin.source")],
        findings=[
            f"Result {saved['id']} is from labkit {saved['command']}, at {saved['created_at']}.",
            f"It was made by {_text(versions)}.",
        ],
        findings_always=True,
        tables=[table for table in tables if table.rows],
        warnings=_notices(saved["output"]),
        simulated=any(key.endswith("simulated") and value == "True" for key, value in output),
    )


def comparison_section(comparison: Mapping[str, Any], tolerance: float) -> Section:
    """`comparison` is a Comparison's dictionary."""
    differences = comparison["differences"]
    found, tables = "every value is the same", []
    if differences:
        found = counted(len(differences), "value differs", "values differ")
        title = "Differences"
        if len(differences) > _MOST_ROWS:
            title = f"The first {_MOST_ROWS} differences"
        shown = differences[:_MOST_ROWS]
        rows = [[each["key"], _text(each["saved"]), _text(each["now"])] for each in shown]
        tables.append(Table(title, {"Key": "", "Saved": "", "Now": ""}, rows, has_keys=True))
    return Section(
        title=f"Result {comparison['id']}, run again",
        findings=[
            f"Result {comparison['id']} was run again: {found}, "
            f"to a relative tolerance of {tolerance:g}.",
            *comparison["changes"],
        ],
        findings_always=True,
        tables=tables,
        warnings=_notices(comparison["output"]),
    )
