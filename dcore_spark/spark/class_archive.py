"""A class-data archive for the JVM of a local run, which otherwise spends most of its start on loading classes.

One run lists the classes that it loads. After it, a process of its own archives them, and later runs map the archive.
Each engine has its own, since they load different classes.

A file that was cut short would crash the JVM, so an archive's name holds its size and time, and must match them.
"""

import hashlib
import os
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from dcore_spark.system.cache import cache_folder
from dcore_spark.system.helpers import start_helper

_CLASS_PATH_VARIABLES = ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_DIST_CLASSPATH")
_ARCHIVES_KEPT = 3
_SECONDS_BETWEEN_TRIES = 24 * 3600


class ClassArchive:
    def __init__(self, stem: Path) -> None:
        self._stem, self._claim = stem, stem.with_suffix(".claim")
        self._list = stem.with_suffix(f".{os.getpid()}.list")

    @classmethod
    def of(
        cls, engine: str, java: str, spark_home: Path, conf_folder: Path, given: dict[str, str]
    ) -> "ClassArchive | None":
        """None where it is turned off, has no place, or the class path holds more than Spark's jars."""
        if os.environ.get("DCORE_CLASS_ARCHIVE") == "off" or os.name != "posix":
            return None
        if any(key.startswith("spark.driver.extra") for key in given) or any(map(os.getenv, _CLASS_PATH_VARIABLES)):
            return None
        try:
            folder = cache_folder() / "classes"
            if any(conf_folder.glob("*")) or ":" in str(folder):  # the JVM refuses both
                return None
            files = [Path(java).resolve(), *sorted(spark_home.glob("jars/*.jar"))]
            stamps = [engine, str(conf_folder), *(f"{file} {file.stat().st_mtime}" for file in files)]
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            is_mine = folder.stat().st_uid == os.getuid()  # the JVM runs what the archive holds
        except (OSError, RuntimeError):
            return None
        return cls(folder / hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]) if is_mine else None

    def java_options(self, *, may_list: bool) -> list[str]:
        with suppress(OSError):
            for file in self._stem.parent.glob(f"{self._stem.name}-*.jsa"):
                if file == _named_by_state(self._stem, file):
                    checked = ["-XX:+VerifySharedSpaces", "-Xshare:auto", "-Xlog:cds*=off,class+path=off"]
                    return [shlex.quote(f"-XX:SharedArchiveFile={file}"), *checked]
                file.unlink()
        if may_list and os.access(self._stem.parent, os.W_OK) and _age(self._claim) > _SECONDS_BETWEEN_TRIES:
            return [shlex.quote(f"-XX:DumpLoadedClassList={self._list}")]
        return []

    @property
    def is_listing(self) -> bool:
        return self._list.exists()

    def build_in_background(self, java_home: str, class_path: str) -> None:
        """Unless another run is at it. A build that fails keeps its claim, so that not every run tries again."""
        with suppress(OSError):
            _remove_leftovers(self._stem.parent)
            self._claim.touch(exist_ok=False)
            classes = self._list.replace(self._stem.with_suffix(".classes"))
            start_helper(__name__, java_home, class_path, classes)

    def drop_list(self) -> None:
        with suppress(OSError):
            self._list.unlink()


def build(java_home: str, class_path: str, classes: Path) -> None:
    stem, partial = classes.with_suffix(""), classes.with_suffix(".part")
    options = ["-Xshare:dump", f"-XX:SharedClassListFile={classes}", f"-XX:SharedArchiveFile={partial}"]
    try:
        subprocess.run([Path(java_home, "bin", "java"), *options, "-XX:+UseParallelGC", "-cp", class_path], check=True)
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(_named_by_state(stem, partial))
        stem.with_suffix(".claim").unlink()
    finally:
        partial.unlink(missing_ok=True)
        classes.unlink(missing_ok=True)
    for old in sorted(stem.parent.glob("*.jsa"), key=_age)[_ARCHIVES_KEPT:]:
        old.unlink(missing_ok=True)


def _named_by_state(stem: Path, file: Path) -> Path:
    status = file.stat()
    return stem.with_name(f"{stem.name}-{status.st_size}-{int(status.st_mtime)}.jsa")


def _remove_leftovers(folder: Path) -> None:
    for file in folder.iterdir():
        if file.suffix in (".claim", ".list", ".classes", ".part") and _age(file) > _SECONDS_BETWEEN_TRIES:
            file.unlink(missing_ok=True)


def _age(file: Path) -> float:
    try:
        return time.time() - file.stat().st_mtime
    except OSError:
        return float("inf")


if __name__ == "__main__":
    os.nice(19)
    build(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
