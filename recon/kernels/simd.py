"""A 256-bit vector type for numba: 8 float32 or 4 float64 lanes.

Kernels put slices, or symmetric copies of one slice, in the lanes, so all lanes share one geometry
and every look-up is a single load. Or they put neighbouring rays there, and look up with `pick`.
LLVM splits the vectors on processors with narrower registers.
"""

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from recon.kernels.vectors import VECTOR_BYTES

_FUSE = ("contract",)
_INT = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, element: Any) -> Any:
    """A pointer to the numbers from `element` on. NUMBA_BOUNDSCHECK=1 checks it, as it does numba's own."""
    if kind.layout != "C":
        raise TypeError("Vectors are read from contiguous arrays only.")
    array, vector = context.make_array(kind)(context, builder, array), Vector(kind.dtype)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(
            context, builder, element, builder.sub(array.nitems, element.type(vector.count - 1))
        )
    return builder.bitcast(builder.gep(array.data, [element]), context.get_value_type(vector).as_pointer())


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args[0], context.cast(builder, args[1], signature.args[1], types.intp)
    return _vector_at(
        context, builder, kind, args[0], builder.mul(index, index.type(Vector(kind.dtype).count))
    )


def _repeated(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT, count)(None))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if kind == vector:
        return value
    return _repeated(builder, context.cast(builder, value, kind, vector.dtype), vector.count)


