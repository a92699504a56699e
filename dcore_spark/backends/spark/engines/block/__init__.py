"""Block mode, AC-B and SC-B. `kernels/block` does the work inside each block."""
