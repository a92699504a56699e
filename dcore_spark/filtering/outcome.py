"""What a filter has kept, as numbers and in words."""

from typing import NamedTuple

from dcore_spark.common.filter_options import FilterOptions
from dcore_spark.common.formatting import format_count, side_counts_text
from dcore_spark.common.sides import Sides
from dcore_spark.errors import DCoreError


class TableSize(NamedTuple):
    rows: int
    vertices: int  # those that stand in the rows
    sources: int
    targets: int

    def describe(self, sides: Sides | None) -> str:
        vertices = format_count(self.vertices, "vertex", "vertices")
        if sides:
            vertices = side_counts_text({"sources": self.sources, "targets": self.targets}, sides)
        return f"{format_count(self.rows, 'row')}, {vertices}"


class Suggestion(NamedTuple):
    k: str
    l: str
    rows: int


class Outcome(NamedTuple):
    before: TableSize  # of the rows that pass the conditions
    after: TableSize
    suggestions: list[Suggestion]  # only if nothing is left

    @classmethod
    def of_no_rows(cls) -> "Outcome":
        return cls(TableSize(0, 0, 0, 0), TableSize(0, 0, 0, 0), [])

    def describe(self, options: FilterOptions, sides: Sides | None) -> list[tuple[str, str]]:
        """Return (label, text) rows."""
        return [
            ("Core", f"({options.k:f},{options.l:f}): {_meaning(options, sides)}"),
            ("Before", self.before.describe(sides)),
            ("After", self.after.describe(sides)),
        ]

    def warnings(self, options: FilterOptions) -> list[str]:
        if self.after.rows or not self.before.rows:
            return []
        start = f"No row is left: the ({options.k:f},{options.l:f})-core is empty."
        if not self.suggestions:
            return [
                f"{start} So is every core but (0,0). If the ends are two kinds of thing, such as users and items, "
                "pass --bipartite; if the rows have no direction, --undirected."
            ]
        nearest = (f"--k {k} --l {l} ({format_count(rows, 'row')})" for k, l, rows in self.suggestions)
        return [f"{start} The nearest thresholds that keep something: {'; '.join(nearest)}."]


def _meaning(options: FilterOptions, sides: Sides | None) -> str:
    k, l = f"{options.k:f}", f"{options.l:f}"
    counted = "rows" if options.count_rows else None if options.weight is None else f"in {options.weight!r}"
    if sides:
        one, many = sides.nouns(), sides.plurals()
        return (
            f"each {one.target} has at least {k} {counted or many.source}, "
            f"and each {one.source} at least {l} {counted or many.target}"
        )
    if counted:
        return f"each vertex has at least {k} {counted} coming in, and {l} going out"
    return f"each vertex has at least {k} in- and {l} out-neighbours"


def changed_input_error(name: str) -> DCoreError:
    return DCoreError(f"{name} changed between the two reads that a filter needs. Run it again, on a copy.")
