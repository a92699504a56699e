"""Typed tables and graph formats, and the inputs that only Spark can open."""

import datetime
from decimal import Decimal

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dcore_spark import InputError, decompose
from dcore_spark.backends.spark.backend import SparkBackend
from dcore_spark.backends.spark.io import scans, whole_files
from dcore_spark.backends.spark.session.jars import require_graphframes
from tests.read.delimited.test_text_files import TRIANGLE
from tests.read.reading import LOCAL, read, write

MTX = "%%MatrixMarket matrix coordinate"
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="{}">{}</graph></graphml>'


@pytest.fixture
def frame(spark):
    return spark.createDataFrame([("x", dst, src) for src, dst in TRIANGLE], "`a.b` string, Target int, Source long")


@pytest.mark.parametrize("format", ["parquet", "orc", "json"])
def test_spark_formats_are_told_by_their_content(backend, tmp_path, frame, format):
    frame.write.format(format).partitionBy("Source").save(str(tmp_path / "e"))
    assert read(backend, tmp_path / "e") == (TRIANGLE, set())


def test_tables_and_other_spark_sources(spark, tmp_path, frame):
    backend = SparkBackend(spark)
    frame.toDF("note", "to", "from").write.saveAsTable("follows")
    assert read(backend, "table:follows")[0] == TRIANGLE
    with pytest.raises(InputError, match="Cannot read the table 'nonesuch'"):
        read(backend, "table:nonesuch")
    frame.write.parquet(str(tmp_path / "e"))
    source = "org.apache.spark.sql.execution.datasources.parquet.ParquetFileFormat"
    assert read(backend, tmp_path / "e", format=source)[0] == TRIANGLE
    write(tmp_path, {"e/_delta_log/0.json": "{}"})
    with pytest.raises(InputError, match="no source for the format 'delta'"):
        read(backend, tmp_path / "e")
    for data, options, message in [
        (write(tmp_path, {"text": "1 2\n"}), {"format": "nonesuch"}, "no source for the format"),
        ("nonesuch:///e", {}, "Cannot reach"),
        (spark.createDataFrame([(1, "1")], "src long, dst string"), {}, "bigint and string ids"),
        (spark.range(2), {}, "needs two"),
    ]:
        with pytest.raises(InputError, match=message):
            read(backend, data, **options)


def test_python_objects():
    pandas = pd.DataFrame({"note": [{}, 1, "x"], "to": pd.Categorical([2, 3, 1]), "from": pd.array([1, 2, 3], "UInt8")})
    assert read(LOCAL, pandas)[0] == TRIANGLE
    assert read(LOCAL, pd.DataFrame(TRIANGLE), pa.table({"id": [9]})) == (TRIANGLE, {9})
    assert read(LOCAL, nx.MultiDiGraph({"a": ["b", "b"], "z": []})) == ([("a", "b"), ("a", "b")], {"z"})
    assert read(LOCAL, nx.Graph([(1, 2)]))[0] == [(1, 2), (2, 1)]


def test_a_graphframe(spark, frame):
    from graphframes import GraphFrame

    require_graphframes(spark)
    assert read(SparkBackend(spark), GraphFrame(spark.range(3, 5), frame.toDF("note", "dst", "src"))) == (TRIANGLE, {4})


@pytest.mark.parametrize(
    ("types", "ids", "expected"),
    [
        (("short", "short"), (1, 2), "smallint"),
        (("int", "long"), (1, 2), "bigint"),
        (("string", "string"), ("1", "2"), "string"),
        (("decimal(38,0)",) * 2, (Decimal(10**30), Decimal(10**30 + 1)), "decimal(38,0)"),
        (("binary", "binary"), (b"\xff\x00", b"\xfe"), "binary"),
        (("date", "date"), (datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)), "date"),
    ],
)
def test_ids_keep_their_type(spark, types, ids, expected):
    result = decompose(spark.createDataFrame([ids, ids[::-1]], "src {}, dst {}".format(*types)))
    assert result.coreness.dtypes[0] == ("id", expected)
    assert sorted(row.id for row in result.community(ids[0], 1, 1).collect()) == sorted(ids)


