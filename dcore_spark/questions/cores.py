"""Which vertices are in a (k,l)-core."""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import filter_by_mask, from_numpy
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import Pairs, flat_pairs
from dcore_spark.common.arrow.side_columns import are_targets
from dcore_spark.common.question_options import require_count
from dcore_spark.common.sides import TARGET, checked_side
from dcore_spark.questions.runner import Question
from dcore_spark.run.result import BackendResult

BEYOND_EVERY_CORE = 2**31 - 1


def core(k: int, l: int, side: str | None = None) -> Question[LazyTable]:
    """The answer has the key of each vertex in the (k,l)-core. With a side, it has only the `id` of that side's."""
    cores = [checked_core(k, l)]

    def question(result: BackendResult) -> LazyTable:
        table = rows_on(checked_side(result.summary, side), result.table)
        schema = key_schema(table) if side is None else pa.schema({"id": table.id_type.arrow})

        def members(batch: pa.RecordBatch) -> pa.RecordBatch:
            inside = is_in_any(cores, batch)
            return pa.RecordBatch.from_arrays(
                [filter_by_mask(batch[name], inside) for name in schema.names], schema=schema
            )

        # Users get this as a DataFrame.
        return table.map_batches(members, schema, SparkSql(schema.names, where=is_in_any_sql(cores)))

    return question


def rows_on(side: str | None, table: LazyTable) -> LazyTable:
    """Keep the rows of one of `SIDES`, or all rows."""
    if side is None:
        return table
    return table.map_batches(
        lambda batch: batch.filter(from_numpy(are_targets(batch["side"]) == (side == TARGET))),
        table.schema,
        SparkSql(["*"], where=f"side = '{side}'"),
    )


def key_schema(table: LazyTable, id_type: IdType | None = None) -> pa.Schema:
    """Return the columns that tell the table's vertices apart, perhaps with another type of id."""
    types = {"side": pa.string(), "id": (id_type or table.id_type).arrow}
    return pa.schema({name: types[name] for name in table.key})


def checked_core(k: int, l: int) -> tuple[int, int]:
    """Refuse bounds that are no counts, and clip them to 32 bits."""
    return min(require_count("k", k), BEYOND_EVERY_CORE), min(require_count("l", l), BEYOND_EVERY_CORE)


def is_in_any(cores: Pairs, batch: pa.RecordBatch) -> Array:
    """Tell for each vertex whether any of these cores holds it."""
    offsets, ks, ls = flat_pairs(batch["skyline"])
    if len(cores) == 1:  # Two comparisons are much quicker than a search.
        reaches = (ks >= cores[0][0]) & (ls >= cores[0][1])
    else:
        core_ks, core_ls = np.array(sorted(cores)).T
        # Of the cores whose k a pair reaches, it need only reach the lowest l.
        lowest_l = np.concatenate([[BEYOND_EVERY_CORE], np.minimum.accumulate(core_ls)])
        reaches = ls >= lowest_l[np.searchsorted(core_ks, ks, "right")]
    inside: Array = np.logical_or.reduceat(reaches, offsets[:-1])
    return inside


def is_in_any_sql(cores: Pairs) -> str:
    ks, ls = zip(*cores, strict=True)
    listed = ", ".join(f"array({k}, {l})" for k, l in cores)
    reaches = f"exists(skyline, p -> exists(array({listed}), core -> p.k >= core[0] and p.l >= core[1]))"
    # The first two tests let Parquet skip row groups.
    return f"k_max >= {min(ks)} and l_max >= {min(ls)} and {reaches}"
