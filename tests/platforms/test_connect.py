"""A Spark Connect server, as it is and behind the rules of Databricks' serverless compute."""

import os
import sys

import pyspark
import pytest

from dcore_spark.backends.spark.session.startup import spark_home
from tests.platforms.maven import conf
from tests.platforms.processes import ROOT, Process, free_port, is_listening, wait_for
from tests.platforms.serverless import serverless_before

pytestmark = [pytest.mark.platform, pytest.mark.skipif(pyspark.__version__ < "4", reason="needs Spark 4's own server")]


@pytest.fixture(scope="module")
def port():
    port = free_port()
    settings = {"connect.grpc.binding.address": "127.0.0.1", "connect.grpc.binding.port": port, "ui.enabled": "false"}
    words = [spark_home() / "bin" / "spark-submit", "--master", "local[2]"]
    words += ["--driver-java-options", "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m"]
    words += conf({f"spark.{key}": value for key, value in settings.items()})
    words += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    server = Process(words, os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(spark_home())})
    try:
        wait_for(lambda: is_listening(port), server)
        yield port
    finally:
        server.kill()


def run_client(check, port, folder):
    client = [sys.executable, "-m", "tests.platforms.connect_client", check, f"sc://127.0.0.1:{port}", folder]
    # With no Hadoop here, Arrow cannot look for a name node.
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("HADOOP_", "ARROW_LIBHDFS"))}
    assert "all checked" in Process(client, environment, ROOT).succeed()


@pytest.mark.slow
def test_the_sweep_blocks_and_questions(port, tmp_path):
    run_client("engines_and_questions", port, tmp_path)


@pytest.mark.parametrize(
    "check",
    [
        "without_held_frames",
        "paths_with_one_slash",
        "a_null_id",
        pytest.param("batches_stay_small", marks=pytest.mark.slow),
        "a_table_as_output",
    ],
)
def test_on_serverless(port, tmp_path, check):
    with serverless_before(port) as own_port:
        run_client(check, own_port, tmp_path)


def test_the_server_can_be_named_in_the_settings(port, tmp_path):
    (tmp_path / "dcore.toml").write_text(f'[spark]\n"spark.remote" = "sc://127.0.0.1:{port}"\n')
    printed = Process([sys.executable, "-m", "dcore_spark", "--config", tmp_path / "dcore.toml"]).succeed()
    assert "(2,2): 4 vertices" in printed
