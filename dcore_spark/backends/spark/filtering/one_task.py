"""Find a core in one task, which loads all the arcs."""

import json
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame

from dcore_spark.backends.spark.filtering.packed_arcs import arcs_in
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows, one_row
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import for_spark
from dcore_spark.common.system.threads import thread_for_each
from dcore_spark.filtering.arc_graph import ArcGraph, PeelRule
from dcore_spark.filtering.outcome import Outcome, Suggestion, TableSize


def find_core_in_one_task(
    packed_arcs: DataFrame, rule: PeelRule, workspace: Workspace, *, text_ids: bool, threads: int
) -> tuple[DataFrame, Outcome]:
    """Return a materialized frame whose column `id` has the core's vertices, and one null."""
    schema = pa.schema({"id": pa.string() if text_ids else pa.int64(), "outcome": pa.string()})
    task = partial(_task, rule=rule, schema=schema, text_ids=text_ids, threads=threads)
    rows = map_large_rows(packed_arcs.select("edge_batch").coalesce(1), task, ddl(schema))
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        vertices, found = workspace.materialize_and_collect(rows, lambda frame: frame.where("outcome is not null"))
    before, after, suggestions = json.loads(found[0].outcome)
    return vertices, Outcome(TableSize(*before), TableSize(*after), [Suggestion(*one) for one in suggestions])


def _task(batches: Batches, *, rule: PeelRule, schema: pa.Schema, text_ids: bool, threads: int) -> Batches:
    graph = ArcGraph(rule, threads)
    thread_for_each(graph.add, arcs_in(batches), threads)
    is_inside, outcome = graph.find_core()
    ids = graph.ids_of(is_inside, text_ids=text_ids)
    for first in range(0, len(ids), ROWS_PER_BATCH):
        some = for_spark(ids[first : first + ROWS_PER_BATCH])
        yield pa.record_batch([some, pa.nulls(len(some), pa.string())], schema=schema)
    yield one_row(schema, outcome=json.dumps(outcome))
