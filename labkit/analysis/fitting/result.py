"""What a fit found."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from labkit.analysis.fitting.conductors import is_silver
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.performance import (
    glass_figures,
    measured_emissivity,
    solar_figures,
    thermal_figures,
)
from labkit.analysis.fitting.ranges import is_determined, main_layers
from labkit.analysis.layers import Part
from labkit.analysis.model import Model
from labkit.analysis.sample import standing
from labkit.notices import Judged, judgement
from labkit.spectrum import Band, FloatArray, Spectrum, data_frame, format_band

if TYPE_CHECKING:
    import pandas as pd

Limits = tuple[float | None, float | None]
_LAYERS_IN_REPR = 3


@dataclass(frozen=True, kw_only=True)
class FittedParameter:
    """One fitted number. All its figures are in the unit that its name carries.

    Attributes
    ----------
    value : float
        The best value.
    stderr : float or None
        Its standard error, which holds only if the model does. None at a bound, and where the
        data say nothing of it.
    interval : tuple of float, or None
        The 95 % interval: `value` ± Student's t times `stderr`.
    profile_interval : tuple, or None
        The 95 % profile-likelihood interval, if the fit was asked for one. A limit of None means
        that a bound came first.
    min, max : float
        The bounds of the search.
    at_bound : bool
        Whether the fit ended on one of them.
    determined : bool
        False if the interval is wider than the bounds are apart. With a bound missing, the
        starting value stands for that width.

    References
    ----------
    The standard error is from the least-squares covariance (JᵀJ)⁻¹, scaled by the reduced χ².
    Stated uncertainties are scaled only upwards.

    Examples
    --------
    >>> FittedParameter(
    ...     value=243.1, stderr=0.2, interval=(242.7, 243.5), profile_interval=None,
    ...     min=100, max=900, at_bound=False, determined=True,
    ... )
    <FittedParameter 243.1 ± 0.2, bounds 100 to 900>
    """

    value: float
    stderr: float | None
    interval: tuple[float, float] | None
    profile_interval: Limits | None
    min: float
    max: float
    at_bound: bool
    determined: bool

    def __repr__(self) -> str:
        text = f"{self.value:.6g}"
        if self.stderr is not None:
            text += f" ± {self.stderr:.2g}"
        if self.at_bound:
            text += ", at a bound"
        if not self.determined:
            text += ", not determined"
        return f"<FittedParameter {text}, bounds {self.min:g} to {self.max:g}>"


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Another minimum that fits about as well."""

    rms: float
    parameters: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Tried:
    """What one structure reached in an automatic fit. `coated_side` is None unless sought."""

    structure: str
    coated_side: str | None
    rms: float
    free_parameters: int
    chosen: bool


