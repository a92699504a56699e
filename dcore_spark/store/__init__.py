"""Stored results: a Parquet folder with a marker."""
