"""From an acceptance test's readings to its checks, each with a limit and a likely cause."""

from __future__ import annotations

import math

import numpy as np

from labkit.analysis.bench import acceptance
from labkit.analysis.bench.drift import lamp_state
from labkit.analysis.bench.verification import Criterion, Line, Verification
from labkit.drivers.benches.base import Bench
from labkit.drivers.benches.gonio import GonioBench
from labkit.spectrum import FloatArray
from labkit.workflows.measuring.levels import net_signal
from labkit.workflows.verifying.layout import Layout
from labkit.workflows.verifying.lines import Lines
from labkit.workflows.verifying.procedure import SEARCH_DEG, Readings

# The limits are labkit's own, for solar-weighted figures that are good to about 0.005.
_FULL_LINE = 0.003
_ZERO_LINE = 0.002
_NOISE = 0.002
_DRIFT = 0.005
_STRAY = 0.0005
_LEAK = 0.005
_STEP = 0.003
_WINDOW_T = 0.001
_WINDOW_R = 0.002
_MID_SCALE = 0.005
_ANGLE_DEG = 0.2
# A limit is never tighter than this many standard errors, since noise has its own check.
_SURE = 4.0
_DRIFT_STATED_FOR_S = 600.0
_SHORTEST_EXTRAPOLATED_S = 120.0
# How well a clean window follows the formula, in T.
_WINDOW_SIGMA = 0.0003
_FEWEST_POINTS = 6
# A filter that passes more of the beam than this is no cut-off filter.
_NOT_BLOCKING = 0.3
_BRIGHT_BEAM = 0.1
_LEAST_WHITE_PASSED = 0.05


def _rms(values: FloatArray) -> float:
    return math.sqrt(float(np.mean(values**2)))


