"""Many small graphs stand side by side in each run, with ids of their own."""

import logging
import random
import re
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest

from dcore_spark import core_rows
from dcore_spark.backends.spark.filtering import row_filter
from dcore_spark.cli.main import main
from tests.filtering.plain_loop import WEIGHTS, counting, kept_positions

MODES = [
    ("neighbours", 2, 1, {"bipartite": False}),
    pytest.param("weight", 1.5, 0.3, {"undirected": True}, marks=pytest.mark.engine),
    ("rows", 3, 2, {"bipartite": True}),
    *(
        pytest.param(*mode, marks=pytest.mark.thorough)
        for mode in [
            ("neighbours", 3, 3, {"undirected": True}),
            ("neighbours", 0, 3, {"bipartite": True}),
            ("rows", 2, 2, {"self_loops": "keep"}),
            ("weight", 1, 2.5, {"bipartite": True}),
            ("weight", 1, 0, {"self_loops": "keep"}),
        ]
    ),
]


def small_graphs(as_id=int):
    rng = random.Random(7)
    return [
        (as_id(10 * graph + rng.randrange(7)), as_id(10 * graph + rng.randrange(7)), rng.choice(WEIGHTS))
        for graph in range(60)
        for _ in range(rng.randrange(5, 30))
    ]


def kept_on_spark(spark, rows, k, l, **options):
    frame = spark.createDataFrame([(*row, at) for at, row in enumerate(rows)], ["src", "dst", "w", "row"])
    return sorted(row.row for row in core_rows(frame, k, l, progress=False, **options).collect())


def counts_in(caplog):
    return re.findall("^(?:Before|After) .*", caplog.text, re.MULTILINE)


@pytest.mark.parametrize("room", [None, 900], ids=["one task", "rounds"])
@pytest.mark.parametrize(("by", "k", "l", "shape"), MODES)
def test_it_keeps_and_counts_the_same_rows(spark, monkeypatch, caplog, room, by, k, l, shape):
    rows, options = small_graphs(str if by == "weight" else int), counting(by) | shape
    caplog.set_level(logging.INFO, "dcore_spark")
    core_rows(
        pa.table(list(zip(*rows, strict=True)), ["src", "dst", "w"]), k, l, backend="local", progress=False, **options
    )
    local_counts = counts_in(caplog)
    caplog.clear()
    if room:
        monkeypatch.setattr(row_filter, "ARCS_THAT_ALWAYS_FIT", room)
        options["python_memory"] = "1m"
    expected = kept_positions(rows, k, l, by=by, **shape)
    assert 0 < len(expected) < len(rows)
    assert kept_on_spark(spark, rows, k, l, **options) == expected
    assert (counts_in(caplog), "in rounds" in caplog.text) == (local_counts, bool(room))
    assert len(local_counts) == 2


def test_a_path_that_unravels_beside_a_core_too_large_for_a_task_takes_few_rounds(spark, caplog):
    clique = [(src, dst) for src in range(240) for dst in range(240) if src != dst]
    path = [(1000 + step, 1001 + step) for step in range(1999)] + [(2999, 0)]
    frame = spark.createDataFrame(pa.table(list(zip(*clique, *path, strict=True)), ["src", "dst"]).to_pandas())
    caplog.set_level(logging.INFO, "dcore_spark")
    assert sorted(map(tuple, core_rows(frame, 1, 1, python_memory="1m", progress=False).collect())) == clique
    assert re.findall(r"([\d,]+) vertices are left", caplog.text) == ["2,240", "240"]


@pytest.mark.thorough
def test_rounds_alone_reach_the_fixed_point_and_suggest_thresholds(spark, monkeypatch, caplog):
    monkeypatch.setattr(row_filter, "ARCS_THAT_ALWAYS_FIT", 0)
    rows = [(1, 2, "1"), (2, 1, "1"), (3, 1, "1"), (4, 3, "1"), (5, 4, "1")]
    assert kept_on_spark(spark, rows, 2, 2, python_memory="1m") == []
    assert "keep something: --k 1 --l 1 (2 rows)" in caplog.text


@pytest.mark.parametrize("where", [[], ["day >= 2020-01-01", "`a.b` != 9"]])
def test_a_dataframe_keeps_its_columns_whatever_their_names_and_types(spark, where):
    schema = (
        "src decimal(20,18), dst decimal(20,18), `a.b` int, day date, x array<struct<`a b`:int>>, x map<string,int>"
    )
    zero, one, day = Decimal(0), Decimal(1), date(2020, 1, 1)
    rows = [(zero, one, 1, day, [(1,)], {"a": 1}), (one, zero, 2, day, None, {}), (Decimal(2), one, 3, day, [], None)]
    frame = spark.createDataFrame(rows, schema)
    kept = core_rows(frame, 1, 1, where=where)
    assert kept.schema == frame.schema
    assert sorted(kept.collect(), key=lambda row: row[2]) == frame.take(2)


def test_a_table_is_written_and_replaced_but_never_the_input(spark, capsys, monkeypatch):
    monkeypatch.setattr("dcore_spark.backends.spark.io.catalog.require_lasting", lambda *_: None)
    spark.createDataFrame([(1, 2, "a"), (2, 1, "b"), (3, 1, "c")], "src int, dst int, note string").write.saveAsTable(
        "rows_in"
    )

    def run(output, k, *flags):
        return main(["filter", "--input", "table:rows_in", "--k", k, "--l", "1", "--output", output, *flags])

    assert [run("table:rows_out", "0"), run("table:rows_out", "1"), run("table:rows_out", "1", "--overwrite")] == [
        0,
        2,
        0,
    ]
    assert sorted(map(tuple, spark.table("rows_out").collect())) == [(1, 2, "a"), (2, 1, "b")]
    assert [run("table:default.rows_in", "1", "--overwrite"), run("-", "1")] == [2, 2]
    assert "is the input, so it is never replaced" in capsys.readouterr().err
    assert spark.table("rows_in").count() == 3
