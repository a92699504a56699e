"""Rank vertices by how deep they lie.

A *ranked row* has any `side`, `id`, `k_max`, `l_max`, `r_max`, perhaps `cores`, and `skyline`. `r_max` is the largest r
of an (r,r)-core that holds the vertex. `cores` counts the cores that hold it, which is the area under its staircase.
"""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SortKeys, SparkSql
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.arrow.pairs import PAIRS, Pairs, flat_pairs
from dcore_spark.common.question_options import measures_for, require_count
from dcore_spark.common.sides import checked_side
from dcore_spark.questions.cores import BEYOND_EVERY_CORE, is_in_any, is_in_any_sql, key_schema, rows_on
from dcore_spark.questions.runner import Question
from dcore_spark.run.result import BackendResult

# Users get `top` as a DataFrame, so the measures also stand here in Spark SQL.
_MEASURES_SQL = {
    "r_max": "array_max(transform(skyline, pair -> least(pair.k, pair.l))) as r_max",
    "cores": """aggregate(skyline, named_struct('k', -1, 'area', 0L),
        (left_of, p) -> named_struct('k', p.k, 'area', left_of.area + (p.k - left_of.k) * (p.l + 1L))).area as cores""",
}


def top(by: str, count: int, side: str | None = None) -> Question[LazyTable]:
    """The answer has the first ranked rows. It has `cores` only if that is the measure."""
    measures, count = measures_for(by), min(require_count("the count", count), BEYOND_EVERY_CORE)
    return lambda result: first_by(measures, count, rows_on(checked_side(result.summary, side), result.table))


def innermost(result: BackendResult) -> pa.Table:
    """Return the ranked rows of the vertices in any core of the frontier, deepest first."""
    frontier = [(core["k"], core["l"]) for core in result.summary["frontier"]]
    rows = ranked_rows(result.table, within=frontier).to_arrow()
    return rows.sort_by([("cores", "descending"), *result.table.key_order])


def first_by(measures: list[str], count: int, table: LazyTable) -> LazyTable:
    keys: SortKeys = [*((measure, "descending") for measure in measures), *table.key_order]
    return ranked_rows(table, with_cores="cores" in measures).sort(keys, limit=count)


def ranked_rows(table: LazyTable, *, within: Pairs | None = None, with_cores: bool = True) -> LazyTable:
    """Add the measures to a result's rows. With `within`, keep only the vertices in any of those cores."""
    measures = dict.fromkeys(("k_max", "l_max", "r_max"), pa.int32()) | ({"cores": pa.int64()} if with_cores else {})
    schema = pa.schema([*key_schema(table), *measures.items(), ("skyline", PAIRS)])

    def add_measures(batch: pa.RecordBatch) -> pa.RecordBatch:
        offsets, k, l = flat_pairs(batch["skyline"])
        firsts = offsets[:-1]
        columns = dict(zip(batch.column_names, batch.columns, strict=True))
        columns["r_max"] = from_numpy(np.maximum.reduceat(np.minimum(k, l), firsts))
        if with_cores:
            widths = np.diff(k, prepend=0).astype(np.int64)
            widths[firsts] = k[firsts] + 1
            columns["cores"] = from_numpy(np.add.reduceat(widths * (l + 1), firsts))
        rows = pa.RecordBatch.from_arrays([columns[name] for name in schema.names], schema=schema)
        return rows.filter(from_numpy(is_in_any(within, batch))) if within else rows

    select = [_MEASURES_SQL.get(name, name) for name in schema.names]
    return table.map_batches(add_measures, schema, SparkSql(select, is_in_any_sql(within) if within else "true"))
