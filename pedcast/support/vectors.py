"""The processor's vector and atomic instructions, for kernels.

A *vector* is some float32 values that stay in registers, if their number is a power of two. Vectors add,
subtract, multiply and divide, with each other and with plain numbers. LLVM turns them into whatever the
processor has (AVX-512, AVX2, SSE or NEON). Each function's own body says what it does in numpy.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from pedcast.support.arrays import Array, Floats, Ints


def load(array: Floats, at: int, lanes: int) -> Any:
    """A vector of the values from flat position `at` on. `lanes` is a constant. No bounds are checked."""
    return array.ravel()[at : at + lanes].copy()


def store(array: Floats, at: int, vector: Any) -> None:
    """The reverse of `load`."""
    array.ravel()[at : at + len(vector)] = vector


def repeat(value: float, lanes: int) -> Any:
    return np.full(lanes, value, np.float32)


def positive(vector: Any) -> Any:
    """Zero in place of each negative value."""
    return np.maximum(vector, 0)


def prefetch(array: Array, at: int) -> None:
    """Ask for flat position `at` to be brought into the cache. It may lie outside the array."""


def count_up(counters: Ints, index: int, by: int) -> int:
    """Add to a counter that other threads use too, and return what it was before."""
    counters[index] += by
    return counters[index] - by


class _Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"Vector({lanes})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.lanes))


def _typed(function: Callable[..., Any], rule: Callable[..., Any]) -> None:
    """`rule` gives the type of the result from those of the arguments, or None if they do not fit."""
    type_callable(function)(lambda context: rule)


def _holds(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == dtype and array.layout == "C"


def _of_width(lanes: Any) -> _Vector | None:
    return _Vector(lanes.literal_value) if isinstance(lanes, types.IntegerLiteral) else None


def _of_either(a: Any, b: Any) -> _Vector | None:
    vectors = {kind for kind in (a, b) if isinstance(kind, _Vector)}
    fit = len(vectors) == 1 and all(isinstance(kind, _Vector | types.Number) for kind in (a, b))
    return vectors.pop() if fit else None


_typed(load, lambda array, at, lanes: _of_width(lanes) if _holds(array, types.float32) else None)
_typed(store, lambda array, at, vector: types.none if _holds(array, types.float32) else None)
_typed(repeat, lambda value, lanes: _of_width(lanes))
_typed(positive, lambda vector: _of_either(vector, vector))
_typed(abs, lambda vector: _of_either(vector, vector))
_typed(prefetch, lambda array, at: types.none)
_typed(count_up, lambda counters, index, by: types.int64 if _holds(counters, types.int64) else None)


def _address(context: Any, builder: Any, signature: Any, args: Any, of: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    at = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [at]), of.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    if kind == wanted:
        return value
    empty, index = context.get_value_type(wanted)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, context.cast(builder, value, kind, types.float32), index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, wanted.lanes)(None))


@lower_builtin(load, types.Array, types.Integer, types.IntegerLiteral)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, args, kind), align=4)


@lower_builtin(store, types.Array, types.Integer, _Vector)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)
    return context.get_dummy_value()


@lower_builtin(repeat, types.Number, types.IntegerLiteral)
def _repeat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _as_vector(context, builder, args[0], signature.args[0], signature.return_type)


@lower_builtin(positive, _Vector)
def _positive(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    zero = args[0].type(None)
    return builder.select(builder.fcmp_ordered("<", args[0], zero), zero, args[0])  # NaN stays NaN


@lower_builtin(abs, _Vector)
def _abs(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = args[0].type
    name = f"llvm.fabs.v{kind.count}f32"
    return builder.call(get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name), args)


@lower_builtin(prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address, flag = _address(context, builder, signature, args, ir.IntType(8)), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, flag(0), flag(3), flag(1)])  # to read, into every level, as data
    return context.get_dummy_value()


@lower_builtin(count_up, types.Array, types.Integer, types.Integer)
def _count_up(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    by = context.cast(builder, args[2], signature.args[2], types.int64)
    return builder.atomic_rmw("add", _address(context, builder, signature, args, by.type), by, "seq_cst")


def _define(function: Callable[..., Any], instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (
            _as_vector(context, builder, value, kind, signature.return_type)
            for value, kind in zip(args, signature.args, strict=True)
        )
        return getattr(builder, instruction)(a, b, flags=["contract"])  # a product and a sum become one

    _typed(function, _of_either)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(lower)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
