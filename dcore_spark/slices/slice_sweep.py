"""Sweep the slices of a series. The local back end does this in threads, and Spark in tasks."""

import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.arrow.id_types import STRING, IdType
from dcore_spark.common.summary import Summary
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.graph.input_warnings import find_similar_ids, warnings_on_ids
from dcore_spark.graph.loading import UnionLoader
from dcore_spark.graph.outline import outline_of
from dcore_spark.graph.result_rows import result_batches
from dcore_spark.graph.run_sweep import compute_skylines
from dcore_spark.read.rows import Rows
from dcore_spark.store.schema import result_schema
from dcore_spark.store.summary_builder import RunInfo, build_summary


class SweptSlice(NamedTuple):
    summary: Summary
    skyline_pairs: int


class SliceSweeper(NamedTuple):
    """Everything that sweeping slices needs. It can be pickled, so that Spark tasks can use it."""

    cleaner: Cleaner
    id_type: IdType
    has_text_ids: bool  # as in `CleanGraph`
    anchored: bool
    run: RunInfo

    @property
    def schema(self) -> pa.Schema:
        return result_schema(self.id_type, anchored=self.anchored, bipartite=self.cleaner.bipartite)

    def sweep(self, slices: list[Iterable[Rows]], threads: int = 1) -> Iterator[tuple[pa.Table, SweptSlice]]:
        """Yield the result and the summary of each slice, given its batches of rows.

        The slices are swept as one disjoint union, since a small slice's own sweep would be mostly overhead. Each
        summary gives the time of them all.
        """
        started, loader, text_ids = time.perf_counter(), UnionLoader(), self.has_text_ids
        all_stats: list[InputStats] = []
        for batches in slices:
            if all_stats:
                loader.end_graph(text_ids=text_ids)
            all_stats.append(self._load(batches, loader))
        graph = loader.finish(text_ids=text_ids, threads=threads)
        edge_digests = graph.edge_digests(loader.bounds)
        skylines, record = compute_skylines(graph, threads, bipartite=self.cleaner.bipartite)
        ids, seconds = graph.ids, time.perf_counter() - started
        del graph
        for (first, end), stats, edge_digest in zip(pairwise(loader.bounds), all_stats, edge_digests, strict=True):
            own_skylines = skylines.between(first, end)
            result = result_batches(ids[first:end], own_skylines, self.id_type, self.schema, threads)
            similar = find_similar_ids(result) if self.id_type == STRING else None
            core_sizes = outline_of(result) if self.cleaner.bipartite else CoreSizes.of_rows(result)
            summary = build_summary(self.run, stats, edge_digest, core_sizes, warnings_on_ids(similar), seconds)
            summary["sweep"] = record
            yield pa.Table.from_batches(result, self.schema), SweptSlice(summary, len(own_skylines.pairs))

    def _load(self, batches: Iterable[Rows], loader: UnionLoader) -> InputStats:
        all_stats = []
        for rows in batches:
            all_stats.append(InputStats())
            loader.add(self.cleaner.to_edge_batch(rows, all_stats[-1]))
        return sum(all_stats[1:], all_stats[0]) if all_stats else InputStats()
