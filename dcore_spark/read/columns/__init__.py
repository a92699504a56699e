"""Choose the columns to read: an edge's two ends, and any extra columns. `request.py` is the entry point."""
