"""Block mode's kernels agree with the oracle for any placement of the vertices."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark.backends.spark.engines.programs import PROGRAMS, SKYLINE
from dcore_spark.kernels.block.placement import Placement
from tests import oracle
from tests.graphs import path, small_graphs
from tests.kernels.simulate import by_block

placements = st.one_of(
    st.sampled_from([1, 2, 3, 7, 100]).map(Placement),
    st.lists(st.integers(0, 30), max_size=5).map(lambda bounds: Placement(len(bounds) + 1, tuple(sorted(bounds)))),
)


@settings(max_examples=200)
@given(small_graphs, st.sampled_from(["ac", "sc"]), placements, st.booleans(), st.booleans())
def test_block_programs(edges, algo, placement, keep_loops, reload):
    skylines, _ = by_block(edges, PROGRAMS[algo], placement, keep_loops, reload)
    assert skylines == oracle.skylines(edges, keep_loops=keep_loops)


@settings(max_examples=150)
@given(small_graphs.filter(bool), st.sampled_from(["ac", "sc"]), placements, st.booleans(), st.booleans(), st.data())
def test_any_vertices_may_be_treated_as_supernodes(edges, algo, placement, keep_loops, reload, data):
    supernodes = data.draw(st.sets(st.sampled_from(sorted(oracle.vertices_of(edges))), min_size=1))
    placement = replace(placement, supernodes=np.array(sorted(supernodes)))
    skylines, _ = by_block(edges, PROGRAMS[algo], placement, keep_loops, reload)
    assert skylines == oracle.skylines(edges, keep_loops=keep_loops)


@settings(max_examples=150)
@given(small_graphs.filter(bool), placements, st.integers(1, 4), st.booleans(), st.data())
def test_the_start_may_be_cut_off_at_any_superstep(edges, placement, supersteps, reload, data):
    supernodes = data.draw(st.sets(st.sampled_from(sorted(oracle.vertices_of(edges))), max_size=2))
    placement = replace(placement, supernodes=np.array(sorted(supernodes), np.int64))
    assert by_block(edges, SKYLINE, placement, reload=reload, tighten_for=supersteps)[0] == oracle.skylines(edges)


@pytest.mark.parametrize("seed", range(4))
def test_deep_cores_whose_vertices_defer_low_neighbours(seed):
    random = np.random.default_rng(seed)
    src, dst = ((300 * random.random(9000) ** power).astype(int) for power in (3, 1.5))
    edges = list(zip(src.tolist(), ((dst + 10 * seed) % 300).tolist(), strict=True))
    placement = Placement(5, supernodes=np.arange(seed))
    by_ac, by_sc = (by_block(edges, PROGRAMS[algo], placement)[0] for algo in ("ac", "sc"))
    assert by_ac == by_sc == oracle.skylines(edges)


def test_a_chain_crosses_a_block_in_one_superstep():
    skylines, supersteps = by_block(path(999), SKYLINE, Placement(4, (250, 500, 750)))
    assert skylines == {v: [(0, 0)] for v in range(1000)}
    # The chain takes one superstep for each block. Two more send the next start values and find that they hold.
    assert supersteps == 4 + 2
