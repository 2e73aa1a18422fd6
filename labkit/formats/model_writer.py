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
from labkit.analysis.model import Model, is_from_unreliable_fit
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.model_file import (
    FORMAT_VERSION,
    MATERIAL_KINDS,
    PART_KINDS,
    UNRELIABLE_MARK,
    file_fields,
)
from labkit.formats.writing import write_file

__all__ = ["save_model"]

# The key and the word that name each class in a file.
_MATERIAL_TAGS = {kind: {"model": name} for name, kind in MATERIAL_KINDS.items()}
_PART_TAGS = {kind: {"type": name} for name, kind in PART_KINDS.items() if kind is not Layer}
_TAGS = _MATERIAL_TAGS | _PART_TAGS


def save_model(path: PathLike, model: Model, *, note: str = "") -> None:
    """Write a model as a model file.

    Parameters
    ----------
    path : str or path
        The TOML file to write. Material files are named relative to it.
    model : Model
        Its free parameters keep their bounds, so the file can start another fit.
    note : str, optional
        Heads the file as a comment.
    """
    document = _plain(model, Path(path).resolve().parent)
    if model.ambient == AIR:
        document.pop("ambient", None)
    layers = document.pop("layers", ())
    substrate = document.pop("substrate")
    back_layers = document.pop("back_layers", ())

    lines = [f"# {line}" for line in note.splitlines()]
    if is_from_unreliable_fit(model):
        lines.append(UNRELIABLE_MARK)
    lines += _assignments({"format": FORMAT_VERSION} | document)
    for layer in layers:
        lines += _section("[[layers]]", layer)
    lines += _section("[substrate]", substrate)
    for layer in back_layers:
        lines += _section("[[back_layers]]", layer)
    write_file(path, "\n".join(lines) + "\n")


def _plain(node: Any, folder: Path) -> Any:
    """Any part of a model in TOML's own types, for a file in `folder`."""
    if isinstance(node, Free):
        limits = {"min": node.min, "max": node.max}
        finite_limits = {key: limit for key, limit in limits.items() if math.isfinite(limit)}
        return {"value": float(node)} | finite_limits
    if isinstance(node, Tied):
        return {"same_as": node.same_as, "scale": node.scale, "offset": node.offset}
    if isinstance(node, tuple):
        return [_plain(item, folder) for item in node]
    if isinstance(node, LibraryMaterial):
        return node.key
    if isinstance(node, Tabulated):
        return _table_reference(node, folder)
    if isinstance(node, Constant) and _is_just_a_number(node):
        return _plain(node.n, folder)
    if isinstance(node, Material) and type(node) not in _TAGS:
        raise InputError(
            f"{node.label} is a material of your own, which a model file cannot hold. "
            "Tabulate it first."
        )
    if dataclasses.is_dataclass(node):
        return _table_of_fields(node, folder)
    return node


def _is_just_a_number(material: Constant) -> bool:
    """Its k is fixed at 0. A tied n cannot stand alone, as it would read as a tied material."""
    is_lossless = type(material.k) is float and material.k == 0
    return is_lossless and not isinstance(material.n, Tied)


def _table_reference(material: Tabulated, folder: Path) -> Any:
    """The material's name or file, or else its whole table."""
    if material.label == WIDEBAND_GLASS:
        return WIDEBAND_GLASS
    if material.source is None:
        return {
            "model": "table",
            "name": material.label,
            "simulated": material.simulated,
            "wavelength_nm": material.wavelength_nm.tolist(),
            "n": material.n.tolist(),
            "k": material.k.tolist(),
        }
    try:
        return Path(os.path.relpath(material.source, folder)).as_posix()
    except ValueError:  # On another Windows drive.
        return Path(material.source).resolve().as_posix()


def _table_of_fields(node: Any, folder: Path) -> dict[str, Any]:
    table: dict[str, Any] = dict(_TAGS.get(type(node), {}))
    for field in file_fields(node):
        value = getattr(node, field.name)
        # A design is handed on to others, so it spells out its defaults.
        is_design = isinstance(node, QuarterWaveMirror) and field.name != "roughness_nm"
        if is_design or isinstance(value, Free | Tied) or value != field.default:
            table[field.name] = _plain(value, folder)
    if isinstance(node, Substrate) and table.pop("thickness_from_sample", False):
        table["thickness_mm"] = "sample"
    return table


def _section(heading: str, table: dict[str, Any]) -> list[str]:
    """A material with several keys gets a table of its own, to keep the lines short."""
    material = table.get("material")
    if not (isinstance(material, dict) and "model" in material):
        return ["", heading, *_assignments(table)]
    others = {key: value for key, value in table.items() if key != "material"}
    return _section(heading, others) + _section(f"[{heading.strip('[]')}.material]", material)


def _assignments(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {_inline(value)}" for key, value in table.items()]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    # JSON's numbers, booleans and strings are TOML's too, but TOML forbids the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")
