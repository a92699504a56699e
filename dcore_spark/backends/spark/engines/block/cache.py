"""The cache that keeps blocks on an executor's own disk between supersteps. A lost block is rebuilt from Spark.

A block is one file of arrays, which a task maps into memory and changes in place. The file's name has the superstep
after which it was stored. A task claims the file by renaming it, so a repeated or speculative task finds the block
either whole or not at all.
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


class ClaimedBlock(NamedTuple):
    path: str
    arrays: list[Array]


class BlockCache:
    """The blocks of one run on this executor."""

    def __init__(self, run_id: str) -> None:
        # Spark removes these folders when the executor ends, whatever became of the driver.
        roots = os.environ.get("SPARK_LOCAL_DIRS") or tempfile.gettempdir()
        self._folders = [os.path.join(root, f"dcore-blocks-{run_id}") for root in roots.split(",")]
        self.name = f"{socket.gethostname()}:{self._folders[0]}"

    def claim(self, block: int, superstep: int) -> ClaimedBlock | None:
        """Take the block as it was after this superstep out of the cache, or return None if it is not there."""
        path = self._path(block, uuid.uuid4().hex)
        try:
            os.rename(self._path(block, superstep), path)
            return ClaimedBlock(path, _map_arrays(path))
        except (OSError, ValueError):
            return None

    def store(self, block: int, superstep: int, arrays: list[Array], claimed: ClaimedBlock | None) -> bool:
        """Put the block into the cache as it is after this superstep. Return False if the disk refuses it."""
        is_in_place = claimed is not None and all(map(_is_same_memory, arrays, claimed.arrays))
        path = claimed.path if claimed and is_in_place else self._path(block, uuid.uuid4().hex)
        try:
            if not is_in_place:
                if claimed:
                    os.unlink(claimed.path)
                os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
                _write_arrays(path, arrays)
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


def _write_arrays(path: str, arrays: list[Array]) -> None:
    """Write every byte, since on a full disk a write to a mapped hole in a sparse file would kill the worker."""
    header = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode()
    with open(path, "wb") as file:
        file.write(header.ljust(_HEADER_BYTES))
        for array in arrays:
            file.write(np.ascontiguousarray(array).reshape(-1).data)
            file.write(bytes(-array.nbytes % _ALIGNMENT))


def _map_arrays(path: str) -> list[Array]:
    with open(path, "r+b") as file:
        content = mmap.mmap(file.fileno(), 0)
    arrays, start = [], _HEADER_BYTES
    for dtype, shape in json.loads(content[:_HEADER_BYTES]):
        array = np.frombuffer(content, dtype, prod(shape), start).reshape(shape)
        arrays.append(array)
        start += array.nbytes + -array.nbytes % _ALIGNMENT
    return arrays


def _is_same_memory(first: Array, second: Array) -> bool:
    return first is second or (
        first.shape == second.shape and (not first.size or first.ctypes.data == second.ctypes.data)
    )
