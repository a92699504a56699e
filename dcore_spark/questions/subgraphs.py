"""The questions that need the graph's edges: a core's subgraph, and a vertex's community in it."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from dcore_spark.backends.base import GraphEdges, LazyTable
from dcore_spark.common.formatting import pairs_text
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.sides import checked_side
from dcore_spark.errors import InputError
from dcore_spark.questions.cores import BEYOND_EVERY_CORE, checked_core, core
from dcore_spark.questions.graph_export import graph_of
from dcore_spark.questions.ranking import ranked_rows
from dcore_spark.questions.runner import Question
from dcore_spark.questions.vertex import find_vertex
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.run.result import BackendResult

if TYPE_CHECKING:
    import networkx

log = logging.getLogger(__name__)
T = TypeVar("T")


class EdgeInput(NamedTuple):
    """Where a question finds the edges that were decomposed."""

    graph_input: GraphInput | None
    checkpoint_dir: str | None = None
    """A Connect server that cannot materialize frames on its executors writes them here."""

    def read_for(self, result: BackendResult, use: Callable[[GraphEdges], T]) -> T:
        from dcore_spark.run.reread_edges import with_edges  # This imports LLVM.

        if self.graph_input is None or self.graph_input.edges is None:
            raise InputError("A stored result holds no edges. Pass edges=, with the graph that was decomposed.")
        return with_edges(result, self.graph_input, self.checkpoint_dir, use)


def subgraph(k: int, l: int, edges: EdgeInput) -> Question[LazyTable]:
    """The answer has the distinct edges (src, dst) of the (k,l)-core."""
    k, l = checked_core(k, l)
    return lambda result: edges.read_for(result, _subgraph_finder(result, k, l))


def community(vertex: Any, side: str | None, k: int, l: int, edges: EdgeInput) -> Question[LazyTable]:
    """The answer has the key of each vertex that is weakly connected to `vertex` within the (k,l)-core."""
    k, l = checked_core(k, l)
    return lambda result: edges.read_for(result, _community_finder(result, vertex, side, k, l))


def networkx_graph(
    k: int, l: int, vertex: Any, side: str | None, edges: EdgeInput, names: VertexNames | None
) -> "Question[networkx.DiGraph]":
    """The answer is the (k,l)-core or, with a vertex, its community there."""
    k, l = checked_core(k, l)

    def question(result: BackendResult) -> "networkx.DiGraph":
        if checked_side(result.summary, side) and vertex is None:
            raise InputError("--side tells which side --vertex is on. Give a vertex too, or drop it.")
        find_edges = _subgraph_finder(result, k, l)
        find_members = None if vertex is None else _community_finder(result, vertex, side, k, l)
        core_edges, members = edges.read_for(
            result, lambda graph: (find_edges(graph), find_members(graph).to_arrow() if find_members else None)
        )
        return graph_of(ranked_rows(result.table, within=[(k, l)]).batches(), core_edges.batches(), members, names)

    return question


def _subgraph_finder(result: BackendResult, k: int, l: int) -> Callable[[GraphEdges], LazyTable]:
    return lambda graph: result.keep(graph.subgraph(core(k, l)(result)))


def _community_finder(
    result: BackendResult, vertex: Any, side: str | None, k: int, l: int
) -> Callable[[GraphEdges], LazyTable]:
    # The vertex is looked up first, so that a wrong id is refused before the long read.
    found_side, value, skyline = find_vertex(vertex, side)(result)

    def find(graph: GraphEdges) -> LazyTable:
        if any(corner_k >= k and corner_l >= l for corner_k, corner_l in skyline):
            return result.keep(graph.component(core(k, l)(result), value, found_side))
        log.warning("Vertex %r is not in the (%d,%d)-core. Its skyline is %s.", vertex, k, l, pairs_text(skyline))
        return core(BEYOND_EVERY_CORE, BEYOND_EVERY_CORE)(result)

    return find
