"""A checked stack, its runs of coherent layers, and the powers that join the runs."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import InputError, require_choice
from labkit.spectrum import ComplexArray, FloatArray

# Below this many layer-points a thread costs more than it saves.
_POINTS_PER_THREAD = 100_000
_NO_FIELDS: ComplexArray = np.empty((0, 0, 0, 0, 0), dtype=complex)


@dataclass(frozen=True)
class Solution:
    """Power fractions, each shaped (angles, wavelengths)."""

    reflectance_s: FloatArray
    reflectance_p: FloatArray
    transmittance_s: FloatArray
    transmittance_p: FloatArray

    @property
    def reflectance(self) -> FloatArray:
        """For unpolarised light."""
        return (self.reflectance_s + self.reflectance_p) / 2

    @property
    def transmittance(self) -> FloatArray:
        """For unpolarised light."""
        return (self.transmittance_s + self.transmittance_p) / 2


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def thread_pool(process_id: int) -> ThreadPoolExecutor:
    """One for each process: threads do not survive a fork."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="labkit-kernel")


def _thread_count(layer_points: int, wavelengths: int) -> int:
    worthwhile = layer_points // _POINTS_PER_THREAD
    if worthwhile <= 1:
        return 1
    return min(core_count(), wavelengths, worthwhile)


@dataclass(frozen=True)
class Run:
    """Coherent layers between the thick media `near` and `far`, lit from `near`.

    The powers are shaped (polarisations, angles, wavelengths). `fields` is empty, or holds E and H
    at every face.
    """

    near: int
    far: int
    reflectance: FloatArray
    transmittance: FloatArray
    fields: ComplexArray


@dataclass(frozen=True)
class Link:
    """A run, the thick layer behind it, and what that layer sees of everything further on.

    `inward` and `outward` are the run lit from each side. `passage` is the share of the light that
    survives one crossing of the thick layer, and `series` is the sum of its echoes.
    """

    inward: Run
    outward: Run
    passage: FloatArray
    series: FloatArray
    reflectance_behind: FloatArray
    transmittance_behind: FloatArray


