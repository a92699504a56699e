"""What a summary needs of a bipartite result: its vertices and its innermost cores.

The sizes of all its cores take far more points, and are counted only for a question that needs them.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.pairs import flat_pairs
from dcore_spark.common.arrow.side_columns import are_targets
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.kernels.bipartite.corners import furthest_corners


def outline_of(batches: Iterable[pa.RecordBatch]) -> CoreSizes:
    """Return sizes that are right for the (0,0)-core and the innermost cores, and for no others."""
    points = []
    for batch in batches:
        (offsets, k, l), is_target = map(_read_only, flat_pairs(batch["skyline"])), are_targets(batch["side"])
        lines = furthest_corners(offsets, k, l, is_target)
        # A point at (0,0) makes up the number of vertices.
        rest = [0, 0, len(batch) - lines[:, 2].sum(), np.count_nonzero(is_target) - lines[:, 3].sum()]
        points.append(CoreSizes(*np.vstack([lines[lines[:, 2] > 0], rest]).T))
    return CoreSizes.merge(points)


def _read_only(array: Array) -> Array:
    """Arrow's arrays may or may not be writable, and Numba would compile the kernel for each kind."""
    view = array.view()
    view.flags.writeable = False
    return view
