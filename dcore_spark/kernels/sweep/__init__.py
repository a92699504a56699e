"""The sweep, the default algorithm. `algorithm.py` leads through its steps."""
