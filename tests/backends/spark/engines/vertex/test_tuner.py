"""However a vertex-mode superstep is laid out, its result and its counts are the same."""

import re
from itertools import pairwise

import pytest

from dcore_spark import decompose
from dcore_spark.backends.spark.engines.driver import trend_of
from dcore_spark.backends.spark.engines.programs import SKYLINE
from dcore_spark.backends.spark.engines.vertex import engine, tuner
from dcore_spark.plan import planner
from tests import oracle
from tests.backends.spark.engines.helpers import materialized_frames
from tests.graphs import PAPER, path, random_graph, side_by_side, skylines_of, table
from tests.kernels.simulate import by_vertex

EDGES = side_by_side([PAPER, path(10), random_graph(2, 10, 24), *[[(0, 1), (1, 0)]] * 12])


@pytest.mark.engine
@pytest.mark.parametrize(("one_task_from", "make_id"), [(-1, int), (30, str)], ids=["two tasks", "then one"])
@pytest.mark.thorough
def test_overlays_and_narrowing_change_nothing(spark, tmp_path, monkeypatch, one_task_from, make_id):
    monkeypatch.setattr(planner, "_MIN_EDGES_WORTH_A_CORE", 1)
    monkeypatch.setattr(tuner, "FEWEST_VERTICES_FOR_AN_OVERLAY", 0)
    monkeypatch.setattr(tuner, "LARGEST_OVERLAY", 1 / 2)
    monkeypatch.setattr(tuner, "MOST_MESSAGES_FOR_ONE_TASK", one_task_from)
    seen, real = set(), engine.VertexState

    def vertices(state, layout, workspace):
        seen.add((layout.partitions, state.base is not None, layout.into_overlay))
        return real(state, layout, workspace)

    monkeypatch.setattr(engine, "VertexState", vertices)
    edges, before = [(make_id(src), make_id(dst)) for src, dst in EDGES], materialized_frames(spark)

    result = decompose(table(edges), algo="sc", checkpoint_dir=tmp_path, checkpoint_every=6, spark=spark)

    assert skylines_of(result) == oracle.skylines(edges)
    phases = by_vertex(EDGES, SKYLINE)[0].values()
    fell = [sum(old[v] != new[v] for v in old) for steps in phases for old, new in pairwise(steps)]
    assert [step["active"] for step in result.summary["supersteps"]] == fell
    quiet = 1 if one_task_from > 0 else 2
    assert {(2, False, False), (quiet, False, True), (quiet, True, True)} <= seen
    result.release()
    assert materialized_frames(spark) <= before


@pytest.mark.engine
def test_one_task_shuffles_no_message(spark, monkeypatch, capsys):
    plans, real = [], engine._send

    def send(*frames):
        inboxes = real(*frames)
        plans.append(inboxes._jdf.queryExecution().executedPlan().toString())
        return inboxes

    monkeypatch.setattr(engine, "_send", send)
    decompose(table(PAPER), algo="sc", spark=spark)
    assert [(plan.count("ShuffledHashJoin"), re.findall("Exchange", plan)) for plan in plans] == [(4, [])] * 4
    assert capsys.readouterr().err.count("and --mode, gives the same result") == 1


@pytest.mark.parametrize(
    ("active", "trend"),
    [([7], ""), ([100, 50], ", falling"), ([50, 100], ", rising"), ([900, 100, 60, 140, 90, 95], ", steady")],
)
def test_the_trend_is_that_of_the_phase(active, trend):
    history = [{"phase": "I", "active": 0}, *({"phase": "II", "active": count} for count in active)]
    assert trend_of(history) == trend
