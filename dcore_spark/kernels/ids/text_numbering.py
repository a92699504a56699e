"""Number strings by their hashes. Each is then compared with the string that has its number, so none is mistaken."""

import threading

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.ids.hashing import hash_integers, hash_texts
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel

_AHEAD = 12


class TextNumbering:
    """For any number of threads."""

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._hashes = IntegerNumbering()
        self._offsets, self._content = np.zeros(1, np.int64), np.empty(0, np.uint8)

    def number(self, offsets: Array, text: Array) -> Array:
        starts, ends, hashes = offsets[:-1], offsets[1:], hash_texts(offsets, text).view(np.int64)
        numbers, wrong = self._try(starts, ends, text, hashes)
        while len(wrong):  # another string had that hash first, and always will
            hashes[wrong] = hash_integers(hashes[wrong]).view(np.int64)
            numbers[wrong], still_wrong = self._try(starts[wrong], ends[wrong], text, hashes[wrong])
            wrong = wrong[still_wrong]
        return numbers

    def texts(self) -> tuple[Array, Array]:
        """The offsets and the bytes of the strings, by number."""
        return self._offsets[: self.count + 1], self._content[: self._offsets[self.count]]

    def _try(self, starts: Array, ends: Array, text: Array, hashes: Array) -> tuple[Array, Array]:
        """The number of each hash, and the positions where that is another string's."""
        numbers = np.empty(len(hashes), np.uint32)
        new = self._hashes.look_up(hashes, numbers)
        with self._lock:
            if self.count < self._hashes.count:
                raise MemoryError("another thread could not store its strings")
            numbers[new] = self._hashes.add(hashes[new])
            self._offsets = _with_room(self._offsets, self._hashes.count + 1)
            self._content = _with_room(self._content, self._offsets[self.count] + (ends[new] - starts[new]).sum())
            self.count = _keep(starts, ends, text, numbers, new, self.count, self._offsets, self._content)
            offsets, content = self._offsets, self._content
        return numbers, np.flatnonzero(_differ(starts, ends, text, numbers, offsets, content))


def _with_room(array: Array, needed: int) -> Array:
    """Other threads may still read the old one."""
    if needed <= len(array):
        return array
    larger = np.empty(needed + needed // 2, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _keep(
    starts: Array, ends: Array, text: Array, numbers: Array, new: Array, count: int, offsets: Array, content: Array
) -> int:
    for i in new:
        if numbers[i] == count:
            for j in range(ends[i] - starts[i]):
                content[offsets[count] + j] = text[starts[i] + j]
            offsets[count + 1] = offsets[count] + ends[i] - starts[i]
            count += 1
    return count


@kernel
def _differ(starts: Array, ends: Array, text: Array, numbers: Array, offsets: Array, content: Array) -> Array:
    differ = np.empty(len(numbers), np.bool_)
    for i in range(len(numbers)):
        if i + 2 * _AHEAD < len(numbers):
            prefetch(offsets, numbers[i + 2 * _AHEAD])
            prefetch(content, offsets[numbers[i + _AHEAD]])
        start, length = offsets[numbers[i]], ends[i] - starts[i]
        differ[i] = offsets[numbers[i] + 1] - start != length or _bytes_differ(text, starts[i], content, start, length)
    return differ


@inlined
def _bytes_differ(first: Array, first_start: int, second: Array, second_start: int, length: int) -> bool:
    for j in range(np.uint64(length)):
        if first[np.uint64(first_start) + j] != second[np.uint64(second_start) + j]:
            return True
    return False
