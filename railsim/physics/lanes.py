"""Four numbers side by side, which compiled code works on with one instruction.

The compiler does this unasked only for long loops, and a line's stations make short ones. In plain
Python, lanes are NumPy arrays. They have `+`, `-`, `*`, `<` and `<=`, also with a single number.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from railsim.physics.forces import Floats
from railsim.physics.kernel_cache import fingerprint

WIDTH = 4

Lanes = NDArray[np.float64]
Flags = NDArray[np.bool_]


def padded(count: int) -> int:
    """The length of a row that holds `count` numbers in whole sets of lanes."""
    return -(-count // WIDTH) * WIDTH


def load(table: Floats, row: int, column: int) -> Lanes:
    """From `column` on. As everywhere in compiled code, nothing checks the table's bounds."""
    return table[row, column : column + WIDTH].copy()


def store(table: Floats, row: int, column: int, values: Lanes | float) -> None:
    table[row, column : column + WIDTH] = values


def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


def where(flags: Flags, chosen: Lanes | float, other: Lanes | float) -> Lanes:
    return np.where(flags, chosen, other)


def greater(one: Lanes, other: Lanes | float) -> Lanes:
    """Neither may be NaN."""
    return np.maximum(one, other)


def lesser(one: Lanes, other: Lanes | float) -> Lanes:
    return np.minimum(one, other)


def total(values: Lanes) -> float:
    return float((values[0] + values[2]) + (values[1] + values[3]))


def greatest(values: Lanes) -> float:
    return float(values.max())


def any_of(flags: Flags) -> bool:
    return bool(flags.any())


# The rest tells numba the types of those functions, and the instructions for each.


class _Vector(types.Type):
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(name)
        self.machine_type = ir.VectorType(element, WIDTH)


_LANES, _FLAGS = _Vector("lanes", ir.DoubleType()), _Vector("flags", ir.IntType(1))
register_model(_Vector)(lambda table, kind: models.PrimitiveModel(table, kind, kind.machine_type))


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(places))


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_LANES.machine_type(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * WIDTH)


def _pick(which: str, builder: Any, one: Any, other: Any) -> Any:
    """A comparison and a choice would become a masked store, which some processors do slowly."""
    form, name = ir.FunctionType(one.type, [one.type] * 2), f"llvm.{which}num.v{WIDTH}f64"
    function = cgutils.get_or_insert_function(builder.module, form, name)
    return builder.call(function, [one, other], fastmath=("nnan", "nsz"))


def _fold(join: Callable[..., Any], builder: Any, vector: Any) -> Any:
    for places in ([2, 3, 0, 1], [1, 0, 3, 2]):
        vector = join(builder, vector, _shuffled(builder, vector, places))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _any_set(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _define(function: Callable[..., Any], result: Any, emit: Callable[..., Any]) -> None:
    """`emit` is given the builder and the arguments, with any single numbers spread."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widen = partial(_widened, context, builder)
        return emit(builder, *map(widen, signature.args, values))

    def binary(one: Any, other: Any) -> Any:
        return result if _LANES in (one, other) else None

    count = 2 if function.__module__ != __name__ else function.__code__.co_argcount
    typers: list[Callable[..., Any]] = [lambda _: result, binary, lambda _, __, ___: result]
    type_callable(function)(lambda _: typers[count - 1])
    forms = [(_Vector, types.Any), (types.Number, _Vector)] if count == 2 else [[types.Any] * count]
    for form in forms:
        lower_builtin(function, *form)(lower)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    table = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, values[n], kinds[n], types.intp) for n in (1, 2)]
    place = cgutils.get_item_pointer(context, builder, kinds[0], table, index)
    return builder.bitcast(place, _LANES.machine_type.as_pointer())


@lower_builtin(load, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, values)
    return builder.load(address, align=8, typ=_LANES.machine_type)


@lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = _widened(context, builder, signature.args[3], values[3])
    builder.store(lanes, _address(context, builder, signature.args, values), align=8)
    return context.get_dummy_value()


_TABLE = types.float64[:, ::1]
type_callable(load)(lambda _: lambda table, row, column: _LANES if table == _TABLE else None)
type_callable(store)(lambda _: lambda table, row, at, new: types.none if table == _TABLE else None)
for _definition in (
    (operator.add, _LANES, ir.IRBuilder.fadd),
    (operator.sub, _LANES, ir.IRBuilder.fsub),
    (operator.mul, _LANES, ir.IRBuilder.fmul),
    (operator.lt, _FLAGS, lambda builder, *pair: builder.fcmp_ordered("<", *pair)),
    (operator.le, _FLAGS, lambda builder, *pair: builder.fcmp_ordered("<=", *pair)),
    (spread, _LANES, lambda _, lanes: lanes),
    (where, _LANES, ir.IRBuilder.select),
    (greater, _LANES, partial(_pick, "max")),
    (lesser, _LANES, partial(_pick, "min")),
    (total, types.float64, partial(_fold, ir.IRBuilder.fadd)),
    (greatest, types.float64, partial(_fold, partial(_pick, "max"))),
    (any_of, types.boolean, _any_set),
):
    _define(*_definition)
fingerprint(__name__)
