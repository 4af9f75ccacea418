"""Vectors of 16 floats as values inside Numba kernels.

Numba vectorizes only the simplest loops, and keeps no running sums in registers across them. These
types say it outright. They become LLVM's generic vectors, which it maps to whatever the processor
has (AVX-512, AVX2, SSE, NEON), so no instruction set is required.

A real vector comes from `load` or `splat`, a complex one from `cload` or `pair`. Both take `+`, `-`
and `*` with each other and with scalars, and `/` by anything real. A complex vector has `.real` and
`.imag`. Arrays must be C-contiguous float32. An index is an integer or a tuple for the leading axes;
it is not checked and must not be negative.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload_attribute,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

LANES = 16

Floats = NDArray[np.float32]
Vector = Any
"""Stands for a real or complex vector in annotations; the types exist only in compiled code."""

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_VECTOR, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FAST = ("contract", "nsz")


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


_real, _complex = _RealType("RealLanes"), _ComplexType("ComplexLanes")
register_model(_RealType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_ComplexType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def padded(count: int) -> int:
    """The next whole number of vectors, in elements."""
    return -(-count // LANES) * LANES


def aligned_empty(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector in it straddles two."""
    size = math.prod(shape)
    memory = np.empty(size + LANES, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + size].reshape(shape)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_INTS, list(order)))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Any operand as one vector if it is real, or two if it is complex."""
    if kind == _real:
        return [value]
    if kind == _complex:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if isinstance(kind, types.Complex):
        number = context.make_complex(builder, kind, value)
        return [_parts(context, builder, kind.underlying_float, x)[0] for x in (number.real, number.imag)]
    single = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float32), _INT(0))
    return [_shuffle(builder, single, single, [0] * LANES)]


def _join(builder: Any, parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.pack_struct(builder, parts)


def _add(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    both = [builder.fadd(a, b, flags=_FAST) for a, b in zip(left, right, strict=False)]
    return both + left[len(both) :] + right[len(both) :]


def _subtract(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    return _add(builder, left, [builder.fneg(part, flags=_FAST) for part in right])


def _multiply(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    products = [builder.fmul(a, b, flags=_FAST) for a in left for b in right]
    if len(products) < 4:
        return products
    rr, ri, ir_, ii = products
    return [builder.fsub(rr, ii, flags=_FAST), builder.fadd(ri, ir_, flags=_FAST)]


def _divide(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    (divisor,) = right
    return [builder.fdiv(part, divisor, flags=_FAST) for part in left]


def _define_operator(function: Any, emit: Callable[..., list[Any]]) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if not {left, right} & {_real, _complex}:
            return None
        return _complex if any(isinstance(x, _ComplexType | types.Complex) for x in (left, right)) else _real

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_parts(context, builder, *x) for x in zip(signature.args, args, strict=True)]
        return _join(builder, emit(builder, *operands))

    type_callable(function)(lambda _: result_type)
    kinds = (_RealType, _ComplexType, types.Number)
    for left in kinds:
        for right in kinds:
            if left is not types.Number or right is not types.Number:
                lower_builtin(function, left, right)(lower)


for _name, _emit in (("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)):
    _define_operator(getattr(operator, _name), _emit)
    _define_operator(getattr(operator, "i" + _name), _emit)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel function from one that emits code for the parts of its one or two operands."""

    def define(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            parts = [p for x in zip(signature.args, args, strict=True) for p in _parts(context, builder, *x)]
            return _join(builder, emit(builder, *parts))

        def name(*operands: Any) -> Any:
            raise TypeError(f"{emit.__name__} works only inside a kernel")

        name.__name__, name.__doc__ = emit.__name__, emit.__doc__
        type_callable(name)(lambda _: lambda first, second=None: result)
        lower_builtin(name, types.VarArg(types.Any))(lower)
        return name

    return define


@_operation(_real)
def splat(builder: Any, value: Any) -> list[Any]:
    """A real number in every lane."""
    return [value]


@_operation(_complex)
def pair(builder: Any, real: Any, imag: Any) -> list[Any]:
    """A complex vector from two real vectors or numbers, or from one complex number."""
    return [real, imag]


@_operation(_complex)
def conj(builder: Any, real: Any, imag: Any) -> list[Any]:
    return [real, builder.fneg(imag, flags=_FAST)]


@_operation(_complex)
def times_j(builder: Any, real: Any, imag: Any) -> list[Any]:
    return [builder.fneg(imag, flags=_FAST), real]


@_operation(_real)
def norm(builder: Any, real: Any, imag: Any) -> list[Any]:
    """The squared magnitude of a complex vector."""
    return _add(builder, _multiply(builder, [real], [real]), _multiply(builder, [imag], [imag]))


@_operation(_real)
def larger(builder: Any, first: Any, second: Any) -> list[Any]:
    return [builder.select(builder.fcmp_ordered(">", first, second), first, second)]


@_operation(_real)
def smaller(builder: Any, first: Any, second: Any) -> list[Any]:
    return [builder.select(builder.fcmp_ordered("<", first, second), first, second)]


@_operation(_real)
def exp2(builder: Any, x: Any) -> list[Any]:
    """2**x for |x| < 126, to 2e-4 of its value: a cubic for the fraction, and the exponent's bits."""

    def constant(value: float) -> list[Any]:
        return [_VECTOR([value] * LANES)]

    exponent = builder.fptosi(builder.fadd(x, *constant(127.0)), _INTS)
    fraction = [builder.fsub(x, builder.fsub(builder.sitofp(exponent, _VECTOR), *constant(127.0)))]
    cubic = constant(0.0781455)
    for coefficient in (0.2261736, 0.6955569, 1.0):
        cubic = _add(builder, _multiply(builder, cubic, fraction), constant(coefficient))
    return _multiply(builder, cubic, [builder.bitcast(builder.shl(exponent, _INTS([23] * LANES)), _VECTOR)])


@_operation(_real)
def whole(builder: Any, x: Any) -> list[Any]:
    """x rounded towards zero, for |x| < 2³¹."""
    return [builder.sitofp(builder.fptosi(x, _INTS), _VECTOR)]


@_operation(types.float32)
def total(builder: Any, x: Any) -> list[Any]:
    """The sum of a real vector's lanes."""
    for step in (8, 4, 2, 1):
        x = builder.fadd(x, _shuffle(builder, x, x, [lane ^ step for lane in range(LANES)]))
    return [builder.extract_element(x, _INT(0))]


@_operation(_complex)
def unzip(builder: Any, first: Any, second: Any) -> list[Any]:
    """The even and odd elements of 32, as real and imaginary parts: the way in from complex64."""
    return [_shuffle(builder, first, second, range(start, 2 * LANES, 2)) for start in (0, 1)]


@_operation(_complex)
def rezip(builder: Any, real: Any, imag: Any) -> list[Any]:
    """The inverse of `unzip`: storing the result writes 16 complex64 numbers."""
    order = [lane + side * LANES for lane in range(LANES) for side in (0, 1)]
    return [_shuffle(builder, real, imag, half) for half in (order[:LANES], order[LANES:])]


_real_part = _operation(_real)(lambda builder, real, imag: [real])
_imag_part = _operation(_real)(lambda builder, real, imag: [imag])
overload_attribute(_ComplexType, "real", inline="always")(lambda z: lambda z: _real_part(z))
overload_attribute(_ComplexType, "imag", inline="always")(lambda z: lambda z: _imag_part(z))


def _is_floats(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float32 and kind.layout == "C"


def address_of(context: Any, builder: Any, kinds: Any, args: Any, vector: Any = _VECTOR) -> Any:
    """A pointer to the vector that starts at `array[index]`."""
    array = context.make_array(kinds[0])(context, builder, args[0])
    indices = [(args[1], kinds[1])]
    if isinstance(kinds[1], types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, args[1]), kinds[1], strict=True))
    offset = context.get_constant(types.intp, 0)
    for axis, length in enumerate(cgutils.unpack_tuple(builder, array.shape)):
        offset = builder.mul(offset, length)
        if axis < len(indices):
            offset = builder.add(offset, context.cast(builder, *indices[axis], types.intp))
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def _loader(result: Any, count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = address_of(context, builder, signature.args, args)
        return _join(builder, [builder.load(builder.gep(address, [_INT(i)]), align=4) for i in range(count)])

    return intrinsic(lambda _, array, index: (result(array, index), lower) if _is_floats(array) else None)


load = _loader(_real, 1)
"""`load(array, index)`: the 16 floats from `array[index]` on."""

cload = _loader(_complex, 2)
"""`cload(array, index)`: the 32 floats from `array[index]` on, as 16 real and then 16 imaginary parts."""


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector where `load` or `cload` would read it."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = address_of(context, builder, signature.args, args)
        for i, part in enumerate(_parts(context, builder, vector, args[2])):
            builder.store(part, builder.gep(address, [_INT(i)]), align=4)

    return (types.void(array, index, vector), lower) if _is_floats(array) else None


def _four_columns(builder: Any, rows: Any, quad: int) -> list[Any]:
    """Columns 4·quad to 4·quad + 3 of 16 rows of 32 floats.

    The loads move groups of four into place, so every shuffle stays within such a group, where it is cheap.
    """
    quads = builder.bitcast(rows, ir.VectorType(_FLOAT, 4).as_pointer())

    def gather(row: int, count: int) -> Any:
        if count == 1:
            return builder.load(builder.gep(quads, [_INT(8 * row + quad)]), align=4)
        halves = gather(row, count // 2), gather(row + 2 * count, count // 2)
        return builder.shuffle_vector(*halves, ir.VectorType(_INT, 4 * count)(list(range(4 * count))))

    def mix(first: Any, second: Any, order: tuple[int, ...]) -> Any:
        return _shuffle(builder, first, second, [start + i for start in range(0, LANES, 4) for i in order])

    a, b, c, d = (gather(row, 4) for row in range(4))
    pairs = [(mix(a, b, order), mix(c, d, order)) for order in ((0, 16, 1, 17), (2, 18, 3, 19))]
    return [mix(*two, order) for two in pairs for order in ((0, 1, 16, 17), (2, 3, 18, 19))]


@intrinsic
def transpose(_: Any, source: Any, source_index: Any, target: Any, target_index: Any) -> Any:
    """Copy 16 consecutive complex vectors, so that vector i's lane j becomes vector j's lane i.

    The source and the target must not overlap.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        read = address_of(context, builder, signature.args[:2], args[:2])
        write = address_of(context, builder, signature.args[2:], args[2:])
        for part in (0, 1):
            for quarter in range(4):
                for i, column in enumerate(_four_columns(builder, read, 4 * part + quarter)):
                    builder.store(column, builder.gep(write, [_INT(8 * quarter + 2 * i + part)]), align=4)

    if _is_floats(source) and _is_floats(target):
        return types.void(source, source_index, target, target_index), lower
    return None
