"""Notices on what may flatter a design: its materials, and the conventions that it is judged by."""

from __future__ import annotations

from labkit.analysis.design.coatings import QuarterWaveMirror, mirrors_in
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.materials import Constant, Material
from labkit.analysis.model import Model
from labkit.notices import Notice

_NO_ABSORPTANCE = 1e-9
_NOTABLE_ABSORPTANCE = 0.05


def absorption_notices(thermal_absorptance: float) -> list[Notice]:
    """For a design that absorbs none of the thermal radiation, or a notable fraction of it."""
    if thermal_absorptance < _NO_ABSORPTANCE:
        text = (
            "No layer absorbs in the infrared here, though real oxides and glass do. "
            "Try real materials, and a --thickness-mm."
        )
        return [Notice("lossless-design", text)]
    if thermal_absorptance > _NOTABLE_ABSORPTANCE:
        text = (
            f"The cover absorbs {thermal_absorptance:.0%} of the thermal radiation. "
            "That counts as lost, though a hot cover sends some back."
        )
        return [Notice("cover-absorbs", text)]
    return []


def _looks_swapped(mirror: QuarterWaveMirror) -> bool:
    return bool(mirror.high.index(mirror.center_nm).real < mirror.low.index(mirror.center_nm).real)


def swap_notices(model: Model) -> list[Notice]:
    """For a model with a mirror whose high index is the lower one at its centre."""
    # Only a caution: such a stack can be made, and near 10 µm silica's index does pass titania's.
    if any(_looks_swapped(mirror) for mirror in mirrors_in(model.parts)):
        text = "The high material's index is below the low one's. Are they swapped?"
        return [Notice("high-below-low", text)]
    return []


def _is_impossible(material: Material) -> bool:
    return isinstance(material, Constant) and material.n < 1 and not material.k


def index_notices(model: Model) -> list[Notice]:
    """For a model with a material that cannot exist."""
    if any(_is_impossible(material) for material in model.materials()):
        text = "No transparent material has an index below 1. Check the indices."
        return [Notice("design-index-below-one", text)]
    return []


def direction_notices(conditions: Conditions) -> list[Notice]:
    """For conditions that leave out the receiver's oblique radiation."""
    if conditions.thermal == "hemispherical":
        return []
    text = "Thermal figures are for one direction; a receiver emits in all of them."
    return [Notice("one-direction-only", text)]


def step_notices(conditions: Conditions) -> list[Notice]:
    """For conditions with a fixed wavelength step."""
    if conditions.step_nm is None:
        return []
    text = (
        f"A fixed step of {conditions.step_nm:g} nm may miss fringes; "
        "leave out --step-nm for a converged grid."
    )
    return [Notice("fixed-grid-step", text)]


def substrate_notices(model: Model) -> list[Notice]:
    """For a model whose substrate has no back face."""
    if not model.substrate.semi_infinite:
        return []
    text = (
        "The substrate is semi-infinite, so T is what enters it, and leaves out its back face "
        "(about 4 % for bare glass); see --thickness-mm."
    )
    return [Notice("semi-infinite-design", text)]
