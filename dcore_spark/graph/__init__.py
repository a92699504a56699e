"""From the input's rows to a checked graph in edge batches, and from a swept graph to a result's rows."""
