"""Number ids 0, 1, 2 ... in the order in which they first appear, a batch at a time."""

import numpy as np

from dcore_spark.kernels.array_type import Array
from dcore_spark.kernels.hashing import mix
from dcore_spark.kernels.jit import kernel

MAX_VERTICES = 2**31 - 2
_FREE = -1
_SPAN_ALWAYS_DENSE, _SPAN_PER_ID = 1 << 20, 6  # the array then takes no more memory than the table would


class IntegerNumbering:
    """Small, dense ids index an array. Others go in a hash table of rows (id, number), at most half full."""

    def __init__(self) -> None:
        self.count = 0
        self._by_id: Array | None = np.zeros(0, np.uint32)  # each id's number plus 1
        self._table = np.empty((0, 2), np.int64)
        self._span = 0  # above every id so far, taken as unsigned

    def number(self, ids: Array) -> Array:
        ids = np.require(ids, np.int64, ["C", "A", "W"])
        numbers = np.empty(len(ids), np.uint32)
        if len(ids):
            self._span = max(self._span, int(ids.view(np.uint64).max()) + 1)
        done = 0
        while done < len(ids):
            if self._by_id is None:
                done, self.count = _number(self._table, self.count, ids, done, numbers)
            elif self._span <= len(self._by_id):
                done, self.count = len(ids), _number_dense(self._by_id, self.count, ids, done, numbers)
            if self.count > MAX_VERTICES:
                raise OverflowError(f"one process can number at most {MAX_VERTICES:,} vertices")
            if done < len(ids):
                self._grow()
        return numbers

    def ids(self) -> Array:
        """The id of each number."""
        if self._by_id is None:
            return _ids(self._table, self.count)
        ids, present = np.empty(self.count, np.int64), np.flatnonzero(self._by_id)
        ids[self._by_id[present] - 1] = present
        return ids

    def _grow(self) -> None:
        """To twice the size or more, in whichever form suits the ids so far."""
        known = self.ids()
        self._by_id, self._table = None, np.empty((0, 2), np.int64)
        if self._span <= _SPAN_ALWAYS_DENSE + _SPAN_PER_ID * self.count:
            self._by_id = np.zeros(_power_of_two_from(self._span), np.uint32)
            self._by_id[known] = np.arange(1, self.count + 1, dtype=np.uint32)
        else:
            self._table = np.full((_power_of_two_from(max(2 * self.count + 2, 1 << 10)), 2), _FREE, np.int64)
            _number(self._table, 0, known, 0, np.empty(self.count, np.uint32))


class FixedNumbering:
    """The places of distinct ids in a list."""

    def __init__(self, ids: Array) -> None:
        self._table = np.full((_power_of_two_from(2 * len(ids) + 2), 2), _FREE, np.int64)
        _number(self._table, 0, np.require(ids, np.int64, ["C", "A", "W"]), 0, np.empty(len(ids), np.uint32))

    def find(self, ids: Array) -> Array:
        """-1 for an id that is not in the list."""
        return _find(self._table, np.require(ids, np.int64, ["C", "A", "W"]))


def _power_of_two_from(least: int) -> int:
    return 1 << (least - 1).bit_length()


@kernel
def _number_dense(by_id: Array, count: int, ids: Array, start: int, numbers: Array) -> int:
    for i in range(np.uint64(start), np.uint64(len(ids))):
        slot = np.uint64(ids[i])
        if by_id[slot] == 0:
            count += 1
            by_id[slot] = count
        numbers[i] = by_id[slot] - 1
    return count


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
def _find(table: Array, ids: Array) -> Array:
    mask, numbers = np.uint64(len(table) - 1), np.empty(len(ids), np.int32)
    for i in range(len(ids)):
        slot = mix(np.uint64(ids[i])) & mask
        while table[slot, 0] != ids[i] and table[slot, 1] != _FREE:
            slot = (slot + np.uint64(1)) & mask
        numbers[i] = table[slot, 1]
    return numbers


@kernel
def _ids(table: Array, count: int) -> Array:
    ids = np.empty(count, np.int64)
    for i in range(len(table)):
        if table[i, 1] != _FREE:
            ids[table[i, 1]] = table[i, 0]
    return ids
