"""Adjacency lists in compressed sparse row (CSR) form, and how they are built and searched."""
