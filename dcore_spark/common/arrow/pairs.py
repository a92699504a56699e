"""Arrow columns with a list of (k,l) pairs in each row, and their conversion from and to NumPy and Python."""

from itertools import pairwise
from typing import Any

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy

_PAIR = [pa.field("k", pa.int32()), pa.field("l", pa.int32())]
PAIRS = pa.list_(pa.struct(_PAIR))
PAIRS_DDL = "array<struct<k:int,l:int>>"
"""`PAIRS` as Spark SQL writes it."""
Pairs = list[tuple[int, int]]
"""One row of such a column in Python."""


def pair_lists(offsets: Array, pairs: Array) -> pa.Array:
    """Build a column of pairs from the two arrays of a `Staircases`."""
    structs = pa.StructArray.from_arrays([from_numpy(pairs[:, i]) for i in (0, 1)], fields=_PAIR)
    return pa.ListArray.from_arrays(from_numpy(offsets.astype("int32")), structs)


def flat_pairs(lists: pa.Array) -> tuple[Array, Array, Array]:
    """Return a column's offsets, starting at 0, and the k and the l of every pair."""
    offsets = to_numpy(lists.offsets)
    pairs = lists.values[offsets[0] : offsets[-1]]
    return offsets - offsets[0], to_numpy(pairs.field("k")), to_numpy(pairs.field("l"))


def pairs_in(lists: pa.Array | pa.ChunkedArray) -> list[Pairs]:
    """Convert each row of a column of pairs to a list of tuples."""
    rows = []
    for chunk in lists.chunks if isinstance(lists, pa.ChunkedArray) else [lists]:
        offsets, k, l = flat_pairs(chunk)
        pairs = list(zip(k.tolist(), l.tolist(), strict=True))
        rows += [pairs[start:end] for start, end in pairwise(offsets.tolist())]
    return rows


def records_in(rows: pa.Table | pa.RecordBatch) -> list[dict[str, Any]]:
    """Convert rows to dicts, in which a column of pairs is a list of tuples."""
    columns = (pairs_in(column) if pa.types.is_list(column.type) else column.to_pylist() for column in rows.columns)
    return [dict(zip(rows.column_names, values, strict=True)) for values in zip(*columns, strict=True)]


def anchored_from(skyline: Pairs) -> Pairs:
    """Expand one skyline to its anchored corenesses: the largest l for every k."""
    return [(k, l) for (before, _), (corner, l) in pairwise([(-1, 0), *skyline]) for k in range(before + 1, corner + 1)]