class _Judge:
    def __init__(
        self, bench: Bench, layout: Layout, readings: Readings, found: Verification
    ) -> None:
        self.bench = bench
        self.layout = layout
        self.readings = readings
        self.found = found
        self.lines = Lines(bench, readings)

    def _add(
        self, name: str, value: float, limit: float, meaning: str, cause: str, unit: str = ""
    ) -> None:
        check = Criterion(
            name=name,
            value=float(value),
            limit=float(limit),
            unit=unit,
            meaning=meaning,
            cause=cause,
        )
        self.found.checks.append(check)

    def light(self) -> None:
        lost_nm = self.lines.lost_nm
        where = ", ".join(f"{nm:g}" for nm in lost_nm)
        self._add(
            "wavelengths without light",
            len(lost_nm),
            0,
            "Those that gave no signal, an overload, or only stray light.",
            f"At {where} nm the lamp is too weak or the detector is blind or overloaded, so any "
            "signal is stray light. Check the lamp, or narrow range_nm in the bench file.",
            unit="points",
        )

    def full_and_zero_lines(self) -> None:
        first, second, _ = self.readings.clear
        full = self.found.lines["100 % line"] = self.lines.line(second, first, 1.0)
        zero = self.found.lines["0 % line"] = self.lines.line(self.readings.blocked, first, 0.0)
        self._add(
            "100 % line",
            _rms(full.error),
            _FULL_LINE,
            "The empty beam against itself, as a root mean square.",
            "The signal does not repeat. Look for lamp drift, noise, or a loose grating or filter.",
        )
        self._add(
            "0 % line",
            _rms(zero.error),
            _ZERO_LINE,
            "The blocked beam, as a root mean square.",
            "Stray light gets round the sample, or the dark signal wanders. Baffle the beam, or "
            'set dark = "operator" in the bench file.',
        )
        self._add(
            "noise",
            np.median(full.sigma),
            _NOISE,
            "The median uncertainty of one point of the 100 % line.",
            "Widen the slits, or raise the time constant or the repeats.",
        )

    def drift(self) -> None:
        first, _, last = self.readings.clear
        line = self.found.lines["Drift"] = self.lines.line(last, first, 1.0)
        took_s = self.lines.times_s(last) - self.lines.times_s(first)
        grid_nm = line.wavelength_nm
        state = lamp_state(
            grid_nm, checked_nm=grid_nm, time_s=took_s, change=line.error, sigma=line.sigma
        )
        change = acceptance.weighted_mean(line.error, line.sigma).value
        if state.change.any():
            span_s = np.clip(took_s.mean(), _SHORTEST_EXTRAPOLATED_S, _DRIFT_STATED_FOR_S)
            change *= _DRIFT_STATED_FOR_S / span_s
        self._add(
            "drift",
            change,
            _DRIFT,
            f"The empty beam's change over the test ({took_s.mean() / 60:.1f} min). A real change "
            "in a shorter test is scaled up to ten minutes, at most fivefold.",
            "The lamp or the detector drifts. Let both warm up, or fit a monitor detector.",
        )

    def _signals(self, detector: str) -> tuple[FloatArray, FloatArray]:
        """The wavelengths that a detector reads, and the empty beam's net signal at each."""
        clear, dark = self.readings.clear[0], self.readings.dark
        own_nm = [
            nm
            for nm, point in clear.items()
            if self.bench.detector_name(nm) == detector and not point.flag and not dark[nm].flag
        ]
        net = [net_signal(clear[nm].readings, dark[nm].readings) for nm in own_nm]
        return np.array(own_nm), np.array(net)

    def stray_light(self) -> None:
        """With a filter that blocks the beam, whatever is left is stray (as in ASTM E387)."""
        stray = self.found.stray_light
        for probe, point in zip(self.layout.probes, self.readings.probes, strict=True):
            detector = self.bench.detector_name(probe.wavelength_nm)
            own_nm, net = self._signals(detector)
            if point.flag or probe.wavelength_nm not in own_nm or len(own_nm) < 2 or not net.any():
                continue
            left = net_signal(point.readings, self.readings.dark[probe.wavelength_nm].readings)
            white = net * np.gradient(own_nm)
            passed = white[own_nm >= probe.from_nm].sum() / white.sum()
            beam = net[own_nm == probe.wavelength_nm][0]
            # Where the beam itself is mostly stray light, even a good filter changes little.
            is_blocking = left < _NOT_BLOCKING * beam or probe.wavelength_nm in self.lines.lost_nm
            if not is_blocking and beam > _BRIGHT_BEAM * net.max():
                self.found.open_filters.append(probe.number)
            elif is_blocking and passed >= _LEAST_WHITE_PASSED:
                # A filter's own leak can only add to it, so the least is the best estimate.
                share = float(left / net.max() / passed)
                stray[detector] = min(share, stray.get(detector, math.inf))
        if stray:
            self._add(
                "stray light",
                max(stray.values()),
                _STRAY,
                "What passes a filter that blocks the beam, as a share of the brightest signal.",
                "The monochromator passes white light. Check its gratings and baffles, and that "
                "the filters are as the bench file lists them.",
            )
        else:
            self.found.not_checked["stray light"] = (
                "It needs an order-sorting filter that blocks the beam somewhere in the range."
            )

    def leak(self) -> None:
        """With no shutter there is no darker dark to compare a blocked beam with."""
        readings = self.readings
        shares = [
            (readings.blocked[nm].value or 0.0) / (readings.clear[0][nm].value or math.inf)
            for nm in self.lines.grid_nm
        ]
        if not self.bench.dark_by_shutter:
            self._add(
                "stray light with the beam blocked",
                min(shares),
                _LEAK,
                "The dark signal, as a share of the brightest.",
                "Stray light or an offset reaches the detector. Shut out the room's light.",
            )

    def _window_line(self) -> Line:
        readings = self.readings
        _, truth = acceptance.silica(self.lines.grid_nm, angle_deg=readings.window_angle_deg)
        return self.lines.sandwiched(readings.window, truth.mean(axis=0))

    def steps(self) -> None:
        line = self._window_line()
        for at_nm, parts in self.layout.changes.items():
            name = f"step at the {' and '.join(parts)} change, {at_nm:g} nm"
            places = np.flatnonzero(np.isin(line.wavelength_nm, (at_nm - 1, at_nm)))
            if len(places) < 2:
                self.found.not_checked[name] = "There is too little light on one side of it."
                continue
            self._add(
                name,
                np.diff(line.error[places])[0],
                max(_STEP, _SURE * math.hypot(*line.sigma[places])),
                "The jump in the window's T.",
                "The beam moves or the detectors differ there. Check alignment and linearity.",
            )
        if not self.layout.changes:
            self.found.not_checked["steps"] = "The bench file lists no change inside the range."

    def photometry(self) -> None:
        whole = self.found.lines["Window's T"] = self._window_line()
        is_clear = acceptance.is_silica_clear(whole.wavelength_nm)
        if is_clear.sum() < _FEWEST_POINTS:
            reason = "Too little of the range lies where fused silica is clear."
            self.found.not_checked["photometric accuracy"] = reason
            return
        error, sigma = whole.error[is_clear], whole.sigma[is_clear]
        relative = self.lines.relative
        order = np.argsort(relative[is_clear]) if relative is not None else np.arange(len(error))
        halves = [
            acceptance.weighted_mean(error[half], sigma[half]) for half in np.array_split(order, 2)
        ]
        worst = max(halves, key=lambda each: abs(each.value))
        self._add(
            "photometric accuracy",
            worst.value,
            max(_WINDOW_T, _SURE * worst.sigma),
            "The window's T less Sellmeier's, in the worse half of the wavelengths.",
            "The detector is non-linear, or the window is dirty or moves the beam. Clean the "
            "window and keep it away from any sphere's port. If it still fails, dim the light.",
        )
        # A detector that loses β at full scale reads T too high by βT(1 − T).
        transmittance = float(acceptance.silica(whole.wavelength_nm, angle_deg=0.0)[1].mean())
        lever = transmittance * (1 - transmittance)
        known_to = math.hypot(worst.value, worst.sigma, _WINDOW_SIGMA)
        self.found.scale = {
            "proportional": known_to / transmittance,
            "non_linear": known_to / lever,
        }
        if relative is None or np.ptp(relative[is_clear]) < 0.3:
            reason = "The signal's level is hidden or varies too little. The window's T stands in."
            self.found.not_checked["detector linearity"] = reason
            return
        tilt = acceptance.slope(relative[is_clear], error, sigma)
        self._add(
            "detector linearity",
            tilt.value / lever / 4,
            max(_MID_SCALE, _SURE * tilt.sigma / lever / 4),
            "The error at T = 0.5 that follows from how the window's T varies with signal.",
            "The detector is non-linear. Dim the light, or lower the gain before the meter.",
        )

    def reflectance(self) -> None:
        readings = self.readings
        is_clear = acceptance.is_silica_clear(self.lines.grid_nm)
        if not readings.reflected or is_clear.sum() < _FEWEST_POINTS:
            return
        truth, _ = acceptance.silica(self.lines.grid_nm, angle_deg=readings.reflected_angle_deg)
        line = self.lines.sandwiched(readings.reflected, truth.mean(axis=0))
        self.found.lines["Window's R"] = line
        mean = acceptance.weighted_mean(line.error[is_clear], line.sigma[is_clear])
        # With no polariser, R may lie anywhere between s and p.
        unknown = 0.0 if self.bench.fixes_polarisation() else np.mean(truth[0] - truth[1]) / 2
        self._add(
            "photometric accuracy in reflection",
            mean.value,
            max(_WINDOW_R, _SURE * mean.sigma) + unknown,
            f"The window's R at {readings.reflected_angle_deg:.0f}° less Sellmeier's.",
            "The detector is non-linear, or it misses the beam from the window's back face.",
        )

    def wavelengths(self) -> None:
        readings = self.readings
        for certified_nm, window_nm in self.layout.windows.items():
            values, _ = self.lines.ratio(readings.standard, readings.standard_clear, window_nm)
            is_good = ~np.isnan(values)
            minima_nm = []
            if is_good.sum() > _FEWEST_POINTS:
                minima_nm = acceptance.band_minima(np.array(window_nm)[is_good], values[is_good])
            reach_nm = (window_nm[-1] - window_nm[0]) / 2
            offset_nm = min((each - certified_nm for each in minima_nm), key=abs, default=reach_nm)
            cause = "The wavelength scale has an offset. Calibrate the monochromator."
            if not minima_nm:
                cause = (
                    f"No band lies within {reach_nm:g} nm. The wavelength offset is larger than "
                    "that, or this is not the standard."
                )
            self._add(
                f"wavelength at {certified_nm:.1f} nm",
                offset_nm,
                self.bench.config.optics.wavelength_tolerance_nm,
                "Where the band reads, less its certified wavelength.",
                cause,
                unit="nm",
            )
        if not self.layout.windows:
            self.found.not_checked["wavelength"] = "No wavelength standard was given."


