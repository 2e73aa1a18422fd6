"""A site and its year of direct sunlight, from a TMY3 or EPW file, through pvlib."""

import io

from labkit.analysis.collectors.annual import Site
from labkit.formats.files import PathLike, read_file
from labkit.formats.tabular.grid import text_grid

__all__ = ["read_site"]

_HOURS_IN_A_YEAR = 8760
# The months of a typical year come from different years. They are put in one that is no leap year.
_YEAR = 2023
# Sunlight is no stronger even above the atmosphere, so a larger number marks a missing value.
_MAX_DNI_W_M2 = 1420


def read_site(path: PathLike) -> Site:
    """A site's place, and its direct normal irradiance in W/m² for each hour of a year.

    Parameters
    ----------
    path : str or path
        A TMY3 or EPW weather file that holds a whole typical year.
    """
    import pandas as pd
    from pvlib import iotools

    source = read_file(path)
    # pvlib wants commas between cells and decimal points, which a spreadsheet may not have left.
    # No number here has both a comma and a point.
    rows = [[cell.replace(",", ".") for cell in row] for row in text_grid(source).rows if any(row)]
    text = "".join(",".join(row).rstrip(",") + "\n" for row in rows)
    is_epw = text.upper().startswith("LOCATION")
    read = iotools.read_epw if is_epw else iotools.read_tmy3
    try:
        hours, place = read(io.StringIO(text), coerce_year=_YEAR)
        dni = hours["dni"].astype(float)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise source.error(
            "it is no TMY3 or EPW weather file, or is damaged. Give one as it was downloaded."
        ) from error
    if len(dni) != _HOURS_IN_A_YEAR or not dni.between(0, _MAX_DNI_W_M2).all():
        raise source.error(
            "it needs 8,760 hours of direct normal irradiance, with none missing. "
            "Give a whole typical year."
        )
    # pvlib stamps an EPW hour at its start and a TMY3 hour at its end.
    # The sun's place is wanted in the middle.
    dni.index += pd.Timedelta(minutes=30 if is_epw else -30)
    return Site(
        latitude_deg=place["latitude"],
        longitude_deg=place["longitude"],
        altitude_m=place["altitude"],
        dni_w_m2=dni,
    )
