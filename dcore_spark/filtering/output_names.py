"""The kinds of file that `filter` writes, and the names that their columns get."""

from collections.abc import Sequence
from itertools import count

DELIMITERS = {".csv": ",", ".tsv": "\t"}
PARQUET, STANDARD_OUTPUT = ".parquet", "-"


def delimiter_for(path: str) -> str | None:
    """Return the delimiter that a name such as `kept.csv` or `kept.tsv.gz` calls for, or None if it is no text."""
    name = path.lower().rstrip("/").removesuffix(".gz")
    return next((delimiter for suffix, delimiter in DELIMITERS.items() if name.endswith(suffix)), None)


def distinct_names(names: Sequence[str]) -> list[str]:
    """Name the columns that have no name, and number repeated names, as Parquet and Spark need."""
    distinct: list[str] = []
    for position, name in enumerate(names):
        taken = {other.lower() for other in distinct}
        stem = name or f"column{position + 1}"
        candidates = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        distinct.append(
            next(one for one in candidates if one.lower() not in taken and (one == name or one not in names))
        )
    return distinct
