"""Copy one record onto another.

Numba compiles an assignment of a record to an instruction for each byte, which is slow to compile
and to run.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from kernels.jit import Record


def overwrite(target: Record, source: Record) -> None:
    """Give `target` the contents of `source`, which has the same type."""
    for name in source.dtype.names:
        target[name] = source[name]


@type_callable(overwrite)  # type: ignore[untyped-decorator]
def _type(_: Any) -> Any:
    return lambda target, source: types.none if target == source else None


@lower_builtin(overwrite, types.Record, types.Record)  # type: ignore[untyped-decorator]
def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    size = context.get_constant(types.intp, signature.args[0].size)
    cgutils.raw_memmove(builder, *values, size, 1)
    return context.get_dummy_value()
