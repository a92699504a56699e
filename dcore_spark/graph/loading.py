"""Load a whole graph into one process: number its vertices, and build the CSR of their out-neighbours."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, is_text, texts_from, to_numpy
from dcore_spark.common.system.memory import release_freed_memory
from dcore_spark.common.system.threads import thread_for_each, thread_map
from dcore_spark.graph.digest import EdgeDigest, hashes_of
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.kernels.adjacency.csr import CSR, PairStore, useful_threads
from dcore_spark.kernels.ids.hashing import digest_of_csr
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.ids.text_numbering import TextNumbering

_MIN_EDGES_TO_RELEASE_MEMORY = 1 << 20


class WholeGraph(NamedTuple):
    ids: pa.Array  # the id of each vertex, by its number
    outs: CSR  # the distinct out-neighbours of each vertex

    def edge_digests(self, bounds: list[int]) -> list[EdgeDigest]:
        """Return the digest of each graph in a disjoint union, given `UnionLoader.bounds`."""
        hashes, indptr = hashes_of(self.ids), self.outs.indptr
        return [
            EdgeDigest.of(int(indptr[end] - indptr[first]), int(digest_of_csr(*self.outs, hashes, first, end)))
            for first, end in pairwise(bounds)
        ]

    def edge_digest(self, threads: int = 1) -> EdgeDigest:
        hashes, parts = hashes_of(self.ids), self.outs.even_parts(useful_threads(threads, len(self.outs.indices)))
        sums = thread_map(lambda rows: int(digest_of_csr(*self.outs, hashes, *rows)), parts)
        return EdgeDigest.of(len(self.outs.indices), *sums)


class VertexNumbering:
    """Gives each distinct id the next free number, from any number of threads. The ids are all integers or all text."""

    def __init__(self) -> None:
        self._integers, self._texts = IntegerNumbering(), TextNumbering()

    @property
    def count(self) -> int:
        return self._integers.count + self._texts.count

    def number(self, ids: pa.Array) -> Array:
        if not len(ids):
            return np.empty(0, np.uint32)
        return self._texts.number(*bytes_of(ids)) if is_text(ids) else self._integers.number(to_numpy(ids))

    def ids(self, *, text_ids: bool) -> pa.Array:
        """Return the ids in the order of their numbers."""
        return texts_from(*self._texts.texts(), pa.large_string()) if text_ids else from_numpy(self._integers.ids())


class Loader:
    """Collects edge batches from any number of threads."""

    def __init__(self) -> None:
        self._numbering, self._edges = VertexNumbering(), PairStore()

    def add(self, edge_batch: EdgeBatch) -> None:
        src, dst, _ = map(self._number, edge_batch)
        self._edges.add(src, dst)

    def ends_meet(self) -> bool:
        """Return whether some id is both a source and a target."""
        is_source = np.zeros(self._numbering.count, bool)
        for segment in self._edges.segments():
            is_source[segment.rows()] = True
        return any(is_source[segment.items].any() for segment in self._edges.segments())

    def finish(self, *, text_ids: bool, threads: int = 1) -> WholeGraph:
        ids = self._take_ids(text_ids)
        if self._edges.pairs >= _MIN_EDGES_TO_RELEASE_MEMORY:
            release_freed_memory()
        return WholeGraph(ids, self._edges.to_csr(len(ids), len(ids), threads))

    def _number(self, ids: pa.Array) -> Array:
        return self._numbering.number(ids)

    def _take_ids(self, text_ids: bool) -> pa.Array:
        """Return the ids in the order of their numbers, and free the tables that numbered them."""
        ids, self._numbering = self._numbering.ids(text_ids=text_ids), VertexNumbering()
        return ids


class UnionLoader(Loader):
    """Loads several graphs, one after another, as their disjoint union."""

    def __init__(self) -> None:
        super().__init__()
        self._ids_by_graph: list[pa.Array] = []
        self.bounds = [0]
        """Graph i has the vertex numbers from `bounds[i]` up to `bounds[i + 1]`."""

    def end_graph(self, *, text_ids: bool) -> None:
        """Start the next graph, which has its own vertices even for the same ids. `finish` ends the last graph."""
        self._ids_by_graph.append(super()._take_ids(text_ids))
        self.bounds.append(self.bounds[-1] + len(self._ids_by_graph[-1]))

    def _number(self, ids: pa.Array) -> Array:
        numbers, first = super()._number(ids), np.uint32(self.bounds[-1])
        return numbers + first if first else numbers

    def _take_ids(self, text_ids: bool) -> pa.Array:
        self.end_graph(text_ids=text_ids)
        return pa.concat_arrays(self._ids_by_graph) if len(self._ids_by_graph) > 1 else self._ids_by_graph[0]


def load_whole(edge_batches: Iterable[EdgeBatch], *, text_ids: bool, threads: int = 1) -> WholeGraph:
    loader = Loader()
    thread_for_each(loader.add, edge_batches, threads)
    return loader.finish(text_ids=text_ids, threads=threads)
