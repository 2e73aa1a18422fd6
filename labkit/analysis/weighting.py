"""Weighted averages of a spectrum: ∫ y G dλ / ∫ G dλ, for a solar or a thermal G."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.light_sources import (
    DEFAULT_SPECTRUM,
    Blackbody,
    Weighting,
    WeightingTable,
    named_weighting,
)
from labkit.analysis.light_sources import SOLAR_BAND_NM as SOLAR_BAND_NM
from labkit.analysis.materials import find_gaps, gap_warnings
from labkit.analysis.sample import standing
from labkit.analysis.totals import total_traces
from labkit.analysis.uncertainty import Budget, Budgeted, Term, budget_of
from labkit.errors import InputError
from labkit.notices import Judged, Notice, judgement, with_code
from labkit.spectrum import (
    Band,
    FloatArray,
    Spectrum,
    check_band,
    covers,
    data_frame,
    format_band,
    overlap,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Blackbody",
    "WeightedValue",
    "Weighting",
    "WeightingTable",
    "named_weighting",
    "solar_weighted",
]

# R and T lie between 0 and 1, so leaving out a share of the power moves a weighted value by at most
# that share. The first is within a good spectrophotometer's uncertainty. Past the second, more of
# the figure is guessed than measured.
_NEGLIGIBLE_SHARE = 0.002
MOST_OF_THE_POWER = 0.5
# A band that was asked for may be a small part, such as the ultraviolet. Under this share it is
# only a far tail of the source, as the solar band is of a blackbody at room temperature.
_LEAST_ASKED_COVERAGE = 0.001
# An opaque or a perfect sample can read this far past 0 or 1 on a working instrument.
BASELINE_ERROR = 0.005
# Steps that resolve any ordinary coating, and the limits on the estimated error of coarser ones.
# On glazing spectra thinned to 20-200 nm, the true error stayed under 0.004 below the first limit.
_FINE_STEP_NM = 10.5
_NOTABLE_SAMPLING_ERROR = 0.002
_GROSS_SAMPLING_ERROR = 0.025
# Reading a file only cautions against one wild point, since it may lie where the source is dark.
_SPIKE_ABOVE = 2.0
_GROSS_SPIKE_EFFECT = 0.02


@dataclass(frozen=True, kw_only=True)
class WeightedValue(Judged, Budgeted):
    """A reflectance or transmittance, weighted by a source: ∫ y G dλ / ∫ G dλ.

    Attributes
    ----------
    name, source : str
        The trace's name, and its label as a command would give it.
    quantity : str
        The trace's quantity, such as ``"reflectance"``.
    value : float
        The weighted value, as a fraction.
    sigma : float or None
        Its combined standard uncertainty. Where `sigma_scale` is None it is only a lower limit.
    sigma_noise, sigma_scale : float or None
        The part that averages down, and the part that is common to all the points. Each is None
        where it is not known.
    budget : Budget
        The sources of the uncertainty.
    spectrum : str
        The name of the source G.
    range_nm : tuple of float
        The band that was weighted, in nm.
    coverage : float
        The share of the source's whole power that lies in that band.
    simulated : bool
        Whether the trace was simulated.
    steps : tuple of str
        The processing that the trace had been through.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

    References
    ----------
    The default source is ASTM G173 direct + circumsolar, over 320-2500 nm, as the SolarPACES
    Reflectance Guideline, version 3.1 (2020), advises.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit import Spectrum
    >>> grid_nm = np.arange(300, 2501, 10)
    >>> grey = Spectrum(wavelength_nm=grid_nm, values=np.full(221, 0.9), quantity="reflectance")
    >>> solar_weighted(grey)
    <WeightedValue spectrum: reflectance 0.9000, sound
     ASTM G173 direct + circumsolar, 320-2500 nm, 99.0% of its power>
    """

    name: str
    source: str
    quantity: str
    value: float
    sigma: float | None
    spectrum: str
    range_nm: Band
    coverage: float
    simulated: bool
    steps: tuple[str, ...]
    warnings: tuple[str, ...]
    budget: Budget = field(default_factory=Budget)

    def __repr__(self) -> str:
        sigma = "" if self.sigma_scale is None else f" ± {self.sigma:.2g}"
        return (
            f"<WeightedValue {self.source}: {self.quantity} {self.value:.4f}{sigma}, "
            f"{standing(self.verdict, self.simulated)}\n"
            f" {self.spectrum}, {format_band(self.range_nm)}, {self.coverage:.1%} of its power>"
        )

    def _figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for key, value in vars(self).items():
            if key != "budget":
                figures[key] = value
            if key == "sigma":
                figures |= {"sigma_noise": self.sigma_noise, "sigma_scale": self.sigma_scale}
        return figures

    def to_dict(self) -> dict[str, Any]:
        """The attributes, the verdict and the notices, as plain JSON types."""
        return {**self._figures(), "budget": self.budget.to_list(), **judgement(self.warnings)}

    def to_frame(self) -> pd.DataFrame:
        """The attributes and the verdict, as a pandas table of one row."""
        return data_frame([{**self._figures(), "verdict": self.verdict}])


def _short_band_code(weighting: Weighting, band_nm: Band) -> str:
    """By the power that is missing, of what the source has in the standard band."""
    standard_nm = overlap(
        [("the solar band", weighting.usual_nm), (weighting.name, weighting.range_nm)]
    )
    standard = weighting.coverage(standard_nm)
    missing = standard - weighting.coverage(band_nm)
    if missing > MOST_OF_THE_POWER * standard:
        return "solar-band-mostly-missing"
    if missing > _NEGLIGIBLE_SHARE * standard:
        return "solar-band-short"
    return "solar-band-trimmed"


def choose_band(
    label: str, measured_nm: Band, weighting: Weighting, range_nm: Band | None
) -> tuple[Band, list[Notice]]:
    """The band that was asked for, or as much of the standard solar band as there are data for."""
    if range_nm is not None:
        check_band(range_nm)
        return range_nm, [*weighting.notices]
    band_nm = overlap(
        [
            (label, measured_nm),
            ("the solar band", weighting.usual_nm),
            (weighting.name, weighting.range_nm),
        ]
    )
    if covers(band_nm, weighting.usual_nm):
        return weighting.usual_nm, [*weighting.notices]
    if format_band(band_nm) == format_band(weighting.usual_nm):  # A converted axis was rounded.
        return band_nm, [*weighting.notices]
    shortened = Notice(
        _short_band_code(weighting, band_nm),
        f"{label} is weighted over {format_band(band_nm)} only, "
        f"not the standard {format_band(weighting.usual_nm)}; "
        f"that band holds {weighting.coverage(band_nm):.1%} of the source's power.",
    )
    return band_nm, [*weighting.notices, shortened]


def coverage_warnings(
    weighting: Weighting, band_nm: Band, coverage: float, *, was_asked: bool, said: list[Notice]
) -> list[Notice]:
    """Warn if the source lies mostly outside the band, unless `said` already tells why."""
    has_own_band = weighting.usual_nm != SOLAR_BAND_NM
    least = _LEAST_ASKED_COVERAGE if was_asked or has_own_band else 1 - MOST_OF_THE_POWER
    if coverage >= least or with_code(said, "solar-band-mostly-missing"):
        return []
    return [
        Notice(
            "source-outside-band",
            f"{format_band(band_nm)} holds only {coverage:.1%} of the power of {weighting.name}, "
            "so a value weighted over it does not stand for that source.",
        )
    ]


def weighted_gap_warnings(
    label: str, measured_nm: FloatArray, weighting: Weighting, band_nm: Band
) -> list[Notice]:
    """As `gap_warnings`, but unreliable if most of the band's power falls in the gaps."""
    notices = gap_warnings(label, measured_nm, band_nm)
    if not notices:
        return []
    in_gaps = sum(
        weighting.coverage((max(start_nm, band_nm[0]), min(end_nm, band_nm[1])))
        for start_nm, end_nm in find_gaps(measured_nm, band_nm)
    )
    if in_gaps > MOST_OF_THE_POWER * weighting.coverage(band_nm):
        return [Notice("data-mostly-gaps", notice.text) for notice in notices]
    return notices


