"""Choose an engine and its size from the graph and the memory at hand."""
