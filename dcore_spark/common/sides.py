"""The two sides of a bipartite graph, and the names that its input gives them."""

import re
from typing import NamedTuple

from dcore_spark.common.summary import SeriesSummary, Summary

SIDES = SOURCE, TARGET = "source", "target"
"""The values of a bipartite result's column `side`."""

_ID_SUFFIX = re.compile(r"(?<=[a-z])(Id|ID)$|[-_ .]+(?i:id)$")


class Sides(NamedTuple):
    """What the input calls each side, such as the names of its two columns."""

    source: str = SOURCE
    target: str = TARGET

    @classmethod
    def of(cls, summary: Summary | SeriesSummary) -> "Sides | None":
        """Return the sides of a result or a series, or None if its graph is not bipartite."""
        return cls(**summary["sides"]) if "sides" in summary else None

    def nouns(self) -> "Sides":
        """Return what one vertex of each side is called, such as "movie" for the column `movieId`."""
        nouns = Sides(*(_ID_SUFFIX.sub("", name) for name in self))
        is_telling = all(re.search(r"[^\W\d_]{2}", noun) and noun not in ("src", "dst") for noun in nouns)
        return nouns if is_telling and nouns.source != nouns.target else Sides()

    def plurals(self) -> "Sides":
        return Sides(*map(_plural, self.nouns()))

    def meaning(self) -> str:
        """Say what k and l mean, in the sides' own names."""
        one, many = self.nouns(), self.plurals()
        return f"each {one.target} has at least k {many.source}, and each {one.source} at least l {many.target}"


def _plural(noun: str) -> str:
    if re.search("(ss|x|ch|sh)$", noun):
        return noun + "es"
    return noun if noun.endswith("s") else re.sub("(?<=[^aeiou])y$", "ie", noun) + "s"
