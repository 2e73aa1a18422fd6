"""From names to spectra that are ready for analysis: read, labelled, and processed in order."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

from labkit.analysis import processing
from labkit.analysis.joining import join_alike
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.formats.units import require_quantity_to_relabel
from labkit.notices import Notice
from labkit.spectrum import Spectrum
from labkit.workflows.arguments import Numbers, Words, numbers, spelled, words
from labkit.workflows.sources import OneOrMany, load_certificate, load_spectra, only_trace

if TYPE_CHECKING:
    from labkit.db.store import Store

__all__ = ["Preparation"]

# A scan that reaches past this is from an FTIR, not from a UV-VIS-NIR instrument.
_THERMAL_FROM_NM = 4000


class LabelOptions(TypedDict, total=False):
    """What a file does not say. Each is one value for all the traces, or one for each."""

    x_unit: str | None
    y_unit: str | None
    quantity: Words | None
    relabel: bool
    angle_deg: Numbers | None
    side: Words | None
    polarisation: Words | None
    collection: Words | None


class ReadingOptions(LabelOptions, total=False):
    """The labels, and then the processing steps in the order that they run."""

    to_transmittance: bool
    dark: PathLike | Spectrum | None
    reference: PathLike | Spectrum | None
    certificate: PathLike | Spectrum | None
    sigma_scale: float | None
    remove_step: bool
    step_at_nm: float | None
    average: bool
    join: bool
    resample_nm: float | None


def _with_fact(spectrum: Spectrum, fact: str, value: Any) -> Spectrum:
    stated, warnings = getattr(spectrum.geometry, fact), spectrum.warnings
    if stated not in (None, value):
        text = f"{spectrum.label} states {fact} {stated}; {value} is used instead."
        warnings = (*warnings, Notice("geometry-overruled", text))
    geometry = replace(spectrum.geometry, **{fact: value})
    return replace(spectrum, geometry=geometry, warnings=warnings)


def with_geometry(spectra: Sequence[Spectrum], facts: dict[str, Sequence[Any]]) -> list[Spectrum]:
    """Each fact has one value for all the spectra, or one for each. It overrides their own."""
    labelled = list(spectra)
    for fact, values in facts.items():
        if len(values) == 1:
            labelled = [_with_fact(each, fact, values[0]) for each in labelled]
        elif len(values) == len(labelled):
            pairs = zip(labelled, values, strict=True)
            labelled = [_with_fact(each, fact, value) for each, value in pairs]
        elif len(values) > 0:
            raise InputError(
                f"--{fact.replace('_', '-')} lists {len(values)} values for {len(spectra)} "
                "trace(s). Give one, or one for each."
            )
    return labelled


def _averaged(spectra: list[Spectrum], key: Callable[[Spectrum], Hashable]) -> list[Spectrum]:
    groups: dict[Hashable, list[Spectrum]] = {}
    for each in spectra:
        groups.setdefault(key(each), []).append(each)
    if len(groups) == len(spectra):
        raise InputError(
            "--average needs two or more traces of one quantity and geometry. "
            "Check them with `labkit show`."
        )
    return [processing.average(group) if len(group) > 1 else group[0] for group in groups.values()]


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """How spectra are read and processed. The steps run in the order of these fields.

    `dark`, `reference` and `certificate` are spectra, or name them.
    """

    db: Store | PathLike | None = None
    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    relabel: bool = False
    angles_deg: Sequence[float] = ()
    sides: Sequence[str] = ()
    polarisations: Sequence[str] = ()
    collections: Sequence[str] = ()
    to_transmittance: bool = False
    dark: PathLike | Spectrum | None = None
    reference: PathLike | Spectrum | None = None
    certificate: PathLike | Spectrum | None = None
    sigma_scale: float | None = None
    remove_step: bool = False
    step_at_nm: float | None = None
    average: bool = False
    join: bool = False
    resample_nm: float | None = None

    def __post_init__(self) -> None:
        require_quantity_to_relabel(self.relabel, self.quantity)

    @property
    def geometry(self) -> dict[str, Sequence[Any]]:
        """The values that were given for each field of Geometry."""
        return {
            "angle_deg": self.angles_deg,
            "side": self.sides,
            "polarisation": self.polarisations,
            "collection": self.collections,
        }

    @property
    def spans_files(self) -> bool:
        """Whether the inputs must be loaded together."""
        has_lists = any(len(values) > 1 for values in self.geometry.values())
        return self.average or self.join or has_lists or "," in (self.quantity or "")

    def _read(self, names: OneOrMany, quantity: str | None = None) -> list[Spectrum]:
        spectra = load_spectra(
            names,
            db=self.db,
            x_unit=self.x_unit,
            y_unit=self.y_unit,
            quantity=quantity,
            relabel=self.relabel and quantity is not None,
        )
        if not self.to_transmittance:
            return spectra
        return [
            processing.to_transmittance(each) if each.quantity == "absorbance" else each
            for each in spectra
        ]

    @cached_property
    def corrections(self) -> dict[str, Spectrum]:
        """Those of `dark`, `reference` and `certificate` that were given, as spectra."""
        # A zero line and a standard were scanned in the same mode as the sample.
        quantity = self.quantity if self.relabel and "," not in (self.quantity or "") else None
        found = {}
        if self.dark:
            found["dark"] = only_trace(self._read(self.dark, quantity))
        if self.reference:
            found["reference"] = only_trace(self._read(self.reference, quantity))
        if self.certificate:
            found["certificate"] = load_certificate(self.certificate, db=self.db)
        return found

    def _corrected(self, spectra: list[Spectrum]) -> list[Spectrum]:
        """Where a file has both R and T, a standard for one says nothing of the other."""
        standard = self.corrections.get("certificate", self.corrections.get("reference"))
        meant = "unknown"
        if standard and any(each.quantity == standard.quantity for each in spectra):
            meant = standard.quantity
        corrected = []
        for each in spectra:
            if meant == "unknown" or each.quantity in (meant, "unknown"):
                corrected.append(processing.correct(each, **self.corrections))
            else:
                text = f"{each.label} is no {meant}, so it is not corrected."
                notice = Notice("other-quantity-uncorrected", text)
                corrected.append(replace(each, warnings=(*each.warnings, notice)))
        return corrected

    def _what_repeats_share(self, spectrum: Spectrum) -> Hashable:
        # UV-VIS and FTIR scans are kept apart until they are joined.
        is_thermal = self.join and spectrum.range_nm[1] > _THERMAL_FROM_NM
        return spectrum.quantity, spectrum.geometry, is_thermal

    def load(self, *names: OneOrMany) -> list[Spectrum]:
        """The spectra behind files and scans, with every step applied."""
        spectra = with_geometry(self._read(names, self.quantity), self.geometry)
        if self.corrections:
            spectra = self._corrected(spectra)
        if self.sigma_scale is not None:
            spectra = [processing.with_scale_error(each, self.sigma_scale) for each in spectra]
        if self.remove_step or self.step_at_nm is not None:
            spectra = [processing.remove_step(each, near_nm=self.step_at_nm) for each in spectra]
        if self.average:
            spectra = _averaged(spectra, self._what_repeats_share)
        if self.join:
            spectra = join_alike(spectra)
        if self.resample_nm is not None:
            spectra = [processing.resample(each, step_nm=self.resample_nm) for each in spectra]
        return spectra


def preparation_of(options: LabelOptions, db: Store | PathLike | None) -> Preparation:
    """From a job's keywords, which are named as a command's flags are."""
    given: dict[str, Any] = dict(options)
    return Preparation(
        db=db,
        quantity=",".join(words(given.pop("quantity", None))) or None,
        angles_deg=numbers("--angle-deg", given.pop("angle_deg", None)),
        sides=[spelled(word) for word in words(given.pop("side", None))],
        polarisations=[spelled(word) for word in words(given.pop("polarisation", None))],
        collections=[spelled(word) for word in words(given.pop("collection", None))],
        **given,
    )
