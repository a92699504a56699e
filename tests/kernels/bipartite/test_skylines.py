"""The bipartite sweep, and the rule in both modes, agree with peeling by the definition."""

import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark.backends.spark.engines.programs import BIPARTITE
from dcore_spark.kernels.adjacency import csr
from dcore_spark.kernels.bipartite import algorithm
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.staircases import boxes
from dcore_spark.kernels.vertex.tally import Tallies, build_messages, update
from tests import oracle
from tests.graphs import random_graph, small_graphs
from tests.kernels.block.test_superstep import placements
from tests.kernels.simulate import by_block, by_vertex, staircases


def tagged(edges):
    return [(2 * src, 2 * dst + 1) for src, dst in edges]


def expected(edges):
    return {2 * v + (side == "target"): pairs for (side, v), pairs in oracle.bipartite_skylines(edges).items()}


def by_sweep(edges, threads=1):
    """Every number up to the largest is a vertex, so some have no edge."""
    src, dst = np.array(tagged(edges), np.uint32).T.copy()
    size = int(max(src.max(), dst.max())) + 1
    graph = algorithm.split_sides(csr.group([(src, dst)], size, size), threads)
    return dict(enumerate(algorithm.sweep_bipartite(graph, threads).tolist()))


@settings(max_examples=200)
@given(small_graphs, st.sampled_from([0, 0.5, 1]), st.integers(1, 3))
def test_the_sweep_whenever_it_copies(edges, share_copied, threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(algorithm, "_MAX_SHARE_COPIED", share_copied)
        patch.setattr(csr, "_MIN_ITEMS_PER_THREAD", 1)
        found = by_sweep(edges, threads)
    assert found == {v: [(0, 0)] for v in found} | expected(edges)


@settings(max_examples=150)
@given(small_graphs, placements, st.booleans(), st.sampled_from([1, 2, 3, 100]), st.data())
def test_the_block_rule_with_any_bands_and_supernodes(edges, placement, reload, band_width, data):
    supernodes = data.draw(st.sets(st.sampled_from(sorted(oracle.vertices_of(tagged(edges)))), max_size=4))
    placement = replace(placement, supernodes=np.array(sorted(supernodes), np.int64))
    assert by_block(tagged(edges), BIPARTITE, placement, reload=reload, band_width=band_width)[0] == expected(edges)


@settings(max_examples=50)
@given(small_graphs)
def test_the_vertex_rule(edges):
    assert by_vertex(tagged(edges), BIPARTITE)[1] == expected(edges)


def test_deep_cores():
    edges = random_graph(1, 150, 9000)
    blocks = by_block(tagged(edges), BIPARTITE, Placement(5), band_width=7)[0]
    assert max(min(pair) for pairs in blocks.values() for pair in pairs) == 25
    assert blocks.items() <= by_sweep(edges, threads=2).items()
    for k, l in ((2, 40), (25, 25), (36, 9)):
        members = {v for v, pairs in blocks.items() if any(a >= k and b >= l for a, b in pairs)}
        assert members == {2 * v + (side == "target") for side, v in oracle.bipartite_core(edges, k, l)} != set()


@pytest.mark.parametrize("centre_is_source", [True, False])
def test_a_star_takes_linear_time(centre_is_source):
    leaves = 100_000  # A step for each level of each leaf would take some 20 seconds.
    edges = [(0, leaf) if centre_is_source else (leaf, 0) for leaf in range(leaves)]
    corner = (1, leaves) if centre_is_source else (leaves, 1)
    by_sweep(edges[:2]), by_block(tagged(edges[:9]), BIPARTITE, Placement(3)), by_vertex(tagged(edges[:2]), BIPARTITE)
    started = time.process_time()

    star = {v: [corner] for v in oracle.vertices_of(tagged(edges))}
    assert star.items() <= by_sweep(edges).items()
    assert by_block(tagged(edges), BIPARTITE, Placement(3))[0] == star
    values = boxes(*(np.full(leaves, bound) for bound in corner))
    messages = build_messages(staircases([[]] * leaves), values, np.full(leaves, 3))
    nothing = Tallies(np.zeros(leaves + 1, np.int64), np.zeros((0, 4), np.int32))
    inbox = messages.to_outs if centre_is_source else messages.to_ins
    assert update(values, nothing, inbox, BIPARTITE[0].rule)[0].tolist() == [[corner]] * leaves
    assert time.process_time() - started < 8
