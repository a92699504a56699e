"""The update of one vertex in vertex mode."""
