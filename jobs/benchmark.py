"""`python jobs/benchmark.py GRAPH... --output DIR` runs the paper's experiments. See docs/performance.md."""

import sys

from dcore_spark.bench.main import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
