"""The kernels that only a bipartite graph needs: its sweep, which `algorithm.py` leads through, and its update rule."""
