"""One run on Spark: keep the packed graph, and hand it to an engine or a question."""

import logging
from contextlib import ExitStack
from dataclasses import fields
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.base import Backend, Computed, GraphEdges, Job, RowFilter, Slicer
from dcore_spark.backends.spark.computed_table import ComputedTable
from dcore_spark.backends.spark.edges import SparkEdges
from dcore_spark.backends.spark.engines.base import EngineResult
from dcore_spark.backends.spark.engines.block.engine import BlockEngine
from dcore_spark.backends.spark.engines.checkpoints import Checkpoints
from dcore_spark.backends.spark.engines.driver import run_supersteps
from dcore_spark.backends.spark.engines.peel import PeelEngine
from dcore_spark.backends.spark.engines.sweep import run_sweep
from dcore_spark.backends.spark.engines.vertex.engine import VertexEngine
from dcore_spark.backends.spark.filtering.row_filter import SparkRowFilter
from dcore_spark.backends.spark.frames.arrow_tasks import map_partitions
from dcore_spark.backends.spark.frames.sql_columns import select_coreness
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import ends_meet
from dcore_spark.backends.spark.io.packed_graph import PackedGraph, pack_edge_batches, scan_and_pack
from dcore_spark.backends.spark.series.slicer import SparkSlicer
from dcore_spark.backends.spark.session import jvm, settings
from dcore_spark.backends.spark.session.jars import require_graphframes
from dcore_spark.backends.spark.session.own_executor import OwnExecutor
from dcore_spark.backends.spark.session.yarn_limits import largest_container
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.id_types import STRING
from dcore_spark.common.arrow.pairs import PAIRS_DDL
from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.options import RunOptions, SeriesOptions
from dcore_spark.graph.clean import CleanGraph, ScanResult
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.input_warnings import SimilarIds, normalise_ids
from dcore_spark.plan.executors import resources_of_executors, with_offer
from dcore_spark.plan.planner import Plan
from dcore_spark.plan.resources import Resources, WorkerMachine
from dcore_spark.read.source import Source

log = logging.getLogger(__name__)

_WARNING_IN_EVERY_SUPERSTEP = (
    "org.graphframes.lib.AggregateMessages",  # It warns of a cached result, which the engine frees.
    "org.apache.spark.sql.catalyst.analysis.HintErrorLogger",  # GraphFrames caches the vertices with their hint.
)


