"""Turn a batch of rows into *arcs*: an edge for each row, and a reversed one for each undirected row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.filter_options import WEIGHT_COLUMN, FilterOptions
from dcore_spark.filtering.weights import weights_in_units
from dcore_spark.graph.edge_batches import Cleaner, with_tagged_ids
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.one_core import NO_WEIGHTS
from dcore_spark.read.rows import Rows


class Arcs(NamedTuple):
    """Self-loops are among them, since such a row is kept with its vertex even if it does not count."""

    src: pa.Array
    dst: pa.Array
    weights: Array  # as in `kernels.one_core`
    rows: int  # So many of the first arcs are rows. The others are reversed ones.


def to_arcs(rows: Rows, cleaner: Cleaner, options: FilterOptions) -> tuple[Arcs, InputStats, Array]:
    """Return the arcs, and the stats and sketches of a `CleanedBatch`."""
    rows, stats = cleaner.parse_ids(rows)
    (src, dst, _), stats, sketches = replace(cleaner, keep_loops=True).clean_parsed(rows, stats)
    weights = NO_WEIGHTS if options.weight is None else weights_in_units(rows, rows.extra[WEIGHT_COLUMN], options)
    if len(weights) and len(src) > len(weights):
        weights = np.concatenate([weights, weights[cleaner.needs_reverse(rows)]])
    return Arcs(src, dst, weights, stats.rows), stats, sketches


def with_engine_ids(rows: Rows, cleaner: Cleaner) -> Rows:
    """Return the rows that became arcs, with the ids that those have."""
    rows, _ = cleaner.parse_ids(rows)
    return with_tagged_ids(rows) if cleaner.bipartite else rows
