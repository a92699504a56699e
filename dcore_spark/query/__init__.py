"""Questions that a decomposition answers."""
