"""Turn a kernel's machine code into a Python function, with llvmlite and Numba's C extensions but not its package."""

import atexit
import builtins
import ctypes
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

# Machine code calls this for the class of each array that it returns, and of each exception. Numba's own version
# imports Numba. A ctypes callback would not do, since it swallows a KeyboardInterrupt.
_UNPICKLE = "numba_unpickle"
_UNPICKLE_SOURCE = """
@loads = external global i8
declare i8* @PyBytes_FromStringAndSize(i8*, i64)
declare i8* @PyObject_CallFunctionObjArgs(i8*, ...)
declare void @Py_DecRef(i8*)

define i8* @unpickle(i8* %start, i32 %size, i8* %hash) noinline optnone {
  %wide_size = sext i32 %size to i64
  %bytes = call i8* @PyBytes_FromStringAndSize(i8* %start, i64 %wide_size)
  %failed = icmp eq i8* %bytes, null
  br i1 %failed, label %fail, label %load
load:
  %object = call i8* (i8*, ...) @PyObject_CallFunctionObjArgs(i8* @loads, i8* %bytes, i8* null)
  call void @Py_DecRef(i8* %bytes)
  ret i8* %object
fail:
  ret i8* null
}
"""
_loads = cache(pickle.loads)
_library_numbers = count()


class MachineCode(NamedTuple):
    """One kernel, compiled for one list of argument types."""

    object_file: bytes
    entry: str
    """The function that unpacks the Python arguments, releases the GIL, and packs the result."""
    helpers: list[str]
    """The symbols that it takes from Numba. The process supplies all others."""
    constants: dict[str, list[Any]]
    """The Python objects that it reads, by the variable that must point to them."""


def link(code: MachineCode, function: Callable[..., Any]) -> Callable[..., Any]:
    """Raise if a symbol is missing. Only one thread at a time may call this."""
    engine, unpickler = _engine()
    builder = llvm.JITLibraryBuilder().add_object_img(code.object_file).add_current_process()
    for name in code.helpers:
        builder.import_symbol(name, unpickler["unpickle"] if name == _UNPICKLE else _helper_addresses()[name])
    for name in (code.entry, *code.constants):
        builder.export_symbol(name)
    # Kernels from different processes can use one name for different things, so each gets a library of its own.
    library = builder.link(engine, f"kernel{next(_library_numbers)}")
    functions, module, environments = _extension("_dynfunc"), sys.modules[function.__module__], []
    for name, constants in code.constants.items():
        environments.append(functions.Environment(vars(module)))
        environments[-1].consts.extend(constants)
        ctypes.c_void_p.from_address(library[name]).value = id(environments[-1])
    linked: Callable[..., Any] = functions.make_function(
        module, function.__name__, "", library[code.entry], environments[0], (library, environments)
    )
    return linked


def helpers_used_by(bitcode: bytes) -> list[str]:
    """Raise unless `link` gives every symbol the meaning that Numba has given it in this process."""
    module = llvm.parse_bitcode(bitcode)
    needed = {one.name: one for one in (*module.functions, *module.global_variables) if one.is_declaration}
    for name, declaration in needed.items():
        in_process = ctypes.cast(getattr(ctypes.pythonapi, name, 0), ctypes.c_void_p).value
        if _helper_addresses().get(name, in_process) != (llvm.address_of_symbol(name) or in_process):
            raise ValueError(f"Numba gives {name} another address.")
        if name == _UNPICKLE and not re.search(r"(i8\*|ptr) @\w+\(\1, i32, \1\)", str(declaration)):
            raise ValueError(f"Numba gives {name} other arguments.")
    return [name for name in needed if name in _helper_addresses()]


@cache
def numba_folder() -> Path:
    spec: Any = find_spec("numba")
    return Path(spec.origin).parent


@cache
def _engine() -> tuple[Any, Any]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Importing Numba does the same, and memory must be freed by the allocator that it came from.
    runtime = _extension("core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()
    atexit.register(runtime.memsys_shutdown)
    engine = llvm.create_lljit_compiler(suppress_errors=True)
    builder = llvm.JITLibraryBuilder().add_ir(_UNPICKLE_SOURCE).add_current_process().import_symbol("loads", id(_loads))
    return engine, builder.export_symbol("unpickle").link(engine, "unpickler")


@cache
def _helper_addresses() -> dict[str, int]:
    addresses = {"_Py_NoneStruct": id(None)}
    for name, value in vars(builtins).items():
        if isinstance(value, type) and issubclass(value, BaseException):
            addresses[f"PyExc_{name}"] = id(value)
    for prefix, extension in (("numba_", "_helperlib"), ("numba_", "_dynfunc"), ("NRT_", "core.runtime._nrt_python")):
        addresses |= {prefix + name: address for name, address in _extension(extension).c_helpers.items()}
    return addresses


@cache
def _extension(name: str) -> Any:
    """Load it under its real name, so that Python does not initialize it again if Numba is imported later."""
    if imported := sys.modules.get(f"numba.{name}"):
        return imported
    spec: Any = PathFinder.find_spec(f"numba.{name}", [str(numba_folder().joinpath(*name.split(".")[:-1]))])
    module = module_from_spec(spec)
    sys.modules.pop(spec.name, None)  # Otherwise a later import would not make it an attribute of its package.
    return module
