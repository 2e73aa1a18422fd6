"""Materials and models, in any of the forms that a job's caller may have them."""

from __future__ import annotations

import os
from typing import Protocol

from labkit.analysis.glass import extract_constants
from labkit.analysis.library import as_material
from labkit.analysis.materials import Material
from labkit.analysis.model import Model
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.material_file import NoThicknessError, load_material
from labkit.formats.model_file import load_model
from labkit.formats.spectra import read_spectra
from labkit.notices import Notice


class _ExtractedGlass(Protocol):
    def material(self) -> Material: ...


MaterialSource = Material | _ExtractedGlass | complex | PathLike
"""A material, the result of `glass`, an index, a library key or alias, or a file."""


def material_of(given: MaterialSource) -> Material:
    if isinstance(given, str | os.PathLike):
        return load_material(given)
    return as_material(given)  # type: ignore[arg-type]


def optional_material(given: MaterialSource | None) -> Material | None:
    return None if given is None else material_of(given)


def substrate_of(
    given: MaterialSource | None, thickness_mm: float | None
) -> tuple[Material | None, list[Notice]]:
    """A bare pane that states no thickness is taken to be as thick as the sample."""
    try:
        return optional_material(given), []
    except NoThicknessError:
        if thickness_mm is None or not isinstance(given, str | os.PathLike):
            raise
    constants = extract_constants(read_spectra(given), thickness_mm=thickness_mm)
    text = f"{given} states no thickness, so it is taken as the sample's {thickness_mm:g} mm."
    return constants.material(f"n,k of {given}"), [Notice("bare-pane-thickness-assumed", text)]


def model_of(given: Model | PathLike, substrate: MaterialSource | None) -> Model:
    """A model or its file, with its substrate replaced if one is given."""
    material = optional_material(substrate)
    if isinstance(given, Model):
        return given.with_substrate(material)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"--model is a {type(given).__name__}. Give a Model, or its file.")
    return load_model(given, substrate=material)
