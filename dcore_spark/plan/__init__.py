"""Choose an engine and its parallelism from the size of the graph and the available memory."""
