"""Every question on a bipartite result, in Python, on the local back end."""

import csv
from collections import Counter

import networkx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from dcore_spark import InputError, decompose, series
from dcore_spark.questions.ranking import innermost
from tests import oracle
from tests.graphs import PAPER, table
from tests.questions import ratings
from tests.questions.ratings import CORES, K_MAX, L_MAX, LATER_RATINGS, RATINGS, SKYLINES, decomposed, members, rows

SIDES = ("source", "target")
NAMES = {"source_names": {1: "Ann"}, "target_names": {1: "Alien", 2: "Brazil"}}


@pytest.fixture(scope="module")
def result():
    return decomposed()


def test_every_core_and_its_sizes(result):
    matrices = [result.matrix(side=side) for side in (None, *SIDES)]
    assert matrices[0].shape == (K_MAX + 1, L_MAX + 1)
    for k, l in np.ndindex(matrices[0].shape):
        assert sorted(rows(result.core_table(k, l))) == members(k, l)
        assert sorted(rows(result.core_table(k, l, side="target"))) == [(v,) for _, v in members(k, l, "target")]
        assert tuple(matrix[k, l] for matrix in matrices) == ratings.sizes(k, l)
    assert result.matrix(max_k=2, max_l=10**12).tolist() == matrices[0][:3].tolist()
    assert result.frontier() == [(k, l, *ratings.sizes(k, l)) for k, l in oracle.undominated(CORES)]
    assert result.frontier()[0]._fields == ("k", "l", "vertices", "sources", "targets")


@pytest.mark.parametrize("as_id", [int, "v{}".format, lambda number: bytes([number])], ids=["int", "text", "binary"])
def test_an_id_on_both_sides_is_two_vertices(as_id):
    result = decomposed([(as_id(user), as_id(movie)) for user, movie in RATINGS])
    for (side, vertex), skyline in SKYLINES.items():
        assert result.skyline(as_id(vertex), side=side) == skyline
    assert result.anchored(as_id(31)) == [(0, 2), (1, 2), (2, 2)]
    frame = result.to_pandas()
    expected = sorted((side, as_id(vertex), skyline) for (side, vertex), skyline in SKYLINES.items())
    assert list(zip(frame.side, frame.id, frame.skyline, strict=True)) == expected
    assert rows(result.community_table(as_id(30), 1, 1, side="source")) == [
        ("source", as_id(30)),
        ("target", as_id(20)),
    ]


@pytest.mark.parametrize("name", ["target", "movieId", "movie_id", "Movie", "movies"])
def test_a_side_by_its_columns_name(result, name):
    assert result.skyline(20, side=name) == [(1, 1)]


def test_a_side_that_is_missing_or_wrong(result):
    with pytest.raises(InputError, match=r"both sides.*--side: source \(userId\) or target \(movieId\)"):
        result.skyline(20)
    with pytest.raises(InputError, match=r"no user 31\. .*--side target"):
        result.skyline(31, side="source")
    with pytest.raises(InputError, match="no vertex 99"):
        result.skyline(99, side="source")
    for side in ("genre", "", 0):
        with pytest.raises(InputError, match="has no side"):
            result.core_table(1, 1, side=side)
    with pytest.raises(InputError, match="Give a vertex too"):
        result.to_networkx(1, 1, side="source")


def test_other_results_have_no_sides():
    plain = decompose(table(PAPER), backend="local")
    for ask in (
        lambda: plain.core_table(1, 1, side="source"),
        lambda: plain.skyline(1, side="source"),
        lambda: plain.top_table(side="source"),
        lambda: plain.matrix(side="source"),
        lambda: plain.community_table(1, 1, 1, side="source"),
        lambda: plain.top_table(source_names={1: "one"}),
    ):
        with pytest.raises(InputError, match="has no sides"):
            ask()
    assert plain.matrix(max_l=0).tolist() == [[8], [8], [7]]


@pytest.mark.parametrize("side", [None, *SIDES])
def test_top(result, side):
    def depth(vertex):
        pairs = SKYLINES[vertex]
        return -max(map(min, pairs)), -pairs[-1][0], -pairs[0][1], vertex

    assert rows(result.top_table(count=7, side=side), "side", "id") == sorted(members(1, 1, side), key=depth)[:7]


def test_a_vertexs_own_bound_is_its_degree(result):
    for end, (side, measure) in enumerate((("source", "l_max"), ("target", "k_max"))):
        degrees = Counter(edge[end] for edge in RATINGS)
        assert dict(rows(result.top_table(measure, 99, side=side), "id", measure)) == degrees


