"""Which back end `auto` takes, and what it says."""

import json
import sys

import pytest

from dcore_spark import InputError, decompose, load
from dcore_spark.backends.choice import BackendChoice, reasons_for_spark
from dcore_spark.cli.main import main
from dcore_spark.common.graph_input import GraphInput
from dcore_spark.common.options import RunOptions
from tests.graphs import PAPER, PAPER_SKYLINES, RESULT_V1, skylines_of, stored_skylines, table
from tests.read.reading import write


@pytest.fixture
def no_session(monkeypatch, tmp_path):
    """As if the tests' own session were not there, until Spark is needed."""
    from dcore_spark.backends.spark.session import startup

    monkeypatch.setattr(startup, "is_running", lambda: False)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path / "conf"))
    for name in ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_REMOTE", "PYSPARK_SUBMIT_ARGS"):
        monkeypatch.delenv(name, raising=False)


def reason(monkeypatch, choice, needs=()):
    monkeypatch.setattr(BackendChoice, "spark_since", lambda _, reason: reason)
    return choice.run(lambda backend: getattr(backend, "name", backend), needs)


def test_nothing_asks_for_spark(no_session, monkeypatch, tmp_path):
    write(tmp_path, {"conf/spark-defaults.conf": "# spark.master yarn\n"})
    needs = reasons_for_spark(GraphInput("file:///e", "C:/v"), RunOptions(algo="sweep", checkpoint_dir="c"), "out")
    assert reason(monkeypatch, BackendChoice(), needs) == "local"


@pytest.mark.parametrize(
    ("choice", "needs", "expected"),
    [
        (BackendChoice(master="local[1]"), [], "--master was given"),
        (BackendChoice(settings={"spark.a": "b"}), [], "Spark settings were given"),
        (BackendChoice(), reasons_for_spark(options=RunOptions(algo="ac")), "--algo ac runs on Spark"),
        (BackendChoice(), reasons_for_spark(options=RunOptions(mode="block")), "--mode block runs on Spark"),
        (BackendChoice(), reasons_for_spark(GraphInput("table:t")), "the input is a catalog table"),
        (BackendChoice(), reasons_for_spark(GraphInput("e", "hdfs:/v")), "hdfs:/v is not a local path"),
        (BackendChoice(), reasons_for_spark(GraphInput("e"), None, "s3a://b/out"), "s3a://b/out is not a local path"),
    ],
)
def test_what_the_caller_gives(no_session, monkeypatch, choice, needs, expected):
    assert reason(monkeypatch, choice, needs) == expected


@pytest.mark.parametrize(
    ("variable", "file", "expected"),
    [
        ("PYSPARK_GATEWAY_PORT", None, "spark-submit started this run"),
        ("HADOOP_CONF_DIR", None, "HADOOP_CONF_DIR is set"),
        ("SPARK_REMOTE", None, "SPARK_REMOTE is set"),
        (None, "spark-defaults.conf", "holds Spark settings"),
        (None, "core-site.xml", "configures Hadoop"),
    ],
)
def test_what_the_machine_has(no_session, monkeypatch, tmp_path, variable, file, expected):
    if variable:
        monkeypatch.setenv(variable, "1")
    else:
        write(tmp_path, {f"conf/{file}": "spark.master yarn\n"})
    assert expected in reason(monkeypatch, BackendChoice())
    assert reason(monkeypatch, BackendChoice("local")) == "local"


def test_a_running_session_is_used(spark, capsys):
    assert decompose(table(PAPER)).summary["backend"] == "spark"
    assert "Back end: Spark, since a Spark session is running" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--algo ac", "--algo ac runs on Spark"),
        ("--master local", "--master was given"),
        ("--input e --format avro", "only Spark can read e as avro"),
        ("--input e --python-memory 1m", "the sweep needs about 32.0 MiB, and this process has 1.0 MiB"),
    ],
)
def test_a_forced_local_run_is_refused_with_the_cause(tmp_path, monkeypatch, capsys, line, cause):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"e": "1 2\n"})
    assert main([*line.split(), "--backend", "local"]) == 2
    assert f"--backend local cannot do this, since {cause}" in capsys.readouterr().err


def test_spark_submit_always_runs_on_spark(monkeypatch, capsys):
    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", "1")
    assert main(["--backend", "local"]) == 2
    assert "run `dcore` in its place" in capsys.readouterr().err


def test_wrong_arguments_in_python(spark):
    for call, message in [
        (lambda: decompose(table(PAPER), backend="fast"), "Choose from auto, local, spark"),
        (lambda: decompose(table(PAPER), backend="local", spark=spark), "a Spark session was given"),
        (lambda: decompose(spark.range(1), backend="local"), "a Spark DataFrame"),
        (lambda: load(spark), "needs the result's folder"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_auto_goes_on_with_spark_when_the_graph_does_not_fit(spark, no_session, tmp_path, monkeypatch, capsys):
    rows = "".join(f"{v % 1000} {(v + 1) % 1000}\n" for v in range(600_000))
    with write(tmp_path, {"e": rows}).open() as pipe:  # which can be read only once
        monkeypatch.setattr(sys, "stdin", pipe)
        assert main(["--input", "-", "--output", str(tmp_path / "out"), "--python-memory", "38m"]) == 0
    said = capsys.readouterr().err
    assert "Back end: Spark, since the sweep needs about 38.9 MiB, and this process has 38.0 MiB" in said
    assert "Read standard input: UTF-8 text" in said
    assert stored_skylines(tmp_path / "out") == {v: [(1, 1)] for v in range(1000)}
    assert json.loads((tmp_path / "out" / "_dcore.json").read_text())["backend"] == "spark"


def test_a_question_goes_on_with_spark_for_a_spark_frame(spark, no_session):
    result = load(RESULT_V1)
    assert skylines_of(result) == PAPER_SKYLINES
    members = result.community_table(1, 2, 2, spark.createDataFrame(PAPER, "src long, dst long"))
    assert sorted(members["id"].to_pylist()) == [1, 4, 5, 6]
