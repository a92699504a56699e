"""Hashing ids, and numbering them from 0."""