@pytest.mark.parametrize(("k", "l"), [(0, 0), (1, 1), (2, 2), (3, 2), (0, 4), (99, 1)])
def test_subgraphs_and_communities(result, k, l):
    assert sorted(rows(result.subgraph_table(k, l))) == ratings.edges_in(members(k, l))
    for side, vertex in [(side, vertex) for side in SIDES for vertex in (1, 20, 30)]:
        expected = ratings.community((side, vertex), k, l)
        assert rows(result.community_table(vertex, k, l, side=side)) == expected
        graph = result.to_networkx(k, l, vertex=vertex, side=side)
        assert list(graph) == expected
        assert [(user, movie) for (_, user), (_, movie) in graph.edges] == ratings.edges_in(expected)


def test_networkx_and_graphml(result, tmp_path):
    graph = result.to_networkx(1, 1, **NAMES)
    assert dict(graph.nodes(data="skyline")) == SKYLINES
    assert dict(graph.nodes(data="bipartite")) == {vertex: SIDES.index(vertex[0]) for vertex in SKYLINES}
    result.to_graphml(tmp_path / "g.graphml", 1, 1, **NAMES)
    stored = networkx.read_graphml(tmp_path / "g.graphml")
    assert set(stored.edges) == {(f"source:{user}", f"target:{movie}") for user, movie in RATINGS}
    shown = [stored.nodes[node] for node in ("source:1", "target:1", "source:2")]
    expected = [("Ann", "source", 0), ("Alien", "target", 1), ("2", "source", 0)]
    assert [(node["label"], node["side"], node["bipartite"]) for node in shown] == expected


def test_csv_files(result, tmp_path):
    def written(**options):
        result.to_csv(tmp_path / "nodes.csv", overwrite=True, **options)
        return list(csv.reader((tmp_path / "nodes.csv").read_text("utf-8-sig").splitlines()))

    header, *lines = written(**NAMES)
    assert header == ["side", "id", "name", "k_max", "l_max", "r_max", "skyline"]
    assert [(side, int(vertex)) for side, vertex, *_ in lines] == sorted(SKYLINES)
    assert [line[:3] for line in lines if line[2]] == [
        ["source", "1", "Ann"],
        ["target", "1", "Alien"],
        ["target", "2", "Brazil"],
    ]
    header, *lines = written(target="gephi")
    assert header[:3] == ["Id", "Label", "side"]
    assert [line[:3] for line in lines] == [[f"{side}:{v}", str(v), side] for side, v in sorted(SKYLINES)]


@pytest.mark.parametrize(
    "text",
    [
        "movieId,title,genres\n1,Alien,Horror\n",
        "movie,called\n1,Alien\n",
        "title\tmovie_id\nAlien\t1\n",
        "id,movieId,title\n2,1,Alien\n",
        "movie,movieId\nAlien,1\n",
    ],
)
def test_names_whose_header_tells_their_side(result, tmp_path, text):
    (file := tmp_path / "names.csv").write_text(text)
    for argument in ("names", "target_names"):
        named = rows(result.top_table(count=99, **{argument: file}), "side", "id", "name")
        assert [row for row in named if row[2]] == [("target", 1, "Alien")]
    for wrong in ({"source_names": file}, {"names": file, "side": "user"}):
        with pytest.raises(InputError, match="Give them as --target-names"):
            result.top_table(**wrong)
    with pytest.raises(InputError, match="both name the same side"):
        result.top_table(names=file, target_names=file)


def test_plain_names_need_a_certain_side(result, tmp_path, caplog):
    (file := tmp_path / "names.csv").write_text("id,movie\n1,Alien\n")
    for names in (file, {1: "Alien"}, pd.Series({1: "Alien"})):
        with pytest.raises(InputError, match=r"for the users or the movies.*--source-names or --target-names"):
            result.top_table(names=names)
        assert (1, "Alien") in rows(result.top_table(count=99, side="movie", names=names), "id", "name")
    with pytest.raises(InputError, match="It is not clear whether"):
        result.to_networkx(1, 1, vertex=1, side="movie", names=file)
    named = result.top_table(count=99, names=pd.Series({1: "Ann"}).rename_axis("userId"), target_names={77: "Cube"})
    assert [row for row in rows(named, "side", "id", "name") if row[2]] == [("source", 1, "Ann")]
    assert "None of these targets has a name" in caplog.text


