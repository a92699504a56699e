"""The difference between two results in this process."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.id_types import BINARY, STRING, IdType
from dcore_spark.common.arrow.pairs import PAIRS, flat_pairs, pair_lists
from dcore_spark.questions.diff import ENTERED, FELL, GONE, LEFT, NEW, ROSE, SHIFTED


def core_changes(before: pa.ChunkedArray, after: pa.ChunkedArray, id_type: IdType) -> pa.Table:
    """From the ids of a core."""
    old, new = _ids(before, id_type), _ids(after, id_type)
    entered, left = new.filter(pc.invert(pc.is_in(new, old))), old.filter(pc.invert(pc.is_in(old, new)))
    changes = _words([ENTERED, LEFT], np.repeat([0, 1], [len(entered), len(left)]))
    return pa.Table.from_arrays([pa.concat_arrays([entered, left]), changes], ["id", "change"]).sort_by("id")


def skyline_changes(before: pa.Table, after: pa.Table, id_type: IdType) -> pa.Table:
    old, new = _ids(before["id"], id_type), _ids(after["id"], id_type)
    ids = pa.concat_arrays([old, new]).unique()
    was, now = _skylines_of(ids, old, before["skyline"]), _skylines_of(ids, new, after["skyline"])
    lost_none, gained_none = _covers(now, was), _covers(was, now)
    conditions = [_is_empty(was), _is_empty(now), lost_none, gained_none]
    changes = _words([NEW, GONE, ROSE, FELL, SHIFTED], np.select(conditions, range(len(conditions)), len(conditions)))
    table = pa.Table.from_arrays([ids, changes, was, now], ["id", "change", "before", "after"])
    return table.filter(from_numpy(~(lost_none & gained_none))).sort_by("id")


def _ids(column: pa.ChunkedArray, id_type: IdType) -> pa.Array:
    ids, own_type = column.combine_chunks(), IdType.of(column.type)
    if id_type == STRING:
        ids = pc.ascii_lower(own_type.carried(ids)) if own_type == BINARY else own_type.carried(ids)
    return ids.cast(id_type.arrow)


def _words(words: list[str], places: Array) -> pa.Array:
    return pa.array(words).take(from_numpy(places))


def _skylines_of(ids: pa.Array, known: pa.Array, skylines: pa.ChunkedArray) -> pa.Array:
    """Empty for an id that is not known."""
    empty = pair_lists(np.zeros(2, np.int32), np.empty((0, 2), np.int32))
    return pa.concat_arrays([*skylines.cast(PAIRS).chunks, empty]).take(pc.index_in(ids, known).fill_null(len(known)))


def _is_empty(skylines: pa.Array) -> Array:
    is_empty: Array = np.diff(to_numpy(skylines.offsets)) == 0
    return is_empty


def _covers(upper: pa.Array, lower: pa.Array) -> Array:
    """For each row, whether every core under the lower staircase is under the upper one."""
    (upper_rows, upper_k, upper_l), (rows, k, l) = _corners(upper), _corners(lower)
    # Of the corners with at least that k, the first has the largest l.
    first = np.searchsorted(upper_rows << 32 | upper_k, rows << 32 | k)
    is_covered = (np.append(upper_rows, -1)[first] == rows) & (np.append(upper_l, -1)[first] >= l)
    covers: Array = np.bincount(rows[~is_covered], minlength=len(lower)) == 0
    return covers


def _corners(skylines: pa.Array) -> tuple[Array, Array, Array]:
    offsets, k, l = flat_pairs(skylines)
    return np.repeat(np.arange(len(skylines), dtype=np.int64), np.diff(offsets)), k, l
