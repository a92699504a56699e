"""Instructions that Numba lacks, for use in kernels only. An index counts single numbers, and is not checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LINE = 16
"""The uint32 items in a line of the cache."""


def _address(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    """Of the element that an array and an index name."""
    start = context.make_array(kinds[0])(context, builder, arguments[0]).data
    return builder.gep(start, [context.cast(builder, arguments[1], kinds[1], types.intp)])


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = _address(context, builder, signature.args, arguments)
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        to_read, into_every_cache, of_data = number(0), number(3), number(1)
        call = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        builder.call(call, [builder.bitcast(place, byte), to_read, into_every_cache, of_data])

    return types.void(array, index), generate


def _copy_line(_: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line = ir.VectorType(ir.IntType(32), LINE).as_pointer()
        origin = builder.bitcast(_address(context, builder, signature.args, arguments), line)
        goal = builder.bitcast(_address(context, builder, signature.args[2:], arguments[2:]), line)
        builder.store(builder.load(origin, align=4), goal, align=4)

    return types.void(source, start, target, place), generate


prefetch: Any = intrinsic(_prefetch)
"""`prefetch(array, index)` asks for memory that will soon be needed. The index may lie outside the array."""

copy_line: Any = intrinsic(_copy_line)
"""`copy_line(source, start, target, place)` copies LINE uint32 items at once."""
