"""Weighting spectra by name, or from a table of spectral irradiance."""

import re

import numpy as np

from labkit.analysis.weighting import Weighting, WeightingTable, named_weighting
from labkit.formats.files import PathLike, is_file, read_file
from labkit.formats.tabular.axis import axis_columns, axis_unit
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import number_table
from labkit.formats.units import Hints, to_wavelength_nm
from labkit.spectrum import FloatArray

__all__ = ["load_weighting"]

# How a table says that its weights are S·Δλ.
_SAYS_SUMMED = re.compile(
    r"(?i)(multiplied by|times|[x×·*])\s+the\s+wavelength\s+interval|[Δ∆]\s?λ|\bdel(ta)?[ _]?lam"
    r"|selected ordinates"
)
_FEWEST_ROWS_TO_JUDGE = 10


def _is_summed(text: str, wavelength_nm: FloatArray, weights: FloatArray) -> bool:
    """Whether each row holds its interval. Integrating such a table would count that twice."""
    if _SAYS_SUMMED.search(text):
        return True
    if len(weights) < _FEWEST_ROWS_TO_JUDGE:
        return False
    # Standards normalise such tables. A density adds up so only by chance, or at even steps.
    if np.isclose(weights.sum(), [1, 100], rtol=0.002).any():
        return True
    # Selected ordinates all weigh the same, and lie closest where the source is brightest.
    steps_nm = np.round(np.diff(wavelength_nm), 6)
    return bool(np.ptp(weights) == 0 and len(np.unique(steps_nm)) > len(steps_nm) / 3)


def load_weighting(name: PathLike) -> Weighting:
    """The source spectrum that weights R or T.

    Parameters
    ----------
    name : str or path
        ``g173-direct``, ``g173-global``, ``am0``, ``e891``, ``en410``, ``visible``, ``photon``,
        ``blackbody:KELVIN``, or a file of two columns:
        wavelength in nm or µm, and irradiance per unit wavelength on any scale. A table whose
        weights already hold their intervals is recognised by its heading, or by their sum of 1 or
        100, and is summed.
    """
    if not is_file(name):
        return named_weighting(str(name))
    source = read_file(name)
    table = number_table(text_grid(source))
    if len(table.columns) != 2:
        raise source.error(
            "a weighting table has two columns, wavelength and irradiance. Remove the others."
        )
    axis = axis_columns(table)[0]
    irradiance = next(column for column in table.columns if column is not axis).values
    unit = axis_unit(table, axis) or "wavelength"
    if unit in ("cm-1", "ev"):
        raise source.error("a weighting table must be per unit wavelength. Convert it to nm or µm.")
    missing = ~np.isfinite(axis.values + irradiance)
    if missing.any():
        row = table.rows[int(missing.argmax())]
        raise table.grid.error("a value is missing. Fill it in, or remove the row.", row)
    # nm and µm differ a thousandfold, so the range of any source spectrum settles which it is.
    wavelength_nm = to_wavelength_nm(source.path, axis.values, unit, Hints(), warnings=[])
    summed = _is_summed(source.text, wavelength_nm, irradiance)
    return WeightingTable(
        source.path, wavelength_nm=wavelength_nm, irradiance=irradiance, summed=summed
    )