def _sampling_error(spectrum: Spectrum, nodes_nm: FloatArray, term: Term) -> float:
    """About how far straight lines between these points move the weighted value.

    A line from a to b misses a curve by y″(λ − a)(b − λ)/2. Each step takes the sharper of the
    bends at its two ends, since an edge may lie anywhere within it.
    """
    steps_nm = np.diff(nodes_nm)
    if len(steps_nm) < 2 or steps_nm.max() <= _FINE_STEP_NM:
        return 0.0
    slopes = np.diff(np.interp(nodes_nm, spectrum.wavelength_nm, spectrum.values)) / steps_nm
    bends = np.abs(np.diff(slopes)) * 2 / (steps_nm[1:] + steps_nm[:-1])
    sharper = np.maximum(np.append(bends[0], bends), np.append(bends, bends[-1]))
    step = np.clip(np.searchsorted(nodes_nm, term.grid_nm) - 1, 0, len(steps_nm) - 1)
    arches = (term.grid_nm - nodes_nm[step]) * (nodes_nm[step + 1] - term.grid_nm) / 2
    misses = np.bincount(step, term.sensitivity * arches, len(steps_nm)) * sharper
    return float(np.linalg.norm(misses))


def sampling_warnings(term: Term, weighting: Weighting, band_nm: Band) -> list[Notice]:
    """Where gaps or coarse steps leave a weighted value in doubt. `term` is `weighted_mean`'s."""
    rows = term.spectrum.distinct()
    label, readings_nm = rows.label, rows.readings_nm
    gaps = weighted_gap_warnings(label, readings_nm, weighting, band_nm)
    if gaps:
        return gaps
    error = _sampling_error(rows, readings_nm, term)
    if rows.measured_nm is not None:
        error = max(error, _sampling_error(rows, rows.wavelength_nm, term))
    if error <= _NOTABLE_SAMPLING_ERROR:
        return []
    code = "steps-coarse" if error <= _GROSS_SAMPLING_ERROR else "steps-far-too-coarse"
    text = (
        f"{label} bends too sharply for its steps, "
        f"so its weighted value may be off by up to about {2 * error:.3f}."
    )
    return [Notice(code, text)]


