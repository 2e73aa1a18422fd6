"""labkit: from the instrument to the report, for solar-optics labs.

Each main job is one function: `capture`, `solar`, `emissivity`, `datasheet`, `compare`, `window`,
`glass`, `mirror`, `fit` and `soiling_report`. They take paths, spectra or lists, with keywords
named as the commands' flags are. Each returns a result with a `verdict`, `to_frame()`, `plot()`
and `report(path)`.

The public names are these, and those in the `__all__` of each module. Everything else may change.

Examples
--------
>>> import labkit
>>> result = labkit.solar("examples/simulated-pane.csv#T")
>>> result.verdict, 0.8 < result.value < 0.93
('sound', True)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labkit._version import __version__

if TYPE_CHECKING:
    from labkit.analysis.layers import Layer, Substrate
    from labkit.analysis.model import Model
    from labkit.analysis.parameters import Free
    from labkit.db.store import Store
    from labkit.errors import LabkitError
    from labkit.formats.material_file import load_material
    from labkit.formats.model_file import load_model, load_template
    from labkit.formats.model_writer import save_model
    from labkit.formats.spectra import read_spectra
    from labkit.formats.weighting_file import load_weighting
    from labkit.spectrum import Geometry, Sample, Spectrum
    from labkit.workflows.jobs.capture import capture
    from labkit.workflows.jobs.compare import compare
    from labkit.workflows.jobs.datasheet import datasheet
    from labkit.workflows.jobs.fit import fit
    from labkit.workflows.jobs.glass import glass, mirror
    from labkit.workflows.jobs.soiling import soiling_report
    from labkit.workflows.jobs.weighted import emissivity, solar
    from labkit.workflows.jobs.window import window
    from labkit.workflows.sources import load_spectra

__all__ = [
    "Free",
    "Geometry",
    "LabkitError",
    "Layer",
    "Model",
    "Sample",
    "Spectrum",
    "Store",
    "Substrate",
    "__version__",
    "capture",
    "compare",
    "datasheet",
    "emissivity",
    "fit",
    "glass",
    "load_material",
    "load_model",
    "load_spectra",
    "load_template",
    "load_weighting",
    "mirror",
    "read_spectra",
    "save_model",
    "soiling_report",
    "solar",
    "window",
]

# Loaded on first use, so that `labkit --help` does not wait for numpy and SQLAlchemy.
_HOMES = {
    "Free": "analysis.parameters",
    "Geometry": "spectrum",
    "LabkitError": "errors",
    "Layer": "analysis.layers",
    "Model": "analysis.model",
    "Sample": "spectrum",
    "Spectrum": "spectrum",
    "Store": "db.store",
    "Substrate": "analysis.layers",
    "capture": "workflows.jobs.capture",
    "compare": "workflows.jobs.compare",
    "datasheet": "workflows.jobs.datasheet",
    "emissivity": "workflows.jobs.weighted",
    "fit": "workflows.jobs.fit",
    "glass": "workflows.jobs.glass",
    "load_material": "formats.material_file",
    "load_model": "formats.model_file",
    "load_spectra": "workflows.sources",
    "load_template": "formats.model_file",
    "load_weighting": "formats.weighting_file",
    "mirror": "workflows.jobs.glass",
    "read_spectra": "formats.spectra",
    "save_model": "formats.model_writer",
    "soiling_report": "workflows.jobs.soiling",
    "solar": "workflows.jobs.weighted",
    "window": "workflows.jobs.window",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'labkit' has no attribute '{name}'")
    return getattr(import_module(f"labkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
