"""One pane as a unit needs it: its spectra, thickness and two faces, with where each came from."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labkit.analysis.datasheet.figure import Figure
from labkit.analysis.datasheet.modelled import infrared_face
from labkit.analysis.datasheet.thermal import glazing_emissivity, stated_emissivities
from labkit.analysis.datasheet.traces import SIDES, Face, Traces, traces_of
from labkit.analysis.emission import band
from labkit.analysis.layers import Substrate
from labkit.analysis.model import Model, simulate
from labkit.analysis.sample import agreed_coated_side, agreed_thickness_mm, any_carries
from labkit.analysis.weighting import Blackbody
from labkit.analysis.window.coatings import Look, look_of
from labkit.notices import Notice
from labkit.spectrum import Spectrum

BARE_GLASS = 0.84
LOW_E_BELOW = 0.65
_GLASS_W_MK = 1.0
_USUAL_THICKNESS_MM = 4.0
_FILM_BELOW_MM = 0.5
_NOTABLE_HAZE = 0.02


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """What a user says of a pane. The sides are those of its file, before any flip."""

    thickness_mm: float | None = None
    coated_side: str | None = None
    emissivities: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Surface:
    """One face of a pane. `source` is `given`, `measured`, `model`, `header`, `assumed` or None.

    `is_borrowed` is whether its reflectance is really the other face's, on a coated pane.
    """

    side: str
    light: Face
    emissivity: Figure
    source: str | None
    is_coated: bool = False
    is_borrowed: bool = False

    @property
    def is_low_e(self) -> bool:
        return self.emissivity.value is not None and self.emissivity.value < LOW_E_BELOW


@dataclass(frozen=True, kw_only=True)
class Pane:
    """The first of its `surfaces` faces outside. Its notices are by the figures they bear on."""

    name: str
    surfaces: tuple[Surface, Surface]
    thickness_mm: float
    conductivity_w_mk: float = _GLASS_W_MK
    infrared_t: float = 0.0
    has_coating: bool = False
    spectra: Sequence[Spectrum] = ()
    optical_notices: Sequence[Notice] = ()
    thermal_notices: Sequence[Notice] = ()

    @property
    def is_flipped(self) -> bool:
        return self.surfaces[0].side == "back"

    def flipped(self) -> Pane:
        return replace(self, surfaces=(self.surfaces[1], self.surfaces[0]))


def _emissivity(method: str, value: float | None, *notices: Notice) -> Figure:
    return Figure(label="Emissivity", method=method, value=value, warnings=notices)


def plain_pane(thickness_mm: float) -> Pane:
    """Clear float glass, computed from Rubin's constants."""
    model = Model(substrate=Substrate(material="clear-glass", thickness_mm=thickness_mm))
    through, reflected, _ = simulate(model, np.arange(310.0, 2501, 5))
    front = Surface(
        side="front",
        light=Face(reflected, through),
        emissivity=_emissivity("Bare glass", BARE_GLASS),
        source="assumed",
    )
    surfaces = (front, replace(front, side="back"))
    return Pane(name="clear glass", surfaces=surfaces, thickness_mm=thickness_mm)


def _in_header(spectra: Sequence[Spectrum], *keys: str) -> float | None:
    for spectrum in spectra:
        for key in keys:
            text = str(spectrum.origin.metadata.get(key, ""))
            number = re.search(r"-?\d*\.?\d+(?:[eE][+-]?\d+)?", text)
            if number and 0 <= float(number[0]) < math.inf:
                return float(number[0])
    return None


def _measured_infrared_t(faces: Sequence[Face]) -> float | None:
    for through in (face.transmittance for face in faces):
        if through is not None and through.range_nm[1] > 7000:
            band_nm = max(band.THERMAL_START_NM, through.range_nm[0]), through.range_nm[1]
            grid_nm = np.geomspace(*band_nm, 2000).clip(*band_nm)
            weights = Blackbody(temperature_k=band.ROOM_K).weights(grid_nm)
            return float(weights @ through.at(grid_nm))
    return None


