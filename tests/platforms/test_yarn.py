"""The shipped EMR step on a real YARN and HDFS, with memory checks and dynamic allocation."""

import json
import re
import shutil
import sys
import time
import uuid
from contextlib import suppress

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests import oracle
from tests.graphs import PAPER, PAPER_SKYLINES, assert_as_expected, stored_skylines, write_edges
from tests.platforms.emr import step_words
from tests.platforms.hadoop import Hadoop
from tests.platforms.maven import conf, on_spark_3
from tests.platforms.processes import JOB, ROOT, Process, submit_from_checkout, tables_job, wait_for
from tests.platforms.test_cluster import IN_BLOCKS, LONG_RUN

pytestmark = [pytest.mark.platform, on_spark_3]
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    cluster = Hadoop(tmp_path_factory.mktemp("hadoop"))
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()
        shutil.rmtree(cluster.folder, ignore_errors=True)


class Bucket:
    """A folder on HDFS, in the place of the step's bucket."""

    def __init__(self, hadoop, bundle, node):
        self.hadoop, self.node, self.path = hadoop, node, f"/{uuid.uuid4().hex}"
        for name in ("dcore.py", "jars"):
            hadoop.put(bundle / name, f"{self.path}/dcore/{name}")

    def step(self, edges, deploy_mode, *flags, **settings):
        if edges:
            self.hadoop.put(edges, f"{self.path}/edges/{edges.name}")
        words = step_words(self.node, f"hdfs://{self.path}", deploy_mode=deploy_mode)
        at = words.index("--jars")
        mine = conf({f"spark.{key.replace('_', '.')}": value for key, value in settings.items()})
        return Process([*words[:at], *mine, *words[at:], *flags], self.hadoop.environment)

    def result(self, folder):
        return self.hadoop.get(f"{self.path}/cores", folder / "cores")


@pytest.fixture
def bucket(hadoop, bundle, node):
    return Bucket(hadoop, bundle, node)


def summary_in(folder):
    return json.loads((folder / "_dcore.json").read_text())


def test_the_cluster_listens_on_loopback_alone(hadoop):
    mine = (one for one in psutil.net_connections() if one.pid == hadoop.server.process.pid)
    listening = [one.laddr.ip for one in mine if one.status == "LISTEN"]
    assert {address.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("deploy_mode", "algo"),
    [
        ("cluster", "sweep"),
        pytest.param("client", "sweep", marks=slow),
        pytest.param("cluster", "sc", marks=slow),
        pytest.param("client", "sc", marks=slow),
    ],
)
def test_the_step_on_wiki_vote(shared, bucket, tmp_path, deploy_mode, algo):
    flags = ["--algo", "sc", "--mode", "block"] if algo == "sc" else []
    bucket.step(shared / "graphs" / "wiki-Vote.txt.gz", deploy_mode, *flags).succeed()
    assert_as_expected(shared, "wiki-Vote", result := bucket.result(tmp_path))
    assert summary_in(result)["algo"] == algo
    assert bucket.hadoop.names(f"{bucket.path}/checkpoints") == []
    if algo == "sweep":  # planned for whole executors, though there was none at the start
        assert summary_in(result)["sweep"]["threads"] == 2


@slow
def test_the_example_on_graphframes(hadoop):
    environment = hadoop.environment | {"PYSPARK_PYTHON": sys.executable}
    output = Process(["spark-submit", JOB, "--algo", "ac"], environment).succeed()
    rows = re.findall(r"^(\d)\t(\(.*)$", output, re.MULTILINE)
    assert {int(vertex): pairs for vertex, pairs in rows} == {
        vertex: " ".join(f"({k},{l})" for k, l in pairs) for vertex, pairs in PAPER_SKYLINES.items()
    }
    assert hadoop.attempts_of_last_application() == 1


@slow
@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (b"1 2\n2 3\n3\n", [], "has 1 bad row, such as '3'"),
        (b"src,dst\n" + b"a,b\n" * 3000 + b"caf\xe9,b\n", [], "is not UTF-8"),
        (b"1 2\n", ["--algo", "fast"], "invalid choice: 'fast'"),
    ],
    ids=["after the read", "within a task", "before the session"],
)
def test_bad_input_fails_once_and_spark_submit_says_why(bucket, tmp_path, content, flags, message):
    (tmp_path / "e").write_bytes(content)
    job = bucket.step(tmp_path / "e", "cluster", *flags)
    assert job.finish() != 0
    assert re.search(f"dcore: .*{message}", job.output), job.tail
    assert bucket.hadoop.attempts_of_last_application() == 1


