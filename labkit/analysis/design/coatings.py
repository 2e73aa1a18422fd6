"""Graded quarter-wave mirrors (Rostami 2019), and antireflection coatings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from labkit.analysis.layers import (
    RAMPS,
    Graded,
    Layer,
    Part,
    Slices,
    Substrate,
    ramp,
    require_slices,
)
from labkit.analysis.library import hold_as_materials
from labkit.analysis.materials import Constant, Material
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, in_python, require_choice, require_number
from labkit.spectrum import FloatArray

PROFILES = ("step", *RAMPS)
MOST_GRADING = 0.5  # The ramps then meet, and leave no flat.
_HIGH = Constant(2.0)
_LOW = Constant(1.3)
_GLASS = Constant(1.52)
_SHORTEST_NM = 100  # Less is a centre that was typed in µm.
_LOWEST_INDEX = 1.05  # About that of the lightest aerogel films.


@dataclass(frozen=True, kw_only=True)
class QuarterWaveMirror(Part):
    """(HL)^pairs H, each a quarter wave thick at `center_nm`, with ramps between them.

    Parameters
    ----------
    center_nm : float
        The wavelength at which each layer is a quarter wave thick.
    high, low : Material, float or str
        The materials of the H and the L layers.
    profile : {"step", "linear", "cubic", "quintic"}
        The shape of the ramps. ``step`` has none.
    grading : float
        The ramps' width w, from 0 to 0.5.
    pairs : int
        The number of low layers.
    steps : int
        The number of equal slices in a ramp. The first and the last are at its two ends.

    Notes
    -----
    The geometry is that of Rostami (2019). A high layer is a ramp up, a flat d_H(1 − 2w) and a
    ramp down. A low layer is a flat d_L(1 − 2w). Each ramp is w(d_H + d_L) thick, but the first
    is w·d_H.
    """

    center_nm: float
    high: Material = _HIGH
    low: Material = _LOW
    profile: str = "quintic"
    grading: float = 0.5
    pairs: int = 5
    steps: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        hold_as_materials(self, "high", "low")
        require_number("center_nm", self.center_nm, at_least=_SHORTEST_NM)
        require_choice("profile", self.profile, PROFILES)
        require_number("grading", self.grading, at_least=0, at_most=MOST_GRADING)
        require_number("pairs", self.pairs, at_least=1)
        require_number("steps", self.steps, at_least=2)
        require_slices(f"pairs = {self.pairs:,} with steps = {self.steps:,}", self.slice_count)

    @property
    def _is_graded(self) -> bool:
        if self.profile == "step":
            return False
        # A fit may move a grading away from 0, and the number of slices must not change with it.
        return self.grading > 0 or isinstance(self.grading, Free | Tied)

    @property
    def slice_count(self) -> int:
        """The number of uniform films that stand for the mirror."""
        per_period = 2 * self.steps + 2 if self._is_graded else 2
        # The last period has no low layer.
        return (self.pairs + 1) * per_period - 1

    def _quarter_wave_nm(self, material: Material) -> float:
        index = material.compact_index(np.array([float(self.center_nm)]))[0].real
        return float(self.center_nm / 4 / max(index, 1e-6))

    @cached_property
    def _layout(self) -> tuple[FloatArray, FloatArray]:
        """Each slice's share of the way from the low index to the high one, and its thickness."""
        high_nm = self._quarter_wave_nm(self.high)
        low_nm = self._quarter_wave_nm(self.low)
        count = self.slice_count
        if not self._is_graded:
            return np.resize([1.0, 0.0], count), np.resize([high_nm, low_nm], count)

        # One period is a ramp up, a high flat, a ramp down and a low flat.
        rising = ramp(self.profile, np.linspace(0, 1, self.steps))
        period_shares = np.concatenate([rising, [1], rising[::-1], [0]])
        flat = 1 - 2 * self.grading
        ramp_nm = np.full(self.steps, self.grading * (high_nm + low_nm) / self.steps)
        period_nm = np.concatenate([ramp_nm, [high_nm * flat], ramp_nm, [low_nm * flat]])

        thickness_nm = np.resize(period_nm, count)
        thickness_nm[: self.steps] = self.grading * high_nm / self.steps
        return np.resize(period_shares, count).clip(0, 1), thickness_nm

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        """The films from the air side, with their complex indices at `wavelength_nm`."""
        shares, thickness_nm = self._layout
        low = self.low.compact_index(wavelength_nm)
        high = self.high.compact_index(wavelength_nm)
        index = low * (1 - shares[:, None]) + high * shares[:, None]
        return Slices(index, thickness_nm, (True,) * len(shares))

    def materials(self) -> Iterator[Material]:
        """The high material, then the low one."""
        yield from (self.high, self.low)

    @property
    def total_thickness_nm(self) -> float:
        """The thickness of all the slices together."""
        _, thickness_nm = self._layout
        return float(thickness_nm.sum())

    @property
    def description(self) -> str:
        """The mirror in one line, for a table."""
        shape = f"{self.profile}, grading {self.grading:.3g}" if self._is_graded else "step"
        materials = f"{self.high.label} and {self.low.label}"
        return f"{self.pairs} pairs at {self.center_nm:.0f} nm, {shape}; {materials}"


