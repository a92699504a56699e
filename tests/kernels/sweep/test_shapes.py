"""Shapes whose skylines follow from a formula, at sizes where a quadratic step would show."""

import os
from math import isqrt

import numpy as np
import pytest

from dcore_spark.kernels import skylines


def both_ways(src, dst):
    return np.concatenate([src, dst]), np.concatenate([dst, src])


def path(edges):
    return np.arange(edges), np.arange(edges) + 1, (0, 0)


def two_way_path(edges):
    return *both_ways(*path(edges // 2)[:2]), (1, 1)


def star(edges):
    return *both_ways(np.zeros(edges // 2, int), np.arange(edges // 2) + 1), (1, 1)


def clique(edges):
    size = isqrt(edges)
    return *np.divmod(np.arange(size * size), size), (size - 1, size - 1)


def grid(edges):
    side = isqrt(edges // 4)
    cells = np.arange(side * side).reshape(side, side)
    src, dst = (np.append(cells[part], cells[:, part]) for part in (slice(-1), slice(1, None)))
    return *both_ways(src, dst), (2, 2)


def tiny_components(edges):
    src = np.arange(edges // 3 * 3)
    return src, src - src % 3 + (src + 1) % 3, (1, 1)


@pytest.mark.parametrize("threads", [2, 16])
@pytest.mark.parametrize("shape", [path, two_way_path, star, clique, grid, tiny_components])
def test_ten_times_the_edges_take_far_less_than_a_hundred_times_as_long(shape, threads):
    def seconds(edges):
        src, dst, corner = shape(edges)
        started = os.times().user  # System time is left out, since the cost of fresh pages is erratic.
        result = skylines(src, dst, threads=threads)
        taken = os.times().user - started
        assert len(result.pairs) == len(result.ids) == max(src.max(), dst.max()) + 1
        assert (result.pairs == corner).all()
        return taken

    small, large = (min(seconds(edges) for _ in range(3)) for edges in (100_000, 1_000_000))
    assert large < 40 * max(small, 0.02)  # 0.02 s is two ticks of that clock.


@pytest.mark.parametrize("threads", [1, 8, 32])
def test_degrees_on_both_sides_of_a_multiple_of_256(threads):
    """A peel keeps its counts in bytes. Each clique here has one more vertex, whose only edges lead into it."""
    edges, expected, first = [], {}, 0
    for size in (255, 256, 257, 258, 512, 513):
        members, outsider = range(first, first + size), first + size
        edges += [(src, dst) for src in (*members, outsider) for dst in members]
        expected |= {v: [(size - 1, size - 1)] for v in members} | {outsider: [(0, size - 1)]}
        first = outsider + 1
    assert skylines(*zip(*edges, strict=True), threads=threads).to_dict() == expected
