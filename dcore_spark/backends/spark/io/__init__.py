"""Reading the input into a graph on the executors, and keeping results in a catalog."""
