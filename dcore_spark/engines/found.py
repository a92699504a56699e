"""What every engine returns."""

from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame

from dcore_spark.graph.frames import EdgeSet


@dataclass
class Found:
    held: DataFrame
    """Held by the workspace. Rows with an `id` have its `skyline`."""
    edge_set: EdgeSet
    details: dict[str, Any] = field(default_factory=dict)
    """Further entries for the summary."""
