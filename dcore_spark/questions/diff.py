"""What changed between two results. Users get the answer as a DataFrame, so each step has a Spark SQL form too."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.id_types import BINARY, STRING, IdType, common_type
from dcore_spark.common.arrow.pairs import PAIRS, PAIRS_DDL, flat_pairs, pair_lists
from dcore_spark.common.sides import SOURCE, TARGET, Sides
from dcore_spark.errors import InputError
from dcore_spark.questions.cores import core, key_schema
from dcore_spark.read.columns.kinds import are_two_kinds, kind_of
from dcore_spark.run.result import BackendResult

log = logging.getLogger(__name__)

_COVERS_SQL = "forall({lower}, p -> exists({upper}, q -> q.k >= p.k and q.l >= p.l))"
_CORE_CHANGES_SQL = SparkSql(["if(after, 'entered', 'left') as change"], "before is null or after is null")
_SKYLINE_CHANGES_SQL = SparkSql(
    [
        f"""case when before is null then 'new' when after is null then 'gone'
            when {_COVERS_SQL.format(upper="after", lower="before")} then 'rose'
            when {_COVERS_SQL.format(upper="before", lower="after")} then 'fell' else 'shifted' end as change""",
        *(f"coalesce({when}, cast(array() as {PAIRS_DDL})) as {when}" for when in ("before", "after")),
    ],
    "not before <=> after",
)


def diff(k: int | None, l: int | None) -> Callable[[BackendResult, BackendResult], LazyTable]:
    """The answer has the key and `change`, and without a core also `before` and `after`. It is sorted by key."""
    if (k is None) != (l is None):
        raise InputError("Only one of k and l was given. Give both for one core, or neither for all skylines.")
    members = None if k is None or l is None else core(k, l)

    def question(before: BackendResult, after: BackendResult) -> LazyTable:
        _require_same_sides(Sides.of(before.summary), Sides.of(after.summary))
        id_type, key = _matching_type(before.table.id_type, after.table.id_type), before.table.key
        old, new = (members(result) if members else result.table for result in (before, after))
        both = _to_join(old, "before", id_type).outer_join(_to_join(new, "after", id_type), on=key)
        changes, sql = (_core_changes, _CORE_CHANGES_SQL) if members else (_skyline_changes, _SKYLINE_CHANGES_SQL)
        skylines = [] if members else [("before", PAIRS), ("after", PAIRS)]
        schema = pa.schema([*key_schema(before.table, id_type), ("change", pa.string()), *skylines])
        rows = both.map_batches(partial(changes, key), schema, sql._replace(select=[*key, *sql.select]))
        return rows.sort(before.table.key_order)

    return question


def _require_same_sides(before: Sides | None, after: Sides | None) -> None:
    if (before is None) != (after is None):
        raise InputError(
            f"Only the {'earlier' if before else 'later'} result is bipartite, so their vertices cannot be matched. "
            "Decompose both graphs with --bipartite, or both with --no-bipartite."
        )
    if before and after and _are_swapped(before, after):
        raise InputError(
            f"The sources are {before.source!r} in one result and {after.source!r} in the other. "
            "Decompose both graphs with the same --src and --dst."
        )


def _are_swapped(before: Sides, after: Sides) -> bool:
    kinds = [[kind_of(name) for name in sides] for sides in (before, after)]
    by_kinds = are_two_kinds(before) and kinds[0] == kinds[1][::-1]
    return by_kinds or (before.called(after.source), before.called(after.target)) == (TARGET, SOURCE)


def _matching_type(before: IdType, after: IdType) -> IdType:
    with suppress(InputError):
        return common_type(before, after, "")
    log.info("One result has %s ids and the other %s, so they are matched as text.", before, after)
    return STRING


def _to_join(table: LazyTable, column: str, id_type: IdType) -> LazyTable:
    """Cast the ids to `id_type`. `column` gets each skyline, or true if the table has only keys."""
    own_type, has_skylines = table.id_type, "skyline" in table.schema.names
    schema = key_schema(table, id_type).append(pa.field(column, PAIRS if has_skylines else pa.bool_()))
    before_the_id = table.key[:-1]

    def select(batch: pa.RecordBatch) -> pa.RecordBatch:
        import pyarrow.compute as pc

        ids = own_type.encode_ids(batch["id"]) if id_type == STRING else batch["id"]
        ids = pc.ascii_lower(ids) if own_type == BINARY != id_type else ids
        values = batch["skyline"] if has_skylines else from_numpy(np.ones(len(batch), bool))
        return pa.RecordBatch.from_arrays(
            [*batch.select(before_the_id).columns, ids.cast(id_type.arrow), values], schema=schema
        )

    ids_sql = "lower(hex(id))" if own_type == BINARY != id_type else f"cast(id as {id_type})"
    sql = SparkSql([*before_the_id, f"{ids_sql} as id", f"{'skyline' if has_skylines else 'true'} as {column}"])
    return table.map_batches(select, schema, sql)


def _core_changes(key: list[str], batch: pa.RecordBatch) -> pa.RecordBatch:
    was_in, is_in = to_numpy(batch["before"]), to_numpy(batch["after"])
    change = pa.array(["left", "entered"]).take(from_numpy(is_in.astype(np.int8)))
    return pa.record_batch({name: batch[name] for name in key} | {"change": change}).filter(from_numpy(was_in != is_in))


def _skyline_changes(key: list[str], batch: pa.RecordBatch) -> pa.RecordBatch:
    before, after = (_empty_where_null(batch[when]) for when in ("before", "after"))
    lost_none, gained_none = _covers(after, before), _covers(before, after)
    is_new, is_gone = (to_numpy(batch[when].is_null()) for when in ("before", "after"))
    kinds = np.select([is_new, is_gone, lost_none, gained_none], range(4), 4)
    change = pa.array(["new", "gone", "rose", "fell", "shifted"]).take(from_numpy(kinds))
    rows = pa.record_batch({name: batch[name] for name in key} | {"change": change, "before": before, "after": after})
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
