"""The sweep agrees with the oracle, and `skylines` checks its arguments."""

import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcore_spark import InputError
from dcore_spark.kernels import skylines
from dcore_spark.kernels.adjacency import csr
from dcore_spark.kernels.sweep import algorithm, ranking
from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, SHAPES, random_graph, small_graphs


def sweep_edges(edges, **options):
    return skylines(*zip(*edges, strict=True), **options).to_dict()


def skewed_graph(seed):
    """Its in- and out-degrees disagree, so its staircases are wide."""
    random = np.random.default_rng(seed)
    src, dst = ((150 * random.random(5000) ** power).astype(int) for power in (3, 1.5))
    return list(zip(src.tolist(), ((dst + 10 * seed) % 150).tolist(), strict=True))


def test_the_oracle_and_the_sweep_give_table_2():
    assert oracle.skylines(PAPER) == sweep_edges(PAPER) == PAPER_SKYLINES


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert sweep_edges(SHAPES[shape]) == oracle.skylines(SHAPES[shape])


@given(small_graphs, st.sampled_from([1, 2, 3, 6, 32]), st.booleans())
def test_random_graphs_on_any_number_of_threads(edges, threads, keep_loops):
    result = sweep_edges(edges, threads=threads, self_loops="keep" if keep_loops else "drop")
    assert result == oracle.skylines(edges, keep_loops=keep_loops)


@given(small_graphs, st.sampled_from([2, 5, 16]))
def test_threads_that_each_take_a_few_vertices(edges, threads):
    with patch.object(csr, "_MIN_ITEMS_PER_THREAD", 1):
        assert sweep_edges(edges, threads=threads) == oracle.skylines(edges)


def test_the_wide_levels_of_huge_graphs(monkeypatch):
    monkeypatch.setattr(algorithm, "SHORT_LEVEL_EDGES", 0)
    edges = random_graph(1, 60, 1500)
    assert sweep_edges(edges, threads=8) == oracle.skylines(edges)


@pytest.mark.parametrize("max_recorded", [1, 4, 9])
def test_levels_that_are_too_high_for_a_record(monkeypatch, max_recorded):
    monkeypatch.setattr(ranking, "MAX_RECORDED", max_recorded)
    edges = skewed_graph(1)
    assert sweep_edges(edges, threads=1) == oracle.skylines(edges)


def test_rows_that_end_on_both_sides_of_a_mask():
    """Each hub has one more in- and out-neighbour than the last, in a graph whose levels vary."""
    edges = skewed_graph(2)
    for hub, degree in enumerate([63, 64, 65, 127, 128, 129], 1000):
        edges += [(hub, v) for v in range(degree)] + [(149 - v, hub) for v in range(degree)]
    assert sweep_edges(edges, threads=1) == oracle.skylines(edges)


def test_extreme_ids_stay_apart():
    ids = [-(2**63), 2**63 - 1, -1, 0, *range(1 << 40, 5000 << 40, 1 << 40)]
    assert skylines(ids, np.roll(ids, 1)).to_dict() == {v: [(1, 1)] for v in ids}


def test_no_edges():
    assert skylines([], []).to_dict() == {}


@pytest.mark.parametrize(("src", "dst"), [([1.5], [2]), (["a"], ["b"]), ([1, 2], [3]), ([2**63], [1]), ([[1]], [[2]])])
def test_bad_arrays_are_refused(src, dst):
    with pytest.raises(InputError, match="src"):
        skylines(src, dst)


def test_a_second_process_imports_no_spark_and_compiles_nothing():
    sweep_edges(PAPER)
    script = """
import sys
from numba.core import event
from dcore_spark.kernels import skylines
with event.install_recorder("numba:compile") as compiled:
    skylines([1, 2], [2, 1])
print(len(compiled.buffer), "pyspark" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["0", "False"]


@pytest.mark.parametrize("threads", [1, 5, 64])
@pytest.mark.parametrize("seed", range(3))
def test_wide_staircases_in_many_ranges_of_k(monkeypatch, threads, seed):
    monkeypatch.setattr(algorithm, "SHORT_LEVEL_EDGES", seed * 2**20)
    edges = skewed_graph(seed)
    assert sweep_edges(edges, threads=threads) == oracle.skylines(edges)
