"""Weighting spectra by name, or from a table of spectral irradiance."""

import numpy as np

from labkit.analysis.weighting import Weighting, WeightingTable, named_weighting
from labkit.formats.files import PathLike, is_file, read_file
from labkit.formats.tabular.axis import axis_columns, axis_unit
from labkit.formats.tabular.grid import text_grid
from labkit.formats.tabular.number_table import number_table
from labkit.formats.units import Hints, to_wavelength_nm

__all__ = ["load_weighting"]


def load_weighting(name: PathLike) -> Weighting:
    """The source spectrum that weights R or T.

    Parameters
    ----------
    name : str or path
        ``g173-direct``, ``g173-global``, ``am0``, ``blackbody:KELVIN``, or a file of two columns:
        wavelength in nm or µm, and irradiance per unit wavelength on any scale.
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
    return WeightingTable(source.path, wavelength_nm=wavelength_nm, irradiance=irradiance)
