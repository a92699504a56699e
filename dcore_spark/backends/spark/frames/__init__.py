"""Helpers for any DataFrame: running Python on its batches, materializing it, and packing arrays into its rows."""
