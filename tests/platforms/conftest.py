"""A standalone master and two workers on loopback, whose Python lacks the package; and a bundle to ship to them."""

import json
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.platforms.emr import bootstrap
from tests.platforms.processes import ROOT, Process, clean_environment, free_port, wait_for


class Cluster(NamedTuple):
    url: str
    workers: list[Process]
    environment: dict[str, str]
    disks: Path  # the executors' local folders lie under it
    private: Path | None  # a folder that the workers see as another place

    def submit(self, *arguments, python=sys.executable):
        options = ["--master", self.url, "--conf", f"spark.pyspark.python={python}"]
        return Process(["spark-submit", *options, *arguments], self.environment)


def private_mount(folder):
    """The words that run a command with its own `folder`, if this machine allows that."""
    words = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(folder)]
    return (
        words
        if shutil.which("unshare") and subprocess.run([*words, "true"], capture_output=True).returncode == 0
        else []
    )


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "private").mkdir()
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "bare"], check=True)
    quick = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"
    (folder / "spark-defaults.conf").write_text(
        "spark.driver.host 127.0.0.1\nspark.ui.enabled false\nspark.master.rest.enabled false\nspark.log.level WARN\n"
        f"spark.scheduler.minRegisteredResourcesRatio 1\nspark.cores.max 2\nspark.locality.wait 0\n"
        f"spark.driver.extraJavaOptions {quick}\nspark.executor.extraJavaOptions {quick}\n"
    )
    environment = clean_environment(folder, folder / "bare" / "bin") | {"SPARK_DAEMON_JAVA_OPTS": quick}
    port, page, entrypoint = free_port(), free_port(), ROOT / "docker" / "entrypoint.sh"
    url, mount = f"spark://127.0.0.1:{port}", private_mount(folder / "private")
    master = Process([entrypoint, "master", "--host", "127.0.0.1", "--port", port, "--webui-port", page], environment)
    sizes = ["--host", "127.0.0.1", "--cores", 1, "--memory", "4g", "--webui-port", 0]
    workers = []

    def alive_workers():
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{page}/json/"
        ) as answer:
            return json.load(answer)["aliveworkers"]

    try:
        wait_for(lambda: alive_workers() == 0, master)
        with_disks = environment | {"SPARK_LOCAL_DIRS": str(folder / "disks")}
        workers += [
            Process([*mount, entrypoint, "worker", url, *sizes, "--work-dir", folder / name], with_disks)
            for name in "ab"
        ]
        wait_for(lambda: alive_workers() == 2, workers[0])
        yield Cluster(url, workers, environment, folder / "disks", folder / "private" if mount else None)
    finally:
        for process in [*workers, master]:
            process.kill()
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """Without compiled kernels, which take a minute: as for executors with another kind of processor."""
    folder = tmp_path_factory.mktemp("bundle")
    code = "from dcore_spark.backends.spark import bundle; bundle._compile_kernels = lambda *_: None; "
    code += "from dcore_spark.cli.main import run; run()"
    Process([sys.executable, "-c", code, "bundle", "--source", ROOT, "--output", folder]).succeed()
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def node(bundle, tmp_path_factory):
    """Where EMR's bootstrap action has unpacked the bundle."""
    folder = tmp_path_factory.mktemp("emr")
    yield bootstrap(bundle, folder)
    shutil.rmtree(folder)
