"""Compiled kernels that work on NumPy arrays. Nothing here imports Spark."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dcore_spark.kernels.sweep.public_api import Skylines, skylines

__all__ = ["Skylines", "skylines"]


def __getattr__(name: str) -> Any:
    # The import waits for the first use, so that a command that needs no kernel does not import Numba.
    if name in __all__:
        return getattr(import_module("dcore_spark.kernels.sweep.public_api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
