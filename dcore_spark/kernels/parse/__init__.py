"""Compiled kernels that split delimited text into fields, and parse integer ids."""