@dataclass(frozen=True, kw_only=True)
class FitResult(Judged):
    """A model fitted to spectra, and how far to trust it.

    Attributes
    ----------
    model : Model
        The model at the best values. Its free parameters are still free, so it can start another
        fit. After an automatic fit only the thicknesses are.
    measurement : Measurement
        The imperfections that were allowed for, as they were given.
    parameters : dict of str to FittedParameter
        By dotted path, such as ``"film.thickness_nm"``.
    correlation : ndarray
        The correlation matrix, in the order of `parameters`.
    alternatives : tuple of Alternative
        Other minima that fit about as well, each with its `rms` and `parameters`.
    rms : float
        The unweighted root mean square of model minus measurement over `range_nm`, as a fraction.
    noise : float or None
        The rms of the data's scatter from point to point.
    thickness_ranges_nm : dict of str to pair of float
        What the data allow for each free thickness, by its path. Unlike a standard error, it
        allows for the model's own error and for rival minima. See also `layers`.
    reduced_chi_square : float or None
        None unless every spectrum states its uncertainty.
    range_nm : tuple of float
        The band that was fitted, in nm.
    measured : tuple of Spectrum
        The fitted part of each spectrum.
    predicted : tuple of ndarray
        The model's values at the wavelengths of each of `measured`.
    infrared_measured : tuple of Spectrum
        The coated side's R over 5-25 µm, if that was measured.
    infrared_predicted : tuple of ndarray
        The model's values for each of those. It is empty unless they were fitted.
    structure : str or None
        What an automatic fit found, such as ``"double silver"``. None if a model was given.
    candidates : tuple of Tried
        Each `structure` that an automatic fit tried, with the `rms` that it reached.
    why_chosen : str
        What set `structure` apart from them.
    seed : int or None
        The seed of the global search, or None for a local fit.
    warnings : tuple of str
        What was assumed or is in doubt. See also `notices` and `verdict`.

    References
    ----------
    R and T are from characteristic matrices, and are checked against Byrnes's `tmm` package. The
    last step of the fit is Levenberg-Marquardt, in `lmfit`.

    Examples
    --------
    >>> import numpy as np
    >>> from labkit.analysis.fitting import fit
    >>> from labkit.analysis.layers import Layer, Substrate
    >>> from labkit.analysis.model import Model, simulate
    >>> from labkit.analysis.parameters import Free
    >>> film = Layer(name="film", material=2.0, thickness_nm=Free(100, min=50, max=400))
    >>> model = Model(layers=[film], substrate=Substrate(material=1.52, thickness_mm=3))
    >>> scans = simulate(model.with_values({"film.thickness_nm": 243}), np.arange(400, 1201, 10))
    >>> fit(model, scans)
    <FitResult of model: rms 0.0000 over 400-1200 nm, sound, simulated
     film: 243.0 nm>
    """

    model: Model
    measurement: Measurement
    parameters: dict[str, FittedParameter]
    correlation: FloatArray
    alternatives: tuple[Alternative, ...]
    rms: float
    reduced_chi_square: float | None
    range_nm: Band
    measured: tuple[Spectrum, ...]
    predicted: tuple[FloatArray, ...]
    seed: int | None
    warnings: tuple[str, ...]
    noise: float | None = None
    thickness_ranges_nm: dict[str, tuple[float, float]] = field(default_factory=dict)
    infrared_measured: tuple[Spectrum, ...] = ()
    infrared_predicted: tuple[FloatArray, ...] = ()
    structure: str | None = None
    candidates: tuple[Tried, ...] = ()
    why_chosen: str = ""

    def __repr__(self) -> str:
        parts = self.model.parts
        shown = main_layers(self.model) if self.structure else parts
        lines = [
            f"FitResult of {self.model.name}: rms {self.rms:.4f} "
            f"over {format_band(self.range_nm)}, {standing(self.verdict, self.simulated)}"
        ]
        for part in shown[:_LAYERS_IN_REPR]:
            lines.append(f"{part.name}: {part.total_thickness_nm:.1f} nm")
        left_out = len(parts) - len(shown[:_LAYERS_IN_REPR])
        if left_out:
            lines.append(f"and {left_out} more layer(s)")
        return "<" + "\n ".join(lines) + ">"

    @property
    def simulated(self) -> bool:
        """Whether any of the spectra was simulated."""
        return any(each.origin.simulated for each in self.measured + self.infrared_measured)

    @cached_property
    def solar(self) -> dict[str, Any] | None:
        """The model's solar T, R and absorptance, or None if no solar band was fitted."""
        return solar_figures(self.model, self.range_nm)

    @cached_property
    def thermal(self) -> dict[str, Any] | None:
        """The model's emissivity at 300 K, or None where it cannot be carried to the infrared."""
        with_infrared = bool(self.infrared_predicted)
        return thermal_figures(self.model, self.range_nm, with_infrared=with_infrared)

    @cached_property
    def glass(self) -> dict[str, Any] | None:
        """A fitted glass's `internal_transmittance` at each `wavelength_nm`, and its `n_550nm`."""
        return glass_figures(self.model, self.range_nm)

    @property
    def silver_layers(self) -> int:
        """How many of the model's layers are silver."""
        return sum(map(is_silver, self.model.parts))

    @property
    def normal_emissivity(self) -> float | None:
        """The model's, at 300 K. None where it cannot be trusted that far into the infrared."""
        return self.thermal["normal_emissivity"] if self.thermal else None

    @property
    def emissivity_basis(self) -> str | None:
        """``"fitted"`` to infrared data or ``"extrapolated"``, or None with no emissivity."""
        if self.thermal is None or self.normal_emissivity is None:
            return None
        return "extrapolated" if self.thermal["extrapolated"] else "fitted"

    @cached_property
    def measured_normal_emissivity(self) -> float | None:
        """From the coated side's infrared R, with no model. None if that was not measured."""
        return measured_emissivity(self.infrared_measured)

    @property
    def sheet_resistance_ohm(self) -> float | None:
        """Per square, from the Drude terms. It is withheld wherever the emissivity is."""
        return self.thermal["sheet_resistance_ohm"] if self.thermal else None

    def _layer(self, part: Part) -> dict[str, Any]:
        path, scale, offset_nm = f"{part.name}.thickness_nm", 1.0, 0.0
        if path in self.model.ties:
            tie = self.model.ties[path]
            path, scale, offset_nm = tie.same_as, tie.scale, tie.offset
        thickness_nm = float(part.total_thickness_nm)
        stderr_nm = range_nm = determined = None
        fitted = self.parameters.get(path)
        if fitted is not None and fitted.stderr is not None:
            stderr_nm = fitted.stderr * abs(scale)
        if path in self.thickness_ranges_nm:
            range_nm = sorted(scale * end + offset_nm for end in self.thickness_ranges_nm[path])
            determined = is_determined(thickness_nm, (range_nm[0], range_nm[1]))
        return {
            "name": part.name,
            "material": part.description,
            "thickness_nm": thickness_nm,
            "thickness_stderr_nm": stderr_nm,
            "thickness_range_nm": range_nm,
            "determined": determined,
        }

    @property
    def layers(self) -> list[dict[str, Any]]:
        """Each layer's `name`, `material`, `thickness_nm` and `thickness_stderr_nm`.

        `thickness_range_nm` is what the data allow, and `determined` says whether that is narrow.
        Both are None for a thickness that was not fitted.
        """
        return [self._layer(part) for part in self.model.parts]

    def to_dict(self) -> dict[str, Any]:
        """The figures, the verdict and the notices, as plain JSON types."""
        names = list(self.parameters)
        return {
            "rms": self.rms,
            "noise": self.noise,
            "structure": self.structure,
            "silver_layers": self.silver_layers,
            "candidates": [asdict(each) for each in self.candidates],
            "why_chosen": self.why_chosen or None,
            "layers": self.layers,
            "parameters": {name: asdict(each) for name, each in self.parameters.items()},
            "correlations": {
                name: dict(zip(names, row, strict=True))
                for name, row in zip(names, self.correlation.tolist(), strict=True)
            },
            "alternatives": [asdict(each) for each in self.alternatives],
            "reduced_chi_square": self.reduced_chi_square,
            "range_nm": self.range_nm,
            "solar": self.solar,
            "thermal": self.thermal,
            "normal_emissivity": self.normal_emissivity,
            "emissivity_basis": self.emissivity_basis,
            "measured_normal_emissivity": self.measured_normal_emissivity,
            "sheet_resistance_ohm": self.sheet_resistance_ohm,
            "glass": self.glass,
            "substrate": self.model.substrate.material.label,
            "substrate_thickness_mm": self.model.substrate.thickness_mm,
            "seed": self.seed,
            "inputs": [each.describe() for each in self.measured],
            "infrared_inputs": [each.describe() for each in self.infrared_measured],
            "simulated": self.simulated,
            **judgement(self.warnings),
        }

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with one row for each parameter."""
        return data_frame(
            [{"name": name, **asdict(each)} for name, each in self.parameters.items()]
        )
