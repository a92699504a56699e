"""Processor instructions that Numba lacks, for use inside kernels only.

An index here counts elements as if the array were flat, and is not checked against the array's bounds.
"""

from importlib import import_module
from typing import Any

from llvmlite import ir

from dcore_spark.kernels.jit import Deferred

LINE = 16
"""The number of uint32 elements in a cache line."""


def _types() -> Any:
    return import_module("numba").types


def _intrinsic(definition: Any) -> Deferred:
    return Deferred(lambda: import_module("numba.extending").intrinsic(definition))


def _address(context: Any, builder: Any, argument_types: Any, arguments: Any) -> Any:
    """Return a pointer to the element `arguments[1]` of the array `arguments[0]`."""
    start = context.make_array(argument_types[0])(context, builder, arguments[0]).data
    return builder.gep(start, [context.cast(builder, arguments[1], argument_types[1], _types().intp)])


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature.args, arguments)
        byte_pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [byte_pointer, int32, int32, int32])
        to_read, into_every_cache, of_data = int32(0), int32(3), int32(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte_pointer], function_type)
        builder.call(function, [builder.bitcast(address, byte_pointer), to_read, into_every_cache, of_data])

    return _types().void(array, index), generate


def _copy_line(_: Any, source: Any, source_start: Any, target: Any, target_start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        line_pointer = ir.VectorType(ir.IntType(32), LINE).as_pointer()
        source_line = builder.bitcast(_address(context, builder, signature.args, arguments), line_pointer)
        target_line = builder.bitcast(_address(context, builder, signature.args[2:], arguments[2:]), line_pointer)
        builder.store(builder.load(source_line, align=4), target_line, align=4)

    return _types().void(source, source_start, target, target_start), generate


prefetch: Any = _intrinsic(_prefetch)
"""`prefetch(array, index)` starts to load an element into the cache. The index may lie outside the array."""

copy_line: Any = _intrinsic(_copy_line)
"""`copy_line(source, source_start, target, target_start)` copies LINE uint32 elements at once."""

leading_zeros: Any = Deferred(lambda: import_module("numba.cpython.unsafe.numbers").leading_zeros)
"""`leading_zeros(integer)` is Numba's own. Importing it from here does not import Numba."""
