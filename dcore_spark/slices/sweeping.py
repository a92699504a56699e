"""Sweep one slice. Both back ends do this, in a thread or in a task."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from dcore_spark.columnar.id_types import STRING, IdType
from dcore_spark.columnar.similar_ids import similar_among
from dcore_spark.graph.doubts import warnings_on_ids
from dcore_spark.graph.loading import Loader
from dcore_spark.graph.pieces import Cleaner
from dcore_spark.graph.result_rows import result_batches
from dcore_spark.graph.survey import Survey
from dcore_spark.graph.sweeping import sweep_graph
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

    def sweep(self, batches: Iterable[Rows], threads: int = 1) -> tuple[pa.Table, SweptSlice]:
        started, loader, surveys = time.perf_counter(), Loader(), []
        for rows in batches:
            surveys.append(Survey())
            loader.add(self.cleaner.piece_of(rows, surveys[-1]))
        survey = sum(surveys[1:], surveys[0]) if surveys else Survey()
        swept = sweep_graph(loader.finish(text_ids=not self.id_type.is_integer, threads=threads), threads)
        found = result_batches(swept.ids, swept.skylines, self.id_type, self.schema, threads)
        warnings = warnings_on_ids(similar_among([batch["id"] for batch in found])) if self.id_type == STRING else []
        corners = Corners.of_skylines(batch["skyline"] for batch in found)
        summary = summary_of(self.run, survey, swept.edge_set, corners, warnings, time.perf_counter() - started)
        summary["sweep"] = swept.record
        return pa.Table.from_batches(found, self.schema), SweptSlice(summary, len(swept.skylines.pairs))
