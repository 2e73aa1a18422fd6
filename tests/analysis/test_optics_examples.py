"""The examples in the docstrings of the optical results run as they are printed."""

import doctest
import importlib

import pytest


@pytest.mark.parametrize("name", ["weighting", "emissivity", "glass", "mirror", "fitting.result"])
def test_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"labkit.analysis.{name}"))
    assert outcome.attempted
    assert not outcome.failed
