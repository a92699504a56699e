"""A series on Spark. Slices run in parallel as tasks, and one that is too large for a task gets a run of its own."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.base import RunAlone, Slicer
from dcore_spark.backends.spark.frames.arrow_tasks import map_large_rows
from dcore_spark.backends.spark.frames.sql_columns import from_encoded_type
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import scan_and_pack
from dcore_spark.backends.spark.series.packed_rows import keyed_rows_in, pack_keyed_rows
from dcore_spark.backends.spark.series.slice_tasks import FinishedSlice, sweep_in_tasks
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import for_spark, from_numpy
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import ReadOptions, SeriesOptions
from dcore_spark.common.system.locations import Location
from dcore_spark.common.system.threads import thread_for_each
from dcore_spark.graph.clean import CleanGraph, ScanResult
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.plan.estimates import sweep_memory
from dcore_spark.plan.resources import Resources, WorkerMachine
from dcore_spark.read.source import Source
from dcore_spark.slices.keyed_rows import concat_ids
from dcore_spark.slices.schedule import Schedule, Slice
from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice
from dcore_spark.store.marker import write_marker
from dcore_spark.store.parts import part_bytes, part_names

_GROUPS_PER_CORE, _MOST_ROWS_IN_A_GROUP = 2, 4_000_000
_WRITER_THREADS = 8  # A write to an object store mostly waits, so this can exceed the cores.


class SparkSlicer(Slicer):
    def __init__(
        self, options: SeriesOptions, workspace: Workspace, resources_with: Callable[[WorkerMachine], Resources]
    ) -> None:
        super().__init__()
        self._options, self._workspace, self._resources_with = options, workspace, resources_with
        self._packed_batches: DataFrame | None = None
        self._machine = WorkerMachine()

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> ScanResult:
        if self._packed_batches is not None:
            self._workspace.release(self._packed_batches)
        packed_input = scan_and_pack(sources, self._workspace, partial(pack_keyed_rows, options=self._options))
        self._packed_batches, self._machine = packed_input.packed_batches, packed_input.machine
        self.rows_by_key.clear()
        for row in packed_input.stats_rows:
            self.rows_by_key.update(json.loads(row.rows_by_key))
        return packed_input.scanned

    def store(
        self, graph: CleanGraph, schedule: Schedule, sweeper: SliceSweeper, folder: Location, run_alone: RunAlone
    ) -> dict[str, SweptSlice]:
        assert self._packed_batches is not None
        groups = _group_slices(schedule.slices, graph, self._resources_with(self._machine))
        swept: dict[str, SweptSlice] = {}

        def store(finished: FinishedSlice) -> None:
            slice, swept[finished.slice.label], part = finished
            if part is not None:
                (folder / slice.folder / part_names(1)[0]).write(part)
            write_marker(folder / slice.folder, slice.marker(finished.swept.summary))

        [(no_rows, swept_empty)] = sweeper.sweep([[]])
        empty = (FinishedSlice(slice, swept_empty, part_bytes(no_rows)) for slice in schedule.slices if not slice.rows)
        non_empty = (
            sweep_in_tasks(self._packed_batches, groups, schedule, sweeper, folder, self._workspace) if groups else ()
        )
        thread_for_each(store, chain(non_empty, empty), _WRITER_THREADS)
        for slice in (slice for slice in schedule.slices if slice.label not in swept):
            with self._as_input(schedule.keys_of(slice.steps), sweeper) as edges:
                swept[slice.label] = run_alone(slice, edges)
        return swept

    @contextmanager
    def _as_input(self, keys: list[str], sweeper: SliceSweeper) -> Iterator[GraphInput]:
        """Yield the edges with these keys as the input for a run of their own."""
        assert self._packed_batches is not None
        id_ddl = "string" if sweeper.has_text_ids else "long"
        task = partial(_edges_with_keys, keys=frozenset(keys), undirected=sweeper.cleaner.undirected)
        edges = map_large_rows(
            self._packed_batches.select("edge_batch"), task, f"src {id_ddl}, dst {id_ddl}, two_way boolean"
        )
        ends = (from_encoded_type(F.col(end), sweeper.id_type).alias(end) for end in ("src", "dst"))
        with settings.overridden(self._workspace.spark, settings.ROW_BY_ROW):
            materialized = self._workspace.materialize(
                edges.select(*ends, F.when(F.col("two_way"), "undirected").alias("type"))
            )
        undirected, bipartite = sweeper.run.undirected, sweeper.cleaner.bipartite
        options = ReadOptions(src="src", dst="dst", undirected=undirected, bipartite=bipartite, literal_ids=True)
        yield GraphInput(materialized, None, options)
        self._workspace.release(materialized)


def _group_slices(slices: list[Slice], graph: CleanGraph, resources: Resources) -> list[list[Slice]]:
    """Group consecutive slices that fit a task together. Slices that are empty or too large are left out."""
    row_bytes = 2 * graph.stats.id_bytes // max(graph.stats.ids, 1) + 1
    total = sum(slice.rows for slice in slices)
    target_rows = min(total // (_GROUPS_PER_CORE * resources.cores), _MOST_ROWS_IN_A_GROUP)
    groups: list[list[Slice]] = []
    rows, largest_sweep, is_open = 0, 0, False
    for slice in (slice for slice in slices if slice.rows):
        sweep_bytes = sweep_memory(slice.size(graph), 1)
        if sweep_bytes + row_bytes * slice.rows > resources.memory_per_task:
            is_open = False
            continue
        group_bytes = max(largest_sweep, sweep_bytes) + row_bytes * (rows + slice.rows)
        if not is_open or rows >= target_rows or group_bytes > resources.memory_per_task:
            groups.append([])
            rows, largest_sweep, is_open = 0, 0, True
        groups[-1].append(slice)
        rows, largest_sweep = rows + slice.rows, max(largest_sweep, sweep_bytes)
    return groups


def _edges_with_keys(batches: Batches, *, keys: frozenset[str], undirected: bool) -> Batches:
    for batch in keyed_rows_in(batches):
        if positions := [position for position, key in enumerate(batch.keys) if key in keys]:
            selected = batch.take(np.array(positions))
            two_way = (
                selected.two_way if len(selected.two_way) and not undirected else np.full(len(selected.src), undirected)
            )
            yield pa.record_batch(
                [*(for_spark(concat_ids([ids])) for ids in (selected.src, selected.dst)), from_numpy(two_way)],
                ["src", "dst", "two_way"],
            )
