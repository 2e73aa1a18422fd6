"""Saving a result with all that went into it, and running it again to compare."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np

from labkit import _json
from labkit._version import __version__
from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Material, Tabulated
from labkit.db.results import SavedResult
from labkit.db.store import Store
from labkit.errors import require_number
from labkit.formats.files import PathLike
from labkit.provenance import Inputs, recording
from labkit.workflows.sources import open_store

__all__ = ["Comparison", "rerun", "save_result"]

_LIBRARY_POINTS = 400
_LIBRARIES = ("numpy", "scipy", "pandas", "lmfit", "numba", "pvlib", "refractiveindex")
# These keys say where files went, or say things in words that a later labkit may put otherwise.
_NOT_COMPARED = frozenset({"warnings", "notices", "error", "report", "plot"})
_NEGLIGIBLE = 1e-14
_MISSING = object()


def _material_record(material: Material) -> dict[str, Any] | None:
    """Tables are kept as numbers, since a library can change. Formulas are in the model file."""
    if isinstance(material, Tabulated):
        grid_nm, source = material.wavelength_nm, material.source
    elif isinstance(material, LibraryMaterial):
        grid_nm = np.geomspace(*material.range_nm, _LIBRARY_POINTS)
        source = f"refractiveindex.info {material.database_version}"
    else:
        return None
    index = material.index(grid_nm)
    return {
        "name": material.label,
        "source": source,
        "wavelength_nm": grid_nm,
        "n": index.real,
        "k": index.imag,
    }


def _material_records(materials: Sequence[Material]) -> list[dict[str, Any]]:
    distinct = {material.label: material for material in materials}.values()
    records = [_material_record(material) for material in distinct]
    return [record for record in records if record is not None]


def _library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def save_result(
    command: str,
    *,
    parameters: Mapping[str, Any],
    output: Mapping[str, Any],
    inputs: Inputs,
    materials: Sequence[Material] = (),
    db: Store | PathLike | None = None,
) -> int:
    """`inputs` come from `labkit.provenance.recording`. Returns the result's id."""
    return open_store(db, create=True).results.save(
        command,
        parameters={key: value for key, value in parameters.items() if key != "db"},
        output=output,
        inputs=inputs,
        materials=_material_records(materials),
        libraries=_library_versions(),
    )


def _differences(saved: Any, now: Any, path: str, tolerance: float) -> Iterator[dict[str, Any]]:
    """Keys that only `now` has are no difference: later releases add some."""
    if isinstance(saved, dict) and isinstance(now, dict):
        for key in (each for each in saved if each not in _NOT_COMPARED):
            yield from _differences(
                saved[key], now.get(key, _MISSING), f"{path}.{key}".lstrip("."), tolerance
            )
    elif isinstance(saved, list) and isinstance(now, list):
        if len(saved) != len(now):
            yield {"key": f"{path} (length)", "saved": len(saved), "now": len(now)}
        else:
            for place, (was, is_now) in enumerate(zip(saved, now, strict=True)):
                yield from _differences(was, is_now, f"{path}[{place}]", tolerance)
    elif isinstance(saved, int | float) and isinstance(now, int | float):
        if not math.isclose(saved, now, rel_tol=tolerance, abs_tol=_NEGLIGIBLE):
            yield {"key": path, "saved": saved, "now": now}
    elif saved != now:
        yield {"key": path, "saved": saved, "now": "(missing)" if now is _MISSING else now}


@dataclass(frozen=True)
class Comparison:
    """A saved result beside today's.

    Each of `differences` has a `key`, and its value as `saved` and `now`. `changes` are their
    possible causes.
    """

    saved: SavedResult
    output: dict[str, Any]
    differences: tuple[dict[str, Any], ...]
    changes: tuple[str, ...]

    @property
    def same(self) -> bool:
        return not self.differences

    def to_dict(self) -> dict[str, Any]:
        found = {
            "same": self.same,
            "differences": self.differences,
            "changes": self.changes,
            "output": self.output,
        }
        return {"id": self.saved.id, "command": self.saved.command, **found}


def _changes(
    saved: SavedResult, then: Inputs, now: Inputs, materials: Sequence[Material]
) -> Iterator[str]:
    versions = {"labkit": __version__} | _library_versions()
    for name, was in ({"labkit": saved.labkit_version} | saved.libraries).items():
        if versions.get(name, was) != was:
            yield f"{name} was version {was}, and is now {versions[name]}."
    for name, facts in now.stored.items():
        for each in _differences(then.stored.get(name, {}), facts, "", 0):
            yield f"{name}: {each['key']} was {each['saved']}, and is now {each['now']}."
        if name not in then.stored:
            yield f"{name} is a new input."
    records = {each["name"]: each for each in _json.plain(_material_records(materials))}
    for record in saved.materials:
        is_now = records.get(record["name"], record)
        # A new version of the library is no change, unless the numbers differ.
        table = {key: value for key, value in record.items() if key != "source"}
        if any(_differences(table, is_now, "", 1e-9)):
            yield f"The n,k of {record['name']} have changed."


def rerun(
    result_id: int,
    compute: Callable[[SavedResult], tuple[Mapping[str, Any], Sequence[Material]]],
    *,
    db: Store | PathLike | None = None,
    tolerance: float = 1e-6,
) -> Comparison:
    """`compute` returns the output and its materials. For a command's result, use `rerun_job`.

    It reads the files as they were saved, and scans as the store has them now. It writes no file.
    """
    require_number("tolerance", tolerance, at_least=0, below=1)
    results = open_store(db, create=False).results
    saved, then = results.load(result_id), results.inputs(result_id)
    with recording(keep_content=False, replayed=then) as now:
        found, materials = compute(saved)
    output = _json.plain(found)
    differences = tuple(_differences(saved.output, output, "", tolerance))
    return Comparison(saved, output, differences, tuple(_changes(saved, then, now, materials)))
