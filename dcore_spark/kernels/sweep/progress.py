"""Log the progress of the sweep on a large graph."""

import logging
from enum import Enum

from dcore_spark.common.progress import Bar

log = logging.getLogger(__name__)

FEWEST_EDGES_ANNOUNCED = 50_000_000  # With this many edges, a stage takes about a second.


class Stage(Enum):
    GROUPING = "listing each vertex's out-neighbours"
    REVERSING = "listing the in-neighbours"
    PEELING = "peeling, for each vertex's k_max and l_max"
    PRUNING = "dropping the edges that shape no skyline"
    SWEEPING = "finding the skylines' corners"
    ORDERING = "putting the rows in order"

    def announce(self, edges: int) -> None:
        """Log that this stage begins, unless the graph is small."""
        if edges >= FEWEST_EDGES_ANNOUNCED:
            done = list(Stage).index(self)
            bar = Bar(done / len(Stage), "of the steps")
            log.info("Step %d of %d: %s", done + 1, len(Stage), self.value, extra={"bar": bar})
