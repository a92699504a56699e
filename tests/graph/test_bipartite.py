"""A bipartite graph from its rows to its stored result. The readers, kernels and questions have tests of their own."""

import json

import pyarrow as pa
import pytest
from hypothesis import given, settings

from dcore_spark import InputError, decompose, load, series
from tests import oracle
from tests.graphs import ID_TYPES, PAPER, random_graph, skylines_of, small_graphs, table, typed_table, write_edges


def run(edges, **options):
    return decompose(edges, backend="local", progress=False, **options)


@settings(max_examples=40)
@given(small_graphs)
def test_rows_and_summary(edges):
    result, cores = run(table(edges), bipartite=True), oracle.bipartite_cores(edges)
    assert list(skylines_of(result).items()) == sorted(oracle.bipartite_skylines(edges).items())
    innermost = oracle.undominated(cores)
    sources = {pair: sum(side == "source" for side, _ in members) for pair, members in cores.items()}
    assert result.frontier() == [(*p, len(cores[p]), sources[p], len(cores[p]) - sources[p]) for p in innermost]
    assert [result.summary[key] for key in ("format_version", "vertices", "sources", "edges", "k_max", "l_max")] == [
        *(2, len(cores[0, 0]), sources[0, 0], len(set(edges)), innermost[-1][0], innermost[0][1])
    ]


@pytest.mark.parametrize("id_type", ID_TYPES)
def test_each_type_of_id(id_type):
    make, result = ID_TYPES[id_type].make, run(typed_table(PAPER, id_type), bipartite=True)
    assert skylines_of(result) == {
        (side, make(v)): pairs for (side, v), pairs in oracle.bipartite_skylines(PAPER).items()
    }
    assert len(result.subgraph_table(2, 2)) == len(oracle.peel_bipartite(PAPER, 2, 2))


@pytest.mark.parametrize("large", [2**62 - 1, 2**62, 2**63 - 1, -(2**62), -(2**62) - 1, -(2**63)])
def test_integers_with_no_bit_to_spare_stay_distinct_integers(tmp_path, large):
    twin = large - 2**63 if large > 0 else large + 2**63  # Doubling would make these two equal.
    edges = [(large, 10), (twin, 10), (9, large), (9, 10), (large, large)]
    for data in (table(edges), write_edges(tmp_path / "edges.tsv", edges)):
        result = run(data, bipartite=True)
        assert list(skylines_of(result).items()) == sorted(oracle.bipartite_skylines(edges).items())
        assert len(result.subgraph_table(2, 2)) == 4


def test_a_slice_finds_its_edges_when_only_another_has_a_large_integer(tmp_path):
    rows = {"user": [1, 2, 2**63 - 1], "film": [1, 1, 1], "part": ["a", "a", "b"]}
    parts = series(rows, by="part", bipartite=True, output=tmp_path / "parts", backend="local")
    assert skylines_of(parts["b"]) == {("source", 2**63 - 1): [(1, 1)], ("target", 1): [(1, 1)]}
    assert parts["a"].subgraph_table(2, 1).sort_by("src").to_pydict() == {"src": [1, 2], "dst": [1, 1]}


@pytest.mark.parametrize("rows", [["1,a", "NA,a", "2,NA"], ["a,1", "a,NA", "NA,2"], ["01,a", "null,a", "2,NA"]])
def test_a_missing_number_is_no_vertex_although_the_other_side_is_text(tmp_path, rows):
    (file := tmp_path / "edges.csv").write_text("\n".join(["user,item", *rows]))
    with pytest.raises(InputError, match=r"1 bad row.*stands for a missing end"):
        run(file, bipartite=True)
    result = run(file, bipartite=True, skip_bad_rows=True)
    assert sorted(map(",".join, zip(*result.subgraph_table(1, 1).to_pydict().values(), strict=True))) == sorted(
        rows[::2]
    )


