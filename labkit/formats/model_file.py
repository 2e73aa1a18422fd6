"""Model files: TOML whose keys are the fields of the model's own classes. They run no code."""

from __future__ import annotations

import dataclasses
import functools
import math
import typing
from importlib import resources
from pathlib import Path
from typing import Any

import pydantic

from labkit._tables import Table, check
from labkit.analysis import dispersion, mixtures
from labkit.analysis.design.coatings import QuarterWaveMirror
from labkit.analysis.float_glass import FloatGlass, WithInfrared
from labkit.analysis.layers import Graded, Layer, Part, Repeat, Substrate
from labkit.analysis.materials import Constant, Material, Tabulated
from labkit.analysis.model import Model, marked
from labkit.analysis.parameters import Free, Tied
from labkit.errors import FileError, InputError, message_of, require_choice, suggest
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.material_file import load_material
from labkit.formats.toml_file import load_toml

__all__ = ["load_model", "load_template", "template_names", "template_text"]

FORMAT_VERSION = 1
# A comment, so that the file still opens in a labkit that knows nothing of verdicts.
UNRELIABLE_MARK = "# UNRELIABLE: these values are from a fit that did not describe its data."
MATERIAL_KINDS: dict[str, type] = {
    "constant": Constant,
    "cauchy": dispersion.Cauchy,
    "sellmeier": dispersion.Sellmeier,
    "lorentz": dispersion.Lorentz,
    "drude": dispersion.Drude,
    "extended-drude": dispersion.ExtendedDrude,
    "tauc-lorentz": dispersion.TaucLorentz,
    "bruggeman": mixtures.Bruggeman,
    "maxwell-garnett": mixtures.MaxwellGarnett,
    "porous": mixtures.Porous,
    "float-glass": FloatGlass,
    "with-infrared": WithInfrared,
}
PART_KINDS: dict[str, type] = {
    "film": Layer,
    "graded": Graded,
    "repeat": Repeat,
    "quarter-wave": QuarterWaveMirror,
}


class _FreeTable(Table):
    value: float
    min: float = -math.inf
    max: float = math.inf


class _TieTable(Table):
    same_as: str
    scale: float = 1.0
    offset: float = 0.0


class _IndexTable(Table):
    model: str
    name: str = "table"
    simulated: bool = False
    wavelength_nm: list[float]
    n: list[float]
    k: list[float]


# pydantic checks these itself. Any other value may be a table, and is checked as it is built.
_PLAIN_TYPES = (str, bool, int)


def _tied_copy(node: Any, path: str) -> Any:
    """A copy of a material, or of a part of one, whose free numbers follow those at `path`."""
    if isinstance(node, Free):
        return Tied(path)
    if isinstance(node, tuple):
        return tuple(_tied_copy(item, f"{path}.{place}") for place, item in enumerate(node, 1))
    if dataclasses.is_dataclass(node) and not isinstance(node, type):
        names = [field.name for field in dataclasses.fields(node)]
        copies = {name: _tied_copy(getattr(node, name), f"{path}.{name}") for name in names}
        return type(node)(**copies)
    return node


def file_fields(kind: Any) -> list[dataclasses.Field[Any]]:
    """The fields of a class that are keys in a model file."""
    return [field for field in dataclasses.fields(kind) if not field.name.startswith("_")]


@functools.cache
def _table_for(kind: type) -> type[Table]:
    """The keys that a class's table may have, and which of them it needs."""
    hints = typing.get_type_hints(kind)
    fields: dict[str, Any] = {}
    for field in file_fields(kind):
        checked_as = hints[field.name] if hints[field.name] in _PLAIN_TYPES else Any
        is_required = field.default is dataclasses.MISSING
        fields[field.name] = (checked_as, ... if is_required else None)
    return pydantic.create_model(kind.__name__, __base__=Table, **fields)


def _without(table: dict[str, Any], unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != unwanted}


def _index_table(data: dict[str, Any], where: str) -> Tabulated:
    table = check(_IndexTable, data, where)
    if not len(table.wavelength_nm) == len(table.n) == len(table.k):
        raise FileError(
            f"{where}: wavelength_nm, n and k differ in length. Give each the same count."
        )
    return Tabulated(**table.model_dump(exclude={"model"}))


