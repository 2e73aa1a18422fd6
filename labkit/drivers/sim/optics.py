"""The physical bench behind the simulated instruments: lamp, optics, sample and detector."""

from __future__ import annotations

import functools
import math
import threading
import zlib
from collections.abc import Callable

import numpy as np

from labkit.drivers.clock import Clock
from labkit.drivers.sim import samples
from labkit.drivers.sim.parts import FILTER_EDGES_NM, Faults, Sensor, Sphere, beam
from labkit.drivers.sim.stage import Stage
from labkit.spectrum import covers

_SECOND_ORDER_SHARE = 0.05
_DRIFT_STATED_FOR_S = 600.0
_WHITE_NM = tuple(range(350, 2600, 100))
_BRIGHTEST = 0.85
_GRATING_S_SHARE = 0.7
GONIO_HALF_ANGLE_DEG = 1.14
_GONIO_SOLID_ANGLE_SR = math.pi * math.radians(GONIO_HALF_ANGLE_DEG) ** 2


class Optics:
    """The state that the simulated instruments share. Hold `lock` to touch it.

    `sample` is what is measured, `clock` keeps the time, and `seed` fixes the noise. With
    `instant`, moves and filters take no time: outside programs cannot advance a virtual clock.
    A goniometer has `stages`. A `sphere` is a single-beam one; without it, a sphere is ideal.
    """

    def __init__(
        self,
        sample: samples.SimulatedSample,
        *,
        clock: Clock,
        seed: int | None,
        instant: bool = False,
    ) -> None:
        self.clock = clock
        self.instant = instant
        self.lock = threading.RLock()
        self.standards = samples.standards()
        self.wavelength_nm = 550.0
        self.grating = 1
        self.order_filter = 2
        self.exit_port = 1
        self.shutter_open = False
        self.holds = "sample"
        self.quantity = "transmittance"
        self.collection = "specular"
        self.side = "front"
        self.beam_on_wall = False
        self.lamp_scale = 1.0
        self.chopper_runs = True
        self.fitted_sensor = Sensor()
        self.faults = Faults()
        self.sphere: Sphere | None = None
        self.stages: dict[str, Stage] = {}
        self.observers: list[Callable[[], None]] = []
        self._lit_at_s = clock.now_s()
        self._seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
        self._placements = 0
        self.random = np.random.default_rng(self._seed)
        self.own_sample = sample
        self._specimen = ""
        self.mount(sample)

    def mount(self, sample: samples.SimulatedSample) -> None:
        """Makes this the sample that `place` puts in the beam."""
        with self.lock:
            self.before_change()
            self.sample = sample
            self._known_nm = sample.model.range_nm
            self._response = functools.lru_cache(maxsize=2048)(sample.response)

    def choose(self, specimen: str) -> None:
        """Takes up one of `samples.specimen`'s, or with no name the bench's own sample."""
        if specimen != self._specimen:
            self.mount(samples.specimen(specimen) if specimen else self.own_sample)
            self._specimen = specimen

    def fit(self, name: str) -> None:
        """Puts a photodiode of this kind on the meter that has no sensor of its own."""
        with self.lock:
            self.before_change()
            self.fitted_sensor = Sensor(name.lower())

    def before_change(self) -> None:
        """Lets a detector's filter catch up with the light as it has been until now."""
        for observer in self.observers:
            observer()

    def wait(self, seconds: float) -> None:
        """Lets the time of a move or a reading pass, unless the bench is instant."""
        if not self.instant:
            self.clock.sleep(seconds)

    def place(
        self, holds: str, quantity: str, collection: str, side: str, target: str = "port"
    ) -> None:
        """The operator's hands: `holds` is `dark`, `reference` or `sample`.

        `target` is what the beam meets in a sphere: its `port` or its `wall`.
        """
        with self.lock:
            self.before_change()
            self.holds = holds
            self.quantity = quantity
            self.collection = collection
            self.side = side
            self.beam_on_wall = target == "wall"
            # A stream of its own keeps a scan's noise apart from a baseline's with the same seed.
            self._placements += 1
            label = zlib.crc32(
                f"{holds} {quantity} {collection} {side} {self.sample.model.name}".encode()
            )
            self.random = np.random.default_rng([self._seed, self._placements, label])

    def fraction(self, wavelength_nm: float) -> float:
        """The share of the beam that reaches the detector."""
        if self.holds == "dark":
            return 0.0
        if self.stages:
            return self._gonio_fraction(wavelength_nm)
        direct = self._direct(wavelength_nm, self.quantity)
        if self.sphere is None or self.collection != "hemispherical":
            return direct
        # Whatever covers a port sends some of the sphere's light back in.
        gain = self.sphere.gain(self._direct(wavelength_nm, "reflectance", at_port=True))
        return gain * (self.sphere.wall_reflectance if self.beam_on_wall else direct)

    def _direct(self, wavelength_nm: float, quantity: str, *, at_port: bool = False) -> float:
        """The R or T of what is in the beam. `at_port` asks for the face that the sphere sees."""
        is_reflectance = quantity == "reflectance"
        if self.holds == "reference":
            if self.quantity != "reflectance":
                return 0.0 if is_reflectance else 1.0
            certificate = self.standards[self.collection]
            return float(np.interp(wavelength_nm, certificate.wavelength_nm, certificate.values))
        side = self.side
        if at_port and self.quantity != "reflectance":
            side = "back" if side == "front" else "front"
        angle_deg = 8.0 if is_reflectance else 0.0
        specular, diffuse = self._sample_response(wavelength_nm, quantity, angle_deg, side=side)
        if self.collection == "hemispherical":
            return specular + diffuse
        return specular

    def _gonio_fraction(self, wavelength_nm: float) -> float:
        """The detector sees a beam only if the arm is there, and diffuse light by Lambert's law."""
        sample_deg = self.stages["sample"].true_deg + self.faults.sample_offset_deg
        arm_deg = self.stages["arm"].true_deg + self.faults.arm_offset_deg
        s_share = _GRATING_S_SHARE
        if "polariser" in self.stages:
            s_share = math.cos(math.radians(self.stages["polariser"].true_deg)) ** 2
        passed = 0.5 + 0.1 * s_share  # A grating polarises its light somewhat.
        if self.holds == "reference":
            return passed if abs(arm_deg - 180) < GONIO_HALF_ANGLE_DEG else 0.0
        cosine = math.cos(math.radians(arm_deg - sample_deg))
        if cosine > 0:
            quantity = "reflectance"
            beam_deg = 2 * sample_deg
        else:
            quantity = "transmittance"
            beam_deg = 180
        specular, diffuse = self._sample_response(
            wavelength_nm, quantity, min(abs(sample_deg), 89.9), s_share, side=self.side
        )
        seen = diffuse / math.pi * abs(cosine) * _GONIO_SOLID_ANGLE_SR
        if abs(arm_deg - beam_deg) < GONIO_HALF_ANGLE_DEG:
            seen += specular
        return passed * seen

    def _sample_response(
        self,
        wavelength_nm: float,
        quantity: str,
        angle_deg: float,
        s_share: float = 0.5,
        *,
        side: str,
    ) -> tuple[float, float]:
        # The sample is black where its optics are unknown. No capture goes to such a wavelength.
        if not covers(self._known_nm, (wavelength_nm, wavelength_nm)):
            return 0.0, 0.0
        return self._response(
            wavelength_nm, quantity=quantity, angle_deg=angle_deg, s_share=s_share, side=side
        )

    def _lamp(self) -> float:
        burned_s = self.clock.now_s() - self._lit_at_s
        return self.lamp_scale * (1 + self.faults.drift * burned_s / _DRIFT_STATED_FOR_S)

    def _detected(self, signal: float) -> float:
        return signal / (1 + self.faults.non_linearity * signal / _BRIGHTEST)

    def _seen(self, sensor: Sensor, wavelength_nm: float) -> float:
        """What a sensor makes of the lamp's light at one wavelength, behind the filter."""
        if wavelength_nm < max(FILTER_EDGES_NM[self.order_filter], samples.RANGE_NM[0] - 10):
            return 0.0
        light = beam(wavelength_nm, self.grating) * sensor.response(wavelength_nm)
        return light if sensor.is_monitor else light * self.fraction(wavelength_nm)

    def _stray(self, sensor: Sensor) -> float:
        if not self.faults.stray_light:
            return 0.0
        whole = sum(beam(nm, self.grating) * sensor.response(nm) for nm in _WHITE_NM)
        passed = sum(self._seen(sensor, nm) for nm in _WHITE_NM)
        return self.faults.stray_light * _BRIGHTEST * passed / whole

    def light(self, sensor: Sensor | None = None) -> float:
        """A sensor's signal, about 1 at its peak with nothing in the beam.

        None stands for whichever sensor the operator has fitted.
        """
        sensor = sensor or self.fitted_sensor
        if not self.shutter_open or sensor.exit_port not in (None, self.exit_port):
            return 0.0
        true_nm = self.wavelength_nm + self.faults.wavelength_offset_nm
        signal = self._seen(sensor, true_nm) + _SECOND_ORDER_SHARE * self._seen(sensor, true_nm / 2)
        signal = self._lamp() * (signal + self._stray(sensor))
        return signal if sensor.is_monitor else self._detected(signal)

    def balanced(self, wavelength_nm: float) -> float:
        """What an instrument that scans by itself sees, against its own stored baseline."""
        fraction = self.fraction(wavelength_nm + self.faults.wavelength_offset_nm)
        light = self._lamp() * (fraction + self.faults.stray_light)
        return self._detected(light) / self._detected(1.0)
