"""Number integer ids 0, 1, 2 ... in the order in which they first appear, a batch at a time.

Threads look ids up in parallel, and take turns only to add those that are new.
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
# The index is an array while the range of the ids is at most a fixed allowance plus _SPAN_PER_ID for each id.
# With that many slots for each id, the array takes no more memory than the hash table would.
_SPAN_ALWAYS_DENSE, _SPAN_PER_ID = 1 << 20, 6
# These limit what is set aside for ids that are about to be added, so that a small graph gets a small index.
_SPAN_PER_COMING_ID, _MAX_IDS_EXPECTED = 16, 1 << 14
_IDS_PER_THREAD = 1 << 19
_PREFETCH_DISTANCE = 16


class IntegerNumbering:
    """Gives each distinct id the next free number.

    Small, dense ids index an array. Other ids go in a hash table of rows (id, number), which is at most half full.
    """

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        # The index is either the hash table (two dimensions), or an array with each id's number plus 1.
        self._index: Array = np.zeros(0, np.uint32)
        self._span = 0  # This exceeds every id so far, with the ids read as unsigned.

    def number(self, ids: Array, threads: int = 1) -> Array:
        """Return each id's number, and add the ids that are new. The numbers do not depend on `threads`."""
        ids, done = _as_int64(ids), 0
        numbers = np.empty(len(ids), np.uint32)
        while done < len(ids):
            # At first nearly every id is new and the look-ups find little, so the rounds start small.
            end = min(done + min(max(done, _IDS_PER_THREAD // 8), threads * _IDS_PER_THREAD), len(ids))
            parts = [slice(first, min(first + _IDS_PER_THREAD, end)) for first in range(done, end, _IDS_PER_THREAD)]
            missing = thread_map(lambda part: part.start + self.look_up(ids[part], numbers[part]), parts)
            new = np.concatenate(missing)
            numbers[new], done = self.add(ids[new]), end
        return numbers

    def look_up(self, ids: Array, numbers: Array) -> Array:
        """Fill in `numbers` for the ids that have one, and return the positions of the other ids."""
        with self._lock:
            index, count = self._index, self.count
        (_find_dense if index.ndim == 1 else _find_hashed)(index, ids, numbers)
        # A number of `count` or more is not trusted, since another thread may have only half written its entry.
        return np.flatnonzero(numbers >= count)

    def add(self, ids: Array) -> Array:
        """Return each id's number as `number` does, but all under the lock, which suits ids that are mostly new."""
        numbers, done = np.empty(len(ids), np.uint32), 0
        with self._lock:
            self._span = max(self._span, int(ids.view(np.uint64).max(initial=0)) + 1)
            while done < len(ids):
                if self._index.ndim == 2:
                    done, self.count = _number_hashed(self._index, self.count, ids, done, numbers)
                elif self._span <= len(self._index):
                    done, self.count = len(ids), _number_dense(self._index, self.count, ids, done, numbers)
                if self.count > MAX_VERTICES:
                    raise OverflowError(f"one process can number at most {MAX_VERTICES:,} vertices")
                if done < len(ids):
                    self._grow(len(ids) - done)
        return numbers

    def ids(self) -> Array:
        """Return the ids in the order of their numbers."""
        ids = np.empty(self.count, np.int64)
        if self._index.ndim == 1:
            _list_dense(self._index, ids)
        else:
            _list_hashed(self._index, ids)
        return ids

    def _grow(self, coming: int) -> None:
        """Rebuild the index at twice the size or more, in whichever form suits the ids so far.

        `coming` ids are about to be added. If memory runs out, the old index stays in place.
        """
        known = self.ids()
        if self._span <= min(_SPAN_ALWAYS_DENSE, _SPAN_PER_COMING_ID * coming) + _SPAN_PER_ID * self.count:
            by_id = np.zeros(_next_power_of_two(self._span), np.uint32)
            by_id[known] = np.arange(1, self.count + 1, dtype=np.uint32)
            self._index = by_id
        else:
            self._index = _build_table(known, 2 * (self.count + min(coming, _MAX_IDS_EXPECTED)))


class FixedNumbering:
    """Finds the positions of ids in a fixed list of distinct ids."""

    def __init__(self, ids: Array) -> None:
        self._table = _build_table(_as_int64(ids), 2 * len(ids) + 2)

    def find(self, ids: Array) -> Array:
        """Return each id's position in the list, or -1 if it is not there."""
        numbers = np.empty(len(ids), np.uint32)
        _find_hashed(self._table, _as_int64(ids), numbers)
        return numbers.view(np.int32)


def _as_int64(ids: Array) -> Array:
    """Return a contiguous, aligned and writable int64 array, so that each kernel is compiled for one type only."""
    return np.require(ids, np.int64, ["C", "A", "W"])


def _build_table(ids: Array, min_slots: int) -> Array:
    table = np.full((_next_power_of_two(min_slots), 2), _FREE, np.int64)
    _number_hashed(table, 0, ids, 0, np.empty(len(ids), np.uint32))
    return table


def _next_power_of_two(minimum: int) -> int:
    return 1 << (minimum - 1).bit_length()


@kernel
def _find_dense(by_id: Array, ids: Array, numbers: Array) -> None:
    for i in range(len(ids)):
        slot = np.uint64(ids[i])
        numbers[i] = by_id[slot] - 1 if slot < np.uint64(len(by_id)) else _FREE


@kernel
def _number_dense(by_id: Array, count: int, ids: Array, start: int, numbers: Array) -> int:
    """Number `ids[start:]`, and return the new count of distinct ids."""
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
def _probe(table: Array, ids: Array, i: int) -> np.uint64:
    """Return the slot that holds `ids[i]`, or the free slot where it belongs, by linear probing."""
    mask = np.uint64(len(table) - 1)
    if i + _PREFETCH_DISTANCE < len(ids):
        prefetch(table, np.uint64(2) * (mix(np.uint64(ids[i + _PREFETCH_DISTANCE])) & mask))
    slot = mix(np.uint64(ids[i])) & mask
    while table[slot, 0] != ids[i] and table[slot, 1] != _FREE:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _find_hashed(table: Array, ids: Array, numbers: Array) -> None:
    for i in range(len(ids)):
        numbers[i] = table[_probe(table, ids, i), 1]


@kernel
def _number_hashed(table: Array, count: int, ids: Array, start: int, numbers: Array) -> tuple[int, int]:
    """Number `ids[start:]` until the table is half full. Return the position reached and the new count."""
    for i in range(start, len(ids)):
        slot = _probe(table, ids, i)
        if table[slot, 1] == _FREE:
            if 2 * count >= len(table):
                return i, count
            table[slot, 0], table[slot, 1] = ids[i], count
            count += 1
        numbers[i] = table[slot, 1]
    return len(ids), count


@kernel
def _list_hashed(table: Array, ids: Array) -> None:
    for slot in range(len(table)):
        if table[slot, 1] != _FREE:
            ids[table[slot, 1]] = table[slot, 0]
