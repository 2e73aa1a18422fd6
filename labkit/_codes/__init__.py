"""Every notice's code, by subject. Users script against the codes, so none is ever renamed."""

from labkit._codes import (
    benches,
    datasheets,
    design,
    emissivity,
    fitting,
    formats,
    glass,
    jobs,
    optics,
    reading,
    soiling,
    store,
    windows,
)
from labkit._codes.kind import Kind

SUBJECTS: dict[str, dict[str, Kind]] = {
    "Reading files": reading.KINDS,
    "Makers' formats": formats.KINDS,
    "Spectra": optics.KINDS,
    "Emissivity": emissivity.KINDS,
    "Glass and materials": glass.KINDS,
    "Datasheets": datasheets.KINDS,
    "Double glazing": windows.KINDS,
    "Fits": fitting.KINDS,
    "Soiling": soiling.KINDS,
    "Designs and collectors": design.KINDS,
    "Captures": benches.KINDS,
    "The store": store.KINDS,
    "Any job": jobs.KINDS,
}
KINDS = {code: kind for subject in SUBJECTS.values() for code, kind in subject.items()}
