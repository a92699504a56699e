"""What a block sends the supernodes: one tally for each, in place of the values of all its neighbours there."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.staircases import Staircases, corners, gather

SENDER, SUPERNODE, POINT = 0, 1, slice(2, 6)
"""The columns of a batch of tallies. A point is (k, l, ins, outs), as in `vertex/tally.py`."""


def write_tallies(sender: int, adjacency: CSR, spans: Array, pairs: Array) -> tuple[Array, int]:
    """Return the message batch for the supernodes, and the number of supernodes that it has a tally for.

    `adjacency` has two rows for each supernode: its out-neighbours, and then its in-neighbours.
    """
    rows = [np.zeros((0, 6), np.int32)]
    for row in np.flatnonzero(adjacency.lengths()).tolist():
        supernode, are_ins = divmod(row, 2)
        neighbours = adjacency.indices[adjacency.indptr[row] : adjacency.indptr[row + 1]]
        k, l, weights = _sum_points(corners(gather(spans[neighbours], pairs)))
        columns = np.broadcast_arrays(sender, supernode, k, l, weights * are_ins, weights * (1 - are_ins))
        rows.append(np.stack(columns, axis=1).astype(np.int32))
    batch = np.concatenate(rows)
    return batch.reshape(-1).view(np.uint8), len(np.unique(batch[:, SUPERNODE]))


def read_tallies(batches: Array) -> Array:
    """Return the rows of message batches that `write_tallies` made and that are joined end to end."""
    return batches.copy().view(np.int32).reshape(-1, 6)


def _sum_points(skylines: Staircases) -> tuple[Array, Array, Array]:
    """Return the distinct points as k, l and weight. Each corner there adds 1 to the weight, and each bend -1."""
    k, l = skylines.pairs.T.astype(np.int64)
    bends = np.delete(np.arange(len(k)), skylines.offsets[1:] - 1)
    packed_pairs, inverse = np.unique(np.concatenate([k << 32 | l, k[bends] << 32 | l[bends + 1]]), return_inverse=True)
    weights = np.bincount(inverse[: len(k)], minlength=len(packed_pairs)) - np.bincount(
        inverse[len(k) :], minlength=len(packed_pairs)
    )
    return packed_pairs >> 32, packed_pairs & 0xFFFFFFFF, weights
