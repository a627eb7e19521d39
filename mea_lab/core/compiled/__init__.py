"""Loops over samples, compiled by numba.

They are written as plain loops over scalars, which compile in a fraction of the time that NumPy
expressions take, and the machine code is cached on disk.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered for SIMD, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile `function` on its first call; it then runs without holding the interpreter."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder to cache in, as on a read-only system
        return cast(Function, numba.njit(**_OPTIONS)(function))


def compiled_part(function: Function) -> Function:
    """Like `compiled`, for a function that only compiled ones call; it compiles in less time."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
