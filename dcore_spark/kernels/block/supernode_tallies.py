"""What a block tells the hubs: not each of their neighbours' values, but one tally of them for each hub."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.staircases import Staircases, corners, gather

SENDER, HUB, POINT = 0, 1, slice(2, 6)
"""The columns of a letter's rows. A point is (k, l, ins, outs), as in `tally`."""


def tally_letter(sender: int, listeners: CSR, spans: Array, pairs: Array) -> tuple[Array, int]:
    """The letter, and its number of hubs. `listeners` has two rows for each hub: its out- and its in-neighbours."""
    rows = [np.zeros((0, 6), np.int32)]
    for row in np.flatnonzero(listeners.lengths()).tolist():
        hub, are_ins = divmod(row, 2)
        neighbours = listeners.indices[listeners.indptr[row] : listeners.indptr[row + 1]]
        k, l, counts = _points(corners(gather(spans[neighbours], pairs)))
        columns = np.broadcast_arrays(sender, hub, k, l, counts * are_ins, counts * (1 - are_ins))
        rows.append(np.stack(columns, axis=1).astype(np.int32))
    letter = np.concatenate(rows)
    return letter.reshape(-1).view(np.uint8), len(np.unique(letter[:, HUB]))


def rows_of(letters: Array) -> Array:
    return letters.copy().view(np.int32).reshape(-1, 6)


def _points(skylines: Staircases) -> tuple[Array, Array, Array]:
    """Each (k, l) with its sum: 1 for every corner there, and -1 for every bend."""
    k, l = skylines.pairs.T.astype(np.int64)
    bends = np.delete(np.arange(len(k)), skylines.offsets[1:] - 1)
    places, which = np.unique(np.concatenate([k << 32 | l, k[bends] << 32 | l[bends + 1]]), return_inverse=True)
    counts = np.bincount(which[: len(k)], minlength=len(places)) - np.bincount(which[len(k) :], minlength=len(places))
    return places >> 32, places & 0xFFFFFFFF, counts
