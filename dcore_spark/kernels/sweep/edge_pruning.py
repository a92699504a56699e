"""Edge pruning: cut a graph down to the edges that can shape a skyline.

In each half of the sweep, a vertex's level runs from its *ceiling*, which is l_max in the upper half and k_max in the
lower, down to its floor. A neighbour whose floor reaches that ceiling always supports the vertex, so it is only
counted. A neighbour whose ceiling is not above that floor is never needed, so it is dropped. The others are kept.

The halves share one array. A row there has the neighbours that only the upper half keeps, then those that both keep,
then those of the lower half alone.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, map_in_parallel, prefetch_row, useful_threads
from dcore_spark.kernels.intrinsics import WORD, bits_below, count_bits, lowest_bits, trailing_zeros
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.sweep import ranking
from dcore_spark.kernels.sweep.ranking import K_MAX_SHIFT, L_MAX_SHIFT, Ranks, rank_by_floor

START, END, ABOVE, FIRST_SUPPORT = 0, 1, 2, 3
"""The columns of `PrunedLists.rows`."""

_FETCHED_AT_ONCE, _ONE, _WORD = np.uint64(1024), np.uint64(1), np.uint64(WORD)
_PREFETCH_DISTANCE = np.uint64(2048)
_ROW_COST = 2  # A row takes as long as this many of its edges.
_MIN_PARTS_PER_SIDE = 3  # The two sides may differ in their work, and small parts even that out.
_UPPER, _LOWER = 0, 1
_KEPT, _DROPPED, _UNASKED = 0, 1, 2


class PrunedLists(NamedTuple):
    """The in- or out-neighbours that one half keeps. Both the vertices and their neighbours are given by rank."""

    rows: Array
    """The kept neighbours lie from START to END in `indices`. ABOVE counts the others that always give support.

    FIRST_SUPPORT counts the neighbours whose recorded ceiling reaches the vertex's own. A vertex whose ceiling is its
    floor cannot fall, and its row is not filled in.
    """
    indices: Array


class PrunedSide(NamedTuple):
    upper: PrunedLists
    lower: PrunedLists


class _Bounds(NamedTuple):
    floors: Array
    ceilings: tuple[Array, Array]  # by half
    records: Array
    core_sizes: Array
    max_recorded: int


class _Fetched(NamedTuple):
    """The records of the neighbours in some rows, and the same split into their fields."""

    records: Array
    ranks: Array
    ceilings: Array  # by half


def prune_edges(
    ins: CSR, outs: CSR, floors: Array, l_max: Array, k_max: Array, threads: int
) -> tuple[Ranks, PrunedSide, PrunedSide]:
    """Return the ranks, and the pruned in- and out-neighbours. These overwrite the `indices` of `ins` and `outs`."""
    ranks, records = rank_by_floor(floors, l_max, k_max, threads)
    bounds = _Bounds(floors, (l_max, k_max), records, ranks.core_sizes, ranking.MAX_RECORDED)
    # Where levels fit 16 bits, positions fit 32.
    in_rows, out_rows = np.empty((2, 2, len(ranks.vertices), 4), f"u{2 * floors.itemsize}")

    def prune(part: tuple[CSR, Array, int, int]) -> None:
        csr, rows, first_row, end_row = part
        room = csr.longest_row(first_row, end_row) + int(_FETCHED_AT_ONCE) + WORD
        fetched = _Fetched(np.empty(room, np.uint64), np.empty(room, np.uint32), np.empty((2, room), np.uint16))
        _prune_rows(*csr, first_row, end_row, bounds, fetched, np.empty((2, room // WORD), np.uint64), rows)

    sides = [(ins, in_rows), (outs, out_rows)]
    part_count = max(useful_threads(threads, len(ins.indices)), _MIN_PARTS_PER_SIDE)
    parts = [(csr, rows, *span) for csr, rows in sides for span in csr.even_parts(part_count, _ROW_COST)]
    map_in_parallel(ins, prune, parts, threads)
    pruned_ins, pruned_outs = (PrunedSide(*(PrunedLists(half, csr.indices) for half in rows)) for csr, rows in sides)
    return ranks, pruned_ins, pruned_outs


@kernel
def _prune_rows(
    indptr: Array,
    indices: Array,
    first_row: int,
    end_row: int,
    bounds: _Bounds,
    fetched: _Fetched,
    is_kept: Array,
    rows: Array,
) -> None:
    """Prune some rows in place. The kept neighbours move together, so fewer cache lines are written and later read."""
    end = fetched_start = fetched_end = indptr[first_row]
    for v in range(np.uint64(first_row), np.uint64(end_row)):
        floor = bounds.floors[v]
        falls_in = bounds.ceilings[_UPPER][v] > floor, bounds.ceilings[_LOWER][v] > floor
        if not ((floor > 0) & (falls_in[_UPPER] | falls_in[_LOWER])):
            continue
        if indptr[v + _ONE] > fetched_end:
            fetched_start, fetched_end = indptr[v], min(indptr[v + _ONE] + _FETCHED_AT_ONCE, indptr[end_row])
            _fetch(indices, fetched_start, fetched_end, bounds.records, fetched)
        first, length, rank = indptr[v] - fetched_start, indptr[v + _ONE] - indptr[v], np.uint32(bounds.records[v])
        prefetch_row(indices, indptr[v] + _PREFETCH_DISTANCE, indptr[v + _ONE] + _PREFETCH_DISTANCE)
        for half in range(2):
            if falls_in[half]:
                counts = _mark_kept(v, half, first, length, bounds, fetched, is_kept)
                rows[half, rank, ABOVE], rows[half, rank, FIRST_SUPPORT] = counts
        if falls_in[_UPPER] and falls_in[_LOWER]:
            rows[_UPPER, rank, START] = end
            rows[_LOWER, rank, START] = end = _append(_UPPER, _DROPPED, first, length, fetched, is_kept, indices, end)
            rows[_UPPER, rank, END] = end = _append(_UPPER, _KEPT, first, length, fetched, is_kept, indices, end)
            rows[_LOWER, rank, END] = end = _append(_LOWER, _DROPPED, first, length, fetched, is_kept, indices, end)
        else:
            half = _UPPER if falls_in[_UPPER] else _LOWER
            rows[half, rank, START] = end
            rows[half, rank, END] = end = _append(half, _UNASKED, first, length, fetched, is_kept, indices, end)


@inlined
def _fetch(indices: Array, start: np.uint64, end: np.uint64, records: Array, fetched: _Fetched) -> None:
    # The first loop does nothing else, so that many of its reads wait for memory at once.
    for j in range(end - start):
        fetched.records[j] = records[indices[start + j]]
    for j in range(end - start):
        record = signed(fetched.records[j])
        fetched.ranks[j] = record
        fetched.ceilings[_UPPER, j], fetched.ceilings[_LOWER, j] = record >> L_MAX_SHIFT, record >> K_MAX_SHIFT


@inlined
def _mark_kept(
    v: int, half: int, first: np.uint64, length: np.uint64, bounds: _Bounds, fetched: _Fetched, is_kept: Array
) -> tuple[int, int]:
    """Set a bit in `is_kept[half]` for each neighbour that this half keeps. Return ABOVE and FIRST_SUPPORT."""
    floor, ceiling, limit = bounds.floors[v], bounds.ceilings[half][v], bounds.max_recorded
    rank_to_reach = bounds.core_sizes[np.uint64(min(ceiling, len(bounds.core_sizes) - 1))]
    ceiling_to_reach = min(floor + 1, limit)
    above = support = 0
    for j in range(np.uint64(0), length, _WORD):
        in_row, slot = lowest_bits(length - j), np.uint64(half * fetched.ceilings.shape[1]) + first + j
        is_above = bits_below(fetched.ranks, first + j, rank_to_reach)
        is_kept[half, j // _WORD] = in_row & ~is_above & ~bits_below(fetched.ceilings, slot, ceiling_to_reach)
        above += count_bits(in_row & is_above)
        support += count_bits(in_row & ~bits_below(fetched.ceilings, slot, min(ceiling, limit)))
    return above, support


@inlined
def _append(
    half: int,
    by_other_half: int,
    first: np.uint64,
    length: np.uint64,
    fetched: _Fetched,
    is_kept: Array,
    indices: Array,
    end: np.uint64,
) -> np.uint64:
    """Write to `indices`, from `end` on, what this half keeps and the other treats as given. Return the new end."""
    for j in range(np.uint64(0), length, _WORD):
        chosen, other = is_kept[half, j // _WORD], is_kept[1 - half, j // _WORD]
        if by_other_half != _UNASKED:
            chosen &= other if by_other_half == _KEPT else ~other
        while chosen:
            indices[end] = fetched.ranks[first + j + trailing_zeros(chosen)]
            end, chosen = end + _ONE, chosen & (chosen - _ONE)
    return end
