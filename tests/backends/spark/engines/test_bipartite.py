"""Every engine that takes a bipartite graph, on Spark."""

import pytest

from dcore_spark import InputError, decompose
from dcore_spark.backends.spark.engines.block.engine import BlockEngine
from tests import oracle
from tests.backends.spark.engines.test_driver import crash_at
from tests.graphs import SHAPES, random_graph, side_by_side, skylines_of, table

pytestmark = pytest.mark.engine

EDGES = side_by_side([SHAPES["loops"], SHAPES["clique"], SHAPES["in-star"], random_graph(2, 5, 20)])


def test_the_sweep_on_integers_too_large_to_tag(spark):
    edges = [*EDGES, (2**63 - 1, -1), (-1, -1)]
    result = decompose(table(edges), bipartite=True, spark=spark)
    assert skylines_of(result) == oracle.bipartite_skylines(edges)
    assert (
        result.summary["edge_digest"] == decompose(table(edges), bipartite=True, backend="local").summary["edge_digest"]
    )


def test_vertex_mode(spark):
    edges = [(f"v{src}", f"v{dst}") for src, dst in side_by_side([SHAPES["loops"], SHAPES["dag"], SHAPES["out-star"]])]
    assert skylines_of(decompose(table(edges), bipartite=True, algo="sc", spark=spark)) == oracle.bipartite_skylines(
        edges
    )


def test_blocks_with_a_supernode_resume_in_a_later_band(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("dcore_spark.plan.planner._MAX_BLOCK_ENDS", 200)
    monkeypatch.setattr("dcore_spark.backends.spark.engines.block.engine.BAND_PAIRS_PER_END", 0)
    bands, step = [], BlockEngine.step

    def record_band(self, setup, state, number):
        assert "hubs" in setup.metadata
        bands.append(state.cursor["band"][0] if state else 1)
        return step(self, setup, state, number)

    monkeypatch.setattr(BlockEngine, "step", record_band)
    edges = [*EDGES, *((v, -1) for v in range(80))]
    options = {"bipartite": True, "algo": "sc", "mode": "block", "blocks": 2}
    crash_at(spark, tmp_path, 7, edges, **options)
    assert bands[-1] > 1
    result = decompose(table(edges), checkpoint_dir=tmp_path, resume=True, spark=spark, **options)
    assert skylines_of(result) == oracle.bipartite_skylines(edges)
    assert len(bands) == len(result.summary["supersteps"])


@pytest.mark.parametrize("algo", ["ac", "peel"])
def test_the_other_algorithms_name_sc(spark, algo):
    with pytest.raises(InputError, match=f"--algo {algo} works through every k. Use --algo sc"):
        decompose(table(EDGES), bipartite=True, algo=algo, spark=spark)
