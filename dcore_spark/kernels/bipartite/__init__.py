"""The sweep of a bipartite graph."""
