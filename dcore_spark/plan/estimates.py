"""The peak memory of a Python task or of the local process, in bytes beyond an idle one's."""

from typing import NamedTuple

from dcore_spark.common.byte_sizes import MIB
from dcore_spark.graph.input_stats import InputStats

_BATCHES_IN_FLIGHT = 32 * MIB
_TEXT_IDS_IN_FLIGHT = 3_000_000  # in the readers' batches, and their copies
REPLAYED_BYTES_PER_END = 4
"""The letters that a block's rebuild may have to read again."""


class GraphSize(NamedTuple):
    edges: int  # with repeats
    vertices: int
    text_bytes: int = 0  # of one id; 0 for integers

    @classmethod
    def of(cls, stats: InputStats, vertices: int) -> "GraphSize":
        return cls(stats.arcs, vertices, 0 if stats.integer_ids else stats.id_bytes // max(stats.ids, 1))


def sweep_memory(size: GraphSize, threads: int) -> int:
    # Edge pairs and out-lists, with the id table; then both lists, each thread's counters, and the corners.
    loading = 12 * size.edges + 72 * size.vertices
    sweeping = 8 * size.edges + (120 + 32 * threads) * size.vertices
    return max(loading, sweeping) + _text_ids(size) + _BATCHES_IN_FLIGHT


def block_memory(size: GraphSize, ends: int, *, every_k: bool) -> int:
    """For a block with this many edge ends. In the worst case every one of them leads to another ghost.

    It counts the block's file in the executor's cache, since a task maps one at a time.
    """
    known = min(size.vertices, ends)
    # A vertex has k_max + 1 anchored pairs, and k_max is at most its in-degree.
    pairs = min(size.edges, 64 * known) if every_k else 0
    return (20 + REPLAYED_BYTES_PER_END) * ends + 180 * known + 48 * pairs + _BATCHES_IN_FLIGHT


def partitioner_memory(partitioner: str, size: GraphSize) -> int:
    """0 for those that run distributed."""
    if partitioner == "metis":
        return sweep_memory(size, 1) + 160 * size.edges + 200 * size.vertices
    return sweep_memory(size, 1) if partitioner == "fennel" else 0


def _text_ids(size: GraphSize) -> int:
    in_flight = min(2 * size.edges, _TEXT_IDS_IN_FLIGHT)
    return size.text_bytes and (4 * size.text_bytes + 100) * size.vertices + size.text_bytes * in_flight
