"""The compiled core: characteristic matrices through a run of coherent layers.

The tangential fields (E, H) are carried from the far medium to the near one. With q = N cos θ,
δ = 2πqd/λ, and the admittance η = q for s and q/N² for p (for which E and H swap names), a layer
gives

    E' = E cos δ − i H sin δ / η        H' = H cos δ − i E η sin δ.

Every inner loop runs over a block of wavelengths, in rows of one array, `work`, at fixed offsets,
with no call into the maths library. That is what lets LLVM vectorise it; keep it so.
"""

from __future__ import annotations

import functools
import logging
import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import register_jitable

_BLOCK = 128  # Wavelengths at a time, and the length of each row of `work`.
# Where each row starts. First the present medium's N, q, cos δ, sin δ and N², each in two parts.
_N_RE, _N_IM = 0, _BLOCK
_Q_RE, _Q_IM = 2 * _BLOCK, 3 * _BLOCK
_COS_RE, _COS_IM = 4 * _BLOCK, 5 * _BLOCK
_SIN_RE, _SIN_IM = 6 * _BLOCK, 7 * _BLOCK
_EPS_RE, _EPS_IM = 8 * _BLOCK, 9 * _BLOCK
_PER_NM = 10 * _BLOCK  # 1/λ
_OUTER = 11 * _BLOCK  # n₀², of the medium that the light comes from
_NORMAL = 12 * _BLOCK  # (n₀ cos θ₀)²
_LOG_SCALE = 13 * _BLOCK  # The logarithm of what has been divided out of the fields
# Then six rows each for s and p. Four are E and H, real and imaginary.
_S = 14 * _BLOCK
_P = 20 * _BLOCK
_OWN_LOG_SCALE = 4 * _BLOCK  # The fifth is a log scale of that polarisation's own.
_FAR_FLUX = 5 * _BLOCK  # The sixth is the far medium's Re η.
_WORK_SIZE = 26 * _BLOCK
# Taylor coefficients, highest power first.
_SIN = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(10, -1, -1))
_COS = tuple((-1) ** j / math.factorial(2 * j) for j in range(10, -1, -1))
_EXPM1 = tuple(1 / math.factorial(j) for j in range(11, 0, -1))
_TINY = 1e-60  # Keeps sin δ / q finite at the critical angle.
_HUGE = 1e30  # Fields beyond this are scaled down, to stay inside the range of a double.
_CHECK_EVERY = 8  # Layers between two such checks.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz"}, "error_model": "numpy"}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _part(function: _Function) -> _Function:
    """Compiled into the sweep that calls it."""
    return cast(_Function, cast(Any, register_jitable)(**_OPTIONS)(function))


@_part
def sin_cos(half_turns: float) -> tuple[float, float]:
    """Of π·half_turns, up to a common sign, on which no power or its derivative depends."""
    x = (half_turns - np.rint(half_turns)) * math.pi
    z = x * x
    s, c = _SIN, _COS
    sine = ((((s[0] * z + s[1]) * z + s[2]) * z + s[3]) * z + s[4]) * z + s[5]
    cosine = ((((c[0] * z + c[1]) * z + c[2]) * z + c[3]) * z + c[4]) * z + c[5]
    sine = ((((sine * z + s[6]) * z + s[7]) * z + s[8]) * z + s[9]) * z + s[10]
    return sine * x, ((((cosine * z + c[6]) * z + c[7]) * z + c[8]) * z + c[9]) * z + c[10]


@_part
def _expm1(x: float) -> float:
    """For x <= 0: a series for x/256, then eight doublings."""
    y = max(x, -40.0) / 256
    c = _EXPM1
    m = ((((c[0] * y + c[1]) * y + c[2]) * y + c[3]) * y + c[4]) * y + c[5]
    m = (((((m * y + c[6]) * y + c[7]) * y + c[8]) * y + c[9]) * y + c[10]) * y
    for _ in range(8):
        m *= m + 2
    return m


