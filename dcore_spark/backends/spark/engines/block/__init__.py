"""Block mode, AC-B and SC-B. This moves blocks and messages on Spark; `kernels/block` computes inside a block."""
