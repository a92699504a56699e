"""Helpers for the formats that declare their numbers of vertices and entries in their first lines."""

from collections.abc import Callable

from dcore_spark.errors import InputError
from dcore_spark.read.source import RangeScan, Scan, Totals

MAX_DECLARED_VERTICES = 2**31 - 2


def vertices_up_to(count: int, name: str, *, are_targets: bool = False) -> Scan:
    """Return a scan of the vertices 1 to `count`, so that those without an edge are kept."""
    if count > MAX_DECLARED_VERTICES:
        raise InputError(
            f"{name} declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. Mend that line."
        )
    return RangeScan(count, are_targets)


def make_size_check(name: str, vertices: int, entries: int, *other_counts: int) -> Callable[[Totals], None]:
    """Return a `Source.check` that the ids are 1 to `vertices`, and the rows number `entries` or `other_counts`."""

    def check(totals: Totals) -> None:
        _require_entries(name, totals, entries, *other_counts)
        if (vertices or totals.rows) and totals.id_range != (1, vertices):
            raise InputError(
                f"{name} has an entry whose ends are not one of 1 to {vertices:,}. Mend it, or the size line."
            )

    return check


def make_shape_check(name: str, rows: int, columns: int, entries: int) -> Callable[[Totals], None]:
    """Return a `Source.check` that there are `entries` edges, from the ids 1 to `rows` to the ids 1 to `columns`."""

    def check(totals: Totals) -> None:
        _require_entries(name, totals, entries)
        ranges = zip(totals.end_ranges or (), (rows, columns), strict=False)
        if (entries and totals.id_range is None) or any(low < 1 or high > size for (low, high), size in ranges):
            raise InputError(
                f"{name} has an entry outside its {rows:,} rows and {columns:,} columns. Mend it, or the size line."
            )

    return check


def _require_entries(name: str, totals: Totals, entries: int, *other_counts: int) -> None:
    if totals.rows not in (entries, *other_counts):
        raise InputError(
            f"{name} declares {entries:,} entries and holds {totals.rows:,}. It may be cut off: copy it again."
        )
