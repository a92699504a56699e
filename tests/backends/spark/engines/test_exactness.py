"""Run every engine on Spark, and compare it with the oracle."""

import pytest
from chispa import assert_df_equality

from dcore_spark import decompose
from dcore_spark.backends.spark.session.settings import ARROW_BATCH_ROWS, overridden
from tests import oracle
from tests.backends.spark.engines.helpers import materialized_frames, superstep_counts
from tests.graphs import (
    PAPER,
    PAPER_SKYLINES,
    SHAPES,
    ZOO,
    random_graph,
    side_by_side,
    skylines_of,
    table,
)
from tests.optional import needs_metis
from tests.variants import variants

PAIRS = "array<struct<k:int,l:int>>"
ENGINES = {
    "sweep": {"algo": "sweep"},
    "AC-V": {"algo": "ac"},
    "SC-V": {"algo": "sc"},
    "AC-B": {"algo": "ac", "mode": "block", "blocks": 3, "partitioner": "hash"},
    "SC-B": {"algo": "sc", "mode": "block", "blocks": 3, "partitioner": "hash"},
    "peel": {"algo": "peel"},
}


@pytest.mark.engine
@pytest.mark.parametrize("engine", variants(ENGINES, thorough=["AC-V", "peel"]))
def test_shapes_and_random_graphs_and_nothing_left_behind(spark, tmp_path, engine):
    edges = ZOO if engine != "peel" else side_by_side([*SHAPES.values(), random_graph(2, 10, 24)])
    frame = spark.createDataFrame(edges, "src int, dst int").cache()
    frame.count()
    before, session = materialized_frames(spark), spark.sql("set").collect()
    every = 16 if engine == "peel" else 5  # Peeling takes three times as many supersteps.

    result = decompose(
        frame, vertices=spark.range(-1, 0), checkpoint_dir=tmp_path, checkpoint_every=every, **ENGINES[engine]
    )

    assert skylines_of(result) == oracle.skylines(edges, vertices=[-1])
    loops = sum(src == dst for src, dst in edges)
    assert result.summary["algo"] == ENGINES[engine]["algo"]
    assert result.summary["edges"] == len(oracle.simple(edges))
    assert result.summary["input"]["self_loops"] == loops
    assert result.summary["input"]["repeated_edges"] == len(edges) - loops - len(oracle.simple(edges))
    assert set(map(tuple, result.subgraph(0, 0).collect())) == oracle.simple(edges)  # This checks the digest.
    result.release()
    assert materialized_frames(spark) <= before
    assert frame.storageLevel.useMemory
    assert spark.sql("set").collect() == session
    assert list(tmp_path.iterdir()) == []
    frame.unpersist()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.thorough
def test_string_ids_and_kept_loops(spark, engine):
    names = {0: "", 1: "1", 2: "01", 3: "né\n"}
    edges = [(names[src], names[dst]) for src, dst in SHAPES["loops"]]
    result = decompose(table(edges), self_loops="keep", spark=spark, **ENGINES[engine])
    assert skylines_of(result) == {"": [(1, 1)], "1": [(2, 2)], "01": [(2, 2)], "né\n": [(1, 2)]}
    assert result.subgraph(2, 2).count() == 4


def test_table_1_and_its_messages(spark):
    result = decompose(spark.createDataFrame(PAPER, "src long, dst long"), algo="ac", anchored=True)
    levels = {v: [2, 2, 2] for v in (1, 4, 5, 6)} | {2: [0, 0, 0], 3: [0, 0, 0], 7: [2, 1], 8: [1, 1, 0]}
    rows = [(v, PAPER_SKYLINES[v], len(ls) - 1, ls[0], list(enumerate(ls))) for v, ls in levels.items()]
    expected = spark.createDataFrame(rows, f"id long, skyline {PAIRS}, k_max int, l_max int, anchored {PAIRS}")
    assert_df_equality(result.coreness, expected, ignore_row_order=True, ignore_nullable=True)
    # After a phase's first superstep only the vertices in the table's bold cells send, along their own edges.
    assert superstep_counts(result) == [
        ("I", 2, 17),
        ("I", 0, 3 + 2),
        ("II", 4, 17),
        ("II", 0, 3 + 2 + 2 + 2),
        ("III", 1, 34),
        ("III", 0, 3),
    ]


def test_table_2_runs_one_aggregate_messages_call_a_superstep(spark, monkeypatch):
    from graphframes import GraphFrame

    calls, real = [], GraphFrame.aggregateMessages
    monkeypatch.setattr(
        GraphFrame, "aggregateMessages", lambda *args, **kwargs: calls.append(1) or real(*args, **kwargs)
    )
    result = decompose(table(PAPER), algo="sc", spark=spark)
    assert skylines_of(result) == PAPER_SKYLINES
    assert superstep_counts(result)[2:] == [("d-index", 2, 34), ("d-index", 0, 3 + 4)]
    assert len(calls) == 4
    assert result.coreness._jdf.queryExecution().optimizedPlan().stats().sizeInBytes() > 2**40  # It is not broadcast.
    assert [step["settled"] for step in result.summary["supersteps"]] == [6, 6, 8, 8]


