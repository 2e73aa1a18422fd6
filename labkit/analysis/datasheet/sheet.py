"""One sample's datasheet: every figure that its traces allow, and the reason for each dash."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from labkit.analysis.datasheet import opaque, standards
from labkit.analysis.datasheet.colour import Colour, colour_of
from labkit.analysis.datasheet.figure import Figure
from labkit.analysis.datasheet.standards import Method, Standard
from labkit.analysis.datasheet.thermal import glazing_emissivity, stated_emissivities
from labkit.analysis.datasheet.traces import SIDES, Traces, traces_of
from labkit.analysis.datasheet.weighted import remainder, weighted
from labkit.analysis.emission.band import ROOM_K, mean_within
from labkit.analysis.sample import agreed_coated_side
from labkit.analysis.totals import is_diffuser
from labkit.analysis.uncertainty import SCALE_NOT_KNOWN
from labkit.errors import InputError, require_choice
from labkit.notices import Judged, Notice, as_notices, judgement, with_code
from labkit.spectrum import Band, Spectrum

__all__ = ["Datasheet"]

KINDS = ("glazing", "cover", "absorber", "mirror")
# These are means over the solar band.
_OPAQUE_BELOW = 0.005
_COVER_ABOVE = 0.88
_MIRROR_ABOVE = 0.7
_VISIBLE_AND_NEAR_NM = (400.0, 1100.0)
# A clear pane reflects 0.08, and a low-e pane more. So less than this, with a mirror's R in the
# infrared, is a selective absorber even though its T was not measured.
_DARKER_THAN_A_PANE = 0.09
_LOW_EMISSIVITY = 0.5
_HEADLINES = {
    "glazing": ("visible.T", "solar.T", "solar.Rf", "emissivity.front", "emissivity.back"),
    "cover": ("photon_t", "solar.T", "visible.T"),
    "mirror": ("mirror.solar_hemispherical", "mirror.solar_specular", "mirror.specular"),
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What a user may settle. A `kind` of None is judged from what was measured."""

    standard: Standard
    kind: str | None = None
    coated_side: str | None = None
    temperatures_k: Sequence[float] = opaque.WORKING_K
    photon_nm: Band | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Datasheet(Judged):
    """One sample's figures to one standard.

    Attributes
    ----------
    name : str
        The sample's name.
    product, maker : str or None
        What its file calls the product, and who makes it.
    kind : {"glazing", "cover", "absorber", "mirror"}
        What it was taken as. That decides which figures are headlined, and which are added.
    figures : dict
        By key, such as ``"solar.T"``, ``"uv_t"`` or ``"emissivity.front"``. Each has a `value`,
        which is a fraction or None, and its `sigma`, `method`, `verdict` and `reason`.
    colours : dict
        For ``"T"``, ``"Rf"`` and ``"Rb"``. Each has its `lab`, `xyz` and `swatch`.
    """

    name: str
    product: str | None
    maker: str | None
    thickness_mm: float | None
    coated_side: str | None
    kind: str
    standard: Standard
    figures: dict[str, Figure]
    colours: dict[str, Colour]
    traces: Traces
    sources: tuple[str, ...]
    simulated: bool
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"<Datasheet of {self.name}: {self.kind}, {self.standard.title}, {self.verdict}>"

    @property
    def headlines(self) -> list[str]:
        """The keys of the figures that matter most for its kind."""
        of_absorber = ["absorber.alpha", *(k for k in self.figures if k.startswith("absorber.nor"))]
        return [key for key in _HEADLINES.get(self.kind, of_absorber) if key in self.figures]

    def _values(self, group: str) -> dict[str, float | None] | None:
        found = {
            key.removeprefix(f"{group}."): figure.value
            for key, figure in self.figures.items()
            if key.startswith(f"{group}.")
        }
        return found or None

    def _absorber(self) -> dict[str, Any] | None:
        if self.kind != "absorber":
            return None
        normal = self._values("absorber.normal_emissivity") or {}
        emissivity = [
            {"temperature_k": float(kelvin), "normal": normal[kelvin], "hemispherical": value}
            for kelvin, value in (self._values("absorber.emissivity") or {}).items()
        ]
        return {"alpha": self.figures["absorber.alpha"].value, "emissivity": emissivity}

    def to_dict(self) -> dict[str, Any]:
        """One entry of the JSON's `samples`."""
        facts = ("name", "product", "maker", "kind", "thickness_mm", "coated_side", "sources")
        return {
            **{fact: getattr(self, fact) for fact in facts},
            "simulated": self.simulated,
            **{group: self._values(group) for group in ("solar", "visible")},
            **{key: self.figures[key].value for key in ("uv_t", "damage_t", "photon_t")},
            "lab": {key: colour.lab for key, colour in self.colours.items()},
            **{group: self._values(group) for group in ("emissivity", "normal_emissivity")},
            "absorber": self._absorber(),
            "mirror": self._values("mirror"),
            "figures": {key: figure.to_dict() for key, figure in self.figures.items()},
            "colours": {key: colour.to_dict() for key, colour in self.colours.items()},
            **judgement(self.warnings),
        }


