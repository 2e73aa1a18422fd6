"""What a heat mirror is worth in double glazing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

from labkit.analysis.datasheet.modelled import solar_spectra
from labkit.analysis.datasheet.traces import SIDES
from labkit.analysis.model import Model
from labkit.analysis.window.pane import Overrides, Pane, pane_of
from labkit.analysis.window.unit import HEADLINES, unit_of, with_plain_glass
from labkit.errors import InputError, require_choice, require_number
from labkit.formats.files import PathLike
from labkit.notices import Notice
from labkit.reports.window import window_section
from labkit.workflows import samples
from labkit.workflows.arguments import named_values, spelled, words
from labkit.workflows.materials import model_of
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.outputs import records_frame
from labkit.workflows.preparing import Preparation, ReadingOptions, preparation_of

if TYPE_CHECKING:
    from labkit.db import Store

__all__ = ["WindowResult", "window"]

Emissivities = Mapping[int, float] | Sequence[float | None] | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WindowResult(JobResult):
    """What `labkit.window` returns. It also has everything that a `JobResult` has.

    Attributes
    ----------
    u_w_m2k, shgc, visible_t, solar_t : float or None
        At the centre of glass. One that the data do not allow is None, and a notice says why.
    plain_glass : dict or None
        The same four, with clear glass in place of each coated pane.

    Examples
    --------
    >>> import labkit
    >>> pane = "examples/simulated-pane.csv"
    >>> round(labkit.window(pane, pane, gap_mm=12).u_w_m2k, 1)
    2.7
    """

    u_w_m2k: float | None
    shgc: float | None
    visible_t: float | None
    solar_t: float | None
    plain_glass: dict[str, float | None] | None


def _argon_share(given: float | str) -> tuple[float, list[Notice]]:
    text = str(given).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(
            f"--argon is '{given}'. Give its share of the gas, as 0.9 or 90%."
        ) from None
    require_number("--argon", number, at_least=0, at_most=100)
    if text.endswith("%"):
        return number / 100, []
    if number <= 1:
        return number, []
    text = f"An argon share of {number:g} is read as {number:g} %, and the rest as air."
    return number / 100, [Notice("argon-in-percent", text)]


def _by_surface(given: Emissivities | None) -> dict[int, float]:
    if given is None:
        return {}
    items: Any = words(given) if isinstance(given, str) else given
    try:
        if isinstance(items, Mapping) or any("=" in str(item) for item in items):
            pairs = [(int(surface), value) for surface, value in named_values(items)]
        else:
            pairs = list(zip((1, 2, 3, 4), items, strict=True))
        found = {surface: float(value) for surface, value in pairs if value not in (None, "")}
    except (TypeError, ValueError):
        raise InputError(
            f"--emissivity is '{given}'. Give it by surface, as 2=0.04, or give all four."
        ) from None
    for surface, value in found.items():
        require_number("The surface of --emissivity", surface, at_least=1, at_most=4)
        require_number("--emissivity", value, above=0, at_most=1)
    return found


def _overrides(
    place: str,
    thickness_mm: float | None,
    coated_side: str | None,
    emissivities: Sequence[float | None],
    *,
    is_flipped: bool,
) -> Overrides:
    """`emissivities` are in the unit's order, from outside."""
    if thickness_mm is not None:
        require_number(f"--{place}-thickness-mm", thickness_mm, above=0, at_most=200)
    if coated_side is not None:
        coated_side = spelled(coated_side)
        require_choice("coated side", coated_side, (*SIDES, "both", "neither"))
    by_side = zip(SIDES[::-1] if is_flipped else SIDES, emissivities, strict=True)
    return Overrides(
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        emissivities={side: value for side, value in by_side if value is not None},
    )


def _model_in(
    given: samples.Given, preparation: Preparation, place: str, thickness_mm: float | None
) -> Model | None:
    """The pane's model, at the thickness that was given, if it is a model."""
    if not isinstance(given, Model):
        sources = [each for family in samples.families_of(given, preparation) for each in family]
        files = [each for each in sources if isinstance(each, str) and samples.is_model(each)]
        if not files:
            return None
        if len(sources) > 1:
            raise InputError(f"The {place} pane has {files[0]} among other files. Name just one.")
        given = model_of(files[0], None)
    if thickness_mm is not None:
        substrate = replace(given.substrate, thickness_mm=thickness_mm, thickness_from_sample=False)
        return replace(given, substrate=substrate)
    if given.substrate.thickness_mm is None:
        raise InputError(f"{given.name} states no thickness. Give --{place}-thickness-mm.")
    return given


def _sample(given: samples.Given, model: Model | None, preparation: Preparation) -> samples.Sample:
    if model is not None:
        return samples.Sample(model.name, solar_spectra(model))
    return samples.one_sample(given, preparation)


