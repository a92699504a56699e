"""Compiled kernels on NumPy arrays. Nothing here imports Spark."""

from dcore_spark.kernels.arrays import Skylines, skylines

__all__ = ["Skylines", "skylines"]
