"""The paper's experiments and this project's own ratios. `jobs/benchmark.py` runs them."""
