"""Both back ends give the same rows, types, digests and messages, and open each other's results."""

import bz2
import gzip
import json
import logging
import re

import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from dcore_spark import decompose, load
from dcore_spark.cli.main import main
from tests import oracle
from tests.graphs import ID_TYPES, RESULT_V1, random_graph, side_by_side, skylines_of, small_graphs, table, typed_table
from tests.read.reading import write
from tests.variants import variants

BACKENDS, LOOPS = ("local", "spark"), ("drop", "keep")


def rows_as(layout):
    return lambda edges: "".join(layout.format(*edge) for edge in edges)


def as_text(layout, head="", pack=bytes, encoding="utf-8"):
    def save(table, file):
        file.write_bytes(pack((head + rows_as(layout)(zip(*table.to_pydict().values(), strict=True))).encode(encoding)))

    return save


def as_json(table, file):
    file.write_text("".join(json.dumps(row) + "\n" for row in table.to_pylist()))


def as_matrix_market(table, file):
    as_text("{} {}\n", f"%%MatrixMarket matrix coordinate pattern general\n30 30 {len(table)}\n")(table, file)


def as_pajek(table, file):
    as_text("{} {}\n", "*Vertices 30\n*Arcs\n")(table, file)


def as_networkx(writer):
    def save(table, file):
        import networkx as nx

        getattr(nx, writer)(nx.MultiDiGraph(list(zip(*table.to_pydict().values(), strict=True))), file)

    return save


def as_partitioned_parquet(table, folder):
    pq.write_to_dataset(table, folder, partition_cols=["src"])


PLAIN_IDS = ("bigint", "string")
FORMATS = {
    "e.csv": (as_text("{},{}\n", "src,dst\n"), PLAIN_IDS),
    "e.tsv.gz": (as_text("{}\t{}\r\n", "# note\r\nfrom\tto\r\n", gzip.compress), PLAIN_IDS),
    "e.txt.bz2": (as_text("{} {} 0.5\n", "", bz2.compress, "utf-16"), ("bigint",)),
    "e.jsonl": (as_json, PLAIN_IDS),
    "e.json": (lambda table, file: file.write_text(json.dumps(table.to_pylist(), indent=1)), ("string",)),
    "e.mtx": (as_matrix_market, ("bigint",)),
    "e.net": (as_pajek, ("bigint",)),
    "e.graphml": (as_networkx("write_graphml"), PLAIN_IDS),
    "e.gml": (as_networkx("write_gml"), ("bigint",)),
    "e.parquet": (pq.write_table, tuple(ID_TYPES)),
    "e.orc": (pyarrow.orc.write_table, tuple(ID_TYPES)),
    "partitioned": (as_partitioned_parquet, ("int", "string", "date")),
    "in memory": (None, ("smallint", "decimal")),
}
SAME_IN_THE_SUMMARY = ("vertices", "edges", "edge_digest", "k_max", "l_max", "frontier", "input")


CASES = [(name, id_type) for name, (_, id_types) in FORMATS.items() for id_type in id_types]
RUNS = [(*case, LOOPS[i % 2]) for i, case in enumerate(CASES)]
# Parquet and CSV run with every type, and each other format with its first.
FURTHER_TYPES = [run for run in RUNS if run[0] not in ("e.parquet", "e.csv") and run[1] != FORMATS[run[0]][1][0]]


@pytest.mark.parametrize(("name", "id_type", "loops"), variants(RUNS, thorough=FURTHER_TYPES))
def test_equal_rows_types_and_digests(spark, tmp_path_factory, name, id_type, loops):
    edges = [(src + 1, dst + 1) for src, dst in random_graph(f"{name} {id_type}", 30, 250)]
    edges += [(vertex, vertex) for vertex in range(1, 31)]
    assert oracle.skylines(edges, keep_loops=True) != oracle.skylines(edges)
    data, save = typed_table(edges, id_type), FORMATS[name][0]
    if save:
        save(data, data := tmp_path_factory.mktemp("parity") / name)
    local, on_spark = (decompose(data, backend=one, self_loops=loops, anchored=True) for one in BACKENDS)

    assert local.to_arrow().equals(on_spark.to_arrow())
    assert local.to_arrow()["id"].type == ID_TYPES[id_type].arrow
    assert [local.summary[key] for key in SAME_IN_THE_SUMMARY] == [on_spark.summary[key] for key in SAME_IN_THE_SUMMARY]
    assert (local.summary["backend"], on_spark.summary["backend"]) == BACKENDS
    listed = range(1, 31) if name in ("e.mtx", "e.net") else ()
    expected = oracle.skylines(edges, listed, keep_loops=loops == "keep")
    if name == "e.gml":  # networkx numbers the vertices afresh
        assert sorted(skylines_of(local).values()) == sorted(expected.values())
    else:
        assert skylines_of(local) == {ID_TYPES[id_type].make(vertex): pairs for vertex, pairs in expected.items()}


@pytest.mark.parametrize("loops", LOOPS)
@settings(max_examples=3, phases=[Phase.generate])
@given(graphs=st.lists(small_graphs, min_size=8, max_size=8))
def test_any_graphs_give_the_oracles_rows_on_both(spark, loops, graphs):
    edges = side_by_side(graphs)
    local, on_spark = (decompose(table(edges), backend=one, self_loops=loops) for one in BACKENDS)
    assert skylines_of(local) == skylines_of(on_spark) == oracle.skylines(edges, keep_loops=loops == "keep")
    assert local.summary["edge_digest"] == on_spark.summary["edge_digest"]


