"""A series on Spark, whose slices are swept in parallel tasks."""
