"""All the arcs of a graph in one process, numbered, to be peeled at any thresholds."""

from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import filter_by_mask
from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.system.threads import thread_map
from dcore_spark.filtering.arcs import Arcs
from dcore_spark.filtering.outcome import Outcome, TableSize
from dcore_spark.filtering.suggestions import nearest_thresholds
from dcore_spark.graph.loading import VertexNumbering
from dcore_spark.kernels import one_core
from dcore_spark.kernels.one_core import NumberedEdges, WeightedLists

_NOBODY = np.empty(0, np.uint32)


class PeelRule(NamedTuple):
    options: FilterOptions
    bipartite: bool
    keep_loops: bool

    @property
    def counts_distinct_neighbours(self) -> bool:
        return self.options.weight is None and not self.options.count_rows


class ArcGraph:
    def __init__(self, rule: PeelRule, threads: int = 1) -> None:
        self._rule, self._threads = rule, threads
        self.numbering = VertexNumbering()
        self._batches: list[tuple[NumberedEdges, int]] = []

    def add(self, arcs: Arcs) -> None:
        """Any number of threads may add arcs, until the first peel."""
        src, dst = map(self.numbering.number, (arcs.src, arcs.dst))
        self._batches.append((NumberedEdges(src, dst, arcs.weights), arcs.rows))

    def find_core(self) -> tuple[Array, Outcome]:
        """Return which vertices are in the core that the options ask for, by their numbers, and what it keeps."""
        options = self._rule.options
        is_inside = self.peel(options.k, options.l)
        before, after = thread_map(self._size_of, [np.ones_like(is_inside), is_inside], self._threads)
        if after.rows or not before.rows:
            return is_inside, Outcome(before, after, [])
        nearest = nearest_thresholds(options, lambda k, l: self._size_of(self.peel(k, l)).rows, each_alone=True)
        return is_inside, Outcome(before, after, nearest)

    def peel(self, k: Decimal, l: Decimal, pinned: Array = _NOBODY) -> Array:
        in_units, (ins, outs) = self._rule.options.in_units, self._lists
        return one_core.peel(ins, outs, in_units(k), in_units(l), bipartite=self._rule.bipartite, pinned=pinned)

    def ids_of(self, mask: Array, *, text_ids: bool) -> pa.Array:
        return filter_by_mask(self.numbering.ids(text_ids=text_ids), mask)

    @cached_property
    def _lists(self) -> list[WeightedLists]:
        """The in-neighbours, and the out-neighbours."""
        rule, forward = self._rule, [edges for edges, _ in self._batches]

        def group(batches: list[NumberedEdges]) -> WeightedLists:
            return one_core.out_lists(
                batches, self.numbering.count, distinct=rule.counts_distinct_neighbours, keep_loops=rule.keep_loops
            )

        return thread_map(group, [[edges.reversed() for edges in forward], forward], self._threads)

    def _size_of(self, is_inside: Array) -> TableSize:
        has_row = np.zeros((2, len(is_inside)), bool)
        rows = sum(
            one_core.mark_edges_inside(edges.src[:count], edges.dst[:count], is_inside, has_row)
            for edges, count in self._batches
        )
        return TableSize(rows, int(has_row.any(axis=0).sum()), *has_row.sum(axis=1).tolist())
