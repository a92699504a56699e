"""Number string ids by their hashes.

Each string is then compared with the stored string of that number, so a hash collision never merges two ids.
"""

import threading

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.ids.hashing import hash_integers, hash_texts
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel

_PREFETCH_DISTANCE = 12


class TextNumbering:
    """Gives each distinct string the next free number. Any number of threads may use it at once."""

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._hashes = IntegerNumbering()
        self._offsets, self._content = np.zeros(1, np.int64), np.empty(0, np.uint8)

    def number(self, offsets: Array, text: Array) -> Array:
        """Return the number of each string `text[offsets[i]:offsets[i + 1]]`, and add those that are new."""
        starts, ends, hashes = offsets[:-1], offsets[1:], hash_texts(offsets, text).view(np.int64)
        numbers, collided = self._number_by_hash(starts, ends, text, hashes)
        while len(collided):  # Another string owns that hash for good, so these are hashed again.
            hashes[collided] = hash_integers(hashes[collided]).view(np.int64)
            numbers[collided], collided_again = self._number_by_hash(
                starts[collided], ends[collided], text, hashes[collided]
            )
            collided = collided[collided_again]
        return numbers

    def texts(self) -> tuple[Array, Array]:
        """Return the offsets and the bytes of the strings, in the order of their numbers."""
        return self._offsets[: self.count + 1], self._content[: self._offsets[self.count]]

    def _number_by_hash(self, starts: Array, ends: Array, text: Array, hashes: Array) -> tuple[Array, Array]:
        """Return each hash's number, and the positions at which that number belongs to another string."""
        numbers = np.empty(len(hashes), np.uint32)
        new = self._hashes.look_up(hashes, numbers)
        with self._lock:
            if self.count < self._hashes.count:
                raise MemoryError("another thread could not store its strings")
            numbers[new] = self._hashes.add(hashes[new])
            self._offsets = _ensure_capacity(self._offsets, self._hashes.count + 1)
            self._content = _ensure_capacity(self._content, self._offsets[self.count] + (ends[new] - starts[new]).sum())
            self.count = _store_new_strings(starts, ends, text, numbers, new, self.count, self._offsets, self._content)
            offsets, content = self._offsets, self._content
        return numbers, np.flatnonzero(_find_collisions(starts, ends, text, numbers, offsets, content))


def _ensure_capacity(array: Array, needed: int) -> Array:
    """Return the array, or a larger copy. It is never resized in place, since other threads may still read it."""
    if needed <= len(array):
        return array
    larger = np.empty(needed + needed // 2, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _store_new_strings(
    starts: Array, ends: Array, text: Array, numbers: Array, new: Array, count: int, offsets: Array, content: Array
) -> int:
    """Append to `content` the first string of each new number, and return the new count of strings."""
    for i in new:
        if numbers[i] == count:
            for j in range(ends[i] - starts[i]):
                content[offsets[count] + j] = text[starts[i] + j]
            offsets[count + 1] = offsets[count] + ends[i] - starts[i]
            count += 1
    return count


@kernel
def _find_collisions(starts: Array, ends: Array, text: Array, numbers: Array, offsets: Array, content: Array) -> Array:
    """Return whether each string differs from the stored string that has its number."""
    is_collision = np.empty(len(numbers), np.bool_)
    for i in range(len(numbers)):
        if i + 2 * _PREFETCH_DISTANCE < len(numbers):
            prefetch(offsets, numbers[i + 2 * _PREFETCH_DISTANCE])
            prefetch(content, offsets[numbers[i + _PREFETCH_DISTANCE]])
        start, length = offsets[numbers[i]], ends[i] - starts[i]
        is_collision[i] = offsets[numbers[i] + 1] - start != length or _bytes_differ(
            text, starts[i], content, start, length
        )
    return is_collision


@inlined
def _bytes_differ(first: Array, first_start: int, second: Array, second_start: int, length: int) -> bool:
    for j in range(np.uint64(length)):
        if first[np.uint64(first_start) + j] != second[np.uint64(second_start) + j]:
            return True
    return False
