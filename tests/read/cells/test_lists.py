import csv
import io
import json
import re
import shlex

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError, decompose, load, series
from tests.read.reading import LOCAL, read, write

PAPERS = {"id": [1, 2, 3, 4, 5], "references": [[2, 3], [1], [], [], None]}
GRAPH = [(1, 2), (1, 3), (2, 1)], {4, 5}


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows([("from", "to"), *rows])
    return text.getvalue()


@pytest.mark.parametrize("kind", ["json", "parquet", "frame"])
def test_a_typed_list_gives_an_edge_for_each_id(tmp_path, backend, request, kind):
    table = pa.table(PAPERS)
    data = write(tmp_path, {"in": "\n".join(map(json.dumps, table.to_pylist()))})
    if kind == "parquet":
        pq.write_table(table, data)
    elif kind == "frame" and backend.name == "spark":
        data = request.getfixturevalue("spark").createDataFrame(table.to_pylist(), "id int, references array<long>")
    elif kind == "frame":
        data = pd.DataFrame(PAPERS)
    assert read(backend, data, src="id", dst="references") == GRAPH


def test_the_ends_are_found_beside_other_columns_and_a_list_may_be_the_sources():
    frame = pl.DataFrame({"title": list("vwxyz"), "id": list("abcde"), "cites": [["b", "c"], ["a"], ["a"], [], ["d"]]})
    edges = [("a", "b"), ("a", "c"), ("b", "a"), ("c", "a"), ("e", "d")]
    assert read(LOCAL, frame)[0] == edges
    assert read(LOCAL, frame, src="cites", dst="id")[0] == sorted(edge[::-1] for edge in edges)


def test_json_may_leave_a_list_out_or_give_one_id(tmp_path):
    records = [
        {"id": "a", "to": ["b", 7], "n": 1},
        {"id": "b", "to": "a", "n": 1},
        {"id": "c", "n": 1},
        {"id": "d", "n": 0},
    ]
    source = write(tmp_path, {"in.json": json.dumps(records)})
    assert read(LOCAL, source, src="id", dst="to", where="n = 1") == ([("a", "7"), ("a", "b"), ("b", "a")], {"c"})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pa.table({"src": [1, 2], "dst": [[2, None], [1]]}), "1 -> null: an end is missing"),
        (pa.table({"src": [None, 2], "dst": [[2], [1]]}), "an end is missing"),
        (pa.table({"src": [[0, 1]], "dst": [[1, 1]]}), "cannot serve as exact ids"),
        (pd.DataFrame({"src": [1], "dst": [(0, 1)]}), "tuples as ids"),
    ],
)
def test_missing_and_compound_ids_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        read(LOCAL, data)


def test_text_is_split(tmp_path, backend):
    source = write(tmp_path, {"in.csv": as_csv([(1, "2; 3;"), (2, "1"), (3, ""), (4, "[]"), (5, " ")])})
    assert read(backend, source, split=";") == GRAPH


@pytest.mark.parametrize("cell", ["['b, c', \"d's\"]", '["b, c", "d\'s"]', '{"b, c",d\'s}', "['b, c' \"d's\"]"])
def test_ids_in_quotes_may_hold_the_separator(tmp_path, cell):
    source = write(tmp_path, {"in.csv": as_csv([("a", cell)])})
    assert read(LOCAL, source, split=",")[0] == [("a", "b, c"), ("a", "d's")]


def test_both_ends_are_split_but_not_a_bipartite_graphs_sources():
    table = pa.table({"src": ["a,b"], "dst": ["c,d"]})
    assert read(LOCAL, table, split=",")[0] == [("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")]
    assert read(LOCAL, table, split=",", bipartite=True)[0] == [("sa,b", "tc"), ("sa,b", "td")]


@pytest.mark.parametrize("text", ["from,to\na,b,c\nb,a\n", "a,b,c\nb,a,c\n"])
def test_a_list_that_runs_over_its_field_is_never_cut_short(tmp_path, text):
    with pytest.raises(InputError, match=r"another number of fields|--format adjlist"):
        read(LOCAL, write(tmp_path, {"in.csv": text}), split=",", src=1, dst=2)


@pytest.mark.parametrize("join", [";".join, "|".join, ", ".join, repr, json.dumps])
@pytest.mark.parametrize("ends", [{}, {"src": "from", "dst": "to"}])
def test_cells_like_lists_are_told_of_with_a_flag_that_works(tmp_path, join, ends):
    lists = {"ash": ["elm", "fir"], "elm": ["ash", "oak", "fir"], "fir": ["ash"], "oak": ["elm", "ash"]}
    source = write(tmp_path, {"in.csv": as_csv((name, join(ids)) for name, ids in lists.items())})
    try:
        message = " ".join(decompose(source, backend="local", **ends).summary["warnings"])
    except InputError as question:
        message = str(question)
    [separator] = shlex.split(re.search(r"--split ('.'|,)", message)[1])
    assert read(LOCAL, source, split=separator, **ends)[0] == sorted((v, w) for v, ids in lists.items() for w in ids)


@pytest.mark.parametrize("name", ["Ash, {}", "gi|{}|ref"])
def test_ids_with_punctuation_are_not_taken_for_lists(name):
    edges = [(name.format(n), name.format(m)) for n, m in [(0, 1), (1, 0), *((n, n + 100) for n in range(2, 30))]]
    assert decompose(edges, backend="local").summary["warnings"] == []


def test_a_series_and_later_questions_split_too(tmp_path):
    source = write(tmp_path, {"in.csv": "from,to,year\na,b;c,1\nb,a,1\na,c,2\n"})
    series(source, by="year", split=";", output=tmp_path / "years", backend="local")
    edges = load(tmp_path / "years/slice=1", backend="local").subgraph_table(0, 0, edges=source)
    assert sorted(map("".join, zip(*edges.to_pydict().values(), strict=True))) == ["ab", "ac", "ba"]