@slow
def test_yarn_lets_a_sweep_live_in_the_overhead_that_was_advised(bucket, tmp_path):
    rng = np.random.default_rng(1)
    ends = {name: (rng.random(40_000_000) ** 2 * 2_000_000).astype(np.int32) for name in ("src", "dst")}
    pq.write_table(pa.table(ends), tmp_path / "e.parquet")
    # A heap that is touched from the start leaves nothing of its own to Python.
    full_heap = {"executor_memory": "1g", "executor_extraJavaOptions": "-Xms1g -XX:+AlwaysPreTouch"}
    refused = bucket.step(
        tmp_path / "e.parquet", "client", "--algo", "sweep", executor_memoryOverhead="1g", **full_heap
    )
    assert refused.finish() == 2, refused.tail
    advised = re.search(r"Pass --conf spark\.executor\.memoryOverhead=(\w+),", refused.output)[1]
    boasted = ["--python-memory", "8g"]
    killed = bucket.step(None, "client", *boasted, executor_memoryOverhead="384m", **full_heap)
    killed.wait_for_line("exceeding physical memory limits")
    killed.kill()
    output = bucket.step(None, "client", executor_memoryOverhead=advised, **full_heap).succeed()
    assert "Running the sweep on 2 threads" in output
    assert not re.search("Lost executor|Container killed|beyond", output), output
    assert summary_in(bucket.result(tmp_path))["input"]["rows"] == 40_000_000


@slow
def test_idle_executors_are_taken_away_in_mid_run(bucket, tmp_path):
    write_edges(tmp_path / "e", LONG_RUN)
    impatient = {f"dynamicAllocation_{kind}IdleTimeout": "8s" for kind in ("executor", "cachedExecutor")}
    impatient["dynamicAllocation_shuffleTracking_timeout"] = "8s"
    job = bucket.step(tmp_path / "e", "client", *IN_BLOCKS, **impatient)
    job.wait_for_line("Superstep 4,")
    [driver] = [child for child in job.process.children() if child.as_dict(["name"])["name"].startswith("python")]
    driver.suspend()
    time.sleep(15)
    driver.resume()
    output = job.succeed()
    assert "An executor was lost with its data. Going back to superstep 3" in output
    assert stored_skylines(bucket.result(tmp_path)) == oracle.skylines(LONG_RUN)


@slow
def test_series_filters_and_a_bipartite_graph_on_hdfs(hadoop):
    # YARN has room for sixteen default executors, which would all start on this machine's cores.
    few = conf({"spark.dynamicAllocation.maxExecutors": 1})
    job = tables_job(f"hdfs:///{uuid.uuid4().hex}", *few, environment=hadoop.environment)
    assert "all checked" in job.succeed(1200)


class LargeGraph:
    """So many copies of the paper's graph that the sweep does not fit an executor with the default overhead."""

    COPIES = 100_000

    def __init__(self, hadoop, folder):
        self.hadoop, self.folder, self.path = hadoop, folder, f"/{uuid.uuid4().hex}"
        self.paths = [f"hdfs://{self.path}/edges", f"hdfs://{self.path}/cores"]
        edges = (np.array(PAPER) + 10 * np.arange(self.COPIES)[:, None, None]).reshape(-1, 2)
        for number, part in enumerate(np.array_split(edges, 2)):
            pq.write_table(pa.table({"src": part[:, 0], "dst": part[:, 1]}), folder / "part")
            hadoop.put(folder / "part", f"{self.path}/edges/{number}.parquet")

    def submit(self, *words, **settings):
        settings = {"executor_cores": 1, "executor_memory": "600m", "dynamicAllocation_maxExecutors": 1} | settings
        mine = conf({f"spark.{key.replace('_', '.')}": value for key, value in settings.items()})
        return submit_from_checkout(*mine, *words, environment=self.hadoop.environment)

    def decompose(self, *flags, **settings):
        return self.submit(JOB, "--input", self.paths[0], "--output", self.paths[1], *flags, **settings)

    def assert_decomposed_by(self, algo):
        result = self.hadoop.get(f"{self.path}/cores", self.folder / "cores")
        assert summary_in(result)["algo"] == algo
        assert stored_skylines(result) == {
            10 * copy + vertex: pairs for copy in range(self.COPIES) for vertex, pairs in PAPER_SKYLINES.items()
        }
        assert self.hadoop.attempts_of_last_application() == 1


@pytest.fixture
def large(hadoop, tmp_path):
    return LargeGraph(hadoop, tmp_path)


