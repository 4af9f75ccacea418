"""Vectors of 16 integers of 16 bits, as `lanes.py` has them of floats. One fills half as many registers.

They take `+`, `-`, `*`, `^`, `|` and `>>`, with a vector or an integer on the right. Sums wrap round. Arrays
must be C-contiguous int16, and are indexed as in `lanes.py`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from hw.kernels.lanes import LANES, address_of, aligned_empty

Shorts = NDArray[np.int16]

_VECTOR, _INT = ir.VectorType(ir.IntType(16), LANES), ir.IntType(32)


class _ShortType(types.Type):
    pass


_short = _ShortType("ShortLanes")
register_model(_ShortType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_shorts(vectors: int) -> Shorts:
    return aligned_empty(vectors, LANES // 2).view(np.int16)


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _short:
        return value
    single = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.int16), _INT(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INT, LANES)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_vector(context, builder, *x) for x in zip(signature.args, args, strict=True)))

    return lower


for _name, _method in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "xor": "xor",
    "or": "or_",
    "rshift": "ashr",
}.items():
    for _function in (getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__")):
        type_callable(_function)(lambda _: lambda left, right: _short if left == _short else None)
        for _right in (_ShortType, types.Integer):
            lower_builtin(_function, _ShortType, _right)(_lowering(getattr(ir.IRBuilder, _method)))


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    def define(emit: Callable[..., Any]) -> Any:
        def name(*operands: Any) -> Any:
            raise TypeError(f"{emit.__name__} works only inside a kernel")

        name.__name__, name.__doc__ = emit.__name__, emit.__doc__
        type_callable(name)(lambda _: lambda first, second=None, third=None, fourth=None: result)
        lower_builtin(name, types.VarArg(types.Any))(_lowering(emit))
        return name

    return define


@_operation(_short)
def splat(builder: Any, value: Any) -> Any:
    """An integer in every lane."""
    return value


@_operation(_short)
def larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed(">", first, second), first, second)


@_operation(_short)
def smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed("<", first, second), first, second)


@_operation(_short)
def magnitude(builder: Any, x: Any) -> Any:
    return builder.select(builder.icmp_signed("<", x, _VECTOR(None)), builder.neg(x), x)


@_operation(_short)
def where_equal(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("==", first, second), then, otherwise)


@_operation(types.boolean)
def any_negative(builder: Any, x: Any) -> Any:
    signs = builder.bitcast(builder.icmp_signed("<", x, _VECTOR(None)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", signs, signs.type(0))


def _is_shorts(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.int16 and kind.layout == "C"


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address_of(context, builder, signature.args, args, _VECTOR), align=2)

    return (_short(array, index), lower) if _is_shorts(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address_of(context, builder, signature.args, args, _VECTOR), align=2)

    return (types.void(array, index, vector), lower) if _is_shorts(array) and vector == _short else None
