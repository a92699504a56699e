"""What makes a local Spark run start sooner."""

import os
import subprocess
import sys

import pytest

from dcore_spark.backends.spark import precompile
from dcore_spark.backends.spark.session import launch
from dcore_spark.common.system.zipped_pyspark import prefer_unzipped_copy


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


@pytest.mark.parametrize("engine", ["sweep", "vertex", "block"])
def test_a_rehearsal_leaves_the_kernels_compiled(engine):
    precompile.precompile(engine)
    assert precompile.is_compiled(engine)


def test_an_empty_cache_is_noticed(tmp_path):
    code = "from dcore_spark.backends.spark.precompile import is_compiled; print(is_compiled('vertex'))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "False\n"


def test_compiled_engines_load_no_scipy():
    """It would take 120 MiB of address space that no plan counts."""
    script = """
import sys
from dcore_spark.backends.spark.precompile import precompile
precompile("block"), precompile("sweep")
print("scipy.linalg" in sys.modules)
"""
    printed = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in ("compiles", "loads")]
    assert printed[1] == "False\n"
