"""Sixteen float32 values at a time, for the compiled loops that visit every sample.

numba fills a processor's vector registers by itself only in long plain loops, and a row of channels
is too short for that. Each function here says in NumPy what it does. In a compiled loop it is an
instruction or a few, and what it returns can be added, subtracted and multiplied.

`values` is a float32 array of one dimension, without gaps. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from ..arrays import Array

LANES = 16
AHEAD = 1024  # values; so far ahead a `prefetch` has time to arrive


def aligned_empty(size: int) -> Array:
    """Return new `values` whose lanes do not straddle two lines of the cache; not for a loop."""
    room = np.empty(size + LANES, np.float32)
    return room[-room.ctypes.data // room.itemsize % LANES :][:size]


def load(values: Array, at: int) -> Array:
    """Return the `LANES` values from an index on."""
    return values[at : at + LANES].copy()


def store(values: Array, at: int, lanes: Array) -> None:
    """Overwrite the `LANES` values from an index on."""
    values[at : at + LANES] = lanes


def repeated(value: float) -> Array:
    """Return one float32 value in every lane."""
    return np.full(LANES, value, np.float32)


def first_beyond(lanes: Array, limits: Array) -> int:
    """Return the first lane that lies further from 0 than its limit, or `LANES` if none does."""
    return int(np.append(np.abs(lanes) > limits, True).argmax())


def prefetch(values: Array, at: int) -> None:
    """Ask the processor to fetch a value that is needed soon; the index may lie outside."""


class _LanesType(types.Type):
    pass


_LANES, _VECTOR = _LanesType("lanes"), ir.VectorType(ir.FloatType(), LANES)
_VALUES, _INT = types.Array(types.float32, 1, "C", readonly=True), ir.IntType(32)
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _compiles(function: Any, result: Any, *kinds: Any) -> Callable[[Any], Any]:
    """Tell numba what a function takes and gives; the decorated one writes its LLVM code."""

    def typer(context: Any) -> Any:
        def signature(first: Any, second: Any = None, third: Any = None) -> Any:
            given = (first, second, third)[: len(kinds)]
            fits = None not in given and all(map(context.can_convert, given, kinds))
            return result(*kinds) if fits else None

        return signature

    extending.type_callable(function)(typer)
    return extending.lower_builtin(function, *kinds)


def _address(context: Any, builder: Any, values: Any, at: Any) -> Any:
    start = context.make_array(_VALUES)(context, builder, values).data
    return builder.bitcast(builder.gep(start, [at]), _VECTOR.as_pointer())


@_compiles(load, _LANES, _VALUES, types.intp)
def _load(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, *arguments), align=4)


@_compiles(store, types.none, _VALUES.copy(readonly=False), types.intp, _LANES)
def _store(context: Any, builder: Any, _: Any, arguments: Any) -> None:
    builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=4)


@_compiles(repeated, _LANES, types.float32)
def _repeated(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))


@_compiles(first_beyond, types.intp, _LANES, _LANES)
def _first_beyond(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    lanes, limits = arguments
    above, below = (builder.fcmp_ordered(">", x, limits) for x in (lanes, builder.fneg(lanes)))
    bits = builder.bitcast(builder.or_(above, below), ir.IntType(LANES))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), context.get_value_type(types.intp))


@_compiles(prefetch, types.none, _VALUES, types.intp)
def _prefetch(context: Any, builder: Any, _: Any, arguments: Any) -> None:
    address = builder.bitcast(_address(context, builder, *arguments), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    to_read, into_every_cache, as_data = _INT(0), _INT(3), _INT(1)
    builder.call(function, [address, to_read, into_every_cache, as_data])


def _arithmetic(instruction: str) -> Any:
    # "contract" lets a product and a sum become one instruction.
    return lambda context, builder, _, pair: getattr(builder, instruction)(
        *pair, flags=["contract"]
    )


_compiles(operator.add, _LANES, _LANES, _LANES)(_arithmetic("fadd"))
_compiles(operator.sub, _LANES, _LANES, _LANES)(_arithmetic("fsub"))
_compiles(operator.mul, _LANES, _LANES, _LANES)(_arithmetic("fmul"))
