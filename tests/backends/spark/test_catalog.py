"""Results as catalog tables."""

import pytest

from dcore_spark import DCoreError, Decomposition, InputError, decompose, load
from dcore_spark.backends.spark.backend import SparkBackend
from dcore_spark.cli.main import main
from tests.graphs import PAPER, PAPER_SKYLINES, RESULT_V1, skylines_of, write_edges


@pytest.fixture
def name(spark, request):
    load(RESULT_V1, backend="spark").save(f"table:{request.node.name}")
    return request.node.name


def test_the_command_writes_a_table_that_answers_questions(spark, tmp_path, capsys):
    edges = write_edges(tmp_path / "edges", PAPER)
    assert main(["--input", edges, "--output", "table:default.`cores`"]) == 0
    capsys.readouterr()
    assert main(f"community --result table:cores --input {edges} --vertex 1 --k 2 --l 2".split()) == 0
    assert sorted(capsys.readouterr().out.split()) == ["1", "4", "5", "6"]


def test_a_long_summary_comes_back_whole(spark):
    result = load(RESULT_V1, backend="spark")
    result.summary["supersteps"] = [{"phase": "url", "active": v * v, "seconds": 1 / v} for v in range(1, 2000)]
    result.save("table:long_run")
    stored = load("table:long_run")
    assert (skylines_of(stored), stored.summary) == (PAPER_SKYLINES, result.summary)


def test_only_an_earlier_result_is_replaced_and_only_by_a_whole_one(spark, name, tmp_path):
    spark.range(1).write.saveAsTable("not_ours")
    spark.sql(f"CREATE VIEW a_view AS SELECT * FROM {name}")
    spark.table(name).createOrReplaceTempView("for_now")
    spark.sql("CREATE TABLE same_names USING parquet AS SELECT 'a' id, 'NYC' skyline, 1 k_max, 1 l_max")
    spark.table(name).write.saveAsTable("outside", path=str(tmp_path))
    other = decompose([(1, 2)], spark=spark)
    for result, target, overwrite, message in [
        (other, name, False, "--overwrite"),
        (other, "not_ours", True, "never replaced"),
        (other, "a_view", True, "never replaced"),
        (other, "nowhere.cores", False, "Cannot write the table"),
        (other, "for_now", True, "never replaced"),
        (other, "same_names", True, "never replaced"),
        (other, "outside", True, "is external"),
        (other, "`a-b`", False, "letters, digits"),
        (other, "a b", False, "Cannot write the table"),
        (load(f"table:{name}"), name, True, "was loaded from"),
    ]:
        with pytest.raises(InputError, match=message):
            result.save(f"table:{target}", overwrite=overwrite)
    failing = Decomposition(other.coreness.where("assert_true(id < 0) is null"), other.summary)
    with pytest.raises(Exception, match="is not true"):
        failing.save(f"table:{name}", overwrite=True)
    assert skylines_of(load(f"table:{name}")) == PAPER_SKYLINES

    other.save(f"table:spark_catalog.default.{name}", overwrite=True)
    assert skylines_of(load(f"table:{name}")) == {1: [(0, 0)], 2: [(0, 0)]}
    assert [table.name for table in spark.catalog.listTables() if table.name.startswith(name)] == [name]


def test_a_table_that_is_no_whole_result_is_refused(spark, name):
    spark.table(name).write.saveAsTable("a_copy")
    with pytest.raises(InputError, match="has no summary"):
        load("table:a_copy")
    spark.table("a_copy").limit(1).write.insertInto(name)
    with pytest.raises(InputError, match="was changed after"):
        load(f"table:{name}")


def test_a_table_that_would_end_with_the_command_is_refused(spark):
    with pytest.raises(InputError, match="would be forgotten"):
        SparkBackend(spark, ends_with_the_command=True).spark_io("").require_table_writable("cores2", overwrite=False)


def test_a_result_that_was_lost_says_so(spark):
    result = decompose([(1, 2)], spark=spark)
    result.release()
    with pytest.raises(DCoreError, match="released, or lost with an executor"):
        result.save("table:lost")