def test_tables_that_cannot_be_read(tmp_path):
    pq.write_to_dataset(
        pa.table({"src": [1, None], "dst": [2, 3]}), tmp_path / "null", basename_template="part-{i}.parquet"
    )
    write(tmp_path, {"cut.parquet": next(tmp_path.glob("null/*.parquet")).read_bytes()[:-9]})
    write(
        tmp_path, {"bad.jsonl": '{"src": 1, "dst": 2}\n{"src": 2, "dst": 3\n', "keys.jsonl": '{"who": 1, "knows": 2}\n'}
    )
    for data, message in [
        (tmp_path / "null", r"1 bad row, such as null -> 3 in .*part-"),
        (tmp_path / "cut.parquet", "Cannot read .* as parquet"),
        (tmp_path / "bad.jsonl", "1 bad row.*not valid JSON"),
        (tmp_path / "keys.jsonl", "--src and --dst"),
        (pa.table({"src": [1], "dst": ["1"]}), "bigint and string ids"),
        (pd.DataFrame({"src": [1, None], "dst": [1, 2]}), "1 bad row, such as null -> 2"),
        (pd.DataFrame({"src": [1, 0.5], "dst": [1, 2]}), "double values"),
        (pa.table({"src": pa.array([2**63], pa.uint64()), "dst": [1]}), "64-bit integers"),
        (nx.DiGraph([(1, "1")]), "all 64-bit integers or all strings"),
        (pa.table({"id": [1]}), "needs two"),
    ]:
        with pytest.raises(InputError, match=message):
            read(LOCAL, data)
    with pytest.raises(InputError, match="'x' is text"):
        read(LOCAL, pd.DataFrame(TRIANGLE), write(tmp_path, {"v": "id\nx\n"}))


@pytest.mark.parametrize(
    ("content", "edges", "isolated"),
    [
        (f"{MTX} real general\n% note\n4 4 2\n1 2 0.5\n2 3 -1e3\n", [(1, 2), (2, 3)], {4}),
        (f"{MTX} pattern symmetric\n2 2 2\n2 1\n2 2\n", [(1, 2), (2, 1), (2, 2)], set()),
        (
            GRAPHML.format(
                "directed",
                '<node id="a"><data key="k"><node id="no"/></data><graph edgedefault="undirected"><node id="z"/>'
                '<edge source="c" target="d"/></graph></node><edge source="a" target="b"/>'
                '<edge source="b" target="c" directed="false"/>',
            ),
            [("a", "b"), ("b", "c"), ("c", "b"), ("c", "d"), ("d", "c")],
            {"z"},
        ),
        (
            'Creator "é"\ngraph\n[ directed 1 node [ id 1 label "a" ] node [ id 2 label "a" ] node [ id 3 ]\n'
            "edge [ source 1 target 2 ] edge [ source 1 target 2 ] ]",
            [(1, 2), (1, 2)],
            {3},
        ),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", [(1, 2), (2, 1)], set()),
        (
            '% note\n*Vertices 4\n1 "a b" 0.1 0.2\n2 c\n3 "d"\n*Arcs\n1 2 1.0\n*Edges\n2 3\n*Arcslist\n3 1 3\n',
            [("a b", "c"), ("c", "d"), ("d", "a b"), ("d", "c"), ("d", "d")],
            {"4"},
        ),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", [(1, 2)], set()),
    ],
    ids=["mtx", "symmetric mtx", "graphml", "gml", "undirected gml", "pajek", "pajek matrix"],
)
def test_graph_formats(tmp_path, content, edges, isolated):
    assert read(LOCAL, write(tmp_path, {"graph": content})) == (edges, isolated)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{MTX} pattern general\n3 3 2\n1 2\n", "declares 2 entries and holds 1"),
        (f"{MTX} pattern general\n3 3 1\n0 2\n", "not one of 1 to 3"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "coordinate"),
        (
            '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML.format("directed", '<node id="&a;"/>'),
            "entities",
        ),
        (GRAPHML.format("directed", '<edge source="a"/>'), "has no target"),
        (GRAPHML.format("directed", "</graph><graph>"), "several graphs"),
        (GRAPHML.format("directed", '<node id="a"/>')[:-12], "as GraphML"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
    ],
    ids=lambda value: value[-20:],
)
def test_graph_files_that_cannot_be_read(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(LOCAL, write(tmp_path, {"graph": content}))


def test_a_large_local_parquet_folder_skips_sparks_reader(spark, tmp_path, monkeypatch):
    edges = spark.range(0, 40, 1, 4).selectExpr("id src", "id + 1 dst", "id % 2 day")
    edges.write.partitionBy("day").parquet(str(tmp_path / "e"))
    monkeypatch.setattr(whole_files, "_BYTES_WORTH_ARROW", 0)
    monkeypatch.setattr(scans, "_scan_column_files", None)
    assert read(SparkBackend(spark), tmp_path / "e") == ([(v, v + 1) for v in range(40)], set())


def test_one_flipped_bit_in_a_parquet_page_is_refused(spark, tmp_path, monkeypatch):
    edges = pa.table({"src": [0x0123456789ABCDEF, 2, 2**62], "dst": [2, 3, 4]})
    for name in "ab":
        pq.write_table(edges, tmp_path / f"{name}.parquet", compression="none", write_page_checksum=True)
    content = (tmp_path / "b.parquet").read_bytes()
    (tmp_path / "b.parquet").write_bytes(content.replace(b"\xef\xcd\xab\x89", b"\xee\xcd\xab\x89", 1))
    monkeypatch.setattr(whole_files, "_BYTES_WORTH_ARROW", 0)
    for backend in (LOCAL, SparkBackend(spark)):
        with pytest.raises(InputError, match=r"b\.parquet is cut off or damaged"):
            read(backend, tmp_path)
