"""The two sides of a bipartite graph, and the names that its input gives them."""

import re
from typing import NamedTuple

from dcore_spark.common.summary import SeriesSummary, Summary
from dcore_spark.errors import InputError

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
        is_confusing = nouns.source in (nouns.target, TARGET) or nouns.target == SOURCE
        return nouns if is_telling and not is_confusing else Sides()

    def plurals(self) -> "Sides":
        return Sides(*map(_plural, self.nouns()))

    def meaning(self) -> str:
        """Say what k and l mean, in the sides' own names."""
        one, many = self.nouns(), self.plurals()
        return f"each {one.target} has at least k {many.source}, and each {one.source} at least l {many.target}"

    def noun_of(self, side: str) -> str:
        return self.nouns()[SIDES.index(side)]

    def called(self, name: str) -> str | None:
        """Return the one side that the input calls so. `movieId`, `movie_id`, `Movie` and `movies` all match."""
        exact = [side for side, own in zip(SIDES, self, strict=True) if own == name]
        alike = [side for side, own in zip(SIDES, self, strict=True) if _stem(own) == _stem(name) != "s"]
        return next((found[0] for found in (exact, alike) if len(found) == 1), None)

    def choices(self) -> str:
        """List the values of `--side`, for an error message."""
        named = (side if own == side else f"{side} ({own})" for side, own in zip(SIDES, self, strict=True))
        return " or ".join(named)


def checked_side(summary: Summary, side: object) -> str | None:
    """Turn the argument `side`, which may be a column's name, into one of `SIDES`."""
    if side is None:
        return None
    if (sides := Sides.of(summary)) is None:
        raise InputError("This result has no sides, since its graph was not decomposed as bipartite. Drop --side.")
    found = (side if side in SIDES else sides.called(side)) if isinstance(side, str) else None
    if found is None:
        raise InputError(f"The graph has no side {side!r}. As --side, give {sides.choices()}.")
    return found


def _stem(name: str) -> str:
    return _plural(re.sub(r"[\W_]", "", _ID_SUFFIX.sub("", name)).lower())


def _plural(noun: str) -> str:
    if re.search("(ss|x|ch|sh)$", noun):
        return noun + "es"
    return noun if noun.endswith("s") else re.sub("(?<=[^aeiou])y$", "ie", noun) + "s"