def spike_warnings(term: Term) -> list[Notice]:
    """Where values that no sample can have make up much of a weighted figure."""
    spectrum = term.spectrum
    if spectrum.values.min() >= -1 and spectrum.values.max() <= _SPIKE_ABOVE:
        return []
    values = spectrum.at(term.grid_nm)
    effect = abs(float(term.sensitivity @ (values - np.clip(values, 0, 1))))
    if effect <= _GROSS_SPIKE_EFFECT:
        return []
    text = f"{spectrum.label}: impossible values move the weighted figure by {effect:.3f}."
    return [Notice("spike-in-figure", text)]


def value_warnings(value: float, term: Term) -> list[Notice]:
    """Where a weighted value, or a large part of it, is one that no sample can have."""
    if 0 <= value <= 1:
        return spike_warnings(term)
    is_slight = -BASELINE_ERROR <= value <= 1 + BASELINE_ERROR
    code = "weighted-value-past-limit" if is_slight else "weighted-value-impossible"
    text = f"the weighted value {value:.4g} is impossible; check the baseline."
    return [Notice(code, f"{term.spectrum.label}: {text}")]


@functools.lru_cache(maxsize=8)
def _over_band(
    weighting: Weighting, low_nm: float, high_nm: float
) -> tuple[FloatArray, FloatArray, float]:
    """The grid, its weights and the coverage, which all the files of a batch share."""
    grid_nm = weighting.grid((low_nm, high_nm))
    return grid_nm, weighting.weights(grid_nm), weighting.coverage((low_nm, high_nm))


