"""Vertex mode, AC-V and SC-V, on GraphFrames."""
