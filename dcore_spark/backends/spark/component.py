"""The weakly connected component of one vertex, in a graph of any size."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.arrow_tasks import map_partitions
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import for_spark
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.graph.loading import load_whole
from dcore_spark.kernels.adjacency.components import component_of

EDGES_FOR_ONE_TASK = 4_000_000


def component(edges: DataFrame, vertex: Any, workspace: Workspace) -> DataFrame:
    """Return the ids connected to `vertex`. The frame lives as long as the workspace.

    While the graph is too large for one task, each vertex merges into whichever of itself and its neighbours ranks
    first in a random order. That keeps the components and takes O(log n) rounds, whatever the diameter.
    """
    merges: list[DataFrame] = []
    edges, [(count,)] = workspace.materialize_and_collect(
        edges.where("src != dst"), lambda frame: frame.groupBy().count()
    )
    while count > EDGES_FOR_ONE_TASK:
        links = edges.selectExpr("stack(4, src, dst, dst, src, src, src, dst, dst) as (id, other)")
        merge = workspace.materialize(
            links.groupBy("id").agg(F.expr(f"min_by(other, xxhash64({len(merges)}, other)) leader"))
        )
        merges.append(merge)
        own_merge = merge.where(F.col("id") == vertex).collect()
        if not own_merge:  # The vertex has no edge left, so its whole component has merged into it.
            merges.pop()
            edges = edges.limit(0)
            break
        vertex, previous_edges = own_merge[0].leader, edges
        edges = edges.join(merge.toDF("src", "a"), "src").join(merge.toDF("dst", "b"), "dst").where("a != b")
        edges = edges.selectExpr("least(a, b) src", "greatest(a, b) dst").distinct()
        edges, [(count,)] = workspace.materialize_and_collect(edges, lambda frame: frame.groupBy().count())
        workspace.release(previous_edges)

    # One task searches the graph that remains. A self-loop makes sure that the vertex is in it.
    id_ddl = edges.schema["src"].dataType.simpleString()
    with_vertex = edges.union(workspace.spark.range(1).select(*[F.lit(vertex).cast(id_ddl)] * 2))
    members = map_partitions(with_vertex.repartition(1), partial(_component_task, vertex=vertex), f"id {id_ddl}")
    # Undo the merges, so that each leader brings back the vertices that merged into it.
    for merge in reversed(merges):
        members = merge.join(members.toDF("leader"), "leader", "semi").select("id")
    return members


def _component_task(batches: Batches, *, vertex: Any) -> Batches:
    edge_batches = (EdgeBatch(batch["src"], batch["dst"], batch["src"][:0]) for batch in batches)
    ids, outs = load_whole(edge_batches, text_ids=isinstance(vertex, str))
    members = ids.take(np.flatnonzero(component_of(*outs, pc.index(ids, vertex).as_py())))
    for first in range(0, len(members), ROWS_PER_BATCH):
        yield pa.record_batch([for_spark(members[first : first + ROWS_PER_BATCH])], ["id"])
