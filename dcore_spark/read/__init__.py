"""Readers, which open an input as a `Source`: what a back end must scan, and how to decode it into `Rows`.

`inputs.open_sources` is the entry point. An edge's *ends* are its source and target vertices, src and dst.
"""
