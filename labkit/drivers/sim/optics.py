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
GONIO_HALF_ANGLE_DEG = 1.14
_GONIO_SOLID_ANGLE_SR = math.pi * math.radians(GONIO_HALF_ANGLE_DEG) ** 2


def _throughput(wavelength_nm: float, grating: int) -> float:
    """A 3200 K lamp with a weak arc for the ultraviolet, a blazed grating, and a two-colour detector."""
    x = 1.4388e7 / (3200 * wavelength_nm)
    lamp = x**5 / math.expm1(x) / 21.2 + 0.15 * math.exp(-((wavelength_nm / 450) ** 2))
    blaze = math.exp(-(math.log(wavelength_nm / _BLAZE_NM[grating]) ** 2))
    response = 0.4 + 0.6 * min(wavelength_nm / 900, 1)
    return lamp * blaze * response


class Optics:
    """The state that the simulated instruments share. Hold `lock` to touch it.

    With `instant`, moves and filters take no time: outside programs cannot advance a virtual clock.
    """

    def __init__(
        self,
        sample: samples.SimulatedSample,
        *,
        clock: Clock,
        seed: int | None,
        instant: bool = False,
    ) -> None:
        self.sample, self.clock, self.instant = sample, clock, instant
        self.lock = threading.RLock()
        self.standards = samples.standards()
        self.wavelength_nm, self.grating, self.order_filter, self.shutter_open = 550.0, 1, 2, False
        self.holds, self.quantity, self.collection, self.side = (
            "sample",
            "transmittance",
            "specular",
            "front",
        )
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
        if not self.instant:
            self.clock.sleep(seconds)

    def place(self, holds: str, quantity: str, collection: str, side: str) -> None:
        """The operator's hands: `holds` is `dark`, `reference` or `sample`."""
        with self.lock:
            self.before_change()
            self.holds, self.quantity, self.collection, self.side = (
                holds,
                quantity,
                collection,
                side,
            )
            # A stream of its own keeps a scan's noise apart from that of a baseline taken with the same seed.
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
            certificate = self.standards[self.collection]
            return (
                float(np.interp(wavelength_nm, certificate.wavelength_nm, certificate.values))
                if is_reflectance
                else 1.0
            )
        specular, diffuse = self._sample_response(
            wavelength_nm, self.quantity, 8.0 if is_reflectance else 0.0
        )
        return specular + diffuse * (self.collection == "hemispherical")

    def _gonio_fraction(
        self, wavelength_nm: float, sample_deg: float, arm_deg: float, polariser_deg: float
    ) -> float:
        """The detector sees a beam only if the arm is really there, and diffuse light by Lambert's law."""
        s_share = math.cos(math.radians(polariser_deg)) ** 2
        passed = 0.5 + 0.1 * s_share  # A grating polarises its light somewhat.
        if self.holds == "reference":
            return passed * (abs(arm_deg - 180) < GONIO_HALF_ANGLE_DEG)
        cosine = math.cos(math.radians(arm_deg - sample_deg))
        quantity, beam_deg = (
            ("reflectance", 2 * sample_deg) if cosine > 0 else ("transmittance", 180)
        )
        specular, diffuse = self._sample_response(
            wavelength_nm, quantity, min(abs(sample_deg), 89.9), s_share
        )
        on_beam = abs(arm_deg - beam_deg) < GONIO_HALF_ANGLE_DEG
        return passed * (
            specular * on_beam + diffuse / math.pi * abs(cosine) * _GONIO_SOLID_ANGLE_SR
        )

    def _sample_response(
        self, wavelength_nm: float, quantity: str, angle_deg: float, s_share: float = 0.5
    ) -> tuple[float, float]:
        # Where the sample's optics are unknown it is black. A capture never asks for such a wavelength.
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