@_part
def _load(work: Any, count: int, index: Any, medium: int, start: int) -> tuple[int, int]:
    """Fetches a medium's index. Counts the points that are complex, and the unphysical."""
    if index.shape[1] == 1:
        for i in range(count):
            work[_N_RE + i], work[_N_IM + i] = index[medium, 0].real, index[medium, 0].imag
    else:
        row = index[medium, start : start + count]
        for i in range(count):
            work[_N_RE + i], work[_N_IM + i] = row[i].real, row[i].imag
    complex_points = bad_points = 0
    for i in range(count):
        n, k = work[_N_RE + i], work[_N_IM + i]
        complex_points += (k != 0) | (n * n < work[_OUTER + i])
        bad_points += not ((n >= 0) & (k >= 0) & (n + k > 0) & (n + k < _HUGE))
    return complex_points, bad_points


@_part
def _normal_component(work: Any, count: int) -> None:
    """q = √(N² − n₀² + (n₀ cos θ₀)²), on the decaying branch. It is exact at grazing incidence."""
    for i in range(count):
        n, k = work[_N_RE + i], work[_N_IM + i]
        work[_EPS_RE + i], work[_EPS_IM + i] = n * n - k * k, 2 * n * k
        re, im = (n * n - work[_OUTER + i]) - k * k + work[_NORMAL + i], 2 * n * k
        major = math.sqrt(max(0.5 * (math.sqrt(re * re + im * im) + abs(re)), _TINY))
        minor = 0.5 * im / major
        work[_Q_RE + i], work[_Q_IM + i] = (
            (major if re >= 0 else minor),
            (minor if re >= 0 else major),
        )


@_part
def _turn(work: Any, at: int, cosine: float, over: float, times: float) -> None:
    """One layer's matrix, on the fields at `at`. `over` is sin δ / η, and `times` is η sin δ."""
    e_re, e_im, h_re, h_im = (
        work[at],
        work[at + _BLOCK],
        work[at + 2 * _BLOCK],
        work[at + 3 * _BLOCK],
    )
    work[at], work[at + _BLOCK] = cosine * e_re + over * h_im, cosine * e_im - over * h_re
    work[at + 2 * _BLOCK], work[at + 3 * _BLOCK] = (
        cosine * h_re + times * e_im,
        cosine * h_im - times * e_re,
    )


@_part
def _lossless_layer(work: Any, count: int, thickness_nm: float, oblique: bool) -> None:
    """Real arithmetic, with one root, one division and one sine shared by s and p."""
    if not oblique:
        for i in range(count):
            n = work[_N_RE + i]
            sine, cosine = sin_cos(2 * thickness_nm * n * work[_PER_NM + i])
            _turn(work, _S + i, cosine, sine / n, sine * n)
        return
    for i in range(count):
        square = work[_N_RE + i] * work[_N_RE + i]
        q = math.sqrt(max((square - work[_OUTER + i]) + work[_NORMAL + i], _TINY))
        sine, cosine = sin_cos(2 * thickness_nm * q * work[_PER_NM + i])
        shared = sine / (q * square)
        _turn(work, _S + i, cosine, shared * square, sine * q)
        _turn(work, _P + i, cosine, shared * square * square, shared * q * q)


@_part
def _turn_complex(work: Any, at: int, cosine: complex, over: complex, times: complex) -> None:
    e, h = (
        complex(work[at], work[at + _BLOCK]),
        complex(work[at + 2 * _BLOCK], work[at + 3 * _BLOCK]),
    )
    kept_e, kept_h, from_h, from_e = cosine * e, cosine * h, over * h, times * e
    work[at], work[at + _BLOCK] = kept_e.real + from_h.imag, kept_e.imag - from_h.real
    work[at + 2 * _BLOCK], work[at + 3 * _BLOCK] = (
        kept_h.real + from_e.imag,
        kept_h.imag - from_e.real,
    )


