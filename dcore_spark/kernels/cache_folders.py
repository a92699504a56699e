"""Where compiled kernels are kept, and the stamp that ties them to their source.

A kernel's machine code includes the helpers and constants that it takes from other files, but Numba checks only the
kernel's own file. So each cache file carries in its name a stamp of all the source under `kernels/`.
"""

import getpass
import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

SHIPPED_FOLDER = "shipped"
"""Beside the kernels' source, for what a bundle has compiled."""

KERNELS_FOLDER = Path(__file__).parent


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
def remove_outdated_files(cache_folder: str) -> None:
    for file in Path(cache_folder).glob("*.nb[ic]"):
        if source_stamp() not in file.name:
            file.unlink(missing_ok=True)


@cache
def machine_code_folder() -> Path:
    """Each installation has its own, since it removes the files that have another stamp."""
    own_name = f"kernels-{hashlib.sha256(bytes(KERNELS_FOLDER)).hexdigest()[:16]}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen, own_name).absolute() if chosen else KERNELS_FOLDER / "__pycache__"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.path.isdir(folder) and os.access(folder, os.W_OK) else Path(private_cache_folder(), own_name)


def private_cache_folder() -> str:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = os.path.join(tempfile.gettempdir(), f"dcore-spark-kernels-{user}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    # Cached code is executed, so it must not lie where another user can write.
    if isinstance(user, int) and (status.st_uid != user or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
        return tempfile.mkdtemp(prefix="dcore-spark-kernels-")
    return folder