@pytest.mark.parametrize(
    "id_type", variants(["tinyint", "string", "decimal", "date", "binary"], thorough=["tinyint", "decimal", "date"])
)
def test_each_answers_on_the_others_result(spark, tmp_path, id_type):
    edges, make = random_graph(id_type, 20, 200), ID_TYPES[id_type].make
    data, vertex = typed_table(edges, id_type), min(oracle.core(edges, 2, 2))
    answers = []
    for writer, reader in (BACKENDS, BACKENDS[::-1]):
        decompose(data, backend=writer).save(tmp_path / writer)
        result = load(tmp_path / writer, backend=reader)
        tables = (result.to_arrow(), result.top_table("k_max", 7), result.community_table(make(vertex), 2, 2, data))
        answers.append([*tables[:2], tables[2].sort_by("id"), result.matrix().tolist()])
        assert result.skyline(make(vertex)) == oracle.skylines(edges)[vertex]
    assert answers[0] == answers[1]
    assert answers[0][2]["id"].to_pylist() == sorted(map(make, oracle.community(edges, vertex, 2, 2)))


def test_a_local_result_gives_the_dataframes_that_spark_would(spark, tmp_path):
    data = typed_table(random_graph(3, 20, 120), "decimal")
    local, on_spark = (decompose(data, backend=one, anchored=True) for one in BACKENDS)
    local.save(tmp_path / "out")
    for result in (local, load(tmp_path / "out", backend="local")):
        assert result.coreness.dtypes == on_spark.coreness.dtypes
        assert sorted(result.coreness.collect()) == sorted(on_spark.coreness.collect())
    assert local.top().collect() == on_spark.top().collect()
    assert local.subgraph(2, 2).count() == local.subgraph_table(2, 2).num_rows > 0
    assert local.to_pandas().equals(on_spark.to_pandas())


def parquet(**columns):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink)
    return sink.getvalue().to_pybytes()


LONG_TEXT = rows_as("{} {}\n")((v, 3 * v) for v in range(250_000))
BAD_INPUTS = {
    "bad rows": {"e": "1 2\n3\n2 1\n4\n"},
    "bad rows in a folder": {"e/1": "1 2\n2 1\n", "e/3": "7\n" + LONG_TEXT, "e/2": "5 6\n8\n"},
    "a late long line": {"e": LONG_TEXT + "1 " + "2" * 5_000_000 + "\n3 4\n"},
    "a late code page": {"e": b"from,to\n" + b"a,b\n" * 600_000 + b"zo\xeb,b\n"},
    "another layout": {"e/1": "src,dst\n1,2\n", "e/2": "dst,src\n1,2\n"},
    "another encoding": {"e/1": "1,2\n2,3\n", "e/2": "1,2\n2,3\n".encode("utf-16")},
    "cut gzip": {"e.gz": gzip.compress(LONG_TEXT.encode(), 1)[:-9]},
    "cut mtx": {"e": "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n"},
    "null in Parquet": {"e/1": parquet(src=[1], dst=[2]), "e/2": parquet(src=[1, None], dst=[2, 3])},
    "mixed Parquet": {"e/1": parquet(src=[1], dst=[2]), "e/2": parquet(src=["a"], dst=["b"])},
    "cut Parquet": {"e": parquet(src=[1], dst=[2])[:-9]},
    "second Parquet cut": {"e/1": parquet(src=[1], dst=[2]), "e/2": parquet(src=[1], dst=[2])[:-9]},
    "floats": {"e": parquet(src=[1.5], dst=[2.0])},
    "broken JSON": {"e.json": '{"src": 1, "dst": 2}\n{"src": 2,\n{"src": 3}\n'},
    "cut JSON array": {"e.json": json.dumps([{"src": v, "dst": 1} for v in range(3000)])[:-1]},
}


@pytest.mark.parametrize("case", BAD_INPUTS)
def test_bad_input_gets_the_same_message(spark, tmp_path, monkeypatch, capsys, case):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, BAD_INPUTS[case])
    name = next(iter(BAD_INPUTS[case])).partition("/")[0]
    messages = []
    for backend in BACKENDS:
        assert main(["--input", name, "--output", "out", "--backend", backend]) == 2
        messages.append(capsys.readouterr().err.splitlines()[1:])
    assert messages[0] == messages[1]
    assert not (tmp_path / "out").exists()


def test_both_say_alike_how_they_read(spark, tmp_path, caplog):
    caplog.set_level(logging.INFO, "dcore_spark")
    file = write(tmp_path, {"e": "Title\nSource,Target,Type\n1,2,Undirected\n# note\n2,x,Directed\n3,,\n"})
    for backend in BACKENDS:
        decompose(file, backend=backend, skip_bad_rows=True, progress=False)
    lines = [line for line in caplog.messages if not re.match("Back end|Running|Compiling", line)]
    assert lines[:2] == lines[2:]
    two_way = "undirected: 1 row counted in both directions, as the input says (--no-undirected overrules it)"
    assert f"string ids such as 'x'; {two_way}; 1 comment among" in lines[1]


def test_a_damaged_part_gets_the_same_message(spark, tmp_path, capsys):
    write(tmp_path, {file.name: file.read_bytes() for file in RESULT_V1.iterdir()})
    part = max(tmp_path.glob("part-*"))
    part.write_bytes(b"\0" * part.stat().st_size)
    for backend in BACKENDS:
        assert main(["top", "--result", str(tmp_path), "--backend", backend]) == 2
        out, err = capsys.readouterr()
        assert (out, f"The part file {part} is damaged" in err) == ("", True)