def test_diff(result):
    later = decomposed(LATER_RATINGS)
    assert {change for *_, change in ratings.changes()} >= {"new", "gone", "rose", "fell"}
    assert rows(result.diff_table(later), "side", "id", "change") == ratings.changes()
    assert rows(result.diff_table(later, 2, 2)) == ratings.changes(2, 2)
    assert len(result.diff_table(later, 99, 99)) == 0
    assert len(result.diff_table(decomposed([(str(user), str(movie)) for user, movie in RATINGS]))) == 0
    plain = decompose(table(PAPER), backend="local")
    for before, after, which in ((result, plain, "earlier"), (plain, result, "later")):
        with pytest.raises(InputError, match=f"Only the {which} result is bipartite"):
            before.diff_table(after)
    with pytest.raises(InputError, match="the same --src and --dst"):
        result.diff_table(decomposed(src="movieId", dst="userId"))


def test_a_series_with_an_empty_slice(tmp_path):
    options = {"by": "month", "every": "month", "bipartite": True, "backend": "local"}
    months = series(ratings.monthly_table(), output=tmp_path / "months", **options)
    header, first, empty, _ = (line.split("\t") for line in repr(months).splitlines())
    assert header[:5] == ["slice", "vertices", "sources", "targets", "edges"]
    assert first[1:5] == [*map(str, ratings.sizes(1, 1)), str(len(RATINGS))]
    assert empty[1:5] == ["0"] * 4
    frame = months.to_pandas().query("slice == '2020-01'")
    assert dict(zip(zip(frame.side, frame.id, strict=True), frame.skyline, strict=True)) == SKYLINES
    assert rows(months["2020-01"].diff_table(months["2020-03"], 2, 2)) == ratings.changes(2, 2)
    assert sorted(rows(months["2020-01"].subgraph_table(2, 2))) == ratings.edges_in(members(2, 2))

    nothing = months["2020-02"]
    assert rows(nothing.diff_table(months["2020-01"], 1, 1), "side", "id") == members(1, 1)
    assert (nothing.matrix(side="source").size, len(nothing.top_table()), nothing.frontier()) == (0, 0, [])
    nothing.report(tmp_path / "empty.html")
    for figure in (nothing.plot_matrix(), nothing.plot_distributions()):
        figure.savefig(tmp_path / "empty.png")


def test_the_innermost_vertices_are_those_of_any_core_of_the_frontier(result):
    expected = set().union(*(CORES[core] for core in oracle.undominated(CORES)))
    assert set(rows(result._runner.ask(innermost), "side", "id")) == expected < set(SKYLINES)


def test_a_vertex_without_edges(tmp_path):
    result = decomposed([(1, 1)], vertices=pa.table({"userId": [5]}))
    assert result.skyline(5) == [(0, 0)]
    assert result.matrix().tolist() == [[3, 2], [2, 2]]
    assert rows(result.community_table(5, 0, 0)) == [("source", 5)]
    result.report(tmp_path / "report.html")


def test_two_large_stars_need_no_dense_matrix(tmp_path, caplog):
    leaves = 100_000
    hub, spokes = np.zeros(leaves, np.int64), np.arange(1, leaves + 1)
    edges = pa.table({"userId": np.concatenate([hub, spokes]), "movieId": np.concatenate([spokes, hub])})
    result = decompose(edges, bipartite=True, backend="local")
    assert result.frontier() == [(1, leaves, leaves + 1, 1, leaves), (leaves, 1, leaves + 1, leaves, 1)]
    sizes = result.matrix(side="source")
    assert (sizes.shape, sizes[1, 1], sizes[1, 100], sizes[100, 1], sizes[2, 2]) == (
        (101, 101),
        leaves + 1,
        1,
        leaves,
        0,
    )
    assert "stops at k = 100 and l = 100" in caplog.text
    assert result.matrix(max_k=leaves, max_l=1)[leaves, 1] == leaves + 1
    assert result.anchored(0, side="target")[-1] == (leaves, 1)
    result.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 1_000_000


def test_a_matrix_that_would_not_fit_is_refused(monkeypatch):
    result = decomposed([edge for leaf in range(1, 2000) for edge in ((0, leaf), (leaf, 0))])
    monkeypatch.setattr("dcore_spark.common.system.memory.free_memory", lambda: 20_000_000)
    with pytest.raises(InputError, match=r"k = 1,999 and l = 1,999 takes 30\.5 MiB.*Lower --max-k or --max-l"):
        result.matrix(max_k=5000, max_l=5000)