class Stack:
    """The arguments as the kernel wants them, with the light coming from medium 0."""

    def __init__(
        self,
        index: ArrayLike,
        thickness_nm: ArrayLike,
        wavelength_nm: ArrayLike,
        angle_deg: ArrayLike,
        coherent: Sequence[bool] | None,
        side: str,
    ) -> None:
        require_choice("side", side, ("front", "back"))
        order = -1 if side == "back" else 1
        self.wavelength_nm = np.ascontiguousarray(wavelength_nm, dtype=float)
        angles_deg = np.ascontiguousarray(angle_deg, dtype=float)
        media = np.atleast_1d(np.asarray(index, dtype=complex))
        self.thickness_nm = np.ascontiguousarray(np.atleast_1d(thickness_nm)[::order], dtype=float)
        self.index = np.ascontiguousarray((media[:, None] if media.ndim == 1 else media)[::order])
        self.is_oblique = bool(angles_deg.any())
        self.polarisations = 2 if self.is_oblique else 1  # At normal incidence p is the same as s.
        self._check_shapes(media.shape, angles_deg, coherent)
        self._check_values(angles_deg)
        self.cosines = np.cos(np.radians(angles_deg))
        # The media in which echoes add as powers: the two outer ones, and the incoherent layers.
        self.thick = [0]
        if coherent is not None:
            self.thick += [at for at, flag in enumerate(coherent[::order], 1) if not flag]
        self.thick.append(len(self.thickness_nm) + 1)

    def _check_shapes(
        self, index_shape: tuple[int, ...], angles_deg: FloatArray, coherent: Sequence[bool] | None
    ) -> None:
        are_flat = self.wavelength_nm.ndim == angles_deg.ndim == self.thickness_nm.ndim == 1
        if not (are_flat and angles_deg.size and self.wavelength_nm.size):
            raise InputError(
                "Give thickness_nm as a flat list, "
                "and one or more of wavelength_nm and of angle_deg."
            )
        layers = len(self.thickness_nm)
        if self.index.shape not in ((layers + 2, 1), (layers + 2, len(self.wavelength_nm))):
            raise InputError(
                f"index is shaped {index_shape}; "
                f"for {layers} layer(s) it must be ({layers + 2},) or ({layers + 2}, wavelengths)."
            )
        if coherent is not None and len(coherent) != layers:
            raise InputError(
                f"coherent has {len(coherent)} entries; "
                f"give one for each of the {layers} inner layer(s)."
            )

    def _check_values(self, angles_deg: FloatArray) -> None:
        thickness_nm = self.thickness_nm
        if len(thickness_nm) and not 0 <= thickness_nm.min() <= thickness_nm.max() < np.inf:
            raise InputError(
                "Every thickness_nm must be finite and at least 0. Leave out the two outer media."
            )
        if (
            not 0 < self.wavelength_nm.min() <= self.wavelength_nm.max() < np.inf
            or not 0 <= angles_deg.min() <= angles_deg.max() <= 90
        ):
            raise InputError("wavelength_nm must be positive, and angle_deg between 0 and 90.")
        if self.is_oblique and self.index[0].imag.any():
            raise InputError(
                "An angle has no single meaning inside an absorbing medium. "
                "Give the incident medium k = 0."
            )

    def normal_component(self, media: int | slice) -> ComplexArray:
        """N cos θ, shaped (angles, [media,] wavelengths or 1)."""
        index = self.index[media]
        if not self.is_oblique:
            return np.broadcast_to(index, (len(self.cosines), *index.shape))
        outer = self.index[0].real
        square = (index**2 - outer**2) + (outer * self.cosines.reshape(-1, *[1] * index.ndim)) ** 2
        return np.asarray(
            np.sqrt(np.where(square == 0, 1e-60, square.real + 1j * np.abs(square.imag)))
        )

    def _decay(self, medium: int) -> FloatArray:
        """Im(N cos θ), in real arithmetic, which takes a third of the time of a complex root."""
        n, k = self.index[medium].real, self.index[medium].imag
        if not self.is_oblique:
            return np.asarray(k)
        outer = self.index[0].real
        half_im = n * k
        half_re = (n * n - outer * outer - k * k + (outer * self.cosines[:, None]) ** 2) / 2
        major = np.sqrt(np.sqrt(half_re * half_re + half_im * half_im) + np.abs(half_re)) + 1e-150
        return np.asarray(np.where(half_re < 0, major, half_im / major))

    def run(self, near: int, far: int, *, with_fields: bool = False) -> Run:
        """The coherent layers between two thick media. Large runs are shared among threads."""
        # Imported late, since numba takes a second to load.
        from labkit.analysis.transfer_matrix.kernel import compiled_sweep

        count = len(self.wavelength_nm)
        faces = abs(far - near)
        shape = (2, self.polarisations, len(self.cosines))
        powers = np.empty((*shape, count))
        fields = np.empty((*shape, faces, count), dtype=complex) if with_fields else _NO_FIELDS
        sweep = functools.partial(
            compiled_sweep(),
            self.index,
            self.thickness_nm,
            self.wavelength_nm,
            self.cosines,
            near,
            far,
        )
        threads = _thread_count(faces * count * len(self.cosines), count)
        *others, own = pairwise(count * part // threads for part in range(threads + 1))
        running = [
            thread_pool(os.getpid()).submit(sweep, start, stop, powers, fields)
            for start, stop in others
        ]
        unphysical = sweep(*own, powers, fields) + sum(each.result() for each in running)
        if unphysical:
            raise InputError(
                "Every index must be finite and not 0, with n >= 0 and k >= 0 (N = n + ik)."
            )
        return Run(near, far, powers[0], powers[1], fields)

    def join(self, *, with_fields: bool = False) -> tuple[FloatArray, FloatArray, list[Link], Run]:
        """R, T, the links from the front (only `with_fields`), and the last run.

        It works forwards from the last medium. Each thick layer sums its echoes as a geometric
        series.
        """
        last = self.run(*self.thick[-2:], with_fields=with_fields)
        reflectance, transmittance = last.reflectance, last.transmittance
        links = []
        for near, far in reversed(list(pairwise(self.thick[:-1]))):
            inward = self.run(near, far, with_fields=with_fields)
            outward = self.run(far, near, with_fields=with_fields)
            passage = np.exp(
                -4 * np.pi * self.thickness_nm[far - 1] * self._decay(far) / self.wavelength_nm
            )
            echo = reflectance * passage**2
            # Between two perfect mirrors the series has no sum, but then no light gets in either.
            remainder = 1 - outward.reflectance * echo
            series = 1 / np.where(np.abs(remainder) < 1e-15, np.inf, remainder)
            if with_fields:
                links.append(Link(inward, outward, passage, series, reflectance, transmittance))
            entering = inward.transmittance * series
            reflectance = inward.reflectance + entering * outward.transmittance * echo
            transmittance = entering * passage * transmittance
        return reflectance, transmittance, links[::-1], last


def solution_of(reflectance: FloatArray, transmittance: FloatArray) -> Solution:
    """From powers with one polarisation or two on the first axis."""
    return Solution(
        reflectance[0], reflectance[-1].copy(), transmittance[0], transmittance[-1].copy()
    )


def solve(
    index: ArrayLike,
    thickness_nm: ArrayLike,
    wavelength_nm: ArrayLike,
    angle_deg: ArrayLike = 0.0,
    coherent: Sequence[bool] | None = None,
    *,
    side: str = "front",
) -> Solution:
    """R and T of a planar stack, for s and p.

    Memory grows with angles × wavelengths, whatever the number of layers.

    Parameters
    ----------
    index : array_like
        N = n + ik of every medium, the two outer ones included. Its shape is (media,) or
        (media, wavelengths).
    thickness_nm : array_like
        The thickness of each inner layer.
    wavelength_nm : array_like
        Vacuum wavelengths.
    angle_deg : array_like
        One or more angles from the normal, in the medium that the light comes from.
    coherent : sequence of bool, optional
        For each inner layer, whether it shows fringes. By default all do.
    side : {"front", "back"}
        Whether the light comes from the first medium or from the last.
    """
    stack = Stack(index, thickness_nm, wavelength_nm, angle_deg, coherent, side)
    reflectance, transmittance, _, _ = stack.join()
    return solution_of(reflectance, transmittance)


def compile_kernel() -> None:
    """Compiles the kernel, or loads it from the cache, so that no later solve has to wait."""
    solve([1.0, 2.0], [], [500.0])
