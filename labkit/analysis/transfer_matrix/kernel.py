"""The compiled core: characteristic matrices through a run of coherent layers.

The tangential fields (E, H) are carried from the far medium to the near one. With q = N cos θ, δ = 2πqd/λ, and
the admittance η = q for s and q/N² for p (for which E and H swap names), a layer gives

    E' = E cos δ − i H sin δ / η        H' = H cos δ − i E η sin δ.

Every inner loop runs over a block of wavelengths, in rows of one scratch array at fixed offsets, with no call
into the maths library. That is what lets LLVM vectorise it; keep it so.
"""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import register_jitable

_B = 128
(_N_RE, _N_IM, _Q_RE, _Q_IM, _COS_RE, _COS_IM, _SIN_RE, _SIN_IM, _EPS_RE, _EPS_IM) = range(
    0, 10 * _B, _B
)
(_PER_NM, _OUTER, _NORMAL, _LOG_SCALE) = range(10 * _B, 14 * _B, _B)
# Six rows each for s and p: E and H, real and imaginary; a log scale of its own; the far medium's Re η.
_S, _P, _SCRATCH, _OWN_LOG_SCALE, _FAR_FLUX = 14 * _B, 20 * _B, 26 * _B, 4 * _B, 5 * _B
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(10, -1, -1))
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(10, -1, -1))
_EXPM1 = tuple(1 / math.factorial(j) for j in range(11, 0, -1))
# Keeps sin δ / q finite at the critical angle, and the fields inside the range of a double.
_TINY, _HUGE, _CHECK_EVERY = 1e-60, 1e30, 8
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz"}, "error_model": "numpy"}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _part(function: _Function) -> _Function:
    """Compiled into the sweep that calls it."""
    return cast(_Function, cast(Any, register_jitable)(**_OPTIONS)(function))


@_part
def _sin_cos(half_turns: float) -> tuple[float, float]:
    """Of π·half_turns, up to a common sign, which no power and no derivative of one depends on."""
    x = (half_turns - np.rint(half_turns)) * math.pi
    z, s, c = x * x, _SIN, _COS
    sine = ((((s[0] * z + s[1]) * z + s[2]) * z + s[3]) * z + s[4]) * z + s[5]
    cosine = ((((c[0] * z + c[1]) * z + c[2]) * z + c[3]) * z + c[4]) * z + c[5]
    sine = ((((sine * z + s[6]) * z + s[7]) * z + s[8]) * z + s[9]) * z + s[10]
    return sine * x, ((((cosine * z + c[6]) * z + c[7]) * z + c[8]) * z + c[9]) * z + c[10]


@_part
def _expm1(x: float) -> float:
    """For x <= 0: a series for x/256, then eight doublings."""
    y, c = max(x, -40.0) / 256, _EXPM1
    m = ((((c[0] * y + c[1]) * y + c[2]) * y + c[3]) * y + c[4]) * y + c[5]
    m = (((((m * y + c[6]) * y + c[7]) * y + c[8]) * y + c[9]) * y + c[10]) * y
    for _ in range(8):
        m *= m + 2
    return m


@_part
def _load(w: Any, count: int, index: Any, medium: int, start: int) -> tuple[int, int]:
    """Fetches a medium's index. Returns how many points need complex arithmetic, and how many are unphysical."""
    if index.shape[1] == 1:
        for i in range(count):
            w[_N_RE + i], w[_N_IM + i] = index[medium, 0].real, index[medium, 0].imag
    else:
        row = index[medium, start : start + count]
        for i in range(count):
            w[_N_RE + i], w[_N_IM + i] = row[i].real, row[i].imag
    complex_points = bad_points = 0
    for i in range(count):
        n, k = w[_N_RE + i], w[_N_IM + i]
        complex_points += (k != 0) | (n * n < w[_OUTER + i])
        bad_points += not ((n >= 0) & (k >= 0) & (n + k > 0) & (n + k < _HUGE))
    return complex_points, bad_points


