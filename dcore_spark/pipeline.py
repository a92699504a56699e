"""One run from end to end: read, clean, plan, compute, and perhaps store."""

import logging
import time
from typing import Any

from pyspark.sql import SparkSession

from dcore_spark import __version__
from dcore_spark.decomposition import Decomposition
from dcore_spark.engines.block import BlockEngine
from dcore_spark.engines.checkpoints import Checkpoints
from dcore_spark.engines.driver import run_supersteps
from dcore_spark.engines.found import Found
from dcore_spark.engines.peel import PeelEngine
from dcore_spark.engines.sweep import run_sweep
from dcore_spark.engines.vertex import VertexEngine
from dcore_spark.errors import DCoreError, InputError
from dcore_spark.graph.clean import CleanGraph, clean
from dcore_spark.graph.frames import EdgeSet
from dcore_spark.options import RunOptions
from dcore_spark.plan.estimates import Size
from dcore_spark.plan.planner import Plan, make_plan
from dcore_spark.plan.resources import find_resources
from dcore_spark.query.matrix import Corners, count_corners
from dcore_spark.read.inputs import Input
from dcore_spark.runtime import jvm
from dcore_spark.runtime.arrays import PAIRS_DDL
from dcore_spark.runtime.failures import explained, lost_an_executor
from dcore_spark.runtime.files import locate
from dcore_spark.runtime.jars import require_graphframes
from dcore_spark.runtime.workspace import Workspace
from dcore_spark.store.columns import coreness_from
from dcore_spark.store.marker import FORMAT_VERSION
from dcore_spark.store.results import require_writable

log = logging.getLogger(__name__)

_LOSSES_WITHOUT_PROGRESS = 3


def run(
    spark: SparkSession, given: Input, options: RunOptions, output: str | None = None, overwrite: bool = False
) -> Decomposition:
    """With `output`, the checkpoints stay until the result is stored."""
    started = time.perf_counter()
    with explained():
        if output is not None:
            target = locate(spark, output)
            if options.checkpoint_dir and target.holds(locate(spark, options.checkpoint_dir)):
                raise InputError(f"The checkpoint folder lies in the output, {target}. Put it elsewhere.")
            require_writable(spark, target, overwrite, given.paths)
        with Checkpoints(spark, options) as checkpoints:
            losses, reached = 0, 0
            while True:
                try:
                    result = _attempt(spark, given, options, checkpoints, started)
                    if output is not None:
                        result.save(output, overwrite=overwrite)
                    return result
                except Exception as error:
                    if not lost_an_executor(error):
                        raise
                    losses = 1 if checkpoints.superstep > reached else losses + 1
                    reached = checkpoints.superstep
                    if losses > _LOSSES_WITHOUT_PROGRESS:
                        raise DCoreError(
                            f"Executors were lost {losses} times with no checkpoint between. Their logs say why; it is "
                            "often too little spark.executor.memoryOverhead. "
                            "Give --checkpoint-dir, or a smaller --checkpoint-every."
                        ) from error
                    log.warning("An executor was lost with its data. Going back to superstep %d.", reached)


def _attempt(
    spark: SparkSession, given: Input, options: RunOptions, checkpoints: Checkpoints, started: float
) -> Decomposition:
    with Workspace(spark, options.checkpoint_dir) as workspace:
        sources = given.open(spark)
        if options.algo in ("ac", "sc") and options.mode == "vertex":
            require_graphframes(spark)
        graph = clean(sources, given.options, workspace, keep_loops=options.self_loops == "keep")
        plan = make_plan(options, size_of(graph), find_resources(spark, graph.survey, options.python_memory))
        log.info("Running %s", plan.reason)
        if plan.mode and not options.checkpoint_dir and not jvm.is_local(spark):
            log.info("Without --checkpoint-dir, the loss of an executor restarts the run.")
        found = _compute(graph, plan, workspace, checkpoints)
        coreness = coreness_from(found.held, graph.id_type, anchored=options.anchored)
        corners = count_corners(coreness)
        summary = _summary(graph, plan, found, corners, options, given) | {
            "seconds": round(time.perf_counter() - started, 3)
        }
        release = workspace.hand_over(found.held)
        return Decomposition(
            coreness, summary, given=given, scratch=options.checkpoint_dir, corners=corners, release=release
        )


def size_of(graph: CleanGraph) -> Size:
    text_bytes = graph.survey.id_bytes // max(graph.survey.ids, 1) if graph.has_text_ids else 0
    return Size(graph.survey.arcs, graph.about_vertices, text_bytes)


def _compute(graph: CleanGraph, plan: Plan, workspace: Workspace, checkpoints: Checkpoints) -> Found:
    if not graph.survey.ids:
        nothing = workspace.spark.createDataFrame([], f"id {graph.id_ddl}, skyline {PAIRS_DDL}")
        return Found(workspace.hold(nothing), EdgeSet.of(0))
    if plan.algo == "sweep":
        return run_sweep(graph, plan, workspace)
    engine = PeelEngine if plan.algo == "peel" else BlockEngine if plan.mode == "block" else VertexEngine
    return run_supersteps(engine(graph, plan, workspace), checkpoints)


def _summary(
    graph: CleanGraph, plan: Plan, found: Found, corners: Corners, options: RunOptions, given: Input
) -> dict[str, Any]:
    survey, frontier = graph.survey, corners.frontier()
    return {
        "format_version": FORMAT_VERSION,
        "dcore_spark_version": __version__,
        "algo": plan.algo,
        "mode": plan.mode,
        "vertices": corners.vertices,
        "edges": found.edge_set.edges,
        "edge_digest": found.edge_set.digest,
        "k_max": frontier[-1].k if frontier else 0,
        "l_max": frontier[0].l if frontier else 0,
        "frontier": [core._asdict() for core in frontier],
        "input": {
            "rows": survey.rows,
            "bad_rows": survey.bad_rows,
            "undirected_rows": survey.two_way_rows,
            "undirected": given.options.undirected,
            "self_loops": survey.self_loops,
            "self_loops_kept": options.self_loops == "keep",
            "repeated_edges": survey.arcs - found.edge_set.edges,
        },
        "supersteps": [],
    } | found.details