def mirrors_in(parts: Sequence[Part]) -> list[QuarterWaveMirror]:
    """The quarter-wave mirrors among a model's `layers` (its front) or `parts` (both faces)."""
    return [part for part in parts if isinstance(part, QuarterWaveMirror)]


def with_changed_layers(model: Model, changes: Mapping[str, Mapping[str, Any]]) -> Model:
    """A copy of `model`. `changes` maps the name of a front layer to its fields' new values."""
    layers = tuple(replace(part, **changes.get(part.name, {})) for part in model.layers)
    return replace(model, layers=layers)


def heat_mirror(
    centers_nm: Sequence[float],
    *,
    substrate: Material = _GLASS,
    substrate_thickness_mm: float | None = None,
    grading: float | Sequence[float] = 0.5,
    **mirror: Any,
) -> Model:
    """A model of quarter-wave mirrors stacked on a substrate.

    Parameters
    ----------
    centers_nm : sequence of float
        One centre for each mirror, from the air side. An empty list gives the bare substrate.
    substrate : Material
        By default, a lossless glass of index 1.52.
    substrate_thickness_mm : float, optional
        Without it the substrate is semi-infinite, and T leaves out its back face.
    grading : float or sequence of float
        The ramps' width, from 0 to 0.5: one for all the mirrors, or one for each.
    **mirror
        Further fields of `QuarterWaveMirror`, such as `high`, `low` and `pairs`.
    """
    gradings = np.atleast_1d(grading).tolist()
    if len(gradings) == 1:
        gradings = gradings * len(centers_nm)
    if len(gradings) != len(centers_nm):
        raise InputError(
            f"--grading lists {len(gradings)} values for {len(centers_nm)} mirror(s). "
            "Give one, or one for each."
        )
    layers = [
        QuarterWaveMirror(
            name=f"mirror {place + 1}",
            center_nm=float(center_nm),
            grading=float(gradings[place]),
            **mirror,
        )
        for place, center_nm in enumerate(centers_nm)
    ]
    return Model(
        name="heat mirror",
        layers=tuple(layers),
        substrate=Substrate(material=substrate, thickness_mm=substrate_thickness_mm),
    )


def with_antireflection(
    model: Model,
    *,
    profile: str = "single",
    center_nm: float = 650.0,
    thickness_nm: float | None = None,
) -> Model:
    """The model with an antireflection coating on each bare face of its substrate.

    Parameters
    ----------
    model : Model
        A face that already has layers is left as it is.
    profile : {"single", "linear", "cubic", "quintic"}
        ``single`` is one film of n = √(n₀ n_s). The others are ramps from n = 1.05 to the
        substrate's index.
    center_nm : float
        The wavelength that the coating is designed for.
    thickness_nm : float, optional
        By default a single film is a quarter wave thick, and a ramp is as thick as `center_nm`.
    """
    require_choice("antireflection profile", profile, ("single", *RAMPS))
    require_number("the antireflection centre", center_nm, at_least=_SHORTEST_NM)
    ambient_index = float(model.ambient.index(center_nm).real)
    substrate_index = float(model.substrate.material.index(center_nm).real)

    def coating(name: str, *, on_front: bool) -> Part:
        if profile == "single":
            index = (ambient_index * substrate_index) ** 0.5
            film_nm = center_nm / 4 / index if thickness_nm is None else thickness_nm
            return Layer(name=name, material=Constant(index), thickness_nm=film_nm)
        outer = Constant(max(ambient_index, _LOWEST_INDEX))
        inner = Constant(substrate_index)
        start, end = (outer, inner) if on_front else (inner, outer)
        ramp_nm = center_nm if thickness_nm is None else thickness_nm
        return Graded(name=name, start=start, end=end, profile=profile, thickness_nm=ramp_nm)

    front_is_bare = not model.layers
    back_is_bare = not model.back_layers and not model.substrate.semi_infinite
    if not front_is_bare and not back_is_bare:
        problem = "The substrate has no bare face for an antireflection coating."
        raise in_python(
            InputError(f"{problem} Add --thickness-mm to give it a back."),
            f"{problem} Give it a back with `model.with_substrate(thickness_mm=...)`.",
        )
    if front_is_bare:
        front = coating("antireflection", on_front=True)
        model = replace(model, layers=(front,), name="antireflection coating")
    if back_is_bare:
        back = coating("back antireflection", on_front=False)
        model = replace(model, back_layers=(back,))
    return model
