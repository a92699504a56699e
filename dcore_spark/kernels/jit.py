"""The one way in which kernels are compiled, and the array types that they share."""

import getpass
import os
import stat
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy.typing as npt

Array = npt.NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel's helper, which may not allocate.

    It is built without Numba's runtime: atomic reference counts on its arrays would cost more than its work.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, compiler(function))
    except RuntimeError:
        # Neither the package nor the home folder is writable, as in a YARN container.
        numba.config.CACHE_DIR = _private_cache_folder()
        return cast(Function, compiler(function))


def _private_cache_folder() -> str:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = os.path.join(tempfile.gettempdir(), f"dcore-spark-kernels-{user}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    # Cached code is executed, so it must not lie where another user can write.
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
        return tempfile.mkdtemp(prefix="dcore-spark-kernels-")
    return folder
