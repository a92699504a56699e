"""Sweep slices. Both back ends do this, in a thread or in a task."""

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
from dcore_spark.graph.input_warnings import similar_among, warnings_on_ids
from dcore_spark.graph.loading import Loader
from dcore_spark.graph.result_rows import result_batches
from dcore_spark.graph.whole_sweep import skylines_of
from dcore_spark.read.rows import Rows
from dcore_spark.store.schema import result_schema
from dcore_spark.store.summary_builder import Run, summary_of


class SweptSlice(NamedTuple):
    summary: Summary
    skyline_pairs: int


class SliceSweeper(NamedTuple):
    cleaner: Cleaner
    id_type: IdType
    anchored: bool
    run: Run

    @property
    def schema(self) -> pa.Schema:
        return result_schema(self.id_type, anchored=self.anchored)

    def sweep(self, slices: list[Iterable[Rows]], threads: int = 1) -> Iterator[tuple[pa.Table, SweptSlice]]:
        """Side by side as one graph, since a small slice's own sweep would be mostly overhead. They share its time."""
        started, loader, text_ids = time.perf_counter(), Loader(), not self.id_type.is_integer
        all_stats: list[InputStats] = []
        for batches in slices:
            if all_stats:
                loader.end_graph(text_ids=text_ids)
            all_stats.append(self._load(batches, loader))
        graph = loader.finish(text_ids=text_ids, threads=threads)
        edge_digests = graph.edge_digests(loader.firsts)
        skylines, record = skylines_of(graph, threads)
        ids, seconds = graph.ids, time.perf_counter() - started
        del graph
        for (first, end), stats, edge_digest in zip(pairwise(loader.firsts), all_stats, edge_digests, strict=True):
            mine = skylines.between(first, end)
            found = result_batches(ids[first:end], mine, self.id_type, self.schema, threads)
            similar = similar_among([batch["id"] for batch in found]) if self.id_type == STRING else None
            corners = CoreSizes.of_skylines(batch["skyline"] for batch in found)
            summary = summary_of(self.run, stats, edge_digest, corners, warnings_on_ids(similar), seconds)
            summary["sweep"] = record
            yield pa.Table.from_batches(found, self.schema), SweptSlice(summary, len(mine.pairs))

    def _load(self, batches: Iterable[Rows], loader: Loader) -> InputStats:
        all_stats = []
        for rows in batches:
            all_stats.append(InputStats())
            loader.add(self.cleaner.edge_batch_of(rows, all_stats[-1]))
        return sum(all_stats[1:], all_stats[0]) if all_stats else InputStats()
