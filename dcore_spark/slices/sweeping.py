"""Sweep slices. Both back ends do this, in a thread or in a task."""

import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.columnar.id_types import STRING, IdType
from dcore_spark.columnar.similar_ids import similar_among
from dcore_spark.graph.doubts import warnings_on_ids
from dcore_spark.graph.loading import Loader
from dcore_spark.graph.pieces import Cleaner
from dcore_spark.graph.result_rows import result_batches
from dcore_spark.graph.survey import Survey
from dcore_spark.graph.sweeping import skylines_of
from dcore_spark.query.matrix import Corners
from dcore_spark.read.rows import Rows
from dcore_spark.store.columns import result_schema
from dcore_spark.store.summing_up import Run, summary_of
from dcore_spark.summary import Summary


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
        surveys: list[Survey] = []
        for batches in slices:
            if surveys:
                loader.end_graph(text_ids=text_ids)
            surveys.append(self._load(batches, loader))
        graph = loader.finish(text_ids=text_ids, threads=threads)
        edge_sets = graph.edge_sets(loader.firsts)
        skylines, record = skylines_of(graph, threads)
        ids, seconds = graph.ids, time.perf_counter() - started
        del graph
        for (first, end), survey, edge_set in zip(pairwise(loader.firsts), surveys, edge_sets, strict=True):
            mine = skylines.between(first, end)
            found = result_batches(ids[first:end], mine, self.id_type, self.schema, threads)
            similar = similar_among([batch["id"] for batch in found]) if self.id_type == STRING else None
            corners = Corners.of_skylines(batch["skyline"] for batch in found)
            summary = summary_of(self.run, survey, edge_set, corners, warnings_on_ids(similar), seconds)
            summary["sweep"] = record
            yield pa.Table.from_batches(found, self.schema), SweptSlice(summary, len(mine.pairs))

    def _load(self, batches: Iterable[Rows], loader: Loader) -> Survey:
        surveys = []
        for rows in batches:
            surveys.append(Survey())
            loader.add(self.cleaner.piece_of(rows, surveys[-1]))
        return sum(surveys[1:], surveys[0]) if surveys else Survey()
