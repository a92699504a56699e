"""Skylines as Python values."""

from itertools import pairwise
from typing import Any

import pyarrow as pa

from dcore_spark.columnar.pairs import flat_pairs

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
