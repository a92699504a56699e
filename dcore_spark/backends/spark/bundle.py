"""Build what a cluster needs, so that it needs no internet: a wheel, a packed environment, the jars and the job."""

import logging
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import PathDistribution
from pathlib import Path
from zipfile import Path as ZipPath

import pyspark
from packaging.requirements import Requirement

from dcore_spark.backends.spark.session.jars import graphframes_jars, scala_of
from dcore_spark.errors import DCoreError, InputError

log = logging.getLogger(__name__)

_JOB = 'from dcore_spark.cli.main import run\n\nif __name__ == "__main__":\n    run()\n'
_TEXTS_TO_REHEARSE = {"integers.txt": "1 2\n2 1\n", "strings.csv": "src,dst\na,b\nb,a\n"}
# A virtual environment is tied to the path of the Python that made it. This finds that version on any machine.
_LAUNCHER = """#!/bin/sh
root=$(cd "$(dirname "$0")/.." && pwd)
export PYTHONPATH="$root/lib${{PYTHONPATH:+:$PYTHONPATH}}"
exec "${{DCORE_PYTHON:-python{version}}}" "$@"
"""


def build_bundle(output: Path, source: str, spark_version: str | None, extras: str) -> None:
    spark_version = spark_version or pyspark.__version__
    if not spark_version.startswith(("3.5", "4.")):
        raise InputError(f"--spark-version is {spark_version!r}. dcore-spark runs on Spark 3.5 and 4.x.")
    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output} exists. Choose a new output folder.")
    origin = Path(source).resolve()
    if not (origin / "dcore_spark" / "__init__.py").is_file() and not (origin.is_file() and origin.suffix == ".whl"):
        raise InputError(f"{origin} is neither a checkout nor a wheel of dcore-spark. Name one with --source.")
    with tempfile.TemporaryDirectory(prefix="dcore-bundle-") as name:
        bundle, environment = Path(name, "bundle"), Path(name, "environment")
        (bundle / "jars").mkdir(parents=True)
        for jar in graphframes_jars(spark_version, scala_of(spark_version)):
            shutil.copyfile(jar, bundle / "jars" / jar.name.removeprefix("io.graphframes_"))
        log.info("Building the wheel")
        _pip("wheel", "--no-deps", "--wheel-dir", str(bundle), str(origin))
        [wheel] = bundle.glob("*.whl")
        (bundle / "requirements.txt").write_text("\n".join(_requirements(wheel, extras)) + "\n")
        log.info("Packing the environment")
        _pip("install", "--target", str(environment / "lib"), "--requirement", str(bundle / "requirements.txt"))
        _pip("install", "--target", str(environment / "lib"), "--no-deps", str(wheel))
        log.info("Compiling the kernels")
        _compile_kernels(environment / "lib", Path(name))
        _pack(environment, bundle / "environment.tar.gz")
        (bundle / "dcore.py").write_text(_JOB)
        shutil.copytree(bundle, output, dirs_exist_ok=True)
    print(*sorted(path for path in output.rglob("*") if path.is_file()), sep="\n")


def _requirements(wheel: Path, extras: str) -> list[str]:
    """All but pyspark, which the cluster brings."""
    [info] = [path for path in ZipPath(wheel).iterdir() if path.name.endswith(".dist-info")]
    wanted = [Requirement(text) for text in PathDistribution(info).requires or []]
    chosen = ["", *filter(None, extras.split(","))]
    offered = PathDistribution(info).metadata.get_all("Provides-Extra") or []
    if unknown := set(chosen[1:]) - set(offered):
        raise InputError(f"There is no extra {unknown.pop()!r}. Choose from {', '.join(offered)}.")
    return [
        f"{one.name}{one.specifier}"
        for one in wanted
        if one.name != "pyspark" and (not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in chosen))
    ]


def _pip(*arguments: str) -> None:
    done = subprocess.run([sys.executable, "-m", "pip", *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise DCoreError(f"`pip {arguments[0]}` failed: {_cause(done)} The bundle is built with pip and its settings.")


def _compile_kernels(library: Path, scratch: Path) -> None:
    """For executors with this machine's kind of processor. Others compile their own."""
    from dcore_spark.kernels.jit import SHIPPED_FOLDER

    kernels = library / "dcore_spark" / "kernels"
    runs = [["dcore_spark.backends.spark.precompile", "sweep", "vertex", "block"]]
    for name, text in _TEXTS_TO_REHEARSE.items():
        (scratch / name).write_text(text)
        runs.append(["dcore_spark", "--backend", "local", "--input", str(scratch / name)])
    variables = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "compiled")}
    for words in runs:
        command = [sys.executable, "-m", *words]
        done = subprocess.run(command, cwd=library, env=variables, capture_output=True, text=True, check=False)
        if done.returncode:
            log.warning("Each executor will compile its own kernels, since here they did not: %s", _cause(done))
            return
    (kernels / SHIPPED_FOLDER).mkdir()
    for file in scratch.glob("compiled/*/*.nb[ic]"):
        file.rename(kernels / SHIPPED_FOLDER / file.name)


def _cause(done: "subprocess.CompletedProcess[str]") -> str:
    return (done.stderr.strip().splitlines() or ["no message"])[-1]


def _pack(environment: Path, archive: Path) -> None:
    launcher = environment / "bin" / "python"
    launcher.parent.mkdir()
    launcher.write_text(_LAUNCHER.format(version="{}.{}".format(*sys.version_info)))
    launcher.chmod(0o755)
    with tarfile.open(archive, "w:gz", compresslevel=1) as tar:
        for part in environment.iterdir():
            tar.add(part, part.name)