def _pane(sample: samples.Sample, overrides: Overrides, model: Model | None, *, flip: bool) -> Pane:
    pane = pane_of(sample.name, sample.spectra, overrides, model)
    pane = replace(pane, optical_notices=[*sample.notices, *pane.optical_notices])
    return pane.flipped() if flip else pane


@job
def window(
    outer: samples.Given,
    inner: samples.Given,
    *,
    gap_mm: float,
    argon: float | str = 0,
    flip_outer: bool = False,
    flip_inner: bool = False,
    emissivity: Emissivities | None = None,
    outer_thickness_mm: float | None = None,
    inner_thickness_mm: float | None = None,
    outer_coated_side: str | None = None,
    inner_coated_side: str | None = None,
    db: Store | PathLike | None = None,
    **reading: Unpack[ReadingOptions],
) -> WindowResult:
    """U, solar heat gain and transmittance of double glazing, at the centre of glass.

    Parameters
    ----------
    outer, inner : path, Spectrum, Model, or a list of paths and spectra
        Each is one pane: a file, a pattern, stored scans or a model. Its front faces outside.
    gap_mm : float
        The distance between the panes, in mm.
    argon : float or str
        Its share of the gas by volume, as 0.9 or ``"90%"``. A number above 1 is a percentage.
    flip_outer, flip_inner : bool
        Turns that pane, so that its back faces outside.
    emissivity : dict or list, optional
        Hemispherical emissivities, as ``{2: 0.04}`` or all four. They overrule the files. The
        surfaces are counted from outside, after any flip.
    outer_thickness_mm, inner_thickness_mm : float, optional
        They overrule the files. A model's spectra change with them, and measured ones do not.
    outer_coated_side, inner_coated_side : {"front", "back", "both", "neither"}, optional
        They overrule the files. The sides are those that were measured, before any flip.
    db : path or Store, optional
        The store that holds the scans.
    **reading
        Labels and processing steps, as for `solar`. They apply to both panes.

    Returns
    -------
    WindowResult

    References
    ----------
    The heat balance is that of ISO 15099, under the conditions of NFRC 100 and 200. The manual's
    page on windows says how it was checked.

    Examples
    --------
    >>> import labkit
    >>> panes = "examples/simulated-pane.csv", "examples/simulated-low-e.csv"
    >>> result = labkit.window(*panes, gap_mm=16, argon=0.9, emissivity={3: 0.05})
    >>> round(result.u_w_m2k, 1), round(result.plain_glass["u_w_m2k"], 1)
    (1.5, 2.6)
    """
    require_number("--gap-mm", gap_mm, at_least=0.1, at_most=1000)
    share, notices = _argon_share(argon)
    given = [_by_surface(emissivity).get(surface) for surface in (1, 2, 3, 4)]
    of_outer = _overrides(
        "outer", outer_thickness_mm, outer_coated_side, given[:2], is_flipped=flip_outer
    )
    of_inner = _overrides(
        "inner", inner_thickness_mm, inner_coated_side, given[2:], is_flipped=flip_inner
    )
    preparation = preparation_of(reading, db)
    outer_model = _model_in(outer, preparation, "outer", outer_thickness_mm)
    inner_model = _model_in(inner, preparation, "inner", inner_thickness_mm)
    outer_sample = _sample(outer, outer_model, preparation)
    # One scan that serves twice has the same noise both times.
    inner_sample = outer_sample
    if inner_model or not isinstance(outer, str) or outer != inner:
        inner_sample = _sample(inner, inner_model, preparation)
    unit = unit_of(
        _pane(outer_sample, of_outer, outer_model, flip=flip_outer),
        _pane(inner_sample, of_inner, inner_model, flip=flip_inner),
        gap_mm=float(gap_mm),
        argon=share,
    )
    plain = with_plain_glass(unit)
    plain_glass = {key: plain.figures[key].value for key in HEADLINES} if plain else None
    section = window_section(unit, plain)
    document = unit.to_dict() | {"plain_glass": plain_glass, "simulated": section.simulated}
    outcome = Outcome(document | {"methods": section.methods}, [section], warnings=notices)
    values = {key: figure.value for key, figure in unit.figures.items()}
    outcome.frame = lambda: records_frame([values])
    models = [model for model in (outer_model, inner_model) if model]
    outcome.materials = [material for model in models for material in model.materials()]
    return WindowResult(
        outcome,
        u_w_m2k=values["u_w_m2k"],
        shgc=values["shgc"],
        visible_t=values["visible_t"],
        solar_t=values["solar_t"],
        plain_glass=plain_glass,
    )
