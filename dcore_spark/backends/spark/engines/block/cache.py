"""Blocks between supersteps, on the executor's own disk. Any of them may be gone, and is then rebuilt from Spark.

A block is one file of arrays, which a task maps and changes in place. The file's name says after which superstep it
holds. A task claims it by renaming it, so a repeated or speculative task finds the block whole, or not at all.
"""

import json
import mmap
import os
import shutil
import socket
import tempfile
import uuid
from contextlib import suppress
from math import prod
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array

_HEADER_BYTES, _ALIGNMENT = 4096, 64


class Claimed(NamedTuple):
    path: str
    arrays: list[Array]


class BlockCache:
    """One run's, on this executor."""

    def __init__(self, run: str) -> None:
        # Spark removes these folders when the executor ends, whatever became of the driver.
        roots = os.environ.get("SPARK_LOCAL_DIRS") or tempfile.gettempdir()
        self._folders = [os.path.join(root, f"dcore-blocks-{run}") for root in roots.split(",")]
        self.name = f"{socket.gethostname()}:{self._folders[0]}"

    def claim(self, block: int, superstep: int) -> Claimed | None:
        path = self._path(block, uuid.uuid4().hex)
        try:
            os.rename(self._path(block, superstep), path)
            return Claimed(path, _mapped(path))
        except (OSError, ValueError):
            return None

    def keep(self, block: int, superstep: int, arrays: list[Array], claimed: Claimed | None) -> bool:
        """False if the disk will not have it."""
        is_in_place = claimed is not None and all(map(_is_same_memory, arrays, claimed.arrays))
        path = claimed.path if claimed and is_in_place else self._path(block, uuid.uuid4().hex)
        try:
            if not is_in_place:
                if claimed:
                    os.unlink(claimed.path)
                os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
                _write(path, arrays)
            os.replace(path, self._path(block, superstep))
        except OSError:
            with suppress(OSError):
                os.unlink(path)
            return False
        return True

    def remove(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _path(self, block: int, version: int | str) -> str:
        return os.path.join(self._folders[block % len(self._folders)], f"{block}-{version}")


def _write(path: str, arrays: list[Array]) -> None:
    """Every byte, with no holes: on a full disk, a write to a mapped hole would kill the worker."""
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode()
    with open(path, "wb") as file:
        file.write(header.ljust(_HEADER_BYTES))
        for array in arrays:
            file.write(np.ascontiguousarray(array).reshape(-1).data)
            file.write(bytes(-array.nbytes % _ALIGNMENT))


def _mapped(path: str) -> list[Array]:
    with open(path, "r+b") as file:
        content = mmap.mmap(file.fileno(), 0)
    arrays, start = [], _HEADER_BYTES
    for dtype, shape in json.loads(content[:_HEADER_BYTES]):
        array = np.frombuffer(content, dtype, prod(shape), start).reshape(shape)
        arrays.append(array)
        start += array.nbytes + -array.nbytes % _ALIGNMENT
    return arrays


def _is_same_memory(one: Array, other: Array) -> bool:
    return one is other or (one.shape == other.shape and (not one.size or one.ctypes.data == other.ctypes.data))