def _angle_check(part: str, offset_deg: float | None, zero_deg: float) -> Criterion:
    if offset_deg is None:
        cause = (
            f"No beam was found within {SEARCH_DEG:g}°. The angle's offset is larger than that, or "
            f"there is no light. Check {part}_zero_deg and the lamp."
        )
    else:
        cause = (
            f"The {part}'s angle has an offset. Set {part}_zero_deg = {zero_deg - offset_deg:.2f} "
            "in [gonio], or state the angle anew if it was stated."
        )
    return Criterion(
        name=f"{part} angle zero",
        value=SEARCH_DEG if offset_deg is None else offset_deg,
        limit=_ANGLE_DEG,
        unit="°",
        meaning=f"The {part}'s true angle less its reading, from the middle of the beam.",
        cause=cause,
    )


def judge(bench: Bench, layout: Layout, readings: Readings) -> Verification:
    found = Verification()
    if isinstance(bench, GonioBench):
        gonio = bench.gonio
        if readings.could_turn_arm:
            found.checks.append(_angle_check("arm", readings.arm_offset_deg, gonio.arm_zero_deg))
        else:
            found.not_checked["arm angle zero"] = "The limits keep the arm from crossing the beam."
        if readings.could_turn_sample:
            offset_deg = readings.sample_offset_deg
            found.checks.append(_angle_check("sample", offset_deg, gonio.sample_zero_deg))
        elif readings.clear:
            found.not_checked["sample angle zero"] = "The limits leave no room for a reflection."
    if readings.clear:
        steps = _Judge(bench, layout, readings, found)
        steps.light()
        if len(steps.lines.grid_nm) >= _FEWEST_POINTS:
            steps.full_and_zero_lines()
            steps.drift()
            steps.stray_light()
            steps.leak()
            steps.steps()
            steps.photometry()
            steps.reflectance()
            steps.wavelengths()
            return found
    found.not_checked["all the rest"] = "There is too little light."
    return found
