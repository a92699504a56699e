"""`diff` and `top --by cores`, against the oracle's sets."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark import InputError, decompose
from dcore_spark.cli.main import main
from dcore_spark.common.arrow.pairs import records_in
from tests import oracle
from tests.graphs import PAPER, random_graph, side_by_side, small_graphs, table, typed_table


def cores_of(edges):
    every = oracle.cores(edges)
    return {v: {pair for pair, members in every.items() if v in members} for v in oracle.vertices_of(edges)}


def assert_diff(before, after, k, l, backend):
    first, second = (decompose(table(edges), backend=backend, progress=False) for edges in (before, after))
    were, are = oracle.core(before, k, l), oracle.core(after, k, l)
    moves = sorted([*((v, "entered") for v in are - were), *((v, "left") for v in were - are)])
    assert [tuple(row.values()) for row in first.diff_table(second, k, l).to_pylist()] == moves

    was, now, expected = cores_of(before), cores_of(after), []
    for v in sorted(was.keys() | now.keys()):
        old, new = was.get(v, set()), now.get(v, set())
        change = (
            "new" if not old else "gone" if not new else "rose" if old < new else "fell" if old > new else "shifted"
        )
        if old != new:
            expected.append((v, change, oracle.undominated(old), oracle.undominated(new)))
    assert [tuple(row.values()) for row in records_in(first.diff_table(second))] == expected
    return {change for _, change, _, _ in expected}


@settings(max_examples=60)
@given(small_graphs, small_graphs, st.integers(0, 3), st.integers(0, 3))
def test_a_diff_is_the_difference_of_sets(before, after, k, l):
    assert_diff(before, after, k, l, "local")


def test_every_kind_of_change(backend_name):
    before, after = (side_by_side([random_graph(seed + i, 9, 20 + 4 * i) for i in range(8)]) for seed in (0, 50))
    found = assert_diff([*before, (-1, -2)], [*after, (-3, -4)], 2, 1, backend_name)
    assert found == {"rose", "fell", "shifted", "new", "gone"}


def test_results_with_other_id_types_or_no_rows(backend_name):
    def result(edges):
        return decompose(edges, backend=backend_name, progress=False)

    numbers = result(typed_table([(1, 2), (2, 1)], "int"))
    texts = result(table([("1", "x"), ("x", "1")]))
    assert numbers.diff_table(texts, 1, 1).to_pydict() == {"id": ["2", "x"], "change": ["left", "entered"]}
    assert numbers.diff_table(result(table([(2, 1), (1, 2)]))).num_rows == 0
    assert result(table([])).diff_table(texts)["change"].to_pylist() == ["new", "new"]


def test_results_on_different_back_ends(spark):
    here, there = decompose(table(PAPER), backend="local"), decompose(table(PAPER[1:]), spark=spark)
    expected = sorted(oracle.core(PAPER, 2, 2) - oracle.core(PAPER[1:], 2, 2))
    assert [row.id for row in here.diff(there, 2, 2).collect()] == expected != []
    assert there.diff_table(here, 2, 2).to_pydict() == {"id": expected, "change": ["entered"] * len(expected)}
    with pytest.raises(InputError, match="Give both"):
        here.diff_table(there, k=1)


def test_the_commands(backend_flags, tmp_path, capsys):
    for name, edges in {"a": [(1, 2), (2, 1), (3, 1)], "b": [(1, 2), (2, 1), (1, 4)]}.items():
        decompose(table(edges), output=tmp_path / name, backend="local")

    def printed(*words):
        assert main([*map(str, words), *backend_flags]) == 0
        return capsys.readouterr().out

    diff = ("diff", "--before", tmp_path / "a", "--after", tmp_path / "b")
    assert printed(*diff) == "id\tchange\tbefore\tafter\n3\tgone\t(0,1)\t\n4\tnew\t\t(1,0)\n"
    assert printed(*diff, "--k", 1, "--l", 0) == "id\tchange\n4\tentered\n"
    assert printed(*diff, "--k", 0, "--l", 9) == "id\tchange\n"
    top = printed("top", "--result", tmp_path / "a", "--by", "cores", "--count", 1)
    assert top == "id\tk_max\tl_max\tr_max\tcores\tskyline\n1\t1\t1\t1\t4\t(1,1)\n"


def test_cores_counts_the_cores_that_hold_a_vertex(backend_name):
    edges = random_graph(3, 40, 400)
    ranking = decompose(table(edges), backend=backend_name).top_table("cores", 100)
    counts = {v: len(cores) for v, cores in cores_of(edges).items()}
    assert dict(zip(ranking["id"].to_pylist(), ranking["cores"].to_pylist(), strict=True)) == counts
    assert ranking["cores"].to_pylist() == sorted(counts.values(), reverse=True)