@pytest.mark.parametrize("partitioner", ["hash", "seg", "degree", "fennel", pytest.param("metis", marks=needs_metis)])
@pytest.mark.parametrize(
    ("algo", "make_id"),
    [pytest.param("ac", lambda v: v - 5000, marks=pytest.mark.slow), ("sc", "v{}".format)],
    ids=["integers", "strings"],
)
@pytest.mark.thorough
def test_partitioners(spark, partitioner, algo, make_id):
    edges = [(make_id(src), make_id(dst)) for src, dst in ZOO]
    result = decompose(table(edges), algo=algo, mode="block", blocks=4, partitioner=partitioner, spark=spark)
    assert skylines_of(result) == oracle.skylines(edges)
    assert result.summary["partition"]["edge_balance" if partitioner == "degree" else "vertex_balance"] < 1.5


def test_the_summary_gives_cut_and_balance(spark):
    result = decompose(table(PAPER), algo="sc", mode="block", blocks=2, partitioner="hash", spark=spark)
    ends = [sum(end % 2 == block for edge in PAPER for end in edge) for block in (0, 1)]
    assert result.summary["partition"] == {
        "partitioner": "hash",
        "blocks": 2,
        "cut_edges": sum(src % 2 != dst % 2 for src, dst in PAPER),
        "vertex_balance": 1.0,
        "edge_balance": round(max(ends) / 17, 3),
    }
    assert [step["bytes"] > 0 for step in result.summary["supersteps"]] == [
        step["messages"] > 0 for step in result.summary["supersteps"]
    ]


@pytest.mark.parametrize(("blocks", "algo"), variants([(1, "ac"), (150, "sc")], thorough=[(1, "ac")]))
def test_one_block_and_more_blocks_than_vertices_in_tiny_batches(spark, blocks, algo):
    edges = side_by_side([[(0, 0)], PAPER, SHAPES["loops"], random_graph(1, 8, 150)])
    with overridden(spark, {ARROW_BATCH_ROWS: "2"}):
        result = decompose(spark.createDataFrame(edges, "src long, dst long"), algo=algo, mode="block", blocks=blocks)
    assert skylines_of(result) == oracle.skylines(edges)


@pytest.mark.parametrize("engine", ["sweep", "SC-V", "SC-B"])
def test_an_empty_graph(spark, engine):
    result = decompose(spark.createDataFrame([], "src int, dst int"), **ENGINES[engine])
    assert result.coreness.collect() == []
    assert result.coreness.dtypes == [("id", "int"), ("skyline", PAIRS), ("k_max", "int"), ("l_max", "int")]
    assert (result.summary["vertices"], result.summary["edges"], result.frontier()) == (0, 0, [])


@pytest.mark.parametrize("engine", variants(["sweep", "SC-V", "SC-B", "peel"], thorough=["SC-V", "SC-B"]))
def test_vertices_without_any_edge(spark, engine):
    assert skylines_of(decompose(table([(5, 5), (6, 6)]), spark=spark, **ENGINES[engine])) == {5: [(0, 0)], 6: [(0, 0)]}


def test_auto_takes_blocks_when_the_sweep_does_not_fit(spark, capsys):
    edges = spark.range(600_000).selectExpr("id % 1000 src", "(id + 1) % 1000 dst")
    result = decompose(edges, python_memory="38m")
    assert skylines_of(result) == {v: [(1, 1)] for v in range(1000)}
    assert (result.summary["algo"], result.summary["mode"]) == ("sc", "block")
    assert "since the sweep needs about 38.9 MiB, and a Python task has 38.0 MiB" in capsys.readouterr().err


@pytest.mark.thorough
def test_uneven_segments_are_cut_by_edges(spark):
    crowded = spark.range(300_000).selectExpr("id % 100 src", "(id + 1) % 100 dst")
    edges = crowded.union(spark.createDataFrame([(v, v) for v in range(100, 2000)], "src long, dst long"))
    result = decompose(edges, algo="sc", mode="block", blocks=8, python_memory="36m")
    assert skylines_of(result) == {v: [(1, 1)] if v < 100 else [(0, 0)] for v in range(2000)}
    assert result.summary["partition"]["edge_balance"] < 1.5


@pytest.mark.thorough
def test_a_vertex_with_more_edges_than_a_block_holds(spark, monkeypatch):
    monkeypatch.setattr("dcore_spark.plan.planner._MAX_BLOCK_ENDS", 250)
    edges = [*random_graph(3, 20, 80), *((v, -1) for v in range(200)), *((-1, v) for v in range(10, 110))]
    result = decompose(table(edges), spark=spark, algo="sc", mode="block", blocks=4, checkpoint_every=4)
    assert skylines_of(result) == oracle.skylines(edges)
    assert result.subgraph(0, 0).count() == result.summary["edges"] == len(oracle.simple(edges))
