"""The sweep on Spark: one task, on an executor, loads the graph and runs the kernels on all that executor's cores."""

import json
import time
from functools import partial

import pyarrow as pa
from pyspark.sql import functions as F

from dcore_spark.engines.found import Found
from dcore_spark.graph.chunks import pieces_in
from dcore_spark.graph.clean import CleanGraph
from dcore_spark.graph.frames import EdgeSet
from dcore_spark.graph.whole import load_whole
from dcore_spark.kernels.adjacency import transpose
from dcore_spark.kernels.hashing import digest_of_lists
from dcore_spark.kernels.sweep import sweep
from dcore_spark.plan.planner import Plan
from dcore_spark.runtime import settings
from dcore_spark.runtime.arrays import PAIRS, for_spark, hashes_of, pair_lists
from dcore_spark.runtime.tasks import Batches, ddl, map_batches, one_row
from dcore_spark.runtime.workspace import Workspace

_VERTICES_PER_BATCH = 1 << 15


def run_sweep(graph: CleanGraph, plan: Plan, workspace: Workspace) -> Found:
    schema = pa.schema(
        {"id": pa.string() if graph.has_text_ids else pa.int64(), "skyline": PAIRS, "facts": pa.string()}
    )
    task = partial(_sweep_task, schema=schema, text_ids=graph.has_text_ids, threads=plan.threads)
    rows = map_batches(graph.chunks.select("piece").coalesce(1), task, ddl(schema))
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        held, [row] = workspace.hold_and_collect(
            rows.repartition(plan.partitions, "id") if plan.partitions > 1 else rows,
            lambda frame: frame.where(F.col("facts").isNotNull()).select("facts"),
        )
    facts = json.loads(row.facts)
    return Found(held, EdgeSet(*facts.pop("edge_set")), {"sweep": facts})


def _sweep_task(batches: Batches, *, schema: pa.Schema, text_ids: bool, threads: int) -> Batches:
    ids, outs = load_whole(pieces_in(batches), text_ids=text_ids)
    edge_set = EdgeSet.of(len(outs.items), int(digest_of_lists(*outs, hashes_of(ids))))
    ins = transpose(outs, len(ids))
    started = time.perf_counter()
    skylines = sweep(ins, outs, threads)
    seconds = time.perf_counter() - started
    del ins, outs
    for first in range(0, len(ids), _VERTICES_PER_BATCH):
        last = min(first + _VERTICES_PER_BATCH, len(ids))
        columns = [
            for_spark(ids[first:last]),
            pair_lists(skylines.between(first, last)),
            pa.nulls(last - first, pa.string()),
        ]
        yield pa.record_batch(columns, schema=schema)
    facts = {"edge_set": edge_set, "threads": threads, "compute_seconds": round(seconds, 4)}
    yield one_row(schema, facts=json.dumps(facts))
