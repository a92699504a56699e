"""Helpers for Arrow arrays: batches, buffers, id types and columns of (k,l) pairs."""
