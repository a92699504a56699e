#!/usr/bin/env bash
# The image's contents: an environment with dcore-spark, the job, the GraphFrames jars and the compiled sweep.
# usage: install.sh FOLDER
set -euo pipefail

prefix=${1:?give the folder to install in}
source=$(cd "$(dirname "$0")/.." && pwd)

python3 -m venv "$prefix"
"$prefix/bin/pip" wheel --quiet --no-deps --wheel-dir "$prefix/wheel" "$source"
wheels=("$prefix"/wheel/*.whl)
"$prefix/bin/pip" install --quiet "${wheels[0]}[metis]"
cp "$source/docker/entrypoint.sh" "$prefix/bin/"
cp "$source/jobs/dcore.py" "$prefix/"

cd "$prefix"
DCORE_JARS="$prefix/jars" bin/python - <<'PYTHON'
import shutil

import pyspark

from dcore_spark.kernels import skylines
from dcore_spark.backends.spark.session.jars import graphframes_jars, scala_of
from dcore_spark.backends.spark.session.startup import spark_home

for jar in graphframes_jars(pyspark.__version__, scala_of(pyspark.__version__)):
    shutil.copy(jar, spark_home() / "jars")
skylines([1, 2], [2, 1])
PYTHON
