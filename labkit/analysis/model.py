"""Model: a coated substrate. Fits, designs and simulated samples all use this one type."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis import fresnel, transfer_matrix
from labkit.analysis.layers import Part, Slices, Substrate, require_slices, rough_face
from labkit.analysis.library import as_material, dark_substrate_notices, hold_as_materials
from labkit.analysis.materials import AIR, Material, MaterialLike
from labkit.analysis.parameters import Free, Tied, numbers_in, paths_in, substitute
from labkit.errors import InputError, suggest
from labkit.notices import Notice
from labkit.spectrum import (
    Band,
    FloatArray,
    Geometry,
    Origin,
    Sample,
    Spectrum,
    check_band,
    overlap,
)

__all__ = ["Model", "simulate"]


def _named(parts: Sequence[Part], prefix: str) -> tuple[Part, ...]:
    """A part with no name is named by its place."""
    return tuple(
        part if part.name else replace(part, name=f"{prefix} {place}")
        for place, part in enumerate(parts, 1)
    )


def require_known_thickness(substrate: Substrate, wavelength_nm: FloatArray) -> None:
    is_unknown = substrate.thickness_mm is None and substrate.thickness_from_sample
    if is_unknown and substrate.material.compact_index(wavelength_nm).imag.any():
        raise InputError(
            f"The substrate {substrate.material.label} absorbs, "
            "so its thickness matters, and none is stated. Add --thickness-mm."
        )


@dataclass(frozen=True, kw_only=True)
class Model:
    """A coated substrate.

    Light from the front meets the ambient, `layers`, the substrate, `back_layers`, and the
    ambient again.

    Parameters
    ----------
    layers, back_layers : sequence of Layer, Graded or Repeat
        The coating on each face, in that order of meeting.
    substrate : Substrate
        It needs a thickness if there are `back_layers`.
    ambient : Material, float, complex or str
        The medium on both sides: a material, an index, or a name in the library.
    name : str
        What results call it.
    default_range_nm : pair of float, optional
        The band that a fit takes when it is given none.
    fit_infrared : bool
        Whether a fit also takes the front's reflectance over 5-25 µm, where that was measured.
    weak_prior : bool
        Whether a fit holds every free number but the thicknesses weakly near its starting value.
        That suits a rich model, some of whose numbers the data cannot settle.
    """

    layers: tuple[Part, ...] = ()
    substrate: Substrate
    back_layers: tuple[Part, ...] = ()
    ambient: Material = AIR
    name: str = "model"
    default_range_nm: tuple[float, ...] = ()
    fit_infrared: bool = False
    weak_prior: bool = False
    # Whether its values are from a fit that was unreliable. No result from it can then be trusted.
    _from_unreliable_fit: bool = False

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            layers: Sequence[Part] = ...,
            substrate: Substrate,
            back_layers: Sequence[Part] = ...,
            ambient: MaterialLike = ...,
            name: str = ...,
            default_range_nm: tuple[float, ...] = ...,
            fit_infrared: bool = ...,
            weak_prior: bool = ...,
            _from_unreliable_fit: bool = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        hold_as_materials(self, "ambient")
        if not isinstance(self.substrate, Substrate):
            raise InputError("substrate must be a Substrate, as Substrate(material=1.52).")
        object.__setattr__(self, "layers", _named(self.layers, "layer"))
        object.__setattr__(self, "back_layers", _named(self.back_layers, "back layer"))
        names = ["ambient", "substrate", *(part.name for part in self.parts)]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(
                f"The layer name '{twice}' is taken; give each layer a name of its own."
            )
        if self.back_layers and self.substrate.semi_infinite:
            raise InputError(
                "A semi-infinite substrate has no back to coat; give it a thickness_mm."
            )
        require_slices("The model", sum(part.slice_count for part in self.parts))
        if self.default_range_nm:
            is_tied = any(isinstance(each, Tied) for each in self.default_range_nm)
            if len(self.default_range_nm) != 2 or is_tied:
                raise InputError("default_range_nm takes two numbers, as [380, 2500].")
            check_band((self.default_range_nm[0], self.default_range_nm[1]))
        if self.ties:
            vars(self).update(vars(self.with_values(self._tie_targets())))

    @cached_property
    def ties(self) -> dict[str, Tied]:
        """The numbers that follow others, by dotted path."""
        return {path: number for path, number in self.numbers().items() if isinstance(number, Tied)}

    def _tie_targets(self) -> dict[str, float]:
        plain = {path: number for path, number in self.numbers().items() if path not in self.ties}
        for path, tie in self.ties.items():
            if tie.same_as not in plain:
                raise InputError(
                    f"{path} is tied to '{tie.same_as}', "
                    f"which is no untied number of the model. {suggest(tie.same_as, plain)}"
                )
        return {tie.same_as: plain[tie.same_as] for tie in self.ties.values()}

    @property
    def parts(self) -> tuple[Part, ...]:
        """The front coating and then the back one."""
        return self.layers + self.back_layers

    def materials(self) -> Iterator[Material]:
        """Every pure material, with mixtures taken apart."""
        yield from self.ambient.constituents()
        for part in self.parts:
            for material in part.materials():
                yield from material.constituents()
        yield from self.substrate.material.constituents()

    @property
    def range_nm(self) -> Band:
        """The band over which every material is known."""
        return overlap((material.label, material.range_nm) for material in self.materials())

    def caveats(self, band_nm: Band) -> list[Notice]:
        """What a result that uses the model's materials over the band should warn of."""
        found = [notice for each in self.materials() for notice in each.caveats(band_nm)]
        substrate = self.substrate
        if substrate.thickness_mm is not None:
            found += dark_substrate_notices(substrate.material, substrate.thickness_mm, band_nm)
        if self._from_unreliable_fit:
            text = f"The values in {self.name} are from a fit that was unreliable."
            found.insert(0, Notice("model-from-unreliable-fit", text))
        return list(dict.fromkeys(found))

    def _coated_side(self) -> str:
        if self.layers:
            return "both" if self.back_layers else "front"
        return "back" if self.back_layers else "neither"

    def as_sample(self) -> Sample:
        """The name, thickness and coated side that a scan of this model would state."""
        thickness_mm = self.substrate.thickness_mm
        return Sample(
            name=self.name,
            thickness_mm=None if thickness_mm is None else float(thickness_mm),
            coated_side=self._coated_side(),
        )

    def _roots(self) -> dict[str, object]:
        parts = {part.name: part for part in self.parts}
        return {"ambient": self.ambient, **parts, "substrate": self.substrate}

    @cached_property
    def _paths(self) -> frozenset[str]:
        """A fit changes values thousands of times, and its copies of the model keep this."""
        roots = self._roots().items()
        return frozenset(path for name, root in roots for path in paths_in(root, name))

    def numbers(self) -> dict[str, float]:
        """Every number in the model, by dotted path."""
        roots = self._roots().items()
        return {path: number for name, root in roots for path, number in numbers_in(root, name)}

    def free_parameters(self) -> dict[str, Free]:
        """The numbers that a fit may vary, by dotted path."""
        return {path: number for path, number in self.numbers().items() if isinstance(number, Free)}

    def with_values(self, values: Mapping[str, float]) -> Model:
        """The model with new `values` at these dotted paths. Numbers tied to them follow."""
        for path in values:
            if path not in self._paths:
                raise InputError(
                    f"'{path}' is no number of {self.name}. {suggest(str(path), self.numbers())}"
                )
        followers = {
            path: tie.scale * values[tie.same_as] + tie.offset
            for path, tie in self.ties.items()
            if tie.same_as in values
        }
        values = {**values, **followers}
        # Its shape stays the same, so the checks on the whole need not run again.
        changed = copy.copy(self)
        vars(changed).update(
            layers=tuple(substitute(part, part.name, values) for part in self.layers),
            substrate=substitute(self.substrate, "substrate", values),
            back_layers=tuple(substitute(part, part.name, values) for part in self.back_layers),
            ambient=substitute(self.ambient, "ambient", values),
        )
        return changed

    def with_substrate(
        self, material: MaterialLike | None = None, *, thickness_mm: float | None = None
    ) -> Model:
        """The same coating on a substrate of another `material`, `thickness_mm`, or both."""
        substrate = self.substrate
        if material is not None:
            substrate = replace(substrate, material=as_material(material))
        if thickness_mm is not None:
            substrate = Substrate(material=substrate.material, thickness_mm=thickness_mm)
        return replace(self, substrate=substrate)

    def stack(self, wavelength_nm: FloatArray) -> Slices:
        """Every medium in order. The two outer ones are included, with a thickness of 0."""
        ambient = Slices.uniform(self.ambient.compact_index(wavelength_nm), 0.0)
        pieces = [ambient]
        for part in self.layers:
            slices = part.slices(wavelength_nm)
            pieces += [*rough_face(pieces[-1], slices, part.roughness_nm), slices]
        pieces.append(self._substrate_slice(wavelength_nm))
        if not self.substrate.semi_infinite:
            behind = [*(part.slices(wavelength_nm) for part in self.back_layers), ambient]
            for part, slices, outside in zip(self.back_layers, behind, behind[1:], strict=False):
                pieces += [slices, *rough_face(slices, outside, part.roughness_nm)]
            pieces.append(ambient)
        return Slices.join(pieces)

    def _substrate_slice(self, wavelength_nm: FloatArray) -> Slices:
        substrate = self.substrate
        require_known_thickness(substrate, wavelength_nm)
        index = substrate.material.compact_index(wavelength_nm)
        # Any thickness gives the same result for a lossless, incoherent substrate.
        return Slices.uniform(index, (substrate.thickness_mm or 1.0) * 1e6, coherent=False)

    def solve(
        self, wavelength_nm: ArrayLike, *, angle_deg: ArrayLike = 0.0, side: str = "front"
    ) -> transfer_matrix.Solution:
        """R and T for s and p, each shaped (angles, wavelengths).

        `angle_deg` is one or more angles from the normal, in the medium that the light comes
        from. `side` is the face that it meets, ``"front"`` or ``"back"``.
        """
        wavelengths = np.atleast_1d(np.asarray(wavelength_nm, dtype=float))
        stack = self.stack(wavelengths)
        return transfer_matrix.solve(
            stack.index,
            stack.thickness_nm[1:-1],
            wavelengths,
            angle_deg,
            stack.coherent[1:-1],
            side=side,
        )


