"""Number ids 0, 1, 2 ... in the order in which they first appear, a batch at a time."""

import numpy as np

from dcore_spark.kernels.hashing import mix
from dcore_spark.kernels.jit import Array, kernel

MAX_VERTICES = 2**31 - 2
_FREE = -1


class IntegerNumbering:
    """An open-addressing table of rows (id, number), at most half full."""

    def __init__(self) -> None:
        self._table = np.full((1 << 10, 2), _FREE, np.int64)
        self.count = 0

    def number(self, ids: Array) -> Array:
        ids = np.require(ids, np.int64, ["C", "A", "W"])
        numbers = np.empty(len(ids), np.uint32)
        done = 0
        while True:
            done, self.count = _number(self._table, self.count, ids, done, numbers)
            if self.count > MAX_VERTICES:
                raise OverflowError(f"one process can number at most {MAX_VERTICES:,} vertices")
            if done == len(ids):
                return numbers
            self._table = _doubled(self._table)

    def ids(self) -> Array:
        """The id of each number."""
        return _ids(self._table, self.count)


@kernel
def _number(table: Array, count: int, ids: Array, start: int, numbers: Array) -> tuple[int, int]:
    mask = np.uint64(len(table) - 1)
    for i in range(start, len(ids)):
        slot = mix(np.uint64(ids[i])) & mask
        while table[slot, 0] != ids[i] and table[slot, 1] != _FREE:
            slot = (slot + np.uint64(1)) & mask
        if table[slot, 1] == _FREE:
            if 2 * count >= len(table):
                return i, count
            table[slot, 0], table[slot, 1] = ids[i], count
            count += 1
        numbers[i] = table[slot, 1]
    return len(ids), count


@kernel
def _doubled(old: Array) -> Array:
    table = np.full((2 * len(old), 2), _FREE, np.int64)
    mask = np.uint64(len(table) - 1)
    for i in range(len(old)):
        if old[i, 1] != _FREE:
            slot = mix(np.uint64(old[i, 0])) & mask
            while table[slot, 1] != _FREE:
                slot = (slot + np.uint64(1)) & mask
            table[slot, 0], table[slot, 1] = old[i, 0], old[i, 1]
    return table


@kernel
def _ids(table: Array, count: int) -> Array:
    ids = np.empty(count, np.int64)
    for i in range(len(table)):
        if table[i, 1] != _FREE:
            ids[table[i, 1]] = table[i, 0]
    return ids
