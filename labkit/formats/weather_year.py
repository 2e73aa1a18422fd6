"""A site and its year of direct sunlight, from a TMY3 or EPW file, through pvlib."""

import io

from labkit.analysis.collectors.annual import Site
from labkit.formats.files import PathLike, read_file
from labkit.formats.tabular.grid import text_grid

__all__ = ["read_site"]


def read_site(path: PathLike) -> Site:
    import pandas as pd
    from pvlib import iotools

    source = read_file(path)
    # pvlib wants plain commas and decimal points, which a spreadsheet may not have left. No number here has both.
    rows = [[cell.replace(",", ".") for cell in row] for row in text_grid(source).rows if any(row)]
    text = "".join(",".join(row).rstrip(",") + "\n" for row in rows)
    is_epw = text.upper().startswith("LOCATION")
    try:
        hours, place = (iotools.read_epw if is_epw else iotools.read_tmy3)(
            io.StringIO(text), coerce_year=2023
        )
        dni = hours["dni"].astype(float)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise source.error(
            "it is no TMY3 or EPW weather file, or is damaged. Give one as it was downloaded."
        ) from error
    if len(dni) != 8760 or not dni.between(0, 1420).all():
        raise source.error(
            "it needs 8,760 hours of direct normal irradiance, with none missing. Give a whole typical year."
        )
    # pvlib stamps an EPW hour at its start and a TMY3 hour at its end; the sun's place is wanted in the middle.
    dni.index += pd.Timedelta(minutes=30 if is_epw else -30)
    return Site(
        latitude_deg=place["latitude"],
        longitude_deg=place["longitude"],
        altitude_m=place["altitude"],
        dni_w_m2=dni,
    )
