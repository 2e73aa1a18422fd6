"""What follows from the fields inside a stack: absorptance per layer, and exact derivatives.

By reciprocity, a layer's effect on r is a product of the forward field with itself, and its effect
on t a product with the field of light sent the other way. So two sweeps give the derivatives for
every layer. As in the kernel, E and H are the tangential fields, q is N cos θ, and η is the
admittance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.analysis.transfer_matrix.stack import Run, Solution, Stack, solution_of
from labkit.errors import require_choice
from labkit.spectrum import ComplexArray, FloatArray


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of R or of T, and the `solution` at which they were taken.

    The arrays are shaped (2, angles, layers or media, wavelengths), with s and then p on the first
    axis. `by_thickness` is per nm. `by_index` is ∂/∂n − i ∂/∂k, so a change dN of a medium's index
    gives Re(by_index · dN). It loses precision for a medium exactly at its critical angle.
    """

    solution: Solution
    by_thickness: FloatArray
    by_index: ComplexArray | None


def _media(run: Run) -> slice:
    """The run's media, from the near one to the far one."""
    if run.near < run.far:
        return slice(run.near, run.far + 1)
    past_far = run.far - 1 if run.far else None
    return slice(run.near, past_far, -1)


def _admittances(stack: Stack, run: Run) -> ComplexArray:
    """Shaped (polarisations, angles, the run's media, wavelengths or 1)."""
    q = stack.normal_component(_media(run))
    return np.stack([q, q / stack.index[_media(run)] ** 2]) if stack.is_oblique else q[None]


def _per_unit_power(admittance: ComplexArray) -> FloatArray:
    return np.asarray(1 / np.where(admittance.real > 0, admittance.real, np.inf))


class _Gradient:
    """Sums, for each medium, the derivatives by thickness, by q at a fixed η, and by ln η."""

    def __init__(self, stack: Stack, with_index: bool) -> None:
        self._stack = stack
        self._with_index = with_index
        shape = (
            stack.polarisations,
            len(stack.cosines),
            len(stack.index),
            len(stack.wavelength_nm),
        )
        self.by_thickness = np.zeros(shape)
        self._by_q, self._by_log_eta = np.zeros(
            (2, *shape) if with_index else (2, 0), dtype=complex
        )
        self._wavenumber = 2 * np.pi / stack.wavelength_nm
        self._thickness_nm = np.concatenate([[0], stack.thickness_nm, [0]])

    def add_run(
        self, run: Run, opposite: Run | None, reflectance_weight: Any, transmittance_weight: Any
    ) -> None:
        """Adds the derivative of a weighted sum of the run's R and T. None leaves one out."""
        media = _media(run)
        eta = _admittances(self._stack, run)
        e, h = run.fields
        near, far = eta[:, :, 0], eta[:, :, -1]
        with_e: Any = 0
        with_h: Any = 0
        if reflectance_weight is not None:
            r = 2 * near * e[:, :, 0] - 1
            weight = (4 * near * reflectance_weight * np.conj(r))[:, :, None]
            with_e, with_h = weight * h, -weight * e
        if transmittance_weight is not None:
            assert opposite is not None
            t = 2 * near * e[:, :, -1]
            weight = (
                -4 * near * transmittance_weight * np.conj(t) * far.real * _per_unit_power(near)
            )[:, :, None]
            with_e = with_e + weight * opposite.fields[1, :, :, ::-1]
            with_h = with_h + weight * opposite.fields[0, :, :, ::-1]
        inner = eta[:, :, 1:-1]
        q = eta[:1, :, 1:-1]
        # In place, and with the small factors multiplied first: these are a fit's largest arrays.
        phase = with_e[:, :, :-1] * h[:, :, :-1]
        other = with_h[:, :, :-1] * e[:, :, :-1]
        phase *= q / inner
        other *= q * inner
        phase += other
        self.by_thickness[:, :, media][:, :, 1:-1] += phase.imag * self._wavenumber
        if not self._with_index:
            return
        self._by_q[:, :, media][:, :, 1:-1] -= phase * (
            1j * self._thickness_nm[media][1:-1, None] / q * self._wavenumber
        )
        by_log_eta = self._by_log_eta[:, :, media]
        at_faces = with_h * h
        by_log_eta[:, :, 1:] += at_faces
        by_log_eta[:, :, :-1] -= at_faces
        if transmittance_weight is not None:  # T also holds the ratio of the two outer admittances.
            power = transmittance_weight * np.abs(t) ** 2 * _per_unit_power(near)
            by_log_eta[:, :, -1] += power * far
            by_log_eta[:, :, 0] -= power * far.real * near * _per_unit_power(near)

    def add_passage(self, medium: int, weighted_passage: FloatArray) -> None:
        """Adds what a thick layer absorbs on the way through."""
        rate = 2 * self._wavenumber * weighted_passage
        self.by_thickness[:, :, medium] -= rate * self._stack.normal_component(medium).imag
        if self._with_index:
            self._by_q[:, :, medium] += 1j * rate * self._thickness_nm[medium]

    def by_index(self) -> ComplexArray:
        stack = self._stack
        q = stack.normal_component(slice(None))
        per_q_squared = (self._by_q + self._by_log_eta / q) / q
        total = per_q_squared * stack.index
        if stack.is_oblique:
            total[1] -= 2 * self._by_log_eta[1] / stack.index
            # The incident index also sets the angle in every medium.
            total[:, :, 0] -= (
                per_q_squared.sum(axis=2) * stack.index[0] * (1 - stack.cosines[:, None] ** 2)
            )
        return np.asarray(total)


