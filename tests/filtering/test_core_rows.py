import logging
import re
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcore_spark import InputError, core_rows, decompose
from tests.filtering.plain_loop import counting, kept_positions, shapes, tables

TRIANGLE_WITH_A_TAIL = {"src": [1, 2, 4, 3], "dst": [2, 3, 1, 1], "note": ["a", "b", "tail", "c"]}


def kept(rows, k, l, **options):
    src, dst, weights = zip(*rows, strict=True)
    table = pa.table({"src": src, "dst": dst, "w": weights, "row": range(len(rows))})
    return core_rows(table, k, l, src="src", dst="dst", backend="local", progress=False, **options)["row"].to_pylist()


@settings(max_examples=250)
@given(tables, st.integers(0, 4), st.integers(0, 4), st.sampled_from(["neighbours", "rows"]), shapes)
def test_counts_equal_a_plain_loop(rows, k, l, by, shape):
    assert kept(rows, k, l, **counting(by), **shape) == kept_positions(rows, k, l, by=by, **shape)


@settings(max_examples=250)
@given(tables, *[st.sampled_from([0, 0.1, 0.3, 1, 1.5, 2.5, 1e-20])] * 2, shapes)
def test_weights_equal_a_plain_loop(rows, k, l, shape):
    assert kept(rows, k, l, weight="w", **shape) == kept_positions(rows, k, l, by="weight", **shape)


@settings(max_examples=60)
@given(tables, st.integers(0, 3), st.integers(0, 3), shapes)
def test_it_keeps_the_edges_of_the_decompositions_core(rows, k, l, shape):
    result = decompose([row[:2] for row in rows], src=1, dst=2, backend="local", progress=False, **shape)
    core = result.core_table(k, l).to_pylist()
    sources, targets = ({v["id"] for v in core if v.get("side", side) == side} for side in ("source", "target"))
    assert kept(rows, k, l, **shape) == [at for at, row in enumerate(rows) if row[0] in sources and row[1] in targets]


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), Decimal("0.10"), "0.1", "0,1", "1E-1"])
def test_ten_tenths_reach_one_even_after_a_huge_weight_has_left(tenth):
    huge = type(tenth)("1e18")
    rows = [(0, 1, tenth)] * 10 + [(1, 0, tenth)] * 10 + [(2, 0, huge)]
    assert kept(rows, 1, 1, weight="w") == list(range(20))
    assert kept(rows[1:], 1, 1, weight="w") == []


def test_amounts_beyond_64_bits_are_added_exactly():
    rows = [(0, 1, "999999999999999999999"), (0, 1, "1"), (1, 0, "1e21")]
    assert kept(rows, 10**21, 0, weight="w") == [0, 1, 2]
    assert kept(rows[::2], 10**21, 0, weight="w") == []


