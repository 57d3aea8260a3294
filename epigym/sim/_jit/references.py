"""Passing named tuples of arrays to kernels by reference.

Numba passes a tuple by value, as seven words for each array in it. With the simulator's eighty arrays that
takes most of the time to compile, and microseconds of every call from Python. `by_reference` writes the
arrays' addresses and the tuple's numbers into a table, once. A kernel gets the table's address, and reads
`tuples[index].field` as it would from the tuples themselves. This uses Numba's extension API only.
"""

import hashlib
import operator
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from epigym.sim._jit.compiled import JIT_IS_OFF

T = TypeVar("T")
_extending: Any = extending  # it has no annotations
_lowering: Callable[..., Callable[[T], T]] = _extending.lower_builtin
_WORD = ir.IntType(64)


def by_reference(tuples: Sequence[T]) -> Sequence[T]:
    """Wrap like tuples of contiguous arrays, numbers, None and named tuples as an entry's argument."""
    return tuples if JIT_IS_OFF else cast(Sequence[T], _Table(tuples))


class _Table:
    def __init__(self, tuples: Sequence[Any]) -> None:
        self._tuples = list(tuples)  # keeps the arrays alive
        shapes = {_shape_of(each) for each in tuples}
        if len(shapes) != 1:
            raise TypeError("by_reference needs tuples of one type")
        self._words = np.array([list(_words_of(each)) for each in tuples], np.int64)
        self.address = self._words.ctypes.data
        self._numba_type_ = _TableType(_reference_type(shapes.pop()))

    def __reduce__(self) -> Any:
        return _Table, (self._tuples,)  # a copy has addresses of its own


def _shape_of(value: Any) -> Any:
    """Return, cheaply, what decides the value's type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("by_reference needs contiguous arrays")
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple(map(_shape_of, value))
    if value is None:
        return types.none
    if isinstance(value, bool | np.bool_):
        return types.boolean
    return types.float64 if isinstance(value, float | np.floating) else types.int64


def _words_of(value: Any) -> Iterator[int]:
    if isinstance(value, np.ndarray):
        yield value.ctypes.data
        yield from value.shape
    elif isinstance(value, tuple):
        for item in value:
            yield from _words_of(item)
    elif isinstance(value, float | np.floating):
        yield struct.unpack("q", struct.pack("d", value))[0]
    else:
        yield int(value or 0)


class _ReferenceType(types.Type):
    """This type is the address of one tuple's words."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields, self.offsets, self.width = fields, {}, 0
        for field, kind in fields.items():
            self.offsets[field] = self.width
            self.width += kind.width if isinstance(kind, _ReferenceType) else 1 + getattr(kind, "ndim", 0)
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


class _TableType(types.Type):
    def __init__(self, row: _ReferenceType) -> None:
        self.row = row
        super().__init__(f"table_of_{row.name}")


class _VectorType(types.Array):
    """This one-dimensional array takes no negative index, so an access is 3 instructions to compile, not 20."""


_extending.register_model(_VectorType)(_extending.models.ArrayModel)


@cache
def _reference_type(shape: Any) -> Any:
    if not isinstance(shape, tuple):
        return shape
    if isinstance(shape[0], np.dtype):
        array_type = _VectorType if shape[1] == 1 else types.Array
        return array_type(numba.from_dtype(shape[0]), shape[1], "C")
    named_tuple, items = shape
    fields = dict(zip(named_tuple._fields, map(_reference_type, items), strict=True))
    return _ReferenceType(named_tuple.__name__, fields)


@_extending.register_model(_ReferenceType)
@_extending.register_model(_TableType)
class _AddressModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@_extending.unbox(_TableType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, table: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(table, "address")
    pointer = unboxing.builder.bitcast(unboxing.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    unboxing.pyapi.decref(address)
    return _extending.NativeValue(pointer)


@_extending.type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_of_row(_: Any) -> Any:
    def typer(table: Any, index: Any) -> Any:
        return table.row if isinstance(table, _TableType) else None

    return typer


@_lowering(operator.getitem, _TableType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(arguments[0], [builder.mul(index, _WORD(signature.return_type.width))])


@_extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _ReferenceType

    def generic_resolve(self, reference: _ReferenceType, field: str) -> Any:  # type: ignore[override]
        return reference.fields.get(field)


@_extending.lower_getattr_generic(_ReferenceType)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: _ReferenceType, address: Any, field: str) -> Any:
    kind, offset = reference.fields[field], reference.offsets[field]

    def word(place: int, as_type: Any = _WORD) -> Any:
        loaded = builder.load(builder.bitcast(builder.gep(address, [_WORD(place)]), as_type.as_pointer()))
        # Nothing writes to the table. Told so, LLVM reads it before a loop, and can then vectorise the loop.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(kind, _ReferenceType):
        return builder.gep(address, [_WORD(offset)])
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.boolean:
        return builder.icmp_signed("!=", word(offset), _WORD(0))
    if not isinstance(kind, types.Array):
        return word(offset, context.get_value_type(kind))
    shape = [word(offset + 1 + axis) for axis in range(kind.ndim)]
    data = word(offset, context.get_data_type(kind.dtype).as_pointer())
    return _array(context, builder, kind, data, shape)


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    model = context.data_model_manager[kind]
    array, place = model.get_value_type()(None), model.get_field_position
    item_size = _WORD(context.get_abi_sizeof(data.type.pointee))
    n_items = None
    for axis in reversed(range(kind.ndim)):
        stride = builder.mul(item_size, n_items) if n_items else item_size
        n_items = builder.mul(n_items, shape[axis]) if n_items else shape[axis]
        array = builder.insert_value(array, shape[axis], [place("shape"), axis])
        array = builder.insert_value(array, stride, [place("strides"), axis])
    for name, value in ("data", data), ("nitems", n_items), ("itemsize", item_size):
        array = builder.insert_value(array, value, place(name))
    return array


def _part(context: Any, builder: Any, kind: Any, vector: Any, name: str) -> Any:
    return builder.extract_value(vector, context.data_model_manager[kind].get_field_position(name))


def _item_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, vector = signature.args[0], arguments[0]
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, _part(context, builder, kind, vector, "nitems"))
    return builder.gep(_part(context, builder, kind, vector, "data"), [index], inbounds=True)


@_lowering(operator.getitem, _VectorType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _item_address(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.args[0].dtype, address)


@_lowering(operator.setitem, _VectorType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].dtype
    value = context.cast(builder, arguments[2], signature.args[2], item)
    context.pack_value(builder, item, value, _item_address(context, builder, signature, arguments))
    return context.get_dummy_value()


@_lowering(len, _VectorType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _part(context, builder, signature.args[0], arguments[0], "nitems")
