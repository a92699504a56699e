"""From the sweep's arrays to a result's rows."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy, is_text, to_numpy
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import pair_lists
from dcore_spark.common.system.threads import thread_map
from dcore_spark.kernels.staircases import Staircases, columns, from_lengths, gather


def result_batches(
    carried: pa.Array, skylines: Staircases, id_type: IdType, schema: pa.Schema, threads: int
) -> list[pa.RecordBatch]:
    """Ordered by id, so that a result does not depend on which thread read what."""
    order = _order(carried, id_type)

    def batch_from(first: int) -> pa.RecordBatch:
        rows = order[first : first + ROWS_PER_BATCH]
        ids = carried.take(from_numpy(rows)) if is_text(carried) else from_numpy(to_numpy(carried)[rows])
        mine = gather(np.stack([skylines.offsets[rows], skylines.offsets[rows + 1]], axis=1), skylines.pairs)
        arrays = [id_type.restored(ids), pair_lists(*mine), from_numpy(mine.k_max()), from_numpy(mine.l_max())]
        if "anchored" in schema.names:
            arrays.append(pair_lists(*_anchored(mine)))
        return pa.RecordBatch.from_arrays(arrays, schema=schema)

    return thread_map(batch_from, range(0, len(order), ROWS_PER_BATCH), threads)


def _order(carried: pa.Array, id_type: IdType) -> Array:
    if not is_text(carried):
        return _order_of_integers(to_numpy(carried))
    import pyarrow.compute as pc

    # Hex digits and dates sort as their values do.
    return to_numpy(pc.sort_indices(id_type.restored(carried) if id_type.decimal else carried)).astype(np.int64)


def _order_of_integers(ids: Array) -> Array:
    if not len(ids) or ids.min() < 0 or ids.max() >= 2**32:
        return np.argsort(ids)
    # A plain sort is several times quicker, and a vertex's number takes 31 bits.
    order: Array = np.sort(ids << 31 | np.arange(len(ids))) & (2**31 - 1)
    return order


def _anchored(skylines: Staircases) -> Staircases:
    """A corner gives its l to every k after the corner before it."""
    k, l = skylines.pairs.T
    widths = np.diff(k, prepend=0)
    widths[skylines.offsets[:-1]] = k[skylines.offsets[:-1]] + 1
    every_k = columns(skylines.k_max(), skylines.l_max())
    return from_lengths(every_k.lengths(), np.stack([every_k.pairs[:, 0], np.repeat(l, widths)], axis=1))
