"""The update rule for a bipartite graph: the D-index that asks a source for no in-neighbours, and a target for no out.

A vertex's *need* is the bound on its own neighbours: k for a target, and l for a source. The other bound is its
*level*. A level can reach the degree of any neighbour, so the rule visits only the levels at which a point lies. The
points and buffers are those of `d_index.py`, but are listed by need: a source adds them with `swap`.
"""

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.d_index import POINT_INS, POINT_L, POINT_NEXT, POINT_OUTS, reverse_rows
from dcore_spark.kernels.jit import inlined, signed
from dcore_spark.kernels.staircases import INS, OUTS

_WEIGHT, _IS_IN_HEAP = 0, 1  # the columns of `histogram` here


@inlined
def compute_bipartite_index(
    heads: Array, points: Array, histogram: Array, heap: Array, top_need: int, is_source: bool, result: Array
) -> int:
    """Write the staircase that the points support to `result`, as `compute_d_index` does, and return its length."""
    own, other = (OUTS, INS) if is_source else (INS, OUTS)
    level = above = count = heap_size = signed(0)
    for need in range(top_need, 0, -1):
        point = heads[need]
        while point >= 0:
            its_level = points[point, POINT_L]
            if its_level > level:
                weight = points[point, POINT_INS] + points[point, POINT_OUTS]
                above += weight
                histogram[its_level, _WEIGHT] += weight
                if not histogram[its_level, _IS_IN_HEAP]:
                    histogram[its_level, _IS_IN_HEAP] = True
                    _push(heap, heap_size, its_level)
                    heap_size += 1
            point = points[point, POINT_NEXT]
        if above >= need:
            while above >= need:
                heap_size -= 1
                level, support = _pop_lowest(heap, heap_size), above
                above -= histogram[level, _WEIGHT]
                histogram[level, _WEIGHT] = histogram[level, _IS_IN_HEAP] = 0
            result[count, own], result[count, other] = need, level
            result[count, 2 + own], result[count, 2 + other] = support, 0
            count += 1
    for i in range(heap_size):
        histogram[heap[i], _WEIGHT] = histogram[heap[i], _IS_IN_HEAP] = 0
    if is_source:
        reverse_rows(result, count)
    if count == 0:
        result[0, 0] = result[0, 1] = result[0, 2] = result[0, 3] = 0
    return max(int(count), 1)


@inlined
def _push(heap: Array, size: int, value: int) -> None:
    """Add a value to the binary heap `heap[:size]`. Numba's own `heapq` takes only lists, which allocate."""
    position = size
    while position and heap[(position - 1) >> 1] > value:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = value


@inlined
def _pop_lowest(heap: Array, size: int) -> int:
    """Take the lowest value from the heap, which has `size` values afterwards."""
    lowest, moved, position = heap[0], heap[size], 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= moved:
            break
        heap[position], position = heap[child], child
    heap[position] = moved
    return int(signed(lowest))