def _rounded(builder: Any, how: str, x: Any, bits: int) -> Any:
    name = f"llvm.{how}.v{x.type.count}f{bits}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(x.type, [x.type]), name)
    return builder.call(function, [x])


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The vector at `index`, counting whole vectors from the start of the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Vector(array.dtype)(array, index), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a number to every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = _widen(context, builder, args[2], value, Vector(array.dtype))
        builder.store(wide, _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@intrinsic
def load_at(_typing: Any, array: Any, element: Any) -> Any:
    """The vector from `element` on, counting single numbers."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_vector_at(context, builder, array, *args), align=4)

    return Vector(array.dtype)(array, types.intp), generate


@intrinsic
def store_at(_typing: Any, array: Any, element: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store(args[2], _vector_at(context, builder, array, args[0], args[1]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, Vector(array.dtype)), generate


@intrinsic
def pick(_typing: Any, array: Any, first: Any, places: Any, lowest: Any) -> Any:
    """The numbers at `first + places`. The places lie less than two vectors beyond the `lowest` of them.

    LLVM turns this into two loads and a shuffle, which is several times as fast as a gather.
    """
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        offsets = builder.sub(args[2], _widen(context, builder, args[3], types.intp, places))
        within = builder.and_(offsets, _constant(offsets, vector.count - 1))
        halves = []
        for half in range(2):
            start = builder.add(builder.add(args[1], args[3]), args[1].type(half * vector.count))
            window = builder.load(_vector_at(context, builder, array, args[0], start), align=4)
            picked = window.type(ir.Undefined)
            for lane in map(_INT, range(vector.count)):
                number = builder.extract_element(window, builder.extract_element(within, lane))
                picked = builder.insert_element(picked, number, lane)
            halves.append(picked)
        return builder.select(builder.icmp_signed("<", offsets, _constant(offsets, vector.count)), *halves)

    return vector(array, types.intp, places, types.intp), generate


@intrinsic
def progression(_typing: Any, array: Any, start: Any, step: Any, first: Any) -> Any:
    """The whole parts and the fractions of start + k x step, for a vector of k from `first` on.

    They are worked out in float64, and given in as many bits as the array's numbers have.
    """
    fractions = Vector(array.dtype)
    wholes = Vector(types.int32 if array.dtype.bitwidth == 32 else types.int64)
    pair = types.Tuple([wholes, fractions])

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        start, step, first = (_repeated(builder, number, fractions.count) for number in args[1:])
        k = builder.fadd(first, first.type(list(map(float, range(fractions.count)))))
        places = builder.fadd(builder.fmul(k, step, flags=_FUSE), start, flags=_FUSE)
        floor = _rounded(builder, "floor", places, 64)
        whole, rest = builder.fptosi(floor, ir.VectorType(_INT, fractions.count)), builder.fsub(places, floor)
        whole = builder.sext(whole, context.get_value_type(wholes))
        return context.make_tuple(
            builder, pair, [whole, builder.fptrunc(rest, context.get_value_type(fractions))]
        )

    return pair(array, types.float64, types.float64, types.float64), generate


@intrinsic
def first_lanes(_typing: Any, vector: Any, count: Any) -> Any:
    """With zeros in all but so many lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        counts = _repeated(builder, args[1], vector.count)
        is_kept = builder.icmp_signed("<", counts.type(list(range(vector.count))), counts)
        return builder.select(is_kept, args[0], args[0].type(None))

    return vector(vector, types.int32), generate


@intrinsic
def swapped(_typing: Any, vector: Any) -> Any:
    """With lanes 0 and 1 exchanged, and 2 and 3, and so on: the two parts of complex numbers."""
    order = ir.VectorType(_INT, vector.count)([lane ^ 1 for lane in range(vector.count)])
    return vector(vector), lambda _context, builder, _, args: builder.shuffle_vector(args[0], args[0], order)


@intrinsic
def larger(_typing: Any, vector: Any, other: Any) -> Any:
    """In each lane, of a vector and a vector or number."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        wide = _widen(context, builder, args[1], other, vector)
        return builder.select(builder.fcmp_ordered(">", wide, args[0]), wide, args[0])

    return vector(vector, other), generate


@intrinsic
def lanes_of(_typing: Any, array: Any) -> Any:
    """How many of the array's numbers a vector holds, as a constant that the compiler knows."""
    count = Vector(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    """The sum of its lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        lanes = [builder.extract_element(args[0], _INT(lane)) for lane in range(vector.count)]
        return functools.reduce(builder.fadd, lanes)

    return vector.dtype(vector), generate


@intrinsic
def filled(_typing: Any, array: Any, number: Any) -> Any:
    """A vector of the array's precision, with the number in every lane."""
    vector = Vector(array.dtype)
    return vector(array, number), lambda context, builder, _, args: _widen(
        context, builder, args[1], number, vector
    )


@intrinsic
def zero(_typing: Any, array: Any) -> Any:
    """A vector of zeros of the array's precision."""
    vector = Vector(array.dtype)
    return vector(array), lambda context, *_: context.get_value_type(vector)(None)


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, Vector) else right

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            wide = [
                _widen(context, builder, *pair, vector) for pair in zip(args, signature.args, strict=True)
            ]
            return getattr(builder, instruction)(*wide, flags=_FUSE)

        return vector(left, right), generate

    @overload(operation, jit_options={"forceinline": True})
    def _(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, Vector) or isinstance(right, Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _constant(like: Any, value: float) -> Any:
    return like.type([value] * like.type.count)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = _constant(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = builder.fadd(builder.fmul(total, x, flags=_FUSE), _constant(x, coefficient), flags=_FUSE)
    return total


def _reduce(builder: Any, x: Any, period: float, bits: int) -> tuple[Any, Any]:
    """Split x into whole periods and a remainder of at most half a period."""
    whole = _rounded(builder, "rint", builder.fmul(x, _constant(x, 1 / period)), bits)
    return whole, builder.fsub(x, builder.fmul(whole, _constant(x, period), flags=_FUSE), flags=_FUSE)


@intrinsic
def exp(_typing: Any, vector: Any) -> Any:
    """e^x for |x| < 80, or in float64 up to 700. LLVM's own exp would call the C library once a lane."""
    bits = vector.dtype.bitwidth
    terms, mantissa, bias = (6, 23, 127) if bits == 32 else (12, 52, 1023)

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        whole, rest = _reduce(builder, args[0], math.log(2), bits)
        # Adding 2^mantissa moves the integer to the low bits; the shift makes it an exponent.
        shifted = builder.fadd(whole, _constant(whole, 2.0**mantissa + bias))
        integer = builder.bitcast(shifted, ir.VectorType(ir.IntType(bits), vector.count))
        power = builder.bitcast(builder.shl(integer, _constant(integer, mantissa)), whole.type)
        return builder.fmul(_polynomial(builder, rest, [1 / math.factorial(k) for k in range(terms)]), power)

    return vector(vector), generate


@intrinsic
def cos_sin(_typing: Any, vector: Any) -> Any:
    bits = vector.dtype.bitwidth
    terms = 9 if bits == 32 else 14
    pair = types.UniTuple(vector, 2)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        _, rest = _reduce(builder, args[0], 2 * math.pi, bits)
        square = builder.fmul(rest, rest)
        even, odd = (
            _polynomial(builder, square, [(-1) ** k / math.factorial(2 * k + first) for k in range(terms)])
            for first in (0, 1)
        )
        return context.make_tuple(builder, pair, [even, builder.fmul(odd, rest)])

    return pair(vector), generate
