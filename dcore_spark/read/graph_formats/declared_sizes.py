"""Helpers for the formats that declare their numbers of vertices and entries in their first lines."""

from collections.abc import Callable

from dcore_spark.errors import InputError
from dcore_spark.read.source import RangeScan, Scan, Totals

MAX_DECLARED_VERTICES = 2**31 - 2


def vertices_up_to(count: int, name: str) -> Scan:
    """Return a scan of the vertices 1 to `count`, so that those without an edge are kept."""
    if count > MAX_DECLARED_VERTICES:
        raise InputError(
            f"{name} declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. Mend that line."
        )
    return RangeScan(count)


def make_size_check(name: str, vertices: int, entries: int, *other_counts: int) -> Callable[[Totals], None]:
    """Return a `Source.check` that the ids are 1 to `vertices`, and the rows number `entries` or `other_counts`."""

    def check(totals: Totals) -> None:
        if totals.rows not in (entries, *other_counts):
            raise InputError(
                f"{name} declares {entries:,} entries and holds {totals.rows:,}. It may be cut off: copy it again."
            )
        if (vertices or totals.rows) and totals.id_range != (1, vertices):
            raise InputError(
                f"{name} has an entry whose ends are not one of 1 to {vertices:,}. Mend it, or the size line."
            )

    return check
