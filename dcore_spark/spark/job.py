"""One run on Spark: hold the chunks, and hand them to an engine or a question."""

import logging
from contextlib import ExitStack
from dataclasses import fields

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backend import Backend, Computed, CoreEdges, Coreness, Job, Slicer
from dcore_spark.graph.clean import CleanGraph, Scanned
from dcore_spark.graph.hashes import EdgeSet
from dcore_spark.graph.pieces import Cleaner
from dcore_spark.options import RunOptions, SeriesOptions
from dcore_spark.plan.executors import resources_of_executors
from dcore_spark.plan.planner import Plan
from dcore_spark.plan.resources import Machine, Resources
from dcore_spark.read.source import Source
from dcore_spark.spark import jvm
from dcore_spark.spark.chunks import ChunkedGraph, pack_pieces, scan_into_chunks
from dcore_spark.spark.columns import PAIRS_DDL, coreness_from
from dcore_spark.spark.coreness import SparkCoreness
from dcore_spark.spark.edges import SparkCoreEdges
from dcore_spark.spark.engines.block import BlockEngine
from dcore_spark.spark.engines.checkpoints import Checkpoints
from dcore_spark.spark.engines.driver import run_supersteps
from dcore_spark.spark.engines.held_skylines import HeldSkylines
from dcore_spark.spark.engines.peel import PeelEngine
from dcore_spark.spark.engines.sweep import run_sweep
from dcore_spark.spark.engines.vertex import VertexEngine
from dcore_spark.spark.frames import ends_meet
from dcore_spark.spark.jars import require_graphframes
from dcore_spark.spark.settings import setting
from dcore_spark.spark.slicer import SparkSlicer
from dcore_spark.spark.workspace import Workspace

log = logging.getLogger(__name__)

_WARNING_IN_EVERY_SUPERSTEP = (
    "org.graphframes.lib.AggregateMessages",  # that its result is cached; the engine frees each one
    "org.apache.spark.sql.catalyst.analysis.HintErrorLogger",  # as GraphFrames caches the vertices, with their hint
)


class SparkJob(Job):
    def __init__(
        self, backend: Backend, workspace: Workspace, options: RunOptions, checkpoints: Checkpoints | None
    ) -> None:
        self._backend, self._workspace, self._options, self._checkpoints = backend, workspace, options, checkpoints
        self._chunks: DataFrame | None = None
        self._machine = Machine()

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> Scanned:
        if self._options.algo in ("ac", "sc") and self._options.mode == "vertex":
            require_graphframes(self._workspace.spark)  # before the long read
        if self._chunks is not None:
            self._workspace.release(self._chunks)
        self._chunks, scanned, self._machine, _ = scan_into_chunks(sources, self._workspace, pack_pieces)
        return scanned

    def slicer(self, options: SeriesOptions) -> Slicer:
        return SparkSlicer(options, self._workspace, self._resources_with)

    def resources(self) -> Resources:
        return self._resources_with(self._machine)

    def _resources_with(self, machine: Machine) -> Resources:
        spark = self._workspace.spark
        if jvm.is_classic(spark):
            cores = jvm.default_parallelism(spark)
        else:
            cores = spark.range(1 << 16).select(F.spark_partition_id()).distinct().count()
        heap = jvm.driver_heap(spark) if jvm.is_local(spark) else None
        return resources_of_executors(
            lambda key: setting(spark, key), cores, heap, machine, self._options.python_memory
        )

    def ends_meet(self, graph: CleanGraph) -> bool:
        return ends_meet(self.chunked(graph))

    def compute(self, graph: CleanGraph, plan: Plan) -> Computed:
        if plan.mode and not self._options.checkpoint_dir and not jvm.is_local(self._workspace.spark):
            log.info("Without --checkpoint-dir, the loss of an executor restarts the run.")
        found = self._run_engine(self.chunked(graph), plan)
        # Vertex mode has Spark take its frames for tiny, and a join would then broadcast the result.
        rows = jvm.without_size_estimate(found.held) if plan.mode == "vertex" and plan.algo != "peel" else found.held
        frame = coreness_from(rows, graph.id_type, anchored=self._options.anchored)
        coreness = SparkCoreness(self._backend, frame, self._workspace.hand_over(found.held))
        return Computed(coreness, found.edge_set, found.details)

    def _run_engine(self, graph: ChunkedGraph, plan: Plan) -> HeldSkylines:
        workspace = self._workspace
        if not graph.survey.ids:
            nothing = workspace.spark.createDataFrame([], f"id {graph.id_ddl}, skyline {PAIRS_DDL}")
            return HeldSkylines(workspace.hold(nothing), EdgeSet.of(0), {})
        if plan.algo == "sweep":
            return run_sweep(graph, plan, workspace)
        assert self._checkpoints is not None
        engine = PeelEngine if plan.algo == "peel" else BlockEngine if plan.mode == "block" else VertexEngine
        with ExitStack() as silenced:
            for logger in _WARNING_IN_EVERY_SUPERSTEP if engine is VertexEngine else ():
                silenced.enter_context(jvm.without_warnings_from(workspace.spark, logger))
            return run_supersteps(engine(graph, plan, workspace), self._checkpoints)

    def core_edges(self, graph: CleanGraph, coreness: Coreness) -> CoreEdges:
        assert isinstance(coreness, SparkCoreness)
        return SparkCoreEdges(self.chunked(graph), coreness, self._workspace)

    def chunked(self, graph: CleanGraph) -> ChunkedGraph:
        assert self._chunks is not None
        return ChunkedGraph(**{field.name: getattr(graph, field.name) for field in fields(graph)}, chunks=self._chunks)
