"""Sweep the slices of a series that fit a task. Each task takes a group of them, and sweeps one after the other."""

import json
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows, one_row
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.series.packed_rows import ROUTED_SCHEMA, keyed_rows_in, route
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.system.locations import Location
from dcore_spark.slices.keyed_rows import RowsByKey
from dcore_spark.slices.schedule import Schedule, Slice, split_into_unions
from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice
from dcore_spark.store.parts import part_bytes
from dcore_spark.store.series_layout import SLICE_FOLDER_PREFIX

# Groups are hashed to partitions, and two that share a partition would wait for each other.
_PARTITIONS_PER_GROUP = 2
MOST_ROWS_WRITTEN_BY_THE_DRIVER = 50_000
"""A slice's result up to this size goes to the driver as one finished Parquet file.

Spark is slow both at collecting many rows and at writing many files.
"""


class FinishedSlice(NamedTuple):
    slice: Slice
    swept: SweptSlice
    part: bytes | None
    """The Parquet file for the driver to write, or None if Spark has written the slice's files."""


def sweep_in_tasks(
    packed_batches: DataFrame,
    groups: list[list[Slice]],
    schedule: Schedule,
    sweeper: SliceSweeper,
    folder: Location,
    workspace: Workspace,
) -> Iterator[FinishedSlice]:
    """Sweep the groups, and have Spark write the large results. The caller writes the small ones and all markers."""
    groups_of_key = defaultdict(list)
    for number, group in enumerate(groups):
        for key in schedule.keys_of(range(group[0].steps.start, group[-1].steps.stop)):
            groups_of_key[key].append(number)
    slices, tag = {slice.label: slice for group in groups for slice in group}, uuid.uuid4().hex
    # Spark names the folders after the labels. A label that it might escape differently gets a temporary name.
    folder_names = {
        label: label if _has_plain_name(slice) else f"{tag}-{i}" for i, (label, slice) in enumerate(slices.items())
    }
    schema = pa.schema([*sweeper.schema, ("slice", pa.string()), ("report", pa.string()), ("part", pa.binary())])
    task = partial(
        _sweep_groups,
        groups=groups,
        schedule=schedule,
        sweeper=sweeper,
        folder_names=folder_names,
        schema=schema,
        most_rows=MOST_ROWS_WRITTEN_BY_THE_DRIVER,
    )
    routed = map_large_rows(
        packed_batches.select("edge_batch"), partial(route, groups_of_key=groups_of_key), ddl(ROUTED_SCHEMA)
    )
    grouped = routed.repartition(_PARTITIONS_PER_GROUP * len(groups), "group").sortWithinPartitions("group")
    is_vertex = F.col("report").isNull()
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        results = workspace.materialize(map_large_rows(grouped, task, ddl(schema)))
    # This runs also if no slice is large, since schedulers wait for the _SUCCESS file that Spark leaves.
    results.where(is_vertex).drop("report", "part").write.mode("append").partitionBy("slice").parquet(folder.uri)
    for row in results.where(~is_vertex).select("report", "part").toLocalIterator():
        label, swept = json.loads(row.report)
        if row.part is None and folder_names[label] != label:
            (folder / f"{SLICE_FOLDER_PREFIX}{folder_names[label]}").rename(folder / slices[label].folder)
        yield FinishedSlice(slices[label], SweptSlice(*swept), row.part and bytes(row.part))
    workspace.release(results)


def _has_plain_name(slice: Slice) -> bool:
    return bool(re.fullmatch(r"[-\w.]+", slice.label, re.ASCII)) and slice.folder == SLICE_FOLDER_PREFIX + slice.label


def _sweep_groups(
    batches: Batches,
    *,
    groups: list[list[Slice]],
    schedule: Schedule,
    sweeper: SliceSweeper,
    folder_names: dict[str, str],
    schema: pa.Schema,
    most_rows: int,
) -> Batches:
    """Yield one row with a `report` for each slice.

    A small result is in that row's `part`. A large one comes before it, as a row for each vertex.
    """
    single_rows = (batch.slice(row, 1) for batch in batches for row in range(batch.num_rows))
    for number, edge_batches in groupby(single_rows, lambda row: row["group"][0].as_py()):
        by_key = RowsByKey(keyed_rows_in(edge_batches))
        results = (
            result
            for bundle in split_into_unions(groups[number])
            for result in sweeper.sweep([by_key.rows(schedule.keys_of(slice.steps)) for slice in bundle])
        )
        for slice, (table, swept) in zip(groups[number], results, strict=True):
            is_small = table.num_rows <= most_rows
            for batch in [] if is_small else table.to_batches():
                nulls = (pa.nulls(batch.num_rows, kind) for kind in (pa.string(), pa.binary()))
                added_columns = [pa.repeat(folder_names[slice.label], batch.num_rows), *nulls]
                yield pa.RecordBatch.from_arrays([*batch.columns, *added_columns], schema=schema)
            yield one_row(schema, report=json.dumps([slice.label, swept]), part=part_bytes(table) if is_small else None)
