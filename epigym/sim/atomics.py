"""Atomic access to int64 arrays and raw addresses, by which threads share a batch."""

from collections.abc import Callable
from typing import Any

from numba.core import types

from epigym.sim.compiled import intrinsic
from epigym.support.arrays import Array


def _cell(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(kind.args[0])(context, builder, arguments[0]).data, [arguments[1]])


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
        cell = _cell(context, builder, kind, arguments)
        return builder.load_atomic(cell, "acquire", 8)

    return types.int64(array, types.intp), generate


def _updating(operation: str) -> Callable[[Array, int, int], int]:
    def update(_: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
            return builder.atomic_rmw(
                operation, _cell(context, builder, kind, arguments), arguments[2], "acq_rel"
            )

        return types.int64(array, types.intp, types.int64), generate

    update.__name__ = update.__qualname__ = f"atomic_{operation}"
    compiled: Callable[[Array, int, int], int] = intrinsic(update)
    return compiled


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
        builder.store_atomic(arguments[2], _cell(context, builder, kind, arguments), "release", 8)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.int64), generate


def _array_of(item: Any) -> Callable[[Any, Any], Array]:
    """Numba's `carray`, which is not available without its runtime."""
    vector = types.Array(item, 1, "C")

    def view(_: Any, address: Any, length: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            array = context.make_array(vector)(context, builder)
            width = context.get_constant(types.intp, item.bitwidth // 8)
            data = builder.inttoptr(arguments[0], array.data.type)
            context.populate_array(
                array, data=data, shape=[arguments[1]], strides=[width], itemsize=width, meminfo=None
            )
            return array._getvalue()

        return vector(types.int64, types.intp), generate

    view.__name__ = view.__qualname__ = f"array_of_{item}"
    compiled: Callable[[Any, Any], Array] = intrinsic(view)
    return compiled


load: Callable[[Array, int], int] = intrinsic(_load)
store: Callable[[Array, int, int], None] = intrinsic(_store)
exchange = _updating("xchg")  # returns the old value
add = _updating("add")
floats_at = _array_of(types.float32)  # (address, length)
ints_at = _array_of(types.int32)
