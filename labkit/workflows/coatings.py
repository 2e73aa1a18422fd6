"""A coating, and the conditions to judge it under, from a design job's keywords."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypedDict

from labkit.analysis.design import Conditions, heat_mirror, with_antireflection
from labkit.analysis.light_sources import DEFAULT_SPECTRUM
from labkit.analysis.mixtures import Porous
from labkit.analysis.model import Model
from labkit.analysis.weighting import Weighting
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.workflows.arguments import Numbers, band, numbers, spelled, weighting_of
from labkit.workflows.materials import MaterialSource, material_of, model_of

_DEFAULT_CENTER_NM = 5800.0  # Where a receiver at 500 K emits most.
_DEFAULT_GRADING = 0.5
_DEFAULT_ANTIREFLECTION_NM = 650.0
_MIRROR_OPTIONS = (
    "centers_nm",
    "profile",
    "grading",
    "pairs",
    "steps",
    "high",
    "low",
    "low_porosity",
)


class Conventions(TypedDict, total=False):
    """How sunlight and thermal radiation are averaged. These are fields of Conditions."""

    spectrum: Weighting | PathLike
    range_nm: Sequence[float] | None
    thermal_range_nm: Sequence[float] | None
    thermal: str
    step_nm: float | None


class DesignOptions(Conventions, total=False):
    """The rest of the conditions, and then the coating."""

    receiver_k: float
    angle_deg: float
    polarisation: str
    centers_nm: Numbers | None
    profile: str | None
    grading: Numbers | None
    pairs: int | None
    steps: int | None
    high: MaterialSource | None
    low: MaterialSource | None
    low_porosity: float | None
    substrate: MaterialSource | None
    thickness_mm: float | None
    antireflection: str | None
    antireflection_nm: float


def conditions_of(options: Conventions) -> Conditions:
    given: dict[str, Any] = dict(options)
    given["polarisation"] = spelled(given.get("polarisation", "unpolarised"))
    plain = ("thermal", "step_nm", "receiver_k", "angle_deg", "polarisation")
    return Conditions(
        spectrum=weighting_of(options.get("spectrum", DEFAULT_SPECTRUM)),
        range_nm=band("--range-nm", options.get("range_nm")),
        thermal_range_nm=band("--thermal-range-nm", options.get("thermal_range_nm")),
        **{name: given[name] for name in plain if name in given},
    )


def _mirror_options_given(options: DesignOptions) -> list[str]:
    return [name for name in _MIRROR_OPTIONS if options.get(name) is not None]


def _centers_nm(options: DesignOptions, stacks: int | None) -> list[float]:
    listed_nm = numbers("--centers-nm", options.get("centers_nm"))
    if listed_nm and stacks not in (None, len(listed_nm)):
        raise InputError(
            f"--stacks is {stacks}, but --centers-nm lists {len(listed_nm)}. Leave one of them out."
        )
    if listed_nm:
        return listed_nm
    if stacks:
        return [_DEFAULT_CENTER_NM] * stacks
    if options.get("antireflection") is not None and not _mirror_options_given(options):
        return []  # An antireflection coating on its own.
    return [_DEFAULT_CENTER_NM]


def _mirror(options: DesignOptions, stacks: int | None) -> Model:
    centers_nm = _centers_nm(options, stacks)
    gradings = numbers("--grading", options.get("grading"))
    if options.get("profile") == "step" and any(gradings):
        raise InputError(
            "A step profile has no grading. Leave out --grading, or choose a ramp with --profile."
        )
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    fields: dict[str, Any] = {
        name: given[name] for name in ("profile", "pairs", "steps") if name in given
    }
    for name in ("high", "low", "substrate"):
        if name in given:
            fields[name] = material_of(given[name])
    if "low_porosity" in given:
        solid = fields.get("low") or material_of("silica")
        fields["low"] = Porous(material=solid, porosity=given["low_porosity"])
    return heat_mirror(centers_nm, grading=gradings or _DEFAULT_GRADING, **fields)


def build_coating(
    model: Model | PathLike | None, options: DesignOptions, *, stacks: int | None = None
) -> Model:
    """The model that was given, or else `stacks` quarter-wave mirrors as the options describe."""
    antireflection = options.get("antireflection")
    antireflection_nm = options.get("antireflection_nm", _DEFAULT_ANTIREFLECTION_NM)
    if antireflection is None and antireflection_nm != _DEFAULT_ANTIREFLECTION_NM:
        raise InputError(
            "--antireflection-nm goes with --antireflection. Add that, or leave it out."
        )
    if model is None:
        coating = _mirror(options, stacks)
    else:
        clashing = _mirror_options_given(options)
        if stacks:
            clashing.append("stacks")
        if clashing:
            raise InputError(
                f"--{clashing[0].replace('_', '-')} builds a mirror, so it does not go with a "
                "model file. Edit the file instead."
            )
        coating = model_of(model, options.get("substrate"))
    coating = coating.with_substrate(thickness_mm=options.get("thickness_mm"))
    if not antireflection:
        return coating
    return with_antireflection(coating, profile=antireflection, center_nm=antireflection_nm)
