"""The slices of a series that fit a task. A task takes a group of them, and sweeps one after the other."""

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
from dcore_spark.backends.spark.series.packed_rows import ROUTED, keyed_rows_in, route
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.system.locations import Location
from dcore_spark.slices.keyed_rows import RowsByKey
from dcore_spark.slices.schedule import Schedule, Slice, in_bundles
from dcore_spark.slices.slice_sweep import SliceSweeper, SweptSlice
from dcore_spark.store.parts import as_part
from dcore_spark.store.series_layout import PREFIX

_PARTITIONS_PER_GROUP = 2  # groups are hashed, and two in one partition would wait for each other
MOST_ROWS_WRITTEN_BY_THE_DRIVER = 50_000
"""Such a result travels as one finished Parquet file, since Spark is slow at both many rows and many files."""


class Finished(NamedTuple):
    slice: Slice
    swept: SweptSlice
    part: bytes | None  # unless it is already written


def sweep_in_tasks(
    packed_batches: DataFrame,
    groups: list[list[Slice]],
    schedule: Schedule,
    sweeper: SliceSweeper,
    folder: Location,
    workspace: Workspace,
) -> Iterator[Finished]:
    """Spark writes the part files of large results. Nothing writes a marker."""
    groups_of_key = defaultdict(list)
    for number, group in enumerate(groups):
        for key in schedule.keys_of(range(group[0].steps.start, group[-1].steps.stop)):
            groups_of_key[key].append(number)
    slices, tag = {slice.label: slice for group in groups for slice in group}, uuid.uuid4().hex
    # Spark names the folders. One whose name it might spell otherwise is renamed afterwards.
    names = {label: label if _is_plain(one) else f"{tag}-{i}" for i, (label, one) in enumerate(slices.items())}
    schema = pa.schema([*sweeper.schema, ("slice", pa.string()), ("facts", pa.string()), ("part", pa.binary())])
    task = partial(
        _sweep_groups,
        groups=groups,
        schedule=schedule,
        sweeper=sweeper,
        names=names,
        schema=schema,
        most_rows=MOST_ROWS_WRITTEN_BY_THE_DRIVER,
    )
    routed = map_large_rows(
        packed_batches.select("edge_batch"), partial(route, groups_of_key=groups_of_key), ddl(ROUTED)
    )
    grouped = routed.repartition(_PARTITIONS_PER_GROUP * len(groups), "group").sortWithinPartitions("group")
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        held = workspace.materialize(map_large_rows(grouped, task, ddl(schema)))
    is_row = F.col("facts").isNull()
    held.where(is_row).drop("facts", "part").write.mode("append").partitionBy("slice").parquet(folder.uri)
    for row in held.where(~is_row).select("facts", "part").toLocalIterator():
        label, swept = json.loads(row.facts)
        if row.part is None and names[label] != label:
            (folder / f"{PREFIX}{names[label]}").rename(folder / slices[label].folder)
        yield Finished(slices[label], SweptSlice(*swept), row.part and bytes(row.part))
    workspace.release(held)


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
    most_rows: int,
) -> Batches:
    single_rows = (batch.slice(row, 1) for batch in batches for row in range(batch.num_rows))
    for number, edge_batches in groupby(single_rows, lambda row: row["group"][0].as_py()):
        by_key = RowsByKey(keyed_rows_in(edge_batches))
        results = (
            result
            for bundle in in_bundles(groups[number])
            for result in sweeper.sweep([by_key.rows(schedule.keys_of(slice.steps)) for slice in bundle])
        )
        for slice, (table, swept) in zip(groups[number], results, strict=True):
            is_small = table.num_rows <= most_rows
            for batch in [] if is_small else table.to_batches():
                nulls = (pa.nulls(batch.num_rows, kind) for kind in (pa.string(), pa.binary()))
                more = [pa.repeat(names[slice.label], batch.num_rows), *nulls]
                yield pa.RecordBatch.from_arrays([*batch.columns, *more], schema=schema)
            yield one_row(schema, facts=json.dumps([slice.label, swept]), part=as_part(table) if is_small else None)
