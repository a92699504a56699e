"""Each slice against the oracle on its own rows, on both back ends."""

import json
import random
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark import InputError, decompose, load, series
from dcore_spark.cli.main import main
from tests import oracle
from tests.graphs import ID_TYPES, PAPER, PAPER_SKYLINES, random_graph, skylines_of, stored_skylines, typed_table

START = date(2003, 12, 27)
LABELS = {
    "day": date.isoformat,
    "week": lambda day: "{}-W{:02}".format(*day.isocalendar()),
    "month": lambda day: day.isoformat()[:7],
    "year": lambda day: str(day.year),
}


def timed(rows):
    return pa.table(list(map(list, zip(*rows, strict=True))), ["src", "dst", "when"])


def expected_slices(rows, every, span):
    first, last = min(day for *_, day in rows), max(day for *_, day in rows)
    labels = list(dict.fromkeys(LABELS[every](first + timedelta(n)) for n in range((last - first).days + 1)))
    windows = {label: labels[: i + 1] if span == "all" else labels[: i + 1][-span:] for i, label in enumerate(labels)}
    return {label: [row[:2] for row in rows if LABELS[every](row[2]) in held] for label, held in windows.items()}


def assert_slices(folder, expected):
    records = json.loads((folder / "_dcore_series.json").read_text())["slices"]
    assert [record["label"] for record in records] == list(expected)
    for record, edges in zip(records, expected.values(), strict=True):
        skylines = oracle.skylines(edges)
        assert skylines_of(load(folder / record["folder"], backend="local")) == skylines
        assert (record["vertices"], record["edges"]) == (len(skylines), len(oracle.simple(edges)))
        assert record["skyline_pairs"] == sum(map(len, skylines.values()))


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(0, 12)), min_size=1, max_size=120),
    st.sampled_from([("day", 1), ("week", 3), ("month", 11), ("year", 90)]),
    st.sampled_from([1, 1, 2, 3, "all"]),
)
def test_each_slice_equals_the_oracle_on_its_rows(tmp_path_factory, triples, period, span):
    (every, stride), folder = period, tmp_path_factory.mktemp("series")
    rows = [(src, dst, START + timedelta(step * stride)) for src, dst, step in triples]
    series(timed(rows), by="when", every=every, span=span, output=folder, backend="local", progress=False)
    assert_slices(folder, expected_slices(rows, every, span))


@pytest.mark.engine
@pytest.mark.parametrize("span", [1, 3])
def test_seeded_slices_on_spark(spark, tmp_path, monkeypatch, span):
    monkeypatch.setattr(
        "dcore_spark.backends.spark.series.slice_tasks.MOST_ROWS_WRITTEN_BY_THE_DRIVER", 0 if span == 3 else 100
    )
    days = random.Random(5).choices([0, 1, 2, 3, 4, 9, 10, 11], k=900)
    rows = [(*edge, START + timedelta(day)) for edge, day in zip(random_graph(5, 20, 900), days, strict=False)]
    frame = spark.createDataFrame(rows, "src int, dst int, when date").repartition(3)
    found = series(frame, by="when", every="day", span=span, output=tmp_path / "days")
    assert_slices(tmp_path / "days", expected_slices(rows, "day", span))
    assert found.summary["backend"] == "spark"
    whole = spark.read.parquet(str(tmp_path / "days"))
    assert whole.where("slice = '2003-12-28'").count() == found["2003-12-28"].summary["vertices"] > 0


@pytest.mark.engine
def test_a_slice_too_large_for_a_task_goes_to_the_block_engine(spark, tmp_path, monkeypatch):
    def sweep_memory(size, threads):
        return 2**60 if size.edges > 100 else 1

    for module in ("backends.spark.series.slicer", "plan.planner"):
        monkeypatch.setattr(f"dcore_spark.{module}.sweep_memory", sweep_memory)
    parts = {"a": PAPER, "big one:": random_graph(2, 12, 150), "c": PAPER[:9]}
    rows = [(*edge, label) for label, edges in parts.items() for edge in edges]
    found = series(timed(rows), by="when", output=tmp_path / "s", spark=spark)
    assert_slices(tmp_path / "s", parts)
    assert [result.summary["mode"] for result in found.values()] == [None, "block", None]


