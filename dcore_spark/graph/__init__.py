"""The clean graph: the input read once, checked, and held as packed chunks."""
