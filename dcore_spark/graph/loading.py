"""Load the whole graph into one process, as numbered adjacency lists."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, is_text, texts_from, to_numpy
from dcore_spark.common.system.memory import give_back_freed_memory
from dcore_spark.common.system.threads import thread_for_each, thread_map
from dcore_spark.graph.digest import EdgeDigest, hashes_of
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.kernels.adjacency.csr import CSR, PairStore, threads_worth_it
from dcore_spark.kernels.ids.hashing import digest_of_lists
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.ids.text_numbering import TextNumbering

_FEWEST_EDGES_WORTH_A_TRIM = 1 << 20


class WholeGraph(NamedTuple):
    ids: pa.Array
    outs: CSR

    def edge_digests(self, firsts: list[int]) -> list[EdgeDigest]:
        """Of graphs that lie side by side, from each first vertex to the next."""
        hashes, offsets = hashes_of(self.ids), self.outs.indptr
        return [
            EdgeDigest.of(int(offsets[end] - offsets[first]), int(digest_of_lists(*self.outs, hashes, first, end)))
            for first, end in pairwise(firsts)
        ]

    def edge_digest(self, threads: int = 1) -> EdgeDigest:
        hashes, parts = hashes_of(self.ids), self.outs.even_parts(threads_worth_it(threads, len(self.outs.indices)))
        sums = thread_map(lambda rows: int(digest_of_lists(*self.outs, hashes, *rows)), parts)
        return EdgeDigest.of(len(self.outs.indices), *sums)


class Loader:
    """Takes pieces whose ids are all of one kind, from any number of threads."""

    def __init__(self) -> None:
        self._integers, self._texts, self._edges = IntegerNumbering(), TextNumbering(), PairStore()
        self._earlier_ids: list[pa.Array] = []
        self.firsts = [0]
        """The number of each graph's first vertex."""

    def add(self, edge_batch: EdgeBatch) -> None:
        src, dst, _ = map(self._number, edge_batch)
        if first := np.uint32(self.firsts[-1]):
            src, dst = src + first, dst + first
        self._edges.add(src, dst)

    def end_graph(self, *, text_ids: bool) -> None:
        """Later pieces belong to another graph beside this one, with vertices of its own."""
        ids = texts_from(*self._texts.texts(), pa.large_string()) if text_ids else from_numpy(self._integers.ids())
        self._integers, self._texts = IntegerNumbering(), TextNumbering()
        self._earlier_ids.append(ids)
        self.firsts.append(self.firsts[-1] + len(ids))

    def _number(self, ids: pa.Array) -> Array:
        if not len(ids):
            return np.empty(0, np.uint32)
        return self._texts.number(*bytes_of(ids)) if is_text(ids) else self._integers.number(to_numpy(ids))

    def ends_meet(self) -> bool:
        is_source = np.zeros(self._integers.count + self._texts.count, bool)
        for slab in self._edges.slabs():
            is_source[slab.rows()] = True
        return any(is_source[slab.items].any() for slab in self._edges.slabs())

    def finish(self, *, text_ids: bool, threads: int = 1) -> WholeGraph:
        self.end_graph(text_ids=text_ids)
        ids = pa.concat_arrays(self._earlier_ids) if self._earlier_ids[1:] else self._earlier_ids[0]
        if self._edges.pairs >= _FEWEST_EDGES_WORTH_A_TRIM:
            give_back_freed_memory()
        return WholeGraph(ids, self._edges.into_lists(len(ids), len(ids), threads))


def load_whole(edge_batches: Iterable[EdgeBatch], *, text_ids: bool, threads: int = 1) -> WholeGraph:
    loader = Loader()
    thread_for_each(loader.add, edge_batches, threads)
    return loader.finish(text_ids=text_ids, threads=threads)
