"""Subgraphs and components of a graph that is loaded in this process."""

from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import GraphEdges, LazyTable
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.common.arrow.buffers import filter_by_mask, from_numpy, to_numpy
from dcore_spark.graph.loading import WholeGraph
from dcore_spark.kernels.adjacency.components import component_of
from dcore_spark.kernels.adjacency.csr import CSR, induced_subgraph


class LocalEdges(GraphEdges):
    def __init__(self, graph: WholeGraph) -> None:
        self._graph, self.digest = graph, graph.edge_digest()

    def subgraph(self, vertices: LazyTable) -> LazyTable:
        ids, outs = self._induced_by(vertices)
        sources = np.repeat(np.arange(len(ids), dtype=np.uint32), outs.lengths())
        ends = [ids.take(from_numpy(numbers)) for numbers in (sources, outs.indices)]
        return LocalTable.of(vertices.backend, pa.Table.from_arrays(ends, ["src", "dst"]))

    def component(self, vertices: LazyTable, vertex: Any) -> LazyTable:
        import pyarrow.compute as pc

        ids, outs = self._induced_by(vertices)
        value = vertices.id_type.scalar(vertex)
        found = np.flatnonzero(to_numpy(pc.equal(ids, value)))
        # A vertex from a vertex list may be in no edge.
        members = filter_by_mask(ids, component_of(*outs, int(found[0]))).sort() if len(found) else pa.repeat(value, 1)
        return LocalTable.of(vertices.backend, pa.Table.from_arrays([members], ["id"]))

    def _induced_by(self, vertices: LazyTable) -> tuple[pa.Array, CSR]:
        """Return the id of every vertex of the graph, and the out-neighbour lists of the subgraph."""
        import pyarrow.compute as pc

        id_type, encoded = vertices.id_type, self._graph.ids
        # With no edges the digest cannot vouch for the ids, which may then be of any type.
        if not self.digest.edges:
            return pa.nulls(0, id_type.arrow), CSR(np.zeros(1, np.uint64), np.empty(0, np.uint32))
        has_edge = np.zeros(len(encoded), bool)
        has_edge[self._graph.outs.indices] = True
        has_edge |= self._graph.outs.lengths() > 0
        ids = id_type.decode_ids(pc.if_else(from_numpy(has_edge), encoded, pa.nulls(len(encoded), encoded.type)))
        inside = to_numpy(pc.is_in(ids, vertices.to_arrow()["id"]))
        return ids, induced_subgraph(self._graph.outs, inside)
