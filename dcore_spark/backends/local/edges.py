"""Subgraphs and components of a graph that is loaded in this process."""

from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import GraphEdges, LazyTable
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.side_columns import are_targets, side_column
from dcore_spark.common.sides import SIDES, TARGET
from dcore_spark.graph.loading import WholeGraph
from dcore_spark.graph.tagged_ids import untag_ids
from dcore_spark.kernels.adjacency.components import component_of
from dcore_spark.kernels.adjacency.csr import CSR, induced_subgraph


class LocalEdges(GraphEdges):
    def __init__(self, graph: WholeGraph) -> None:
        self._graph, self.digest = graph, graph.edge_digest()

    def subgraph(self, vertices: LazyTable) -> LazyTable:
        keys, outs = self._induced_by(vertices)
        sources = np.repeat(np.arange(len(keys), dtype=np.uint32), outs.lengths())
        ends = [keys["id"].take(from_numpy(numbers)) for numbers in (sources, outs.indices)]
        return LocalTable.of(vertices.backend, pa.Table.from_arrays(ends, ["src", "dst"]))

    def component(self, vertices: LazyTable, vertex: Any, side: str | None) -> LazyTable:
        import pyarrow.compute as pc

        keys, outs = self._induced_by(vertices)
        value = vertices.id_type.scalar(vertex)
        found = np.flatnonzero(to_numpy(pc.equal(keys["id"], value)) & _is_on(side, keys))
        if len(found):
            members = pa.Table.from_batches([keys.filter(from_numpy(component_of(*outs, int(found[0]))))])
        else:  # A vertex from a vertex list may be in no edge.
            sides = [] if side is None else [side_column(np.array([side == TARGET]))]
            members = pa.Table.from_arrays([*sides, pa.repeat(value, 1)], vertices.key)
        return LocalTable.of(vertices.backend, members.sort_by(vertices.key_order))

    def _induced_by(self, vertices: LazyTable) -> tuple[pa.RecordBatch, CSR]:
        """Return the key of every vertex of the graph, and the out-neighbour lists of the subgraph."""
        import pyarrow.compute as pc

        # With no edges the digest cannot vouch for the ids, which may then be of any type.
        if not self.digest.edges:
            nothing = pa.RecordBatch.from_arrays([pa.nulls(0, field.type) for field in vertices.schema], vertices.key)
            return nothing, CSR(np.zeros(1, np.uint64), np.empty(0, np.uint32))
        encoded, is_target = untag_ids(self._graph.ids) if vertices.is_bipartite else (self._graph.ids, None)
        has_edge = np.zeros(len(encoded), bool)
        has_edge[self._graph.outs.indices] = True
        has_edge |= self._graph.outs.lengths() > 0
        ids = vertices.id_type.decode_ids(
            pc.if_else(from_numpy(has_edge), encoded, pa.nulls(len(encoded), encoded.type))
        )
        keys = pa.RecordBatch.from_arrays([ids] if is_target is None else [side_column(is_target), ids], vertices.key)
        members, inside = vertices.to_arrow(), np.zeros(len(ids), bool)
        for side in SIDES if vertices.is_bipartite else [None]:
            its_members = members if side is None else members.filter(pc.equal(members["side"], side))
            inside |= to_numpy(pc.is_in(ids, its_members["id"])) & _is_on(side, keys)
        return keys, induced_subgraph(self._graph.outs, inside)


def _is_on(side: str | None, keys: pa.RecordBatch) -> Array | bool:
    return side is None or are_targets(keys["side"]) == (side == TARGET)
