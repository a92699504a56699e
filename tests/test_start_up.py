"""What makes a local Spark run start sooner."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dcore_spark.spark import class_archive, launch, rehearsal
from dcore_spark.spark.class_archive import ClassArchive
from dcore_spark.system.zipped_pyspark import prefer_unzipped_copy


@pytest.fixture
def archive_of(tmp_path, monkeypatch):
    monkeypatch.delenv("DCORE_CLASS_ARCHIVE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    (tmp_path / "jars").mkdir()
    (tmp_path / "jars" / "core.jar").touch()
    return lambda given=(), engine="sweep": ClassArchive.of(
        engine, shutil.which("java"), tmp_path, tmp_path / "conf", dict(given)
    )


def option(archive, *, may_list=True):
    words = shlex.split(" ".join(archive.java_options(may_list=may_list)))
    name, _, file = words[0].partition("=") if words else (None, None, "")
    return name, Path(file)


def test_one_run_lists_its_classes_and_the_next_maps_their_archive(archive_of, tmp_path, monkeypatch):
    java_home = str(Path(shutil.which("java")).resolve().parents[1])
    monkeypatch.setattr(class_archive, "start_helper", lambda module, *arguments: class_archive.build(*arguments))
    first = archive_of()
    assert option(first, may_list=False)[0] is None
    name, listing = option(first)
    assert name == "-XX:DumpLoadedClassList"
    listing.write_text("java/lang/Object\n")
    first.build_in_background(java_home, "")

    name, file = option(archive_of())
    assert name == "-XX:SharedArchiveFile"
    assert list(file.parent.iterdir()) == [file]
    assert option(archive_of(engine="vertex"))[0] == "-XX:DumpLoadedClassList"
    (tmp_path / "jars" / "new.jar").touch()
    assert option(archive_of())[0] == "-XX:DumpLoadedClassList"
    (tmp_path / "jars" / "new.jar").unlink()
    assert option(archive_of()) == (name, file)

    written = file.stat()
    file.chmod(0o600)
    os.truncate(file, written.st_size - 5000)  # the JVM would crash on it
    os.utime(file, (written.st_atime, written.st_mtime))
    assert (option(archive_of())[0], file.exists()) == ("-XX:DumpLoadedClassList", False)


def test_one_build_is_started_and_a_failed_one_is_not_tried_on_every_run(archive_of, monkeypatch):
    started = []
    monkeypatch.setattr(class_archive, "start_helper", lambda *arguments: started.append(arguments))
    first, second = archive_of(), archive_of()
    listing = option(first)[1]
    for run in (first, second):
        listing.touch()
        run.build_in_background("no java", "")
    assert (len(started), archive_of().java_options(may_list=True)) == (1, [])


def test_there_is_no_archive_where_it_is_unwanted_or_has_no_place(archive_of, tmp_path, monkeypatch):
    assert archive_of({"spark.driver.extraClassPath": "mine.jar"}) is None
    (tmp_path / "my cache").touch()
    assert archive_of() is None
    (tmp_path / "my cache").unlink()
    (tmp_path / "conf").mkdir()
    assert archive_of() is not None
    (tmp_path / "conf" / "spark-env.sh.template").touch()
    assert archive_of() is None
    (tmp_path / "conf" / "spark-env.sh.template").unlink()
    monkeypatch.setenv("DCORE_CLASS_ARCHIVE", "off")
    assert archive_of() is None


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
    rehearsal.rehearse(engine)
    assert rehearsal.is_compiled(engine)


def test_an_empty_cache_is_noticed(tmp_path):
    code = "from dcore_spark.spark.rehearsal import is_compiled; print(is_compiled('vertex'))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "False\n"


def test_compiled_engines_load_no_scipy():
    """It would take 120 MiB of address space that no plan counts."""
    script = """
import sys
from dcore_spark.spark.rehearsal import rehearse
rehearse("block"), rehearse("sweep")
print("scipy.linalg" in sys.modules)
"""
    printed = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in ("compiles", "loads")]
    assert printed[1] == "False\n"
