"""Designing graded heat mirrors: building, judging, sweeping and optimising them."""

from labkit.analysis.design.coatings import QuarterWaveMirror, heat_mirror, with_antireflection
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.design.evaluation import evaluate
from labkit.analysis.design.optimisation import layer_table, optimize
from labkit.analysis.design.sweeps import sweep

__all__ = [
    "Conditions",
    "QuarterWaveMirror",
    "evaluate",
    "heat_mirror",
    "layer_table",
    "optimize",
    "sweep",
    "with_antireflection",
]
