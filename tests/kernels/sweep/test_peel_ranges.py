"""The peels give the same levels however they are cut, also at depths where a grade stands for several levels."""

from itertools import count

import numpy as np
import pytest

from dcore_spark.kernels.adjacency import csr
from dcore_spark.kernels.sweep.peel_ranges import run_peels

VERTICES = 700


def deep_graph(seed):
    """Return an adjacency matrix whose levels spread from 0 to about 200."""
    random = np.random.default_rng(seed)
    sending = random.random(VERTICES)
    receiving = (sending + random.random(VERTICES)) / 2
    return random.random((VERTICES, VERTICES)) < 1.3 * np.outer(sending, receiving)


def levels_by_definition(matrix, k_per_level, l_per_level):
    levels, inside = np.zeros(VERTICES, int), np.arange(VERTICES)
    for level in count(1):
        while True:
            part = matrix[inside][:, inside]
            stays = (part.sum(axis=0) >= k_per_level * level) & (part.sum(axis=1) >= l_per_level * level)
            if stays.all():
                break
            inside = inside[stays]
        if not len(inside):
            return levels.tolist()
        levels[inside] = level


@pytest.mark.parametrize("seed", range(2))
def test_deep_levels_in_ranges(monkeypatch, seed):
    monkeypatch.setattr(csr, "_MIN_ITEMS_PER_THREAD", 16)
    matrix = deep_graph(seed)
    expected = [levels_by_definition(matrix, *direction) for direction in ((1, 1), (0, 1), (1, 0))]
    assert min(map(max, expected)) > 128
    outs = csr.group([tuple(ends.astype(np.uint32) for ends in np.nonzero(matrix))], VERTICES, VERTICES)
    for threads in (1, 4, 9, 16, 40):
        levels = np.full((3, VERTICES), -1, np.int16)
        run_peels(csr.transpose(outs, VERTICES), outs, *levels, threads)
        assert levels.tolist() == expected
