"""Estimate the peak memory of a Python task or of the local process, in bytes beyond that of an idle one."""

from typing import NamedTuple

from dcore_spark.common.byte_sizes import MIB
from dcore_spark.graph.clean import CleanGraph
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.sweep.algorithm import SHORT_LEVEL_EDGES

_BATCHES_IN_FLIGHT = 32 * MIB
_TEXT_IDS_IN_FLIGHT = 3_000_000  # the ids in the batches that are being read, and in copies of those batches
REPLAYED_BYTES_PER_END = 4
"""The bytes of message batches, for each edge end, that rebuilding a block may have to read again."""

BAND_PAIRS_PER_END = 2
"""The pairs of one band of a bipartite graph that a block has room for, for each edge end."""


class GraphSize(NamedTuple):
    edges: int  # counting repeats
    vertices: int
    bytes_per_text_id: int = 0  # the mean; 0 for integer ids
    bipartite: bool = False

    @classmethod
    def of(cls, stats: InputStats, vertices: int, *, bipartite: bool = False) -> "GraphSize":
        return cls(stats.arcs, vertices, 0 if stats.integer_ids else stats.id_bytes // max(stats.ids, 1), bipartite)

    @classmethod
    def of_graph(cls, graph: CleanGraph) -> "GraphSize":
        return cls.of(graph.stats, graph.estimated_vertices, bipartite=graph.sides is not None)


def sweep_memory(size: GraphSize, threads: int) -> int:
    # Loading holds the edge pairs, the CSR of out-neighbours and the id table.
    loading = 12 * size.edges + 72 * size.vertices
    # Sweeping holds both CSRs, each thread's counters and the corners.
    per_vertex = 136 if size.edges < SHORT_LEVEL_EDGES else 216
    sweeping = 8 * size.edges + (per_vertex + 32 * threads) * size.vertices
    if size.bipartite:
        # It holds both CSRs and the levels by threshold, and then either each thread's copies or the corners.
        # Levels and corners each take up to 16 bytes an edge, but few graphs come near that.
        sweeping = (20 + max(4 * threads, 12)) * size.edges + (100 + 48 * threads) * size.vertices
    return max(loading, sweeping) + _text_id_memory(size) + _BATCHES_IN_FLIGHT


def filter_memory(size: GraphSize, *, weighted: bool) -> int:
    """Estimate for one peel. It holds the arcs, and the lists of both directions, each with any weights."""
    return (16 + 48 * weighted) * size.edges + 200 * size.vertices + _text_id_memory(size) + _BATCHES_IN_FLIGHT


def block_memory(size: GraphSize, ends: int, *, every_k: bool) -> int:
    """Estimate for a block with this many edge ends. In the worst case each of them leads to a different ghost.

    This includes the block's file in the executor's cache, since a task maps one such file at a time. `every_k` is for
    AC, which keeps a pair for every k.
    """
    vertices = min(size.vertices, ends)
    # A vertex has k_max + 1 anchored pairs, and k_max is at most its in-degree.
    pairs = min(size.edges, 64 * vertices) if every_k else 0
    # A bipartite block also keeps its own corners from earlier bands, of which there is at most one for each end.
    finished, pairs = (16 * ends, BAND_PAIRS_PER_END * ends) if size.bipartite else (0, pairs)
    return (20 + REPLAYED_BYTES_PER_END) * ends + finished + 180 * vertices + 48 * pairs + _BATCHES_IN_FLIGHT


def partitioner_memory(partitioner: str, size: GraphSize) -> int:
    """Estimate for a partitioner that loads the whole graph in one task. Return 0 for a distributed one."""
    if partitioner == "metis":
        return sweep_memory(size, 1) + 160 * size.edges + 200 * size.vertices
    return sweep_memory(size, 1) if partitioner == "fennel" else 0


def _text_id_memory(size: GraphSize) -> int:
    """Estimate what string ids add: copies of each distinct id, and the text of the batches that are being read.

    A batch is numbered as soon as it is read, so the second part does not grow beyond `_TEXT_IDS_IN_FLIGHT` ids.
    """
    in_flight = min(2 * size.edges, _TEXT_IDS_IN_FLIGHT)
    return (
        size.bytes_per_text_id
        and (4 * size.bytes_per_text_id + 100) * size.vertices + size.bytes_per_text_id * in_flight
    )
