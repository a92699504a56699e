"""Run PySpark's own parent of the Python workers from the unzipped pyspark, which loads about a second sooner."""

import runpy

from dcore_spark.backends.spark.session.zipped_pyspark import prefer_unzipped_copy

if __name__ == "__main__":
    prefer_unzipped_copy()
    runpy.run_module("pyspark.daemon", run_name="__main__")
