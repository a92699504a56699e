"""Plumbing between the package and Spark: sessions, files, tasks and held frames."""
