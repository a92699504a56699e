"""One Spark session for each process of the run, and fixtures that run a test on both back ends."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
gc.set_threshold(50_000)  # Numba and the large libraries make many objects that last.
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers(config):
    """One session leaves a core idle. A choice of tests, such as those that start clusters, runs in one process."""
    is_whole_suite = config.option.markexpr.startswith("not slow and not platform") and not config.option.file_or_dir
    return 2 if is_whole_suite and (os.cpu_count() or 1) > 1 else 0


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if not _needs_java(item):
            item.add_marker("no_java")


def _needs_java(item):
    """Docstrings' examples may use Spark, and so may all tests that plain `pytest` leaves out."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return (
        isinstance(item, pytest.DoctestItem)
        or "spark" in item.fixturenames
        or parameters.get("backend_name") == "spark"
        or any(mark.name in ("java", "platform", "slow", "thorough") for mark in item.iter_markers())
    )


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from dcore_spark.backends.spark.session import startup

    chosen = {
        # The tests run thousands of tiny jobs, on which the optimising compiler only competes for the cores.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseParallelGC",
        "spark.driver.memory": "2g",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
    }
    started = startup.start("local[2]", chosen, quiet=True)
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def _as_for_a_reader_of_the_docstrings(request):
    """An example writes its files to the working folder, and uses Spark only where it would start a session."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("spark")
        monkeypatch = request.getfixturevalue("monkeypatch")
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
        monkeypatch.setattr("dcore_spark.backends.spark.session.startup.is_running", lambda: False)


@pytest.fixture
def undrawn_figures(monkeypatch):
    """Drawing its pictures takes most of a report's time, and a test of its text can do without them."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture(scope="session", params=["local", "spark"])
def backend_name(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param


@pytest.fixture
def backend_flags(backend_name):
    return ["--backend", backend_name]


@pytest.fixture(scope="session")
def backend(backend_name):
    from dcore_spark.backends.choice import BackendChoice

    return BackendChoice(backend_name).run(lambda chosen: chosen)


@pytest.fixture(scope="session")
def spark_backend(spark):
    from dcore_spark.backends.spark.backend import SparkBackend

    return SparkBackend(spark)


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("DCORE_SHARED_DIR")
    if not folder:
        pytest.skip("set DCORE_SHARED_DIR to a folder with cases.json, graphs/, formats/ and expected/")
    return Path(folder).resolve()
