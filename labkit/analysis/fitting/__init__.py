"""Fitting a Model to measured spectra."""

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.result import FitResult, FittedParameter
from labkit.analysis.fitting.run import fit

__all__ = ["FitResult", "FittedParameter", "Measurement", "fit"]