@pytest.mark.parametrize(
    ("users", "expected"),
    [(["12.0", "12", "NA", "7.0"], ["12", "7"]), (["12.0", "12", "NA", "007"], ["007", "12", "12.0"])],
)
def test_integers_that_pandas_rewrote_are_restored_although_the_other_side_is_text(tmp_path, users, expected):
    (file := tmp_path / "edges.csv").write_text("user,item\n" + "".join(f"{user},a\n" for user in users))
    result = run(file, skip_bad_rows=True)
    assert result.core_table(1, 1, side="user")["id"].to_pylist() == expected
    assert len(result.subgraph_table(1, 1)) == len(expected)


def test_diff_refuses_sides_that_are_swapped_under_other_names():
    before, after = (run(pa.table([[1], [2]], names)) for names in (["userId", "movieId"], ["item_id", "user_id"]))
    with pytest.raises(InputError, match="same --src and --dst"):
        before.diff_table(after)


def test_ids_are_similar_only_within_a_side():
    assert run([("a", "A"), ("b", "a ")], bipartite=True).summary["warnings"] == [
        "2 ids differ from another only in letter case, Unicode form or surrounding spaces, such as 'A' and 'a '. "
        "They are kept apart. If they are one vertex, write them alike."
    ]
    assert run([("a", "A"), ("B", "b")], bipartite=True).summary["warnings"] == []


def test_no_edges():
    assert (
        run(pa.table({"src": pa.array([], pa.int64()), "dst": pa.array([], pa.int64())}), bipartite=True).frontier()
        == []
    )


def grid(sources, targets):
    return [(src, dst) for src in sources for dst in targets]


@pytest.mark.parametrize(
    ("edges", "warning"),
    [
        (grid(range(1, 95), range(1, 169)), "The sources run from 1 to 94 and the targets from 1 to 168"),
        (grid(range(12), range(8)), "The sources run from 0 to 11 and the targets from 0 to 7"),
        (grid(range(3), range(10, 13)), "No id is both a source and a target"),
        (grid("ab", "xy"), "No id is both a source and a target"),
        (grid(range(1, 99), range(1, 101)), None),
        (grid(range(1, 50), range(1, 200, 2)), None),
        (PAPER, None),
        (random_graph(1, 200, 3000), None),
    ],
)
def test_a_graph_that_is_only_likely_bipartite_gets_a_warning(edges, warning):
    result = run(table(edges))
    assert result.summary["format_version"] == 1
    assert [text.startswith(warning) and "--bipartite" in text for text in result.summary["warnings"]] == [True] * bool(
        warning
    )


def test_no_bipartite_ends_the_warning_about_ranges():
    assert run(table(grid(range(12), range(8))), bipartite=False).summary["warnings"] == []


def test_edges_are_read_again_as_they_were_decomposed(tmp_path):
    ratings = pa.table({"userId": [1, 2], "movieId": [2, 1]})
    run(ratings, bipartite=False, output=tmp_path / "one")
    assert len(load(tmp_path / "one", backend="local").subgraph_table(1, 1, ratings)) == 2
    with pytest.raises(InputError, match=r"not decomposed as bipartite\. Drop --bipartite"):
        load(tmp_path / "one", backend="local").subgraph_table(1, 1, ratings, bipartite=True)
    run(table(PAPER), bipartite=True, output=tmp_path / "two")
    assert len(load(tmp_path / "two", backend="local").subgraph_table(1, 1, table(PAPER))) == len(PAPER)


def test_options_that_do_not_suit():
    with pytest.raises(InputError, match="--anchored would store a pair for every k"):
        run(table(PAPER), bipartite=True, anchored=True)
    with pytest.raises(InputError, match="Drop --undirected"):
        run(table(PAPER), bipartite=True, undirected=True)


@pytest.mark.parametrize("change", [{"format_version": 1}, {"sides": None}])
def test_a_marker_that_hides_the_sides_is_damaged(tmp_path, change):
    run(table(PAPER), bipartite=True, output=tmp_path)
    marker = json.loads((tmp_path / "_dcore.json").read_text()) | change
    (tmp_path / "_dcore.json").write_text(
        json.dumps({key: value for key, value in marker.items() if key not in change or value})
    )
    with pytest.raises(InputError, match="is damaged"):
        load(tmp_path, backend="local")
