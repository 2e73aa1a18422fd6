"""The compiled code's storage: a block of columns side by side, in one long row of numbers.

A complex quantity takes two blocks, real then imaginary, at a fixed offset in its row. That is what
lets LLVM vectorise each loop over the columns; keep it so.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from labkit.analysis.fitting.compiled.program import BLOCK

COMPLEX = 2 * BLOCK
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compiled into its caller. It may not allocate, which spares every reference count."""
    register = cast(Any, register_jitable)(fastmath=True, error_model="numpy", _nrt=False)
    return cast(Function, register(function))


def compiled_strictly(function: Function) -> Function:
    """As `compiled`, but NaN and infinity keep their meaning."""
    allowed = {"contract", "reassoc", "nsz"}
    register = cast(Any, register_jitable)(fastmath=allowed, error_model="numpy", _nrt=False)
    return cast(Function, register(function))


@compiled
def get(row: Any, at: int) -> complex:
    return complex(row[at], row[at + BLOCK])


@compiled
def put(row: Any, at: int, value: complex) -> None:
    row[at] = value.real
    row[at + BLOCK] = value.imag


@compiled
def clear(row: Any) -> None:
    for at in range(len(row)):
        row[at] = 0.0


# A node's row: its value, and then the derivative of each output by that value. A change dN gives
# an output the change Re(sensitivity · dN).
VALUE = 0
SENSITIVITY = COMPLEX
# A node that is a medium's index also has q = N cos θ, the admittance η and 1/η, and the
# derivatives of q and of ln η by N.
NORMAL = 4 * COMPLEX
ADMITTANCE = 5 * COMPLEX
IMPEDANCE = 6 * COMPLEX
NORMAL_SLOPE = 7 * COMPLEX
LOG_ADMITTANCE_SLOPE = 8 * COMPLEX
NODE_LENGTH = 9 * COMPLEX
