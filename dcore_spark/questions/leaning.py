"""Tell authorities from hubs. A vertex leans to authority by k_max - l_max, and to hub by l_max - k_max."""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SortKeys, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.questions.ranking import ranked_rows
from dcore_spark.report.leaning_section import DepthCounts, Role

_COUNTS = pa.schema(dict.fromkeys(DepthCounts._fields, pa.int64()))


def leaning_most(role: Role, count: int, table: LazyTable) -> LazyTable:
    """Return ranked rows with a column `lean`, which is above 0. Ties go to the vertex that is in more cores."""
    ranked = ranked_rows(table)
    schema = ranked.schema.insert(len(table.key), pa.field("lean", pa.int32()))

    def add_lean(batch: pa.RecordBatch) -> pa.RecordBatch:
        lean = to_numpy(batch[role.higher]) - to_numpy(batch[role.lower])
        columns = [from_numpy(lean) if name == "lean" else batch[name] for name in schema.names]
        return pa.RecordBatch.from_arrays(columns, schema=schema).filter(from_numpy(lean > 0))

    # With SQL, no skyline has to travel to Python.
    select = [f"{role.higher} - {role.lower} as lean" if name == "lean" else name for name in schema.names]
    keys: SortKeys = [("lean", "descending"), ("cores", "descending"), *table.key_order]
    return ranked.map_batches(add_lean, schema, SparkSql(select, f"{role.higher} > {role.lower}")).sort(keys, count)


def count_depths(table: LazyTable) -> DepthCounts:
    """Count each batch where it lies, and add the counts up in this process."""

    def count(batch: pa.RecordBatch) -> pa.RecordBatch:
        counts = _added_up(to_numpy(batch["k_max"]), to_numpy(batch["l_max"]), np.ones(len(batch), np.int64))
        return pa.RecordBatch.from_arrays(list(map(from_numpy, counts)), schema=_COUNTS)

    batches = table.select("k_max", "l_max").map_batches(count, _COUNTS).to_arrow().to_batches()
    nothing = np.zeros(0, np.int64)
    return _added_up(*(np.concatenate([nothing, *(to_numpy(one[name]) for one in batches)]) for name in _COUNTS.names))


def _added_up(k_max: Array, l_max: Array, vertices: Array) -> DepthCounts:
    pairs, pair_of_row = np.unique(k_max.astype(np.int64) << 32 | l_max, return_inverse=True)
    totals = np.bincount(pair_of_row, vertices, len(pairs)).astype(np.int64)
    return DepthCounts(pairs >> 32, pairs & 0xFFFFFFFF, totals)
