"""Spectrum: the one value that every part of labkit passes to the next."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labkit import _drawing
from labkit._text import printable
from labkit.errors import InputError, RangeError, naming_arguments, require_choice, require_number
from labkit.notices import Judged, Notice, as_notices
from labkit.shared_error import SharedError, errors_to_json, shared_variance

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["Geometry", "Origin", "Sample", "Spectrum", "wavelength_grid"]

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
Band = tuple[float, float]
Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished, and the steps in all."""

# By Kirchhoff's law these two are one fraction, 1 − R − T. Absorbance is a logarithm.
ABSORBED_QUANTITIES = ("absorptance", "emissivity")
QUANTITIES = ("reflectance", "transmittance", "absorbance", *ABSORBED_QUANTITIES, "unknown")
HC_EV_NM = 1239.8419843320025
MAX_POINTS = 1_000_000
# Unit conversion and single-precision files move a band's end by about this share.
_EDGE_TOLERANCE = 1e-7


def no_progress(task: str, done: int, total: int) -> None:
    """The default Progress: shows nothing."""


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """How the light met the sample. None means that the source does not say.

    `collection` is `specular`, `hemispherical` or `diffuse`. `angle_deg` is the angle of incidence,
    from the normal, and `acceptance_half_angle_deg` is the detector's. `polarisation` is `s`, `p`
    or `unpolarised`. `side` is the face that the beam met, `front` or `back`.
    """

    collection: str | None = None
    angle_deg: float | None = None
    acceptance_half_angle_deg: float | None = None
    polarisation: str | None = None
    side: str | None = None

    def __post_init__(self) -> None:
        if self.collection is not None:
            require_choice("collection", self.collection, ("specular", "hemispherical", "diffuse"))
        if self.polarisation is not None:
            require_choice("polarisation", self.polarisation, ("s", "p", "unpolarised"))
        if self.side is not None:
            require_choice("side", self.side, ("front", "back"))
        if self.angle_deg is not None:
            require_number("angle_deg", self.angle_deg, at_least=0, at_most=90)

    def __str__(self) -> str:
        parts = [self.collection]
        if self.angle_deg is not None:
            parts.append(f"{self.angle_deg:g}°")
        if self.acceptance_half_angle_deg is not None:
            parts.append(f"±{self.acceptance_half_angle_deg:g}° acceptance")
        if self.polarisation in ("s", "p"):
            parts.append(f"{self.polarisation}-polarised")
        else:
            parts.append(self.polarisation)
        parts.append(self.side)
        return ", ".join(part for part in parts if part) or "not stated"


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The thing that was measured. `coated_side` is `front`, `back`, `both` or `neither`."""

    name: str = ""
    thickness_mm: float | None = None
    coated_side: str | None = None

    def __post_init__(self) -> None:
        if self.thickness_mm is not None:
            require_number("thickness_mm", self.thickness_mm, above=0)
        if self.coated_side is not None:
            require_choice("coated side", self.coated_side, ("front", "back", "both", "neither"))


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where the numbers came from, and each step that has changed them since."""

    source: str = ""
    format: str | None = None
    sha256: str | None = None
    scan_id: int | None = None
    simulated: bool = False
    metadata: Mapping[str, Any] = field(default_factory=dict)
    steps: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(Judged):
    """Values against wavelength, with how they were measured and where they came from.

    Rows are sorted by wavelength and kept whole, repeats and impossible values too. The arrays
    are read-only: processing makes a new spectrum, which records the step.

    Parameters
    ----------
    wavelength_nm : array
        Vacuum wavelengths, in nm.
    values : array
        One for each wavelength. R and T are fractions.
    sigma : array, optional
        Each value's whole standard uncertainty, in the same unit.
    shared_errors : tuple of SharedError
        The errors that the points have in common, such as a certificate's. They are part of
        `sigma`, and the rest of it is each point's own noise.
    measured_nm : array, optional
        Where the values were interpolated from fewer readings, the wavelengths of those.
    quantity : str
        ``"reflectance"``, ``"transmittance"``, ``"absorptance"``, ``"emissivity"``,
        ``"absorbance"`` (−log₁₀ T) or ``"unknown"``.
    name : str
        The trace's name, such as ``"Rf"``.
    geometry : Geometry
        How the light met the sample.
    sample : Sample or str
        What was measured, or just its name.
    origin : Origin
        The file or scan, and each step since.
    warnings : tuple of str
        What reading or processing turned up. `notices` gives them with their codes.

    Examples
    --------
    >>> import labkit
    >>> pane = labkit.Spectrum(
    ...     wavelength_nm=[400, 600], values=[0.90, 0.92], quantity="transmittance", name="T"
    ... )
    >>> pane
    <Spectrum T: transmittance, 2 points, 400-600 nm>
    >>> round(float(pane.at(500)), 2)
    0.91
    """

    wavelength_nm: FloatArray
    values: FloatArray
    sigma: FloatArray | None = None
    shared_errors: tuple[SharedError, ...] = ()
    measured_nm: FloatArray | None = None
    quantity: str = "unknown"
    name: str = ""
    geometry: Geometry = Geometry()
    sample: Sample = Sample()
    origin: Origin = Origin()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("quantity", self.quantity, QUANTITIES)
        if isinstance(self.sample, str):
            object.__setattr__(self, "sample", Sample(name=self.sample))
        object.__setattr__(self, "warnings", as_notices(self.warnings))
        wavelength_nm = np.asarray(self.wavelength_nm, dtype=float)
        if wavelength_nm.ndim != 1 or not (wavelength_nm > 0).all():
            raise InputError(
                f"{self.label}: wavelengths must be a list of positive numbers; check the data."
            )
        order = np.argsort(wavelength_nm, kind="stable")
        for name in ("wavelength_nm", "values", "sigma"):
            given = getattr(self, name)
            if given is None:
                continue
            if hasattr(given, "filled"):
                given = given.astype(float).filled(np.nan)  # A masked point is refused, as NaN is.
            column = np.asarray(given, dtype=float)
            if column.shape != wavelength_nm.shape or not np.isfinite(column).all():
                raise InputError(
                    f"{self.label}: give {name} one finite number for each wavelength."
                )
            column = column[order]
            column.flags.writeable = False
            object.__setattr__(self, name, column)
        if self.sigma is not None and (self.sigma < 0).any():
            raise InputError(f"{self.label}: an uncertainty is negative; check that column.")
        object.__setattr__(self, "shared_errors", tuple(self.shared_errors))
        if self.measured_nm is not None:
            object.__setattr__(self, "measured_nm", np.unique(np.asarray(self.measured_nm, float)))

    def __len__(self) -> int:
        return len(self.wavelength_nm)

    @property
    def label(self) -> str:
        """The spectrum as a command would name it."""
        if self.origin.scan_id is not None:
            return f"scan:{self.origin.scan_id}"
        return "#".join(part for part in (self.origin.source, self.name) if part) or "spectrum"

    @property
    def range_nm(self) -> Band:
        if not len(self):
            raise RangeError(f"{self.label} holds no good points; measure it again.")
        return float(self.wavelength_nm[0]), float(self.wavelength_nm[-1])

    @property
    def readings_nm(self) -> FloatArray:
        """The wavelengths of the independent readings behind the values."""
        own_nm = self.distinct().wavelength_nm
        if self.measured_nm is None or not len(self.measured_nm) or not len(own_nm):
            return own_nm
        # The readings just beyond the ends shaped the values there.
        first = max(np.searchsorted(self.measured_nm, own_nm[0], side="right") - 1, 0)
        last = np.searchsorted(self.measured_nm, own_nm[-1], side="left")
        return self.measured_nm[first : last + 1]

    @property
    def own_noise(self) -> FloatArray | None:
        """The part of `sigma` that is independent from point to point, and from scan to scan."""
        if self.sigma is None or not self.shared_errors:
            return self.sigma
        shared = shared_variance(self.shared_errors, self.wavelength_nm, self.values)
        return np.asarray(np.sqrt(np.maximum(self.sigma**2 - shared, 0)))

    def derive(self, step: str, **changes: Any) -> Spectrum:
        """A new spectrum that records `step` and still points at this one's origin."""
        origin = replace(self.origin, steps=(*self.origin.steps, step))
        return replace(self, **{"origin": origin, **changes})

    def distinct(self) -> Spectrum:
        """One row per wavelength: repeated wavelengths are averaged."""
        if (np.diff(self.wavelength_nm) > 0).all():
            return self
        unique, group, count = np.unique(
            self.wavelength_nm, return_inverse=True, return_counts=True
        )
        values = np.bincount(group, self.values) / count
        sigma = self.own_noise
        if sigma is not None:
            own_variance = np.bincount(group, sigma**2) / count**2
            sigma = np.sqrt(own_variance + shared_variance(self.shared_errors, unique, values))
        return self.derive(
            "averaged repeated wavelengths", wavelength_nm=unique, values=values, sigma=sigma
        )

    def require_range(self, band_nm: Band) -> None:
        """Raises RangeError unless the whole band, in nm, was measured."""
        if not covers(self.range_nm, band_nm):
            raise RangeError(
                f"{self.label} covers {format_band(self.range_nm)}, but {format_band(band_nm)} "
                "is needed. Measure the rest, or narrow the band with --range-nm."
            )

    def at(self, wavelength_nm: ArrayLike) -> FloatArray:
        """Values by linear interpolation. Never extrapolates."""
        return self._interpolate("values", wavelength_nm)

    def sigma_at(self, wavelength_nm: ArrayLike) -> FloatArray | None:
        """As `at`, for the uncertainty. None if the spectrum has none."""
        return None if self.sigma is None else self._interpolate("sigma", wavelength_nm)

    def _interpolate(self, column: str, wavelength_nm: ArrayLike) -> FloatArray:
        wanted = np.asarray(wavelength_nm, dtype=float)
        self.require_range((float(wanted.min()), float(wanted.max())))
        rows = self.distinct()
        return np.asarray(np.interp(wanted, rows.wavelength_nm, getattr(rows, column)), dtype=float)

    def between(self, band_nm: Band) -> Spectrum:
        """The rows inside a band."""
        keep = inside(self.wavelength_nm, band_nm)
        sigma = None if self.sigma is None else self.sigma[keep]
        return replace(
            self, wavelength_nm=self.wavelength_nm[keep], values=self.values[keep], sigma=sigma
        )

    def describe(self) -> dict[str, Any]:
        """Everything but the arrays, as plain JSON types."""
        return {
            "name": self.name,
            "quantity": self.quantity,
            "points": len(self),
            "simulated": self.origin.simulated,
            "geometry": asdict(self.geometry),
            "sample": self.sample.name,
            "thickness_mm": self.sample.thickness_mm,
            "coated_side": self.sample.coated_side,
            "origin": asdict(self.origin),
        }

    def to_dict(self) -> dict[str, Any]:
        """As `describe`, with the arrays as lists."""
        return self.describe() | {
            "wavelength_nm": self.wavelength_nm.tolist(),
            "values": self.values.tolist(),
            "sigma": None if self.sigma is None else self.sigma.tolist(),
            **errors_to_json(self.shared_errors, self.measured_nm),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each point: `wavelength_nm`, `value`, and `sigma` if there is one."""
        columns = {"wavelength_nm": self.wavelength_nm, "value": self.values}
        if self.sigma is not None:
            columns["sigma"] = self.sigma
        return data_frame(columns)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draws the spectrum, with a band of ±2σ, and returns the matplotlib figure.

        Pass the `figure` that another spectrum returned to overlay the two, or
        ``pyplot.figure()`` to get a window from ``pyplot.show()``.
        """
        with _drawing.house_style():
            if figure is None:
                figure = _drawing.new_figure(height_in=3.8)
            axes = figure.gca()
            label = _drawing.shorten(self.label)
            _drawing.draw_curve(
                axes,
                self.wavelength_nm,
                self.values,
                self.sigma,
                label=label,
                place=len(axes.lines),
            )
            if axes.get_ylabel() in ("", value_label([self])):
                axes.set_ylabel(value_label([self]))
            else:
                axes.set_ylabel("Value")
            _drawing.wavelength_axis(axes)
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
            _drawing.stamp(figure, simulated=self.origin.simulated, verdict=self.verdict)
        return figure

    def __repr__(self) -> str:
        facts = [self.quantity, f"{len(self)} points"]
        if len(self):
            facts.append(format_band(self.range_nm))
        if self.origin.simulated:
            facts.append("simulated")
        if self.verdict != "sound":
            facts.append(self.verdict)
        return printable(f"<Spectrum {self.label}: {', '.join(facts)}>")

    def _repr_html_(self) -> str:
        facts = [
            ("Spectrum", self.label),
            ("Sample", self.sample.name or "not stated"),
            ("Quantity", self.quantity),
            ("Points", str(len(self))),
        ]
        if len(self):
            facts.append(("Band", format_band(self.range_nm)))
            facts.append(("Values", f"{self.values.min():.4g} to {self.values.max():.4g}"))
        facts.append(("Geometry", str(self.geometry)))
        if self.origin.simulated:
            facts.append(("Data", "SIMULATED"))
        facts += [(notice.level.capitalize(), naming_arguments(notice)) for notice in self.notices]
        rows = [
            f'<tr><th>{name}</th><td style="text-align: left">{escape(printable(text))}</td></tr>'
            for name, text in facts
        ]
        return f"<table>{''.join(rows)}</table>"


def value_label(spectra: Sequence[Spectrum]) -> str:
    """The label of an axis that these spectra share."""
    quantities = sorted({each.quantity for each in spectra})
    if any(each.origin.metadata.get("raw_signal") for each in spectra):
        return "Signal (instrument units)"
    if quantities == ["absorbance"]:
        return "Absorbance (−log₁₀ T)"
    if "unknown" in quantities:
        return "Value (fraction)"
    if len(quantities) == 1:
        return f"{quantities[0].capitalize()} (fraction)"
    if quantities == ["reflectance", "transmittance"]:
        return "R, T (fraction)"
    return "Value (fraction)"


def data_frame(data: Any) -> pd.DataFrame:
    """pandas takes a second to import, so it is loaded only when a frame is asked for."""
    import pandas as pd

    return pd.DataFrame(data)


def format_band(band_nm: Band) -> str:
    return f"{band_nm[0]:g}-{band_nm[1]:g} nm"


def check_band(band_nm: Band) -> None:
    require_number("the start of range_nm", band_nm[0], above=0)
    require_number("the end of range_nm", band_nm[1], above=band_nm[0])


def covers(outer_nm: Band, inner_nm: Band) -> bool:
    return bool(inside(np.array(inner_nm), outer_nm).all())


def inside(wavelength_nm: FloatArray, band_nm: Band) -> NDArray[np.bool_]:
    low, high = band_nm[0] * (1 - _EDGE_TOLERANCE), band_nm[1] * (1 + _EDGE_TOLERANCE)
    return (wavelength_nm >= low) & (wavelength_nm <= high)


def overlap(bands_nm: Iterable[tuple[str, Band]]) -> Band:
    """The band that all the named bands share."""
    named = list(bands_nm)
    low = max(band[0] for _, band in named)
    high = min(band[1] for _, band in named)
    if low >= high:
        listed = "; ".join(f"{name} covers {format_band(band)}" for name, band in named)
        raise RangeError(
            f"The wavelengths do not overlap: {listed}. "
            "Check the wavelength unit, or measure a common band."
        )
    return low, high


def common_band(spectra: Iterable[Spectrum]) -> Band:
    return overlap((spectrum.label, spectrum.range_nm) for spectrum in spectra)


def collect_warnings(spectra: Iterable[Spectrum]) -> list[Notice]:
    return list(as_notices(warning for spectrum in spectra for warning in spectrum.warnings))


def wavelength_grid(*, range_nm: Band, step_nm: float) -> FloatArray:
    """Even steps from the start of a band; its end is always included."""
    check_band(range_nm)
    require_number("step_nm", step_nm, above=0)
    steps = (range_nm[1] - range_nm[0]) / step_nm
    if steps > MAX_POINTS:
        raise InputError(
            f"step_nm {step_nm:g} gives over {MAX_POINTS:,} points; use a larger step."
        )
    grid = range_nm[0] + step_nm * np.arange(np.ceil(steps - 1e-9))
    return np.append(np.round(grid, 9), float(range_nm[1]))
