"""Arcs on Spark. As with edge batches, each batch is packed into one row."""

from collections.abc import Iterable, Iterator

import numpy as np

from dcore_spark.backends.spark.frames import blobs
from dcore_spark.backends.spark.io.packed_graph import packed_row
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import integers_to_numpy, writable_copy
from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.filtering.arcs import Arcs, to_arcs
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.read.rows import Rows


def pack_arcs(batches: Iterable[Rows], source: int, cleaner: Cleaner, *, options: FilterOptions) -> Batches:
    """This is the `Packer` for a filter."""
    for rows in batches:
        arcs, stats, sketches = to_arcs(rows, cleaner, options)
        blob = blobs.pack(integers_to_numpy(arcs.src), integers_to_numpy(arcs.dst), arcs.weights, np.array([arcs.rows]))
        yield packed_row(source, blob, stats, sketches)


def arcs_in(batches: Batches) -> Iterator[Arcs]:
    for batch in batches:
        for src, dst, weights, rows in map(blobs.unpack, batch.column("edge_batch")):
            if len(src):
                yield Arcs(src, dst, writable_copy(weights, np.int64).reshape(-1, 2), rows[0].as_py())
