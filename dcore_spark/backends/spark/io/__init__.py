"""Read the input into a graph on the executors, and store results in a catalog."""
