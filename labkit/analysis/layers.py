"""The parts of a stack. Each expands into uniform slices for the transfer matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from labkit.analysis.library import hold_as_materials
from labkit.analysis.materials import Material, MaterialLike
from labkit.analysis.mixtures import bruggeman_index
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Graded", "Layer", "Repeat", "Substrate"]

MAX_SLICES = 20_000
# Polynomials that rise from 0 to 1, lowest power first.
RAMPS = {"linear": (0, 1), "cubic": (0, 0, 3, -2), "quintic": (0, 0, 0, 10, -15, 6)}


@dataclass(frozen=True)
class Slices:
    """`index` is shaped (slices, wavelengths), or (slices, 1) where nothing disperses."""

    index: ComplexArray
    thickness_nm: FloatArray
    coherent: tuple[bool, ...]

    @staticmethod
    def uniform(index: ComplexArray, thickness_nm: float, coherent: bool = True) -> Slices:
        return Slices(index[None], np.array([thickness_nm], dtype=float), (coherent,))

    @staticmethod
    def join(parts: Sequence[Slices]) -> Slices:
        thickness_nm = np.concatenate([part.thickness_nm for part in parts])
        columns = max(part.index.shape[1] for part in parts)
        index = np.empty((len(thickness_nm), columns), dtype=complex)
        row = 0
        for part in parts:
            index[row : row + len(part.index)] = part.index
            row += len(part.index)
        return Slices(index, thickness_nm, tuple(flag for part in parts for flag in part.coherent))


def rough_face(before: Slices, after: Slices, roughness_nm: float) -> list[Slices]:
    """The slice that stands for a rough face between two parts, or none if it is smooth."""
    # A free roughness keeps its slice at 0 nm, so that the stack has one shape throughout a fit.
    if not roughness_nm and not isinstance(roughness_nm, Free | Tied):
        return []
    return [Slices.uniform(bruggeman_index(before.index[-1], after.index[0], 0.5), roughness_nm)]


def ramp(profile: str, depth: FloatArray) -> FloatArray:
    """From 0 to 1 as `depth`, a share of the thickness, goes from 0 to 1."""
    return np.asarray(np.polynomial.polynomial.polyval(depth, RAMPS[profile]))


def require_slices(name: str, count: int) -> None:
    if count > MAX_SLICES:
        raise InputError(
            f"{name} would make {count:,} layers, and the limit is {MAX_SLICES:,}. Use fewer."
        )


@dataclass(frozen=True, kw_only=True)
class Part(ABC):
    """One part of a coating.

    `name` begins the path of each of its numbers, as in ``oxide.thickness_nm``. `roughness_nm`
    adds a slice on its outer face: a half-and-half Bruggeman mix with what lies above.
    """

    name: str = ""
    roughness_nm: float = 0.0

    def __post_init__(self) -> None:
        require_number("roughness_nm", self.roughness_nm, at_least=0)

    @abstractmethod
    def slices(self, wavelength_nm: FloatArray) -> Slices:
        """In the order that light from the front meets them, without the roughness."""

    @abstractmethod
    def materials(self) -> Iterator[Material]:
        """The materials that it is made of."""

    @property
    @abstractmethod
    def total_thickness_nm(self) -> float:
        """Without the roughness of its outer face."""

    @property
    def slice_count(self) -> int:
        return 1

    @property
    def description(self) -> str:
        return " / ".join(dict.fromkeys(material.label for material in self.materials()))


@dataclass(frozen=True, kw_only=True)
class Layer(Part):
    """A uniform film.

    Parameters
    ----------
    material : Material, float, complex or str
        A material, an index such as ``2.0`` or ``0.1 + 4j``, or a name in the library such as
        ``"silver"``. A `Free` index is fitted.
    thickness_nm : float
        Its thickness, which may be `Free` or `Tied`.
    coherent : bool
        False for a film too thick or uneven to show fringes.
    name : str
        Begins the path of each of its numbers, as in ``oxide.thickness_nm``.
    roughness_nm : float
        The thickness of a half-and-half mix with what lies above, added on its outer face.
    """

    material: Material
    thickness_nm: float
    coherent: bool = True

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str = ...,
            roughness_nm: float = ...,
            material: MaterialLike,
            thickness_nm: float,
            coherent: bool = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        hold_as_materials(self, "material")
        require_number("thickness_nm", self.thickness_nm, at_least=0)

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        return Slices.uniform(
            self.material.compact_index(wavelength_nm), self.thickness_nm, self.coherent
        )

    def materials(self) -> Iterator[Material]:
        yield self.material

    @property
    def total_thickness_nm(self) -> float:
        return self.thickness_nm


@dataclass(frozen=True, kw_only=True)
class Graded(Part):
    """A film whose index changes with depth.

    Parameters
    ----------
    start, end : Material, float, complex or str
        The index at each face, in the order that light from the front meets them.
    thickness_nm : float
        The thickness of the whole film.
    profile : {"linear", "cubic", "quintic"}
        How the index runs from `start` to `end`.
    steps : int
        How many uniform slices stand for it. Each takes the index of its mid-point.
    name, roughness_nm
        As for `Layer`.
    """

    start: Material
    end: Material
    thickness_nm: float
    profile: str = "linear"
    steps: int = 20

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str = ...,
            roughness_nm: float = ...,
            start: MaterialLike,
            end: MaterialLike,
            thickness_nm: float,
            profile: str = ...,
            steps: int = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        hold_as_materials(self, "start", "end")
        require_number("thickness_nm", self.thickness_nm, at_least=0)
        require_choice("profile", self.profile, RAMPS)
        require_number("steps", self.steps, at_least=1, at_most=MAX_SLICES)

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        start, end = self.start.compact_index(wavelength_nm), self.end.compact_index(wavelength_nm)
        share = ramp(self.profile, (np.arange(self.steps) + 0.5) / self.steps)[:, None]
        return Slices(
            start * (1 - share) + end * share,
            np.full(self.steps, self.thickness_nm / self.steps),
            (True,) * self.steps,
        )

    def materials(self) -> Iterator[Material]:
        yield from (self.start, self.end)

    @property
    def slice_count(self) -> int:
        return self.steps

    @property
    def total_thickness_nm(self) -> float:
        return self.thickness_nm


@dataclass(frozen=True, kw_only=True)
class Repeat(Part):
    """`layers`, `count` times over, with one set of parameters.

    The very first face has the repeat's own `roughness_nm`, not that of its first layer.
    """

    layers: tuple[Part, ...]
    count: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "layers", tuple(self.layers))
        require_number("count", self.count, at_least=1)
        names = [part.name for part in self.layers if part.name]
        if not self.layers or len(set(names)) < len(names):
            raise InputError(
                "A repeat needs one or more layers, each with a name of its own or none."
            )
        require_slices("count", self.slice_count)

    def slices(self, wavelength_nm: FloatArray) -> Slices:
        own = [part.slices(wavelength_nm) for part in self.layers]
        # The first layer's face lies against the last layer of the period before.
        faces = [
            rough_face(own[at - 1], own[at], part.roughness_nm)
            for at, part in enumerate(self.layers)
        ]
        period: list[Slices] = []
        for face, slices in zip(faces, own, strict=True):
            period += [*face, slices]
        return Slices.join((period * self.count)[len(faces[0]) :])

    def materials(self) -> Iterator[Material]:
        for part in self.layers:
            yield from part.materials()

    @property
    def slice_count(self) -> int:
        return self.count * sum(part.slice_count for part in self.layers)

    @property
    def total_thickness_nm(self) -> float:
        period_nm = sum(part.total_thickness_nm + part.roughness_nm for part in self.layers)
        return self.count * period_nm - self.layers[0].roughness_nm


@dataclass(frozen=True, kw_only=True)
class Substrate:
    """What the coating lies on.

    Parameters
    ----------
    material : Material, float, complex or str
        A material, an index, or a name in the library such as ``"low-iron-glass"``.
    thickness_mm : float, optional
        With a thickness it is incoherent and has a back face. Without, it is semi-infinite.
    thickness_from_sample : bool
        Lets a fit take the thickness from the scans, as the templates do.
    """

    material: Material
    thickness_mm: float | None = None
    thickness_from_sample: bool = False

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            material: MaterialLike,
            thickness_mm: float | None = ...,
            thickness_from_sample: bool = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        hold_as_materials(self, "material")
        if self.thickness_mm is not None:
            require_number("thickness_mm", self.thickness_mm, above=0)

    @property
    def semi_infinite(self) -> bool:
        return self.thickness_mm is None and not self.thickness_from_sample
