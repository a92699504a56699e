"""Turn the sweep's arrays into a result's rows."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy, is_text, to_numpy
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import pair_lists
from dcore_spark.common.arrow.side_columns import side_column
from dcore_spark.common.system.threads import thread_map
from dcore_spark.graph.tagged_ids import untag_ids
from dcore_spark.kernels.staircases import Staircases, columns, from_lengths, gather


def result_batches(
    encoded: pa.Array, skylines: Staircases, id_type: IdType, schema: pa.Schema, threads: int
) -> list[pa.RecordBatch]:
    """Return the result's rows sorted by any side and by id, so that they do not depend on which thread read what.

    `encoded` has the id of each vertex, in the form that `IdType.encode_ids` gives. If the schema has sides, it is
    also tagged.
    """
    encoded, is_target = untag_ids(encoded) if "side" in schema.names else (encoded, None)
    order = _argsort_ids(encoded, id_type)
    if is_target is not None:
        order = np.concatenate([order[~is_target[order]], order[is_target[order]]])

    def batch_from(first: int) -> pa.RecordBatch:
        rows = order[first : first + ROWS_PER_BATCH]
        ids = encoded.take(from_numpy(rows)) if is_text(encoded) else from_numpy(to_numpy(encoded)[rows])
        staircases = gather(np.stack([skylines.offsets[rows], skylines.offsets[rows + 1]], axis=1), skylines.pairs)
        arrays = [
            *([] if is_target is None else [side_column(is_target[rows])]),
            id_type.decode_ids(ids),
            pair_lists(*staircases),
            from_numpy(staircases.k_max()),
            from_numpy(staircases.l_max()),
        ]
        if "anchored" in schema.names:
            arrays.append(pair_lists(*_to_anchored(staircases)))
        return pa.RecordBatch.from_arrays(arrays, schema=schema)

    return thread_map(batch_from, range(0, len(order), ROWS_PER_BATCH), threads)


def _argsort_ids(encoded: pa.Array, id_type: IdType) -> Array:
    if not is_text(encoded):
        return _argsort_integers(to_numpy(encoded))
    import pyarrow.compute as pc

    # As text, binary ids and dates sort in the order of their values. Numbers do not.
    are_numbers = id_type.decimal or id_type.is_integer
    return to_numpy(pc.sort_indices(id_type.decode_ids(encoded) if are_numbers else encoded)).astype(np.int64)


def _argsort_integers(ids: Array) -> Array:
    if not len(ids) or ids.min() < 0 or ids.max() >= 2**32:
        return np.argsort(ids)
    # A plain sort is several times faster than argsort, so each id takes its position along in its low 31 bits.
    order: Array = np.sort(ids << 31 | np.arange(len(ids))) & (2**31 - 1)
    return order


def _to_anchored(skylines: Staircases) -> Staircases:
    """Expand skylines to anchored corenesses: a corner gives its l to every k after the previous corner's."""
    k, l = skylines.pairs.T
    widths = np.diff(k, prepend=0)
    widths[skylines.offsets[:-1]] = k[skylines.offsets[:-1]] + 1
    every_k = columns(skylines.k_max(), skylines.l_max())
    return from_lengths(every_k.lengths(), np.stack([every_k.pairs[:, 0], np.repeat(l, widths)], axis=1))
