"""How bright a reference was at each wavelength, and where it was only stray light."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit.analysis.bench.stray import stray_floor
from labkit.drivers.benches.base import Ask, Bench
from labkit.drivers.benches.detectors import Channel
from labkit.drivers.benches.stepping import SteppingBench
from labkit.drivers.plan import Sweep
from labkit.errors import InstrumentError
from labkit.workflows.measuring.baselines import Baseline, complexes, pairs

_SURVEY_RATIO = 1.3
_LEAST_SIGNAL_TO_NOISE = 5.0


def _survey_sweep(bench: Bench, reference: Sweep) -> Sweep | None:
    """A few wavelengths beyond a reference's own, which show how bright its detectors get."""
    if not isinstance(bench, SteppingBench) or bench.changes_detector_by_hand(reference):
        return None
    measured_nm = [position.wavelength_nm for position in reference.positions]
    used = {bench.detector_at(each) for each in measured_nm}
    low_nm, high_nm = bench.config.optics.range_nm
    count = math.ceil(math.log(high_nm / low_nm) / math.log(_SURVEY_RATIO)) + 1
    positions = []
    for nm in np.clip(np.geomspace(low_nm, high_nm, count).round(), low_nm, high_nm).tolist():
        is_measured = np.abs(np.log(np.array(measured_nm) / nm)).min() < 0.1
        if not is_measured and bench.detector_at(nm) in used:
            positions.append(replace(reference.positions[0], wavelength_nm=nm))
    if not positions:
        return None
    return replace(reference, positions=tuple(positions), compares_detectors=False)


def survey(bench: Bench, reference: Sweep, ask: Ask) -> list[dict[str, Any]]:
    """The readings at those wavelengths, as the reference's scan keeps them."""
    sweep = _survey_sweep(bench, reference)
    if sweep is None:
        return []
    found = []
    # It is an extra. A fault that matters shows again in the next sweep.
    with suppress(InstrumentError):
        for measured in bench.measure(sweep, repeats=2, ask=ask):
            if not measured.signal.flag:
                nm = measured.position.wavelength_nm
                found.append({"wavelength_nm": nm, "readings": pairs(measured.signal)})
    return found


@dataclass(frozen=True)
class Level:
    """At one wavelength: the reference's signal as a share of its detector's `brightest_nm`.

    `stray` is the share of that signal which a floor in the reference shows to be stray light.
    """

    relative: float
    stray: float
    brightest_nm: float


def net_signal(readings: Sequence[Any], dark_readings: Sequence[Any]) -> float:
    """The size of the mean less the dark's, or 0 where that is within the noise."""
    lit, dark = np.array(complexes(readings)), np.array(complexes(dark_readings))
    net = float(abs(lit.mean() - dark.mean()))
    noise = math.sqrt(lit.var() / len(lit) + dark.var() / len(dark))
    return net if net > _LEAST_SIGNAL_TO_NOISE * noise else 0.0


def _of_detector(
    bench: SteppingBench, channel: Channel, dark: Baseline, reference: Baseline
) -> dict[float, Level]:
    darks = {
        nm: point.readings
        for nm, point in dark.points.items()
        if not point.flag and bench.detector_at(nm) is channel
    }
    lit = {each["wavelength_nm"]: each["readings"] for each in reference.survey}
    lit |= {nm: point.readings for nm, point in reference.points.items() if not point.flag}
    wavelength_nm = np.array(sorted(nm for nm in lit if bench.detector_at(nm) is channel))
    if not darks or not len(wavelength_nm):
        return {}
    any_dark = next(iter(darks.values()))
    net = np.array([net_signal(lit[nm], darks.get(nm, any_dark)) for nm in wavelength_nm])
    if not net.any():
        return {}
    is_band_stated = list(channel.range_nm) != bench.config.optics.range_nm
    stray = stray_floor(wavelength_nm, net, needs_cliff=is_band_stated)
    brightest_nm = float(wavelength_nm[net.argmax()])
    return {
        float(nm): Level(float(relative), float(share), brightest_nm)
        for nm, relative, share in zip(wavelength_nm, net / net.max(), stray, strict=True)
    }


def reference_levels(bench: Bench, dark: Baseline, reference: Baseline) -> dict[float, Level]:
    """By planned wavelength. An instrument that scans by itself hides its levels, and gets none."""
    levels: dict[float, Level] = {}
    if isinstance(bench, SteppingBench):
        for channel in bench.channels:
            levels |= _of_detector(bench, channel, dark, reference)
    return levels