@dataclasses.dataclass(frozen=True)
class _Builder:
    """Builds a model's objects from a file's tables. `where` is always the place in that file.

    Files are looked for in `folder`. `substrate` stands in for the file's own substrate material,
    which then is never loaded.
    """

    folder: Path | None
    substrate: Material | None
    named_materials: dict[str, Material] = dataclasses.field(default_factory=dict)

    def build(self, kind: type, data: Any, where: str) -> Any:
        """An instance of the class `kind`, from the table `data`."""
        if kind is Substrate and isinstance(data, dict):
            if data.get("thickness_mm") == "sample":
                data = _without(data, "thickness_mm") | {"thickness_from_sample": True}
            if self.substrate is not None:
                data = data | {"material": self.substrate}
        check(_table_for(kind), data, where)
        hints = typing.get_type_hints(kind)
        try:
            arguments = {
                key: self._value(hints[key], value, f"{where}, {key}")
                for key, value in data.items()
            }
            return kind(**arguments)
        except InputError as error:
            raise FileError(f"{where}: {message_of(error)}") from error

    def _value(self, hint: Any, data: Any, where: str) -> Any:
        if hint in _PLAIN_TYPES:
            return data
        if hint in (float, float | None):
            return self._number(data, where)
        if hint is Material:
            return self._material(data, where)
        if hint is Part:
            part = self._tagged(PART_KINDS, "type", "film", data, where)
            if isinstance(part, Layer) and part.name:
                self.named_materials[f"{part.name}.material"] = part.material
            return part
        if typing.get_origin(hint) is tuple:
            if not isinstance(data, list):
                raise FileError(
                    f"{where} must be a list; for layers, write [[layers]] with two brackets."
                )
            item_hint = typing.get_args(hint)[0]
            return tuple(
                self._value(item_hint, item, f"{where} {place}")
                for place, item in enumerate(data, 1)
            )
        return self.build(hint, data, where)

    def _tagged(self, kinds: dict[str, type], tag: str, default: str, data: Any, where: str) -> Any:
        """One of `kinds`: the one that the table's key `tag` names, or else the `default`."""
        if not isinstance(data, dict):
            raise FileError(
                f"{where} must be a table of keys, not {data!r}. See docs/model-files.md."
            )
        name = str(data.get(tag, default)).lower()
        if name not in kinds:
            raise FileError(f"{where}: '{name}' is not a known {tag}. {suggest(name, kinds)}")
        if tag not in data and not data.keys() & _table_for(kinds[default]).model_fields.keys():
            raise FileError(
                f"{where}: the key '{tag}' is missing. Add it, as one of: {', '.join(kinds)}."
            )
        return self.build(kinds[name], _without(data, tag), where)

    def _number(self, data: Any, where: str) -> float:
        if isinstance(data, dict) and "same_as" in data:
            return Tied(**check(_TieTable, data, where).model_dump())
        if isinstance(data, dict):
            table = check(_FreeTable, data, where)
            try:
                return Free(table.value, table.min, table.max)
            except InputError as error:
                raise FileError(f"{where}: {message_of(error)}") from error
        if isinstance(data, bool) or not isinstance(data, int | float) or not abs(data) < 1e300:
            raise FileError(
                f"{where} is {data!r}. "
                "Write a number without quotes, or { value = 1, min = 0, max = 2 }."
            )
        return float(data)

    def _material(self, data: Any, where: str) -> Material:
        if isinstance(data, Material):
            return data
        if isinstance(data, str):
            try:
                return load_material(data, folder=self.folder)
            except (InputError, FileError) as error:
                raise FileError(f"{where}: {message_of(error)}") from error
        if not isinstance(data, dict):
            return Constant(self._number(data, where))

        material: Material
        if data.keys() == {"same_as"} and str(data["same_as"]) in self.named_materials:
            material = _tied_copy(self.named_materials[data["same_as"]], data["same_as"])
        elif data.get("model") == "table":
            material = _index_table(data, where)
        elif "value" in data or "same_as" in data:  # A free or tied refractive index.
            material = Constant(self._number(data, where))
        else:
            material = self._tagged(MATERIAL_KINDS, "model", "constant", data, where)
        return material


def _parse(source: SourceFile, folder: Path | None, substrate: Material | None) -> Model:
    document = load_toml(source, newest_format=FORMAT_VERSION)
    document.setdefault("name", Path(source.path).stem)
    model: Model = _Builder(folder, substrate).build(Model, document, source.path)
    return marked(model, from_unreliable_fit=UNRELIABLE_MARK in source.text)


def load_model(path: PathLike, *, substrate: Material | None = None) -> Model:
    """The model in a model file.

    Parameters
    ----------
    path : str or path
        The TOML file. Files that it names are looked for beside it first.
    substrate : Material, optional
        Replaces the material of the file's substrate.
    """
    return _parse(read_file(path), Path(path).parent, substrate)


def template_names() -> list[str]:
    """The names of the model files that come with labkit, in alphabetical order."""
    folder = resources.files("labkit.formats") / "templates"
    file_names = [file.name for file in folder.iterdir()]
    return sorted(name.removesuffix(".toml") for name in file_names if name.endswith(".toml"))


def template_text(name: str) -> str:
    """The TOML of a template, to copy and edit. `name` is one of `template_names()`."""
    require_choice("template", name, template_names())
    file = resources.files("labkit.formats") / "templates" / f"{name}.toml"
    return file.read_text(encoding="utf-8")


def load_template(name: str, *, substrate: Material | None = None) -> Model:
    """The model in one of the files that come with labkit.

    Parameters
    ----------
    name : str
        One of `template_names()`.
    substrate : Material, optional
        Replaces the material of the template's substrate.
    """
    return _parse(SourceFile(f"{name}.toml", template_text(name).encode()), None, substrate)
