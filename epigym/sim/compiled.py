"""How kernels are compiled: without the GIL, without allocation, and cached where that is possible."""

import hashlib
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import signature

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Numba's own annotations leave out the options and the calls that kernels use.
_njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic
# Widening an index, or a constant, to int64 saves compiling the callee once for each type.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Without Numba's runtime, passing a tuple of arrays costs no reference counting.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return cast(F, _njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A small kernel, merged into its callers."""
    return cast(F, _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def expanded(function: F) -> F:
    """A kernel with one caller, pasted into it. Each level of calls makes LLVM optimise all below it again."""
    return cast(F, _njit(inline="always", **_OPTIONS)(function))


def vectorised(function: F) -> F:
    """An inlined kernel whose floating-point sums may be reordered."""
    fastmath = {"reassoc", "nsz", "contract"}
    return cast(F, _njit(no_cpython_wrapper=True, forceinline=True, fastmath=fastmath, **_OPTIONS)(function))


def entry(function: F) -> F:
    """A kernel that Python calls."""
    dispatcher: Any = _njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError, AttributeError):  # nowhere to write: compile in each process
        base: Any = import_module("numba.core.caching").FunctionCache

        class Places(base._impl_class):  # type: ignore[misc]
            # Beside the source only as a last resort: pip leaves such files behind, and they shadow a later install.
            _locator_classes = sorted(
                base._impl_class._locator_classes, key=lambda place: "InTree" in place.__name__
            )

        class Cache(base):  # type: ignore[misc]
            _impl_class = Places

            def save_overload(self, sig: Any, data: Any) -> None:
                with suppress(OSError):  # a full disk is no reason to stop
                    super().save_overload(sig, data)

        store: Any = Cache(function)
        # Numba watches only the entry's own file, but the kernels it calls live beside it and here.
        folders = (Path(__file__).parent, Path(function.__code__.co_filename).parent)
        store._cache_file._source_stamp = tuple(map(_fingerprint, folders))
        dispatcher._cache = store
    return cast(F, dispatcher)


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"sim.compiled" in source)).hexdigest()


def bound(function: F, *arguments: Any) -> F:
    """The entry compiled for these arguments' types. It skips Numba's slow dispatch on nested tuples."""
    dispatcher: Any = function
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(F, dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments)))


def _row(_: Any, batch: Any, index: Any) -> Any:
    rows = [array.copy(ndim=array.ndim - 1) for array in batch]
    result = types.BaseTuple.from_types(rows, batch.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        arrays = cgutils.unpack_tuple(builder, arguments[0])
        values = [
            context.get_function(operator.getitem, signature(kind, whole, index))(
                builder, (array, arguments[1])
            )
            for kind, whole, array in zip(rows, batch, arrays, strict=True)
        ]
        return context.make_tuple(builder, result, values)

    return result(batch, index), generate


# In a kernel, the named tuple of `array[index]` for each array of a named tuple.
row: Callable[[T, int], T] = intrinsic(_row)


def python_row(batch: T, index: int) -> T:
    """`row`, outside kernels."""
    arrays: Any = batch
    return cast(T, arrays._make(array[index] for array in arrays))
