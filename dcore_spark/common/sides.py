"""The two sides of a bipartite graph, and the names that its input gives them."""

from typing import NamedTuple

SIDES = SOURCE, TARGET = "source", "target"
"""The values of a bipartite result's column `side`."""


class Sides(NamedTuple):
    """What the input calls each side, such as the names of its two columns."""

    source: str = SOURCE
    target: str = TARGET