def with_fixed(model: Model, names: Iterable[str]) -> Model:
    """The model with these free numbers, and those that are tied to them, fixed where they are."""
    numbers = model.numbers()
    values = {name: float(numbers[name]) for name in names}
    followers = [path for path, tie in model.ties.items() if tie.same_as in values]
    values |= {path: float(numbers[path]) for path in followers}

    def fixed(parts: Sequence[Part]) -> tuple[Part, ...]:
        return tuple(substitute(part, part.name, values, fixing=True) for part in parts)

    return replace(
        model,
        layers=fixed(model.layers),
        substrate=substitute(model.substrate, "substrate", values, fixing=True),
        back_layers=fixed(model.back_layers),
        ambient=substitute(model.ambient, "ambient", values, fixing=True),
    )


def is_from_unreliable_fit(model: Model) -> bool:
    return model._from_unreliable_fit


def marked(model: Model, *, from_unreliable_fit: bool) -> Model:
    """The same model, which now does or does not warn of where its values came from."""
    return replace(model, _from_unreliable_fit=from_unreliable_fit)


def simulate(
    model: Model,
    wavelength_nm: ArrayLike,
    *,
    angles_deg: Sequence[float] = (0.0,),
    polarisation: str = "unpolarised",
) -> list[Spectrum]:
    """The spectra that a perfect instrument would measure, marked as simulated.

    Parameters
    ----------
    model : Model
        The coated substrate.
    wavelength_nm : array_like
        Vacuum wavelengths.
    angles_deg : sequence of float
        Angles of incidence, from the normal.
    polarisation : {"unpolarised", "s", "p"}
        That of the incident light.

    Returns
    -------
    list of Spectrum
        For each angle, `T`, `Rf` and, if the substrate has a back, `Rb`.
    """
    polarisation = fresnel.known_polarisation(polarisation)
    grid_nm = np.atleast_1d(np.asarray(wavelength_nm, dtype=float))
    front = model.solve(grid_nm, angle_deg=angles_deg)
    traces = [
        ("T", "transmittance", "front", front.transmittance_s, front.transmittance_p),
        ("Rf", "reflectance", "front", front.reflectance_s, front.reflectance_p),
    ]
    if not model.substrate.semi_infinite:
        back = model.solve(grid_nm, angle_deg=angles_deg, side="back")
        traces.append(("Rb", "reflectance", "back", back.reflectance_s, back.reflectance_p))
    caveats = tuple(model.caveats((float(grid_nm.min()), float(grid_nm.max()))))
    spectra = []
    for row, angle_deg in enumerate(angles_deg):
        for name, quantity, side, for_s, for_p in traces:
            geometry = Geometry(
                collection="specular", angle_deg=angle_deg, polarisation=polarisation, side=side
            )
            spectra.append(
                Spectrum(
                    wavelength_nm=grid_nm,
                    values=fresnel.for_polarisation(for_s[row], for_p[row], polarisation),
                    quantity=quantity,
                    name=name if len(angles_deg) == 1 else f"{name} {angle_deg:g}deg",
                    geometry=geometry,
                    sample=model.as_sample(),
                    origin=Origin(source=model.name, simulated=True),
                    warnings=caveats,
                )
            )
    return spectra
