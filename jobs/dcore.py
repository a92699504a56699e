"""The job for `spark-submit jobs/dcore.py ARGS`. It is the same program as `dcore ARGS`."""

from dcore_spark.cli.main import run

if __name__ == "__main__":
    run()
