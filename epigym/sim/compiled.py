"""How kernels are compiled: without the GIL, without allocation, and cached where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from epigym.sim import numba_internals

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit  # its annotations leave out the options that kernels use
JIT_IS_OFF: bool = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Without Numba's runtime, passing an array costs no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _helper(function: F, **options: Any) -> F:
    if JIT_IS_OFF:
        return function
    dispatcher = _njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    numba_internals.compile_with_its_entry(dispatcher)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """A function that only other kernels call. An argument annotated `int` arrives as an int64."""
    return _helper(function, forceinline=False)  # it would inherit its first caller's


def inlined(function: F) -> F:
    """A small kernel, merged into its callers."""
    return _helper(function, forceinline=True)


def vectorised(function: F) -> F:
    """An inlined kernel whose floating-point sums may be reordered."""
    return _helper(function, forceinline=True, fastmath={"reassoc", "nsz", "contract"})


def entry(function: F) -> F:
    """A kernel that Python calls."""
    if JIT_IS_OFF:
        return np.errstate(all="ignore")(function)  # hashes overflow on purpose
    dispatcher = _njit(**_OPTIONS)(function)
    numba_internals.cache_on_disk(dispatcher)
    return cast(F, dispatcher)


def compiled_for(function: F, *arguments: Any) -> F:
    """The entry compiled for these arguments' types. It skips Numba's slow dispatch, and so checks no types."""
    if JIT_IS_OFF:
        return function
    dispatcher: Any = function
    return cast(F, dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments)))