def _known(surface: Surface, given: float | None, stated: float | None) -> Surface:
    """What the user gives comes first, then the spectrum, and then the file's header."""
    if given is not None:
        return replace(surface, emissivity=_emissivity("As given", given), source="given")
    if surface.emissivity.value is not None:
        return surface
    if stated is not None:
        return replace(
            surface, emissivity=_emissivity("As its file states", stated), source="header"
        )
    return replace(surface, source=None)


def _coated_sides(surfaces: Sequence[Surface], look: Look, stated: str | None) -> set[str]:
    coated = {side for side in SIDES if stated in (side, "both")}
    coated |= {each.side for each in surfaces if each.is_low_e}
    unknown = {each.side for each in surfaces if each.source is None}
    return coated | ({look.reflecting_side(clearly=bool(coated)) or ""} & unknown)


def _is_bare(look: Look, coated: set[str], stated: str | None, *, is_laminate: bool) -> bool:
    """Whether the faces that are not known to be coated can be taken as bare glass."""
    if coated:
        return True
    if stated == "neither":
        return is_laminate or not look.is_heat_mirror
    return look.is_bare_glass


def _contradictions(name: str, surfaces: Sequence[Surface], look: Look) -> list[Notice]:
    """A face that mirrors the near infrared, and yet is said to emit as glass does."""
    reflecting = look.reflecting_side(clearly=True)
    for surface, other in (surfaces, surfaces[::-1]):
        if not look.is_heat_mirror or surface.side != reflecting or surface.is_low_e:
            continue
        if surface.source in (None, "model") or (
            surface.source == "measured" and not other.is_low_e
        ):
            continue
        text = (
            f"{name}: its {surface.side} reflects {look.far_r[surface.side]:.2f} at 2000-2500 nm, "
            f"as a low-e coating does, but its emissivity is {surface.emissivity.value:.2f}."
        )
        is_swapped = other.is_low_e and surface.source != "given"
        return [Notice("coating-side-swapped" if is_swapped else "emissivity-doubted", text)]
    return []


def _with_both_reflectances(
    name: str, surfaces: list[Surface], *, has_coating: bool
) -> tuple[list[Surface], list[Notice]]:
    measured = [each for each in surfaces if each.light.reflectance is not None]
    if len(measured) != 1:
        return surfaces, []
    reflectance = measured[0].light.reflectance
    filled = [
        replace(
            each,
            light=replace(each.light, reflectance=reflectance),
            is_borrowed=has_coating and each is not measured[0],
        )
        for each in surfaces
    ]
    text = f"{name} is uncoated, so its one reflectance serves for both faces."
    return filled, [] if has_coating else [Notice("one-reflectance-serves", text)]


def _haze_notices(name: str, spectra: Sequence[Spectrum]) -> list[Notice]:
    means = {
        (each.quantity, each.geometry.side, each.geometry.collection): band.mean_within(
            each, (400, 1100)
        )
        for each in spectra
        if len(each) and each.range_nm[0] < 1100
    }
    scattered = [0.0]
    for (quantity, side, collection), mean in means.items():
        if collection == "diffuse":
            scattered.append(mean)
        if collection == "hemispherical":
            scattered.append(mean - means.get((quantity, side, "specular"), mean))
    if max(scattered) < _NOTABLE_HAZE and not any_carries(spectra, "diffusing-product"):
        return []
    text = f"{name} scatters light, which meets the other pane obliquely, but is taken as direct."
    return [Notice("unit-pane-diffuses", text)]


def _infrared_t(
    name: str, spectra: Sequence[Spectrum], faces: Sequence[Face], thickness_mm: float | None
) -> tuple[float, list[Notice]]:
    passed = _measured_infrared_t(faces)
    if passed is None:
        passed = _in_header(spectra, "ir transmittance", "tir_front")
    if passed is None and thickness_mm is not None and thickness_mm < _FILM_BELOW_MM:
        text = f"{name} is only {thickness_mm:g} mm thick, and has no T in the thermal infrared."
        return 0.0, [Notice("infrared-opacity-doubted", text)]
    if passed is None or passed < band.NOTABLE_SHARE:
        return 0.0, []
    text = (
        f"{name} passes {passed:.2f} of the thermal radiation along the normal. That is taken "
        "for all directions and wavelengths."
    )
    return min(passed, 0.999), [Notice("pane-passes-infrared", text)]