class SparkJob(Job):
    def __init__(
        self, backend: Backend, workspace: Workspace, options: RunOptions, checkpoints: Checkpoints | None
    ) -> None:
        self._backend, self._workspace, self._options, self._checkpoints = backend, workspace, options, checkpoints
        self._packed_batches: DataFrame | None = None
        self._machine = WorkerMachine()

    def scan(self, sources: list[tuple[Source, Cleaner]]) -> ScanResult:
        if self._options.algo in ("ac", "sc") and self._options.mode == "vertex":
            require_graphframes(self._workspace.spark)  # A missing jar is reported before the long read.
        if self._packed_batches is not None:
            self._workspace.release(self._packed_batches)
        self._packed_batches, scanned, self._machine, _ = scan_and_pack(sources, self._workspace, pack_edge_batches)
        return scanned

    def slicer(self, options: SeriesOptions) -> Slicer:
        return SparkSlicer(options, self._workspace, self._resources_with)

    def row_filter(self, options: FilterOptions) -> RowFilter:
        return SparkRowFilter(self._backend, options, self._workspace, self._resources_with)

    def resources(self) -> Resources:
        return self._resources_with(self._machine)

    def _resources_with(self, machine: WorkerMachine) -> Resources:
        spark = self._workspace.spark
        if jvm.is_classic(spark):
            cores = jvm.default_parallelism(spark)
        else:
            cores = spark.range(1 << 16).select(F.spark_partition_id()).distinct().count()
        heap = jvm.driver_heap(spark) if jvm.is_local(spark) else None
        get = partial(settings.setting, spark)
        resources = resources_of_executors(get, cores, heap, machine, self._options.python_memory)
        return with_offer(resources, get, partial(largest_container, spark)) if jvm.is_classic(spark) else resources

    def ends_meet(self, graph: CleanGraph) -> bool:
        return ends_meet(self.packed_graph(graph))

    def compute(self, graph: CleanGraph, plan: Plan) -> Computed:
        if plan.mode and not self._options.checkpoint_dir and not jvm.is_local(self._workspace.spark):
            log.info("Without --checkpoint-dir, the loss of an executor restarts the run.")
        executor = None
        if plan.executor:
            executor = OwnExecutor(self._workspace.spark, plan.executor, self._options.executor_wait)
            executor.start(self._make_room)
        found = self._run_engine(self.packed_graph(graph), plan, executor)
        # Vertex mode makes Spark take its frames for tiny, and a join would then broadcast the result.
        seems_tiny = plan.mode == "vertex" and plan.algo != "peel" and jvm.is_classic(self._workspace.spark)
        rows = jvm.without_size_estimate(found.frame) if seems_tiny else found.frame
        frame = select_coreness(rows, graph.id_type, anchored=self._options.anchored, bipartite=graph.sides is not None)
        similar_ids = _similar_ids(frame) if graph.id_type == STRING else None
        table = ComputedTable(self._backend, frame, release=self._workspace.hand_over(found.frame))
        return Computed(table, found.edge_digest, found.details, similar_ids)

    def _make_room(self) -> None:
        """Let the executors that read the input go. They may fill the cluster, and they stay while they hold it."""
        workspace = self._workspace
        if workspace.folder is None:
            log.info("Still waiting. With --checkpoint-dir, the executors that hold the input could make room.")
            return
        log.info("Still waiting. Moving the input to the checkpoint folder, so that idle executors make room.")
        assert self._packed_batches is not None
        with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
            self._packed_batches = workspace.move_to_folder(self._packed_batches)
        # One must stay for the stages after the sweep, since the large one might leave no room for another.
        workspace.materialize(workspace.spark.range(0, 1, 1, 1))

    def _run_engine(self, graph: PackedGraph, plan: Plan, executor: OwnExecutor | None) -> EngineResult:
        workspace = self._workspace
        if not graph.stats.ids:
            nothing = workspace.spark.createDataFrame([], f"id {graph.id_ddl}, skyline {PAIRS_DDL}")
            return EngineResult(workspace.materialize(nothing), EdgeDigest.of(0), {})
        if plan.algo == "sweep":
            return run_sweep(graph, plan, workspace, executor)
        assert self._checkpoints is not None
        engine = PeelEngine if plan.algo == "peel" else BlockEngine if plan.mode == "block" else VertexEngine
        can_silence = engine is VertexEngine and jvm.is_classic(workspace.spark)
        with ExitStack() as silenced:
            for logger in _WARNING_IN_EVERY_SUPERSTEP if can_silence else ():
                silenced.enter_context(jvm.without_warnings_from(workspace.spark, logger))
            return run_supersteps(engine(graph, plan, workspace), self._checkpoints)

    def edges(self, graph: CleanGraph) -> GraphEdges:
        return SparkEdges(self.packed_graph(graph), self._workspace)

    def packed_graph(self, graph: CleanGraph) -> PackedGraph:
        assert self._packed_batches is not None
        return PackedGraph(
            **{field.name: getattr(graph, field.name) for field in fields(graph)}, packed_batches=self._packed_batches
        )


def _similar_ids(result: DataFrame) -> SimilarIds | None:
    def with_keys(batches: Batches) -> Batches:
        for batch in batches:
            yield pa.record_batch([*batch.columns, normalise_ids(batch["id"])], ["side", "id", "key"])

    ids = result.select("side" if "side" in result.columns else F.lit(""), "id")
    keys = map_partitions(ids, with_keys, "side string, id string, key string")
    groups = keys.groupBy("side", "key").agg(F.expr("count(*) ids"), F.expr("array(min(id), max(id)) example"))
    found = groups.where("ids > 1").selectExpr("sum(ids) ids", "min(example) example").first()
    return SimilarIds(found.ids, *found.example) if found and found.ids else None
