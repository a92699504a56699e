"""Hashes keep their published values, and the sketch counts distinct ids."""

import numpy as np
import pytest

from dcore_spark.kernels.ids import hashing


def test_hashes_match_their_published_values():
    # Stored results depend on these: the first output of SplitMix64 from 0, and the FNV-1a hash of "a".
    assert hashing.hash_integers(np.array([0]))[0] == 0xE220A8397B1DCDAF
    fnv = np.array([0xAF63DC4C8601EC8C], np.uint64).view(np.int64)
    assert hashing.hash_texts(np.array([0, 1]), np.frombuffer(b"a", np.uint8))[0] == hashing.hash_integers(fnv)[0]


@pytest.mark.parametrize("distinct", [0, 8, 1000, 20_000, 1_000_000])
def test_the_sketch_counts_vertices(distinct):
    sketch = hashing.empty_sketch()
    hashing.add_to_sketch(sketch, hashing.hash_integers(np.tile(np.arange(distinct), 2)))
    assert hashing.distinct_in_sketch(sketch) == pytest.approx(distinct, rel=0.05)
