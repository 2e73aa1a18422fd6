"""labkit: from the instrument to the report, for solar-optics labs.

The public names are these, and those in the `__all__` of each module. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labkit._version import __version__

if TYPE_CHECKING:
    from labkit.db.store import Store
    from labkit.errors import LabkitError
    from labkit.formats.material_file import load_material
    from labkit.formats.model_file import load_model, load_template
    from labkit.formats.model_writer import save_model
    from labkit.formats.spectra import read_spectra
    from labkit.formats.weighting_file import load_weighting
    from labkit.spectrum import Geometry, Sample, Spectrum
    from labkit.workflows.sources import load_spectra

__all__ = [
    "Geometry",
    "LabkitError",
    "Sample",
    "Spectrum",
    "Store",
    "__version__",
    "load_material",
    "load_model",
    "load_spectra",
    "load_template",
    "load_weighting",
    "read_spectra",
    "save_model",
]

# Loaded on first use, so that `labkit --help` does not wait for numpy and SQLAlchemy.
_HOMES = {
    "Geometry": "spectrum",
    "LabkitError": "errors",
    "Sample": "spectrum",
    "Spectrum": "spectrum",
    "Store": "db.store",
    "load_material": "formats.material_file",
    "load_model": "formats.model_file",
    "load_spectra": "workflows.sources",
    "load_template": "formats.model_file",
    "load_weighting": "formats.weighting_file",
    "save_model": "formats.model_writer",
    "read_spectra": "formats.spectra",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'labkit' has no attribute '{name}'")
    return getattr(import_module(f"labkit.{_HOMES[name]}"), name)
