import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark.backends.spark.engines.programs import ANCHORED, PROGRAMS, SKYLINE
from dcore_spark.kernels.adjacency.csr import group
from dcore_spark.kernels.block import whole_graph_partitioners
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.staircases import boxes
from dcore_spark.kernels.vertex.tally import Tallies, update
from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, SHAPES, path, side_by_side, small_graphs
from tests.kernels.simulate import by_block, by_vertex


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


placements = st.one_of(
    st.sampled_from([1, 2, 3, 7, 100]).map(Placement),
    st.lists(st.integers(0, 30), max_size=5).map(lambda bounds: Placement(len(bounds) + 1, tuple(sorted(bounds)))),
)


@settings(max_examples=200)
@given(small_graphs, st.sampled_from(["ac", "sc"]), placements, st.booleans(), st.booleans())
def test_block_programs(edges, algo, placement, keep_loops, reload):
    found, _ = by_block(edges, PROGRAMS[algo], placement, keep_loops, reload)
    assert found == oracle.skylines(edges, keep_loops=keep_loops)


@settings(max_examples=150)
@given(small_graphs.filter(bool), st.sampled_from(["ac", "sc"]), placements, st.booleans(), st.booleans(), st.data())
def test_any_vertices_may_be_treated_as_hubs(edges, algo, placement, keep_loops, reload, data):
    supernodes = data.draw(st.sets(st.sampled_from(sorted(oracle.vertices_of(edges))), min_size=1))
    placement = replace(placement, supernodes=np.array(sorted(supernodes)))
    found, _ = by_block(edges, PROGRAMS[algo], placement, keep_loops, reload)
    assert found == oracle.skylines(edges, keep_loops=keep_loops)


@settings(max_examples=150)
@given(small_graphs.filter(bool), placements, st.integers(1, 4), st.booleans(), st.data())
def test_the_start_may_be_cut_off_at_any_superstep(edges, placement, supersteps, reload, data):
    supernodes = data.draw(st.sets(st.sampled_from(sorted(oracle.vertices_of(edges))), max_size=2))
    placement = replace(placement, supernodes=np.array(sorted(supernodes), np.int64))
    assert by_block(edges, SKYLINE, placement, reload=reload, tighten_for=supersteps)[0] == oracle.skylines(edges)


@pytest.mark.parametrize("algo", ["ac", "sc"])
@pytest.mark.parametrize("seed", range(4))
def test_deep_cores_whose_vertices_set_neighbours_aside(algo, seed):
    random = np.random.default_rng(seed)
    src, dst = ((300 * random.random(9000) ** power).astype(int) for power in (3, 1.5))
    edges = list(zip(src.tolist(), ((dst + 10 * seed) % 300).tolist(), strict=True))
    placement = Placement(5, supernodes=np.arange(seed))
    assert by_block(edges, PROGRAMS[algo], placement)[0] == oracle.skylines(edges)


def test_a_chain_crosses_a_block_in_one_superstep():
    found, supersteps = by_block(path(999), SKYLINE, Placement(4, (250, 500, 750)))
    assert found == {v: [(0, 0)] for v in range(1000)}
    assert supersteps == 4 + 2  # one for each block; then the start values are sent, and hold


def test_a_hub_costs_linear_time():
    degree = 2_000_000  # a quadratic update would take hours
    levels = np.arange(degree)
    zero, one = np.zeros_like(levels), np.ones_like(levels)
    messages = np.stack([levels, zero, one, zero], axis=1).astype(np.int32)
    hub = boxes(np.array([degree]), np.array([0]))
    empty = Tallies(np.zeros(2, np.int64), np.zeros((0, 4), np.int32))
    update(hub, empty, empty, SKYLINE[0].rule)
    started = time.process_time()
    values, _, _ = update(hub, empty, Tallies(np.array([0, degree]), messages), SKYLINE[0].rule)
    assert values.tolist() == [[(degree // 2, 0)]]
    assert time.process_time() - started < 10


@pytest.mark.parametrize("partitioner", [whole_graph_partitioners.fennel, whole_graph_partitioners.metis])
def test_partitioners_keep_cliques_whole(partitioner):
    src, dst = (np.array(ends, np.uint32) for ends in zip(*side_by_side([SHAPES["clique"]] * 6), strict=True))
    src, dst = (ends // 1000 * 4 + ends % 1000 for ends in (src, dst))
    owners = partitioner(group([(src, dst)], 24, 24), 3)
    assert np.bincount(owners).tolist() == [8, 8, 8]
    assert (owners[src] == owners[dst]).all()
