"""Materials: a complex index N = n + ik against wavelength, valid over a stated range."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis import formulas
from labkit.analysis.formulas import Term
from labkit.errors import InputError, RangeError, require_number
from labkit.notices import Notice, as_notices, with_code
from labkit.spectrum import Band, ComplexArray, FloatArray, covers, format_band, inside

__all__ = ["Constant", "Material", "Tabulated"]

# A step is a gap if it is several times its neighbours, all as shares of the wavelength. A step
# under the first share never is, and one over the second always is.
_GAP_OVER_NEIGHBOURS = 5
_GAP_SHARES = (0.08, 0.5)


class Material(ABC):
    """A complex refractive index N = n + ik, with k >= 0, against vacuum wavelength.

    Subclasses give `label` and `_index`. Callers use `index`, which refuses to extrapolate.
    """

    @property
    @abstractmethod
    def label(self) -> str:
        """The name that messages and reports use."""

    @property
    def range_nm(self) -> Band:
        """The band over which the index is known. A formula has no limits."""
        bands_nm = [each.range_nm for each in self.constituents() if each is not self]
        low_nm = max((low for low, _ in bands_nm), default=0.0)
        high_nm = min((high for _, high in bands_nm), default=math.inf)
        return low_nm, high_nm

    def constituents(self) -> Iterator[Material]:
        """The pure materials in it: itself, unless it is a mixture."""
        yield self

    @abstractmethod
    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        """N at each wavelength, or a single N if it is the same at all of them."""

    def compact_index(self, wavelength_nm: FloatArray) -> ComplexArray:
        """As `index`, but a constant stays one number, which keeps a large stack small."""
        # A fit asks thousands of times about one grid, which it has made read-only.
        last_grid, last_index = vars(self).get("_last", (None, None))
        if last_grid is wavelength_nm:
            return last_index  # type: ignore[no-any-return]
        if self.range_nm != (0.0, math.inf):
            wanted = float(wavelength_nm.min()), float(wavelength_nm.max())
            if not covers(self.range_nm, wanted):
                causes = with_code(self.caveats(self.range_nm), "pane-opaque-no-n")
                why = "".join(f"{cause} " for cause in causes)
                raise RangeError(
                    f"The material {self.label} is known over {format_band(self.range_nm)}, but "
                    f"{format_band(wanted)} is needed. {why}Narrow the band with --range-nm, "
                    "or choose another material (see `labkit materials`)."
                )
        index = self._index(wavelength_nm)
        if not wavelength_nm.flags.writeable:
            vars(self)["_last"] = wavelength_nm, index
        return index

    def index(self, wavelength_nm: ArrayLike) -> ComplexArray:
        """N = n + ik at each vacuum wavelength, in the shape of `wavelength_nm`."""
        wanted = np.asarray(wavelength_nm, dtype=float)
        flat = wanted.ravel()
        return np.broadcast_to(self.compact_index(flat), flat.shape).reshape(wanted.shape).copy()

    def caveats(self, band_nm: Band) -> list[Notice]:
        """What a result that uses this material over the band should warn of."""
        return []

    @property
    def simulated(self) -> bool:
        """Whether the constants were extracted from simulated scans."""
        return False


class Formula(Material):
    """A material whose index is a sum of the terms in `formulas`. A fit can compile it."""

    @abstractmethod
    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        """The terms of N. Their fixed curves are given at these wavelengths."""

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        return formulas.evaluate(self._terms(wavelength_nm), wavelength_nm)


MaterialLike = Material | complex | str
"""A material, a real or complex index, or a name in the library.

