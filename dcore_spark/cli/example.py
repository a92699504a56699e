"""The 8-vertex graph of Figure 2 in Liao et al. (PVLDB 2022), which runs when no input is given."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import from_numpy

_OUT_NEIGHBOURS = {1: (2, 4, 5), 4: (1, 2, 3, 6, 8), 5: (4, 6, 8), 6: (1, 5), 7: (1, 6), 8: (3, 7)}


def example_edges() -> pa.Table:
    edges = np.array([(src, dst) for src, heads in _OUT_NEIGHBOURS.items() for dst in heads], np.int64)
    return pa.Table.from_arrays([from_numpy(ends) for ends in edges.T], ["src", "dst"])
