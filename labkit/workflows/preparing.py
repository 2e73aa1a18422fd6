"""From names to spectra that are ready for analysis: read, labelled, and processed in a fixed order."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from labkit.analysis import processing
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.spectrum import Spectrum
from labkit.workflows.sources import load_certificate, load_spectra, only_trace

if TYPE_CHECKING:
    from labkit.db.store import Store

__all__ = ["Preparation"]


def with_geometry(spectra: Sequence[Spectrum], facts: dict[str, Sequence[Any]]) -> list[Spectrum]:
    """Each fact has one value for all the spectra, or one for each. It overrides what they state, with a warning."""
    labelled = list(spectra)
    for fact, values in facts.items():
        if len(values) not in (0, 1, len(spectra)):
            raise InputError(
                f"--{fact.replace('_', '-')} lists {len(values)} values for {len(spectra)} trace(s). "
                "Give one, or one for each."
            )
        for at, each in enumerate(labelled if values else ()):
            value, stated = values[at % len(values)], getattr(each.geometry, fact)
            notes = [f"{each.label} states {fact} {stated}; {value} is used instead."] * (
                stated not in (None, value)
            )
            labelled[at] = replace(
                each,
                geometry=replace(each.geometry, **{fact: value}),
                warnings=(*each.warnings, *notes),
            )
    return labelled


def _merge_groups(
    spectra: list[Spectrum],
    key: Callable[[Spectrum], Hashable],
    merge: Callable[[Sequence[Spectrum]], Spectrum],
    flag: str,
) -> list[Spectrum]:
    groups: dict[Hashable, list[Spectrum]] = {}
    for each in spectra:
        groups.setdefault(key(each), []).append(each)
    if len(groups) == len(spectra):
        raise InputError(
            f"{flag} needs two or more traces of one quantity and geometry. Check them with `labkit show`."
        )
    return [merge(group) if len(group) > 1 else group[0] for group in groups.values()]


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """The steps run in the order of these fields. `dark`, `reference` and `certificate` name spectra."""

    db: Store | PathLike | None = None
    x_unit: str | None = None
    y_unit: str | None = None
    quantity: str | None = None
    angles_deg: Sequence[float] = ()
    sides: Sequence[str] = ()
    polarisations: Sequence[str] = ()
    collections: Sequence[str] = ()
    to_transmittance: bool = False
    dark: str | None = None
    reference: str | None = None
    certificate: str | None = None
    remove_step: bool = False
    step_at_nm: float | None = None
    average: bool = False
    join: bool = False
    resample_nm: float | None = None

    @property
    def geometry(self) -> dict[str, Sequence[Any]]:
        return {
            "angle_deg": self.angles_deg,
            "side": self.sides,
            "polarisation": self.polarisations,
            "collection": self.collections,
        }

    @property
    def spans_files(self) -> bool:
        """Whether the inputs must be loaded together."""
        return (
            self.average
            or self.join
            or "," in (self.quantity or "")
            or any(len(each) > 1 for each in self.geometry.values())
        )

    def _read(self, names: Sequence[PathLike], quantity: str | None = None) -> list[Spectrum]:
        spectra = load_spectra(
            *names, db=self.db, x_unit=self.x_unit, y_unit=self.y_unit, quantity=quantity
        )
        return [
            processing.to_transmittance(each)
            if self.to_transmittance and each.quantity == "absorbance"
            else each
            for each in spectra
        ]

    @cached_property
    def corrections(self) -> dict[str, Spectrum]:
        found = {
            role: only_trace(self._read([name]))
            for role, name in (("dark", self.dark), ("reference", self.reference))
            if name
        }
        return found | (
            {"certificate": load_certificate(self.certificate, db=self.db)}
            if self.certificate
            else {}
        )

    def _corrected(self, spectra: list[Spectrum]) -> list[Spectrum]:
        """Where a file has both R and T, a standard for one says nothing of the other."""
        standard = self.corrections.get("certificate", self.corrections.get("reference"))
        meant = (
            standard.quantity
            if standard and any(e.quantity == standard.quantity for e in spectra)
            else "unknown"
        )
        return [
            processing.correct(each, **self.corrections)
            if "unknown" in (meant, each.quantity) or each.quantity == meant
            else replace(
                each,
                warnings=(*each.warnings, f"{each.label} is no {meant}, so it is not corrected."),
            )
            for each in spectra
        ]

    def load(self, *names: PathLike) -> list[Spectrum]:
        spectra = with_geometry(self._read(names, self.quantity), self.geometry)
        if self.corrections:
            spectra = self._corrected(spectra)
        if self.remove_step or self.step_at_nm is not None:
            spectra = [processing.remove_step(each, near_nm=self.step_at_nm) for each in spectra]
        if self.average:
            # Repeats cover about the same band, which keeps UV-VIS and FTIR scans apart until they are joined.
            spectra = _merge_groups(
                spectra,
                lambda e: (e.quantity, e.geometry, self.join and e.range_nm[1] > 4000),
                processing.average,
                "--average",
            )
        if self.join:
            spectra = _merge_groups(
                spectra,
                lambda e: (e.quantity, e.geometry.side == "back"),
                processing.join,
                "--join",
            )
        if self.resample_nm is not None:
            spectra = [processing.resample(each, step_nm=self.resample_nm) for each in spectra]
        return spectra
