"""For formats that say at their head how many vertices and entries they have."""

from collections.abc import Callable

from dcore_spark.errors import InputError
from dcore_spark.read.source import RangeScan, Scan, Totals

MAX_DECLARED_VERTICES = 2**31 - 2


def vertices_up_to(count: int, name: str) -> Scan:
    if count > MAX_DECLARED_VERTICES:
        raise InputError(
            f"{name} declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. Mend that line."
        )
    return RangeScan(count)


def declared_check(name: str, vertices: int, entries: int, *also_right: int) -> Callable[[Totals], None]:
    def check(totals: Totals) -> None:
        if totals.rows not in (entries, *also_right):
            raise InputError(
                f"{name} declares {entries:,} entries and holds {totals.rows:,}. It may be cut off: copy it again."
            )
        if (vertices or totals.rows) and totals.id_range != (1, vertices):
            raise InputError(
                f"{name} has an entry whose ends are not one of 1 to {vertices:,}. Mend it, or the size line."
            )

    return check