A dataclass that takes one holds it as a Material, and model files are read by that annotation.
So it declares its `__init__` a second time, for type checkers only.
"""


@dataclass(frozen=True)
class Constant(Formula):
    """The index `n` and the extinction coefficient `k`, the same at every wavelength."""

    n: float
    k: float = 0.0

    def __post_init__(self) -> None:
        require_number("n", self.n, above=0)
        require_number("k", self.k, at_least=0)

    @property
    def label(self) -> str:
        if self.k:
            return f"n = {self.n:.5g}, k = {self.k:.4g}"
        return f"n = {self.n:.5g}"

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        return np.array([complex(self.n, self.k)])

    def _terms(self, wavelength_nm: FloatArray) -> list[Term]:
        return [formulas.constant(self.n), formulas.term(formulas.product, self.k, np.array([1j]))]


class Tabulated(Material):
    """n and k from a table, interpolated linearly.

    Parameters
    ----------
    name : str
        What messages and reports call it.
    wavelength_nm, n, k : array_like
        The rows, in any order. `n` or `k` may be a single number.
    k_is_lower_bound : array_like of bool
        Marks the rows at which the pane that gave them was opaque.
    source : str, optional
        The file that holds the table.
    simulated : bool
        Whether the constants were extracted from simulated scans.
    warnings : tuple of str
        Passed on to every result that uses the material.
    """

    def __init__(
        self,
        name: str,
        *,
        wavelength_nm: ArrayLike,
        n: ArrayLike,
        k: ArrayLike,
        k_is_lower_bound: ArrayLike = False,
        source: str | None = None,
        simulated: bool = False,
        warnings: tuple[str, ...] = (),
    ) -> None:
        columns = np.array(np.broadcast_arrays(wavelength_nm, n, k, k_is_lower_bound), dtype=float)
        columns = columns[:, np.argsort(columns[0], kind="stable")]
        self.wavelength_nm: FloatArray = columns[0]
        self.n: FloatArray = columns[1]
        self.k: FloatArray = columns[2]
        self.k_is_lower_bound = columns[3] > 0
        self.source = source
        self._name = name
        self._simulated = simulated
        self._warnings = as_notices(warnings)
        bad = (
            ~np.isfinite(columns).all(axis=0)
            | (self.wavelength_nm <= 0)
            | (self.n <= 0)
            | (self.k < 0)
        )
        if bad.any():
            raise InputError(
                f"{name}: the row at {self.wavelength_nm[bad][0]:g} nm needs n > 0 and k >= 0 "
                "(N = n + ik); correct the table."
            )
        if len(self.wavelength_nm) < 2:
            raise InputError(
                f"{name} has fewer than two rows of n and k; add rows, or give a constant."
            )

    @property
    def label(self) -> str:
        return self._name

    @property
    def range_nm(self) -> Band:
        return float(self.wavelength_nm[0]), float(self.wavelength_nm[-1])

    @property
    def simulated(self) -> bool:
        return self._simulated

    def _index(self, wavelength_nm: FloatArray) -> ComplexArray:
        return np.asarray(
            np.interp(wavelength_nm, self.wavelength_nm, self.n + 1j * self.k), dtype=complex
        )

    def caveats(self, band_nm: Band) -> list[Notice]:
        found = list(self._warnings)
        opaque_nm = self.wavelength_nm[self.k_is_lower_bound & inside(self.wavelength_nm, band_nm)]
        if len(opaque_nm):
            where = format_band((opaque_nm[0], opaque_nm[-1]))
            found.append(
                Notice(
                    "k-is-lower-bound",
                    f"{self.label}: k is only a lower bound at {len(opaque_nm)} opaque point(s) "
                    f"in {where}; thinner glass may absorb more than predicted.",
                )
            )
        return found + gap_warnings(self.label, self.wavelength_nm, band_nm)


def find_gaps(wavelength_nm: FloatArray, band_nm: Band) -> list[Band]:
    """The wide steps between ascending wavelengths that reach into the band, widest first."""
    starts_nm, ends_nm = wavelength_nm[:-1], wavelength_nm[1:]
    if not len(starts_nm):
        return []
    inside_band_nm = np.minimum(ends_nm, band_nm[1]) - np.maximum(starts_nm, band_nm[0])
    relative_step = (ends_nm - starts_nm) / starts_nm
    neighbour = np.maximum(np.append(relative_step[1:], 0), np.append(0, relative_step[:-1]))
    is_wide = relative_step > np.clip(_GAP_OVER_NEIGHBOURS * neighbour, *_GAP_SHARES)
    rows = np.flatnonzero(is_wide & (inside_band_nm > 1e-3))
    widest_first = sorted(rows, key=lambda row: -relative_step[row])
    return [(float(starts_nm[row]), float(ends_nm[row])) for row in widest_first]


def gap_warnings(label: str, wavelength_nm: FloatArray, band_nm: Band) -> list[Notice]:
    """Warn where a straight line stands in for a wide stretch of missing data inside the band."""
    gaps_nm = find_gaps(wavelength_nm, band_nm)
    if not gaps_nm:
        return []
    return [
        Notice(
            "data-gap",
            f"{label} has no points within {format_band(gaps_nm[0])}; "
            "a straight line is assumed across the gap.",
        )
    ]


AIR = Constant(1.0)
