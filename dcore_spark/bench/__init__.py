"""Benchmarks: the paper's experiments, and ratios of our times to baselines. `jobs/benchmark.py` runs them."""
