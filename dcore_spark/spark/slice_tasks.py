"""The slices of a series that fit a task. A task takes a group of them, and sweeps one after the other."""

import json
import re
import uuid
from collections import defaultdict
from functools import partial
from itertools import groupby

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.columnar.batches import Batches
from dcore_spark.slices.keyed_rows import RowsByKey
from dcore_spark.slices.schedule import Schedule, Slice
from dcore_spark.slices.sweeping import SliceSweeper, SweptSlice
from dcore_spark.spark import settings
from dcore_spark.spark.slice_chunks import ROUTED, keyed_rows_in, route
from dcore_spark.spark.tasks import ddl, map_large_rows, one_row
from dcore_spark.spark.workspace import Workspace
from dcore_spark.store.slice_folders import PREFIX
from dcore_spark.system.locations import Location

_PARTITIONS_PER_GROUP = 2  # groups are hashed, and two in one partition would wait for each other


def sweep_in_tasks(
    chunks: DataFrame,
    groups: list[list[Slice]],
    schedule: Schedule,
    sweeper: SliceSweeper,
    folder: Location,
    workspace: Workspace,
) -> dict[str, SweptSlice]:
    """By label. It writes each slice's part files, but no marker."""
    groups_of_key = defaultdict(list)
    for number, group in enumerate(groups):
        for key in schedule.keys_of(range(group[0].steps.start, group[-1].steps.stop)):
            groups_of_key[key].append(number)
    # Spark names the folders. One whose name it might spell otherwise is renamed afterwards.
    slices, tag = [slice for group in groups for slice in group], uuid.uuid4().hex
    written_as = {
        slice.label: slice.label if _is_plain(slice) else f"{tag}-{number}" for number, slice in enumerate(slices)
    }
    schema = pa.schema([*sweeper.schema, ("slice", pa.string()), ("facts", pa.string())])
    task = partial(_sweep_groups, groups=groups, schedule=schedule, sweeper=sweeper, names=written_as, schema=schema)
    routed = map_large_rows(chunks.select("piece"), partial(route, groups_of_key=groups_of_key), ddl(ROUTED))
    grouped = routed.repartition(_PARTITIONS_PER_GROUP * len(groups), "group").sortWithinPartitions("group")
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        held, facts = workspace.hold_and_collect(
            map_large_rows(grouped, task, ddl(schema)), lambda frame: frame.select("facts").dropna()
        )
    rows = held.where(F.col("facts").isNull()).drop("facts")
    rows.write.mode("append").partitionBy("slice").parquet(folder.uri)
    workspace.release(held)
    for slice in slices:
        if not _is_plain(slice):
            (folder / f"{PREFIX}{written_as[slice.label]}").rename(folder / slice.folder)
    return {label: SweptSlice(*swept) for label, swept in (json.loads(row.facts) for row in facts)}


def _is_plain(slice: Slice) -> bool:
    return bool(re.fullmatch(r"[-\w.]+", slice.label, re.ASCII)) and slice.folder == PREFIX + slice.label


def _sweep_groups(
    batches: Batches,
    *,
    groups: list[list[Slice]],
    schedule: Schedule,
    sweeper: SliceSweeper,
    names: dict[str, str],
    schema: pa.Schema,
) -> Batches:
    single_rows = (batch.slice(row, 1) for batch in batches for row in range(batch.num_rows))
    for number, pieces in groupby(single_rows, lambda row: row["group"][0].as_py()):
        by_key = RowsByKey(keyed_rows_in(pieces))
        for slice in groups[number]:
            table, swept = sweeper.sweep(by_key.rows(schedule.keys_of(slice.steps)))
            for batch in table.to_batches():
                more = [pa.repeat(names[slice.label], batch.num_rows), pa.nulls(batch.num_rows, pa.string())]
                yield pa.RecordBatch.from_arrays([*batch.columns, *more], schema=schema)
            yield one_row(schema, facts=json.dumps([slice.label, swept]))