def _in_given_order(values: Any, side: str) -> Any:
    """With both polarisations, though at normal incidence only one was computed."""
    if side == "back":
        values = values[:, :, ::-1]
    return np.broadcast_to(values, (2, *values.shape[1:]))


def derivatives(
    index: ArrayLike,
    thickness_nm: ArrayLike,
    wavelength_nm: ArrayLike,
    angle_deg: ArrayLike = 0.0,
    coherent: Sequence[bool] | None = None,
    *,
    of: str,
    side: str = "front",
    with_index: bool = True,
) -> Derivatives:
    """Exact derivatives by each thickness, per nm, and by each index.

    `of` is ``"reflectance"`` or ``"transmittance"``. With `with_index` false, only those by
    thickness are computed, which is quicker. The other arguments are those of `solve`.
    """
    require_choice("quantity", of, ("reflectance", "transmittance"))
    stack = Stack(index, thickness_nm, wavelength_nm, angle_deg, coherent, side)
    reflectance, transmittance, links, last = stack.join(with_fields=True)
    gradient = _Gradient(stack, with_index)
    # How much the result changes with the R and the T of all that lies further on.
    by_r: Any = float(of == "reflectance")
    by_t: Any = float(of == "transmittance")
    for link in links:
        inward, outward = link.inward, link.outward
        passage = link.passage
        series = link.series
        echo = link.reflectance_behind * passage**2
        entering = inward.transmittance * series
        by_entering = (
            by_r * outward.transmittance * echo + by_t * passage * link.transmittance_behind
        )
        by_echo = (
            by_r * entering * outward.transmittance
            + by_entering * entering * series * outward.reflectance
        )
        gradient.add_run(inward, outward, by_r, by_entering * series)
        gradient.add_run(
            outward, inward, by_entering * entering * series * echo, by_r * entering * echo
        )
        gradient.add_passage(
            inward.far, 2 * by_echo * echo + by_t * entering * passage * link.transmittance_behind
        )
        by_r = by_echo * passage**2
        by_t = by_t * entering * passage
    if of == "reflectance":
        gradient.add_run(last, None, by_r, None)
    else:
        opposite = stack.run(last.far, last.near, with_fields=True)
        gradient.add_run(last, opposite, by_r if links else None, by_t)
    by_index = _in_given_order(gradient.by_index(), side) if with_index else None
    return Derivatives(
        solution_of(reflectance, transmittance),
        _in_given_order(gradient.by_thickness[:, :, 1:-1], side),
        by_index,
    )


def _flux(stack: Stack, run: Run) -> FloatArray:
    """The power that crosses each of the run's faces, per unit sent in."""
    near = _admittances(stack, run)[:, :, :1]
    poynting = (run.fields[0] * np.conj(run.fields[1])).real
    return np.asarray(poynting * 4 * np.abs(near) ** 2 * _per_unit_power(near))


def absorptance(
    index: ArrayLike,
    thickness_nm: ArrayLike,
    wavelength_nm: ArrayLike,
    angle_deg: ArrayLike = 0.0,
    coherent: Sequence[bool] | None = None,
    *,
    side: str = "front",
) -> FloatArray:
    """The share of the light that each inner layer absorbs.

    It is shaped (2, angles, layers, wavelengths), with s and then p on the first axis. The
    arguments are those of `solve`.
    """
    stack = Stack(index, thickness_nm, wavelength_nm, angle_deg, coherent, side)
    _, _, links, last = stack.join(with_fields=True)
    arriving = np.ones_like(last.reflectance)
    net = []  # The net power through each face, run by run.
    for link in links:
        onward = arriving * link.inward.transmittance * link.series * link.passage
        returning = onward * link.reflectance_behind * link.passage
        net.append(
            arriving[:, :, None] * _flux(stack, link.inward)
            - returning[:, :, None] * _flux(stack, link.outward)[:, :, ::-1]
        )
        arriving = onward
    net.append(arriving[:, :, None] * _flux(stack, last))
    return np.array(_in_given_order(-np.diff(np.concatenate(net, axis=2), axis=2), side))
