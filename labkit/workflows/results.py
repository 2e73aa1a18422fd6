"""Saving a result with all that went into it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from labkit.analysis.library import LibraryMaterial
from labkit.analysis.materials import Material, Tabulated
from labkit.db.store import Store
from labkit.formats.files import PathLike
from labkit.provenance import Inputs
from labkit.workflows.sources import open_store

__all__ = ["save_result"]

_LIBRARY_POINTS = 400


def _material_record(material: Material) -> dict[str, Any] | None:
    """Tables are kept as numbers, since a library can change. Formulas are already in the model file."""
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
    distinct = {material.label: material for material in materials}.values()
    return open_store(db, create=True).results.save(
        command,
        parameters={key: value for key, value in parameters.items() if key != "db"},
        output=output,
        files=inputs.files,
        scan_ids=list(dict.fromkeys(inputs.scan_ids)),
        materials=[record for material in distinct if (record := _material_record(material))],
    )
