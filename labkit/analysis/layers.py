"""The parts of a stack. Each expands into uniform slices for the transfer matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis.materials import Material
from labkit.analysis.mixtures import bruggeman_index
from labkit.analysis.parameters import Free, Tied
from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Graded", "Layer", "Repeat", "Substrate"]

MAX_SLICES = 20_000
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
        index = np.empty(
            (len(thickness_nm), max(part.index.shape[1] for part in parts)), dtype=complex
        )
        row = 0
        for part in parts:
            index[row : row + len(part.index)] = part.index
            row += len(part.index)
        return Slices(index, thickness_nm, tuple(flag for part in parts for flag in part.coherent))


def rough_face(before: Slices, after: Slices, roughness_nm: float) -> list[Slices]:
    # A free roughness keeps its slice at 0 nm, so that the stack has one shape throughout a fit.
    if not roughness_nm and not isinstance(roughness_nm, Free | Tied):
        return []
    return [Slices.uniform(bruggeman_index(before.index[-1], after.index[0], 0.5), roughness_nm)]


def ramp(profile: str, t: FloatArray) -> FloatArray:
    """From 0 to 1 as t goes from 0 to 1."""
    return np.asarray(np.polynomial.polynomial.polyval(t, RAMPS[profile]))


def require_slices(name: str, count: int) -> None:
    if count > MAX_SLICES:
        raise InputError(
            f"{name} would make {count:,} layers, and the limit is {MAX_SLICES:,}. Use fewer."
        )


@dataclass(frozen=True, kw_only=True)
class Part(ABC):
    """`roughness_nm` adds, on the part's outer face, a half-and-half Bruggeman mix with what lies above."""

    name: str = ""
    roughness_nm: float = 0.0

    def __post_init__(self) -> None:
        require_number("roughness_nm", self.roughness_nm, at_least=0)

    @abstractmethod
    def slices(self, wavelength_nm: FloatArray) -> Slices:
        """In the order that light from the front meets them, without the roughness."""

    @abstractmethod
    def materials(self) -> Iterator[Material]: ...

    @property
    @abstractmethod
    def total_thickness_nm(self) -> float: ...

    @property
    def slice_count(self) -> int:
        return 1

    @property
    def description(self) -> str:
        return " / ".join(dict.fromkeys(material.label for material in self.materials()))


@dataclass(frozen=True, kw_only=True)
class Layer(Part):
    """A uniform film. Set `coherent=False` for one too thick or uneven to show fringes."""

    material: Material
    thickness_nm: float
    coherent: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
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
    """The index runs from `start` to `end`, the way that light from the front goes. Each step takes its mid-point's."""

    start: Material
    end: Material
    thickness_nm: float
    profile: str = "linear"
    steps: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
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
    """`layers`, `count` times over, with one set of parameters. The very first face has the repeat's own roughness."""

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
        faces = [
            rough_face(own[at - 1], own[at], part.roughness_nm)
            for at, part in enumerate(self.layers)
        ]
        period = [each for face, slices in zip(faces, own, strict=True) for each in (*face, slices)]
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
    """Incoherent if it has a thickness, otherwise semi-infinite.

    With `thickness_from_sample`, a fit takes the thickness from the scans, as the templates do.
    """

    material: Material
    thickness_mm: float | None = None
    thickness_from_sample: bool = False

    def __post_init__(self) -> None:
        if self.thickness_mm is not None:
            require_number("thickness_mm", self.thickness_mm, above=0)

    @property
    def semi_infinite(self) -> bool:
        return self.thickness_mm is None and not self.thickness_from_sample
