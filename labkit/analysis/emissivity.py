"""Thermal emissivity from an infrared reflectance, absorptance or emissivity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from labkit.analysis.emission import band, directions, unmeasured
from labkit.analysis.emission.directions import Limits
from labkit.analysis.emission.pairing import faces_of
from labkit.analysis.sample import standing
from labkit.analysis.totals import NEAR_NORMAL_DEG, left_out, total_traces
from labkit.analysis.uncertainty import Budget, Budgeted, budget_of
from labkit.analysis.weighting import Blackbody, require_fraction
from labkit.errors import InputError
from labkit.notices import Judged, Notice, judgement
from labkit.spectrum import ABSORBED_QUANTITIES, Band, Spectrum, data_frame, format_band

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Emissivity", "emissivities", "emissivity"]

# About an FTIR's uncertainty.
_NOTABLE_CHANGE = 0.005
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class Emissivity(Judged, Budgeted):
    """The thermal emissivity of one face: 1 − R − T, weighted by a blackbody.

    Attributes
    ----------
    name, source : str
        The trace's name, and its label as a command would give it.
    normal : float
        The emissivity along the normal, as a fraction.
    hemispherical : float or None
        The emissivity over all directions, which sets the heat that is radiated. None if
        `normal` is impossible.
    normal_range, hemispherical_range : tuple of float, or None
        The least and the most that each can be over the whole spectrum, given what was not
        measured: other wavelengths, and for the second, other angles. They leave out `sigma`.
    sigma, sigma_noise, sigma_scale : float or None
        The combined standard uncertainty of `normal`, and its two parts. None is not known. Where
        `sigma_scale` is None, `sigma` is only a lower limit.
    budget : Budget
        Each contribution to `sigma`.
    surface : {"conductor", "glass", "dielectric"}
        The kind of surface by which `hemispherical` follows from `normal`.
    temperature_k : float
        The blackbody's temperature, in kelvin.
    range_nm : tuple of float
        The band that was weighted, in nm.
    coverage : float
        The share of the blackbody's power that lies in that band.
    simulated : bool
        Whether the trace was simulated.
    steps : tuple of str
        The processing that the trace had been through.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

    References
    ----------
    For a conductor, `hemispherical` is 1.3217 εₙ − 1.8766 εₙ² + 4.6586 εₙ³ − 5.8349 εₙ⁴ +
    2.7406 εₙ⁵, which reproduces the values in LBNL's glazing files. Otherwise Fresnel's equations
    are integrated over angle: for glass, with Rubin's soda-lime n,k from refractiveindex.info.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit import Spectrum
    >>> grid_nm = np.arange(5000, 25001, 500)
    >>> metal = Spectrum(wavelength_nm=grid_nm, values=np.full(41, 0.9), quantity="reflectance")
    >>> emissivity(metal)
    <Emissivity spectrum: normal 0.1000, hemispherical 0.1175, sound
     conductor at 300 K, 5000-25000 nm, 82.2% of its power>
    """

    name: str
    source: str
    normal: float
    hemispherical: float | None
    surface: str
    temperature_k: float
    range_nm: Band
    coverage: float
    simulated: bool
    steps: tuple[str, ...]
    warnings: tuple[str, ...]
    normal_range: Limits | None = None
    hemispherical_range: Limits | None = None
    budget: Budget = field(default_factory=Budget)

    @property
    def sigma(self) -> float | None:
        return self.budget.combined

    def __repr__(self) -> str:
        hemispherical = "unknown" if self.hemispherical is None else f"{self.hemispherical:.4f}"
        return (
            f"<Emissivity {self.source}: normal {self.normal:.4f}, hemispherical {hemispherical}, "
            f"{standing(self.verdict, self.simulated)}\n"
            f" {self.surface} at {self.temperature_k:g} K, {format_band(self.range_nm)}, "
            f"{self.coverage:.1%} of its power>"
        )

    def _figures(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name != "budget"}
        sigmas = {"sigma_noise": self.sigma_noise, "sigma_scale": self.sigma_scale}
        return figures | {"sigma": self.sigma} | sigmas

    def to_dict(self) -> dict[str, Any]:
        """The attributes, the verdict and the notices, as plain JSON types."""
        return {**self._figures(), "budget": self.budget.to_list(), **judgement(self.warnings)}

    def to_frame(self) -> pd.DataFrame:
        """The attributes but for `budget`, and the verdict, as a pandas table of one row."""
        return data_frame([{**self._figures(), "verdict": self.verdict}])


def _require_emitting_trace(spectrum: Spectrum) -> None:
    require_fraction(spectrum)
    if spectrum.quantity == "transmittance":
        raise InputError(
            f"{spectrum.label} is a transmittance, and emissivity needs reflectance. "
            "Give that scan too."
        )
    if spectrum.quantity not in ("reflectance", *ABSORBED_QUANTITIES):
        raise InputError(
            f"{spectrum.label} is not labelled as reflectance or as emissivity, and each is 1 "
            "minus the other. Say which it is: --quantity reflectance, or --quantity emissivity."
        )


def _require_transmittance(spectrum: Spectrum) -> None:
    require_fraction(spectrum)
    if spectrum.quantity not in ("transmittance", "unknown"):
        raise InputError(
            f"{spectrum.label} is given as the transmittance, but holds {spectrum.quantity}. "
            "Give the sample's T, or leave it out if the sample is opaque."
        )


def _short_wave_notices(emitter: band.Emitter) -> list[Notice]:
    """Near 300 K the band starts where the standards start it, whatever lies below."""
    trace, (low_nm, high_nm) = emitter.trace, emitter.band_nm
    if trace.range_nm[0] >= low_nm or low_nm > band.THERMAL_START_NM:
        return []
    all_nm = (trace.range_nm[0], high_nm)
    whole = band.emitter_of(trace, emitter.transmittance, emitter.blackbody, all_nm).normal
    if abs(whole - emitter.normal) <= _NOTABLE_CHANGE:
        return []
    text = (
        f"{trace.label}: the data below {low_nm:.0f} nm are left out. Over all of "
        f"{format_band(all_nm)}, the normal emissivity is about {whole:.3f}."
    )
    return [Notice("short-waves-matter", text)]


def _angle_notices(traces: Sequence[Spectrum | None]) -> list[Notice]:
    notices = []
    for trace in traces:
        if trace is not None and (trace.geometry.angle_deg or 0) > NEAR_NORMAL_DEG:
            angle_deg = trace.geometry.angle_deg
            text = f"{trace.label} was measured at {angle_deg:g}°, not near the normal."
            notices.append(Notice("emissivity-off-normal", text))
    return notices


def _as_total(spectrum: Spectrum) -> Spectrum:
    """A diffuse part by itself is marked as no total."""
    (total,), _ = total_traces([spectrum])
    return total


def emissivity(
    reflectance: Spectrum,
    transmittance: Spectrum | None = None,
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> Emissivity:
    """1 − R − T weighted by a blackbody, on the data's own grid.

    Parameters
    ----------
    reflectance : Spectrum
        The infrared reflectance of one face, near the normal. An absorptance or an emissivity is
        weighted as it is.
    transmittance : Spectrum, optional
        The sample's T. Without one, the sample is taken as opaque.
    temperature_k : float
        The temperature of the surface, in kelvin.
    range_nm : pair of float, optional
        The band. By default it runs to the end of the data: from 5000 nm at 300 K, and from as far
        down as the power matters for a hotter surface.
    surface : {"conductor", "glass", "dielectric"}, optional
        How the hemispherical value follows from the normal one. By default it is judged from R.
    """
    _require_emitting_trace(reflectance)
    trace = _as_total(reflectance)
    warnings = list(trace.notices)
    if transmittance is not None:
        _require_transmittance(transmittance)
        transmittance = _as_total(transmittance)
        if trace.quantity in ABSORBED_QUANTITIES:
            warnings.append(left_out(transmittance, f"{trace.label} already allows for it"))
            transmittance = None

    blackbody = Blackbody(temperature_k=temperature_k)
    band_nm = band.thermal_band(trace, transmittance, blackbody, range_nm)
    emitter = band.emitter_of(trace, transmittance, blackbody, band_nm)
    judged = directions.judge_surface(emitter, surface)
    missing = unmeasured.unmeasured_of(emitter, judged)
    warnings += unmeasured.gap_notices(missing)
    warnings += band.transmittance_notices(emitter)

    normal = emitter.normal
    hemispherical = normal_range = hemispherical_range = None
    if -_ROUNDING <= normal <= 1 + _ROUNDING:
        normal = min(max(normal, 0.0), 1.0)
        normal_range = missing.normal_range(normal)
        hemispherical = directions.hemispherical_value(emitter, judged)
        over_the_band = directions.hemispherical_limits(emitter, judged, hemispherical)
        hemispherical_range = missing.hemispherical_range(over_the_band)
    warnings += directions.surface_notices(trace, judged, hemispherical_range)
    if hemispherical is None:
        text = f"a normal emissivity of {normal:.4f} is impossible; check the reference."
        warnings.append(Notice("emissivity-impossible", f"{trace.label}: {text}"))

    warnings += unmeasured.coverage_notices(emitter, missing)
    if range_nm is None:
        warnings += _short_wave_notices(emitter)
    warnings += _angle_notices([trace, transmittance])
    budget = budget_of(emitter.terms())
    return Emissivity(
        name=trace.name,
        source=trace.label,
        normal=normal,
        hemispherical=hemispherical,
        surface=judged.kind,
        temperature_k=temperature_k,
        range_nm=band_nm,
        coverage=missing.coverage,
        simulated=any(each.origin.simulated for each in (trace, transmittance or trace)),
        steps=trace.origin.steps,
        warnings=tuple(dict.fromkeys([*warnings, *budget.notices])),
        normal_range=normal_range,
        hemispherical_range=hemispherical_range,
        budget=budget,
    )


def emissivities(
    spectra: Sequence[Spectrum],
    *,
    temperature_k: float = 300.0,
    range_nm: Band | None = None,
    surface: str | None = None,
) -> list[Emissivity]:
    """One result for each total reflectance in `spectra`, with the T that is plainly its own.

    Specular and diffuse parts are added first. An absorptance or an emissivity gets a result too.
    The other arguments are those of `emissivity`.
    """
    results = []
    for face in faces_of(spectra):
        result = emissivity(
            face.trace,
            face.transmittance,
            temperature_k=temperature_k,
            range_nm=range_nm,
            surface=surface,
        )
        notices = face.notices_within(result.range_nm)
        results.append(replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *notices]))))
    return results