def _kind_of(traces: Traces) -> str:
    transmittance = traces.transmittance
    passed = mean_within(transmittance, _VISIBLE_AND_NEAR_NM) if transmittance else 0.0
    if (
        transmittance
        and max(passed, mean_within(transmittance, standards.SOLAR_NM)) > _OPAQUE_BELOW
    ):
        return "cover" if passed > _COVER_ABOVE else "glazing"
    front = traces.solar["front"]
    reflectance = front.reflectance or traces.specular
    if reflectance and mean_within(reflectance, _VISIBLE_AND_NEAR_NM) > _MIRROR_ABOVE:
        return "absorber" if is_diffuser([reflectance]) else "mirror"
    has_two_faces = traces.solar["back"].reflectance and transmittance is None
    return "absorber" if (reflectance or front.absorbed) and not has_two_faces else "glazing"


def _absent(traces: Traces, what: str) -> str:
    near_normal = " near the normal" if traces.oblique else ""
    return f"The {what} was not measured{near_normal}."


def _band_figures(
    name: str, traces: Traces, method: Method, *, is_opaque: bool
) -> dict[str, Figure]:
    title = name.capitalize()
    no_t = _absent(traces, "transmittance")
    through = weighted(f"{title} transmittance", traces.transmittance, method, absent=no_t)
    figures = {f"{name}.T": through}
    for side in SIDES:
        face = traces.solar[side]
        absent = _absent(traces, f"{side} reflectance")
        label = f"{title} reflectance, {side}"
        figures[f"{name}.R{side[0]}"] = weighted(label, face.reflectance, method, absent=absent)
    for side in SIDES:
        face, label = traces.solar[side], f"{title} absorptance, {side}"
        parts = [figures[f"{name}.R{side[0]}"]]
        if face.transmittance not in (None, traces.transmittance):
            parts.append(weighted(label, face.transmittance, method, absent=no_t))
        elif through.value is not None or not is_opaque:
            parts.append(through)
        figures[f"{name}.A{side[0]}"] = remainder(label, *parts)
        if face.absorbed is not None and parts[0].value is None:
            figures[f"{name}.A{side[0]}"] = weighted(label, face.absorbed, method, absent=no_t)
    # If they add up to over 1, either may be the wrong one.
    for side in SIDES:
        too_much = with_code(figures[f"{name}.A{side[0]}"].warnings, "r-plus-t-above-1")
        for key in (f"{name}.T", f"{name}.R{side[0]}"):
            figures[key] = _with_notices(figures[key], too_much)
    return figures


def _opacity_notices(
    traces: Traces, figures: dict[str, Figure], *, was_stated: bool
) -> list[Notice]:
    """From R alone, a pane looks like an absorber."""
    reflectance = traces.solar["front"].reflectance
    if was_stated or reflectance is None or traces.transmittance is not None:
        return []
    reflected, emitted = figures["solar.Rf"].value, figures["normal_emissivity.front"].value
    is_selective = (reflected or 1) < _DARKER_THAN_A_PANE and (emitted or 1) < _LOW_EMISSIVITY
    text = f"{reflectance.label} has no T beside it, so the sample is taken as opaque."
    return [Notice("taken-as-absorber" if is_selective else "opacity-assumed", text)]


def _product(spectra: Sequence[Spectrum], *keys: str) -> str | None:
    stated = (str(each.origin.metadata.get(key) or "").strip() for each in spectra for key in keys)
    return next((text for text in stated if text not in ("", "N/A")), None)


