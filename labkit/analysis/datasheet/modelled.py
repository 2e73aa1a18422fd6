"""A model as a pane. Its materials seldom cover the thermal infrared by themselves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from labkit.analysis.datasheet.traces import SIDES, Face
from labkit.analysis.layers import Layer, Part, Substrate
from labkit.analysis.library import LibraryMaterial, soda_lime_glass
from labkit.analysis.materials import Constant, Material, Tabulated
from labkit.analysis.model import Model, simulate
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.notices import Notice, verdict_of
from labkit.spectrum import Spectrum, covers, format_band, inside

_SOLAR_NM = np.arange(300.0, 2501, 1)
_MUCH_OF_THE_SUN_NM = (350.0, 2300.0)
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


def _is_adjustable(model: Model) -> bool:
    """As a fit's result is. A model file does not record the band that it was fitted over."""
    return any(isinstance(number, Free) for number in model.numbers().values())


def solar_spectra(model: Model) -> list[Spectrum]:
    """T and each face's R along the normal, as far as the materials are known."""
    grid_nm = _SOLAR_NM[inside(_SOLAR_NM, model.range_nm)]
    if not len(grid_nm):
        raise InputError(f"{model.name} is known only over {format_band(model.range_nm)}.")
    doubts = []
    if model.default_range_nm and _is_adjustable(model):
        meant_nm = model.default_range_nm[0], model.default_range_nm[1]
        if not covers(meant_nm, _MUCH_OF_THE_SUN_NM):
            text = f"{model.name} is meant for {format_band(meant_nm)}, but is used beyond that."
            doubts.append(Notice("model-beyond-its-band", text))
    # A smooth stack scatters nothing, so its specular light is all of it.
    return [
        replace(
            each,
            geometry=replace(each.geometry, collection=None),
            warnings=(*each.warnings, *doubts),
        )
        for each in simulate(model, np.clip(grid_nm, *model.range_nm))
    ]


def _reaches(material: Material) -> bool:
    if not covers(material.range_nm, _NEEDED_NM):
        return False
    try:
        material.index(_GRID_NM[inside(_GRID_NM, material.range_nm)])
    except InputError:  # A formula for the visible can fail outright out here.
        return False
    return True


def _substrate(model: Model) -> tuple[Substrate, list[Notice]]:
    """A formula for the visible knows nothing of the bands that make glass opaque."""
    substrate, material = model.substrate, model.substrate.material
    if _reaches(material):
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
    """A clear film keeps its index at 2500 nm. Any other that ends too soon gives None."""
    carried: list[Part] = []
    for part in parts:
        if all(map(_reaches, part.materials())):
            carried.append(part)
            continue
        if not isinstance(part, Layer):
            return None
        end_nm = min(part.material.range_nm[1], _SOLAR_NM[-1])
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
    if conducts and _is_adjustable(model):
        text = f"{subject} is from adjustable values, which only a fit to an FTIR scan settles."
        # Loading the fitting package takes seconds, which measured samples need not wait for.
        from labkit.analysis.fitting.conductors import is_conducting_oxide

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
    try:
        turned = replace(
            model, layers=layers, substrate=substrate, back_layers=_carried(other) or ()
        )
    except InputError:  # A number was tied to one of a material that has been replaced.
        return Face(), []
    through, reflected, _ = simulate(turned, _GRID_NM[inside(_GRID_NM, turned.range_nm)])
    conducts = float(reflected.values.mean()) > _CONDUCTOR_R
    return Face(reflected, through), notices + _doubts(model, turned, side, conducts=conducts)


def infrared_spectra(model: Model) -> list[Spectrum]:
    """Each face's R, and the T, as traces of the model. An unreliable one is left out."""
    spectra: dict[str, Spectrum] = {}
    for side in SIDES:
        face, notices = infrared_face(model, side)
        if verdict_of(notices) == "unreliable":
            continue
        for name, trace in ((f"R{side[0]}", face.reflectance), ("T", face.transmittance)):
            if trace is not None and name not in spectra:
                spectra[name] = replace(
                    trace,
                    name=f"{name} infrared",
                    geometry=replace(trace.geometry, collection=None, side=side),
                    sample=model.as_sample(),
                    warnings=(*trace.warnings, *notices) if name != "T" else (),
                )
    return list(spectra.values())
