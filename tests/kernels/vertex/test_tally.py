"""Vertex mode's kernels reproduce the paper's tables and agree with the oracle."""

import time

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dcore_spark.backends.spark.engines.programs import ANCHORED, PROGRAMS, SKYLINE
from dcore_spark.kernels.staircases import boxes
from dcore_spark.kernels.vertex.tally import Tallies, update
from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, small_graphs
from tests.kernels.simulate import by_vertex


def levels(step):
    return [[l for _, l in pairs] for pairs in step.values()]


def test_table_1_row_by_row():
    trace, _ = by_vertex(PAPER, ANCHORED)
    assert [[pairs[0][0] for pairs in step.values()] for step in trace["I"]] == [
        [3, 2, 2, 2, 2, 3, 1, 2],
        [2, 2, 2, 2, 2, 2, 1, 2],
        [2, 2, 2, 2, 2, 2, 1, 2],
    ]
    start = [[3, 3, 3], [0, 0, 0], [0, 0, 0], [5, 5, 5], [3, 3, 3], [2, 2, 2], [2, 2], [2, 2, 2]]
    bounds = [[2, 2, 2], [0, 0, 0], [0, 0, 0], [2, 2, 2], [2, 2, 2], [2, 2, 2], [2, 2], [1, 1, 0]]
    exact = [*bounds[:6], [2, 1], [1, 1, 0]]
    assert list(map(levels, trace["II"])) == [start, bounds, bounds]
    assert list(map(levels, trace["III"])) == [bounds, exact, exact]


def test_table_2_row_by_row():
    trace, _ = by_vertex(PAPER, SKYLINE)
    assert trace["d-index"] == [PAPER_SKYLINES | {7: [(1, 2)], 8: [(2, 1)]}, PAPER_SKYLINES, PAPER_SKYLINES]


@given(small_graphs, st.sampled_from(["ac", "sc"]), st.booleans())
def test_vertex_programs(edges, algo, keep_loops):
    assert by_vertex(edges, PROGRAMS[algo], keep_loops)[1] == oracle.skylines(edges, keep_loops=keep_loops)


def test_a_high_degree_vertex_costs_linear_time():
    degree = 2_000_000  # A quadratic update would take hours.
    levels = np.arange(degree)
    zero, one = np.zeros_like(levels), np.ones_like(levels)
    messages = np.stack([levels, zero, one, zero], axis=1).astype(np.int32)
    vertex = boxes(np.array([degree]), np.array([0]))
    empty = Tallies(np.zeros(2, np.int64), np.zeros((0, 4), np.int32))
    update(vertex, empty, empty, SKYLINE[0].rule)
    started = time.process_time()
    values, _, _ = update(vertex, empty, Tallies(np.array([0, degree]), messages), SKYLINE[0].rule)
    assert values.tolist() == [[(degree // 2, 0)]]
    assert time.process_time() - started < 10