def _emissivities(
    spectra: Sequence[Spectrum],
    traces: Traces,
    choices: Choices,
    coated_side: str | None,
    kind: str,
) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for side in SIDES:
        if kind in ("absorber", "mirror"):
            # The glazing standards' formulas do not hold for an oxide on a metal.
            normal, hemispherical = opaque.emissivity_at(traces, side, ROOM_K)
        else:
            normal, hemispherical = glazing_emissivity(
                traces.thermal[side],
                side,
                coated_side=coated_side,
                by_en=choices.standard.key == "en410",
                stated=stated_emissivities(spectra[:1]).get(side),
            )
        figures |= {f"emissivity.{side}": hemispherical, f"normal_emissivity.{side}": normal}
    has_none = all(figure.value is None for figure in figures.values())
    if has_none and all(each.origin.simulated for each in spectra):
        reason = "The simulation gives no thermal infrared that can be trusted."
        figures = {key: replace(figure, reason=reason) for key, figure in figures.items()}
    return dict(sorted(figures.items(), key=lambda item: item[0].startswith("normal")))


def _colours(traces: Traces, figures: dict[str, Figure]) -> dict[str, Colour]:
    of_each = {
        "T": ("Transmitted colour", traces.transmittance),
        "Rf": ("Reflected colour, front", traces.solar["front"].reflectance),
        "Rb": ("Reflected colour, back", traces.solar["back"].reflectance),
    }
    colours = {}
    for key, (label, trace) in of_each.items():
        visible = figures[f"visible.{key}"]
        colours[key] = colour_of(label, trace, visible.warnings, absent=visible.reason)
    return colours


def _with_notices(figure: Figure, notices: Sequence[Notice]) -> Figure:
    if figure.value is None or not notices:
        return figure
    return replace(figure, warnings=as_notices([*figure.warnings, *notices]))


def datasheet_of(name: str, spectra: Sequence[Spectrum], choices: Choices) -> Datasheet:
    """From all the traces of one sample. One that gives no figure at all is an InputError."""
    traces = traces_of(spectra)
    kind = choices.kind or _kind_of(traces)
    require_choice("kind", kind, KINDS)
    coated_side = agreed_coated_side(spectra, choices.coated_side)
    is_opaque = kind in ("absorber", "mirror")
    figures = _band_figures("solar", traces, choices.standard.solar, is_opaque=is_opaque)
    figures |= _band_figures("visible", traces, choices.standard.visible, is_opaque=is_opaque)
    for key, label, method in (
        ("uv_t", "Ultraviolet transmittance", standards.ultraviolet()),
        ("damage_t", "Damage-weighted transmittance", standards.damage()),
        ("photon_t", "Photon-weighted transmittance", standards.photon(choices.photon_nm)),
    ):
        absent = _absent(traces, "transmittance")
        is_extra = (key, kind) != ("photon_t", "cover")
        figures[key] = weighted(
            label, traces.transmittance, method, absent=absent, is_extra=is_extra
        )
    figures |= _emissivities(spectra, traces, choices, coated_side, kind)
    if kind == "absorber":
        assumed = _opacity_notices(traces, figures, was_stated=choices.kind is not None)
        for key in ("solar.Af", "visible.Af"):
            figures[key] = _with_notices(figures[key], assumed)
        figures |= opaque.absorber_figures(traces, figures["solar.Af"], choices.temperatures_k)
    if kind == "mirror":
        figures |= opaque.mirror_figures(traces)
    found = [figure for figure in figures.values() if figure.value is not None]
    if not found:
        reason = figures["solar.T" if traces.transmittance else "solar.Rf"].reason
        raise InputError(f"{spectra[0].label} gives no figure of a datasheet. {reason}")
    notices = [*traces.notices, *(notice for figure in found for notice in figure.warnings)]
    if any(figure.budget.notices for figure in found):
        notices.append(SCALE_NOT_KNOWN)
    thicknesses_mm = [each.sample.thickness_mm for each in spectra if each.sample.thickness_mm]
    is_glazing_file = _product(spectra, "manufacturer_name") is not None
    return Datasheet(
        name=name,
        product=_product(spectra, "product name", *(["name"] if is_glazing_file else [])),
        maker=_product(spectra, "manufacturer_name")
        or (_product(spectra, "manufacturer") if _product(spectra, "product name") else None),
        thickness_mm=thicknesses_mm[0] if thicknesses_mm else None,
        coated_side=coated_side,
        kind=kind,
        standard=choices.standard,
        figures=figures,
        colours=_colours(traces, figures),
        traces=traces,
        sources=tuple(dict.fromkeys(each.label.partition("#")[0] for each in spectra)),
        simulated=any(each.origin.simulated for each in spectra),
        warnings=as_notices(notices),
    )
