#!/usr/bin/env bash
# EMR bootstrap action: unpack the environment of `dcore bundle` on each node. It needs no internet.
# usage: bootstrap.sh s3://BUCKET/dcore/environment.tar.gz [FOLDER]
set -euo pipefail

archive=${1:?give the S3 address of environment.tar.gz}
folder=${2:-/mnt/dcore}

mkdir -p "$folder"
aws s3 cp "$archive" - | tar -xz -C "$folder"
chmod -R a+rX "$folder"
# Fails the cluster now if the bundle was built for another Python or processor, and compiles the sweep once.
"$folder/bin/python" -c 'from dcore_spark.kernels import skylines; skylines([1, 2], [2, 1])'
