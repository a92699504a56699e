"""What changed between two results. Users get the answer as a DataFrame, so each step has a Spark SQL form too."""

import logging
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import BY_ID, LazyTable, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.id_types import BINARY, STRING, IdType, common_type
from dcore_spark.common.arrow.pairs import PAIRS, PAIRS_DDL, flat_pairs, pair_lists
from dcore_spark.errors import InputError
from dcore_spark.questions.cores import core
from dcore_spark.run.result import BackendResult

log = logging.getLogger(__name__)

_COVERS_SQL = "forall({lower}, p -> exists({upper}, q -> q.k >= p.k and q.l >= p.l))"
_CORE_CHANGES_SQL = SparkSql(["id", "if(after, 'entered', 'left') as change"], "before is null or after is null")
_SKYLINE_CHANGES_SQL = SparkSql(
    [
        "id",
        f"""case when before is null then 'new' when after is null then 'gone'
            when {_COVERS_SQL.format(upper="after", lower="before")} then 'rose'
            when {_COVERS_SQL.format(upper="before", lower="after")} then 'fell' else 'shifted' end as change""",
        *(f"coalesce({side}, cast(array() as {PAIRS_DDL})) as {side}" for side in ("before", "after")),
    ],
    "not before <=> after",
)


def diff(k: int | None, l: int | None) -> Callable[[BackendResult, BackendResult], LazyTable]:
    """The answer has (id, change) for a core, or else (id, change, before, after). It is sorted by id."""
    if (k is None) != (l is None):
        raise InputError("Only one of k and l was given. Give both for one core, or neither for all skylines.")
    members = None if k is None or l is None else core(k, l)

    def question(before: BackendResult, after: BackendResult) -> LazyTable:
        id_type = _matching_type(before.table.id_type, after.table.id_type)
        old, new = (members(result) if members else result.table for result in (before, after))
        both = _one_side(old, "before", id_type).outer_join(_one_side(new, "after", id_type), on="id")
        columns = {"id": id_type.arrow, "change": pa.string()}
        if members:
            return both.map_batches(_core_changes, pa.schema(columns), _CORE_CHANGES_SQL).sort(BY_ID)
        schema = pa.schema(columns | {"before": PAIRS, "after": PAIRS})
        return both.map_batches(_skyline_changes, schema, _SKYLINE_CHANGES_SQL).sort(BY_ID)

    return question


def _matching_type(before: IdType, after: IdType) -> IdType:
    with suppress(InputError):
        return common_type(before, after, "")
    log.info("One result has %s ids and the other %s, so they are matched as text.", before, after)
    return STRING


def _one_side(table: LazyTable, side: str, id_type: IdType) -> LazyTable:
    """Cast the ids to `id_type`. The column `side` gets each skyline, or true if the table has only ids."""
    own_type, has_skylines = table.id_type, "skyline" in table.schema.names
    schema = pa.schema({"id": id_type.arrow, side: PAIRS if has_skylines else pa.bool_()})

    def select(batch: pa.RecordBatch) -> pa.RecordBatch:
        import pyarrow.compute as pc

        ids = own_type.encode_ids(batch["id"]) if id_type == STRING else batch["id"]
        ids = pc.ascii_lower(ids) if own_type == BINARY != id_type else ids
        values = batch["skyline"] if has_skylines else from_numpy(np.ones(len(batch), bool))
        return pa.RecordBatch.from_arrays([ids.cast(id_type.arrow), values], schema=schema)

    ids_sql = "lower(hex(id))" if own_type == BINARY != id_type else f"cast(id as {id_type})"
    sql = SparkSql([f"{ids_sql} as id", f"{'skyline' if has_skylines else 'true'} as {side}"])
    return table.map_batches(select, schema, sql)


def _core_changes(batch: pa.RecordBatch) -> pa.RecordBatch:
    was_in, is_in = to_numpy(batch["before"]), to_numpy(batch["after"])
    change = pa.array(["left", "entered"]).take(from_numpy(is_in.astype(np.int8)))
    return pa.record_batch({"id": batch["id"], "change": change}).filter(from_numpy(was_in != is_in))


def _skyline_changes(batch: pa.RecordBatch) -> pa.RecordBatch:
    before, after = (_empty_where_null(batch[side]) for side in ("before", "after"))
    lost_none, gained_none = _covers(after, before), _covers(before, after)
    is_new, is_gone = (to_numpy(batch[side].is_null()) for side in ("before", "after"))
    kinds = np.select([is_new, is_gone, lost_none, gained_none], range(4), 4)
    change = pa.array(["new", "gone", "rose", "fell", "shifted"]).take(from_numpy(kinds))
    rows = pa.record_batch({"id": batch["id"], "change": change, "before": before, "after": after})
    return rows.filter(from_numpy(~(lost_none & gained_none)))


def _empty_where_null(skylines: pa.Array) -> pa.Array:
    offsets, k, l = flat_pairs(skylines)
    return pair_lists(offsets, np.stack([k, l], axis=1))


def _covers(upper: pa.Array, lower: pa.Array) -> Array:
    """Tell for each row whether every core under the lower staircase is also under the upper one."""
    (upper_rows, upper_k, upper_l), (rows, k, l) = _corners(upper), _corners(lower)
    # Of the corners with at least that k, the first has the largest l.
    first = np.searchsorted(upper_rows << 32 | upper_k, rows << 32 | k)
    is_covered = (np.append(upper_rows, -1)[first] == rows) & (np.append(upper_l, -1)[first] >= l)
    covers: Array = np.bincount(rows[~is_covered], minlength=len(lower)) == 0
    return covers


def _corners(skylines: pa.Array) -> tuple[Array, Array, Array]:
    """Return the row, the k and the l of every pair."""
    offsets, k, l = flat_pairs(skylines)
    return np.repeat(np.arange(len(skylines), dtype=np.int64), np.diff(offsets)), k, l
