"""Spark gives the same answers about a bipartite result."""

import pytest

from dcore_spark import Decomposition, InputError, load, series
from tests.questions import ratings
from tests.questions.ratings import SKYLINES, members, rows


@pytest.fixture(scope="module")
def months(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bipartite") / "months"
    return series(ratings.monthly_table(), by="month", bipartite=True, output=folder, spark=spark, progress=False)


@pytest.fixture(scope="module")
def result(months):
    return months["2020-01-05"]


def test_questions_about_vertices(result):
    assert sorted(map(tuple, result.core(2, 3).collect())) == members(2, 3)
    assert sorted(map(tuple, result.core(2, 3, side="movie").collect())) == [(v,) for _, v in members(2, 3, "target")]
    assert result.skyline(20, side="source") == SKYLINES["source", 20]
    assert result.matrix(side="target")[2, 3] == ratings.sizes(2, 3)[2]
    assert result.top_table("cores", side="user") == ratings.decomposed().top_table("cores", side="user")


def test_questions_about_edges(result):
    assert sorted(rows(result.community_table(30, 1, 1, side="source"))) == [("source", 30), ("target", 20)]
    graph = result.graphframe(2, 2)
    assert sorted(map(tuple, graph.vertices.select("side", "vertex", "id").collect())) == [
        (side, vertex, f"{side}:{vertex}") for side, vertex in members(2, 2)
    ]
    expected = {(f"source:{user}", f"target:{movie}") for user, movie in ratings.edges_in(members(2, 2))}
    assert set(map(tuple, graph.edges.collect())) == expected


def test_diff(months, result):
    assert rows(result.diff_table(months["2020-03-05"]), "side", "id", "change") == ratings.changes()
    assert list(map(tuple, result.diff(months["2020-03-05"], 2, 2).collect())) == ratings.changes(2, 2)


def test_a_frame_of_ones_own_and_a_catalog_table(spark, result):
    with pytest.raises(InputError, match="no column `side`"):
        Decomposition(result.coreness.drop("side"), result.summary)
    wrapped = Decomposition(result.coreness.select("id", "side", "skyline", "k_max", "l_max"), result.summary)
    wrapped.save("table:bipartite_ratings")
    try:
        frame = load(spark, "table:bipartite_ratings").to_pandas()
    finally:
        spark.sql("DROP TABLE bipartite_ratings")
    assert list(zip(zip(frame.side, frame.id, strict=True), frame.skyline, strict=True)) == sorted(SKYLINES.items())
