"""What a summary needs of a bipartite result: its vertices and its innermost cores.

The sizes of all its cores take far more points, and are counted only for a question that needs them.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.pairs import flat_pairs
from dcore_spark.common.arrow.side_columns import are_targets
from dcore_spark.graph.core_sizes import CoreSizes


def outline_of(batches: Iterable[pa.RecordBatch]) -> CoreSizes:
    """Return sizes that are right for the (0,0)-core and the innermost cores, and for no others."""
    points = []
    for batch in batches:
        (offsets, k, l), is_target = flat_pairs(batch["skyline"]), are_targets(batch["side"])
        # On each line from the diagonal outwards, only the furthest corner can be innermost.
        lines, reach = 2 * np.minimum(k, l) + (k > l), np.maximum(k, l)
        furthest = np.zeros(lines.max(initial=0) + 1, reach.dtype)
        np.maximum.at(furthest, lines, reach)
        kept = np.flatnonzero(reach == furthest[lines])
        of_targets = is_target[np.searchsorted(offsets, kept, side="right") - 1]
        # A point at (0,0) makes up the number of vertices.
        weights = np.append(np.ones(len(kept), np.int64), len(batch) - len(kept))
        target_weights = np.append(of_targets, np.count_nonzero(is_target) - np.count_nonzero(of_targets))
        points.append(CoreSizes(np.append(k[kept], 0), np.append(l[kept], 0), weights, target_weights))
    return CoreSizes.merge(points)
