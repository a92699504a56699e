"""PySpark's own parent of the Python workers, started with the quicker copy of pyspark."""

import runpy

from dcore_spark.common.system.zipped_pyspark import prefer_unzipped_copy

if __name__ == "__main__":
    prefer_unzipped_copy()
    runpy.run_module("pyspark.daemon", run_name="__main__")
