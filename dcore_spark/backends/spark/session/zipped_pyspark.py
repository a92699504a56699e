"""Spark puts pyspark.zip first on Python's path. It holds no byte code, so each process would compile it anew."""

import os
import sys
from pathlib import Path


def prefer_unzipped_copy() -> None:
    """Only where the zip lies inside the package that an import would find without it, as after `pip install`."""
    zips = [entry for entry in sys.path if entry.endswith("pyspark.zip")]
    others = [entry for entry in sys.path if entry not in zips]
    package = next((Path(entry, "pyspark") for entry in others if os.path.exists(Path(entry, "pyspark"))), None)
    if package and "pyspark" not in sys.modules and all(_lies_in(package, entry) for entry in zips):
        sys.path[:] = others


def _lies_in(package: Path, entry: str) -> bool:
    return Path(entry).resolve().is_relative_to(package.resolve())
