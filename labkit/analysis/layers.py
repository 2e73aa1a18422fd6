"""The parts of a stack. Each expands into uniform slices for the transfer matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from labkit.analysis.materials import Material
from labkit.errors import require_number
from labkit.spectrum import ComplexArray, FloatArray

__all__ = ["Layer", "Substrate"]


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
        index = np.empty((len(thickness_nm), max(part.index.shape[1] for part in parts)), dtype=complex)
        row = 0
        for part in parts:
            index[row : row + len(part.index)] = part.index
            row += len(part.index)
        return Slices(index, thickness_nm, tuple(flag for part in parts for flag in part.coherent))

    def reversed(self) -> Slices:
        return Slices(self.index[::-1], self.thickness_nm[::-1], self.coherent[::-1])


@dataclass(frozen=True, kw_only=True)
class Part(ABC):
    """`roughness_nm` adds, on the part's outer face, a half-and-half Bruggeman mix with what lies above."""

    name: str = ""
    roughness_nm: float = 0.0

    def __post_init__(self) -> None:
        require_number("roughness_nm", self.roughness_nm, at_least=0)

    @abstractmethod
    def slices(self, wavelength_nm: FloatArray) -> Slices:
        """From the outer face inwards, without the roughness."""

    @abstractmethod
    def materials(self) -> Iterator[Material]: ...

    @property
    @abstractmethod
    def total_thickness_nm(self) -> float: ...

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
        return Slices.uniform(self.material.compact_index(wavelength_nm), self.thickness_nm, self.coherent)

    def materials(self) -> Iterator[Material]:
        yield self.material

    @property
    def total_thickness_nm(self) -> float:
        return self.thickness_nm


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
