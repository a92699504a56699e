"""One run in this process: number the pieces as they are read, and sweep."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dcore_spark.backend import Backend, Computed, CoreEdges, Coreness, Job, Slicer
from dcore_spark.errors import NeedsSpark
from dcore_spark.graph.clean import CleanGraph, Scanned
from dcore_spark.graph.loading import Loader, WholeGraph
from dcore_spark.graph.pieces import Cleaner
from dcore_spark.graph.result_rows import result_batches
from dcore_spark.graph.survey import Survey
from dcore_spark.graph.sweeping import sweep_graph
from dcore_spark.kernels import hashing
from dcore_spark.kernels.stages import Stage
from dcore_spark.local.coreness import LocalCoreness
from dcore_spark.local.edges import LocalCoreEdges
from dcore_spark.local.scans import Place, read_all
from dcore_spark.options import RunOptions, SeriesOptions
from dcore_spark.plan.estimates import Size, sweep_memory
from dcore_spark.plan.planner import Plan, sweep_threads, too_large_for_one_process
from dcore_spark.plan.resources import Resources, resources_of_this_process
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import Source
from dcore_spark.store.columns import result_schema


@contextmanager
def local_job(backend: Backend, options: RunOptions) -> Iterator[Job]:
    try:
        yield _LocalJob(backend, options)
    except MemoryError as error:
        raise NeedsSpark("this process ran out of memory") from error


class _LocalJob(Job):
    def __init__(self, backend: Backend, options: RunOptions) -> None:
        self._backend, self._options = backend, options
        self._resources = resources_of_this_process(options.python_memory)
        self._loader: Loader | None = None

    def slicer(self, options: SeriesOptions) -> Slicer:
        from dcore_spark.local.slicer import LocalSlicer  # imports pyarrow.compute

        return LocalSlicer(options, self._resources)

    def resources(self) -> Resources:
        return self._resources

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> Scanned:
        scanned = self._scan(sources, gives_up=True)
        total = sum(scanned.surveys, Survey())
        if self._loader is None and not total.mixes_id_types and self._fits(total, scanned.about_vertices):
            return self._scan(sources, gives_up=False)  # long ids came first, and raised the estimate for a while
        return scanned

    def _fits(self, survey: Survey, vertices: int) -> bool:
        return sweep_memory(Size.of(survey, vertices), 1) <= self._resources.room_alone

    def _scan(self, sources: list[tuple[Source, Cleaner]], *, gives_up: bool) -> Scanned:
        lock = threading.Lock()
        self._loader = Loader()
        surveys: dict[Place, Survey] = {}
        total, sketch = Survey(), hashing.empty_sketch()

        def take(place: Place, rows: Rows) -> None:
            nonlocal total
            piece, surveys[place], piece_sketch = sources[place[0]][1](rows)
            with lock:
                total += surveys[place]
                np.maximum(sketch, piece_sketch, out=sketch)
                # Without the edges the rest is still counted, for the estimate and for the bad rows.
                if total.mixes_id_types or (gives_up and not self._fits(total, hashing.distinct_in_sketch(sketch))):
                    self._loader = None
                loader = self._loader
            if loader:
                loader.add(piece)

        read_all([source for source, _ in sources], self._resources, take)
        by_source = [Survey() for _ in sources]
        for place in sorted(surveys):
            by_source[place[0]] += surveys[place]
        return Scanned(by_source, hashing.distinct_in_sketch(sketch))

    def ends_meet(self, graph: CleanGraph) -> bool:
        return self._loader is None or self._loader.ends_meet()  # without the edges, the run goes no further here

    def compute(self, graph: CleanGraph, plan: Plan) -> Computed:
        Stage.GROUPING.announce(graph.survey.arcs)
        swept = sweep_graph(self._take_graph(graph), plan.threads)
        Stage.ORDERING.announce(swept.edge_set.edges)
        schema = result_schema(graph.id_type, anchored=self._options.anchored)
        batches = result_batches(swept.ids, swept.skylines, graph.id_type, schema, plan.threads)
        coreness = LocalCoreness(self._backend, schema, lambda: iter(batches))
        return Computed(coreness, swept.edge_set, {"sweep": swept.record})

    def core_edges(self, graph: CleanGraph, coreness: Coreness) -> CoreEdges:
        assert isinstance(coreness, LocalCoreness)
        return LocalCoreEdges(self._take_graph(graph), coreness)

    def _take_graph(self, graph: CleanGraph) -> WholeGraph:
        size = Size.of(graph.survey, graph.about_vertices)
        loader, self._loader = self._loader, None
        threads = sweep_threads(size, self._resources)
        if loader is None or not threads:
            raise too_large_for_one_process(size, self._resources)
        return loader.finish(text_ids=graph.has_text_ids, threads=threads)