def test_a_slice_is_the_result_of_its_rows(backend_name, tmp_path):
    rows = [(f"v{src}", f"v{dst}", "Undirected" if src == 4 else "Directed") for src, dst in [*PAPER, (3, 3), (1, 4)]]
    alone = pd.DataFrame(rows, columns=["Source", "Target", "Type"])
    both = pd.concat([alone.assign(year=10), alone[:2].assign(year=9)])
    options = {"self_loops": "keep", "anchored": True}
    found = series(both, by="year", output=tmp_path / "s", backend=backend_name, **options)
    expected = decompose(alone, backend="local", **options)
    assert list(found) == ["9", "10"]
    assert found[10].to_arrow() == expected.to_arrow()
    same = ("vertices", "edges", "edge_digest", "frontier", "input")
    assert [found[10].summary[key] for key in same] == [expected.summary[key] for key in same]
    assert found[10].subgraph_table(1, 1, alone).num_rows == expected.subgraph_table(1, 1).num_rows
    assert found.to_pandas().groupby("slice").size().to_dict() == {"9": 3, "10": 8}
    assert pd.read_parquet(tmp_path / "s")["slice"].value_counts().to_dict() == {9: 3, 10: 8}


@pytest.mark.parametrize("id_type", ID_TYPES)
def test_ids_keep_their_type(tmp_path, id_type):
    edges = typed_table(PAPER, id_type).append_column("part", pa.array([True] * len(PAPER)))
    series(edges, by="part", output=tmp_path / "s", backend="local")
    expected = {ID_TYPES[id_type].make(vertex): skyline for vertex, skyline in PAPER_SKYLINES.items()}
    assert stored_skylines(tmp_path / "s/slice=true") == expected


def test_a_late_word_makes_the_ids_of_every_slice_text(tmp_path):
    (tmp_path / "edges").mkdir()
    (tmp_path / "edges/1.csv").write_text("src,dst,part\n1,2,a\n2,1,a\n")
    (tmp_path / "edges/2.csv").write_text("src,dst,part\n1,2,b\n2,3,b\n3,x,b\n")
    found = series(tmp_path / "edges", by="part", output=tmp_path / "s", backend="local")
    assert skylines_of(found["a"]) == {"1": [(1, 1)], "2": [(1, 1)]}


DATES = ("01/02/2004", "02/13/2004", "02/14/2004")


@pytest.mark.parametrize(
    ("backend_name", "whens", "every"),
    [("local", (8, 9, 10), None), ("local", DATES, "month"), ("spark", DATES, "month")],
    indirect=["backend_name"],
)
def test_a_slice_finds_its_edges_in_the_whole_input(backend_name, tmp_path, whens, every):
    parts = [PAPER[:5], PAPER[5:11], PAPER[11:]]
    whole = timed([(*edge, when) for when, edges in zip(whens, parts, strict=True) for edge in edges])
    found = series(whole, by="when", every=every, span=1 if every else 2, output=tmp_path / "s", backend="local")
    last, mine = list(found)[-1], PAPER[5:]
    expected = sorted(edge for edge in mine if set(edge) <= oracle.core(mine, 1, 0))
    assert sorted(found[last].to_networkx(1, 0).edges) == expected != []
    stored = load(tmp_path / f"s/slice={last}", backend=backend_name)
    assert stored.subgraph_table(1, 0, whole).num_rows == len(expected)
    with pytest.raises(InputError, match="not the graph that was decomposed"):
        found[last].subgraph_table(1, 0, whole[:-1])


def test_college_messages_by_month(shared, backend_flags, tmp_path, capsys):
    words = ["series", "--input", str(shared / "graphs/CollegeMsg.txt.gz"), "--by", "3", "--every", "month"]
    assert main([*words, "--output", str(tmp_path / "months"), *backend_flags]) == 0
    assert capsys.readouterr().out == (shared / "expected/CollegeMsg-by-month.tsv").read_text()
    assert pq.read_table(tmp_path / "months").num_rows > 4000
