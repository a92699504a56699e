"""Upper bounds on the levels of all three peels, and the slacks of the vertices whose bounds reach a level.

A bound is rounded down to a *grade*, an index into `LEVEL_OF_GRADE`, so that it takes one byte. Ranges start only at
such levels, so this is all that they need: a vertex whose level reaches `LEVEL_OF_GRADE[g]` has a grade of at least g.

A vertex's out-neighbours count in the peels for its floor and its l_max, and its in-neighbours in those for its floor
and its k_max. So for each side the two grades lie together, and one read of a neighbour serves two peels.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.intrinsics import WORD, bits_below, count_bits, lowest_bits
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.sweep.neighbour_levels import fetch_levels
from dcore_spark.kernels.sweep.peeling import Slacks, set_slack

DIAGONAL, AXIS = 0, 1
"""The last index of an array of grades."""

_HIGHEST_GRADED = 2**15
LEVEL_OF_GRADE = np.concatenate([np.arange(64), np.geomspace(64, _HIGHEST_GRADED, 192).round()]).astype(np.int64)
_GRADE_OF_LEVEL = np.arange(256, dtype=np.uint8).repeat(np.diff(LEVEL_OF_GRADE, append=_HIGHEST_GRADED + 1))
_MIN_TIGHTENED_DEGREE = 16  # Lower degrees are close to the levels already.
_EVERY_OTHER_BIT = np.uint64(0x5555_5555_5555_5555)


class RangeStarts(NamedTuple):
    """Where the ranges of one peel start, apart from that of level 0."""

    grades: Array  # rising, and above 0
    slacks: Slacks  # indexed by range first


class _Reader(NamedTuple):
    """Reads the grades of a vertex's neighbours on one side. Each array is there as pairs, and as single bytes."""

    csr: CSR
    grade_pairs: Array
    grades: Array
    fetched_pairs: Array
    fetched: Array


class LevelBounds:
    """Each method works on the vertices from `first` up to `end`, so that threads can share it."""

    def __init__(self, ins: CSR, outs: CSR) -> None:
        self.sides = outs, ins
        self.grades = np.empty((len(self.sides), len(ins.indptr) - 1, 2), np.uint8)

    def start_at_degrees(self, first: int, end: int) -> None:
        _grade_degrees(self.sides[0].indptr, self.sides[1].indptr, first, end, _GRADE_OF_LEVEL, self.grades)

    def tighten(self, side: int, first: int, end: int) -> None:
        """Lower the bounds to the H-indexes of one side's neighbours. Call `agree_on_diagonal` afterwards."""
        _tighten(self._reader(side, first, end), first, end, LEVEL_OF_GRADE)

    def agree_on_diagonal(self, first: int, end: int) -> None:
        on_diagonal = self.grades[:, first:end, DIAGONAL]
        on_diagonal[:] = np.minimum(*on_diagonal)

    def count_slacks(self, side: int, first: int, end: int, diagonal: RangeStarts, axis: RangeStarts) -> None:
        """Set one side's slacks in each range that a vertex may reach, for the level before the range's first."""
        _count_slacks(self._reader(side, first, end), side, first, end, LEVEL_OF_GRADE, diagonal, axis)

    def _reader(self, side: int, first: int, end: int) -> _Reader:
        csr, grades = self.sides[side], self.grades[side]
        fetched = np.empty(csr.longest_row(first, end) + WORD, np.uint16)
        return _Reader(csr, grades.view(np.uint16)[:, 0], grades, fetched, fetched.view(np.uint8))


@kernel
def _grade_degrees(
    out_indptr: Array, in_indptr: Array, first: int, end: int, grade_of_level: Array, grades: Array
) -> None:
    for v in range(first, end):
        l = grade_of_level[min(signed(out_indptr[v + 1] - out_indptr[v]), _HIGHEST_GRADED)]
        k = grade_of_level[min(signed(in_indptr[v + 1] - in_indptr[v]), _HIGHEST_GRADED)]
        grades[0, v, AXIS], grades[1, v, AXIS] = l, k
        grades[0, v, DIAGONAL] = grades[1, v, DIAGONAL] = min(k, l)


@kernel
def _tighten(reader: _Reader, first: int, end: int, level_of_grade: Array) -> None:
    """A thread may read a grade while another lowers it, since the old and the new one are both valid."""
    for v in range(end - 1, first - 1, -1):
        if signed(reader.csr.indptr[v + 1] - reader.csr.indptr[v]) >= _MIN_TIGHTENED_DEGREE:
            length = _fetch_grades(reader, v)
            for peel in range(2):
                grade, too_high = 0, signed(reader.grades[v, peel]) + 1
                while too_high - grade > 1:
                    tried = (grade + too_high) >> 1
                    is_reached = _count_reaching(reader, length, peel, tried) >= level_of_grade[tried]
                    grade, too_high = (tried, too_high) if is_reached else (grade, tried)
                reader.grades[v, peel] = grade


@kernel
def _count_slacks(
    reader: _Reader, side: int, first: int, end: int, level_of_grade: Array, diagonal: RangeStarts, axis: RangeStarts
) -> None:
    for v in range(first, end):
        on_diagonal, on_axis = _ranges_reached(reader, v, DIAGONAL, diagonal), _ranges_reached(reader, v, AXIS, axis)
        if on_diagonal or on_axis:
            length = _fetch_grades(reader, v)
            for i in range(on_diagonal):
                _count_slack(reader, length, DIAGONAL, level_of_grade, diagonal, (i, side, v))
            for i in range(on_axis):
                _count_slack(reader, length, AXIS, level_of_grade, axis, (i, signed(0), v))


@inlined
def _ranges_reached(reader: _Reader, v: int, peel: int, starts: RangeStarts) -> int:
    count = 0
    while count < len(starts.grades) and reader.grades[v, peel] >= starts.grades[count]:
        count += 1
    return count


@inlined
def _count_slack(
    reader: _Reader, length: np.uint64, peel: int, level_of_grade: Array, starts: RangeStarts, at: tuple[int, int, int]
) -> None:
    """Set the slack `at` a range, a side and a vertex. It is at least 1: only the peel removes vertices."""
    grade = signed(starts.grades[at[0]])
    slack = _count_reaching(reader, length, peel, grade) - level_of_grade[grade] + 2
    set_slack(starts.slacks.low, starts.slacks.high, at, max(slack, 1))


@inlined
def _fetch_grades(reader: _Reader, v: int) -> np.uint64:
    """Return the number of bytes that were fetched."""
    indptr, indices = reader.csr
    length: np.uint64 = indptr[v + 1] - indptr[v]
    fetch_levels(indices, indptr[v], length, reader.grade_pairs, reader.fetched_pairs)
    return length + length


@inlined
def _count_reaching(reader: _Reader, length: np.uint64, peel: int, grade: int) -> int:
    count, of_this_peel = 0, _EVERY_OTHER_BIT << np.uint64(peel)
    for j in range(np.uint64(0), length, np.uint64(WORD)):
        count += count_bits(of_this_peel & lowest_bits(length - j) & ~bits_below(reader.fetched, j, grade))
    return count