def weighted_mean(spectrum: Spectrum, weighting: Weighting, band_nm: Band) -> tuple[float, Term]:
    """The weighted value, and how it depends on the sample, which is interpolated onto G's grid."""
    spectrum.require_range(band_nm)
    grid_nm, weights, _ = _over_band(weighting, *band_nm)
    return float(weights @ spectrum.at(grid_nm)), Term(spectrum, grid_nm, weights)


def require_fraction(spectrum: Spectrum) -> None:
    """Refuse an absorbance or a raw signal."""
    refuse_absorbance(spectrum)
    for notice in with_code(spectrum.notices, "not-r-or-t"):
        raise InputError(f"{notice} Convert it to %R or %T in the instrument's software.")
    if spectrum.origin.metadata.get("raw_signal"):
        raise InputError(
            f"{spectrum.label} is a raw signal, not R or T. Correct it with --reference and --dark."
        )


def refuse_absorbance(spectrum: Spectrum) -> None:
    if spectrum.quantity == "absorbance":
        raise InputError(
            f"{spectrum.label} is absorbance, a logarithm, "
            "which cannot be averaged or fitted as a fraction. Convert it with --to-transmittance."
        )


def solar_weighted(
    spectrum: Spectrum,
    *,
    weighting: Weighting | str = DEFAULT_SPECTRUM,
    range_nm: Band | None = None,
) -> WeightedValue:
    """Solar-weighted R or T.

    Parameters
    ----------
    spectrum : Spectrum
        The sample's reflectance or transmittance, as fractions.
    weighting : Weighting or str
        The source: ``"g173-direct"``, ``"g173-global"``, ``"am0"``, ``"blackbody:KELVIN"``,
        ``"e891"``, ``"en410"``, ``"visible"``, ``"photon"``, or one from `labkit.load_weighting`.
    range_nm : pair of float, optional
        The band, which must have been measured. The default is 320-2500 nm, or as much of that
        as was measured.
    """
    require_fraction(spectrum)
    source = named_weighting(weighting)
    band_nm, warnings = choose_band(spectrum.label, spectrum.range_nm, source, range_nm)
    value, term = weighted_mean(spectrum, source, band_nm)
    budget = budget_of([term])
    _, _, coverage = _over_band(source, *band_nm)
    warnings += coverage_warnings(
        source, band_nm, coverage, was_asked=range_nm is not None, said=warnings
    )
    warnings += sampling_warnings(term, source, band_nm)
    warnings += budget.notices
    warnings += value_warnings(value, term)
    return WeightedValue(
        name=spectrum.name,
        source=spectrum.label,
        quantity=spectrum.quantity,
        value=value,
        sigma=budget.combined,
        budget=budget,
        spectrum=source.name,
        range_nm=band_nm,
        coverage=coverage,
        simulated=spectrum.origin.simulated,
        steps=spectrum.origin.steps,
        warnings=(*spectrum.warnings, *warnings),
    )


def with_energy_checked(
    results: list[WeightedValue], spectra: list[Spectrum]
) -> list[WeightedValue]:
    """Marks a pane's T and R if they add up to over 1. `spectra` are what `results` came from."""
    totals = total_traces(spectra)[0]
    places = [at for at, each in enumerate(spectra) if each in totals]
    places_of_t = [at for at in places if spectra[at].quantity == "transmittance"]
    places_of_r = [at for at in places if spectra[at].quantity == "reflectance"]
    faces = {spectra[at].geometry.side for at in places_of_r}
    is_one_pane = len({each.sample for each in spectra}) == 1 and len(faces) == len(places_of_r)
    if len(places_of_t) != 1 or not is_one_pane:
        return results
    (t_at,) = places_of_t
    checked = list(results)
    for r_at in places_of_r:
        total = results[t_at].value + results[r_at].value
        if total > 1 + BASELINE_ERROR:
            text = f"{results[t_at].source} and {results[r_at].source} add up to {total:.3f}."
            for at in (t_at, r_at):
                warnings = (*checked[at].warnings, Notice("r-plus-t-above-1", text))
                checked[at] = replace(checked[at], warnings=warnings)
    return checked
