"""Questions about a core's edges, on a graph in this process."""

from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import Answer, CoreEdges
from dcore_spark.backends.local.answers import LocalAnswer
from dcore_spark.backends.local.coreness import LocalCoreness
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy, where
from dcore_spark.graph.loading import WholeGraph
from dcore_spark.kernels.adjacency.components import component_of
from dcore_spark.kernels.adjacency.csr import CSR, induced


class LocalCoreEdges(CoreEdges):
    def __init__(self, graph: WholeGraph, coreness: LocalCoreness) -> None:
        self._graph, self._coreness, self.edge_digest = graph, coreness, graph.edge_digest()

    def subgraph(self, k: int, l: int) -> Answer:
        ids, outs = self._core(k, l)
        tails = np.repeat(np.arange(len(ids), dtype=np.uint32), outs.lengths())
        table = pa.Table.from_arrays([ids.take(from_numpy(ends)) for ends in (tails, outs.indices)], ["src", "dst"])
        return LocalAnswer(lambda: table)

    def community(self, vertex: Any, k: int, l: int) -> Answer:
        import pyarrow.compute as pc

        ids, outs = self._core(k, l)
        value = self._coreness.id_type.scalar(vertex)
        found = np.flatnonzero(to_numpy(pc.equal(ids, value)))
        # A vertex from a vertex list may be in no edge.
        members = where(ids, component_of(*outs, int(found[0]))).sort() if len(found) else pa.repeat(value, 1)
        return LocalAnswer(lambda: pa.Table.from_arrays([members], ["id"]))

    def _core(self, k: int, l: int) -> tuple[pa.Array, CSR]:
        """Every vertex of the graph, and the edges within the core."""
        import pyarrow.compute as pc

        id_type, carried = self._coreness.id_type, self._graph.ids
        # With no edges the digest cannot vouch for the ids, which may then be of any type.
        if not self.edge_digest.edges:
            return pa.nulls(0, id_type.arrow), CSR(np.zeros(1, np.uint64), np.empty(0, np.uint32))
        used = np.zeros(len(carried), bool)
        used[self._graph.outs.indices] = True
        used |= self._graph.outs.lengths() > 0
        ids = id_type.restored(pc.if_else(from_numpy(used), carried, pa.nulls(len(carried), carried.type)))
        inside = to_numpy(pc.is_in(ids, self._coreness.core_ids(k, l)))
        return ids, induced(self._graph.outs, inside)