# Off-heap memory that is never touched makes containers as large as a test needs. YARN has 24 GiB, and 12 for one.
NEARLY_THE_LARGEST = {"memory_offHeap_enabled": "true", "memory_offHeap_size": "11g"}
TWO_FILL_THE_CLUSTER = NEARLY_THE_LARGEST | {
    "memory_offHeap_size": "8g",
    "dynamicAllocation_initialExecutors": 2,
    "dynamicAllocation_maxExecutors": 2,
    "scheduler_minRegisteredResourcesRatio": 1,
    "scheduler_maxRegisteredResourcesWaitingTime": "120s",
}
SAVED_LATE = """
import sys, time
from pyspark.sql import SparkSession
from dcore_spark import decompose

tracker = SparkSession.builder.getOrCreate().sparkContext._jsc.sc().statusTracker()
result = decompose(sys.argv[1])
for _ in range(60):
    if (executors := len(tracker.getExecutorInfos()) - 1) == 1:
        break
    time.sleep(1)
print("executors left:", executors)
result.save(sys.argv[2])
"""


@slow
def test_the_sweep_gets_an_executor_of_its_own_and_gives_it_back(large, tmp_path):
    (tmp_path / "job.py").write_text(SAVED_LATE)
    output = large.submit(tmp_path / "job.py", *large.paths, dynamicAllocation_executorIdleTimeout="10s").succeed()
    assert "Running the sweep on 1 thread, on an executor of its own" in output
    assert "executors left: 1" in output
    large.assert_decomposed_by("sweep")


@slow
def test_a_driver_in_cluster_mode_gets_that_executor_too(large):
    large.decompose(submit_deployMode="cluster", yarn_appMasterEnv_PYTHONPATH=ROOT).succeed()
    large.assert_decomposed_by("sweep")


@slow
def test_no_executor_is_asked_for_above_the_largest_container(large):
    output = large.decompose(**NEARLY_THE_LARGEST).succeed()
    assert re.search(r"Running SC-B .* YARN's largest container has 12\.0 GiB", output)
    assert "Waiting" not in output
    large.assert_decomposed_by("sc")


@slow
def test_a_full_cluster_gets_blocks_after_the_wait_and_the_request_is_withdrawn(large):
    job = large.decompose("--executor-wait", 12, **TWO_FILL_THE_CLUSTER)
    job.wait_for_line("Still waiting")
    wait_for(lambda: large.hadoop.megabytes_asked_for() > 0, job)
    job.wait_for_line("the cluster started none within 12 s")
    wait_for(lambda: large.hadoop.megabytes_asked_for() == 0, job)
    assert "Superstep 3," not in job.output  # It is not the application's end that withdrew it.
    job.succeed()
    large.assert_decomposed_by("sc")


@slow
def test_the_executors_that_read_the_input_make_room(large):
    flags = ["--executor-wait", 100, "--checkpoint-dir", f"hdfs://{large.path}/checkpoints"]
    output = large.decompose(*flags, **TWO_FILL_THE_CLUSTER, dynamicAllocation_executorIdleTimeout="10s").succeed()
    assert "Moving the input to the checkpoint folder" in output
    assert large.hadoop.names(f"{large.path}/checkpoints") == []
    large.assert_decomposed_by("sweep")


FAILING_SWEEP = """
import os, sys, psutil
from pyspark.sql import SparkSession
from dcore_spark import decompose
from dcore_spark.backends.spark.engines import sweep
from dcore_spark.backends.spark.frames.workspace import Workspace

edges, cores, fault, cluster = sys.argv[1:]
collect = Workspace.materialize_and_collect

def collect_after_a_loss(self, frame, query):
    for process in psutil.Process(int(cluster)).children(recursive=True) if "report" in frame.columns else ():
        if process.is_running() and "--resourceProfileId 1" in " ".join(process.cmdline()) and process.name() == "java":
            process.kill()
    return collect(self, frame, query)

if fault == "executor":
    Workspace.materialize_and_collect = collect_after_a_loss
else:
    sweep._sweep_task = lambda batches, **_: os.kill(os.getpid(), 9)
decompose(edges, spark=SparkSession.builder.getOrCreate()).save(cores)
"""


@slow
@pytest.mark.parametrize(("fault", "reason"), [("executor", "it was lost"), ("python", "its task was killed")])
def test_blocks_take_over_when_the_sweeps_result_or_its_python_is_lost(large, tmp_path, fault, reason):
    (tmp_path / "job.py").write_text(FAILING_SWEEP)
    output = large.submit(tmp_path / "job.py", *large.paths, fault, large.hadoop.server.process.pid).succeed()
    assert re.search(f"Running SC-B .* {reason}", output)
    large.assert_decomposed_by("sc")


@slow
def test_blocks_take_over_when_the_sweep_loses_its_executor(large):
    def kill_it_in_mid_sweep():
        for process in large.hadoop.server.process.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                is_own = process.name() == "java" and "--resourceProfileId 1" in " ".join(process.cmdline())
                if is_own and any(child.name().startswith("python") for child in process.children()):
                    process.kill()
                    return True
        return False

    job = large.decompose()
    wait_for(kill_it_in_mid_sweep, job)
    assert re.search("Running SC-B .* it was lost", job.succeed())
    large.assert_decomposed_by("sc")
