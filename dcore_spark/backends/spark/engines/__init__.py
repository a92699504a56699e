"""The algorithms on Spark. An engine takes the clean graph and returns skylines."""
