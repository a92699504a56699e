import csv
import itertools

import numpy as np
import pytest
from chispa import assert_df_equality

from dcore_spark import InputError, decompose, load
from dcore_spark.backends.spark import component
from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, path, random_graph, side_by_side, table
from tests.variants import variants

# Several dense parts, joined by bridges that only the outer cores hold.
RANDOM = [
    *side_by_side([random_graph(seed, 30, 450) for seed in (1, 4, 8, 11)]),
    (1003, 9),
    (9, 2003),
    (3003, 99),
]


def ids(table):
    return sorted(table["id"].to_pylist())


@pytest.fixture(scope="module")
def paper(backend_name):
    return decompose(table(PAPER), backend=backend_name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("stored") / "result"
    decompose(table(RANDOM), backend="local").save(place)
    return place


@pytest.fixture(scope="module")
def stored(backend_name, folder):
    return load(folder, backend=backend_name)


def test_the_papers_nine_cores(paper):
    everything, h1, h2, h3 = list(range(1, 9)), [1, 4, 5, 6], [1, 2, 3, 4, 5, 6, 8], [1, 4, 5, 6, 7, 8]
    nine = {(0, 0): everything, (1, 0): everything, (0, 1): h3, (1, 1): h3, (0, 2): [*h1, 7], (2, 0): h2}
    nine |= {(1, 2): h1, (2, 1): h1, (2, 2): h1}
    found = {(k, l): ids(paper.core_table(k, l)) for k in range(4) for l in range(4)}
    assert {pair: members for pair, members in found.items() if members} == nine
    assert paper.matrix().tolist() == [[8, 6, 5], [8, 6, 4], [7, 4, 4]]
    assert paper.frontier() == [(2, 2, 4)]


def test_cores_matrix_and_frontier_equal_brute_force(stored, folder):
    cores = oracle.cores(RANDOM)
    matrix = stored.matrix()
    assert {(k, l): matrix[k, l] for k, l in np.argwhere(matrix)} == {
        pair: len(members) for pair, members in cores.items()
    }
    assert stored.frontier() == [(*pair, len(cores[pair])) for pair in oracle.undominated(list(cores))]
    assert len(stored.frontier()) > 1
    for k, l in itertools.product(range(9), repeat=2):
        assert ids(load(folder, backend="local").core_table(k, l)) == sorted(cores.get((k, l), ()))
    for k, l in [(0, 3), (2, 2), (4, 1), (5, 4), (10**12, 0)]:
        assert ids(stored.core_table(k, l)) == sorted(cores.get((k, l), ()))


def test_subgraphs(spark, stored):
    members = oracle.core(RANDOM, 3, 2)
    expected = spark.createDataFrame(
        [edge for edge in oracle.simple(RANDOM) if set(edge) <= members], "src long, dst long"
    )
    assert_df_equality(stored.subgraph(3, 2, table(RANDOM)), expected, ignore_row_order=True, ignore_nullable=True)
    graph = stored.graphframe(3, 2, table(sorted(oracle.simple(RANDOM))))  # a cleaned copy is the same graph
    assert sorted(row.id for row in graph.vertices.collect()) == sorted(members)
    assert graph.inDegrees.where("inDegree >= 3").count() == len(members)
    assert stored.subgraph_table(3, 2, table(RANDOM)).sort_by(
        [("src", "ascending"), ("dst", "ascending")]
    ).to_pylist() == [row.asDict() for row in sorted(expected.collect())]


@pytest.mark.parametrize(("vertex", "k", "l"), [(1003, 0, 0), (1003, 1, 1), (2003, 2, 3), (3003, 3, 3)])
def test_communities(stored, vertex, k, l):
    expected = oracle.community(RANDOM, vertex, k, l)
    assert 1 < len(expected) < len(oracle.core(RANDOM, k, l))
    assert ids(stored.community_table(vertex, k, l, table(RANDOM))) == sorted(expected)


@pytest.mark.parametrize(
    ("vertex", "one_task"), variants([("7", 20), ("1001", 0), ("2000", 20)], thorough=[("1001", 0)])
)
def test_a_community_too_large_for_one_task(spark, monkeypatch, vertex, one_task):
    monkeypatch.setattr(component, "EDGES_FOR_ONE_TASK", one_task)
    edges = [(str(src), str(dst)) for src, dst in side_by_side([path(150), path(2), [(0, 0)]])]
    result = decompose(table(edges), spark=spark)
    assert ids(result.community_table(vertex, 0, 0)) == sorted(oracle.community(edges, vertex, 0, 0))


def test_a_vertex_outside_the_core_shows_its_skyline(paper, caplog):
    assert ids(paper.community_table(7, 2, 2)) == []
    assert "Its skyline is (0,2) (1,1)" in caplog.text


def test_wrong_questions(paper, stored):
    for ask, message in [
        (lambda: paper.community_table(9, 0, 0), "no vertex 9"),
        (lambda: paper.skyline("01"), "no vertex '01'"),
        (lambda: paper.core_table(-1, 0), "k is -1"),
        (lambda: paper.core_table(1, 1.5), "l is 1.5"),
        (lambda: paper.top_table("degree"), "Choose from"),
        (lambda: paper.community_table(1, 1, 1, table(PAPER[1:])), "16 distinct edges, not 17"),
        (lambda: paper.subgraph_table(1, 1, table(PAPER), src="dst", dst="src"), "as many edges, but other ones"),
        (lambda: paper.subgraph_table(1, 1, table(PAPER), scr="dst"), "Unknown option 'scr'"),
        (lambda: stored.subgraph_table(1, 1), "holds no edges"),
        (paper.plot_convergence, "no supersteps"),
    ]:
        with pytest.raises(InputError, match=message):
            ask()


def test_single_vertices_and_rankings(stored):
    skylines = oracle.skylines(RANDOM)
    vertex = max(skylines, key=lambda v: len(skylines[v]))
    assert stored.skyline(vertex) == stored.skyline(str(vertex)) == skylines[vertex]
    assert stored.anchored(vertex) == oracle.anchored(RANDOM, vertex)
    measures = {
        v: {"k_max": pairs[-1][0], "l_max": pairs[0][1], "r_max": max(map(min, pairs))} for v, pairs in skylines.items()
    }
    for by in ("k_max", "l_max", "r_max"):
        order = sorted(skylines, key=lambda v: ([-measures[v][name] for name in (by, "r_max", "k_max", "l_max")], v))
        assert stored.top_table(by, 25)["id"].to_pylist() == order[:25]


def test_to_pandas(paper):
    frame = paper.to_pandas()
    assert dict(zip(frame["id"], frame["skyline"], strict=True)) == PAPER_SKYLINES
    assert frame["k_max"].tolist() == [2, 2, 2, 2, 2, 2, 1, 2]


def test_csv_keeps_ids_as_text(backend_name, tmp_path):
    risky = ["=1+1", "+x", "-y", "@z", "007", "1e5", "12345678901234567", "MARCH1", "true", "'q", "\tt"]
    safe = ["12", "-3", "zoë", 'a,"b"\nc']
    result = decompose(table([(name, "12") for name in risky + safe]), backend=backend_name)
    for target, expected in [("spreadsheet", [f"'{name}" for name in risky] + safe), ("gephi", risky + safe)]:
        result.to_csv(tmp_path / target, target=target)
        with (tmp_path / target).open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        assert header[1:] == ["k_max", "l_max", "r_max", "skyline"]
        assert sorted(rows) == [[name, "0", "0", "0", "(0,0)"] for name in sorted(expected)]
    with pytest.raises(InputError, match="--overwrite"):
        result.to_csv(tmp_path / "gephi")