def _surfaces(
    spectra: Sequence[Spectrum],
    traces: Traces,
    infrared: Mapping[str, tuple[Face, list[Notice]]],
    overrides: Overrides,
    *,
    is_model: bool,
) -> list[Surface]:
    coated_side = agreed_coated_side(spectra, overrides.coated_side)
    header = stated_emissivities(spectra)
    surfaces = []
    for side, (face, doubts) in infrared.items():
        _, found = glazing_emissivity(face, side, coated_side=coated_side)
        light = traces.solar[side]
        surface = Surface(
            side=side,
            light=replace(light, transmittance=light.transmittance or traces.transmittance),
            emissivity=replace(found, warnings=(*found.warnings, *doubts)),
            source="model" if is_model else "measured",
        )
        surfaces.append(_known(surface, overrides.emissivities.get(side), header.get(side)))
    return surfaces


def pane_of(
    name: str, spectra: Sequence[Spectrum], overrides: Overrides, model: Model | None = None
) -> Pane:
    """From all the traces of one sample, and the model that they were computed from, if any."""
    traces = traces_of(spectra)
    look = look_of(traces)
    stated_side = agreed_coated_side(spectra, overrides.coated_side)
    thickness_mm = agreed_thickness_mm(spectra, overrides.thickness_mm)
    infrared = {
        side: infrared_face(model, side) if model else (traces.thermal[side], []) for side in SIDES
    }
    faces = [face for face, _ in infrared.values()]
    infrared_t, thermal_notices = _infrared_t(name, spectra, faces, thickness_mm)
    surfaces = _surfaces(spectra, traces, infrared, overrides, is_model=model is not None)

    is_laminate = any_carries(spectra, "not-single-pane")
    coated = _coated_sides(surfaces, look, stated_side)
    is_bare = _is_bare(look, coated, stated_side, is_laminate=is_laminate)
    for place, surface in enumerate(surfaces):
        other = surfaces[1 - place]
        if infrared_t and (stated_side == "neither" or (stated_side is None and look.is_plain)):
            # A clear film emits little because it transmits, not because it is coated.
            coated.discard(surface.side)
            if surface.source is None and other.source is not None:
                surface = replace(surface, emissivity=other.emissivity, source="assumed")
        if surface.source is None and surface.side not in coated and is_bare and not infrared_t:
            text = (
                f"{name}: its {surface.side} has no infrared data and shows no coating, so it is "
                f"taken as bare glass, of emissivity {BARE_GLASS}."
            )
            doubts = [Notice("taken-as-bare-glass", text), *infrared[surface.side][1]]
            assumed = _emissivity("Bare glass", BARE_GLASS, *doubts)
            surface = replace(surface, emissivity=assumed, source="assumed")
        surfaces[place] = replace(surface, is_coated=surface.side in coated)
    if not is_laminate:
        thermal_notices += _contradictions(name, surfaces, look)

    # A laminate's coating may be buried, so that neither face is coated.
    may_be_coated = stated_side != "neither" or is_laminate or look.is_heat_mirror
    has_coating = bool(coated) or (may_be_coated and not look.is_plain)
    surfaces, optical_notices = _with_both_reflectances(name, surfaces, has_coating=has_coating)
    if look.is_opaque:
        text = f"{name} is opaque, so only the heat that is absorbed can reach the room."
        optical_notices.append(Notice("pane-opaque", text))
    if thickness_mm is None:
        text = (
            f"{name} states no thickness, so {_USUAL_THICKNESS_MM:g} mm is assumed. Each further "
            "millimetre lowers U by up to 0.3 %."
        )
        thermal_notices.append(Notice("pane-thickness-assumed", text))
    return Pane(
        name=name,
        surfaces=(surfaces[0], surfaces[1]),
        thickness_mm=thickness_mm or _USUAL_THICKNESS_MM,
        conductivity_w_mk=_in_header(spectra, "conductivity") or _GLASS_W_MK,
        infrared_t=infrared_t,
        has_coating=has_coating,
        spectra=traces.used,
        optical_notices=[*traces.notices, *optical_notices, *_haze_notices(name, spectra)],
        thermal_notices=thermal_notices,
    )
