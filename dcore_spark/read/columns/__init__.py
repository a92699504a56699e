"""Choosing the columns to read: an edge's two ends, and any further ones."""
