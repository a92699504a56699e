"""Columns of (k,l) pairs."""

from itertools import pairwise
from typing import Any

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy

_PAIR = [pa.field("k", pa.int32()), pa.field("l", pa.int32())]
PAIRS = pa.list_(pa.struct(_PAIR))
PAIRS_DDL = "array<struct<k:int,l:int>>"
"""The same type in Spark SQL."""


def pair_lists(offsets: Array, pairs: Array) -> pa.Array:
    """From the two arrays of a `Staircases`."""
    structs = pa.StructArray.from_arrays([from_numpy(pairs[:, i]) for i in (0, 1)], fields=_PAIR)
    return pa.ListArray.from_arrays(from_numpy(offsets.astype("int32")), structs)


def flat_pairs(lists: pa.Array) -> tuple[Array, Array, Array]:
    """The offsets, from 0, and each pair's k and l."""
    offsets = to_numpy(lists.offsets)
    pairs = lists.values[offsets[0] : offsets[-1]]
    return offsets - offsets[0], to_numpy(pairs.field("k")), to_numpy(pairs.field("l"))


Pairs = list[tuple[int, int]]


def pairs_in(lists: pa.Array | pa.ChunkedArray) -> list[Pairs]:
    """Each row of a column of pairs."""
    rows = []
    for chunk in lists.chunks if isinstance(lists, pa.ChunkedArray) else [lists]:
        offsets, k, l = flat_pairs(chunk)
        pairs = list(zip(k.tolist(), l.tolist(), strict=True))
        rows += [pairs[start:end] for start, end in pairwise(offsets.tolist())]
    return rows


def anchored_from(skyline: Pairs) -> Pairs:
    return [(k, next(l for corner, l in skyline if corner >= k)) for k in range(skyline[-1][0] + 1)]


def records_in(rows: pa.Table | pa.RecordBatch) -> list[dict[str, Any]]:
    """With columns of pairs as lists of tuples."""
    columns = (pairs_in(column) if pa.types.is_list(column.type) else column.to_pylist() for column in rows.columns)
    return [dict(zip(rows.column_names, values, strict=True)) for values in zip(*columns, strict=True)]
