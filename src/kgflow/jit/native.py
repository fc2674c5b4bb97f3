"""Compiled functions that other compiled code calls by address, so that neither need be compiled for the other."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kgflow.jit.compile import compile_cached
from kgflow.support.arrays import Array, aligned
from kgflow.support.cache import cache_folder
from kgflow.support.fingerprint import code_digest

POINTER = types.CPointer(types.float64)
NATIVE = "Tuple((int64, float64[::1]))"  # a function's address, and the data that it is given
_ARRAY = types.float64[::1]
_LINE = 8  # numbers to a cache line


@intrinsic
def call(context: Any, address: Any, arguments: Any) -> Any:
    """Call the function at `address` with a tuple of arguments, each array as a pointer to its first number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for place, kind in enumerate(signature.args[1]):
            value = builder.extract_value(args[1], place)
            is_array = isinstance(kind, types.Array)
            values.append(context.make_array(kind)(context, builder, value).data if is_array else value)
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(address, arguments), generate


def native(signature: Any) -> Callable[[Callable[..., None]], Any]:
    """Compile now, cached as `jit.compiled` does. The result has an `address`."""

    def decorate(function: Callable[..., None]) -> Any:
        def build(cache: bool) -> Any:
            return numba.cfunc(signature, cache=cache, error_model="numpy", _nrt=False)(function)

        return compile_cached(build, cache_folder(f"{function.__name__}-{code_digest(function.__module__)}"))

    return decorate


def pack(*parts: Any) -> Array:
    """Arrays of float64, complex128 or int64 in one block, led by the start and size of each."""
    flat = [np.ravel(part).view(np.float64) for part in map(np.ascontiguousarray, parts)]
    sizes = [2 * len(flat), *map(len, flat)]
    starts = np.cumsum([0, *(size + -size % _LINE for size in sizes)])
    block = aligned(starts[-1])
    block[: sizes[0] : 2], block[1 : sizes[0] : 2] = starts[1:-1], sizes[1:]
    for start, values in zip(starts[1:], flat, strict=False):
        block[start : start + len(values)] = values
    return block


def _array(context: Any, builder: Any, pointer: Any, size: Any, kind: Any = _ARRAY) -> Any:
    """As `numba.carray`, which code without reference counts cannot call."""
    array, step = context.make_array(kind)(context, builder), context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    pointer = builder.bitcast(pointer, array.data.type)
    context.populate_array(array, data=pointer, shape=[size], strides=[step], itemsize=step, meminfo=None)
    return array._getvalue()


@intrinsic
def as_array(context: Any, pointer: Any, size: Any) -> Any:
    return _ARRAY(pointer, types.int64), lambda context, builder, signature, args: _array(context, builder, *args)


def _viewer(kind: Any) -> Any:
    """As an array's `view`, whose checks are slow to compile and cost a short line some hundredths of its step."""

    @intrinsic
    def view(context: Any, array: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = context.make_array(array)(context, builder, args[0])
            bits = builder.mul(given.nitems, given.nitems.type(array.dtype.bitwidth))
            return _array(context, builder, given.data, builder.udiv(bits, bits.type(kind.dtype.bitwidth)), kind)

        return (kind(array), generate) if array.layout == "C" else None

    return view


as_complex, as_integers = _viewer(types.complex128[::1]), _viewer(types.int64[::1])


@intrinsic
def part(context: Any, block: Any, index: Any) -> Any:
    """One of the arrays of `pack`, from the block or a pointer to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, index = args
        if isinstance(block, types.Array):
            pointer = context.make_array(block)(context, builder, pointer).data
        entry = builder.gep(pointer, [builder.add(index, index)])
        places = entry, builder.gep(entry, [index.type(1)])
        start, size = (builder.fptosi(builder.load(place), index.type) for place in places)
        return _array(context, builder, builder.gep(pointer, [start]), size)

    return _ARRAY(block, types.int64), generate
