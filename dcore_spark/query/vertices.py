"""Questions that the skylines answer alone."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType

from dcore_spark.errors import InputError
from dcore_spark.query.arguments import RANKINGS, require_count
from dcore_spark.read.id_types import carried, is_integer

Pairs = list[tuple[int, int]]
R_MAX = "array_max(transform(skyline, pair -> least(pair.k, pair.l)))"


def core_of(coreness: DataFrame, k: int, l: int) -> DataFrame:
    k, l = (min(require_count(name, value), 2**31 - 1) for name, value in (("k", k), ("l", l)))
    # The first two tests let Parquet skip row groups.
    return coreness.where(f"k_max >= {k} and l_max >= {l} and exists(skyline, p -> p.k >= {k} and p.l >= {l})").select(
        "id"
    )


def find_vertex(coreness: DataFrame, vertex: Any) -> tuple[Any, Pairs]:
    """The id as it travels inside, and its skyline. An id matches by its text, so '1' finds 1 and '01' does not."""
    id_type = coreness.schema["id"].dataType
    key: Any = vertex.hex() if isinstance(vertex, bytes | bytearray) else str(vertex)
    if is_integer(id_type):
        canonical = key.removeprefix("-").isdecimal() and len(key) <= 20 and str(int(key)) == key
        key = int(key) if canonical and -(2**63) <= int(key) < 2**63 else None
    elif isinstance(id_type, BinaryType):
        key = key.upper()
    rows = [] if key is None else coreness.where(carried(F.col("id"), id_type) == key).select("skyline").collect()
    if not rows:
        raise InputError(
            f"The graph has no vertex {vertex!r}. Its ids are of type {id_type.simpleString()}; check the spelling."
        )
    return key, [(pair.k, pair.l) for pair in rows[0].skyline]


def anchored_from(skyline: Pairs) -> Pairs:
    return [(k, next(l for corner, l in skyline if corner >= k)) for k in range(skyline[-1][0] + 1)]


def top_vertices(coreness: DataFrame, by: str, count: int) -> DataFrame:
    if by not in RANKINGS:
        raise InputError(f"Cannot rank by {by!r}. Choose from {', '.join(RANKINGS)}.")
    ranked = coreness.select("id", "k_max", "l_max", F.expr(R_MAX).alias("r_max"), "skyline")
    order = [F.desc(name) for name in dict.fromkeys([by, "r_max", "k_max", "l_max"])]
    return ranked.orderBy(*order, "id").limit(min(require_count("the count", count), 2**31 - 1))
