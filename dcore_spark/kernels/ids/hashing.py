"""Hashes of ids, for digests of edge sets and for sketches that count vertices. A hash never stands in for an id.

Stored results hold sums of `edge_hash`, so these functions are part of the stored format.
"""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel

SKETCH_BITS = 12


@inlined
def mix(value: np.uint64) -> np.uint64:
    """Scramble the bits with the SplitMix64 output function."""
    value = value + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def edge_hash(src_hash: np.uint64, dst_hash: np.uint64) -> np.uint64:
    return mix(src_hash * np.uint64(3) + dst_hash)


@kernel
def hash_integers(ids: Array) -> Array:
    hashes = np.empty(len(ids), np.uint64)
    for i in range(len(ids)):
        hashes[i] = mix(np.uint64(ids[i]))
    return hashes


@kernel
def hash_texts(offsets: Array, text: Array) -> Array:
    """Hash each string `text[offsets[i]:offsets[i + 1]]`."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)  # FNV-1a
        for j in range(offsets[i], offsets[i + 1]):
            state = (state ^ np.uint64(text[j])) * np.uint64(0x100000001B3)
        hashes[i] = mix(state)
    return hashes


@kernel
def digest_of_pairs(src_hashes: Array, dst_hashes: Array) -> int:
    """Sum the edges' hashes modulo 2**64, so that neither their order nor their partitioning matters."""
    total = np.uint64(0)
    for i in range(len(src_hashes)):
        total += edge_hash(src_hashes[i], dst_hashes[i])
    return total  # type: ignore[return-value]


@kernel
def digest_of_csr(indptr: Array, indices: Array, hashes: Array, first_row: int, end_row: int) -> int:
    """Compute `digest_of_pairs` for some rows of out-neighbour lists. `hashes` has each vertex's hash."""
    total = np.uint64(0)
    for v in range(first_row, end_row):
        for j in range(indptr[v], indptr[v + 1]):
            total += edge_hash(hashes[v], hashes[indices[j]])
    return total  # type: ignore[return-value]


def empty_sketch() -> Array:
    """Return the registers of an empty HyperLogLog sketch. Sketches merge by their element-wise maximum."""
    return np.zeros(1 << SKETCH_BITS, np.uint8)


@kernel
def add_to_sketch(sketch: Array, hashes: Array) -> None:
    one = np.uint64(1)
    for value in hashes:
        register = value >> np.uint64(64 - SKETCH_BITS)
        while sketch[register] < 64 - SKETCH_BITS and value & ((one << np.uint64(sketch[register])) - one) == 0:
            sketch[register] += 1


def distinct_in_sketch(sketch: Array) -> int:
    """Estimate how many distinct hashes were added. The standard error is 1.6 %."""
    size = len(sketch)
    estimate = 0.7213 * size * size / np.exp2(-sketch.astype(float)).sum()
    unused = size - np.count_nonzero(sketch)
    return round(float(size * np.log(size / unused) if unused and estimate < 2.5 * size else estimate))
