"""Delta and Iceberg tables, with their real jars, as input and output."""

import sys

import pytest

from tests.platforms.maven import conf, on_spark_3, resolved
from tests.platforms.processes import ROOT, Process, clean_environment

FORMATS = {
    "delta": (
        "io.delta:delta-spark_2.12:3.1.0",
        {
            "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
            "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
            "spark.sql.sources.default": "delta",
            "spark.databricks.delta.snapshotPartitions": 1,
        },
    ),
    "iceberg": (
        "org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.2",
        {
            "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
            "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
            "spark.sql.catalog.lake.type": "hadoop",
        },
    ),
}


@pytest.mark.platform
@on_spark_3
@pytest.mark.parametrize("format", FORMATS)
def test_in_and_out_with_deleted_rows(tmp_path, format):
    coordinate, settings = FORMATS[format]
    settings = settings | dict.fromkeys(("spark.sql.warehouse.dir", "spark.sql.catalog.lake.warehouse"), tmp_path)
    settings |= {"spark.pyspark.python": sys.executable, "spark.sql.shuffle.partitions": 2, "spark.ui.enabled": "false"}
    words = [
        "spark-submit",
        "--master",
        "local[2]",
        "--driver-class-path",
        f"{resolved(coordinate)}/*",
        *conf(settings),
    ]
    words += [
        "--driver-java-options",
        "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m",
        ROOT / "tests/platforms/table_client.py",
    ]
    environment = clean_environment(tmp_path) | {"PYTHONPATH": str(ROOT)}
    assert "all checked" in Process([*words, format, tmp_path], environment).succeed()