@pytest.mark.parametrize(("bad", "cause"), [(-1.0, "is -1.0"), (None, "is missing"), (float("nan"), "is missing")])
def test_a_negative_or_missing_weight_is_refused_with_the_condition_that_drops_it(bad, cause):
    rows = [(1, 2, 1.0), (2, 3, bad), (2, 1, 1.0)]
    with pytest.raises(InputError, match=f"2 -> 3, in column 'w', {cause}") as refusal:
        kept(rows, 1, 1, weight="w")
    assert kept(rows, 1, 1, weight="w", where=re.search('--where "(.*)"', str(refusal.value))[1]) == [0, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1.5}, "whole number of neighbours, or --weight"),
        ({"k": -1}, "0 or more"),
        ({"k": "many"}, "0 or more"),
        ({"weight": "note", "count_rows": True}, "Drop --count-rows"),
        ({"weight": "note"}, "is 'a', which is no number"),
        ({"weight": "src"}, "holds an end of the edges"),
        ({"weight": "amount"}, "Its columns are 'src', 'dst', 'note'"),
        ({"weight": "note", "k": 1e-30}, "span over 27 digits"),
        ({"split": ";", "dst": "note"}, "cannot be filtered"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        core_rows(pa.table(TRIANGLE_WITH_A_TAIL), **{"k": 1, "l": 1, "backend": "local"} | options)


def test_a_graph_object_has_no_rows():
    with pytest.raises(InputError, match="networkx graph, which has no rows of its own"):
        core_rows(nx.DiGraph([(1, 2)]), 1, 1, backend="local")


def test_pandas_keeps_its_index_and_types(backend_name):
    frame = pd.DataFrame(TRIANGLE_WITH_A_TAIL, index=[9, 9, 5, 7]).astype({"note": "category", "dst": "Int32"})
    frame["when"] = pd.period_range("2020-01", periods=4, freq="M")
    pd.testing.assert_frame_equal(core_rows(frame, 1, 1, backend=backend_name), frame.iloc[[0, 1, 3]])


def test_each_kind_of_table_comes_back_as_it_came():
    def cut(table):
        return core_rows(table, 1, 1, backend="local")

    expected = {"src": [1, 2, 3], "dst": [2, 3, 1], "note": ["a", "b", "c"]}
    assert cut(TRIANGLE_WITH_A_TAIL) == expected
    assert cut(pl.DataFrame(TRIANGLE_WITH_A_TAIL)).equals(pl.DataFrame(expected))
    assert cut(pl.LazyFrame(TRIANGLE_WITH_A_TAIL)).collect().equals(pl.DataFrame(expected))
    assert cut(pa.record_batch(TRIANGLE_WITH_A_TAIL)) == pa.record_batch(expected)
    views = pa.schema({"src": pa.int64(), "dst": pa.int64(), "note": pa.string_view()})
    assert cut(pa.table(TRIANGLE_WITH_A_TAIL, views)) == pa.table(expected, views)
    assert cut([(1, 2), (4, 1), (2, 1)]) == [(1, 2), (2, 1)]
    assert cut(np.array([(1, 2), (4, 1), (2, 1)])).tolist() == [[1, 2], [2, 1]]
    by_ends = pd.DataFrame(TRIANGLE_WITH_A_TAIL).set_index(["src", "dst"])
    assert cut(by_ends)["note"].to_dict() == {(1, 2): "a", (2, 3): "b", (3, 1): "c"}


def test_a_table_without_rows_stays_one():
    frame = pd.DataFrame(TRIANGLE_WITH_A_TAIL).iloc[:0]
    pd.testing.assert_frame_equal(core_rows(frame, 1, 1, backend="local"), frame)


@settings(max_examples=60)
@given(tables, st.integers(3, 9), st.integers(3, 9), st.sampled_from(["neighbours", "rows", "weight"]), shapes)
def test_each_suggestion_keeps_the_rows_that_it_says(caplog, rows, k, l, by, shape):
    caplog.clear()
    is_empty = not kept(rows, k, l, **counting(by), **shape)
    suggestions = re.findall(r"--k ([\d.]+) --l ([\d.]+) \((\d+) row", caplog.text)
    assert ("No row is left" in caplog.text) == is_empty
    for lower_k, lower_l, count in suggestions:
        assert len(kept_positions(rows, lower_k, lower_l, by=by, **shape)) == int(count) > 0
        if by != "weight":
            assert not kept_positions(rows, int(lower_k) + 1, int(lower_l) + 1, by=by, **shape)
    assert suggestions or not is_empty or not kept_positions(rows, 1, 1, by=by, **shape)


def test_it_reports_the_counts_and_the_nearest_thresholds(caplog):
    ratings = pd.DataFrame([(user, film) for user in range(3) for film in range(5)], columns=["user", "film"])
    with caplog.at_level(logging.INFO, "dcore_spark"):
        assert core_rows(ratings, k=2, l=50, backend="local", progress=False).empty
    assert "The nearest thresholds that keep something: --k 2 --l 5 (15 rows)." in caplog.text
    assert re.search("Before +15 rows, 3 users and 5 films\nAfter +0 rows, 0 users and 0 films", caplog.text)


def test_a_long_path_unravels_in_one_peel():
    count = 300_000
    src, dst = np.arange(count), np.arange(1, count + 1)
    table = pa.table({"src": np.append(src, count), "dst": np.append(dst, count - 2)})
    assert core_rows(table, 1, 1, backend="local")["src"].to_pylist() == [count - 2, count - 1, count]
