"""How kernels are compiled: without the GIL, without allocation, and cached where that is possible."""

import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from epigym.sim._jit.cache import checked_folder, say_once
from epigym.support.garbage import collector_paused

F = TypeVar("F", bound=Callable[..., Any])

_numba: Any = numba  # its annotations leave out the options that kernels use
JIT_IS_OFF: bool = bool(_numba.config.DISABLE_JIT)
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Without Numba's runtime, passing an array costs no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_compiling = threading.RLock()


def kernel(function: F) -> F:
    """Mark a function that only other kernels call. It is compiled once for each set of argument types."""
    return register_jitable(**_OPTIONS, forceinline=False)(function)


def inlined(function: F) -> F:
    """Mark a small kernel, which is merged into its callers."""
    return register_jitable(**_OPTIONS, forceinline=True)(function)


def entry(function: F) -> F:
    """Mark a kernel that Python calls. For many calls, `compiled_for` is far quicker."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled_for(call, *arguments)(*arguments)

    return cast(F, call)


def compiled_for(function: F, *arguments: Any) -> F:
    """Return the entry compiled for these arguments' types. It checks no types when it is called."""
    source = cast(Any, function).__wrapped__
    if JIT_IS_OFF:
        return cast(F, np.errstate(all="ignore")(source))  # hashes overflow on purpose
    types = tuple(numba.typeof(argument) for argument in arguments)
    with _compiling:
        return cast(F, _dispatcher(source, types).compile(types))


@cache
def _dispatcher(function: Any, types: tuple[Any, ...]) -> Any:
    """Load the function from Numba's cache, or compile it and save it there."""
    settings = numba.__version__, np.__version__, _numba.config.BOUNDSCHECK
    with checked_folder(function, (types, settings)) as folder, collector_paused():
        dispatcher = _cached_in(folder, function) if folder else _numba.njit(**_OPTIONS)(function)
        try:
            dispatcher.compile(types)
        except OSError as error:  # it is compiled by now, and a full disk is no reason to stop
            say_once(f"the next run will compile again: {error.strerror}")
    return dispatcher


def _cached_in(folder: Path, function: Any) -> Any:
    """Numba reads the folder from its settings when a function is decorated. The user's own is then put back."""
    users_folder, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(folder)
    try:
        return _numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        _numba.config.CACHE_DIR = users_folder
