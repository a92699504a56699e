"""The one way in which kernels are compiled and cached.

A kernel's machine code includes the helpers and constants that it takes from other files, but Numba checks only the
kernel's own file. So each cache file carries in its name a stamp of all the source under `kernels/`.
"""

import getpass
import hashlib
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

SHIPPED_FOLDER = "shipped"
"""Beside the kernels' source, for what a bundle has compiled."""

signed: Any = np.int64
"""Numba mixes signed and unsigned into floats, and compiles anew for each kind of integer."""

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel's helper, which may not allocate.

    It is built without Numba's runtime: atomic reference counts on its arrays would cost more than its work.
    """
    return _compile(function, _nrt=False, forceinline=True)


def has_cached_kernels(module: ModuleType) -> bool:
    """Whether an earlier process compiled any kernel that this module defines."""
    kernels = (one for one in vars(module).values() if getattr(one, "__module__", None) == module.__name__)
    caches = [one._cache for one in kernels if isinstance(getattr(one, "_cache", None), _QuickCache)]
    try:
        return any(one._cache_file._load_index() or one.shipped()._load_index() for one in caches)
    except Exception:  # a Numba with other internals, or a damaged cache file
        return True


def _compile(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    try:
        compiled._cache = _QuickCache(function)
    except RuntimeError:
        # Neither the package nor the home folder is writable, as in a YARN container.
        numba.config.CACHE_DIR = _private_cache_folder()
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache first sets up the whole compiler, SciPy's BLAS included, which takes half a second.

    Finished machine code needs only the runtime.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = self._files_in(self.cache_path)

    def _files_in(self, folder: str) -> Any:
        return IndexDataCacheFile(folder, f"{self._impl.filename_base}.{source_stamp()}", source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context) or self._load_shipped(sig, target_context)
        except Exception:  # a Numba with other internals, or a damaged cache file
            loaded = self._load_as_numba_does(sig, target_context)
        if loaded is None:
            _announce_compiling()
        return loaded

    def shipped(self) -> Any:
        """Numba looks only where it can also write, and an executor's copy of a bundle is often read-only."""
        return self._files_in(os.path.join(os.path.dirname(__file__), SHIPPED_FOLDER))

    def _load_shipped(self, sig: Any, target_context: Any) -> Any:
        found = self.shipped().load(self._index_key(sig, target_context.codegen()))
        return None if found is None else self._impl.rebuild(target_context, found)

    def _load_as_numba_does(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # on a full disk the kernel still runs
            super().save_overload(sig, data)
            _remove_outdated_files(self.cache_path)


@cache
def source_stamp() -> str:
    """A hash of every source file under `kernels/`. Kernels use no code or constants from elsewhere in the package."""
    digest = hashlib.sha256()
    for source in _sources_in(files("dcore_spark.kernels")):
        digest.update(source)
    return digest.hexdigest()[:16]


def _sources_in(folder: Any) -> Iterator[bytes]:
    """The folder may lie in a zip file, as with `--py-files`."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.name not in ("__pycache__", SHIPPED_FOLDER) and entry.is_dir():
            yield from _sources_in(entry)


@cache
def _remove_outdated_files(cache_folder: str) -> None:
    for file in Path(cache_folder).glob("*.nb[ic]"):
        if source_stamp() not in file.name:
            file.unlink(missing_ok=True)


@cache
def _announce_compiling() -> None:
    log.info("Compiling the kernels for this machine. That takes some seconds, and later runs reuse them.")


def _private_cache_folder() -> str:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = os.path.join(tempfile.gettempdir(), f"dcore-spark-kernels-{user}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    # Cached code is executed, so it must not lie where another user can write.
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
        return tempfile.mkdtemp(prefix="dcore-spark-kernels-")
    return folder
