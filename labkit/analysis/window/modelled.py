"""A model's faces in the thermal infrared, which its materials seldom cover by themselves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labkit.analysis.datasheet.traces import Face
from labkit.analysis.fitting.conductors import is_conducting_oxide
from labkit.analysis.layers import Layer, Part, Substrate
from labkit.analysis.library import LibraryMaterial, soda_lime_glass
from labkit.analysis.materials import Constant, Material, Tabulated
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.spectrum import covers

_GRID_NM = np.geomspace(5000, 50_000, 400)
_NEEDED_NM = (5000.0, 20_000.0)
_GLASS_INDEX = (1.44, 1.62)
_THINNEST_GLASS_MM = 0.5
_MOST_K_OF_A_DIELECTRIC = 0.05
# Dielectrics thinner than this in all hardly change the emissivity of glass or of a metal.
_THIN_NM = 250.0
_CONDUCTOR_R = 0.35


def _is_table(material: Material) -> bool:
    return all(isinstance(each, Tabulated | LibraryMaterial) for each in material.constituents())


def _substrate(model: Model) -> tuple[Substrate, list[Notice]]:
    """A formula for the visible knows nothing of the bands that make glass opaque."""
    substrate, material = model.substrate, model.substrate.material
    if covers(material.range_nm, _NEEDED_NM):
        k = material.index(np.geomspace(*_NEEDED_NM, 50)).imag
        if _is_table(material) or k.max() > _MOST_K_OF_A_DIELECTRIC:
            return substrate, []
    index = float(material.index(np.clip(550.0, *material.range_nm)).real)
    is_glass = _GLASS_INDEX[0] < index < _GLASS_INDEX[1]
    is_glass &= (substrate.thickness_mm or 0) >= _THINNEST_GLASS_MM
    text = (
        f"{model.name}: its substrate has no infrared data, so soda-lime glass stands in for it "
        "beyond 5 µm."
    )
    code = "substrate-taken-as-glass" if is_glass else "infrared-opacity-doubted"
    return replace(substrate, material=soda_lime_glass()), [Notice(code, text)]


def _carried(parts: tuple[Part, ...]) -> tuple[Part, ...] | None:
    """A clear film keeps its last index. With any other that ends too soon, there is no answer."""
    carried: list[Part] = []
    for part in parts:
        if all(covers(each.range_nm, _NEEDED_NM) for each in part.materials()):
            carried.append(part)
            continue
        if not isinstance(part, Layer):
            return None
        end_nm = min(part.material.range_nm[1], _NEEDED_NM[0])
        index = complex(part.material.index(end_nm))
        if end_nm < 2000 or index.imag > _MOST_K_OF_A_DIELECTRIC:
            return None
        carried.append(replace(part, material=Constant(n=index.real)))
    return tuple(carried)


def _doubts(model: Model, coating: Model, side: str, *, conducts: bool) -> list[Notice]:
    """`coating` has the face's layers as its front ones."""
    guessed = [part for part in coating.layers if not all(map(_is_table, part.materials()))]
    if not guessed:
        return []
    subject = f"{model.name}: the {side} coating's infrared"
    # A model file does not record the band that it was fitted over.
    if conducts and any(isinstance(number, Free) for number in model.numbers().values()):
        text = f"{subject} is from adjustable values, which only a fit to an FTIR scan settles."
        is_oxide = is_conducting_oxide(coating)
        return [Notice("oxide-extrapolated" if is_oxide else "infrared-extrapolated", text)]
    text = f"{subject} is from formulas and held indices, which have no absorption bands."
    is_thin = sum(part.total_thickness_nm for part in guessed) < _THIN_NM
    return [Notice("infrared-from-formulas" if is_thin else "infrared-extrapolated", text)]


def infrared_face(model: Model, side: str) -> tuple[Face, list[Notice]]:
    """The face is empty if its own materials do not reach the infrared."""
    own, other = model.layers, model.back_layers
    if side == "back":
        own, other = other, own
    layers = _carried(own)
    if layers is None:
        return Face(), []
    substrate, notices = _substrate(model)
    if notices and not layers:
        return Face(), notices
    # Ties are settled already, and would dangle in a model that is turned or cut.
    plain = Model(layers=(), substrate=substrate, name=model.name)
    vars(plain).update(layers=layers, back_layers=_carried(other) or ())
    try:
        grid_nm = _GRID_NM[plain.range_nm[1] >= _GRID_NM]
        through, reflected, _ = simulate(plain, grid_nm)
    except InputError:  # A formula for the visible can fail outright out here.
        return Face(), []
    conducts = float(reflected.values.mean()) > _CONDUCTOR_R
    return Face(reflected, through), notices + _doubts(model, plain, side, conducts=conducts)
