"""CSV and other delimited text. `reader.py` is the entry point."""
