"""Hashes of ids, and the digest by which a stored result recognises its graph."""

from typing import NamedTuple

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import as_int64, bytes_of, is_text
from dcore_spark.kernels.ids import hashing


class EdgeDigest(NamedTuple):
    """The number of a graph's distinct edges, and a hash of them that does not depend on their order."""

    edges: int
    digest: str

    @classmethod
    def of(cls, edges: int, *sums: int) -> "EdgeDigest":
        """Combine the sums of edge hashes from the parts of a graph."""
        return cls(edges, f"{sum(sums) % 2**64:016x}")


def hashes_of(ids: pa.Array) -> Array:
    return hashing.hash_texts(*bytes_of(ids)) if is_text(ids) else hashing.hash_integers(as_int64(ids))
