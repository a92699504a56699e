"""Stored results and series: folders of Parquet files, each with a JSON marker that is written last."""
