"""Graded quarter-wave mirrors (Rostami 2019), and antireflection coatings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
from labkit.analysis.materials import Constant, Material
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import FloatArray

PROFILES = ("step", *RAMPS)
_HIGH, _LOW, _GLASS = Constant(2.0), Constant(1.3), Constant(1.52)
_SHORTEST_NM = 100  # Less is a centre that was typed in µm.
_LOWEST_INDEX = 1.05  # About that of the lightest aerogel films.


@dataclass(frozen=True, kw_only=True)
class QuarterWaveMirror(Part):
    """(HL)^pairs H, each a quarter wave thick at `center_nm`, with ramps between them.

    With grading w, a high layer is a ramp up, a flat d_H(1 − 2w) and a ramp down, and a low layer is a flat
    d_L(1 − 2w). Each ramp is w(d_H + d_L) thick, but the first is w·d_H. A ramp is `steps` equal slices, the
    first and the last at its two ends.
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
        require_number("center_nm", self.center_nm, at_least=_SHORTEST_NM)
        require_choice("profile", self.profile, PROFILES)
        require_number("grading", self.grading, at_least=0, at_most=0.5)
        require_number("pairs", self.pairs, at_least=1)
        require_number("steps", self.steps, at_least=2)
        require_slices(f"pairs = {self.pairs:,} with steps = {self.steps:,}", self.slice_count)

    @property
    def _is_graded(self) -> bool:
        return self.profile != "step" and (
            self.grading > 0 or isinstance(self.grading, Free | Tied)
        )

    @property
    def slice_count(self) -> int:
        return (self.pairs + 1) * (2 * self.steps * self._is_graded + 2) - 1

    @cached_property
    def _layout(self) -> tuple[FloatArray, FloatArray]:
        """Each slice's share of the way from the low index to the high one, and its thickness."""
        centre = np.array([float(self.center_nm)])
        high_nm, low_nm = (
            self.center_nm / 4 / max(each.compact_index(centre)[0].real, 1e-6)
            for each in (self.high, self.low)
        )
        if not self._is_graded:
            return np.resize([1.0, 0.0], self.slice_count), np.resize(
                [high_nm, low_nm], self.slice_count
            )
        up, flat = ramp(self.profile, np.linspace(0, 1, self.steps)), 1 - 2 * self.grading
        slope_nm = np.full(self.steps, self.grading * (high_nm + low_nm) / self.steps)
        shares = np.resize(np.concatenate([up, [1], up[::-1], [0]]), self.slice_count)
        thickness_nm = np.resize(
            np.concatenate([slope_nm, [high_nm * flat], slope_nm, [low_nm * flat]]),
            self.slice_count,
        )
        thickness_nm[: self.steps] = self.grading * high_nm / self.steps
        return shares.clip(0, 1), thickness_nm

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        shares, thickness_nm = self._layout
        low, high = self.low.compact_index(wavelength_nm), self.high.compact_index(wavelength_nm)
        return Slices(
            low * (1 - shares[:, None]) + high * shares[:, None],
            thickness_nm,
            (True,) * len(shares),
        )

    def materials(self) -> Iterator[Material]:
        yield from (self.high, self.low)

    @property
    def total_thickness_nm(self) -> float:
        return float(self._layout[1].sum())

    @property
    def description(self) -> str:
        shape = f"{self.profile}, grading {self.grading:.3g}" if self._is_graded else "step"
        return f"{self.pairs} pairs at {self.center_nm:.0f} nm, {shape}; {self.high.label} and {self.low.label}"


def heat_mirror(
    centers_nm: Sequence[float],
    *,
    substrate: Material = _GLASS,
    substrate_thickness_mm: float | None = None,
    grading: float | Sequence[float] = 0.5,
    **mirror: Any,
) -> Model:
    """Mirrors stacked in the order given, from the air side. `mirror` holds further fields of QuarterWaveMirror."""
    gradings = np.atleast_1d(grading).tolist()
    if len(gradings) not in (1, len(centers_nm)):
        raise InputError(
            f"--grading lists {len(gradings)} values for {len(centers_nm)} mirror(s). Give one, or one for each."
        )
    layers = [
        QuarterWaveMirror(
            name=f"mirror {at + 1}",
            center_nm=float(center_nm),
            grading=float(gradings[at % len(gradings)]),
            **mirror,
        )
        for at, center_nm in enumerate(centers_nm)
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
    """Coats each bare face of the substrate.

    `single` is a quarter wave of n = √(n₀ n_s). A ramp profile runs from n = 1.05 to the substrate's index, over
    `thickness_nm` (by default one `center_nm`).
    """
    require_choice("antireflection profile", profile, ("single", *RAMPS))
    require_number("the antireflection centre", center_nm, at_least=_SHORTEST_NM)
    inner = model.substrate.material
    outside, inside = (float(each.index(center_nm).real) for each in (model.ambient, inner))

    def coating(name: str, facing_out: bool) -> tuple[Part]:
        if profile == "single":
            n = (outside * inside) ** 0.5
            return (
                Layer(
                    name=name,
                    material=Constant(n),
                    thickness_nm=center_nm / 4 / n if thickness_nm is None else thickness_nm,
                ),
            )
        start, end = (Constant(max(outside, _LOWEST_INDEX)), Constant(inside))[
            :: 1 if facing_out else -1
        ]
        return (
            Graded(
                name=name,
                start=start,
                end=end,
                profile=profile,
                thickness_nm=center_nm if thickness_nm is None else thickness_nm,
            ),
        )

    front = model.layers or coating("antireflection", True)
    back = model.back_layers or (
        () if model.substrate.semi_infinite else coating("back antireflection", False)
    )
    if (front, back) == (model.layers, model.back_layers):
        raise InputError(
            "The substrate has no bare face for an antireflection coating. Add --thickness-mm to give it a back."
        )
    return replace(
        model,
        layers=front,
        back_layers=back,
        name=model.name if model.layers else "antireflection coating",
    )
