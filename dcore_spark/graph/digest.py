"""Hashes of ids, and the digest by which a result knows its graph."""

from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, is_text, longs
from dcore_spark.kernels.ids import hashing


class EdgeDigest(NamedTuple):
    """Tells one set of distinct edges from another."""

    edges: int
    digest: str

    @classmethod
    def of(cls, edges: int, *sums: int) -> "EdgeDigest":
        return cls(edges, f"{sum(sums) % 2**64:016x}")


def hashes_of(ids: pa.Array) -> Array:
    return hashing.hash_texts(*bytes_of(ids)) if is_text(ids) else hashing.hash_integers(longs(ids))
