"""Number ids 0, 1, 2 ... in the order in which they first appear, a batch at a time.

Threads look ids up side by side, and take turns only to add those that are new.
"""

import threading

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import thread_map
from dcore_spark.kernels.ids.hashing import mix
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel

MAX_VERTICES = 2**31 - 2
_FREE = -1
_SPAN_ALWAYS_DENSE, _SPAN_PER_ID = 1 << 20, 6  # the array then takes no more memory than the table would
_SPAN_PER_COMING_ID, _MOST_IDS_EXPECTED = 16, 1 << 14  # so that a small graph gets a small index
_IDS_PER_THREAD = 1 << 19
_AHEAD = 16


class IntegerNumbering:
    """Small, dense ids index an array. Others go in a hash table of rows (id, number), at most half full."""

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._index: Array = np.zeros(0, np.uint32)  # the table, or else each id's number plus 1
        self._span = 0  # above every id so far, taken as unsigned

    def number(self, ids: Array, threads: int = 1) -> Array:
        """`threads` changes no number."""
        ids, done = _longs(ids), 0
        numbers = np.empty(len(ids), np.uint32)
        while done < len(ids):
            # At first nearly every id is new, so the waves start small.
            end = min(done + min(max(done, _IDS_PER_THREAD // 8), threads * _IDS_PER_THREAD), len(ids))
            parts = [slice(first, min(first + _IDS_PER_THREAD, end)) for first in range(done, end, _IDS_PER_THREAD)]
            found = thread_map(lambda part: part.start + self.look_up(ids[part], numbers[part]), parts)
            new = np.concatenate(found)
            numbers[new], done = self.add(ids[new]), end
        return numbers

    def look_up(self, ids: Array, numbers: Array) -> Array:
        """Set the numbers of the ids that have one, and return the positions of the others."""
        with self._lock:
            index, count = self._index, self.count
        (_find_dense if index.ndim == 1 else _find)(index, ids, numbers)
        # A later number may come from an entry that another thread has half written.
        return np.flatnonzero(numbers >= count)

    def add(self, ids: Array) -> Array:
        """Like `number`, for ids of which many are new."""
        numbers, done = np.empty(len(ids), np.uint32), 0
        with self._lock:
            self._span = max(self._span, int(ids.view(np.uint64).max(initial=0)) + 1)
            while done < len(ids):
                if self._index.ndim == 2:
                    done, self.count = _number(self._index, self.count, ids, done, numbers)
                elif self._span <= len(self._index):
                    done, self.count = len(ids), _number_dense(self._index, self.count, ids, done, numbers)
                if self.count > MAX_VERTICES:
                    raise OverflowError(f"one process can number at most {MAX_VERTICES:,} vertices")
                if done < len(ids):
                    self._grow(len(ids) - done)
        return numbers

    def ids(self) -> Array:
        """The id of each number."""
        ids = np.empty(self.count, np.int64)
        if self._index.ndim == 1:
            _list_dense(self._index, ids)
        else:
            _list(self._index, ids)
        return ids

    def _grow(self, coming: int) -> None:
        """To twice the size or more, in whichever form suits the ids so far. If memory runs out, the old one stays."""
        known = self.ids()
        if self._span <= min(_SPAN_ALWAYS_DENSE, _SPAN_PER_COMING_ID * coming) + _SPAN_PER_ID * self.count:
            by_id = np.zeros(_power_of_two_from(self._span), np.uint32)
            by_id[known] = np.arange(1, self.count + 1, dtype=np.uint32)
            self._index = by_id
        else:
            self._index = _table_of(known, 2 * (self.count + min(coming, _MOST_IDS_EXPECTED)))


class FixedNumbering:
    """The places of distinct ids in a list."""

    def __init__(self, ids: Array) -> None:
        self._table = _table_of(_longs(ids), 2 * len(ids) + 2)

    def find(self, ids: Array) -> Array:
        """-1 for an id that is not in the list."""
        numbers = np.empty(len(ids), np.uint32)
        _find(self._table, _longs(ids), numbers)
        return numbers.view(np.int32)


def _longs(ids: Array) -> Array:
    return np.require(ids, np.int64, ["C", "A", "W"])


def _table_of(ids: Array, fewest_slots: int) -> Array:
    table = np.full((_power_of_two_from(fewest_slots), 2), _FREE, np.int64)
    _number(table, 0, ids, 0, np.empty(len(ids), np.uint32))
    return table


def _power_of_two_from(least: int) -> int:
    return 1 << (least - 1).bit_length()


@kernel
def _find_dense(by_id: Array, ids: Array, numbers: Array) -> None:
    for i in range(len(ids)):
        slot = np.uint64(ids[i])
        numbers[i] = by_id[slot] - 1 if slot < np.uint64(len(by_id)) else _FREE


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
def _list_dense(by_id: Array, ids: Array) -> None:
    for slot in range(len(by_id)):
        if by_id[slot]:
            ids[by_id[slot] - 1] = slot


@inlined
def _slot_for(table: Array, ids: Array, i: int) -> np.uint64:
    """The one that holds the i-th id, or the free one where it belongs."""
    mask = np.uint64(len(table) - 1)
    if i + _AHEAD < len(ids):
        prefetch(table, np.uint64(2) * (mix(np.uint64(ids[i + _AHEAD])) & mask))
    slot = mix(np.uint64(ids[i])) & mask
    while table[slot, 0] != ids[i] and table[slot, 1] != _FREE:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _find(table: Array, ids: Array, numbers: Array) -> None:
    for i in range(len(ids)):
        numbers[i] = table[_slot_for(table, ids, i), 1]


@kernel
def _number(table: Array, count: int, ids: Array, start: int, numbers: Array) -> tuple[int, int]:
    for i in range(start, len(ids)):
        slot = _slot_for(table, ids, i)
        if table[slot, 1] == _FREE:
            if 2 * count >= len(table):
                return i, count
            table[slot, 0], table[slot, 1] = ids[i], count
            count += 1
        numbers[i] = table[slot, 1]
    return len(ids), count


@kernel
def _list(table: Array, ids: Array) -> None:
    for slot in range(len(table)):
        if table[slot, 1] != _FREE:
            ids[table[slot, 1]] = table[slot, 0]
