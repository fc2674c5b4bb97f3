"""Four complex numbers at once, for compiled code: a vector of real parts and a vector of imaginary parts.

They add and subtract, and are multiplied by each other, or by a real or a complex number. Products and sums may fuse.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

HALF = 4
WIDTH = 2 * HALF  # real numbers, which fill a cache line
_VECTOR = ir.VectorType(ir.DoubleType(), HALF)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE = ("contract",)


class _SimdVectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("SimdVector")


_SIMD_VECTOR = _SimdVectorType()
SimdVector = Any
register_model(_SimdVectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _split(builder: Any, lanes: Any) -> list[Any]:
    return [builder.extract_value(lanes, half) for half in range(2)]


def _paired(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imaginary, 1)


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), HALF)(picks))


def _repeated(builder: Any, number: Any) -> Any:
    vector = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffled(builder, vector, vector, [0] * HALF)


def _operator(symbol: Any, other: Any) -> Any:
    """Lets `symbol` combine a vector on its left to the type `other` on its right."""
    type_callable(symbol)(
        lambda context: lambda left, right: _SIMD_VECTOR if (left, right) == (_SIMD_VECTOR, other) else None
    )
    return lower_builtin(symbol, _SIMD_VECTOR, other)


@_operator(operator.add, _SIMD_VECTOR)
def _add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (a, b), (c, d) = _split(builder, args[0]), _split(builder, args[1])
    return _paired(builder, builder.fadd(a, c, flags=_FUSE), builder.fadd(b, d, flags=_FUSE))


@_operator(operator.sub, _SIMD_VECTOR)
def _subtract(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (a, b), (c, d) = _split(builder, args[0]), _split(builder, args[1])
    return _paired(builder, builder.fsub(a, c, flags=_FUSE), builder.fsub(b, d, flags=_FUSE))


@_operator(operator.mul, types.float64)
def _scale(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    factor = _repeated(builder, args[1])
    return _paired(builder, *(builder.fmul(half, factor, flags=_FUSE) for half in _split(builder, args[0])))


def _product(builder: Any, first: list[Any], second: list[Any]) -> Any:
    (a, b), (c, d) = first, second
    ac, bd, ad, bc = (builder.fmul(x, y, flags=_FUSE) for x, y in ((a, c), (b, d), (a, d), (b, c)))
    return _paired(builder, builder.fsub(ac, bd, flags=_FUSE), builder.fadd(ad, bc, flags=_FUSE))


@_operator(operator.mul, types.complex128)
def _multiply(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _product(builder, _split(builder, args[0]), [_repeated(builder, half) for half in _split(builder, args[1])])


@_operator(operator.mul, _SIMD_VECTOR)
def _multiply_each(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _product(builder, _split(builder, args[0]), _split(builder, args[1]))


@intrinsic
def conjugate(context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imaginary = _split(builder, args[0])
        return _paired(builder, real, builder.fneg(imaginary))

    return _SIMD_VECTOR(_SIMD_VECTOR), generate


@intrinsic
def times_i(context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imaginary = _split(builder, args[0])
        return _paired(builder, builder.fneg(imaginary), real)

    return _SIMD_VECTOR(_SIMD_VECTOR), generate


@intrinsic
def each(context: Any, first: Any, second: Any) -> Any:
    """The products of the eight real numbers, place by place."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (a, b), (c, d) = _split(builder, args[0]), _split(builder, args[1])
        return _paired(builder, builder.fmul(a, c, flags=_FUSE), builder.fmul(b, d, flags=_FUSE))

    return _SIMD_VECTOR(_SIMD_VECTOR, _SIMD_VECTOR), generate


@intrinsic
def backwards(context: Any, lanes: Any) -> Any:
    """The eight real numbers in reverse order."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _paired(builder, *(_shuffled(builder, x, x, [3, 2, 1, 0]) for x in _split(builder, args[0])[::-1]))

    return _SIMD_VECTOR(_SIMD_VECTOR), generate


@intrinsic
def exchanged(context: Any, lanes: Any) -> Any:
    """The real parts change places with the imaginary parts."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _paired(builder, *_split(builder, args[0])[::-1])

    return _SIMD_VECTOR(_SIMD_VECTOR), generate


@intrinsic
def spread(context: Any, number: Any) -> Any:
    """The number in all eight places."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _repeated(builder, args[0])
        return _paired(builder, vector, vector)

    return _SIMD_VECTOR(types.float64), generate


def _addresses(context: Any, builder: Any, kind: Any, array: Any, start: Any, gap: Any) -> list[Any]:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return [builder.bitcast(place, _VECTOR.as_pointer()) for place in (first, builder.gep(first, [gap]))]


@intrinsic
def load(context: Any, array: Any, start: Any, gap: Any) -> Any:
    """The real parts are at `start` in a real array, and the imaginary parts `gap` further on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _addresses(context, builder, array, *args)
        return _paired(builder, *(builder.load(place, align=8) for place in places))

    return _SIMD_VECTOR(array, types.int64, types.int64), generate


@intrinsic
def store(context: Any, array: Any, start: Any, gap: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for place, half in zip(_addresses(context, builder, array, *args[:3]), _split(builder, args[3]), strict=True):
            builder.store(half, place, align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64, _SIMD_VECTOR), generate


def _row_addresses(context: Any, builder: Any, kind: Any, tile: Any, row: Any) -> list[Any]:
    return _addresses(context, builder, kind, tile, builder.mul(row, row.type(WIDTH)), row.type(HALF))


@intrinsic
def get(context: Any, tile: Any, row: Any) -> Any:
    """A tile is a flat array with WIDTH numbers to a row."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _row_addresses(context, builder, tile, *args)
        return _paired(builder, *(builder.load(place, align=8) for place in places))

    return _SIMD_VECTOR(tile, types.int64), generate


@intrinsic
def put(context: Any, tile: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for place, half in zip(
            _row_addresses(context, builder, tile, *args[:2]), _split(builder, args[2]), strict=True
        ):
            builder.store(half, place, align=8)
        return context.get_dummy_value()

    return types.void(tile, types.int64, _SIMD_VECTOR), generate


@intrinsic
def transposed(context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The real parts of four vectors are a 4×4 matrix, and so are the imaginary parts."""

    def transpose(builder: Any, rows: Any) -> list[Any]:
        upper = [_shuffled(builder, rows[0], rows[1], picks) for picks in ([0, 4, 2, 6], [1, 5, 3, 7])]
        lower = [_shuffled(builder, rows[2], rows[3], picks) for picks in ([0, 4, 2, 6], [1, 5, 3, 7])]
        return [_shuffled(builder, upper[j], lower[j], picks) for picks in ([0, 1, 4, 5], [2, 3, 6, 7]) for j in (0, 1)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imaginary = (transpose(builder, rows) for rows in zip(*(_split(builder, x) for x in args), strict=True))
        columns = [_paired(builder, *halves) for halves in zip(real, imaginary, strict=True)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_SIMD_VECTOR, 4)(_SIMD_VECTOR, _SIMD_VECTOR, _SIMD_VECTOR, _SIMD_VECTOR), generate
