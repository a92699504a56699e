"""What an input says about being bipartite, and the rule by which the options confirm or overrule that."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import SOURCE, TARGET, Sides
from dcore_spark.errors import InputError

ROWS_AND_COLUMNS = Sides("row", "column")


class SideEvidence(NamedTuple):
    """The names that an input has for two sides, and whether it shows by itself that it has two."""

    sides: Sides = Sides()
    reason: str | None = None
    """Why it is bipartite, in words that follow "as". Without one, only the caller's flag makes it so."""

    def holds(self, options: ReadOptions) -> bool:
        """Return whether the input is to be read as bipartite."""
        return bool(options.bipartite) or (self.reason is not None and may_be_bipartite(options))


def may_be_bipartite(options: ReadOptions) -> bool:
    return options.bipartite is not False and not options.undirected


def named_sides(source: object, target: object, default: Sides = Sides()) -> Sides:  # noqa: B008 - immutable
    """Return the sides with these names, unless the names could not tell a user which is which."""
    first, second = ("" if name is None else str(name) for name in (source, target))
    is_clear = first.lower() not in (second.lower(), TARGET) and second.lower() != SOURCE
    are_words = all(name and not name.isdigit() for name in (first, second))
    return Sides(first, second) if is_clear and are_words else default


def shape_evidence(rows: int, columns: int, sides: Sides = ROWS_AND_COLUMNS) -> SideEvidence:
    return SideEvidence(sides, None if rows == columns else f"it has {rows:,} rows and {columns:,} columns")


def label_evidence(rows: Iterable[object], columns: Iterable[object]) -> SideEvidence:
    """Judge a matrix by its labels: it has two sides unless half of its columns' labels are also those of rows."""
    labels = set(map(str, columns))
    are_shared = 2 * len(labels & set(map(str, rows))) >= len(labels)
    return SideEvidence(ROWS_AND_COLUMNS, None if are_shared else "its rows and columns have different labels")


def require_plain_labels(name: str, rows: Sequence[object], columns: Sequence[object], options: ReadOptions) -> None:
    """Raise if two rows or two columns of a matrix would merge, or if its totals would become vertices."""
    for axis, labels in (("row", rows), ("column", columns)):
        if "" in labels:
            raise InputError(f"A {axis} of {name} has no label. Give it one, or remove it.")
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"Several {axis}s of {name} have the label {repeated[0]!r}. Give each its own.")
    last = [str(label).lower() for labels in (rows, columns) for label in labels[-1:]]
    are_totals = last in (["all", "all"], ["sum", "sum"]) or {"total", "grand total"}.intersection(last)
    if are_totals and not options.literal_ids:
        raise InputError(
            f"The last row or column of {name} is labelled like totals. Remove it, or pass --literal-ids to keep it."
        )


def overruled_error(fact: str, options: ReadOptions) -> InputError:
    """Refuse an input that can only be bipartite, when a flag rules that out."""
    flag = "--undirected" if options.undirected and options.bipartite is None else "--no-bipartite"
    return InputError(f"{fact}. Drop {flag} to read it as bipartite.")


def undirected_error(name: str) -> InputError:
    return InputError(
        f"{name or 'The input'} has undirected edges, which do not say which end is on which side. If each is written "
        "with its source first, pass --no-undirected beside --bipartite."
    )
