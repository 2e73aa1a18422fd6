"""Writing a Model as a model file that a person can read and edit."""

from __future__ import annotations

import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Any

from labkit.analysis.design.coatings import QuarterWaveMirror
from labkit.analysis.layers import Layer, Substrate
from labkit.analysis.library import WIDEBAND_GLASS, LibraryMaterial
from labkit.analysis.materials import AIR, Constant, Material, Tabulated
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError
from labkit.formats.files import PathLike, write_file
from labkit.formats.model_file import FORMAT_VERSION, MATERIAL_KINDS, PART_KINDS

__all__ = ["save_model"]

_TAGS = {kind: ("model", name) for name, kind in MATERIAL_KINDS.items()} | {
    kind: ("type", name) for name, kind in PART_KINDS.items()
}


def _table_reference(material: Tabulated, folder: Path) -> Any:
    if material.source is None:
        columns = {name: getattr(material, name).tolist() for name in ("wavelength_nm", "n", "k")}
        return {
            "model": "table",
            "name": material.label,
            "simulated": material.simulated,
            **columns,
        }
    try:
        return Path(os.path.relpath(material.source, folder)).as_posix()
    except ValueError:  # On another Windows drive.
        return Path(material.source).resolve().as_posix()


def _plain(node: Any, folder: Path) -> Any:
    if isinstance(node, Free):
        return {"value": float(node)} | {
            key: limit
            for key, limit in (("min", node.min), ("max", node.max))
            if math.isfinite(limit)
        }
    if isinstance(node, Tied):
        return {"same_as": node.same_as, "scale": node.scale, "offset": node.offset}
    if isinstance(node, tuple):
        return [_plain(each, folder) for each in node]
    if isinstance(node, LibraryMaterial):
        return node.key
    if isinstance(node, Tabulated):
        if node.label == WIDEBAND_GLASS:
            return WIDEBAND_GLASS
        return _table_reference(node, folder)
    if (
        isinstance(node, Constant)
        and type(node.k) is float
        and not node.k
        and not isinstance(node.n, Tied)
    ):
        return _plain(node.n, folder)
    if isinstance(node, Material) and type(node) not in _TAGS:
        raise InputError(
            f"{node.label} is a material of your own, which a model file cannot hold. Tabulate it first."
        )
    if not dataclasses.is_dataclass(node):
        return node
    table: dict[str, Any] = dict(
        [_TAGS[type(node)]] if type(node) in _TAGS and type(node) is not Layer else []
    )
    for field in dataclasses.fields(node):
        value = getattr(node, field.name)
        # A design is handed on to others, so it spells out its defaults.
        is_design = isinstance(node, QuarterWaveMirror) and field.name != "roughness_nm"
        if is_design or isinstance(value, Free | Tied) or value != field.default:
            table[field.name] = _plain(value, folder)
    if isinstance(node, Substrate) and table.pop("thickness_from_sample", False):
        table["thickness_mm"] = "sample"
    return table


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def _section(heading: str, table: dict[str, Any]) -> list[str]:
    """A material with several keys gets a table of its own, to keep the lines short."""
    own_table = isinstance(table.get("material"), dict) and "model" in table["material"]
    lines = [
        "",
        heading,
        *(
            f"{key} = {_inline(value)}"
            for key, value in table.items()
            if not (own_table and key == "material")
        ),
    ]
    return lines + (
        _section(f"[{heading.strip('[]')}.material]", table["material"]) if own_table else []
    )


def save_model(path: PathLike, model: Model, *, note: str = "") -> None:
    """Free parameters keep their bounds, so the file can start another fit. `note` heads it as a comment."""
    document = _plain(model, Path(path).resolve().parent)
    if model.ambient == AIR:
        document.pop("ambient", None)
    lines = [*(f"# {line}" for line in note.splitlines()), f"format = {FORMAT_VERSION}"]
    lines += [
        f"{key} = {_inline(value)}"
        for key, value in document.items()
        if key not in ("layers", "substrate", "back_layers")
    ]
    tables = [
        *(("[[layers]]", each) for each in document.get("layers", ())),
        ("[substrate]", document["substrate"]),
    ]
    for heading, table in [
        *tables,
        *(("[[back_layers]]", each) for each in document.get("back_layers", ())),
    ]:
        lines += _section(heading, table)
    write_file(path, "\n".join(lines) + "\n")
