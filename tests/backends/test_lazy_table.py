"""The operations that questions are written over, on both back ends."""

import pyarrow as pa
import pytest

from dcore_spark import decompose, load
from dcore_spark.backends.base import BY_ID
from dcore_spark.backends.local.backend import LocalBackend
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.backends.spark.table import SparkTable
from dcore_spark.common.arrow.pairs import PAIRS
from dcore_spark.errors import NeedsSpark
from tests import oracle
from tests.graphs import PAPER, RESULT_V1, random_graph, table


@pytest.fixture
def lazy(backend):
    def make(*batches):
        local = LocalTable(LocalBackend(), batches[0].schema, lambda: iter(batches))
        return local if backend.name == "local" else backend.adopt(local)

    return make


def test_a_join_keeps_both_sides_and_a_function_sees_its_nulls(lazy):
    skylines = pa.array([[{"k": 0, "l": 2}, {"k": 1, "l": 1}], []], PAIRS)
    left = lazy(pa.record_batch({"id": ["a", "b"], "pairs": skylines}))
    both = left.outer_join(lazy(pa.record_batch({"id": ["c", "a"], "n": [3, 1]})), on="id")
    assert both.map_batches(lambda batch: batch, both.schema).sort(BY_ID).to_arrow().to_pydict() == {
        "id": ["a", "b", "c"],
        "pairs": [*skylines.to_pylist(), None],
        "n": [1, None, 3],
    }


@pytest.mark.parametrize(("limit", "ids"), [(0, []), (2, [2, 3]), (None, [2, 3, 6, 4, 1, 5])])
def test_a_sort_breaks_ties_across_batches(lazy, limit, ids):
    rows = lazy(pa.record_batch({"id": [6, 1, 3], "n": [7, 1, 7]}), pa.record_batch({"id": [4, 5, 2], "n": [2, 0, 7]}))
    assert rows.sort([("n", "descending"), *BY_ID], limit).to_arrow()["id"].to_pylist() == ids


def test_a_local_sort_that_does_not_fit_asks_for_spark(monkeypatch):
    monkeypatch.setattr("dcore_spark.common.system.memory.free_memory", lambda: 100)
    stored = LocalBackend().read_result(LocalBackend().locate(RESULT_V1), [max(RESULT_V1.glob("part-*")).name])
    assert stored.sort(BY_ID, limit=1).to_arrow().num_rows == 1
    with pytest.raises(NeedsSpark, match="does not fit the 100 B"):
        stored.sort(BY_ID).to_arrow()


def test_on_spark_each_question_gives_the_same_without_its_sql(spark, monkeypatch):
    edges = random_graph(5, 20, 150)
    before, after = decompose(table(edges), backend="local"), load(spark, RESULT_V1)
    on_spark = type(before)(before.coreness, before.summary)

    def answers():
        tables = [on_spark.core_table(2, 1).sort_by("id"), on_spark.top_table("cores", 7)]
        return [*tables, on_spark.diff_table(after), on_spark.diff_table(after, 2, 2), on_spark.skyline(3)]

    with_sql, real = answers(), SparkTable.map_batches
    monkeypatch.setattr(
        SparkTable, "map_batches", lambda self, function, schema, sql=None: real(self, function, schema)
    )
    assert answers() == with_sql
    assert with_sql[0]["id"].to_pylist() == sorted(oracle.core(edges, 2, 1))
    assert with_sql[3]["id"].to_pylist() == sorted(oracle.core(edges, 2, 2) ^ oracle.core(PAPER, 2, 2))


def test_the_dataframes_of_a_stored_result_stay_in_the_jvm(spark):
    result = load(spark, RESULT_V1)
    frames = [result.core(1, 1), result.top("cores"), result.diff(result), result.diff(result, 1, 1)]
    plans = [frame._jdf.queryExecution().executedPlan().toString() for frame in frames]
    assert ["InArrow" in plan for plan in plans] == [False] * 4
    assert "GreaterThanOrEqual(k_max,1)" in plans[0]


def test_an_id_is_never_taken_for_sql(backend_name):
    ids = ["a'b", "a\\", "${x}", "' or true --", "é\n"]
    result = decompose(table([(ids[0], other) for other in ids] + [(ids[1], ids[0])]), backend=backend_name)
    assert list(map(result.skyline, ids)) == [[(1, 1)]] * 2 + [[(1, 0)]] * 3