@_part
def _inverse(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@_part
def _absorbing_layer(work: Any, count: int, thickness_nm: float, oblique: bool) -> None:
    """The growing exponential goes into the log scale, so thick metal overflows nothing."""
    _normal_component(work, count)
    for i in range(count):
        half_turns = 2 * thickness_nm * work[_PER_NM + i]
        sine, cosine = sin_cos(half_turns * work[_Q_RE + i])
        decay = math.pi * half_turns * work[_Q_IM + i]
        odd = -0.5 * _expm1(-2 * decay)
        work[_LOG_SCALE + i] += decay
        work[_COS_RE + i], work[_COS_IM + i] = cosine * (1 - odd), -sine * odd
        work[_SIN_RE + i], work[_SIN_IM + i] = sine * (1 - odd), cosine * odd
    for i in range(count):
        q, sin = (
            complex(work[_Q_RE + i], work[_Q_IM + i]),
            complex(work[_SIN_RE + i], work[_SIN_IM + i]),
        )
        _turn_complex(
            work, _S + i, complex(work[_COS_RE + i], work[_COS_IM + i]), sin * _inverse(q), sin * q
        )
    for i in range(count if oblique else 0):
        eta = complex(work[_Q_RE + i], work[_Q_IM + i]) * _inverse(
            complex(work[_EPS_RE + i], work[_EPS_IM + i])
        )
        sin = complex(work[_SIN_RE + i], work[_SIN_IM + i])
        _turn_complex(
            work,
            _P + i,
            complex(work[_COS_RE + i], work[_COS_IM + i]),
            sin * _inverse(eta),
            sin * eta,
        )


@_part
def _size(work: Any, at: int) -> float:
    size_e = abs(work[at]) + abs(work[at + _BLOCK])
    return float(size_e + abs(work[at + 2 * _BLOCK]) + abs(work[at + 3 * _BLOCK]))


@_part
def _rescale(work: Any, count: int) -> None:
    """Inside a stop band the fields grow without limit."""
    large = 0
    for i in range(count):
        large += _size(work, _S + i) + _size(work, _P + i) > _HUGE
    for i in range(count if large else 0):
        for at in (_S + i, _P + i):
            size = _size(work, at)
            work[at + _OWN_LOG_SCALE] += math.log(size)
            for row in range(4):
                work[at + row * _BLOCK] /= size


@_part
def _to_p_admittance(work: Any, count: int) -> None:
    """Turns the row of q, which is the admittance for s, into that for p."""
    for i in range(count):
        eta = complex(work[_Q_RE + i], work[_Q_IM + i]) * _inverse(
            complex(work[_EPS_RE + i], work[_EPS_IM + i])
        )
        work[_Q_RE + i], work[_Q_IM + i] = eta.real, eta.imag


@_part
def _outgoing_wave(work: Any, count: int, own: Any) -> None:
    """Starts the fields as a wave that leaves through the far medium.

    `own` is one polarisation's rows. As a view, not an offset, its indices are known not to wrap
    around.
    """
    for i in range(count):
        own[i], own[_BLOCK + i], own[2 * _BLOCK + i], own[3 * _BLOCK + i] = (
            1.0,
            0.0,
            work[_Q_RE + i],
            work[_Q_IM + i],
        )
        own[_OWN_LOG_SCALE + i], own[_FAR_FLUX + i], work[_LOG_SCALE + i] = (
            0.0,
            work[_Q_RE + i],
            0.0,
        )


@_part
def _finish(work: Any, count: int, own: Any, reflectance: Any, transmittance: Any) -> None:
    """R and T from the fields at the near face. Leaves 1/(ηE + H) in the cosine's rows."""
    for i in range(count):
        e, h = complex(own[i], own[_BLOCK + i]), complex(own[2 * _BLOCK + i], own[3 * _BLOCK + i])
        eta = complex(work[_Q_RE + i], work[_Q_IM + i])
        unit = _inverse(eta * e + h)
        r, t = (eta * e - h) * unit, 2 * eta * unit
        passed = (t.real * t.real + t.imag * t.imag) * own[_FAR_FLUX + i] / eta.real
        work[_COS_RE + i], work[_COS_IM + i] = unit.real, unit.imag
        # An evanescent wave carries no power in.
        work[_SIN_RE + i], work[_SIN_IM + i] = (
            r.real * r.real + r.imag * r.imag,
            passed if eta.real > 0 else 0.0,
        )
    for i in range(count):
        scale = work[_LOG_SCALE + i] + own[_OWN_LOG_SCALE + i]
        reflectance[i], transmittance[i] = (
            work[_SIN_RE + i],
            work[_SIN_IM + i] * (math.exp(-2 * scale) if scale else 1.0),
        )


@_part
def _record(work: Any, count: int, own: Any, e: Any, h: Any, scales: Any) -> None:
    """Copies out the fields at one face, and their log scale."""
    for i in range(count):
        e[i], h[i] = (
            complex(own[i], own[_BLOCK + i]),
            complex(own[2 * _BLOCK + i], own[3 * _BLOCK + i]),
        )
    for i in range(count):
        scales[i] = work[_LOG_SCALE + i] + own[_OWN_LOG_SCALE + i]


@_part
def _normalise(work: Any, count: int, e: Any, h: Any, scales: Any, near_scales: Any) -> None:
    """Scales one face's recorded fields so that ηE + H = 1 at the near face."""
    for i in range(count):
        unit = complex(work[_COS_RE + i], work[_COS_IM + i])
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

    Fills `powers[R or T, polarisation, angle, wavelength]`. If it is not empty, it also fills
    `fields[E or H, polarisation, angle, interface, wavelength]`, scaled so that ηE + H = 1 at the
    near face. Both arrays have one polarisation if every angle is 0. Returns the number of
    unphysical index values.
    """
    work = np.empty(_WORK_SIZE)
    step = 1 if far > near else -1
    faces = abs(far - near)
    oblique = powers.shape[1] == 2
    record = fields.size > 0
    bad = 0
    scales = np.empty((2, faces if record else 0, _BLOCK))
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        for angle in range(len(cosines)):
            _load(work, count, index, 0, first)
            cosine, block_nm = cosines[angle], wavelength_nm[first:]
            for i in range(count):
                outer = work[_N_RE + i] if oblique else 0.0
                work[_PER_NM + i], work[_OUTER + i], work[_NORMAL + i] = (
                    1 / block_nm[i],
                    outer * outer,
                    (outer * cosine) ** 2,
                )
            for face in range(faces - 1, -1, -1):
                medium = near + step * (face + 1)
                complex_points, bad_points = _load(work, count, index, medium, first)
                bad += bad_points
                if medium == far:
                    _normal_component(work, count)
                    _outgoing_wave(work, count, work[_S:])
                    _to_p_admittance(work, count)
                    _outgoing_wave(work, count, work[_P:])
                elif complex_points:
                    _absorbing_layer(work, count, thickness_nm[medium - 1], oblique)
                else:
                    _lossless_layer(work, count, thickness_nm[medium - 1], oblique)
                if (faces - face) % _CHECK_EVERY == 0:
                    _rescale(work, count)
                for pol in range(1 + oblique if record else 0):
                    e, h = fields[0, pol, angle, face, first:], fields[1, pol, angle, face, first:]
                    _record(work, count, work[_P if pol else _S :], e, h, scales[pol, face])
            bad += _load(work, count, index, near, first)[1]
            _normal_component(work, count)
            for pol in range(1 + oblique):
                if pol:
                    _to_p_admittance(work, count)
                _finish(
                    work,
                    count,
                    work[_P if pol else _S :],
                    powers[0, pol, angle, first:],
                    powers[1, pol, angle, first:],
                )
                for face in range(faces if record else 0):
                    e, h = fields[0, pol, angle, face, first:], fields[1, pol, angle, face, first:]
                    _normalise(work, count, e, h, scales[pol, face], scales[pol, 0])
    return bad


class Announcer(event.Listener):
    """Says once that something is being compiled, and nothing if it comes from the cache."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._has_announced = False

    def on_start(self, started: Any) -> None:
        if not self._has_announced:
            self._has_announced = True
            logging.getLogger("labkit").warning(
                "Compiling the %s. This takes some seconds, once.", self._what
            )

    def on_end(self, ended: Any) -> None:
        pass


_COMPILING = threading.Lock()


def compiled_sweep() -> Any:
    """The compiled sweep. Threads that all need it first wait for one compilation."""
    with _COMPILING:
        return _compile()


@functools.cache
def _compile() -> Any:
    """The sweep, from numba's cache beside this file or else from the user's own.

    With neither, it is compiled on each run.
    """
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
    with event.install_listener("numba:compile", Announcer("transfer-matrix kernel")):
        try:
            return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(_sweep)
        except (RuntimeError, OSError):
            return numba.njit(signature, nogil=True, **_OPTIONS)(_sweep)
