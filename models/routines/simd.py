"""Eight float32 values that a kernel can hold in a variable, as one vector.

A loop that the compiler vectorises by itself takes every operand from memory, and memory then sets
its pace. These vectors stay in registers. They are LLVM's own, not a processor's: the same code
becomes AVX on x86-64 and NEON on ARM. The functions can be called from kernels only, and check no
bounds. numba's cache does not see edits here: touch the calling file too.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 8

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
            return result(types.StarArgTuple.from_types(kinds)), generate

        return cast(Callable[..., Any], intrinsic(declare))

    return wrap


def _address(builder: Any, table: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(table, _VECTOR.as_pointer()), [row], source_etype=_VECTOR)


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
def add(builder: Any, one: Any, other: Any) -> Any:
    """`add(one, other)` adds lane by lane."""
    return builder.fadd(one, other, flags=_FLAGS)


@_operation(_VECTOR_TYPE)
def squared_difference(builder: Any, one: Any, other: Any) -> Any:
    """`squared_difference(one, other)` subtracts and squares lane by lane."""
    difference = builder.fsub(one, other, flags=_FLAGS)
    return builder.fmul(difference, difference, flags=_FLAGS)


@_operation(_VECTOR_TYPE)
def minimum(builder: Any, one: Any, other: Any) -> Any:
    """`minimum(one, other)` takes the lesser in each lane."""
    return builder.select(builder.fcmp_ordered("<", one, other, flags=_FLAGS[:2]), one, other)
