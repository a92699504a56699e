"""The sweep: every skyline of a graph that fits one process.

Three peels find where each staircase meets the axes and the diagonal, and so which edges matter in between. One half
then raises k and follows each vertex's largest l up to the diagonal. The other does the same on the reversed graph.
"""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, run_on
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep.edge_pruning import near_neighbours
from dcore_spark.kernels.sweep.half_sweep import Half
from dcore_spark.kernels.sweep.peeling import Peel
from dcore_spark.kernels.sweep.stages import Stage
from dcore_spark.kernels.sweep.work_split import Share, shares

# A level of l needs l * l edges, so smaller graphs can keep levels in half the cache.
SHORT_LEVEL_EDGES = 2**30 - 2**16
_MOST_RANGES_OF_A_PEEL = 6


def sweep(ins: CSR, outs: CSR, threads: int) -> Staircases:
    """The skyline of each vertex, from its lists of distinct in- and out-neighbours. It overwrites their items."""
    edges = len(ins.indices)
    Stage.PEELING.announce(edges)
    floors, l_max, k_max = _peeled(ins, outs, threads)
    Stage.THINNING.announce(edges)
    ranks, near_ins, near_outs = near_neighbours(ins, outs, floors, np.maximum(k_max, l_max), threads)
    Stage.SWEEPING.announce(edges)
    upper, lower = Half.of(near_ins, near_outs, ranks, l_max), Half.of(near_outs, near_ins, ranks, k_max)
    tasks = shares([upper, lower], threads)
    found = run_on(ins, Share.corners, tasks, threads)
    l_max[ranks.vertices], k_max[ranks.vertices] = upper.last_levels, lower.last_levels
    split = sum(task.half is upper for task in tasks)
    del tasks, upper, lower, near_ins, near_outs
    return _joined(found[:split], found[split:], ranks.vertices, floors, l_max, k_max)


def _peeled(ins: CSR, outs: CSR, threads: int) -> list[Array]:
    """Each vertex's floor, l_max and k_max."""
    size, level_type = len(ins.indptr) - 1, np.int16 if len(ins.indices) < SHORT_LEVEL_EDGES else np.int32
    kinds = [(ins, outs, True), (ins, outs, False), (outs, ins, False)]
    peels = [Peel(*kind, np.empty(size, level_type)) for kind in kinds]
    # The diagonal is twice the work. Each range first counts the neighbours of all above it, so many gain little.
    counts = [min(threads // (2 if peel.diagonal else 4), _MOST_RANGES_OF_A_PEEL) for peel in peels]
    ranges = run_on(ins, lambda i: peels[i].ranges(counts[i]), range(len(peels)), max(*counts, 1))
    tasks = [(peel, *span) for peel, spans in zip(peels, ranges, strict=True) for span in spans]
    run_on(ins, lambda task: Peel.run(*task), tasks, threads)
    return [peel.levels for peel in peels]


def _joined(upper: list[Array], lower: list[Array], vertices: Array, floors: Array, ls: Array, ks: Array) -> Staircases:
    """`ls` are the levels where k equals the floor, and `ks` the same of the reversed graph."""
    offsets = np.zeros(len(floors) + 1, np.int64)
    for found in upper + lower:
        _count_corners(found, vertices, offsets)
    pairs = np.empty((_accumulate(offsets, floors, ls, ks), 2), np.int32)
    # Filled from the back: the reversed graph's corners come by rising l, which is falling k.
    for found in lower:
        _place_corners(found, vertices, True, offsets, pairs)
    _place_corners_at_floors(floors, ls, ks, offsets, pairs)
    for found in reversed(upper):
        _place_corners(found, vertices, False, offsets, pairs)
    return Staircases(offsets, pairs)


@kernel
def _count_corners(found: Array, vertices: Array, counts: Array) -> None:
    for i in range(len(found)):
        counts[vertices[found[i, 0]]] += 1


@kernel
def _accumulate(counts: Array, floors: Array, ls: Array, ks: Array) -> int:
    """Add the one or two corners at each floor, and turn the counts into ends."""
    total = 0
    for v in range(len(floors)):
        total += counts[v] + 1 + ((ls[v] > floors[v]) & (ks[v] > floors[v]))
        counts[v] = total
    counts[-1] = total
    return total


@kernel
def _place_corners(found: Array, vertices: Array, reversed_graph: bool, ends: Array, pairs: Array) -> None:
    for step in range(len(found)):
        i = step if reversed_graph else len(found) - 1 - step
        v, k, l = vertices[found[i, 0]], found[i, 1], found[i, 2]
        ends[v] -= 1
        pairs[ends[v], 0], pairs[ends[v], 1] = (l, k) if reversed_graph else (k, l)


@kernel
def _place_corners_at_floors(floors: Array, ls: Array, ks: Array, ends: Array, pairs: Array) -> None:
    for v in range(len(floors)):
        floor, at = floors[v], ends[v] - 1
        pairs[at, 0], pairs[at, 1] = ks[v], ls[v]
        if (ls[v] > floor) & (ks[v] > floor):
            pairs[at, 1], pairs[at - 1, 0], pairs[at - 1, 1] = floor, floor, ls[v]
            at -= 1
        ends[v] = at
