"""Eight float32 values that a kernel can hold in a variable, as one vector.

A loop that the compiler vectorises by itself takes every operand from memory, and memory then sets
its pace. These vectors stay in registers. They are LLVM's own, not a processor's: the same code
becomes AVX on x86-64 and NEON on ARM. Functions on vectors can be called from kernels only, and
check no bounds.
"""

from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from models.arrays import Floats
from models.kernel import vector_kernel

LANES = 8
# Values in a cache line. A vector that straddles two lines takes two loads.
LINE = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
# Infinity is allowed. Without NaN, a minimum is one instruction.
_FLAGS = ("nnan", "nsz", "contract")


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR_TYPE = _Vector()
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a kernel's function out of one that emits code, given a builder and the arguments."""

    def wrap(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            kinds = signature.args[0]
            values = [builder.extract_value(packed[0], n) for n in range(len(kinds))]
            arguments = (
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(kinds, values, strict=True)
            )
            return emit(builder, *arguments)

        def declare(_context: Any, *kinds: Any) -> Any:
            arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
            if any(array.dtype != types.float32 or array.layout != "C" for array in arrays):
                return None  # numba then refuses to compile the caller
            return result(types.StarArgTuple.from_types(kinds)), generate

        return cast(Callable[..., Any], intrinsic(declare))

    return wrap


def _address(builder: Any, table: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(table, _VECTOR.as_pointer()), [row], source_etype=_VECTOR)


def _address_at(builder: Any, array: Any, index: Any) -> Any:
    place = builder.gep(array, [index], source_etype=_VECTOR.element)
    return builder.bitcast(place, _VECTOR.as_pointer())


def _shuffle(builder: Any, one: Any, other: Any, lanes: Iterable[int]) -> Any:
    """Pick `lanes` from two vectors, whose lanes are numbered on from the first to the second."""
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))


def _greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other, flags=_FLAGS[:2]), one, other)


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other, flags=_FLAGS[:2]), one, other)


def _sum(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(one, other, flags=_FLAGS)


def _reduce(builder: Any, vector: Any, join: Callable[[Any, Any, Any], Any]) -> Any:
    for half in (4, 2, 1):
        swapped = _shuffle(builder, vector, vector, (index ^ half for index in range(LANES)))
        vector = join(builder, vector, swapped)
    return builder.extract_element(vector, ir.IntType(32)(0))


@_operation(_VECTOR_TYPE)
def load(builder: Any, table: Any, row: Any) -> Any:
    """`load(table, row)` reads a row of a contiguous float32 table (rows, LANES)."""
    return builder.load(_address(builder, table, row), align=4, typ=_VECTOR)


@_operation(_VECTOR_TYPE)
def store(builder: Any, table: Any, row: Any, vector: Any) -> Any:
    """`store(table, row, vector)` writes such a row."""
    builder.store(vector, _address(builder, table, row), align=4)
    return vector


@_operation(_VECTOR_TYPE)
def load_at(builder: Any, array: Any, index: Any) -> Any:
    """`load_at(array, index)` reads from that element on of a contiguous float32 array."""
    return builder.load(_address_at(builder, array, index), align=4, typ=_VECTOR)


@_operation(_VECTOR_TYPE)
def store_at(builder: Any, array: Any, index: Any, vector: Any) -> Any:
    """`store_at(array, index, vector)` writes there."""
    builder.store(vector, _address_at(builder, array, index), align=4)
    return vector


@_operation(_VECTOR_TYPE)
def broadcast(builder: Any, value: Any) -> Any:
    """`broadcast(value)` puts a float32 in every lane."""
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * LANES)


@_operation(_VECTOR_TYPE)
def reverse(builder: Any, vector: Any) -> Any:
    """`reverse(vector)` puts the last lane first."""
    return _shuffle(builder, vector, vector, reversed(range(LANES)))


@_operation(_VECTOR_TYPE)
def roll_up(builder: Any, vector: Any) -> Any:
    """`roll_up(vector)` is `np.roll(vector, 1)`."""
    return _shuffle(builder, vector, vector, (LANES - 1, *range(LANES - 1)))


@_operation(_VECTOR_TYPE)
def roll_down(builder: Any, vector: Any) -> Any:
    """`roll_down(vector)` is `np.roll(vector, -1)`."""
    return _shuffle(builder, vector, vector, (*range(1, LANES), 0))


@_operation(types.float32)
def lane(builder: Any, vector: Any, index: Any) -> Any:
    """`lane(vector, index)` returns that lane."""
    return builder.extract_element(vector, index)


@_operation(types.float32)
def total(builder: Any, vector: Any) -> Any:
    """`total(vector)` adds up the lanes."""
    return _reduce(builder, vector, _sum)


@_operation(types.float32)
def least(builder: Any, vector: Any) -> Any:
    """`least(vector)` returns the least lane."""
    return _reduce(builder, vector, _lesser)


@_operation(types.float32)
def greatest(builder: Any, vector: Any) -> Any:
    """`greatest(vector)` returns the greatest lane."""
    return _reduce(builder, vector, _greater)


@_operation(_VECTOR_TYPE)
def maximum(builder: Any, one: Any, other: Any) -> Any:
    """`maximum(one, other)` takes the greater in each lane."""
    return _greater(builder, one, other)


@_operation(_VECTOR_TYPE)
def multiply(builder: Any, one: Any, other: Any) -> Any:
    """`multiply(one, other)` multiplies lane by lane."""
    return builder.fmul(one, other, flags=_FLAGS)


@_operation(_VECTOR_TYPE)
def add(builder: Any, one: Any, other: Any) -> Any:
    """`add(one, other)` adds lane by lane."""
    return _sum(builder, one, other)


@_operation(_VECTOR_TYPE)
def add_product(builder: Any, total: Any, one: Any, other: Any) -> Any:
    """`add_product(total, one, other)` adds the product of the last two to the first."""
    return _sum(builder, total, builder.fmul(one, other, flags=_FLAGS))


@_operation(_VECTOR_TYPE)
def square_root(builder: Any, vector: Any) -> Any:
    """`square_root(vector)` takes that of each lane."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
    return builder.call(root, [vector])


@_operation(_VECTOR_TYPE)
def where_greater(builder: Any, one: Any, other: Any, chosen: Any, otherwise: Any) -> Any:
    """`where_greater(one, other, chosen, otherwise)` is `np.where`, to the bit."""
    is_greater = builder.fcmp_ordered(">", one, other, flags=_FLAGS[:2])
    return builder.select(is_greater, chosen, otherwise)


@_operation(_VECTOR_TYPE)
def subtract(builder: Any, one: Any, other: Any) -> Any:
    """`subtract(one, other)` subtracts lane by lane."""
    return builder.fsub(one, other, flags=_FLAGS)


@_operation(_VECTOR_TYPE)
def squared_difference(builder: Any, one: Any, other: Any) -> Any:
    """`squared_difference(one, other)` subtracts and squares lane by lane."""
    difference = builder.fsub(one, other, flags=_FLAGS)
    return builder.fmul(difference, difference, flags=_FLAGS)


@_operation(_VECTOR_TYPE)
def minimum(builder: Any, one: Any, other: Any) -> Any:
    """`minimum(one, other)` takes the lesser in each lane."""
    return _lesser(builder, one, other)


@vector_kernel
def aligned_zeros(rows: int, width: int) -> Floats:
    """Return a table that begins on a cache line, as do its rows if they are whole lines."""
    room = np.zeros(rows * width + LINE, np.float32)
    first = -np.int64(room.ctypes.data) // room.itemsize % LINE
    return room[first : first + rows * width].reshape(rows, width)
