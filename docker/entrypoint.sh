#!/usr/bin/env bash
# `master ARGS` and `worker ARGS` start Spark's standalone daemons. Anything else goes to the job.
set -euo pipefail

case "${1:-}" in
    master) exec spark-class org.apache.spark.deploy.master.Master "${@:2}" ;;
    worker) exec spark-class org.apache.spark.deploy.worker.Worker "${@:2}" ;;
    *) exec spark-submit --master "${SPARK_MASTER:-local[*]}" "$(dirname "$0")/../dcore.py" "$@" ;;
esac
