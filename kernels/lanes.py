"""Eight numbers that the processor adds or multiplies at once.

Numba leaves loops this short unvectorised. In a kernel `load` gives a machine vector that supports
`+`, `-` and `*`; with the JIT off it gives a NumPy array, which behaves the same.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

from kernels.arrays import Floats
from kernels.jit import stage

LANES = 8
REGISTER = LANES if "+avx512f" in get_host_cpu_features() else LANES // 2
"""How many of them one register holds. A loop with many sums must keep to that."""


@stage
def padded(count: int) -> int:
    """Round a length up to whole vectors."""
    return -(-count // LANES) * LANES


def load(array: Floats, start: int) -> Floats:
    """Return the eight values from `start` on. A kernel does not check that they exist."""
    return array[start : start + LANES].copy()


def load_register(array: Floats, start: int) -> Floats:
    """Do as `load` for `REGISTER` values. They suit arithmetic and what works place by place."""
    return array[start : start + REGISTER].copy()


def store(array: Floats, start: int, values: Floats) -> None:
    """Write the values from `start` on."""
    array[start : start + len(values)] = values


def total(values: Floats) -> float:
    """Add up the eight values."""
    return float(values.sum())


def larger(one: Floats, other: Floats) -> Floats:
    """Return the larger of each pair."""
    return np.maximum(one, other)


def smaller(one: Floats, other: Floats) -> Floats:
    """Return the smaller of each pair."""
    return np.minimum(one, other)


def fold(one: Floats, other: Floats) -> Floats:
    """Add up neighbours: four sums from `one`, then four from `other`.

    Three rounds of this give the totals of eight vectors, far sooner than `total` on each.
    """
    return np.concatenate((one[::2] + one[1::2], other[::2] + other[1::2]))


def backwards(values: Floats) -> Floats:
    """Return the values in reverse order."""
    return values[::-1]


def where_below(one: Floats, other: Floats, values: Floats) -> Floats:
    """Return the `values` where `one` is below `other`, and zero elsewhere, as for NaN."""
    return np.where(one < other, values, 0.0)


def add_product(sums: Floats, one: Floats, other: Floats) -> Floats:
    """Return `sums + one * other`, rounded in the same way wherever it is inlined."""
    return sums + one * other


def highest(values: Floats) -> float:
    """Return the largest of the eight values."""
    return float(values.max())


def spread(value: float) -> Floats:
    """Return the value eight times."""
    return np.full(LANES, value)


@stage
def dot(one: Floats, other: Floats, start: int, count: int) -> float:
    """Return the sum of the first `count` of `one`, each times its partner from `start` on."""
    whole, sums = count - count % LANES, spread(0.0)
    for index in range(0, whole, LANES):
        sums = sums + load(one, index) * load(other, start + index)
    result = total(sums)
    for index in range(whole, count):
        result += one[index] * other[start + index]
    return result


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes{count}")
        self.count = count


_TYPE = _Lanes(LANES)
_SAME = object()
"""As a result: the type of the vector that was given."""
_INDEX = ir.IntType(32)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


def _define(function: Any, result: Any, *kinds: Any) -> Callable[[Any], Any]:
    """Let kernels call `function` with these types. The decorated function emits its code."""

    def typer(given: tuple[Any, ...]) -> Any:
        fits = all(isinstance(each, kind) for each, kind in zip(given, kinds, strict=True))
        vectors = {each for each in given if isinstance(each, _Lanes)}
        if not fits or len(vectors) > 1:
            return None
        return vectors.pop() if result is _SAME else result

    # Numba reads the number of arguments off the function that types the call.
    typers = (lambda a: typer((a,)), lambda a, b: typer((a, b)), lambda a, b, c: typer((a, b, c)))
    type_callable(function)(lambda _: typers[len(kinds) - 1])
    register: Callable[[Any], Any] = lower_builtin(function, *kinds)
    return register


@_define(load, _TYPE, types.Array, types.Integer)
@_define(load_register, _Lanes(REGISTER), types.Array, types.Integer)
def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, values, vector), align=8)


@_define(store, types.none, types.Array, types.Integer, _Lanes)
def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values, values[2].type), align=8)
    return context.get_dummy_value()


@_define(total, types.float64, _Lanes)
def _emit_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [vector] = values
    for step in (4, 2, 1):
        vector = builder.fadd(vector, _pick(builder, vector, [i ^ step for i in range(LANES)]))
    return builder.extract_element(vector, _INDEX(0))


@_define(larger, _SAME, _Lanes, _Lanes)
def _emit_larger(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _larger(builder, *values)


@_define(smaller, _SAME, _Lanes, _Lanes)
def _emit_smaller(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", *values), *values)


@_define(fold, _TYPE, _Lanes, _Lanes)
def _emit_fold(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    orders = (ir.VectorType(_INDEX, LANES)([*range(odd, 2 * LANES, 2)]) for odd in (0, 1))
    return builder.fadd(*(builder.shuffle_vector(*values, order) for order in orders))


@_define(backwards, _SAME, _Lanes)
def _emit_backwards(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _pick(builder, values[0], [*reversed(range(values[0].type.count))])


@_define(where_below, _SAME, _Lanes, _Lanes, _Lanes)
def _emit_where_below(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    is_below = builder.fcmp_ordered("<", *values[:2])
    return builder.select(is_below, values[2], values[2].type(None))


@_define(add_product, _SAME, _Lanes, _Lanes, _Lanes)
def _emit_add_product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sums, one, other = values
    kind, name = ir.FunctionType(sums.type, [sums.type] * 3), f"llvm.fmuladd.v{sums.type.count}f64"
    return builder.call(get_or_insert_function(builder.module, kind, name), [one, other, sums])


@_define(highest, types.float64, _Lanes)
def _emit_highest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [vector] = values
    for step in (4, 2, 1):
        vector = _larger(builder, vector, _pick(builder, vector, [i ^ step for i in range(LANES)]))
    return builder.extract_element(vector, _INDEX(0))


@_define(spread, _TYPE, types.Float)
def _emit_spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _as_vector(builder, values[0], LANES)


def _define_arithmetic(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = (_as_vector(builder, each, signature.return_type.count) for each in values)
        return getattr(builder, instruction)(*vectors, flags=("contract",))  # Fuse a * b + c.

    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes)):
        _define(function, _SAME, *kinds)(emit)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    first = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(first, [values[1]]), vector.as_pointer())


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _pick(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _as_vector(builder: Any, value: Any, count: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, _INDEX(0))
    return _pick(builder, first, [0] * count)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
