"""Readers for typed tables: Parquet, ORC, JSON records, and the objects of Python libraries."""
