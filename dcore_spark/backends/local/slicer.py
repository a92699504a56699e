"""A series in this process: the rows stay in memory, and threads take a bundle of slices each."""

import threading
from collections.abc import Iterable

import numpy as np

from dcore_spark.backends.base import RunAlone, Slicer
from dcore_spark.backends.local.parallel_read import Place, read_all
from dcore_spark.backends.local.parquet import write_parts
from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.options import SeriesOptions
from dcore_spark.common.progress import Counting
from dcore_spark.common.system.locations import Location
from dcore_spark.common.system.threads import thread_for_each
from dcore_spark.errors import NeedsSpark
from dcore_spark.graph.clean import CleanGraph, ScanResult
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.ids import hashing
from dcore_spark.plan.estimates import sweep_memory
from dcore_spark.plan.resources import Resources
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import Source
from dcore_spark.slices.keyed_rows import KeyedRows, RowsByKey
from dcore_spark.slices.keys import keyed, require_few_values
from dcore_spark.slices.schedule import Schedule, Slice, in_bundles
from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice
from dcore_spark.store.marker import write_marker

_BYTES_PER_RUN = 200  # what Python takes to note where a key's rows lie in one batch


class LocalSlicer(Slicer):
    def __init__(self, options: SeriesOptions, resources: Resources) -> None:
        super().__init__()
        self._options, self._resources = options, resources
        self._batches: list[KeyedRows] = []
        self._room = resources.room_alone

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> ScanResult:
        [(source, cleaner)] = sources
        self.rows_by_key.clear()
        self._batches, self._room = [], self._resources.room_alone
        all_stats: dict[Place, InputStats] = {}
        sketch, lock = hashing.empty_sketch(), threading.Lock()

        def take(place: Place, rows: Rows) -> None:
            batch, all_stats[place], its_sketch = keyed(rows, cleaner, self._options)
            with lock:
                np.maximum(sketch, its_sketch, out=sketch)
                self._batches.append(batch)
                self.rows_by_key.update(batch.counts())
                self._room -= (
                    batch.src.nbytes + batch.dst.nbytes + len(batch.two_way) + _BYTES_PER_RUN * len(batch.keys)
                )
            require_few_values(len(self.rows_by_key), self._options)
            if self._room < 0:
                raise self._too_large("the rows of the series need")

        read_all([source], self._resources, take)
        return ScanResult(
            [sum(map(all_stats.__getitem__, sorted(all_stats)), InputStats())], hashing.distinct_in_sketch(sketch)
        )

    def store(
        self, graph: CleanGraph, schedule: Schedule, sweeper: SliceSweeper, folder: Location, run_alone: RunAlone
    ) -> dict[str, SweptSlice]:
        largest = max(schedule.slices, key=lambda slice: slice.rows)
        bundles = in_bundles(schedule.slices)
        at_once, threads = self._threads_for(largest, graph, len(bundles))
        by_key, progress = RowsByKey(self._batches), Counting(len(schedule.slices), "slices")
        swept: dict[str, SweptSlice] = {}

        def store(bundle: list[Slice]) -> None:
            rows: list[Iterable[Rows]] = [by_key.rows(schedule.keys_of(slice.steps)) for slice in bundle]
            for slice, (table, swept[slice.label]) in zip(bundle, sweeper.sweep(rows, threads), strict=True):
                write_parts(table, folder / slice.folder)
                write_marker(folder / slice.folder, slice.marker(swept[slice.label].summary))
                progress.add()

        thread_for_each(store, bundles, at_once)
        return swept

    def _threads_for(self, largest: Slice, graph: CleanGraph, bundles: int) -> tuple[int, int]:
        """How many bundles run at once, and the threads of each."""
        cores = self._resources.cores
        for at_once in range(min(cores, bundles), 0, -1):
            for threads in range(cores // at_once, 0, -1):
                if at_once * sweep_memory(largest.size(graph), threads) <= self._room:
                    return at_once, threads
        raise self._too_large(f"the rows of the series and the sweep of {largest.label!r} need")

    def _too_large(self, what_needs: str) -> NeedsSpark:
        room, setting = format_size(self._resources.room_alone), self._resources.setting
        return NeedsSpark(f"{what_needs} more than the {room} that this process has ({setting})")
