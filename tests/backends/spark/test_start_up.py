"""What makes a local Spark run start sooner."""

import os
import subprocess
import sys

import pytest

from dcore_spark.backends.spark import precompile, warm_up
from dcore_spark.backends.spark.session import launch
from dcore_spark.backends.spark.session.zipped_pyspark import prefer_unzipped_copy
from dcore_spark.common.options import RunOptions


@pytest.mark.parametrize(("home", "is_dropped"), [("site/pyspark", True), ("another-spark", False)])
def test_only_the_installed_pysparks_own_zip_is_passed_over(tmp_path, monkeypatch, home, is_dropped):
    (tmp_path / "site" / "pyspark").mkdir(parents=True)
    entries = [str(tmp_path / home / "python/lib/pyspark.zip"), str(tmp_path / "site")]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "path", list(entries))
        patch.delitem(sys.modules, "pyspark", raising=False)
        prefer_unzipped_copy()
        left = sys.path
    assert left == entries[is_dropped:]


def test_only_the_jvms_greetings_are_left_out(capfd):
    launch._relay([b"WARNING: Using incubator modules: jdk.incubator.vector\n", b"WARNING: yours\n", b"Error: x\n"])
    assert capfd.readouterr().err == "WARNING: yours\nError: x\n"


@pytest.mark.platform
@pytest.mark.slow
def test_precompiling_fills_an_empty_cache_with_kernels_that_load_no_scipy(tmp_path):
    """SciPy would take 120 MiB of address space that no plan counts."""
    script = """
import sys
from dcore_spark.backends.spark.precompile import is_compiled, precompile
for engine in ("sweep", "vertex", "block"):
    print(is_compiled(engine), end=" ")
    precompile(engine)
print("scipy.linalg" in sys.modules)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in "12")
    assert (first.split()[:3], second.split()) == (["False"] * 3, ["True"] * 3 + ["False"])


@pytest.mark.parametrize(
    ("options", "engines"),
    [({}, ["sweep"]), ({"algo": "ac"}, ["vertex"]), ({"mode": "block"}, ["block"]), ({"algo": "peel"}, [])],
)
def test_a_process_is_started_only_for_the_runs_engine_and_only_on_an_empty_cache(monkeypatch, options, engines):
    commands = []

    def start(command, cwd, **_):
        commands.append(command[-1])
        assert (cwd / "dcore_spark" / "__init__.py").is_file()
        raise OSError

    monkeypatch.setattr(subprocess, "Popen", start)
    for is_compiled in (True, False):
        monkeypatch.setattr(precompile, "is_compiled", lambda _, answer=is_compiled: answer)
        precompile.start_precompiling(RunOptions(**options))
    assert commands == engines


def test_a_package_that_cannot_be_imported_does_not_fail_the_start_of_spark(monkeypatch):
    """The start's error would blame Java. The run names the package once it needs it."""
    warmed, options = [], RunOptions()
    monkeypatch.setattr(precompile, "start_precompiling", warmed.append)
    monkeypatch.setitem(sys.modules, "pandas", None)
    warm_up.warm_up_driver(options)
    assert warmed == [options]
