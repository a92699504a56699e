"""`filter` on Spark: find the core in one task or in rounds, and join the rows with its vertices."""
