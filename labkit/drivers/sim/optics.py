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
from labkit.spectrum import covers

# Each order-sorting filter passes wavelengths above its edge.
_FILTER_EDGES_NM = {1: 0.0, 2: 380.0, 3: 700.0, 4: 1300.0, 5: 0.0, 6: 0.0}
_BLAZE_NM = {1: 450.0, 2: 1300.0}
_SECOND_ORDER_SHARE = 0.05
_LAMP_K = 3200
_SECOND_RADIATION_CONSTANT_NM_K = 1.4388e7
_PLANCK_PEAK = 21.2  # The largest value of x^5 / (e^x - 1).
GONIO_HALF_ANGLE_DEG = 1.14
_GONIO_SOLID_ANGLE_SR = math.pi * math.radians(GONIO_HALF_ANGLE_DEG) ** 2


def _throughput(wavelength_nm: float, grating: int) -> float:
    """A filament lamp with a weak ultraviolet arc, a blazed grating, and a two-colour detector."""
    energy_per_kt = _SECOND_RADIATION_CONSTANT_NM_K / (_LAMP_K * wavelength_nm)
    filament = energy_per_kt**5 / math.expm1(energy_per_kt) / _PLANCK_PEAK
    arc = 0.15 * math.exp(-((wavelength_nm / 450) ** 2))
    blaze = math.exp(-(math.log(wavelength_nm / _BLAZE_NM[grating]) ** 2))
    response = 0.4 + 0.6 * min(wavelength_nm / 900, 1)
    return (filament + arc) * blaze * response


class Optics:
    """The state that the simulated instruments share. Hold `lock` to touch it.

    `sample` is what is measured, `clock` keeps the time, and `seed` fixes the noise. With
    `instant`, moves and filters take no time: outside programs cannot advance a virtual clock.
    """

    def __init__(
        self,
        sample: samples.SimulatedSample,
        *,
        clock: Clock,
        seed: int | None,
        instant: bool = False,
    ) -> None:
        self.sample = sample
        self.clock = clock
        self.instant = instant
        self.lock = threading.RLock()
        self.standards = samples.standards()
        self.wavelength_nm = 550.0
        self.grating = 1
        self.order_filter = 2
        self.shutter_open = False
        self.holds = "sample"
        self.quantity = "transmittance"
        self.collection = "specular"
        self.side = "front"
        self.lamp_scale = 1.0
        self.chopper_runs = True
        self.stage_angles_deg: Callable[[], list[float]] | None = None
        self.observers: list[Callable[[], None]] = []
        self._seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
        self._placements = 0
        self.random = np.random.default_rng(self._seed)
        self._response = functools.lru_cache(maxsize=2048)(sample.response)

    def before_change(self) -> None:
        """Lets a detector's filter catch up with the light as it has been until now."""
        for observer in self.observers:
            observer()

    def wait(self, seconds: float) -> None:
        """Lets the time of a move or a reading pass, unless the bench is instant."""
        if not self.instant:
            self.clock.sleep(seconds)

    def place(self, holds: str, quantity: str, collection: str, side: str) -> None:
        """The operator's hands: `holds` is `dark`, `reference` or `sample`."""
        with self.lock:
            self.before_change()
            self.holds = holds
            self.quantity = quantity
            self.collection = collection
            self.side = side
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
        if self.stage_angles_deg is not None:
            return self._gonio_fraction(wavelength_nm, *self.stage_angles_deg())
        is_reflectance = self.quantity == "reflectance"
        if self.holds == "reference":
            if not is_reflectance:
                return 1.0
            certificate = self.standards[self.collection]
            return float(np.interp(wavelength_nm, certificate.wavelength_nm, certificate.values))
        angle_deg = 8.0 if is_reflectance else 0.0
        specular, diffuse = self._sample_response(wavelength_nm, self.quantity, angle_deg)
        if self.collection == "hemispherical":
            return specular + diffuse
        return specular

    def _gonio_fraction(
        self, wavelength_nm: float, sample_deg: float, arm_deg: float, polariser_deg: float
    ) -> float:
        """The detector sees a beam only if the arm is there, and diffuse light by Lambert's law."""
        s_share = math.cos(math.radians(polariser_deg)) ** 2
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
            wavelength_nm, quantity, min(abs(sample_deg), 89.9), s_share
        )
        seen = diffuse / math.pi * abs(cosine) * _GONIO_SOLID_ANGLE_SR
        if abs(arm_deg - beam_deg) < GONIO_HALF_ANGLE_DEG:
            seen += specular
        return passed * seen

    def _sample_response(
        self, wavelength_nm: float, quantity: str, angle_deg: float, s_share: float = 0.5
    ) -> tuple[float, float]:
        # The sample is black where its optics are unknown. No capture goes to such a wavelength.
        if not covers(self._known_nm, (wavelength_nm, wavelength_nm)):
            return 0.0, 0.0
        return self._response(
            wavelength_nm, quantity=quantity, angle_deg=angle_deg, s_share=s_share, side=self.side
        )

    @functools.cached_property
    def _known_nm(self) -> tuple[float, float]:
        return self.sample.model.range_nm

    def light(self) -> float:
        """The detector's signal, about 1 at its peak with nothing in the beam."""
        if not self.shutter_open:
            return 0.0
        orders = ((self.wavelength_nm, 1.0), (self.wavelength_nm / 2, _SECOND_ORDER_SHARE))
        edge_nm = max(_FILTER_EDGES_NM[self.order_filter], samples.RANGE_NM[0])
        passed = (
            share * _throughput(nm, self.grating) * self.fraction(nm)
            for nm, share in orders
            if nm >= edge_nm
        )
        return self.lamp_scale * sum(passed)
