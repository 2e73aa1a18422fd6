"""Fitting a Model to measured spectra, or finding the model too."""

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.result import FitResult, FittedParameter
from labkit.analysis.fitting.run import fit
from labkit.analysis.fitting.structure import find_structure

__all__ = ["FitResult", "FittedParameter", "Measurement", "find_structure", "fit"]