@_part
def _normal_component(w: Any, count: int) -> None:
    """q = √(N² − n₀² + (n₀ cos θ₀)²), on the decaying branch. This form stays exact at grazing incidence."""
    for i in range(count):
        n, k = w[_N_RE + i], w[_N_IM + i]
        w[_EPS_RE + i], w[_EPS_IM + i] = n * n - k * k, 2 * n * k
        re, im = (n * n - w[_OUTER + i]) - k * k + w[_NORMAL + i], 2 * n * k
        major = math.sqrt(max(0.5 * (math.sqrt(re * re + im * im) + abs(re)), _TINY))
        minor = 0.5 * im / major
        w[_Q_RE + i], w[_Q_IM + i] = (major if re >= 0 else minor), (minor if re >= 0 else major)


@_part
def _turn(w: Any, at: int, cosine: float, over: float, times: float) -> None:
    e_re, e_im, h_re, h_im = w[at], w[at + _B], w[at + 2 * _B], w[at + 3 * _B]
    w[at], w[at + _B] = cosine * e_re + over * h_im, cosine * e_im - over * h_re
    w[at + 2 * _B], w[at + 3 * _B] = cosine * h_re + times * e_im, cosine * h_im - times * e_re


@_part
def _lossless_layer(w: Any, count: int, thickness_nm: float, oblique: bool) -> None:
    """Real arithmetic, with one root, one division and one sine shared by s and p."""
    if not oblique:
        for i in range(count):
            n = w[_N_RE + i]
            sine, cosine = _sin_cos(2 * thickness_nm * n * w[_PER_NM + i])
            _turn(w, _S + i, cosine, sine / n, sine * n)
        return
    for i in range(count):
        square = w[_N_RE + i] * w[_N_RE + i]
        q = math.sqrt(max((square - w[_OUTER + i]) + w[_NORMAL + i], _TINY))
        sine, cosine = _sin_cos(2 * thickness_nm * q * w[_PER_NM + i])
        shared = sine / (q * square)
        _turn(w, _S + i, cosine, shared * square, sine * q)
        _turn(w, _P + i, cosine, shared * square * square, shared * q * q)


@_part
def _turn_complex(w: Any, at: int, cosine: complex, over: complex, times: complex) -> None:
    e, h = complex(w[at], w[at + _B]), complex(w[at + 2 * _B], w[at + 3 * _B])
    kept_e, kept_h, from_h, from_e = cosine * e, cosine * h, over * h, times * e
    w[at], w[at + _B] = kept_e.real + from_h.imag, kept_e.imag - from_h.real
    w[at + 2 * _B], w[at + 3 * _B] = kept_h.real + from_e.imag, kept_h.imag - from_e.real


