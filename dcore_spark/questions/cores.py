"""Which vertices are in a (k,l)-core."""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import filter_by_mask
from dcore_spark.common.arrow.pairs import Pairs, flat_pairs
from dcore_spark.common.question_options import require_count
from dcore_spark.questions.runner import Question
from dcore_spark.run.result import BackendResult

BEYOND_EVERY_CORE = 2**31 - 1


def core(k: int, l: int) -> Question[LazyTable]:
    """The answer has the `id` of each vertex in the (k,l)-core."""
    cores = [checked_core(k, l)]

    def question(result: BackendResult) -> LazyTable:
        schema = pa.schema({"id": result.table.id_type.arrow})
        return result.table.map_batches(
            lambda batch: pa.RecordBatch.from_arrays(
                [filter_by_mask(batch["id"], is_in_any(cores, batch))], schema=schema
            ),
            schema,
            SparkSql(["id"], where=is_in_any_sql(cores)),  # Users get this as a DataFrame.
        )

    return question


def checked_core(k: int, l: int) -> tuple[int, int]:
    """Refuse bounds that are no counts, and clip them to 32 bits."""
    return min(require_count("k", k), BEYOND_EVERY_CORE), min(require_count("l", l), BEYOND_EVERY_CORE)


def is_in_any(cores: Pairs, batch: pa.RecordBatch) -> Array:
    """Tell for each vertex whether any of these cores holds it."""
    offsets, ks, ls = flat_pairs(batch["skyline"])
    reaches = np.zeros(len(ks), bool)
    for k, l in cores:
        reaches |= (ks >= k) & (ls >= l)
    inside: Array = np.logical_or.reduceat(reaches, offsets[:-1])
    return inside


def is_in_any_sql(cores: Pairs) -> str:
    ks, ls = zip(*cores, strict=True)
    listed = ", ".join(f"array({k}, {l})" for k, l in cores)
    reaches = f"exists(skyline, p -> exists(array({listed}), core -> p.k >= core[0] and p.l >= core[1]))"
    # The first two tests let Parquet skip row groups.
    return f"k_max >= {min(ks)} and l_max >= {min(ls)} and {reaches}"
