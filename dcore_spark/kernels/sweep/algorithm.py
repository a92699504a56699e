"""The sweep, which finds every skyline of a graph that fits in one process.

Three peels find where each staircase meets the axes and the diagonal, and so which edges matter in between. The
*upper* half of the sweep then raises k and follows each vertex's largest l as far as the diagonal. The *lower* half
does the same on the reversed graph.
"""

import numpy as np

from dcore_spark.kernels.adjacency.csr import CSR, map_in_parallel
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep.edge_pruning import prune_edges
from dcore_spark.kernels.sweep.half_sweep import HalfSweep
from dcore_spark.kernels.sweep.merging import merge_corners
from dcore_spark.kernels.sweep.peel_ranges import run_peels
from dcore_spark.kernels.sweep.progress import Stage
from dcore_spark.kernels.sweep.work_split import SweepTask, split_work

# A level of l needs l * l edges. With fewer edges than this, levels fit int16 and take half as much of the cache.
SHORT_LEVEL_EDGES = 2**30 - 2**16


def sweep(ins: CSR, outs: CSR, threads: int) -> Staircases:
    """Return each vertex's skyline, given its distinct in- and out-neighbours. This overwrites both `indices`."""
    edges = len(ins.indices)
    Stage.PEELING.announce(edges)
    floors, l_max, k_max = np.empty((3, len(ins.indptr) - 1), np.int16 if edges < SHORT_LEVEL_EDGES else np.int32)
    run_peels(ins, outs, floors, l_max, k_max, threads)
    Stage.PRUNING.announce(edges)
    ranks, pruned_ins, pruned_outs = prune_edges(ins, outs, floors, l_max, k_max, threads)
    Stage.SWEEPING.announce(edges)
    # The halves lower these two arrays to the largest l and the largest k at each vertex's floor.
    upper = HalfSweep(pruned_ins.upper, pruned_outs.upper, ranks, ranks.l_max, l_max)
    lower = HalfSweep(pruned_outs.lower, pruned_ins.lower, ranks, ranks.k_max, k_max)
    tasks = split_work([upper, lower], threads)
    corners = map_in_parallel(ins, SweepTask.corners, tasks, threads)
    split = sum(task.half is upper for task in tasks)
    del tasks, upper, lower, ranks, pruned_ins, pruned_outs
    return merge_corners([corners[:split], corners[split:]], floors, l_max, k_max, threads)