@_part
def _inverse(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@_part
def _absorbing_layer(w: Any, count: int, thickness_nm: float, oblique: bool) -> None:
    """The growing exponential goes into the log scale, so a millimetre of metal overflows nothing."""
    _normal_component(w, count)
    for i in range(count):
        half_turns = 2 * thickness_nm * w[_PER_NM + i]
        sine, cosine = _sin_cos(half_turns * w[_Q_RE + i])
        decay = math.pi * half_turns * w[_Q_IM + i]
        odd = -0.5 * _expm1(-2 * decay)
        w[_LOG_SCALE + i] += decay
        w[_COS_RE + i], w[_COS_IM + i] = cosine * (1 - odd), -sine * odd
        w[_SIN_RE + i], w[_SIN_IM + i] = sine * (1 - odd), cosine * odd
    for i in range(count):
        q, sin = complex(w[_Q_RE + i], w[_Q_IM + i]), complex(w[_SIN_RE + i], w[_SIN_IM + i])
        _turn_complex(
            w, _S + i, complex(w[_COS_RE + i], w[_COS_IM + i]), sin * _inverse(q), sin * q
        )
    for i in range(count if oblique else 0):
        eta = complex(w[_Q_RE + i], w[_Q_IM + i]) * _inverse(
            complex(w[_EPS_RE + i], w[_EPS_IM + i])
        )
        sin = complex(w[_SIN_RE + i], w[_SIN_IM + i])
        _turn_complex(
            w, _P + i, complex(w[_COS_RE + i], w[_COS_IM + i]), sin * _inverse(eta), sin * eta
        )


@_part
def _size(w: Any, at: int) -> float:
    return float(abs(w[at]) + abs(w[at + _B]) + abs(w[at + 2 * _B]) + abs(w[at + 3 * _B]))


@_part
def _rescale(w: Any, count: int) -> None:
    """Inside a stop band the fields grow without limit."""
    large = 0
    for i in range(count):
        large += _size(w, _S + i) + _size(w, _P + i) > _HUGE
    for i in range(count if large else 0):
        for at in (_S + i, _P + i):
            size = _size(w, at)
            w[at + _OWN_LOG_SCALE] += math.log(size)
            for row in range(4):
                w[at + row * _B] /= size


@_part
def _to_p_admittance(w: Any, count: int) -> None:
    """Turns the row of q, which is the admittance for s, into that for p."""
    for i in range(count):
        eta = complex(w[_Q_RE + i], w[_Q_IM + i]) * _inverse(
            complex(w[_EPS_RE + i], w[_EPS_IM + i])
        )
        w[_Q_RE + i], w[_Q_IM + i] = eta.real, eta.imag


@_part
def _outgoing_wave(w: Any, count: int, own: Any) -> None:
    """`own` is one polarisation's rows. As a view, not an offset, its indices are known not to wrap around."""
    for i in range(count):
        own[i], own[_B + i], own[2 * _B + i], own[3 * _B + i] = 1.0, 0.0, w[_Q_RE + i], w[_Q_IM + i]
        own[_OWN_LOG_SCALE + i], own[_FAR_FLUX + i], w[_LOG_SCALE + i] = 0.0, w[_Q_RE + i], 0.0


@_part
def _finish(w: Any, count: int, own: Any, reflectance: Any, transmittance: Any) -> None:
    """R and T from the fields at the near face. Leaves 1/(ηE + H) in the cosine's rows."""
    for i in range(count):
        e, h = complex(own[i], own[_B + i]), complex(own[2 * _B + i], own[3 * _B + i])
        eta = complex(w[_Q_RE + i], w[_Q_IM + i])
        unit = _inverse(eta * e + h)
        r, t = (eta * e - h) * unit, 2 * eta * unit
        passed = (t.real * t.real + t.imag * t.imag) * own[_FAR_FLUX + i] / eta.real
        w[_COS_RE + i], w[_COS_IM + i] = unit.real, unit.imag
        # An evanescent wave carries no power in.
        w[_SIN_RE + i], w[_SIN_IM + i] = (
            r.real * r.real + r.imag * r.imag,
            passed if eta.real > 0 else 0.0,
        )
    for i in range(count):
        scale = w[_LOG_SCALE + i] + own[_OWN_LOG_SCALE + i]
        reflectance[i], transmittance[i] = (
            w[_SIN_RE + i],
            w[_SIN_IM + i] * (math.exp(-2 * scale) if scale else 1.0),
        )


@_part
def _record(w: Any, count: int, own: Any, e: Any, h: Any, scales: Any) -> None:
    for i in range(count):
        e[i], h[i] = complex(own[i], own[_B + i]), complex(own[2 * _B + i], own[3 * _B + i])
    for i in range(count):
        scales[i] = w[_LOG_SCALE + i] + own[_OWN_LOG_SCALE + i]


@_part
def _normalise(w: Any, count: int, e: Any, h: Any, scales: Any, near_scales: Any) -> None:
    for i in range(count):
        unit = complex(w[_COS_RE + i], w[_COS_IM + i])
        e[i] *= unit
        h[i] *= unit
    for i in range(count):
        if scales[i] != near_scales[i]:
            shrink = math.exp(scales[i] - near_scales[i])
            e[i] *= shrink
            h[i] *= shrink


def _sweep(
    index: Any,
    thickness_nm: Any,
    wavelength_nm: Any,
    cosines: Any,
    near: int,
    far: int,
    start: int,
    stop: int,
    powers: Any,
    fields: Any,
) -> int:
    """Light from medium `near` to medium `far`, for the wavelengths from `start` to `stop`.

    Fills `powers[R or T, polarisation, angle, wavelength]`. If it is not empty, it also fills `fields[E or H,
    polarisation, angle, interface, wavelength]`, scaled so that ηE + H = 1 at the near face. Both arrays have one
    polarisation if every angle is 0. Returns the number of unphysical index values.
    """
    w = np.empty(_SCRATCH)
    step, faces, oblique, bad = (1 if far > near else -1), abs(far - near), powers.shape[1] == 2, 0
    record = fields.size > 0
    scales = np.empty((2, faces if record else 0, _B))
    for first in range(start, stop, _B):
        count = min(_B, stop - first)
        for angle in range(len(cosines)):
            _load(w, count, index, 0, first)
            cosine, block_nm = cosines[angle], wavelength_nm[first:]
            for i in range(count):
                outer = w[_N_RE + i] if oblique else 0.0
                w[_PER_NM + i], w[_OUTER + i], w[_NORMAL + i] = (
                    1 / block_nm[i],
                    outer * outer,
                    (outer * cosine) ** 2,
                )
            for face in range(faces - 1, -1, -1):
                medium = near + step * (face + 1)
                complex_points, bad_points = _load(w, count, index, medium, first)
                bad += bad_points
                if medium == far:
                    _normal_component(w, count)
                    _outgoing_wave(w, count, w[_S:])
                    _to_p_admittance(w, count)
                    _outgoing_wave(w, count, w[_P:])
                elif complex_points:
                    _absorbing_layer(w, count, thickness_nm[medium - 1], oblique)
                else:
                    _lossless_layer(w, count, thickness_nm[medium - 1], oblique)
                if (faces - face) % _CHECK_EVERY == 0:
                    _rescale(w, count)
                for pol in range(1 + oblique if record else 0):
                    e, h = fields[0, pol, angle, face, first:], fields[1, pol, angle, face, first:]
                    _record(w, count, w[_P if pol else _S :], e, h, scales[pol, face])
            bad += _load(w, count, index, near, first)[1]
            _normal_component(w, count)
            for pol in range(1 + oblique):
                if pol:
                    _to_p_admittance(w, count)
                _finish(
                    w,
                    count,
                    w[_P if pol else _S :],
                    powers[0, pol, angle, first:],
                    powers[1, pol, angle, first:],
                )
                for face in range(faces if record else 0):
                    e, h = fields[0, pol, angle, face, first:], fields[1, pol, angle, face, first:]
                    _normalise(w, count, e, h, scales[pol, face], scales[pol, 0])
    return bad


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("labkit").warning(
                "Compiling the transfer-matrix kernel. This takes some seconds, once."
            )

    def on_end(self, ended: Any) -> None:
        pass


@functools.cache
def compiled_sweep() -> Any:
    """From numba's cache, which is beside this file or else in the user's own. With neither, compiled each run."""
    vector = types.Array(types.float64, 1, "C", readonly=True)
    index = types.Array(types.complex128, 2, "C", readonly=True)
    signature = types.int64(
        index,
        vector,
        vector,
        vector,
        *[types.int64] * 4,
        types.float64[:, :, :, ::1],
        types.complex128[:, :, :, :, ::1],
    )
    with event.install_listener("numba:compile", _Announcer()):
        try:
            return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(_sweep)
        except (RuntimeError, OSError):
            return numba.njit(signature, nogil=True, **_OPTIONS)(_sweep)
