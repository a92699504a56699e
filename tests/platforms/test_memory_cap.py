import json
import sys

import pyarrow.parquet as pq
import pytest

from dcore_spark import decompose
from dcore_spark.backends.spark.frames.arrow_tasks import map_partitions
from dcore_spark.bench.rmat import rmat
from dcore_spark.common.byte_sizes import MIB
from tests.graphs import skylines_of, stored_skylines
from tests.platforms.processes import Process


def idle_address_space(spark):
    def measure(batches):
        import psutil
        import pyarrow as pa

        from dcore_spark.kernels import skylines

        skylines([1], [2], threads=1)
        yield pa.record_batch([[psutil.Process().memory_info().vms for _ in batches]], ["size"])

    return map_partitions(spark.range(0, 1, 1, 1), measure, "size long").first().size


def run_capped(spark, tmp_path, edges, megabytes, *more_flags):
    cap = idle_address_space(spark) // MIB + megabytes
    edges.write.parquet(str(tmp_path / "edges"))
    (tmp_path / "c.toml").write_text(f'[spark]\n"spark.executor.pyspark.memory" = "{cap}m"\n')
    flags = ["--input", tmp_path / "edges", "--output", tmp_path / "out", "--config", tmp_path / "c.toml"]
    print(Process([sys.executable, "-m", "dcore_spark", *flags, *more_flags]).succeed(seconds=3600))
    return json.loads((tmp_path / "out" / "_dcore.json").read_text())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Spark caps Python's address space only on Linux")
def test_auto_finishes_16_million_edges_in_workers_too_small_for_the_sweep(spark, tmp_path):
    summary = run_capped(spark, tmp_path, rmat(spark, 20), megabytes=215)
    assert (summary["algo"], summary["mode"]) == ("sc", "block")
    assert summary["edges"] > 16_000_000
    assert stored_skylines(tmp_path / "out") == skylines_of(decompose(tmp_path / "edges", algo="sweep", spark=spark))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Spark caps Python's address space only on Linux")
def test_one_vertex_with_a_fifth_of_the_edges_under_a_cap(spark, tmp_path):
    spokes = spark.range(1 << 20).selectExpr("if(id % 4 = 0, -1, id) src", "if(id % 4 = 0, id, -1) dst")
    edges = rmat(spark, 18).union(spokes)
    summary = run_capped(spark, tmp_path, edges, megabytes=170)  # the hub's edges alone would take 230
    assert (summary["algo"], summary["mode"]) == ("sc", "block")
    assert stored_skylines(tmp_path / "out") == skylines_of(decompose(tmp_path / "edges", algo="sweep", spark=spark))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Spark caps Python's address space only on Linux")
def test_auto_finishes_10_million_bipartite_edges_in_bands(spark, tmp_path):
    edges = rmat(spark, 21).where("pmod(xxhash64(src, dst), 16) < 5")
    summary = run_capped(spark, tmp_path, edges, 500, "--bipartite", "--checkpoint-dir", tmp_path / "checkpoints")
    assert (summary["algo"], summary["mode"]) == ("sc", "block")
    assert summary["edges"] > 10_000_000
    swept = decompose(tmp_path / "edges", bipartite=True, backend="local")
    in_blocks = pq.read_table(tmp_path / "out").sort_by([("side", "ascending"), ("id", "ascending")])
    assert in_blocks.cast(swept.to_arrow().schema).equals(swept.to_arrow())
    assert summary["edge_digest"] == swept.summary["edge_digest"]
